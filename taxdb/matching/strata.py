"""Coarsened exact matching: nested levels of strata, each holding its donors in order of income."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taxdb.errors import InputError
from taxdb.matching.spec import EMPLOYED, Level
from taxdb.matching.variables import Categories, stacked, variable
from taxdb.support.arrays import Array, Columns, Floats, Ints
from taxdb.support.compiled import kernel
from taxdb.tables.kinds import COLUMNS

MOST_STRATA = 5_000_000
"""The most combinations of bands in one level. The paper's first level has 3,888."""
RARELY_GIVEN = ("disabled_adults", "carers", "take_up")
"""Left out if all donors are alike in them, so that a unit that differs can still have a close match."""
COUNTED = ("children_under_5", "children_5_plus", "children", "renter", *RARELY_GIVEN)


class Bands(NamedTuple):
    """The levels as arrays. A rule is one column's bands in one level."""

    first_rule: Ints  # by level
    row: Ints  # by rule: which variable it reads
    first_cut: Ints  # by rule
    cuts: Floats
    first_cell: Ints  # by level; a cell is a combination of bands, with or without donors


class TiedDonors(NamedTuple):
    """Donors by stratum and income. Those who tie form one group, so that ties cost a search nothing."""

    first_group: Ints  # by stratum
    income: Floats  # by group
    weight: Floats  # by group
    first_member: Ints  # by group
    donor: Ints  # by member; the heaviest of a group comes first
    member_weight: Floats


class Strata:
    """The strata of some donors. A unit belongs to its finest one that has `least` donors.

    Beyond the declared levels, the last level's columns are given up one by one, last first, until
    one stratum holds everyone. So every unit finds a match.
    """

    def __init__(self, levels: Sequence[Level], donors: Columns, *, least: int = 1) -> None:
        self.declared = len(levels)
        levels = [{k: v for k, v in level.items() if k not in _idle(level, donors)} for level in levels]
        last = list(levels[-1].items())
        self.levels = [*levels, *(dict(last[:kept]) for kept in reversed(range(len(last))))]
        rules = [rule for level in self.levels for rule in level.items()]
        self._categories = {
            name: Categories(variable(donors, name)) for name, cuts in rules if cuts == "exact"
        }
        self._variables = list(dict.fromkeys((name, cuts == "exact") for name, cuts in rules))
        self.variables = list(dict.fromkeys(name for name, _ in rules))
        self._bands = self._as_arrays()

        self.donor_cells = self.cells(donors)
        cells, counts = np.unique(self.donor_cells, return_counts=True)
        used = cells[(counts >= least) | (cells == self._bands.first_cell[-2])]
        self._stratum_of_cell = np.full(self._bands.first_cell[-1], -1, dtype=np.int32)
        self._stratum_of_cell[used] = np.arange(len(used))
        self.level = np.searchsorted(self._bands.first_cell, used, side="right")
        """The level of each stratum, counted from 1."""

    def find(self, units: Columns) -> Ints:
        """Each unit's stratum."""
        return _find(self._values(units), self._bands, self._stratum_of_cell)

    def cells(self, units: Columns) -> Ints:
        """Each unit's cell in each level, as a row for each level."""
        return _cells(self._values(units), self._bands)

    def groups(self, income: Floats, weight: Floats, others: Sequence[Floats] = ()) -> TiedDonors:
        """Sort the donors. They tie if they agree on income and on all `others`."""
        order = np.lexsort([-weight, *others, income])
        strata = self._stratum_of_cell[self.donor_cells[:, order]].ravel()
        members = np.argsort(strata, kind="stable")[np.count_nonzero(strata < 0) :]
        strata = strata[members]
        donor = order[members % len(order)]
        starts = np.diff(strata, prepend=-1) != 0
        for values in (income, *others):
            starts[1:] |= np.diff(values[donor]) != 0
        first = np.flatnonzero(starts)
        return TiedDonors(
            first_group=np.searchsorted(strata[first], np.arange(len(self.level) + 1)),
            income=income[donor[first]],
            weight=np.add.reduceat(weight[donor], first),
            first_member=np.append(first, len(donor)),
            donor=donor,
            member_weight=weight[donor],
        )

    def describe(self, cell: int) -> str:
        """A cell of the first level, in words."""
        words = []
        for name, rule in reversed(self.levels[0].items()):
            cuts = self._cuts(name, rule)
            cell, band = divmod(cell, len(cuts) + 1)
            if rule == "exact":
                words.append(f"{name} {self._categories[name].values[band - 1] if band else 'unknown'}")
            elif name == "adults" and cuts == [2]:
                words.append("couple" if band else "single")
            elif cuts and cuts[0] == -math.inf:
                words.append(f"{name} {_band_in_words(cuts[1:], band - 1) if band else 'blank'}")
            elif cuts:
                words.append(f"{name} {_band_in_words(cuts, band, counted=name in COUNTED)}")
        return ", ".join(reversed(words)) or "everyone"

    def _cuts(self, name: str, rule: Sequence[float] | str) -> list[float]:
        if rule == "exact":
            return list(map(float, range(1, len(self._categories[name]) + 1)))
        # A blank passes no cut at all, so a cut below every number gives it a band of its own.
        may_be_blank = name in COLUMNS and COLUMNS[name].blank != "refused" and len(rule) > 0
        return [-math.inf] * may_be_blank + list(map(float, rule))

    def _as_arrays(self) -> Bands:
        by_level = [[self._cuts(*rule) for rule in level.items()] for level in self.levels]
        sizes = [math.prod(len(cuts) + 1 for cuts in level) for level in by_level]
        if max(sizes) > MOST_STRATA:
            raise InputError(
                f"Level {sizes.index(max(sizes)) + 1} of the spec has {max(sizes):,} strata; the limit is "
                f'{MOST_STRATA:,}. Use fewer columns, or bands in place of "exact".'
            )
        rules = [cuts for level in by_level for cuts in level]
        rows = [self._variables.index((k, v == "exact")) for level in self.levels for k, v in level.items()]
        return Bands(
            first_rule=np.cumsum([0, *map(len, by_level)], dtype=np.int64),
            row=np.array(rows, dtype=np.int64),
            first_cut=np.cumsum([0, *map(len, rules)], dtype=np.int64),
            cuts=np.array([cut for cuts in rules for cut in cuts], dtype=np.float64),
            first_cell=np.cumsum([0, *sizes], dtype=np.int64),
        )

    def _values(self, units: Columns) -> Floats:
        rows = [
            self._categories[name].codes(variable(units, name)) if exact else variable(units, name)
            for name, exact in self._variables
        ]
        return stacked(rows, len(units["private_income"]))


def _idle(level: Level, donors: Columns) -> list[str]:
    """The columns of a level that are `RARELY_GIVEN`, and in which all these donors are alike."""
    return [name for name in RARELY_GIVEN if name in level and np.ptp(variable(donors, name)) == 0]


def group_means(groups: TiedDonors, values: Floats) -> Floats:
    """The weighted mean of each column of donors' `values` in each group."""
    shares = groups.member_weight / np.repeat(groups.weight, np.diff(groups.first_member))
    means: Floats = np.add.reduceat(values[groups.donor] * shares[:, None], groups.first_member[:-1])
    return np.ascontiguousarray(means)


def _band_in_words(cuts: list[float], band: int, *, counted: bool = False) -> str:
    """Such as "25 to under 67". For a count, such as "2" or "3+"."""
    low, high = [-math.inf, *cuts, math.inf][band : band + 2]
    if high == math.inf:
        return "over 0" if low in EMPLOYED else f"{low:g}+"
    if counted and math.ceil(high) - 1 == max(low, 0):
        return f"{max(low, 0):g}"
    if low == -math.inf:
        return "0" if high in EMPLOYED else f"under {high:g}"
    return f"{round(low, 6):g} to under {high:g}"


@kernel
def first_not_below(values: Floats, start: int, stop: int, target: float) -> int:
    """The first place in the sorted `values[start:stop]` that is at least `target`, or else `stop`."""
    while start < stop:
        middle = (start + stop) >> 1
        if values[middle] < target:
            start = middle + 1
        else:
            stop = middle
    return start


@kernel
def _cells(values: Floats, bands: Bands) -> Ints:
    cells = np.empty((len(bands.first_rule) - 1, values.shape[1]), dtype=np.int64)
    for level in range(len(cells)):
        _fill_cells(cells[level], values, 0, bands, level)
    return cells


@kernel
def _fill_cells(cells: Ints, values: Floats, start: int, bands: Bands, level: int) -> None:
    """The cells in one level of the units from `start` on. Units are the inner loop, which vectorises."""
    for unit in range(len(cells)):
        cells[unit] = 0
    for rule in range(bands.first_rule[level], bands.first_rule[level + 1]):
        row = values[bands.row[rule], start : start + len(cells)]
        first = bands.first_cut[rule]
        stop = bands.first_cut[rule + 1]
        for unit in range(len(cells)):
            cells[unit] *= stop - first + 1
        for place in range(first, stop):
            cut = bands.cuts[place]
            for unit in range(len(cells)):
                cells[unit] += row[unit] >= cut
    for unit in range(len(cells)):
        cells[unit] += bands.first_cell[level]


@kernel
def _find(values: Floats, bands: Bands, stratum_of_cell: Array) -> Ints:
    size = values.shape[1]
    strata = np.empty(size, dtype=np.int64)
    for block in range((size + 255) // 256):
        start = block * 256
        _find_block(strata[start : start + 256], values, start, bands, stratum_of_cell)
    return strata


@kernel
def _find_block(strata: Ints, values: Floats, start: int, bands: Bands, stratum_of_cell: Array) -> None:
    cells = np.empty(len(strata), dtype=np.int64)
    for level in range(len(bands.first_rule) - 1):
        _fill_cells(cells, values, start, bands, level)
        unmatched = 0
        for unit in range(len(strata)):
            if level == 0 or strata[unit] < 0:
                strata[unit] = stratum_of_cell[cells[unit]]
                unmatched += strata[unit] < 0
        if unmatched == 0:
            return
