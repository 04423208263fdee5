"""The distribution of whole lives: who has what over a life, who pays for whom, and who moves up."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dynsim.analysis.cohorts import Cohort
from dynsim.analysis.distribution import NOTICED, mean, ranks
from dynsim.analysis.lives import INCOMES, STAGES, Lives
from dynsim.economics.inequality import gini
from taxdb.support.arrays import Ints

# With fewer whole lives than these, in all or in a cohort, the figures would be mostly noise.
LEAST_LIVES = 50
LEAST_IN_A_COHORT = 20

MOVES = {"within_life": ("early", "late"), "between_generations": ("childhood", "prime")}
KEYS = {
    "lifetime_inequality": ["measure"],
    "lifetime_groups": ["by", "group", "measure"],
    "mobility": ["kind", "from_fifth", "to_fifth"],
}


def tables_of(lives: Lives, ranked_as: Lives | None = None) -> dict[str, pd.DataFrame]:
    """The tables of `KEYS`, each with a `value`. Deciles are those of `ranked_as`, the same people."""
    everyone = lives.table()
    base = (ranked_as or lives).table()
    whole = everyone[everyone["whole"]]
    rows = {name: list[tuple[object, ...]]() for name in KEYS}
    if len(whole) >= LEAST_LIVES:
        rows["lifetime_inequality"] += _inequality(whole, lives)
        rows["lifetime_groups"] += _groups(whole, base[base["whole"]])
    for kind, stages in MOVES.items():
        if len(seen := _seen_in(everyone, stages)) >= LEAST_LIVES:
            before, after = (_rank_in_cohort(seen, f"{stage}_income") for stage in stages)
            covariance = np.cov(before, after, aweights=seen["weight"])
            rows["lifetime_inequality"].append((f"rank_slope_{kind}", covariance[0, 1] / covariance[0, 0]))
            rows["mobility"] += [(kind, *row) for row in _moves(before, after, seen["weight"])]
    return {name: pd.DataFrame(rows[name], columns=[*keys, "value"]) for name, keys in KEYS.items()}


def yearly_income(lives: pd.DataFrame) -> pd.Series:
    """Lifetime income: the mean over a person's adult years, so that a long life is not a rich one."""
    return lives["disposable_income"] / lives["years"]


def lifetime_deciles(lives: pd.DataFrame) -> Ints:
    """Each life's decile of lifetime income, from 1 to 10."""
    return np.asarray(1 + 10 * ranks(yearly_income(lives).to_numpy(), lives["weight"].to_numpy()), np.int64)


def _inequality(whole: pd.DataFrame, lives: Lives) -> Iterator[tuple[str, float]]:
    weight = whole["weight"].to_numpy()
    years = whole["years"].to_numpy()
    for name in INCOMES:
        yield f"yearly_gini_of_{name}", lives.yearly_ginis[name].value()
        yield f"lifetime_gini_of_{name}", gini(whole[name].to_numpy() / years, weight)
    yield "net_taxpayers_in_a_year", weight @ whole["paying_years"] / (weight @ years)
    yield "net_taxpayers_over_life", mean(whole["net_tax"].to_numpy() > 0, weight)
    self_financed = (
        weight @ np.minimum(whole["paid"], whole["received"]) / ((weight @ whole["received"]) or np.nan)
    )
    yield "redistribution_within_lives", self_financed
    yield "redistribution_between_people", 1 - self_financed
    yield "lives", len(whole)
    yield "share_of_years_completed", weight @ whole["completed_years"] / (weight @ years)


def _groups(whole: pd.DataFrame, base: pd.DataFrame) -> Iterator[tuple[str, str, str, float]]:
    change = yearly_income(whole) - yearly_income(base)
    noticed = NOTICED * yearly_income(base).abs().clip(1)
    values = pd.DataFrame({name: whole[name] / whole["years"] for name in (*INCOMES, "net_tax")})
    values = values.assign(net_tax_over_life=whole["net_tax"], years=whole["years"])
    values = values.assign(better_off=change > noticed, worse_off=change < -noticed)
    groupings = {
        "all": np.full(len(whole), "all"),
        "decile": lifetime_deciles(base),
        "cohort": whole["born"].map(lambda born: str(Cohort.decade(int(born)))).to_numpy(),
    }
    for by, group in groupings.items():
        weights = whole["weight"].groupby(group).sum()
        weights = weights[whole.groupby(group).size() >= (LEAST_IN_A_COHORT if by == "cohort" else 0)]
        totals = values.mul(whole["weight"], axis=0).groupby(group).sum()
        means = totals.loc[weights.index].div(weights, axis=0)
        yield from ((by, str(name), measure, value) for (name, measure), value in means.stack().items())


def _seen_in(everyone: pd.DataFrame, stages: tuple[str, str]) -> pd.DataFrame:
    """The people who are seen at every age of both stages."""
    is_seen = [everyone[f"{stage}_years"] == 1 + STAGES[stage][1] - STAGES[stage][0] for stage in stages]
    return everyone[is_seen[0] & is_seen[1]]


def _rank_in_cohort(seen: pd.DataFrame, column: str) -> pd.Series:
    """Ranks among those born in the same decade, since relative incomes at an age drift between cohorts."""
    decades = seen.groupby(seen["born"] // 10)
    parts = [
        pd.Series(ranks(rows[column].to_numpy(), rows["weight"].to_numpy()), rows.index)
        for _, rows in decades
    ]
    return pd.concat(parts).reindex(seen.index)


def _moves(before: pd.Series, after: pd.Series, weight: pd.Series) -> Iterator[tuple[int, int, float]]:
    """For each fifth, the share of its people who end in each fifth."""
    start, end = ((5 * rank).astype(int) for rank in (before, after))
    counts = np.bincount(5 * start + end, weight, 25).reshape(5, 5)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    return ((row + 1, column + 1, shares[row, column]) for row, column in np.ndindex(5, 5))
