"""Reference databases that a calculator builds: the same donors under each year's law."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dynsim.policy.context import PolicyContext
from dynsim.policy.law import Law
from dynsim.policy.money import scaled
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.years import chosen_years, held
from taxdb import Schedule
from taxdb.arrays import Array, Columns, Floats
from taxdb.draws import uniform
from taxdb.matching.spec import Spec, load_spec
from taxdb.schedule import geometric

PROBES = 1_500
"""The units on which the law of every year is tried."""
YEARS_TOLERANCE = 0.002
"""The mean absolute error that interpolation between databases may add, as a share of mean income."""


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
        start, last = self.context.start_year, self.context.last_planned_year
        if law.last_year is not None and self.settings.carry_forward == self.settings.indexation:
            last = min(last, max(law.last_year, start))
        return range(start, last + 1)

    def answers(self, law: Law, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        """The law of a year for units in the first year's terms, and in those terms."""
        index = self.index(year)
        results = law.assess(scaled(units, index), year, detail=detail)
        return {name: values / index for name, values in results.items()}

    def years(self, law: Law) -> tuple[int, ...]:
        if self.settings.database_years:
            return self.settings.database_years
        probes = sample(self.context.cross_section, PROBES, "probes")

        def misfit(guess: Floats, true: Floats) -> float:
            allowed = YEARS_TOLERANCE * (probes["weight"] @ abs(true))
            return float(probes["weight"] @ abs(guess - true) / max(allowed, 1e-9))

        years = self.law_years(law)
        incomes = {year: self.answers(law, probes, year)["disposable_income"] for year in years}
        chosen = chosen_years(incomes, held if self.settings.interpolation == "step" else geometric, misfit)
        # A schedule would carry the last span's trend on, so a law that has stopped changing says so.
        return (
            (*chosen, self.context.last_planned_year)
            if years[-1] < self.context.last_planned_year
            else chosen
        )

    def tables(self, law: Law, groups: Iterable[Columns], years: Iterable[int]) -> dict[int, pd.DataFrame]:
        """Each group of donors is sent apart, so that the calculator's cache serves those it has seen."""
        groups = [group for group in groups if len(group["weight"])]

        def table(year: int) -> pd.DataFrame:
            grown = (scaled(group, self.index(year)) for group in groups)
            frames = [pd.DataFrame(units | law.assess(units, year, detail=True)) for units in grown]
            return pd.concat(frames, ignore_index=True)

        return {year: table(year) for year in years}

    def schedule(self, law: Law, tables: dict[int, pd.DataFrame], **changes: Any) -> Schedule:
        years = range(min(self.context.start_year, *tables), max(self.context.last_planned_year, *tables) + 1)
        options: dict[str, Any] = {
            "interpolation": self.settings.interpolation,
            "index": {year: self.index(year) for year in years},
            "method": self.settings.method,
            "spec": spec_of(self.settings),
            "parts": law.signs,
        }
        return Schedule(tables, **(options | changes))


def spec_of(settings: TransfersSettings, spec: Spec | None = None) -> Spec:
    """The scenario's spec, or else this one. Its pension age is the scenario's unless it states its own."""
    spec = load_spec(settings.spec or spec)
    if "pension_age" in spec.model_fields_set:
        return spec
    return spec.model_copy(update={"pension_age": settings.state_pension_age or spec.pension_age})


def take(units: Columns, rows: Array) -> dict[str, Array]:
    return {name: values[rows] for name, values in units.items()}


def sample(units: Columns, size: int, purpose: str) -> dict[str, Array]:
    """Up to `size` of the rows, each as likely as any other. They keep their weights."""
    draws = uniform(np.arange(len(units["weight"])), purpose)
    return take(units, np.sort(np.argsort(draws)[:size]))
