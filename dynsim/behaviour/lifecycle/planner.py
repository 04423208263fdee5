"""The life-cycle model in the projection: each unit chooses at its own state.

Only the future is interpolated. This year's options are priced on the unit's own wages, ages,
children, rent and wealth.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from dynsim.behaviour.lifecycle.envelope import Future, best_savings
from dynsim.behaviour.lifecycle.expectations import horizon
from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.lifecycle.solver import affordable, closing_grid, closing_pension, solve_cohort
from dynsim.behaviour.lifecycle.states import Between, children_of, kind_of
from dynsim.behaviour.options import Plan, all_options, best_options, cash_on_hand, wage_offers
from dynsim.population.draws import Draws
from dynsim.population.people import ADULT_AGE, LAST_AGE
from dynsim.population.units import Units
from taxdb.arrays import Array, Flags, Floats, Ints
from taxdb.cache import cached


@dataclass(frozen=True)
class AgeSolution:
    """One age's solution for the cohorts that reach it; the first axis of each array is the cohort."""

    cohorts: Floats
    equivalents: Floats
    next_limits: Floats


@dataclass(frozen=True)
class Solution:
    ages: dict[int, AgeSolution]

    @classmethod
    def of(cls, problem: Problem, end_year: int, progress: Callable[[int, int], None] | None = None) -> Self:
        """Solve each cohort that a projection to `end_year` needs, or take it from the cache."""
        solved: dict[int, dict[str, Array]] = {}
        cohorts = problem.cohorts(end_year)
        for cohort in cohorts:
            if progress:
                progress(len(solved), len(cohorts))
            solved[cohort] = cached(
                "solutions", problem.fingerprint(cohort), partial(solve_cohort, problem, cohort)
            )
        if progress:
            progress(len(cohorts), len(cohorts))
        ages = {}
        for age in range(ADULT_AGE, LAST_AGE + 1):
            reaching = [cohort for cohort in cohorts if str(age) in solved[cohort]]
            ages[age] = AgeSolution(
                np.array(reaching, dtype=np.float64),
                np.stack([solved[cohort].pop(str(age)) for cohort in reaching]),
                np.array([solved[cohort]["limits"][age + 1] for cohort in reaching]),
            )
        return cls(ages)

    @property
    def cells(self) -> int:
        return sum(age.equivalents.size for age in self.ages.values())


@dataclass(frozen=True)
class LifeCycleBehaviour:
    problem: Problem
    solution: Solution
    draws: Draws

    def choose(self, units: Units, adult_ids: Ints, year: int) -> Plan:
        problem, economy = self.problem, self.problem.economy
        index, age = economy.index(year), np.maximum(units.mean_age, ADULT_AGE)
        unit, options = all_options(units, wage_offers(units, adult_ids, year, economy, self.draws))
        per_adult = (units.adults * index)[unit]
        cash = cash_on_hand(units, unit, options, problem.transfers, economy, year) / per_adult
        needs = (units.equivalence / units.adults)[unit]
        scale, level = problem.preferences.scale_and_level(units, unit, options.hours)
        next_price = economy.annuity_prices(problem.demography.mortality, year + 1)[
            np.minimum(age + 1, LAST_AGE)
        ]
        pension = closing_pension(units.take(unit), options, economy, next_price[unit], year)
        typical_wage = economy.wage(units.female, units.age, 0.0, year) * units.present
        wage_level = np.log(units.wage.sum(axis=0) / typical_wage.sum(axis=0))

        value, savings, limit = np.empty((3, len(unit)))
        for this_age, rows in _groups(age[unit]):
            states = units.take(unit[rows])
            future = self._future(
                this_age, year, states, options.draws_pension[rows], wage_level[unit[rows]], pension[rows]
            )
            own_cash = affordable(cash[rows], needs[rows], future.grid, economy)[:, None]
            best = best_savings(own_cash, scale[rows], level[rows], future, problem.preferences.utility)
            value[rows], savings[rows], limit[rows] = best[0][:, 0], best[1][:, 0], -future.grid[0]
        chosen = best_options(unit, np.where(np.isnan(cash), np.nan, value))
        return Plan(options.take(chosen), (savings * per_adult)[chosen], (limit * per_adult)[chosen])

    def _future(
        self, age: int, year: int, units: Units, drawn: Flags, wage_level: Floats, pension: Floats
    ) -> Future:
        """Interpolate between two cohorts, two wages and two pensions."""
        solved, grids = self.solution.ages[age], self.problem.grids
        shape = solved.equivalents.shape
        family = (
            kind_of(units),
            children_of(units, shape[2]),
            units.renter.astype(np.int64),
            drawn.astype(np.int64),
        )
        axes = (
            Between.of(np.full(len(units), year - age), solved.cohorts),
            Between.of(wage_level, grids.wage(age, self.problem.economy)),
            Between.of(pension, grids.pension()),
        )
        corners = list(itertools.product(*(((a.lower, 1 - a.share), (a.upper, a.share)) for a in axes)))
        rows = [np.ravel_multi_index((c, *family, w, p), shape[:-1]) for (c, _), (w, _), (p, _) in corners]
        shares = [c * w * p for (_, c), (_, w), (_, p) in corners]
        limit = float(np.interp(year - age, solved.cohorts, solved.next_limits))
        table = solved.equivalents.reshape(-1, shape[-1])
        grid = closing_grid(self.problem, age, limit)
        return Future(grid, table, np.column_stack(rows), np.column_stack(shares), horizon(age))


def _groups(ages: Ints) -> list[tuple[int, Ints]]:
    order = np.argsort(ages, kind="stable")
    distinct, starts = np.unique(ages[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, starts[1:]), strict=True))
