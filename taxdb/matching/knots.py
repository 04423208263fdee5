"""Pools of donors whose weights change continuously with the recipient's income.

Each stratum has a knot at every so many incomes. A knot pools the donors on either side, with weights
that fall to zero at the next knots, and a recipient blends the two knots around its own income.
"""

import numpy as np

from taxdb.matching.strata import TiedDonors, first_not_below
from taxdb.support.arrays import Floats, Ints
from taxdb.support.compiled import kernel


class Knots:
    """The knots of every stratum, about `size` distinct incomes apart."""

    def __init__(self, groups: TiedDonors, size: int) -> None:
        self.groups = groups
        self.size = size
        counts = np.diff(groups.first_group)
        spans = np.round((counts - 1) / size).astype(np.int64)
        self._first_knot = np.append(0, np.cumsum(spans + 1))
        stratum = np.repeat(np.arange(len(counts)), spans + 1)
        place = np.arange(len(stratum)) - self._first_knot[stratum]
        group = groups.first_group[stratum] + place * (counts - 1)[stratum] // np.maximum(spans, 1)[stratum]
        self._income = groups.income[group]
        # The members from each knot to the next, inclusive. A lone knot has its whole stratum.
        last = np.where(place < spans[stratum], np.roll(group, -1), groups.first_group[stratum + 1] - 1)
        self._start = groups.first_member[group]
        self._stop = groups.first_member[last + 1]

        members = np.diff(groups.first_member)
        self.member_income = np.repeat(groups.income, members)
        self.member_stratum = np.repeat(np.repeat(np.arange(len(counts)), counts), members)
        self._left, self._share = self.locate(self.member_income, self.member_stratum)

    def locate(self, income: Floats, strata: Ints) -> tuple[Ints, Floats]:
        """The knot to the left of each unit, and how far the unit is towards the next."""
        return locate(income, strata, self._first_knot, self._income)

    def means(self, values: Floats) -> Floats:
        """Each knot's weighted mean of each row of the donors' `values`."""
        weights = self._sums(np.ones(len(self._left)))
        sums = np.array([self._sums(row[self.groups.donor]) for row in values])
        return np.asarray(np.divide(sums, weights, out=np.zeros_like(sums), where=weights > 0))

    def left_out(self, values: Floats) -> Floats:
        """For each member, its pool's mean of `values` when the member itself is left out."""
        own = values[self.groups.donor]
        sums = self._sums(own)
        weights = self._sums(np.ones(len(own)))
        result = np.zeros(len(own))
        for knot, share in ((self._left, 1 - self._share), (self._left + 1, self._share)):
            mine = share * self.groups.member_weight
            others = weights[knot] - mine
            result += share * (sums[knot] - mine * own) / np.where(others > 1e-9 * mine, others, np.inf)
        return result

    def choose(
        self,
        left: Ints,
        income: Floats,
        fitted: Floats,
        donors_fitted: Floats,
        near: float,
        draws: Floats | None,
    ) -> Ints:
        """For each unit, the donor in its pool that needs least adjusting, or a draw that favours such."""
        chosen = _choose(
            self._start[left], self._stop[left], np.array([income, fitted]),
            np.array([self.member_income, donors_fitted[self.groups.donor], self.groups.member_weight]),
            near, np.zeros(0) if draws is None else np.array(draws),
        )  # fmt: skip
        return self.groups.donor[chosen]

    def _sums(self, values: Floats) -> Floats:
        """A spare last knot takes the zero share of members at the very end."""
        weighted = values * self.groups.member_weight
        size = len(self._income) + 1
        left = np.bincount(self._left, weighted * (1 - self._share), size)
        return np.asarray(left + np.bincount(self._left + 1, weighted * self._share, size))


@kernel
def locate(income: Floats, strata: Ints, first_knot: Ints, knots: Floats) -> tuple[Ints, Floats]:
    """The knot of its stratum to the left of each unit, and how far the unit is towards the next."""
    left = np.empty(len(income), dtype=np.int64)
    share = np.empty(len(income))
    for unit in range(len(income)):
        start = first_knot[strata[unit]]
        last = first_knot[strata[unit] + 1] - 1
        knot = first_not_below(knots, start + 1, last, income[unit]) - 1
        left[unit] = knot
        share[unit] = 0.0
        if last > start:
            share[unit] = min(max((income[unit] - knots[knot]) / (knots[knot + 1] - knots[knot]), 0.0), 1.0)
    return left, share


@kernel
def blend(means: Floats, left: Ints, share: Floats) -> Floats:
    """Each row of the knots' means, at the places that `Knots.locate` gave."""
    result = np.empty((len(means), len(left)))
    for row in range(len(means)):
        for unit in range(len(left)):
            knot = np.uint64(left[unit])
            low = means[row, knot]
            high = means[row, knot + np.uint64(1)]
            result[row, unit] = low + share[unit] * (high - low)
    return result


@kernel
def _choose(start: Ints, stop: Ints, units: Floats, members: Floats, near: float, draws: Floats) -> Ints:
    """`units` has rows of income and fitted transfer. `members` has those, and weight."""
    chosen = np.empty(len(start), dtype=np.int64)
    odds = np.empty(members.shape[1])
    for unit in range(len(start)):
        size = stop[unit] - start[unit]
        income = members[0, start[unit] : stop[unit]]
        fitted = members[1, start[unit] : stop[unit]]
        for place in range(size):
            odds[place] = abs(income[place] - units[0, unit]) + abs(fitted[place] - units[1, unit])
        pick = 0
        if len(draws) == 0:
            least = np.inf
            for place in range(size):
                if odds[place] < least:
                    pick = place
                    least = odds[place]
        else:
            total = 0.0
            for place in range(size):
                total += members[2, start[unit] + place] / max(odds[place], near) ** 2
                odds[place] = total
            pick = first_not_below(odds, 0, size - 1, draws[unit] * total)
        chosen[unit] = start[unit] + pick
    return chosen
