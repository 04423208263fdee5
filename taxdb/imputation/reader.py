"""From a schedule's tables and settings to the system that answers for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from taxdb.errors import InputError
from taxdb.imputation.donors import Donors, Outcomes, Table, read_donors, with_remainder
from taxdb.imputation.reform import Reform
from taxdb.imputation.series import Series
from taxdb.imputation.system import System
from taxdb.imputation.timeline import Index
from taxdb.matching.spec import Spec, SpecSource, load_spec
from taxdb.tables.options import ReadOptions

Tables = Mapping[int, Table]


@dataclass(frozen=True)
class Reader:
    """What a schedule reads of each table, and the prices in which it finds them."""

    spec: Spec
    outcomes: Outcomes
    price_years: Mapping[int, int]
    deflator: Index | None
    bootstrap: int | None

    @classmethod
    def of(
        cls,
        spec: SpecSource,
        parts: Mapping[str, int] | None,
        columns: Sequence[str],
        price_years: Mapping[int, int] | None,
        deflator: Mapping[int, float] | None,
        bootstrap: int | None,
    ) -> "Reader":
        if deflator is not None and not isinstance(deflator, Mapping):
            raise InputError("The schedule's deflator is a price level for each year, such as {2026: 1.0}.")
        levels = None if deflator is None else Index(deflator, "deflator")
        years = {int(year): int(other) for year, other in (price_years or {}).items()}
        return cls(load_spec(spec), Outcomes(dict(parts or {}), columns), years, levels, bootstrap)

    def settings(self) -> dict[str, Any]:
        """The arguments of `of`."""
        own = {"price_years": self.price_years, "bootstrap": self.bootstrap, "spec": self.spec.model_dump()}
        return own | vars(self.outcomes) | {"deflator": self.deflator and self.deflator.values}

    def system(
        self,
        tables: Tables,
        baseline: Tables | None,
        method: str,
        interpolation: str,
        index: float | Mapping[int, float] | None,
        options: ReadOptions,
    ) -> System:
        years = _years_of(tables, baseline)
        if interpolation not in ("geometric", "step"):
            raise InputError(f"There is no interpolation '{interpolation}'. Use: geometric, step.")
        if unknown := set(self.price_years) - set(tables):
            raise InputError(
                f"price_years has {min(unknown)}, but the schedule has no database for that year."
            )
        prices = Index(index)
        base_year = self.price_years.get(years[0], years[0])
        after = self._read(tables, prices, base_year, options)
        databases, outcomes = with_remainder(list(after.values()), self.outcomes)
        if baseline is None:
            levels = Series.of(dict(zip(years, databases, strict=True)), method, self.spec, outcomes)
            return System(levels, interpolation, prices, base_year, outcomes)

        before = self._read(baseline, prices, base_year, options, need_outcomes=False)
        amounts = databases[0].amounts(self.outcomes)
        shared = [name for name in amounts if all(name in each.units for each in before.values())]
        has_parts = set(self.outcomes.parts) <= set(shared)
        changing = self.outcomes.only(shared if has_parts else set(shared) - set(self.outcomes.parts))
        # What cannot be had as a change, such as a flag or text, is imputed from the reform's own donors.
        own = [
            name for name in (self.outcomes if has_parts else outcomes).names if name not in changing.names
        ]
        pairs = {year: (ours, before[year]) for year, ours in zip(years, databases, strict=True)}
        for ours, theirs in pairs.values():
            ours.check_reform_of(theirs, self.spec, self.outcomes)
        mixed = [
            replace(theirs.with_units({name: ours.units[name] for name in own}), flags=ours.flags)
            for ours, theirs in pairs.values()
        ]
        unsigned = Outcomes(dict.fromkeys(outcomes.parts, 0), outcomes.columns)
        mixed, held = with_remainder(mixed, self.outcomes if has_parts else unsigned)
        levels = Series.of(dict(zip(years, mixed, strict=True)), method, self.spec, held)
        reform = Reform.of(pairs, levels, self.spec, changing, None, follows_baseline=True)
        whole = _joined(held, reform.outcomes) if has_parts else outcomes
        return System(levels, interpolation, prices, base_year, whole, reform)

    def reformed(
        self,
        system: System,
        after: Tables,
        before: Tables,
        start_year: int | None,
        facts: Sequence[str] | None,
        options: ReadOptions,
    ) -> System:
        years = _years_of(after, before)
        amounts = self.outcomes.only(system.levels.imputers[0].donors.amounts(self.outcomes))
        spec = self.spec if facts is None else load_spec(self.spec.model_dump() | {"facts": facts})
        reader = replace(self, spec=spec, outcomes=amounts)
        ours, theirs = (
            reader._read(each, system.index, system.base_year, options) for each in (after, before)
        )
        pairs = {year: (replace(ours[year], flags=frozenset()), theirs[year]) for year in years}
        for reformed, unreformed in pairs.values():
            reformed.check_reform_of(unreformed, spec, amounts)
        reform = Reform.of(pairs, system.levels, spec, amounts, start_year, follows_baseline=False)
        return replace(system, reform=reform, outcomes=_joined(system.outcomes, reform.outcomes))

    def _read(
        self,
        tables: Tables,
        index: Index,
        base_year: int,
        options: ReadOptions,
        *,
        need_outcomes: bool = True,
    ) -> dict[int, Donors]:
        databases = {}
        for year in sorted(map(int, tables)):
            price_year = self.price_years.get(year, year)
            level = index.growth(base_year, price_year)
            level *= self.deflator.level(price_year) if self.deflator else 1
            donors = read_donors(tables[year], self.spec, self.outcomes, options, need_outcomes=need_outcomes)
            donors = donors if self.bootstrap is None else donors.redrawn(self.bootstrap)
            databases[year] = donors.deflated(level, self.spec, self.outcomes)
        return databases


def _joined(baseline: Outcomes, changed: Outcomes) -> Outcomes:
    """A reform may leave a remainder where its baseline has none."""
    return Outcomes({**baseline.parts, **changed.parts}, baseline.columns)


def _years_of(tables: Tables, baseline: Tables | None) -> list[int]:
    if not isinstance(tables, Mapping) or not tables:
        raise InputError("A schedule needs databases by year, such as {2017: 'donors.csv'}.")
    if odd := [year for year in tables if not isinstance(year, int | np.integer)]:
        raise InputError(f"The schedule has the year {odd[0]!r}. Years are whole numbers.")
    if baseline is not None and (not isinstance(baseline, Mapping) or set(baseline) != set(tables)):
        raise InputError("The baseline needs a database for each year of the schedule, and no others.")
    return sorted(map(int, tables))
