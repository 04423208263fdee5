"""The `smooth` method: pools of donors, each moved to the recipient along the budget surface.

With f the surface, donor i's transfer t_i becomes t_i + f(recipient) - f(donor i). The pool's weights
w_i sum to one, so the result is f(recipient) + sum of w_i (t_i - f(donor i)), and that sum can be
worked out in advance for every knot. Broad pools keep the donors' totals. Fine pools, within strata, count
as far as they predict donors that are left out of them.
"""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from taxdb.matching.base import Arrays, DonorSample, Match, Recall
from taxdb.matching.features import Features, NetworkInputs
from taxdb.matching.knots import Knots, blend
from taxdb.matching.parts import Details
from taxdb.matching.selection import AGES, HOURS, INCOME_COLUMNS
from taxdb.matching.spec import Level, Spec, nested_levels
from taxdb.matching.strata import Strata
from taxdb.matching.surface import Surface, fit_budget_surface
from taxdb.matching.totals import BroadGroups
from taxdb.support.arrays import Columns, Flags, Floats, Ints

POOL_SIZES = (256, 64, 16, 4)
"""The numbers of distinct incomes in a fine pool, among which leave-one-out error chooses."""
NAMING_POOL = 64
"""The pool from which a donor is named or drawn, if no fine pools were chosen."""
LEAST_GAIN = 0.03
"""The share of the squared error that fine pools must remove, to be worth their noise."""
LIMITS = (0.5, 2.0, 8.0, 32.0)
"""How far a donor may pull a robust pool from the surface, in multiples of the typical donor's distance."""
NEAR = 0.01
"""In a random draw, donors within this share of the median income count as equally near."""
FEW_IMPOSSIBLE = 0.05
"""If more than this share of donors seem impossible, they are taken to be real."""
PENSION_AGE_WITHIN = 8
"""A learnt threshold in age is taken for the pension age if it is within this many years of the spec's."""


class SmoothDonors:
    """The `Matcher` of the `smooth` method. Its thresholds, pool size and outliers are learnt from donors."""

    def __init__(self, sample: DonorSample, spec: Spec, recall: Recall) -> None:
        self.robust = bool(spec.robust)
        self._recall = recall
        self.features = features = Features(sample, spec)
        surface = recall("surface", functools.partial(self._fit_surface, sample, spec))
        self.surface = Surface.from_arrays(surface)
        self.set_aside: Ints = np.flatnonzero(surface["impossible"])
        self._kept: Ints = np.flatnonzero(~surface["impossible"])
        self._sample = sample = sample.take(self._kept) if len(self.set_aside) else sample
        self.thresholds = features.thresholds(self.surface.network.step_row, self.surface.network.step_cut)
        """Where the surface has steps, in the order in which they were found."""
        self.strata = Strata(_levels(sample, spec, self.thresholds), sample.units, least=spec.minimum_pool)
        self._broad = BroadGroups(sample, spec, _pension_age(spec, self.thresholds))
        self.variables = list(
            dict.fromkeys([*features.variables, *self.strata.variables, *self._broad.variables])
        )
        pools = recall("pools", self._fit_pools)
        self._size = int(pools["size"])
        self._fine_means = pools["fine"]
        self._broad_means = pools["broad"]

    def transfers(self, units: Columns, databases: Sequence[int], *, rough: bool = False) -> Floats:
        return self._means(units, list(databases), rough)

    def donors(self, units: Columns, draws: Floats | None) -> Ints:
        return self._kept[self._chosen(units, self.features.inputs(units), draws)]

    def match(self, units: Columns, databases: Sequence[int], draws: Floats | None) -> Match:
        inputs = self.features.inputs(units)
        sample = self._sample
        numbers = list(databases)
        donor = self._chosen(units, inputs, draws)
        details, chances = self._details.values(inputs, self._broad.locate(units), numbers)
        if draws is None:
            transfers = self._means(units, numbers)
        else:
            transfers = self.surface.values(inputs, numbers) + self._residuals[numbers][:, donor]
            details = self._drawn(details, donor, numbers) if len(sample.signs) else details
        return Match(
            transfers, details, self._kept[donor], self.strata.find(units), chances if draws is None else None
        )

    def unexplained(self, database: int) -> list[int]:
        return self._details.unexplained(database)

    def prepare_details(self) -> None:
        _ = self._details, self._knots, self._residuals

    def _means(self, units: Columns, databases: list[int], rough: bool = False) -> Floats:
        pooled = blend(self._broad_means[databases], *self._broad.locate(units))
        if self._fine_means.any():
            places = self._knots.locate(np.array(units["private_income"]), self.strata.find(units))
            pooled += blend(self._fine_means[databases], *places)
        values, sizes = self.surface.at(self.features, units, databases, rough=rough)
        pooled *= sizes
        pooled += values
        return pooled

    def _chosen(self, units: Columns, inputs: NetworkInputs, draws: Floats | None) -> Ints:
        income = np.array(units["private_income"])
        fitted = self.surface.values(inputs, [0])[0]
        left, _ = self._knots.locate(income, self.strata.find(units))
        theirs = self._sample.transfers[0] - self._residuals[0]
        return self._knots.choose(left, income, fitted, theirs, NEAR * self.features.scale, draws)

    def _drawn(self, means: Floats, donor: Ints, databases: list[int]) -> Floats:
        """The donor's own details, moved to the recipient. No sign appears that no donor has."""
        sample = self._sample
        (left, share) = self._broad.places
        own = sample.details[:, :, donor][databases]
        fitted, _ = self._details.values(self._inputs.take(donor), (left[donor], share[donor]), databases)
        moved = np.where((means == 0) & (fitted != 0), 0.0, own + means - fitted)
        return np.where(sample.is_flag[:, None], own, np.clip(moved, *self._limits))

    @functools.cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        low = self._sample.details.min(axis=(0, 2))
        high = self._sample.details.max(axis=(0, 2))
        return np.where(low < 0, -np.inf, 0)[:, None], np.where(high > 0, np.inf, 0)[:, None]

    @functools.cached_property
    def _inputs(self) -> NetworkInputs:
        return self.features.inputs(self._sample.units)

    @functools.cached_property
    def _residuals(self) -> Floats:
        return self._sample.transfers - self.surface.values(self._inputs)

    @functools.cached_property
    def _knots(self) -> Knots:
        donors = self._sample.units
        return Knots(self.strata.groups(donors["private_income"], donors["weight"]), self._size)

    @functools.cached_property
    def _details(self) -> Details:
        sample = self._sample
        totals = self._means(sample.units, list(range(len(sample.transfers))))
        return Details(sample, self.features, self._broad, totals, self.robust, self._recall)

    def _fit_surface(self, sample: DonorSample, spec: Spec) -> Arrays:
        inputs = self.features.inputs(sample.units)
        surface = fit_budget_surface(self.features, inputs, sample.transfers)
        misses = abs(sample.transfers - surface.values(inputs)).max(axis=0) / self.features.scale
        wild = _impossible(misses, abs(inputs.flows[: self.features.incomes]).sum(axis=0))
        keep_all = spec.robust is False or not (sample.counted & ~wild).any()
        return surface.arrays() | {"impossible": wild & (not keep_all)}

    def _fit_pools(self) -> Arrays:
        """Each knot's mean residual, for each unit of a recipient's size."""
        donors = self._sample.units
        sizes = self.features.sizes(self._inputs.rows)
        groups = self.strata.groups(donors["private_income"], donors["weight"])
        strata = self.strata.find(donors)
        candidates = [Knots(groups, size) for size in POOL_SIZES]
        residuals = self._residuals
        is_home = strata[groups.donor] == candidates[0].member_stratum
        if self.robust:
            knots, limit = _best_robust_pools(candidates, is_home, residuals[0] / sizes)
            fine = knots.means(np.clip(residuals / sizes, -limit, limit))
            return {
                "size": np.array(knots.size),
                "fine": fine,
                "broad": np.zeros((len(fine), self._broad.size)),
            }
        rest = residuals / sizes - blend(self._broad.means(residuals, sizes), *self._broad.places)
        knots, trust = _best_mean_pools(candidates, is_home, rest[0])
        fine = trust * knots.means(rest)
        pooled = sizes * blend(fine, *knots.locate(np.array(donors["private_income"]), strata))
        size = knots.size if trust else NAMING_POOL
        return {"size": np.array(size), "fine": fine, "broad": self._broad.means(residuals - pooled, sizes)}


def _impossible(misses: Floats, incomes: Floats) -> Flags:
    """The few donors whom the surface misses by more than their income and two median incomes together.

    Where a table holds such errors, it holds smaller ones too. So misses of a quarter of that go with
    them, unless they are the more common.
    """
    wild, suspect = (misses > share * (incomes + 2) for share in (1, 0.25))
    if wild.mean() > FEW_IMPOSSIBLE:
        return np.zeros(len(misses), dtype=bool)
    return suspect if suspect.sum() < 2 * wild.sum() else wild


def _best_mean_pools(candidates: list[Knots], is_home: Flags, residuals: Floats) -> tuple[Knots, float]:
    """The pools that best predict each donor from the others in its pool, and how far to trust them."""
    groups = candidates[0].groups
    own = residuals[groups.donor][is_home]
    weight = groups.member_weight[is_home]
    best = (candidates[0], 0.0)
    most = LEAST_GAIN * (weight @ own**2)
    for knots in candidates:
        others = knots.left_out(residuals)[is_home]
        trust = float(np.clip(weight @ (own * others) / max(float(weight @ others**2), 1e-300), 0, 1))
        if (gain := weight @ (own**2 - (own - trust * others) ** 2)) > most:
            best = (knots, trust)
            most = gain
    return best


def _best_robust_pools(candidates: list[Knots], is_home: Flags, residuals: Floats) -> tuple[Knots, float]:
    """The pools, and the limit on one donor's pull, that give the least leave-one-out absolute error."""
    own = residuals[candidates[0].groups.donor]

    def error(choice: tuple[Knots, float]) -> float:
        knots, limit = choice
        return float(abs(own - knots.left_out(np.clip(residuals, -limit, limit)))[is_home].mean())

    limits = [share * float(np.median(abs(residuals))) for share in LIMITS]
    return min(itertools.product(candidates, [*limits, np.inf]), key=error)


def _pension_age(spec: Spec, thresholds: list[tuple[str, float]]) -> float:
    """The first threshold in age that is near the spec's, so that the groups part where the rules do."""
    ages = (cut for name, cut in thresholds if name in (*AGES, "age"))
    return next((cut for cut in ages if abs(cut - spec.pension_age) <= PENSION_AGE_WITHIN), spec.pension_age)


def _levels(sample: DonorSample, spec: Spec, thresholds: list[tuple[str, float]]) -> list[Level]:
    """The user's levels, or the paper's with learnt ages and hours. Bands of income would make jumps."""
    ages, hours = (
        list(dict.fromkeys(cut for name, cut in thresholds if name in kind))[:2]
        for kind in ((*AGES, "age"), (*HOURS, "hours_1"))
    )
    levels = spec.levels or nested_levels(ages=ages, hours=hours, income=())
    left_out = {*INCOME_COLUMNS, *({"hours_1", "hours_2"} - sample.stated)}
    return [{k: cuts for k, cuts in level.items() if k not in left_out} for level in spec.as_used(levels)]
