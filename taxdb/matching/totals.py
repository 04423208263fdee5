"""Keeping the donors' weighted totals, within broad groups and along income in each.

The groups are single people and couples, with and without children, under and over pension age. Each has
a few knots in income. A unit's shares in the two knots around it sum to one, so a correction that is right
in total at every knot is right in total for the group, and it is continuous in income.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from taxdb.matching.awards import ReceiptRule
from taxdb.matching.base import DonorSample
from taxdb.matching.knots import blend, locate
from taxdb.matching.spec import Spec
from taxdb.matching.variables import variable
from taxdb.support.arrays import Columns, Floats, Ints

LEAST_GROUP = 50
"""A split that would leave fewer donors than this on one side is not made."""
QUANTILES = {1500: (0, 0.25, 0.5, 0.75, 0.95, 1), 400: (0, 0.5, 0.9, 1), 0: (0.5,)}
"""Where a group's knots lie, if it has at least so many donors."""
RIDGE = 0.25
"""This many average awards are added to each knot's imputed total, so a small one gets no wild ratio."""
MOST_RAISED = 2.0
"""A knot's ratio raises an amount by at most this multiple of itself."""
MOST_MISSED = 0.2
"""If ratios leave more than this share of a total missing, the rest is spread over all units."""

HALF_TRUSTED = 2.0
"""If the weighted donors get only this many average awards in all, half the gap to their total is closed.

This applies where other donors were added for coverage. So few recipients are a weak guide to a total.
"""
FULLY_TRUSTED = 50.0
"""If the weighted donors get more than this many average awards in all, the whole gap is closed."""

PASSES = 3
"""The rounds of raking, by knot and then in total."""

Places = tuple[Ints, Floats]
"""Each unit's knot to the left, and its share in the next."""


class BroadGroups:
    """The groups and knots of some donors."""

    def __init__(self, sample: DonorSample, spec: Spec, pension_age: float) -> None:
        donors = sample.units
        counted = sample.counted
        cuts = {"adults": 2.0, "older_age": pension_age, "children": 1.0}
        self._cuts = {used: cut for name, cut in cuts.items() for used in spec.standing_for(name)}
        self.variables = ["private_income", *self._cuts]
        cells = self._cells(donors)
        self._group = _merged_cells(cells[counted], len(self._cuts))
        group = self._group[cells]
        income = donors["private_income"]
        knots = [_knots(income[counted & (group == number)]) for number in range(self._group.max() + 1)]
        self._first_knot = np.cumsum([0, *map(len, knots)])
        self._income = np.concatenate(knots)
        self.size = len(self._income) + 1
        """The number of knots. A spare last one takes the zero share of units at the very end."""
        self.places = self.locate(donors)
        self.weight = donors["weight"] * counted
        self.evidence = np.where(counted, donors["weight"], donors["weight"][counted].mean())
        """Weights under which the donors added for coverage count as average ones."""

    def locate(self, units: Columns) -> Places:
        """The knots between which each unit's income lies, within its own group."""
        income = np.array(units["private_income"])
        return locate(income, self._group[self._cells(units)], self._first_knot, self._income)

    def sums(self, values: Floats, places: Places | None = None) -> Floats:
        """The sum of each row of `values` at each knot: for the donors, or for other units at `places`."""
        left, share = places or self.places
        at_left = [np.bincount(left, row * (1 - share), self.size) for row in values]
        at_right = [np.bincount(left + 1, row * share, self.size) for row in values]
        return np.add(at_left, at_right).reshape(len(values), self.size)

    def means(self, values: Floats, sizes: Floats) -> Floats:
        """By knot, the amount for each unit of `sizes` that gives the donors' weighted total of each row."""
        sums = self.sums(values * self.weight)
        weights = self.sums((sizes * self.weight)[None])
        return np.divide(sums, weights, out=np.zeros_like(sums), where=weights > 0)

    def _cells(self, units: Columns) -> Ints:
        cells = np.zeros(len(units["private_income"]), dtype=np.uint8)
        for name, cut in self._cuts.items():
            cells += cells
            cells += variable(units, name) >= cut
        return cells.astype(np.int64)


class Correction(NamedTuple):
    """By output and knot: the share of its size by which an amount is raised, and a sum added to all."""

    ratios: Floats
    shifts: Floats

    def __call__(self, values: Floats, places: Places) -> Floats:
        corrected = values + abs(values) * blend(self.ratios, *places)
        return np.asarray(corrected + blend(self.shifts, *places) if self.shifts.any() else corrected)

    def only(self, outputs: list[int]) -> "Correction":
        return Correction(self.ratios[outputs], self.shifts[outputs])


def raked(
    groups: BroadGroups,
    fitted: Floats,
    wanted: Floats,
    finish: Callable[[Floats], Floats],
    awards: ReceiptRule | None = None,
) -> Correction:
    """The correction that gives each row of `fitted` the donors' totals of `wanted`, after `finish`.

    It works by ratios, which keep a zero at zero, so those who get nothing are given no pennies. Donors added
    for coverage may have been picked for what they get, so they have no say in a programme where no column
    explains who gets it.
    """
    ratios, shifts = np.zeros((2, len(fitted), groups.size))
    weight = groups.weight
    is_unexplained = awards.is_unexplained if awards else np.zeros(len(fitted), dtype=bool)
    evidence = np.where(is_unexplained[:, None], weight, groups.evidence)

    def gaps() -> Floats:
        return wanted - finish(Correction(ratios, shifts)(fitted, groups.places))

    award = abs(wanted) @ groups.evidence / np.maximum(np.count_nonzero(wanted, axis=1), 1)
    masses = groups.sums(abs(fitted) * evidence) + RIDGE * award[:, None] + 1e-300
    for _ in range(PASSES):
        ratios[:] = np.clip(ratios + groups.sums(gaps() * evidence) / masses, -1, MOST_RAISED)

    left = gaps()
    missed = abs((left * evidence).sum(axis=1)) > MOST_MISSED * (abs(wanted) * evidence).sum(axis=1)
    if awards:
        missed &= (awards.cutoff == 0) & ~is_unexplained
    shifts[missed] = groups.means(left[missed], np.ones(len(weight)))

    # Where the weighted donors show little of what the added ones do, their total is too weak a guide.
    mass = abs(fitted) @ weight
    shown = abs(wanted) @ weight
    is_sure = weight.all() | is_unexplained | (shown > FULLY_TRUSTED * award)
    trust = np.where(is_sure, 1.0, shown / (shown + HALF_TRUSTED * award + 1e-300))
    most = np.where(is_sure, np.inf, MOST_MISSED / PASSES)
    for _ in range(PASSES):
        step = trust * np.divide(gaps() @ weight, mass, out=np.zeros_like(mass), where=mass > 0)
        ratios[:] = np.where(ratios > -1, np.maximum(ratios + np.clip(step, -most, most)[:, None], -1), -1)
    return Correction(ratios, shifts)


def _merged_cells(cells: Ints, splits: int) -> Ints:
    """Each cell's group. A cell is a number with a bit for each split, the first split highest."""
    counts = np.bincount(cells, minlength=2**splits)
    group = np.zeros(len(counts), dtype=np.int64)
    for bit in reversed(range(splits)):
        above = (np.arange(len(counts)) >> bit) % 2 == 1
        sides = [np.bincount(group, counts * side)[group] for side in (above, ~above)]
        group = np.unique(2 * group + (above & (np.minimum(*sides) >= LEAST_GROUP)), return_inverse=True)[1]
    return group


def _knots(incomes: Floats) -> Floats:
    quantiles = next(each for least, each in QUANTILES.items() if len(incomes) >= least)
    return np.unique(np.quantile(incomes, quantiles, method="lower"))
