"""A reform against its base, over every seed that they share."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from dynsim.analysis.budget import budget_signs
from dynsim.analysis.cohorts import Cohort, usual_cohorts
from dynsim.analysis.costing import SPAN, Revenue, first_year, with_verdict
from dynsim.analysis.effects import KEYS, OverLives, Pair, effects_of, without_intervals
from dynsim.analysis.imputation_error import ImputationError, share_a_baseline
from dynsim.analysis.lives import Period
from dynsim.analysis.mechanical import Mechanical, costing_settings
from dynsim.analysis.pensions import KEYS as PENSION_KEYS
from dynsim.analysis.pensions import has_pensions, pension_effects
from dynsim.analysis.sampling_error import CONFIDENCE
from dynsim.analysis.welfare import unit_variations
from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.histories import Histories
from dynsim.runs.policy import pensions_differ
from dynsim.runs.reader import Run
from taxdb.errors import DataWarning, InputError

LEVELS = ("base", "reform", "people", "imputation_error", "units", "discount_rate")
"""The columns that get no interval. Every other number is an effect, and gets one."""
SPAN_TABLES = ("scorecard", "costing", "present_value")
TABLES = (*SPAN_TABLES, *KEYS, *PENSION_KEYS, "uncertainty", "equivalent_variations")


@dataclass(frozen=True, repr=False)
class Comparison:
    """The effects of a reform, as `compare` gives them. docs/reforms.md lists the tables' columns.

    Printing it gives the answer in words. With several seeds, each number is their mean. An effect NAME has
    a 95% interval from NAME_low to NAME_high. A direct costing has no `effect`, and no tables over lives.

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
        scorecard: The effect on net revenue in cash, in each year of the budget window and over all of it.
        present_value: The same from the reform's first year to the last, discounted to the first.
        pension_finances: If public pensions differ, their cost and contributions by year. docs/pensions.md
            defines this table and the next two.
        pension_balance: Likewise, the actuarial balance over several horizons.
        pension_cohorts: Likewise, replacement rates, and benefits against contributions over a life.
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
    scorecard: pd.DataFrame = field(default_factory=pd.DataFrame)
    present_value: pd.DataFrame = field(default_factory=pd.DataFrame)
    pension_finances: pd.DataFrame = field(default_factory=pd.DataFrame)
    pension_balance: pd.DataFrame = field(default_factory=pd.DataFrame)
    pension_cohorts: pd.DataFrame = field(default_factory=pd.DataFrame)
    _revenues: tuple[Revenue, ...] = ()
    _is_redrawn: bool = False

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
    year: int | None = None,
) -> Comparison:
    """Compare each seed's base and reform, which have been found comparable, and pool the results.

    The pairs are `redrawn` if more than chance differs between them.
    """
    compared = []
    by_seed = []
    mechanical = None
    variations = [unit_variations(*pair) if welfare else None for pair in pairs]
    with ExitStack() as stack:
        for (base, reform), its_variations in zip(pairs, variations, strict=True):
            # One seed's policy serves them all, unless it was redrawn, draws donors at random, or holds
            # that seed's pension records.
            differs_by_seed = redrawn or reform.scenario.transfers.draw == "random"
            if mechanical is None or mechanical.pensions or differs_by_seed:
                mechanical = Mechanical.of(base, reform, stack)
            pair = Pair(
                base, reform, mechanical, signs_of_both(base, reform), ImputationError.of(base, reform)
            )
            chosen = cohorts or usual_cohorts(base.years[0])
            over_lives = OverLives(pair, Period.of(base, histories), its_variations, chosen, discount_rate)
            compared.append(pair)
            by_seed.append(effects_of(pair, over_lives, year))
    caveat = next((pair.mechanical.caveat for pair in compared if pair.mechanical.caveat), None)
    comparison = _pooled_comparison(pairs, by_seed, caveat, redrawn)
    years = pairs[0][0].years
    for cohort in cohorts:
        if str(cohort) not in set(comparison.profiles["cohort"]):
            raise InputError(
                f"Nobody born in {cohort} is an adult from {years[0]} to {years[-1]}. Leave it out."
            )
    if caveat:
        warnings.warn(caveat, DataWarning, stacklevel=3)
    if pensions_differ(*pairs[0]) and all(map(has_pensions, pairs[0])):
        effects = [pension_effects(*pair) for pair in pairs]
        tables: dict[str, Any] = {
            name: pooled([each[name] for each in effects], keys, redrawn)
            for name, keys in PENSION_KEYS.items()
        }
        comparison = replace(comparison, **tables)
    if variations[0] is None:
        return comparison
    return replace(comparison, equivalent_variations=variations[0])


def direct_comparison(base: Run, reform: Run, inputs: ScenarioInputs, year: int | None) -> Comparison:
    """The mechanical and direct effects of a `reform` begun with these `inputs`, and not projected."""
    with ExitStack() as stack:
        mechanical = Mechanical.of_inputs(base, inputs, stack)
        pair = Pair(base, None, mechanical, signs_of_both(base, reform), ImputationError.of(base, reform))
        return _pooled_comparison([(base, reform)], [effects_of(pair, None, year)], None, redrawn=False)


def _pooled_comparison(
    pairs: Sequence[tuple[Run, Run]],
    by_seed: Sequence[tuple[Mapping[str, pd.DataFrame], Revenue]],
    caveat: str | None,
    redrawn: bool,
) -> Comparison:
    """One `Comparison` from each seed's tables and revenue."""
    base, reform = pairs[0]
    tables = {
        name: pooled([each.get(name, pd.DataFrame(columns=keys)) for each, _ in by_seed], keys, redrawn)
        for name, keys in KEYS.items()
    }
    start = first_year(tables["budget"], is_noisy=bool(caveat) or not share_a_baseline(base, reform))
    spans = [revenue.tables(start or base.years[0], costing_settings(reform)) for _, revenue in by_seed]
    tables |= {name: pooled([each[name] for each in spans], SPAN, redrawn) for name in SPAN_TABLES}
    tables |= {name: with_verdict(tables[name]) for name in ("budget", "budget_average", *SPAN_TABLES)}
    return Comparison(
        **tables,
        seeds=tuple(base.manifest["seed"] for base, _ in pairs),
        first_year=start,
        _revenues=tuple(revenue for _, revenue in by_seed),
        _is_redrawn=redrawn,
        equivalent_variations=pd.DataFrame(columns=["unit_id"]),
        warnings=tuple(dict.fromkeys([*filter(None, [caveat]), *base.warnings, *reform.warnings])),
    )


def pooled(tables: Sequence[pd.DataFrame], keys: list[str], redrawn: bool = False) -> pd.DataFrame:
    """Means over seeds, with Student's t intervals. A row counts only the seeds in which it has a value.

    Chance averages out, so its interval is that of the mean. What is `redrawn` is not known however many
    seeds there are, so the interval is then that of one more draw.
    """
    if len(tables) == 1 or all(table.empty for table in tables):
        return tables[0]
    seeds = pd.concat(map(without_intervals, tables)).groupby(keys, sort=False)
    means = seeds.mean()
    count = seeds.count()
    standard_error = seeds.std() * np.sqrt((1 if redrawn else 0) + 1 / count)
    half = standard_error * stdtrit(count - 1, (1 + CONFIDENCE) / 2)
    columns: dict[str, pd.Series] = {}
    for name in means:
        columns[name] = means[name]
        if name not in LEVELS:
            columns |= {f"{name}_low": means[name] - half[name], f"{name}_high": means[name] + half[name]}
    return pd.DataFrame(columns, index=means.index).reset_index()


def signs_of_both(base: Run, reform: Run) -> Mapping[str, int]:
    """The side of the budget of each programme in either run. The runs must agree on those they share."""
    before = budget_signs(base.scenario, base.signs)
    after = budget_signs(reform.scenario, reform.signs)
    for name in before.keys() & after.keys():
        if (before[name], base.signs[name]) != (after[name], reform.signs[name]):
            raise InputError(
                f"{base.path} and {reform.path} cannot be compared: '{name}' is another kind of programme "
                "in each. Give it another name in the reform."
            )
    return before | after
