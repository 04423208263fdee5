"""A reform against its base, over every seed that they share."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from dynsim.analysis.budget import budget_signs
from dynsim.analysis.cohorts import Cohort, usual_cohorts
from dynsim.analysis.costing import costing_of, first_year, with_verdict
from dynsim.analysis.effects import KEYS, Pair, effects_of
from dynsim.analysis.imputation_error import share_a_baseline
from dynsim.analysis.lives import Period
from dynsim.analysis.mechanical import Mechanical
from dynsim.analysis.welfare import unit_variations
from dynsim.runs.histories import Histories
from dynsim.runs.reader import Run
from taxdb.errors import DataWarning, InputError

CONFIDENCE = 0.95
LEVELS = ("base", "reform", "people", "imputation_error")
"""Every other number is an effect, and gets an interval."""
SPAN = ["first_year", "last_year"]
TABLES = (*KEYS, "costing", "uncertainty", "equivalent_variations")


@dataclass(frozen=True, repr=False)
class Comparison:
    """The effects of a reform, as `compare` gives them. docs/reforms.md lists the tables' columns.

    Printing it gives the answer in words. With several seeds, each number is their mean, and each effect
    NAME has a 95% interval from NAME_low to NAME_high.

    Attributes:
        budget: Revenue and spending by year and programme.
        budget_average: The same, averaged over all the years.
        indicators: Income, inequality, poverty and work by year.
        winners: Gains and losses by year, for everyone, each decile and each family type.
        profiles: The chosen cohorts by age.
        lifetimes: Totals by decade of birth, over the adult years that the run covers.
        seeds: The seeds that were paired.
        costing: The effect on net revenue in each of the reform's first five years, and in the long run.
        uncertainty: What each source adds to the spread of those effects, if replications redrew any.
        first_year: The first in which policy differs, or None if it never does.
        warnings: Those of both runs, and of the comparison.
        answer: One sentence.
        lifetime_inequality: Inequality and redistribution in a year and over whole lives.
        lifetime_groups: Whole lives' income and net tax, by lifetime decile and by decade of birth.
        mobility: Moves between fifths of income, within a life and between generations.
        welfare: If it was asked for, equivalent variation and deadweight loss by age and lifetime decile.
        equivalent_variations: Likewise, those of each of the first year's units, in the first seed.
    """

    budget: pd.DataFrame
    budget_average: pd.DataFrame
    indicators: pd.DataFrame
    winners: pd.DataFrame
    profiles: pd.DataFrame
    lifetimes: pd.DataFrame
    seeds: tuple[int, ...]
    costing: pd.DataFrame = field(default_factory=pd.DataFrame)
    uncertainty: pd.DataFrame = field(default_factory=pd.DataFrame)
    first_year: int | None = None
    warnings: tuple[str, ...] = ()
    answer: str = ""
    _text: str = ""
    _html: str = ""
    lifetime_inequality: pd.DataFrame = field(default_factory=pd.DataFrame)
    lifetime_groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    mobility: pd.DataFrame = field(default_factory=pd.DataFrame)
    welfare: pd.DataFrame = field(default_factory=pd.DataFrame)
    equivalent_variations: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return self._html


def comparison_of(
    pairs: Sequence[tuple[Run, Run]],
    cohorts: Sequence[Cohort],
    discount_rate: float,
    *,
    redrawn: bool,
    histories: Histories | None = None,
    welfare: bool = False,
) -> Comparison:
    """The pairs have been found comparable. They are `redrawn` if more than chance differs between them."""
    by_seed, caveats, mechanical = [], [], None
    variations = [unit_variations(*pair) if welfare else None for pair in pairs]
    with ExitStack() as stack:
        for (base, reform), its_variations in zip(pairs, variations, strict=True):
            # Otherwise the seed matters only to pension records, and to random draws of donors.
            is_own = redrawn or reform.scenario.transfers.draw == "random"
            if mechanical is None or mechanical.pensions or is_own:
                mechanical = Mechanical.of(base, reform, stack)
            caveats += [mechanical.caveat] if mechanical.caveat else []
            period = Period.of(base, histories)
            pair = Pair(base, reform, mechanical, signs_of_both(base, reform), period, its_variations)
            by_seed.append(effects_of(pair, cohorts or usual_cohorts(base.years[0]), discount_rate))
    tables = {name: pooled([each[name] for each in by_seed], keys, redrawn) for name, keys in KEYS.items()}
    years = pairs[0][0].years
    for cohort in cohorts:
        if str(cohort) not in set(tables["profiles"]["cohort"]):
            raise InputError(
                f"Nobody born in {cohort} is an adult from {years[0]} to {years[-1]}. Leave it out."
            )
    for caveat in caveats[:1]:
        warnings.warn(caveat, DataWarning, stacklevel=3)

    start = first_year(tables["budget"], is_noisy=bool(caveats) or not share_a_baseline(*pairs[0]))
    costings = [
        costing_of(each["budget"], base, start or years[0])
        for each, (base, _) in zip(by_seed, pairs, strict=True)
    ]
    return Comparison(
        **(tables | {name: with_verdict(tables[name]) for name in ("budget", "budget_average")}),
        seeds=tuple(base.manifest["seed"] for base, _ in pairs),
        costing=with_verdict(pooled(costings, SPAN, redrawn)),
        first_year=start,
        equivalent_variations=pd.DataFrame(columns=["unit_id"]) if variations[0] is None else variations[0],
        warnings=tuple(dict.fromkeys([*caveats[:1], *pairs[0][0].warnings, *pairs[0][1].warnings])),
    )


def pooled(tables: Sequence[pd.DataFrame], keys: list[str], redrawn: bool = False) -> pd.DataFrame:
    """Means over seeds, with Student's t intervals. A row counts only the seeds in which it has a value.

    Chance averages out, so its interval is that of the mean. What is `redrawn` is not known however many
    seeds there are, so the interval is then that of one more draw.
    """
    if len(tables) == 1 or all(table.empty for table in tables):
        return tables[0]
    seeds = pd.concat(tables).groupby(keys, sort=False)
    means, count = seeds.mean(), seeds.count()
    half = seeds.std() * np.sqrt(redrawn + 1 / count) * stdtrit(count - 1, (1 + CONFIDENCE) / 2)
    columns: dict[str, pd.Series] = {}
    for name in means:
        columns[name] = means[name]
        if name not in LEVELS:
            columns |= {f"{name}_low": means[name] - half[name], f"{name}_high": means[name] + half[name]}
    return pd.DataFrame(columns, index=means.index).reset_index()


def signs_of_both(base: Run, reform: Run) -> Mapping[str, int]:
    before, after = budget_signs(base.scenario, base.signs), budget_signs(reform.scenario, reform.signs)
    for name in before.keys() & after.keys():
        if (before[name], base.signs[name]) != (after[name], reform.signs[name]):
            raise InputError(
                f"{base.path} and {reform.path} cannot be compared: '{name}' is another kind of programme "
                "in each. Give it another name in the reform."
            )
    return before | after
