"""The state of a projection: one row for each person, always in order of id."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from dynsim.population.attributes import Attribute
from taxdb.support.arrays import Array, Flags, Floats, Ints
from taxdb.support.compiled import kernel
from taxdb.support.draws import hashed

MOST_CHILDREN = 10
NOBODY = -1
FIRST_MADE_ID = 2**48
"""Ids that the model makes lie between this and twice this, so a spreadsheet keeps all their digits."""

IDENTITY = (
    Attribute("person_id", NOBODY, is_link=True),
    Attribute("unit_id", NOBODY, is_link=True),
    # Members of a unit have the same weight, so that they can pool their money.
    Attribute("weight", 1.0, from_mother=True),
    Attribute("mother_id", NOBODY, is_link=True),
    Attribute("father_id", NOBODY, is_link=True),
    Attribute("age", 0),
    Attribute("female", False),
    Attribute("adult", False),
    Attribute("married", False),
)
"""What everyone has before any process starts. A unit's id is the id of its first adult."""
LINKS = ("unit_id", "mother_id", "father_id")


class People:
    """Columns of people, read and written as `people.age`. The processes declare which there are.

    Units change only by assigning a whole `unit_id`, so that `families` can be kept until then.
    """

    columns: dict[str, Array]

    def __init__(self, columns: Mapping[str, Array]) -> None:
        self._hold(dict(columns))

    @classmethod
    def of(cls, attributes: Iterable[Attribute], person_id: Ints, **given: Any) -> Self:
        """People with these columns, and defaults for the other attributes."""
        given["person_id"] = person_id
        columns = {}
        for attribute in attributes:
            kind = object if isinstance(attribute.default, str) else np.asarray(attribute.default).dtype
            column = np.full(len(person_id), given.pop(attribute.name, attribute.default), kind)
            columns[attribute.name] = column.astype(str) if kind is object else column
        if given:
            raise KeyError(f"No process declares {', '.join(given)}.")
        return cls(columns)

    @classmethod
    def joined(cls, *groups: "People") -> Self:
        """Everyone in these groups, in order of id."""
        everyone = cls(groups[0].columns)
        everyone.add(*groups[1:])
        return everyone

    def __getattr__(self, name: str) -> Array:
        try:
            return np.asarray(vars(self)["columns"][name])
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, values: Any) -> None:
        before = self.columns[name]
        kind = str if before.dtype.kind == "U" else before.dtype
        self.columns[name] = np.broadcast_to(values, before.shape).astype(kind)
        if name == "person_id":
            self._hold(self.columns)
        elif name in ("unit_id", "adult"):
            self._regroup()

    def __len__(self) -> int:
        return len(self.person_id)

    def _hold(self, columns: dict[str, Array]) -> None:
        """Take these columns, and forget all that was worked out from the earlier ones."""
        columns["unit_id"].flags.writeable = False
        vars(self).clear()
        vars(self)["columns"] = columns

    def _regroup(self) -> None:
        """Forget the families, since the same people are now in other units."""
        self.columns["unit_id"].flags.writeable = False
        vars(self).pop("families", None)

    @cached_property
    def families(self) -> "Families":
        """Who is in which unit. It is kept until someone moves."""
        return Families.of(self)

    @cached_property
    def _rows_by_id(self) -> Ints:
        return _hash_table(self.person_id)

    def rows_of(self, ids: Ints) -> Ints:
        """The row of each id, or NOBODY."""
        return _look_up(self._rows_by_id, self.person_id, np.array(ids, dtype=np.int64))

    def take(self, rows: Array) -> Self:
        """A copy of the people in these rows."""
        return type(self)({name: values[rows] for name, values in self.columns.items()})

    def copy(self) -> Self:
        """A copy that shares no column with these."""
        return type(self)({name: values.copy() for name, values in self.columns.items()})

    def add(self, *groups: "People") -> None:
        """Add these people. Columns are replaced one by one, so that everyone is never held twice."""
        order = np.argsort(np.concatenate([each.person_id for each in (self, *groups)]), kind="stable")
        for name in self.columns:
            self.columns[name] = np.concatenate([each.columns[name] for each in (self, *groups)]).take(order)
        self._hold(self.columns)

    def remove(self, leaving: Flags) -> None:
        """Remove the people who are `leaving`."""
        if leaving.any():
            staying = np.flatnonzero(~leaving)
            for name, values in self.columns.items():
                self.columns[name] = values.take(staying)
            self._hold(self.columns)

    def move(self, rows: Array, unit_id: Ints) -> None:
        """Put these people in other units."""
        moved = self.unit_id.copy()
        moved[rows] = unit_id
        self.columns["unit_id"] = moved
        self._regroup()


@dataclass(frozen=True)
class Families:
    """Who is in which unit, as rows of `People`. Units are in order of id."""

    first: Ints
    second: Ints
    """The second adult's row, which is NOBODY in a single adult's unit."""
    couple: Flags
    unit: Ints
    """Each person's unit."""
    children: Ints
    """The number of children in each unit."""

    @classmethod
    def of(cls, people: People) -> Self:
        """Group people by their `unit_id`."""
        is_first = people.person_id == people.unit_id
        first = np.flatnonzero(is_first)
        unit = (np.cumsum(is_first) - 1)[people.rows_of(people.unit_id)]
        partners = np.flatnonzero(people.adult & ~is_first)
        second = np.full(len(first), NOBODY)
        second[unit[partners]] = partners
        return cls(
            first, second, second != NOBODY, unit, np.bincount(unit[~people.adult], minlength=len(first))
        )

    @property
    def adults(self) -> Ints:
        """The number of adults in each unit: 1 or 2."""
        return np.asarray(1 + self.couple)

    def total(self, values: Array) -> Floats:
        """Sum a column of people over each unit."""
        return np.bincount(self.unit, values, minlength=len(self.first)).astype(np.float64, copy=False)

    def both(self, values: Array) -> Array:
        """A column of people as a row for each adult. A single adult's second is zero."""
        both = values.take(self._adults_rows)
        both[1, self._singles] = values.dtype.type()
        return both

    def adults_mean(self, values: Array) -> Floats:
        """The mean of a column of people over each unit's adults."""
        return np.asarray(self.both(values).sum(axis=0) / self.adults)

    def set_adults(self, column: Array, values: Array) -> None:
        """Write a row for each adult, or one value for each unit, into a column of people."""
        first, second = np.broadcast_to(values, (2, len(self.first)))
        column[self.first] = first
        column[self.second.take(self._couples)] = second[self._couples]

    # Rows by number are several times as quick as a mask, and these are used dozens of times a year.
    @cached_property
    def _adults_rows(self) -> Ints:
        return np.stack([self.first, self.second])

    @cached_property
    def _singles(self) -> Ints:
        return np.flatnonzero(~self.couple)

    @cached_property
    def _couples(self) -> Ints:
        return np.flatnonzero(self.couple)


@kernel
def _slot(person_id: int, size: int) -> int:
    """Fibonacci hashing, since a survey's ids are often multiples of 100."""
    return int((np.uint64(person_id) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)) & (size - 1)


@kernel
def _hash_table(person_ids: Ints) -> Ints:
    """An open-addressed table from which `_look_up` finds the row of an id."""
    size = 4
    while size < 3 * len(person_ids):
        size *= 2
    table = np.full(size, NOBODY)
    for row in range(len(person_ids)):
        slot = _slot(person_ids[row], size)
        while table[slot] != NOBODY:
            slot = (slot + 1) & (size - 1)
        table[slot] = row
    return table


@kernel
def _look_up(table: Ints, person_ids: Ints, wanted: Ints) -> Ints:
    rows = np.empty(len(wanted), np.int64)
    for i in range(len(wanted)):
        slot = _slot(wanted[i], len(table))
        while table[slot] != NOBODY and person_ids[table[slot]] != wanted[i]:
            slot = (slot + 1) & (len(table) - 1)
        rows[i] = table[slot]
    return rows


def new_ids(sources: Array, taken: Ints, *context: int | str) -> Ints:
    """An id for each source (a mother, a row), which is the same in every scenario and not yet taken."""
    ids = (hashed(sources, *context) % np.uint64(FIRST_MADE_ID)).astype(np.int64) + FIRST_MADE_ID
    taken = np.sort(np.append(taken, np.iinfo(np.int64).max), kind="stable")
    while True:
        repeated = np.ones(len(ids), dtype=bool)
        repeated[np.unique(ids, return_index=True)[1]] = False
        clashes = repeated | (taken[np.searchsorted(taken, ids)] == ids)
        if not clashes.any():
            return ids
        ids[clashes] += 1


def copies_of(people: People, taken: Ints, *context: int | str) -> People:
    """Whole units again under new ids, related only to each other."""
    ids = new_ids(people.person_id, taken, *context)
    links = {}
    for link in LINKS:
        rows = people.rows_of(people.columns[link])
        links[link] = np.where(rows == NOBODY, NOBODY, ids[rows])
    return People(people.copy().columns | links | {"person_id": ids})


def place_in_queue(queues: Ints) -> Ints:
    """For each row, how many earlier rows are in the same queue."""
    order = np.argsort(queues, kind="stable")
    places = np.empty(len(queues), dtype=np.int64)
    places[order] = np.arange(len(queues)) - np.searchsorted(queues[order], queues[order])
    return places


def draw_alike(people: People, candidates: Ints, seekers: Ints, age: Ints | int, chance: Floats) -> Ints:
    """For each seeker, draw a candidate within five years of `age`, or the nearest if there is none.

    They have the same weight if any candidate has.
    """
    ages = np.broadcast_to(age, len(seekers))
    found = np.empty(len(seekers), dtype=np.int64)
    for weight in np.unique(people.weight[seekers]):
        own = people.weight[seekers] == weight
        pool = candidates[people.weight[candidates] == weight]
        pool = pool if len(pool) else candidates
        by_age = pool[np.argsort(people.age[pool].astype(np.uint8), kind="stable")]
        low = np.searchsorted(people.age[by_age], ages[own] - 5)
        high = np.searchsorted(people.age[by_age], ages[own] + 5, side="right")
        found[own] = by_age[np.minimum(low + (chance[own] * (high - low)).astype(np.int64), len(by_age) - 1)]
    return found
