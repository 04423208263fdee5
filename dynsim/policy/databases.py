"""Reference databases that a calculator builds: the same donors under each year's law."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dynsim.policy.context import MOST_DONORS, PolicyContext
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.tables import joined, representative, sample, scaled
from dynsim.policy.transfers import RESIDUAL, Law
from dynsim.policy.years import chosen_years, turnover, unchanged
from taxdb import Schedule
from taxdb.imputation.timeline import geometric, straight
from taxdb.matching.spec import Spec, load_spec
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.tables.columns import CHILD_AGES
from taxdb.tables.kinds import CATEGORIES

# The units on which the law of every year is tried: by any calculator, and by the engine.
PROBES = 1_500
QUICK_PROBES = 5_000

YEARS_TOLERANCE = 0.002
"""The mean absolute error that interpolation between databases may add, as a share of mean income."""

# The same for a reform's change, as a share of its size; and how much errors that cancel count in that.
CHANGE_TOLERANCE = 0.04
CANCELLING = 0.2

PENNY = 0.01
MOST_STEADY_YEARS = 2
"""A slow calculator's law that changes in all years but so many gets a database for each."""
MOST_KINDS = 6
"""An attribute with more values than this is matched in bands."""


@dataclass(frozen=True)
class Builder:
    """Donors are kept in the first year's terms, and their money is grown to each database's year."""

    settings: TransfersSettings
    context: PolicyContext

    def index(self, year: int) -> float:
        if self.settings.indexation == "prices":
            return 1.0
        return self.context.wage_level(year) / self.context.wage_level(self.context.start_year)

    def law_years(self, law: Law) -> range:
        """The years whose law may differ from the year before's, in the donors' terms."""
        start = self.context.start_year
        last = self.context.last_planned_year
        if law.last_year is not None and self.settings.carry_forward == self.settings.indexation:
            last = min(last, max(law.last_year, start))
        return range(start, last + 1)

    @cached_property
    def donors(self) -> Columns:
        return representative(self.context.cross_section, MOST_DONORS)

    @cached_property
    def unprojected(self) -> list[str]:
        return unprojected(self.context)

    def completed(self, law: Law, units: Columns) -> Columns:
        """Projected units in the first year's terms, with what only a starting table has borrowed."""
        return law.completed(units, self.context.start_year) if law.completed else units

    def answers(self, law: Law, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        """The law of a year for units in the first year's terms, and in those terms."""
        index = self.index(year)
        results = law.assess(scaled(units, index), year, detail=detail)
        return {name: values / index for name, values in results.items()}

    def changes(self, laws: tuple[Law, Law], units: Columns, year: int) -> dict[str, Array]:
        """Likewise, what a reform does to each amount."""
        before, after = (self.answers(law, units, year, detail=True) for law in laws)
        return {name: after[name] - before[name] for name in after}

    def change_years(self, laws: tuple[Law, Law], affected: Columns) -> tuple[int, ...]:
        """The years for a reform's own databases, from the first in which it affects any of these units."""
        years = self._change_years_of_known_law(laws, affected)
        if not (late := self.late_steps(laws[1])):
            return years
        around = {year - before for year in late for before in (0, 1)}
        return tuple(sorted({*years, *around, self.context.last_planned_year}))

    def late_steps(self, law: Law) -> list[int]:
        """The years in which a reform steps after the law itself has stopped changing."""
        return [
            year
            for year in law.reform_years
            if self.law_years(law)[-1] < year <= self.context.last_planned_year
        ]

    def _change_years_of_known_law(self, laws: tuple[Law, Law], affected: Columns) -> tuple[int, ...]:
        if self.steps_yearly(laws[0]) and laws[1].reform_years:
            years = self.law_years(laws[0])
            return tuple(years[max(laws[1].reform_years[0] - years[0], 0) :]) or (years[-1],)
        probes = sample(affected, PROBES, "probes")
        changes = {
            year: np.array(
                [each for name, each in self.changes(laws, probes, year).items() if name != "net_tax"]
            )
            for year in self.law_years(laws[0])
        }
        active = [year for year, change in changes.items() if abs(change).max() > PENNY]
        given = self.settings.database_years
        if given and not laws[1].reform_years and len(active) == len(changes):
            return given

        def misfit(guess: Floats, true: Floats) -> float:
            """Errors that cancel over the units matter less to a costing than those that add up."""
            error = abs((guess - true).sum(axis=1)).sum() + CANCELLING * abs(guess - true).sum()
            return float(error / max(CHANGE_TOLERANCE * abs(true).sum(), 1e-9))

        first = min(active, default=max(changes))
        return chosen_years({year: changes[year] for year in changes if year >= first}, straight, misfit)

    def years(self, law: Law) -> tuple[int, ...]:
        if self.settings.database_years:
            return self.settings.database_years
        years = self.law_years(law)
        chosen = tuple(years) if self.steps_yearly(law) else self._years_by_trial(law)
        # A schedule would carry the last span's trend on, so a law that has stopped changing says so.
        last = self.context.last_planned_year
        return (*chosen, last) if years[-1] < last else chosen

    def steps_yearly(self, law: Law) -> bool:
        """Whether it says that nearly every year is different, so that there is no need to try them."""
        years = self.law_years(law)
        steady_years = set(years) - set(law.timetable_years)
        return not law.is_quick and len(years) > MOST_STEADY_YEARS >= len(steady_years)

    def _years_by_trial(self, law: Law) -> tuple[int, ...]:
        probes = sample(self.donors, QUICK_PROBES if law.is_quick else PROBES, "probes")

        def misfit(guess: Floats, true: Floats) -> float:
            allowed = YEARS_TOLERANCE * (probes["weight"] @ abs(true))
            return float(probes["weight"] @ abs(guess - true) / max(float(allowed), 1e-9))

        incomes = {}
        receipt = {}
        for year in self.law_years(law):
            answers = self.answers(law, probes, year, detail=True)
            incomes[year] = answers["disposable_income"]
            receipt[year] = np.array([(answers[name] != 0) & (name != RESIDUAL) for name in law.signs])

        def apart(start: int, end: int) -> float:
            counts_caseloads = self.settings.method == "smooth"
            return turnover(receipt[start], receipt[end], probes["weight"]) if counts_caseloads else 0.0

        between = unchanged if self.settings.interpolation == "step" else geometric
        chosen = chosen_years(incomes, between, misfit, apart)
        # A step may affect too few to be noticed, as a new pension age does, and yet be much to them.
        steps = {
            year - lag
            for year in law.timetable_years
            for lag in (0, 1)
            if year - 1 in incomes and year in incomes
        }
        return tuple(sorted({*chosen, *steps})) if law.is_quick else chosen

    def tables(self, law: Law, groups: Iterable[Columns], years: Iterable[int]) -> dict[int, pd.DataFrame]:
        """Each year's database. The groups go in one call, since a slow calculator has a cost for each."""
        donors = joined(group for group in groups if len(group["weight"]))
        if "coverage_only" in donors:
            donors["coverage_only"] = np.nan_to_num(donors["coverage_only"])

        def table(year: int) -> pd.DataFrame:
            units = scaled(donors, self.index(year))
            return pd.DataFrame(units | law.assess(units, year, detail=True)).drop(columns=self.unprojected)

        return {year: table(year) for year in years}

    def without_idle(self, tables: dict[int, pd.DataFrame], facts: Iterable[str]) -> dict[int, pd.DataFrame]:
        """Without the categories, such as region, that no fact is about: they would only add noise."""
        if self.settings.method != "smooth":
            return tables
        spec = self.spec(facts)
        idle = set(CATEGORIES) - {*spec.fact_columns, *spec.columns, *spec.ignore}
        return {year: table.drop(columns=list(idle & set(table))) for year, table in tables.items()}

    def schedule(self, law: Law, tables: dict[int, pd.DataFrame], **changes: Any) -> Schedule:
        years = range(min(self.context.start_year, *tables), max(self.context.last_planned_year, *tables) + 1)
        options: dict[str, Any] = {
            "interpolation": self.settings.interpolation,
            "index": {year: self.index(year) for year in years},
            "method": self.settings.method,
            "spec": self.spec(),
            "bootstrap": self.settings.bootstrap,
            "parts": {name: sign for name, sign in law.signs.items() if name != RESIDUAL},
        }
        return Schedule(tables, **(options | changes))

    def spec(self, facts: Iterable[str] = ()) -> Spec:
        """The scenario's, with some facts. The published methods match on a user's attributes instead."""
        spec = with_pension_age(load_spec(self.settings.spec), self.context)
        if self.settings.method == "smooth":
            return spec.model_copy(update={"facts": list(dict.fromkeys([*(spec.facts or ()), *facts]))})
        own = [name for name in self.context.own_columns if self.settings.calculator_file and spec.uses(name)]
        cuts = {name: _bands(self.context.cross_section[name]) for name in own}
        return spec.model_copy(update={"also": cuts | spec.also})


def _bands(values: Array) -> list[float] | str:
    known = values[np.isfinite(values)]
    if len(np.unique(known)) <= MOST_KINDS:
        return "exact"
    return [float(cut) for cut in np.unique(np.quantile(known, [0.25, 0.5, 0.75]))]


def with_pension_age(spec: Spec, context: PolicyContext) -> Spec:
    """The scenario's pension age, unless the spec states its own."""
    if "pension_age" in spec.model_fields_set:
        return spec
    return spec.model_copy(
        update={"pension_age": context.pension_age(context.start_year) or spec.pension_age}
    )


def unprojected(context: PolicyContext) -> list[str]:
    """The starting table's columns that projected units lack, and that so cannot be matched on."""
    projected = {"weight", *CHILD_AGES, *context.open_options()}
    return [name for name in context.cross_section if name not in projected]
