"""From next year's values to the expected value of this year's closing state.

The events are the yearly processes', at their rates, taken here in reverse order.
"""

import numpy as np

from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.lifecycle.states import (
    CHILD_AGES,
    COUPLE,
    KINDS,
    MAN,
    MORE_AT_SCHOOL,
    MORE_YOUNG,
    NO_CHILD,
    ONE_AT_SCHOOL,
    ONE_YOUNG,
    WOMAN,
    Between,
)
from dynsim.behaviour.lifecycle.utility import equivalent_of, value_of
from dynsim.population.people import ADULT_AGE, LAST_AGE
from dynsim.profiles.economy import SCHOOL_AGE
from taxdb.arrays import Floats

WAGE_AXIS, PENSION_AXIS, WEALTH_AXIS = -3, -2, -1


def horizon(age: int) -> float:
    """Roughly the years that a value adds up, which keeps certainty equivalents near linear in wealth."""
    return max(0.5 * (90 - age), 5.0)


def closing_values(problem: Problem, cohort: int, age: int, opening: Floats | None, wealth: Floats) -> Floats:
    """Discounted expected values by this age's family and wage, and by next year's opening money."""
    shape = problem.grids.shape(age)
    expected = _bequests(problem, shape, wealth)
    if opening is not None:
        year = problem.year(cohort, age + 1)
        values = _buy_home(problem, age + 1, opening[:, :, :, : shape[3]])
        values = _draw_wage(problem, age, values)
        values = _raise_children(problem, year, age + 1, shape[1], values)
        values = _partner(problem, year, age + 1, values)
        expected = _survive(problem, problem.year(cohort, age), age, values, expected, wealth)
    return problem.preferences.discount_factor * expected


def _buy_home(problem: Problem, age: int, values: Floats) -> Floats:
    economy = problem.economy
    chance = economy.buying_probability(np.asarray(age), problem.grids.wage(age, economy))[:, None, None]
    owner, renter = values[:, :, 0], values[:, :, 1]
    return np.stack([owner, renter + chance * (owner - renter)], axis=2)


def _draw_wage(problem: Problem, age: int, values: Floats) -> Floats:
    """Gauss-Hermite quadrature, interpolating the logarithm of the certainty equivalent."""
    grids, economy, gamma = problem.grids, problem.economy, problem.preferences.risk_aversion
    now, then = grids.wage(age, economy), grids.wage(age + 1, economy)
    if len(then) == 1:
        return np.repeat(values, len(now), axis=WAGE_AXIS)
    shocks, weights = np.polynomial.hermite_e.hermegauss(grids.quadrature_points)
    # Up to a constant, which interpolation keeps.
    logs = values if gamma == 1 else np.log(-values)
    expected = np.zeros_like(values)
    for kind in KINDS:
        # A couple's level is the mean of two independent walks.
        risk = economy.wage_risk / np.sqrt(2 if kind == COUPLE else 1)
        for shock, weight in zip(shocks, weights / weights.sum(), strict=True):
            read = Between.of(now + risk * shock, then).read(logs[kind], WAGE_AXIS)
            expected[kind] += weight * (read if gamma == 1 else -np.exp(read))
    return expected


def _raise_children(problem: Problem, year: int, age: int, states: int, values: Floats) -> Floats:
    births = {MAN: 0.0}
    for kind in (WOMAN, COUPLE):
        births[kind] = float(problem.demography.fertility.at(year, age, kind == COUPLE))
    moves = [child_transitions(births[kind], age, values.shape[1])[:states] for kind in KINDS]
    return np.stack([np.tensordot(moves[kind], values[kind], axes=1) for kind in KINDS])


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
        moves[source, source], moves[source, target] = 1 - chance, chance
    born = np.zeros_like(moves)
    born[NO_CHILD, ONE_YOUNG] = born[NO_CHILD + 1 :, MORE_YOUNG] = 1.0
    moves = moves @ ((1 - birth) * np.eye(len(moves)) + birth * born)
    if next_states <= ONE_YOUNG:
        moves[:, [ONE_AT_SCHOOL, MORE_AT_SCHOOL]] += moves[:, [ONE_YOUNG, MORE_YOUNG]]
    if next_states == 1:
        moves[:, NO_CHILD] = 1.0
    return moves[:, :next_states]


def _partner(problem: Problem, year: int, age: int, values: Floats) -> Floats:
    """People expect a partner like themselves, and to part with half: wealth per adult stays the same."""
    meets = problem.demography.partnership.at(year, age)
    parts = problem.demography.separation.at(year, age)
    man, woman = ((1 - meets) * values[kind] + meets * values[COUPLE] for kind in (MAN, WOMAN))
    return np.stack([man, woman, (1 - parts) * values[COUPLE] + parts * (man[[NO_CHILD]] + woman) / 2])


def _survive(
    problem: Problem, year: int, age: int, values: Floats, bequests: Floats, wealth: Floats
) -> Floats:
    his, hers = (
        problem.demography.mortality.at(year, min(age, LAST_AGE), female) for female in (False, True)
    )
    widower, widow = _inherit(problem, age, values[:COUPLE], wealth)
    couple = (1 - his) * ((1 - hers) * values[COUPLE] + hers * widower)
    couple += his * ((1 - hers) * widow + hers * bequests[COUPLE])
    return np.stack(
        [
            (1 - his) * values[MAN] + his * bequests[MAN],
            (1 - hers) * values[WOMAN] + hers * bequests[WOMAN],
            couple,
        ]
    )


def _inherit(problem: Problem, age: int, values: Floats, wealth: Floats) -> Floats:
    """A survivor has both adults' savings and undrawn pots, but only their own debt and annuity."""
    gamma, pension = problem.preferences.risk_aversion, problem.grids.pension()
    equivalents = equivalent_of(values, gamma, horizon(age))
    equivalents = Between.of(np.maximum(wealth, 2 * wealth), wealth).read(equivalents, WEALTH_AXIS)
    equivalents[:, :, :, 0] = Between.of(2 * pension, pension).read(equivalents[:, :, :, 0], PENSION_AXIS)
    return value_of(equivalents, gamma, horizon(age))


def _bequests(problem: Problem, shape: tuple[int, ...], wealth: Floats) -> Floats:
    undrawn = (np.arange(shape[3]) == 0)[:, None, None, None]
    per_adult = np.maximum(wealth, 0.0) + undrawn * problem.grids.pension()[:, None]
    estates = np.stack([per_adult * (2 if kind == COUPLE else 1) for kind in KINDS])[:, None, None]
    return np.broadcast_to(problem.preferences.bequest_value(estates), (*shape[:-1], len(wealth)))
