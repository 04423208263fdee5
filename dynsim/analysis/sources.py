"""How much each source of uncertainty adds to the spread of a costing."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from dynsim.analysis.budget import budget_signs
from dynsim.runs.reader import Run

CHANCE = "chance"
COLUMNS = ["first_year", "last_year", "source", "standard_deviation", "share"]

Pairs = Mapping[int, tuple[Run, Run]]
"""A base and a reform, by seed."""


def by_source(pairs: Pairs, held: Mapping[str, Pairs], spans: Sequence[tuple[int, int]]) -> pd.DataFrame:
    """What each source adds to the spread of the effect on revenue, over each span of years.

    `held` has, for each source, some of the same seeds with that source not redrawn.
    """
    effects = _effects(pairs)
    without = {source: _effects(its_pairs) for source, its_pairs in held.items() if len(its_pairs) > 1}
    rows = []
    for first, last in spans if without else ():
        means = {source: table.loc[first:last].mean() for source, table in without.items()}
        variances = variance_by_source(effects.loc[first:last].mean(), means)
        total = sum(variances.values()) or np.nan
        rows += [(first, last, source, np.sqrt(each), each / total) for source, each in variances.items()]
    return pd.DataFrame(rows, columns=COLUMNS)


def variance_by_source(results: pd.Series, without: Mapping[str, pd.Series]) -> dict[str, float]:
    """A source's variance is that of the difference it makes, seed by seed. Chance has what is left."""
    variances = {source: float((results - held).var()) for source, held in without.items()}
    return variances | {CHANCE: max(float(results.var()) - sum(variances.values()), 0.0)}


def _effects(pairs: Pairs) -> pd.DataFrame:
    """The effects on net revenue, with a row for each year and a column for each seed."""
    return pd.DataFrame({seed: _revenue(reform) - _revenue(base) for seed, (base, reform) in pairs.items()})


def _revenue(run: Run) -> pd.Series:
    signs = pd.Series(budget_signs(run.scenario, run.signs), dtype=float)
    return run.summary.set_index("year")[signs.index] @ signs
