"""A process that is a table of yearly chances of moving from one value to another."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from dynsim.population.attributes import Foresight
from dynsim.population.formula import FaultError, Formula
from dynsim.processes.facts import Facts
from dynsim.processes.own.base import OwnDraws, Rule
from dynsim.processes.own.settings import AttributeSettings, ProcessSettings
from dynsim.profiles.ages import ADULT_AGE, AGES
from dynsim.profiles.demography import SEXES
from dynsim.profiles.groups import NO_GROUP, Groups
from dynsim.profiles.rate_tables import read_years
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array, Floats, Ints
from taxdb.tables import named, numbers, read_table, refuse_rows

_COLUMNS = ("from", "to", "rate")
_ROUNDING = 0.005
"""Published rates are rounded, so theirs may add up to a little more or less than 1."""


class Transitions(Rule):
    """Anyone for whom the table has no row stays as they are. Years between its own are interpolated."""

    def __init__(self, settings: ProcessSettings, attribute: AttributeSettings) -> None:
        self._path = Path(str(settings.transitions))
        self._name = str(settings.attribute)
        self._attribute = attribute
        self._among = Formula(settings.among or "1")
        label = str(self._path)
        table = named(read_table(self._path), need=_COLUMNS, optional=("year",), label=label)
        self._rates = numbers(table, "rate", least=0, most=1, label=label)
        origin, self._destination = (self._codes(table[name].tolist(), name) for name in _COLUMNS[:2])
        self._years = read_years(table, label) if "year" in table else np.zeros(len(table), dtype=np.int64)
        self._groups = Groups.of(table, [name for name in table if name not in (*_COLUMNS, "year")], label)
        self._rows = replace(
            self._groups,
            cells=self._groups.cells | {"from": origin.astype(str)},
            ranges=self._groups.ranges | {"from": np.stack([origin, origin]).astype(np.float64)},
        )
        self.count = attribute.count or int(max(origin.max(), self._destination.max())) + 1
        self._moves = np.unique(self._destination[self._destination != origin]).tolist()

        repeated = np.zeros(len(table), dtype=bool)
        for year, value in set(zip(self._years, self._destination, strict=True)):
            rows = np.flatnonzero((self._years == year) & (self._destination == value))
            repeated[rows] = self._rows.take(rows).overlapping()
        refuse_rows(table, repeated, "to", "repeats an earlier row for some people. Keep one.", label=label)
        keys = np.column_stack([self._years.astype(str), *self._rows.cells.values()])
        same = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        total, stays = (np.bincount(same, each)[same] for each in (self._rates, origin == self._destination))
        wrong = (total > 1 + _ROUNDING) | ((stays > 0) & (total < 1 - _ROUNDING))
        problem = "the rates from this value must add up to 1 with a row for staying, or to less without."
        refuse_rows(table, wrong, "rate", problem, label=label)

    @property
    def events(self) -> dict[int, str]:
        """For each value that people move to, the name of that move in a table of totals."""
        labels = self._attribute.labels
        return {value: f"to_{labels[value] if labels else value}" for value in self._moves}

    def changes(self, people: Facts, year: int, draws: OwnDraws) -> dict[str, Array]:
        people.check(self._groups, self._path)
        values = 1 * people[self._name] if not self._attribute.labels else self._labels_as_codes(people)
        chances = self._chances(people, values, year, people.labels)
        # Each move is drawn among those who have made none yet, so that each can meet a total of its own.
        left = np.ones(len(values))
        moved = values.copy()
        for (value, event), chance in zip(self.events.items(), chances, strict=True):
            given_none = np.minimum(chance / np.maximum(left, 1e-12), 1.0) * (moved == values)
            moved[draws.happens(event, given_none)] = value
            left -= chance
        return {self._name: moved}

    def foresight(self, year: int) -> Foresight:
        """What people expect: this year's rates by age, as a mean of men's and women's."""
        for name in set(self._groups.cells) - {"age", "sex", "female", "adult"}:
            raise FaultError(f"has rates by {name}, and people can plan only on rates by age and sex.")
        age, female, values = np.indices((len(AGES), 2, self.count)).reshape(3, -1)
        people = {"age": age, "female": female, "sex": np.array(SEXES)[female], "adult": age >= ADULT_AGE}

        def matrices(year: int) -> Floats:
            moves = np.zeros((len(age), self.count))
            chances = self._chances(people, values, year, lambda name: SEXES if name == "sex" else ())
            moves[:, self._moves] = (chances / np.maximum(chances.sum(axis=0), 1.0)).T
            moves[np.arange(len(age)), values] = 1 - moves.sum(axis=1)
            return moves.reshape(len(AGES), 2, self.count, self.count)

        expected = matrices(year).mean(axis=1)
        if not all(np.allclose(matrices(each), expected[:, None]) for each in {year, *self._years}):
            warnings.warn(
                f"{self._path}: the rates differ by sex or year. People plan on the mean of men's and "
                f"women's in {year}, though they meet their own.",
                DataWarning,
                stacklevel=2,
            )
        ones = (1.0,) * self.count
        return Foresight(expected.__getitem__, self._attribute.wage_ratios or ones, ones)

    def _chances(
        self, people: Mapping[str, Array], values: Array, year: int, labels: Callable[[str], tuple[str, ...]]
    ) -> Floats:
        """By move and person."""
        columns = {name: people[name] for name in self._groups.cells} | {"from": values}
        chances = np.zeros((len(self._moves), len(values)))
        years = np.unique(self._years)
        for given in years:
            share = float(np.interp(year, years, years == given))
            for place, value in enumerate(self._moves if share else ()):
                rows = np.flatnonzero((self._years == given) & (self._destination == value))
                if len(rows):
                    row = self._rows.take(rows).rows_of(columns, len(values))
                    chances[place] += share * self._rates[rows][row] * (row != NO_GROUP) * (values != value)
        if (total := chances.sum(axis=0).max()) > 1 + _ROUNDING:
            raise FaultError(f"has rates that add up to {total:g} for some people in {year}. Lower them.")
        return np.asarray(chances * (self._among.values(people, year, labels) > 0))

    def _labels_as_codes(self, people: Facts) -> Ints:
        return np.asarray((people[self._name][:, None] == np.array(self._attribute.labels)).argmax(axis=1))

    def _codes(self, cells: list[object], column: str) -> Ints:
        try:
            return np.array([self._attribute.code(cell) for cell in cells], dtype=np.int64)
        except ValueError as error:
            raise InputError(f"{self._path}: in the column '{column}' of {self._name}, {error}.") from None
