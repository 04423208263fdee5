"""From the values of entering an age to the expected value of closing the one before.

The events are the yearly processes', at their rates, taken here in reverse order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dynsim.behaviour.lifecycle.axes import Axes, interpolation
from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.lifecycle.states import (
    ADULTS_OF_KIND,
    CHILD_AGES,
    COUPLE,
    CUBIC,
    KIND_OF_ADULTS,
    KINDS,
    MAN,
    MORE_AT_SCHOOL,
    MORE_YOUNG,
    NO_CHILD,
    ONE_AT_SCHOOL,
    ONE_YOUNG,
    WOMAN,
    WORKING,
)
from dynsim.behaviour.lifecycle.utility import log_equivalent_of, value_of
from dynsim.profiles.ages import ADULT_AGE, LAST_AGE, by_sex
from dynsim.profiles.wages import lasting_spread
from taxdb.support.arrays import Array, Floats
from taxdb.tables.columns import SCHOOL_AGE

_MEN, _WOMEN, _COUPLES = ADULTS_OF_KIND


@dataclass(frozen=True)
class Opening:
    """The values of entering an age, on its axes, by who has an offer of work."""

    values: Floats
    horizon: Floats
    """For each kind of family, the sum of the weights of the utilities that its values add up."""
    borrowing_limit: float


@dataclass(frozen=True)
class Closing:
    """The expected values of closing an age, as certainty equivalents, by who has worked in it."""

    equivalents: Array
    horizon: Floats
    borrowing_limit: float


def expect(problem: Problem, age: int, year: int, tomorrow: Opening | None) -> Closing:
    """Discount and average over all that can happen between closing `age` and entering the next in `year`."""
    between = Between(problem, age, year)
    limit = tomorrow.borrowing_limit if tomorrow else 0.0
    values = between.bequests(limit)
    horizon = np.full(len(KINDS), problem.preferences.bequest_weight)
    if tomorrow:
        alive = between.offers(between.by_closing_status(tomorrow.values))
        alive = between.children(between.foreseen(between.home_buying(alive)))
        alive, alive_horizon = between.partners(alive, tomorrow.horizon)
        values, horizon = between.survival(alive, alive_horizon, values, limit)
    logs = log_equivalent_of(values, problem.preferences.gamma, between.by_adults(horizon))
    equivalents = np.exp(between.wages(np.broadcast_to(logs, between.axes.shape)).astype(np.float32))
    return Closing(equivalents, problem.preferences.discount_factor * horizon, limit)


class Between:
    """The events between two ages. Each method takes values after its event and gives those before it."""

    def __init__(self, problem: Problem, age: int, year: int) -> None:
        self.problem = problem
        self.states = problem.states
        self.world = problem.world
        self.age = age
        self.next_age = min(age + 1, LAST_AGE)
        self.year = year
        self.axes: Axes = problem.states.axes(age)

    def by_adults(self, by_kind: Floats) -> Floats:
        return self.axes.spread("adults", by_kind[KIND_OF_ADULTS])

    def by_closing_status(self, values: Floats) -> Floats:
        """Someone who has not drawn a pension may have to next year."""
        now = self.states.drawn(self.age)
        then = self.states.drawn(self.next_age)
        if now == then:
            return values
        return values.take(
            [then.index(each) if each in then else 0 for each in now], self.axes.place("drawn")
        )

    def offers(self, values: Floats) -> Floats:
        """Those who worked are likelier to keep their job than the others are to find one."""
        foreseen = self.states.foreseen
        expected = np.empty_like(values)
        for position in np.ndindex(*(self.axes.sizes[name] for name in foreseen)):
            ratio = np.prod(
                [each.offer_ratios[at] for each, at in zip(foreseen.values(), position, strict=True)]
            )
            where = (slice(None),) * self.axes.place("renter") + (slice(None), *position)
            expected[where] = self.axes.apply("adults", self._offer_chances(float(ratio)), values[where])
        return expected

    def _offer_chances(self, first_adults_ratio: float) -> Floats:
        """From who worked (row) to who has an offer (column)."""
        female = np.stack([KIND_OF_ADULTS == WOMAN, KIND_OF_ADULTS == COUPLE])
        ratio = np.array([[first_adults_ratio], [1.0]])
        chance = self.world.economy.offer_chance(female, np.asarray(self.next_age), WORKING, ratio)
        chance[1, KIND_OF_ADULTS != COUPLE] = 0.0
        each = np.where(WORKING[:, None, :], chance[:, :, None], 1 - chance[:, :, None])
        return np.asarray(each.prod(axis=0) * (KIND_OF_ADULTS[:, None] == KIND_OF_ADULTS))

    def home_buying(self, values: Floats) -> Floats:
        axes = self.axes
        economy = self.world.economy
        level = axes.spread("wage", self.states.z_scores * lasting_spread(economy, np.asarray(self.next_age)))
        chance = economy.buying_probability(
            np.asarray(self.next_age), level, self.by_adults(np.array([1, 1, 2]))
        )
        if axes.sizes["renter"] == 2 and chance.any():
            owner, renter = np.split(values, 2, axes.place("renter"))
            renter += chance * (owner - renter)
        return values

    def foreseen(self, values: Floats) -> Floats:
        for name, foresight in self.states.foreseen.items():
            own = foresight.transitions(self.next_age)
            # A couple has the higher of two values, of which the partner's starts from 0.
            couples = np.diff(own.cumsum(axis=1) * own[0].cumsum(), prepend=0.0)
            values = self._by_kind(name, (own, own, couples), values)
        return values

    def children(self, values: Floats) -> Floats:
        single, partnered = self.world.demography.birth_rates(self.year)[:, self.next_age]
        now = self.axes.sizes["children"]
        then = values.shape[self.axes.place("children")]
        moves = [child_transitions(birth, self.next_age, then)[:now] for birth in (0.0, single, partnered)]
        return values if now == 1 else self._by_kind("children", moves, values)

    def partners(self, values: Floats, horizon: Floats) -> tuple[Floats, Floats]:
        """People expect a partner like themselves, and to part with half: wealth per adult stays the same."""
        demography = self.world.demography
        economy = self.world.economy
        age = np.asarray(self.next_age)
        meets = demography.partnership.at(self.year, age)
        parts = demography.separation.at(self.year, age)
        he_works, she_works = by_sex(economy.male_offers, economy.female_offers, np.array([0, 1]), age)
        meeting = np.eye(len(KIND_OF_ADULTS))
        meeting[: _COUPLES.start] *= 1 - meets
        meeting[_MEN, _COUPLES] = meets * np.kron([1 - she_works, she_works], np.eye(2))
        meeting[_WOMEN, _COUPLES] = meets * np.kron(np.eye(2), [1 - he_works, he_works])
        values = self.axes.apply("adults", meeting, values)
        # The children stay with her.
        his = values[_MEN][:, [NO_CHILD]][1 * WORKING[0, _COUPLES]]
        hers = values[_WOMEN][1 * WORKING[1, _COUPLES]]
        values[_COUPLES] = (1 - parts) * values[_COUPLES] + parts / 2 * (his + hers)

        horizon = (1 - meets) * horizon + meets * horizon[COUPLE]
        horizon[COUPLE] += parts * (horizon[:COUPLE].mean() - horizon[COUPLE])
        return values, horizon

    def survival(
        self, values: Floats, horizon: Floats, bequests: Floats, limit: float
    ) -> tuple[Floats, Floats]:
        his, hers = self.world.demography.mortality.at(self.year - 1, self.age, np.array([False, True]))
        alone = self._inherit(values[: _COUPLES.start], self.by_adults(horizon)[: _COUPLES.start], limit)
        widower = alone[_MEN][1 * WORKING[0, _COUPLES]]
        widow = alone[_WOMEN][1 * WORKING[1, _COUPLES]]
        all_live, all_die = np.array([[1 - his, 1 - hers, (1 - his) * (1 - hers)], [his, hers, his * hers]])
        values = self.by_adults(all_live) * values + self.by_adults(all_die) * bequests
        values[_COUPLES] += (1 - his) * hers * widower + his * (1 - hers) * widow

        widowed = (1 - his) * hers * horizon[MAN] + his * (1 - hers) * horizon[WOMAN]
        horizon = all_live * horizon + all_die * self.problem.preferences.bequest_weight
        horizon[COUPLE] += widowed
        return values, horizon

    def _inherit(self, values: Floats, horizon: Floats, limit: float) -> Floats:
        """A survivor has both adults' savings and undrawn pots, but only their own debt and annuity."""
        axes = self.axes
        states = self.states
        gamma = self.problem.preferences.gamma
        equivalents = np.exp(log_equivalent_of(values, gamma, horizon))
        wealth = states.wealth(limit)
        equivalents = axes.apply(
            "wealth", interpolation(np.maximum(wealth, 2 * wealth), wealth, 2), equivalents
        )
        if not states.drawn(self.age)[0]:
            undrawn = equivalents[(slice(None),) * axes.place("drawn") + (slice(0, 1),)]
            undrawn[:] = axes.apply("pension", interpolation(2 * states.pension, states.pension, 2), undrawn)
        return value_of(np.maximum(equivalents, 1e-6), gamma, horizon)

    def bequests(self, limit: float) -> Floats:
        axes = self.axes
        states = self.states
        is_undrawn = axes.spread("drawn", ~np.array(states.drawn(self.age)))
        undrawn = is_undrawn * axes.spread("pension", states.pension)
        estate = self.by_adults(np.array([1, 1, 2])) * (np.maximum(states.wealth(limit), 0.0) + undrawn)
        return self.problem.preferences.bequest_value(estate, self.world.economy.typical_spending)

    def wages(self, logs: Floats) -> Floats:
        """A step of the random walk, by Gauss-Hermite quadrature on log certainty equivalents.

        Over one step they are nearly straight in the shock, so their risk lowers them as it would a normal's.
        """
        economy = self.world.economy
        z_score = self.states.z_scores
        gamma = self.problem.preferences.gamma
        if self.age >= economy.last_working_age:
            return logs
        now, then = lasting_spread(economy, np.array([self.age, self.next_age]))
        shocks, weights = np.polynomial.hermite_e.hermegauss(self.states.grids.quadrature_points)
        weights = weights / weights.sum()
        means = []
        slopes = []
        for adults in (1, 1, 2):  # A couple's level is the mean of two independent walks.
            after = (z_score * now + economy.wage_risk / np.sqrt(adults) * shocks[:, None]) / then
            read = interpolation(after.ravel(), z_score, CUBIC).reshape(len(shocks), len(z_score), -1)
            means.append(np.tensordot(weights, read, 1))
            slopes.append(np.tensordot(weights * shocks, read, 1))
        return self._by_kind("wage", means, logs) + (1 - gamma) / 2 * self._by_kind("wage", slopes, logs) ** 2

    def _by_kind(self, axis: str, matrices: Sequence[Floats], values: Floats) -> Floats:
        pairs = zip(matrices, ADULTS_OF_KIND, strict=True)
        return np.concatenate([self.axes.apply(axis, matrix, values[adults]) for matrix, adults in pairs])


def child_transitions(birth: float, age: int, next_states: int) -> Floats:
    """Children's ages are not states, so they start school and leave home at random, at the right pace."""
    starts_school = 1 / SCHOOL_AGE
    leaves = np.interp(age, [35, 55], [1 / (ADULT_AGE - SCHOOL_AGE), 0.25])
    moves = np.eye(len(CHILD_AGES))
    for source, target, chance in (
        (ONE_YOUNG, ONE_AT_SCHOOL, starts_school),
        (MORE_YOUNG, MORE_AT_SCHOOL, starts_school),
        (MORE_AT_SCHOOL, ONE_AT_SCHOOL, leaves),
        (ONE_AT_SCHOOL, NO_CHILD, leaves),
    ):
        moves[source, source] = 1 - chance
        moves[source, target] = chance
    born = np.zeros_like(moves)
    born[NO_CHILD, ONE_YOUNG] = born[NO_CHILD + 1 :, MORE_YOUNG] = 1.0
    moves = moves @ ((1 - birth) * np.eye(len(moves)) + birth * born)
    if next_states <= ONE_YOUNG:
        moves[:, [ONE_AT_SCHOOL, MORE_AT_SCHOOL]] += moves[:, [ONE_YOUNG, MORE_YOUNG]]
    if next_states == 1:
        moves[:, NO_CHILD] = 1.0
    return moves[:, :next_states]
