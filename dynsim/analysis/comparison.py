"""A reform against its base, over every seed that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from dynsim.analysis.budget import budget_signs
from dynsim.analysis.cohorts import Cohort, usual_cohorts
from dynsim.analysis.comparable import check_inputs
from dynsim.analysis.effects import KEYS, Pair, effects_of
from dynsim.projection.assembly import Inputs
from dynsim.runs.reader import Run
from taxdb.errors import InputError

CONFIDENCE = 0.95
LEVELS = ("base", "reform", "people")
"""Every other number is an effect, and gets an interval."""


@dataclass(frozen=True)
class Comparison:
    """The effects of a reform, as `compare` gives them. docs/reforms.md lists the tables' columns.

    With several seeds, each number is their mean, and each effect NAME has a 95% confidence interval from
    NAME_low to NAME_high.

    Attributes:
        budget: Revenue and spending by year and programme.
        budget_average: The same, averaged over the years.
        indicators: Income, inequality, poverty and work by year.
        winners: Gains and losses by year, for everyone, each decile and each family type.
        profiles: The chosen cohorts by age.
        lifetimes: Totals over life by decade of birth.
        seeds: The seeds that were paired.
    """

    budget: pd.DataFrame
    budget_average: pd.DataFrame
    indicators: pd.DataFrame
    winners: pd.DataFrame
    profiles: pd.DataFrame
    lifetimes: pd.DataFrame
    seeds: tuple[int, ...]


def comparison_of(
    pairs: Sequence[tuple[Run, Run]], cohorts: Sequence[Cohort], discount_rate: float
) -> Comparison:
    """The pairs have been found comparable."""
    by_seed, inputs = [], None
    for base, reform in pairs:
        # The seed reaches the transfers only through random draws of donors.
        if inputs is None or reform.scenario.transfers.draw == "random":
            check_inputs(reform)
            inputs = Inputs.of(reform.scenario)
        pair = Pair(base, reform, inputs.transfers, _signs_of_both(base, reform))
        by_seed.append(effects_of(pair, cohorts or usual_cohorts(base.years[0]), discount_rate))
    tables = {name: pooled([each[name] for each in by_seed], keys) for name, keys in KEYS.items()}
    for cohort in cohorts:
        if str(cohort) not in set(tables["profiles"]["cohort"]):
            years = pairs[0][0].years
            raise InputError(
                f"Nobody born in {cohort} is an adult from {years[0]} to {years[-1]}. Leave it out."
            )
    return Comparison(**tables, seeds=tuple(base.manifest["seed"] for base, _ in pairs))


def pooled(tables: Sequence[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """Means over seeds, with Student's t intervals. A row counts only the seeds in which it has a value."""
    if len(tables) == 1:
        return tables[0]
    seeds = pd.concat(tables).groupby(keys, sort=False)
    means, count = seeds.mean(), seeds.count()
    half = seeds.std() / np.sqrt(count) * stats.t.ppf((1 + CONFIDENCE) / 2, count - 1)
    columns: dict[str, pd.Series] = {}
    for name in means:
        columns[name] = means[name]
        if name not in LEVELS:
            columns |= {f"{name}_low": means[name] - half[name], f"{name}_high": means[name] + half[name]}
    return pd.DataFrame(columns, index=means.index).reset_index()


def _signs_of_both(base: Run, reform: Run) -> Mapping[str, int]:
    before, after = budget_signs(base.scenario, base.signs), budget_signs(reform.scenario, reform.signs)
    for name in before.keys() & after.keys():
        if (before[name], base.signs[name]) != (after[name], reform.signs[name]):
            raise InputError(
                f"{base.path} and {reform.path} cannot be compared: '{name}' is another kind of programme "
                "in each. Give it another name in the reform."
            )
    return before | after
