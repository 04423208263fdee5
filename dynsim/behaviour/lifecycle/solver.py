"""Backward induction over ages, for a few calendar years side by side.

    V(s) = max over the options on offer, max over saving, of  u(c, l) + δ E V'(s')

V' is next age's in the next year, which lies between two of the years that are solved.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from dynsim.behaviour.lifecycle.axes import stencil
from dynsim.behaviour.lifecycle.budgets import Budgets, affordable, closing_pension
from dynsim.behaviour.lifecycle.envelope import Future, Savers, best_savings
from dynsim.behaviour.lifecycle.expectations import Opening, expect
from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.lifecycle.states import COUPLE, CUBIC, KIND_OF_ADULTS, KINDS, WORKING, adults_state
from dynsim.profiles.ages import ADULT_AGE, LAST_AGE
from taxdb.support.arrays import Array, Floats, Ints
from taxdb.support.cache import cached
from taxdb.support.compiled import in_threads

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Solution:
    """What closing each age is worth to someone who enters the next in each of `years`: the first axis."""

    years: Ints
    equivalents: Array
    """A row for each state of each age, from `States.first_rows`, and a column for each node of wealth."""
    horizons: Floats
    """By age and kind of family."""
    limits: Floats
    """By age, the most that an adult may owe on closing it."""

    @classmethod
    def of(cls, problem: Problem, progress: Progress | None = None, known: "Solution | None" = None) -> Self:
        """`solve` the problem, or take its solution from the cache."""
        return cls(**cached("solutions", problem.fingerprint, lambda: vars(solve(problem, progress, known))))

    def around(self, year: int) -> tuple[Ints, Floats]:
        """The places of the solved years on either side of this one, and their shares."""
        place = float(np.interp(year, self.years, np.arange(len(self.years))))
        places = np.array([int(place), min(int(place) + 1, len(self.years) - 1)])
        return places, np.array([1 - place % 1, place % 1])


def solve(problem: Problem, progress: Progress | None = None, known: Solution | None = None) -> Solution:
    """Every age's values in each of the problem's years.

    `known` is a solution of the same problem in other years. People look only ahead, so any years that the
    two end with are the same in both, and are copied.
    """
    states = problem.states
    count = len(problem.years)
    solution = Solution(
        np.array(problem.years),
        np.empty((count, states.first_rows[-1], len(states.unit_wealth)), np.float32),
        np.zeros((count, LAST_AGE + 1, len(KINDS))),
        np.zeros((count, LAST_AGE + 1)),
    )
    if known:
        count -= _copy_last_years(known, solution)
    ages = range(LAST_AGE, ADULT_AGE - 1, -1)
    tomorrow: Sequence[Opening | None] = [None] * count
    with threadpool_limits(1, "blas"):  # Its own threads would only compete with ours.
        for done, age in enumerate(ages, start=1):
            in_threads(partial(_store_expectations, problem, solution, age, tomorrow), range(count))
            if age > ADULT_AGE:
                tomorrow = in_threads(partial(step_back, problem, solution, age), problem.years[:count])
            if progress:
                progress(done, len(ages))
    return solution


def _copy_last_years(source: Solution, target: Solution) -> int:
    """Copy the years that both end with, and give their number."""
    for copied, years in enumerate(zip(source.years[::-1], target.years[::-1], strict=False)):
        if years[0] != years[1]:
            return copied
        for name in ("equivalents", "horizons", "limits"):
            getattr(target, name)[-1 - copied] = getattr(source, name)[-1 - copied]
    return min(len(source.years), len(target.years))


def _store_expectations(
    problem: Problem, solution: Solution, age: int, tomorrow: Sequence[Opening | None], place: int
) -> None:
    closing = expect(problem, age, problem.years[place], tomorrow[place])
    start, stop = problem.states.first_rows[age : age + 2]
    solution.equivalents[place, start:stop] = closing.equivalents.reshape(stop - start, -1)
    solution.horizons[place, age] = closing.horizon
    solution.limits[place, age] = closing.borrowing_limit


def step_back(problem: Problem, solution: Solution, age: int, year: int) -> Opening:
    """The values of entering an age, given what closing it is worth."""
    future = future_of(problem, solution, np.full(len(KINDS), age), np.array(KINDS), year)
    places, shares = solution.around(year + 1)
    budgets = Budgets.of(problem, age, year, float(shares @ solution.limits[places, age]))
    by_work = _best_saving(problem, budgets, future, age, year)
    return Opening(_best_offered(by_work), 1 + future.horizon, budgets.borrowing_limit)


def future_of(
    problem: Problem, solution: Solution, age: Ints, kind: Ints, year: int, least_limit: Floats | float = 0.0
) -> Future:
    """What closing this year is worth to units of these ages and kinds, from each age's first row."""
    states = problem.states
    growth = 1 + problem.world.economy.wage_growth
    places, shares = solution.around(year + 1)
    limit = np.maximum((shares @ solution.limits[places])[age], least_limit / growth)
    return Future(
        solution.equivalents.reshape(-1, len(states.unit_wealth)),
        states.first_rows[age][:, None] + places * states.first_rows[-1],
        np.tile(shares, (len(age), 1)),
        states.wealth(limit) * growth,
        np.tensordot(shares, solution.horizons[places], 1)[age, kind],
    )


def _best_saving(problem: Problem, budgets: Budgets, future: Future, age: int, year: int) -> Floats:
    """The best value in each state, by who works and whether the pension was drawn before this age."""
    states = problem.states
    economy = problem.world.economy
    axes = problem.states.axes(age)
    options = budgets.savers
    kind = budgets.at["kind"]
    next_price = economy.annuity_prices(problem.world.demography.mortality, year + 1)[min(age + 1, LAST_AGE)]
    closing = states.pension_scale(closing_pension(options, next_price, year))
    first_node, weights = stencil(closing, states.pension_scale(states.pension), CUBIC)
    drawn = options.choices.draws_pension * (axes.sizes["drawn"] - 1)
    position = budgets.at | {"adults": adults_state(kind, options.choices.hours > 0)}
    opening_row = axes.row(**position) + budgets.pension
    closing_row = axes.row(**position | {"drawn": drawn}) + first_node
    scale, level = problem.preferences.scale_and_level(options)
    savers = Savers(kind, closing_row, weights, budgets.budget, scale, level, opening_row)

    # Each year's rows are mixed once here, and not again for every saver.
    rows = states.first_rows[age + 1] - states.first_rows[age]
    earlier, later = (future.table[start : start + rows] for start in future.rows[0])
    table = earlier + np.float32(future.shares[0, 1]) * (later - earlier)
    future = future._replace(
        table=table, rows=np.zeros((len(KINDS), 1), np.int64), shares=np.ones((len(KINDS), 1))
    )

    cash = affordable(budgets.cash, budgets.needs[:, None], future.grid[0, 0], economy)
    values = np.full(table.shape, -np.inf)
    couples = np.searchsorted(kind, COUPLE)
    for adults, part in ((1, slice(couples)), (2, slice(couples, None))):
        best_savings(
            cash,
            savers.take(part),
            future,
            problem.preferences.utility(adults),
            values,
            np.empty_like(values),
        )
    return values.reshape(axes.shape)


def _best_offered(values: Floats) -> Floats:
    """From values by who works to values by who may: an offer can be refused."""
    for adult in (0, 1):
        others_work = WORKING.copy()
        others_work[adult] = False
        refused = adults_state(KIND_OF_ADULTS, others_work)
        for offered in np.flatnonzero(WORKING[adult]):
            np.maximum(values[offered], values[refused[offered]], out=values[offered])
    return values
