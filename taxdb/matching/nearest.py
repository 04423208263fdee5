"""The published methods: a pool of the nearest donors, adjusted by level or by ratio.

`paper` measures nearness by private income alone (van de Ven et al. 2025, section 3.2.2), and
`mahalanobis` by several continuous variables (section 2.3).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taxdb.matching.base import DonorSample, Match
from taxdb.matching.spec import Spec
from taxdb.matching.strata import Strata, TiedDonors, first_not_below, group_means
from taxdb.matching.variables import stacked, variable
from taxdb.support.arrays import Columns, Flags, Floats, Ints
from taxdb.support.compiled import kernel


class Pools(NamedTuple):
    """For each recipient, the groups of tied donors in its pool, and weights that sum to one."""

    group: Ints
    weight: Floats


class NearestDonors:
    """Pools of the nearest income values, with every donor at those values."""

    _others: tuple[str, ...] = ()
    """Variables besides income that measure nearness."""

    def __init__(self, sample: DonorSample, spec: Spec) -> None:
        self._spec = spec
        self._sample = sample
        self.set_aside = np.zeros(0, dtype=np.int64)
        self.strata = self._stratify(sample)
        self.variables = list(dict.fromkeys(["private_income", *self.strata.variables, *self._others]))
        others = list(self._coordinates(sample.units)[1:])
        self.groups = self.strata.groups(sample.units["private_income"], sample.units["weight"], others)
        self._values = np.concatenate([sample.transfers[:, None], sample.details], axis=1).transpose(2, 0, 1)
        self._means = group_means(self.groups, self._values.reshape(len(sample), -1))
        self._means = self._means.reshape(-1, *self._values.shape[1:])
        self._mean_transfers = np.ascontiguousarray(self._means[:, :, 0])

    def transfers(self, units: Columns, databases: Sequence[int], *, rough: bool = False) -> Floats:
        income = np.array(units["private_income"])
        pools = self.pools(units, self.strata.find(units))
        columns = np.array(databases)
        is_money = np.ones(len(databases), dtype=bool)
        return _adjust(
            income, *pools, self.groups.income, self._mean_transfers, columns, is_money, self._spec.low_income
        )

    def match(self, units: Columns, databases: Sequence[int], draws: Floats | None) -> Match:
        income = np.array(units["private_income"])
        strata = self.strata.find(units)
        pools = self.pools(units, strata)
        incomes = self.groups.income
        values = self._means
        if draws is None:
            heaviest = pools.group[np.arange(len(income)), pools.weight.argmax(axis=1)]
            donor = self.groups.donor[self.groups.first_member[heaviest]]
        else:
            group, donor = _draw(pools, self.groups, draws)
            pools = Pools(np.arange(len(income))[:, None], np.ones((len(income), 1)))
            incomes = incomes[group]
            values = np.ascontiguousarray(self._values[donor])
        _, count, width = values.shape
        columns = (width * np.array(databases)[:, None] + np.arange(width)).ravel()
        is_money = np.tile(np.append(True, ~self._sample.is_flag), len(databases))
        table = values.reshape(len(values), count * width)
        results = _adjust(income, *pools, incomes, table, columns, is_money, self._spec.low_income)
        results = results.reshape(len(databases), width, len(income))
        return Match(results[:, 0], results[:, 1:], donor, strata)

    def donors(self, units: Columns, draws: Floats | None) -> Ints:
        return self.match(units, [0], draws).donor

    def unexplained(self, database: int) -> list[int]:
        return []

    def prepare_details(self) -> None:
        """There is nothing to fit."""

    def pools(self, units: Columns, strata: Ints) -> Pools:
        income = np.array(units["private_income"])
        return Pools(*_by_income(income, strata, self.groups, self._spec.pool, self._spec.disregard))

    def _stratify(self, sample: DonorSample) -> Strata:
        return Strata(self._spec.matching_levels(), sample.units)

    def _coordinates(self, units: Columns) -> Floats:
        return np.asarray(units["private_income"])[None]


class MahalanobisDonors(NearestDonors):
    """Pools of the nearest donors by Mahalanobis distance, from strata with enough donors."""

    VARIABLES = (
        "lower_earnings",
        "self_employment_income",
        "pension_income",
        "investment_income",
        "other_income",
        "childcare",
        "rent",
        "savings",
    )

    def __init__(self, sample: DonorSample, spec: Spec) -> None:
        wanted = self.VARIABLES if spec.continuous is None else spec.continuous
        self._others = tuple(name for name in wanted if spec.uses(name) and name != "private_income")
        values = [variable(sample.units, name) for name in self._others]
        self._blanks = [name for name, each in zip(self._others, values, strict=True) if np.isnan(each).any()]
        self._usual = np.array([0.0, *(0.0 if np.isnan(each).all() else np.nanmean(each) for each in values)])
        super().__init__(sample, spec)
        points = self._coordinates(sample.units)
        self._whitening = whitening(np.atleast_2d(np.cov(points, aweights=sample.units["weight"], ddof=0)))
        self._whitening[0] *= spec.income_weight
        leaders = self.groups.donor[self.groups.first_member[:-1]]
        self._positions = _whiten(np.ascontiguousarray(points[:, leaders]), self._whitening)

    def pools(self, units: Columns, strata: Ints) -> Pools:
        income = np.array(units["private_income"])
        positions = _whiten(self._coordinates(units), self._whitening)
        size = max(self._spec.pool, self._spec.minimum_pool)
        disregard = self._spec.disregard * self._whitening[0, 0]
        return Pools(*_by_distance(income, positions, strata, self.groups, self._positions, size, disregard))

    def _stratify(self, sample: DonorSample) -> Strata:
        return Strata(self._spec.matching_levels(), sample.units, least=self._spec.minimum_pool)

    def _coordinates(self, units: Columns) -> Floats:
        """A blank lies at the donors' mean, and is near other blanks on an axis of its own."""
        rows = [variable(units, name) for name in ("private_income", *self._others)]
        points = stacked([*rows, *(np.isnan(variable(units, name)) for name in self._blanks)], len(rows[0]))
        np.copyto(points[: len(rows)], self._usual[:, None], where=np.isnan(points[: len(rows)]))
        return points


def whitening(covariance: Floats) -> Floats:
    """A matrix that turns Mahalanobis distance into Euclidean distance.

    Gram-Schmidt keeps income as the first coordinate, so that a search along sorted incomes knows
    when to stop. It leaves out a variable that the earlier ones determine, which is what a
    pseudo-inverse does with a singular covariance.
    """
    rows: list[Floats] = []
    for number, direction in enumerate(np.eye(len(covariance))):
        for row in rows:
            direction = direction - (direction @ covariance @ row) * row
        variance = direction @ covariance @ direction
        if variance > 1e-9 * max(covariance[number, number], 1e-6):
            rows.append(direction / np.sqrt(variance))
        elif number == 0:
            rows.append(direction)
    return np.array(rows)


@kernel
def _whiten(points: Floats, matrix: Floats) -> Floats:
    """A product whose rounding, unlike that of BLAS, cannot depend on the size of the batch."""
    positions = np.zeros((points.shape[1], len(matrix)))
    for unit in range(len(positions)):
        for row in range(len(matrix)):
            for column in range(len(points)):
                positions[unit, row] += matrix[row, column] * points[column, unit]
    return positions


@kernel
def _by_income(
    income: Floats, strata: Ints, groups: TiedDonors, size: int, disregard: float
) -> tuple[Ints, Floats]:
    pool = np.empty((len(income), size), dtype=np.int64)
    weights = np.empty((len(income), size))
    first_group = groups.first_group
    incomes = groups.income
    sample_weights = groups.weight
    for unit in range(len(income)):
        start = first_group[strata[unit]]
        stop = first_group[strata[unit] + 1]
        own = income[unit]
        above = first_not_below(incomes, start, stop, own)
        below = above - 1
        total = 0.0
        for place in range(size):
            down = own - incomes[below] if below >= start else np.inf
            up = incomes[above] - own if above < stop else np.inf
            if below < start and above >= stop:
                group = start
            elif down <= up:
                group = below
                below = below - 1
            else:
                group = above
                above = above + 1
            pool[unit, place] = group
            weights[unit, place] = sample_weights[group] / max(min(down, up), disregard)
            total += weights[unit, place]
        for place in range(size):
            weights[unit, place] /= total
    return pool, weights


@kernel
def _by_distance(
    income: Floats,
    positions: Floats,
    strata: Ints,
    groups: TiedDonors,
    donors: Floats,
    size: int,
    disregard: float,
) -> tuple[Ints, Floats]:
    pool = np.empty((len(income), size), dtype=np.int64)
    weights = np.empty((len(income), size))
    first_group = groups.first_group
    incomes = groups.income
    sample_weights = groups.weight
    for unit in range(len(income)):
        start = first_group[strata[unit]]
        stop = first_group[strata[unit] + 1]
        middle = first_not_below(incomes, start, stop, income[unit])
        _search(pool[unit], weights[unit], positions[unit], donors, start, middle, stop)
        total = 0.0
        for place in range(size):
            distance = max(np.sqrt(weights[unit, place]), disregard)
            weights[unit, place] = sample_weights[pool[unit, place]] / distance
            total += weights[unit, place]
        for place in range(size):
            weights[unit, place] /= total
    return pool, weights


@kernel
def _search(
    pool: Ints, squares: Floats, own: Floats, donors: Floats, start: int, above: int, stop: int
) -> None:
    """Walk outwards in income, until the gap in income alone is too large. Fills `pool` and `squares`."""
    for place in range(len(pool)):
        pool[place] = start
        squares[place] = np.inf
    below = above - 1
    while True:
        down = (own[0] - donors[below, 0]) ** 2 if below >= start else np.inf
        up = (own[0] - donors[above, 0]) ** 2 if above < stop else np.inf
        if not min(down, up) < squares[-1]:
            return
        if down <= up:
            group = below
            below = below - 1
        else:
            group = above
            above = above + 1
        square = 0.0
        for axis in range(len(own)):
            square += (own[axis] - donors[group, axis]) ** 2
        place = len(pool) - 1
        if square < squares[place]:
            while place > 0 and square < squares[place - 1]:
                pool[place] = pool[place - 1]
                squares[place] = squares[place - 1]
                place -= 1
            pool[place] = group
            squares[place] = square


@kernel
def _adjust(
    income: Floats,
    pool: Ints,
    weights: Floats,
    incomes: Floats,
    values: Floats,
    columns: Ints,
    is_money: Flags,
    low: float,
) -> Floats:
    """A row for each of `columns`. Transfers are copied in the lowest band, and scaled with income above.

    A fallback or a user's levels can pair a unit with a donor of the lowest band. That donor's
    transfer is copied too, since the ratio to an income near zero is without bound.
    """
    result = np.empty((len(columns), len(income)))
    for unit in range(len(income)):
        for row in range(len(columns)):
            total = 0.0
            for place in range(pool.shape[1]):
                group = pool[unit, place]
                scaled = is_money[row] and min(income[unit], incomes[group]) >= low
                ratio = income[unit] / incomes[group] if scaled else 1.0
                total += weights[unit, place] * ratio * values[group, columns[row]]
            result[row, unit] = total
    return result


@kernel
def _draw(pools: Pools, groups: TiedDonors, draws: Floats) -> tuple[Ints, Ints]:
    """One group and one of its donors for each recipient, with the chances that their weights give."""
    chosen = np.empty(len(draws), dtype=np.int64)
    donors = np.empty(len(draws), dtype=np.int64)
    for unit in range(len(draws)):
        left = draws[unit]
        place = 0
        weights = pools.weight[unit]
        while place + 1 < len(weights) and weights[place + 1] > 0 and left >= weights[place]:
            left -= weights[place]
            place += 1
        group = pools.group[unit, place]
        left *= groups.weight[group] / weights[place]
        member = groups.first_member[group]
        while member + 1 < groups.first_member[group + 1] and left >= groups.member_weight[member]:
            left -= groups.member_weight[member]
            member += 1
        chosen[unit] = group
        donors[unit] = groups.donor[member]
    return chosen, donors
