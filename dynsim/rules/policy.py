"""The value of each parameter in each year: the law's, uprated, and then changed by each measure in turn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dynsim.rules import indexation
from dynsim.rules.bands import Scale, named_bands
from dynsim.rules.country import Country
from dynsim.rules.indexation import CASH, SYNONYMS, YEARS, Series, position_of
from dynsim.rules.measures import Change, Measure
from dynsim.rules.parameters import (
    CONSTANT,
    INDEXATION,
    PER_YEAR,
    WAGES,
    Parameter,
    Parameters,
    as_record,
    check_scales,
    has_fixed_bands,
    scale_of,
)
from dynsim.rules.reviews import DatedAmount, Growth, Reviews
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Floats
from taxdb.support.settings import validated


@dataclass(frozen=True)
class Level:
    """A parameter in one year."""

    stated: Floats
    """Its value in the terms of the system's own year."""
    uprating: Floats | float
    """How far its index has moved it since, in real terms. The entries of a list may differ in this."""
    index: str

    @property
    def real(self) -> Floats:
        return np.asarray(self.stated * self.uprating)


class Policy:
    """A country's parameters under a list of measures, in constant prices of its own year."""

    def __init__(
        self,
        country: Country,
        parameters: Parameters,
        measures: Sequence[Measure],
        prices: Series | None,
        wages: Series | None,
    ) -> None:
        self.base_year = country.year
        self.parameters = parameters
        self.measures = tuple(measures)
        self._of = {key: [each for each in measures if each.key == key] for key in parameters}
        self._levels: dict[tuple[str, int, int], Level] = {}
        self._dated: dict[str, DatedAmount] = {}
        self._reviews: Reviews | None = None
        self.prices = indexation.price_path(country, prices)
        self.paths = {CONSTANT: np.ones(len(YEARS))}
        names = [key.removeprefix(INDEXATION) for key in parameters if key.startswith(INDEXATION)]
        self._check_indices([each for each in measures if each.key.startswith(INDEXATION)])
        wages = indexation.real_earnings(country) if wages is None else wages
        own = {name: self._growth_path(name, wages if name == WAGES else None) for name in names}
        self.paths |= own
        for name, path in indexation.built_in_paths(country, self.prices, own.get(WAGES)).items():
            self.paths.setdefault(name, path)
        if country.long_run_year is not None and self.prices is not None:
            self._reviews = Reviews(country, self.prices, own[WAGES], self._expected_growth(country))
            self.paths = self._reviews.paths()
        self._check()

    @property
    def is_dated(self) -> bool:
        """Whether the law is set in cash for later years, as uk-2026's is."""
        return self._reviews is not None

    def level(self, key: str, year: int, measures: int | None = None) -> Level:
        """A parameter in a year, under the first so many of its `measures`, or by default all of them."""
        measures = len(self._of[key]) if measures is None else measures
        if measures == 0:
            return self._in_law(key, year)
        if (key, year, measures) not in self._levels:
            level = self.level(key, year, measures - 1)
            if self._of[key][measures - 1].change.holds_in(year):
                level = self._changed(key, year, measures - 1)
            self._levels[key, year, measures] = level
        return self._levels[key, year, measures]

    def _in_law(self, key: str, year: int) -> Level:
        """A parameter in a year, before any measure."""
        parameter = self.parameters[key]
        if self._reviews is None or not parameter.is_money:
            uprating = self._index_level(parameter.index, year) if parameter.is_money else 1.0
            return Level(np.asarray(parameter.value_in(year), np.float64), uprating, parameter.index)
        if key not in self._dated:
            self._dated[key] = self._reviews.amount(parameter)
        amount = self._dated[key]
        row = position_of(year)
        return Level(amount.stated[row], amount.uprating[row], self._reviews.index_in(parameter, year))

    def value(self, key: str, year: int) -> Any:
        """A parameter's real value in a year, in the form that a parameter file would state it."""
        real = self.level(key, year).real
        return bool(real) if self.parameters[key].unit == "switch" else real.tolist()

    def steps(self) -> tuple[int, ...]:
        """The years in which a measure takes a step, or a value moves along its timetable."""
        years = {year for each in self.measures for year in each.change.steps()}
        for key, parameter in self.parameters.items():
            for year in parameter.later_values:
                if not np.array_equal(self.level(key, year).stated, self.level(key, year - 1).stated):
                    years.add(year)
        return tuple(sorted(years))

    def departures(self) -> dict[str, list[Any]]:
        """Each year's value, for the parameters that the measures move in any year."""
        found = {}
        for key in dict.fromkeys(measure.key for measure in self.measures):
            values = [self.level(key, year).real.tolist() for year in YEARS.tolist()]
            if values != [self.level(key, year, 0).real.tolist() for year in YEARS.tolist()]:
                found[key] = values
        return found

    def price_level(self, year: int) -> float | None:
        """Prices in a year over those of the system's own, or None if nothing says what they are."""
        if self.prices is None:
            return 1.0 if year == self.base_year else None
        return float(self.prices[year - YEARS[0]])

    def record(self, year: int) -> Array:
        """What a program reads: the year, money per year, and the threshold and rate of each named band."""
        is_taken = any(key.partition(".")[0] == "year" for key in self.parameters)
        values = {} if is_taken else {"year": np.asarray(float(year))}
        for key, parameter in self.parameters.items():
            values[key] = np.asarray(self.level(key, year).real * PER_YEAR.get(parameter.unit, 1.0))
        for key, parameter in self.parameters.items():
            if not (parameter.bands and key.endswith("thresholds")):
                continue
            stem = key.removesuffix("thresholds")
            positions = self.bands(key, year)
            for name in parameter.bands:
                # No income reaches a band that is abolished.
                threshold = math.inf
                rate = 0.0
                if name in positions:
                    threshold, rate = (values[each][positions[name][0]] for each in (key, f"{stem}rates"))
                values[f"{stem}{name}.threshold"] = np.asarray(threshold)
                values[f"{stem}{name}.rate"] = np.asarray(rate)
            starts = [values[f"{stem}{name}.threshold"] for name in parameter.bands[1:]]
            values[f"{stem}band_starts"] = np.array([0.0, *starts])
        return as_record(values)

    def bands(self, key: str, year: int, before: Measure | None = None) -> dict[str, range]:
        """The positions of each named band in the scale as it stands in a year, or just before a measure."""
        if has_fixed_bands(key, self.parameters):
            return _in_order(self.parameters[key].bands)
        keys = scale_of(key, self.parameters)
        assert keys is not None
        law: dict[str, Any] = {each: self.parameters[each].value for each in keys}
        scale = dict(law)
        names = None
        for measure in self.measures[: None if before is None else self.measures.index(before)]:
            change = measure.change
            if measure.key in keys and measure.band is None and change.value and change.holds_in(year):
                scale[measure.key] = change.value
                names = change.bands if measure.key == keys[0] else names
                source = measure.source
        laws_names = self.parameters[keys[0]].bands
        if scale == law:
            return _in_order(names or laws_names)
        check_scales(scale, source)
        if names:
            return _in_order(names)
        return named_bands(laws_names, Scale(*law.values()), Scale(*scale.values()))

    def _changed(self, key: str, year: int, position: int) -> Level:
        """A parameter in a year, after the measure at this position among its own."""
        measure = self._of[key][position]
        old = self.level(key, year, position)
        change = measure.change
        uprating = self._uprating(key, year, position)
        to_stated = self._stated_per_typed(key, position)
        stated = old.stated if change.value is None else np.asarray(change.value, np.float64) * to_stated
        stated = stated * change.multiply + change.add * to_stated
        if measure.band is not None:
            stated = np.where(self._in_band(measure, year, len(old.stated)), stated, old.stated)
        if change.start_year is not None and year + 1 - change.start_year < change.phase_in:
            if stated.shape != old.stated.shape:
                raise InputError(f"{measure.where}: a new number of bands cannot be phased in.")
            unchanged = old.stated * (old.uprating / uprating)
            stated = unchanged + (stated - unchanged) * (year + 1 - change.start_year) / change.phase_in
        return Level(np.asarray(stated), uprating, self._index_name(change.index) or old.index)

    def _in_band(self, measure: Measure, year: int, count: int) -> Array:
        bands = self.bands(measure.key, year, measure)
        if measure.band not in bands:
            raise InputError(f"{measure.where}: the reformed scale has no such band.")
        positions = bands[measure.band]
        return np.isin(range(count), positions[:1] if measure.key.endswith("thresholds") else positions)

    def _uprating(self, key: str, year: int, position: int) -> Floats | float:
        """A freeze holds the cash of the year before it, or of its first year if it also sets a level."""
        change = self._of[key][position].change
        uprating = self._reindexed(key, year, position)
        if change.freeze_until is None or change.start_year is None or change.full_year is None:
            return uprating
        first = change.full_year if change.sets_level else change.start_year - 1
        last = max(min(year, change.freeze_until), first)
        rise = self._reindexed(key, last, position) / self._reindexed(key, first, position)
        return uprating / rise * self._index_level(CASH, last) / self._index_level(CASH, first)

    def _reindexed(self, key: str, year: int, position: int) -> Floats | float:
        """A new index bends the path from the start year, with no jump."""
        change = self._of[key][position].change
        index = self._index_name(change.index)
        # A dated amount may have this index now, and have been frozen in between.
        is_unchanged = self._reviews is None and index == self.level(key, year, position).index
        if index is None or is_unchanged:
            return self._inherited_uprating(key, year, position)
        start = change.start_year or self.base_year
        since = self._index_level(index, year) / self._index_level(index, start)
        return self._inherited_uprating(key, start, position) * since

    def _inherited_uprating(self, key: str, year: int, position: int) -> Floats | float:
        """In a list with a new number of entries, each is uprated as the nearest of the old ones was."""
        measure = self._of[key][position]
        old = self.level(key, year, position)
        new = measure.change.value
        if not np.ndim(old.uprating) or not isinstance(new, list) or len(new) == len(old.stated):
            return old.uprating
        nearest = abs(np.subtract.outer(new, old.stated)).argmin(axis=1)
        return np.asarray(np.take(old.uprating, nearest))

    def _stated_per_typed(self, key: str, position: int) -> Floats | float:
        """What turns an amount in the cash or the prices of a named year into the system's own terms."""
        measure = self._of[key][position]
        change = measure.change
        named = change.cash_year or change.price_year
        if named is None or not self.parameters[key].is_money:
            return 1.0
        if (price_level := self.price_level(named)) is None:
            raise InputError(
                f"{measure.where}: the parameter file has no [inflation], so the money of {named} cannot be "
                f"converted. State the amount in the prices of {self.base_year}."
            )
        level_year = change.cash_year or change.full_year or named
        return 1.0 / (price_level * self._uprating(key, level_year, position))

    def _index_name(self, index: str | None) -> str | None:
        return index if index is None or index in self.paths else SYNONYMS.get(index, index)

    def _index_level(self, index: str, year: int) -> float:
        return float(self.paths[index][position_of(year)])

    def _expected_growth(self, country: Country) -> Growth:
        """The growth in the parameter file's own forecast, whatever the economy that the law is used in."""
        wages = indexation.steady(float(self.level(INDEXATION + WAGES, YEARS[0], 0).real), self.base_year)
        if forecast := indexation.real_earnings(country):
            wages = indexation.following(forecast, wages, self.base_year, WAGES)
        prices = indexation.price_path(country, None)
        assert prices is not None
        return Growth.of(prices, wages)

    def _growth_path(self, name: str, series: Series | None) -> Floats:
        """A change of growth holds from its start year to the next, and moves a series by as much."""
        key = INDEXATION + name
        stated = self.level(key, YEARS[0], 0).real
        growth = self.level(key, YEARS[0]).real
        path = indexation.steady(float(growth), self.base_year)
        if series is not None:
            trend = indexation.steady(float(stated), self.base_year)
            path = indexation.following(series, trend, self.base_year, name) * (path / trend)
        if self._of[key] or self.parameters[key].later_values:
            yearly = np.array([self.level(key, year - 1).real for year in YEARS.tolist()])
            path = path * np.cumprod((1.0 + yearly) / (1.0 + growth))
        return path

    def _check_indices(self, measures: Sequence[Measure]) -> None:
        for measure in measures:
            change = measure.change
            if change.index not in (None, CONSTANT) and not self.parameters[measure.key].is_money:
                raise InputError(f"{measure.where}: only money can be indexed.")
            self._check_index(self._index_name(change.index), measure.where)
            if change.freeze_until and CASH not in self.paths:
                raise InputError(f"{measure.where}: a freeze needs [inflation] in the parameter file.")

    def _check_index(self, index: str | None, where: str) -> None:
        if index is not None and index not in self.paths:
            raise InputError(f"{where} has the index '{index}'. Use: {', '.join(self.paths)}.")

    def _check(self) -> None:
        """Every changed value must be one that the parameter file could hold, in each year that differs."""
        for key, parameter in self.parameters.items():
            self._check_index(parameter.index, f"'{key}'")
            self._check_index(parameter.long_run, f"'{key}'")
        self._check_indices(self.measures)
        years = {self.base_year, *(year for each in self.measures for year in _telling_years(each.change))}
        years |= {year for each in self.measures for year in self.parameters[each.key].later_values}
        for year in sorted(years):
            in_force = {each.key: each for each in self.measures if each.change.holds_in(year)}
            for key, measure in in_force.items():
                fields = {"value": self.value(key, year), "unit": self.parameters[key].unit, "source": ""}
                validated(Parameter, fields, measure.where)
            if in_force:
                sources = ", ".join(dict.fromkeys(each.source for each in in_force.values()))
                check_scales({key: self.value(key, year) for key in self.parameters}, sources)


def _in_order(names: Sequence[str]) -> dict[str, range]:
    return {name: range(position, position + 1) for position, name in enumerate(names)}


def _telling_years(change: Change) -> set[int]:
    """The years in which a change must be checked: those in which it takes a step, and its last."""
    return change.steps() | ({change.end_year} if change.end_year else set())
