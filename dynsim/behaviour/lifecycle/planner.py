"""The life-cycle model in the projection: each unit chooses at its own state.

Only the future is interpolated. This year's options are priced on the unit's own wages, ages,
children, rent and wealth.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from dynsim.behaviour.lifecycle.announcements import Outlook
from dynsim.behaviour.lifecycle.axes import stencil
from dynsim.behaviour.lifecycle.budgets import affordable, closing_pension
from dynsim.behaviour.lifecycle.envelope import Future, Savers, best_savings
from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.lifecycle.solver import future_of
from dynsim.behaviour.lifecycle.states import (
    CUBIC,
    HIGHEST_Z_SCORE,
    LOWEST_Z_SCORE,
    MAN,
    adults_state,
    children_state,
    kind_of,
)
from dynsim.behaviour.options import Plan, all_options, best_options, can_work, cash_on_hand, in_parts
from dynsim.population.units import Options, Units
from dynsim.processes.public_pensions import PublicPensions
from dynsim.profiles.ages import ADULT_AGE, LAST_AGE
from dynsim.profiles.wages import lasting_spread, total_spread
from taxdb.support.arrays import Floats, Ints

_YEARS_TO_REPAY = 8
"""A debt above the borrowing limit is paid down by at least one part in this many a year."""


class Valued(NamedTuple):
    """Each option's value, and the closing wealth that gives it; each unit's borrowing limit."""

    value: Floats
    savings: Floats
    borrowing_limit: Floats


@dataclass(frozen=True)
class LifeCycleBehaviour:
    problem: Problem
    outlook: Outlook

    def choose(self, units: Units, year: int) -> Plan:
        return in_parts(partial(self._choose, year=year), units)

    def _choose(self, units: Units, year: int) -> Plan:
        economy = self.problem.world.economy
        options = all_options(units, can_work(units, economy), economy)
        valued = self.value(options, cash_on_hand(options, self.problem.transfers, year), year)
        chosen = best_options(options.unit, valued.value)
        return Plan(options.choices.take(chosen), valued.savings[chosen], valued.borrowing_limit)

    def value(self, options: Options, cash: Floats, year: int, gift: Floats | float = 0.0) -> Valued:
        """The value of each option, if it leaves this much to consume or save, and then a `gift`."""
        problem = self.problem
        states = self.problem.states
        economy = self.problem.world.economy
        units = options.units
        unit = options.unit
        age = np.clip(units.mean_age, ADULT_AGE, LAST_AGE)
        z_score, relative_wage, size = self._wages(units, age)
        size = np.maximum(size, self._money_over_grid(units, year))
        per_adult = units.adults * economy.index(year) * size

        owed = np.maximum(-units.wealth, 0.0) / per_adult
        still_owed = owed * (1 - 1 / np.clip(economy.debt_free_age - age, 1, _YEARS_TO_REPAY))
        future = future_of(problem, self.outlook[year], age, kind_of(units), year, still_owed)
        future = self._at_own_state(future, units, age, z_score)

        pension = states.pension_scale(self._closing_pension(options, age, relative_wage, year) / size[unit])
        first_node, weights = stencil(pension, states.pension_scale(states.pension), CUBIC)
        drawn = options.choices.draws_pension | (units.pension_drawn[0] | units.pension_drawn[1])[unit]
        # The unit's rows are those of its kind with nobody at work, so an option adds only who works.
        working = adults_state(np.asarray(MAN), options.choices.hours > 0)
        offset = first_node + working * self._strides["adults"][age][unit]
        offset += drawn * self._strides["drawn"][age][unit]
        scale, level = problem.preferences.scale_and_level(options)
        each = np.arange(len(options))
        savers = Savers(unit, offset, weights, each, scale, level, each)

        needs = units.equivalence / units.adults / size
        own_cash = affordable(cash / per_adult[unit], needs[unit], future.grid[unit, 0], economy)
        own_cash = (own_cash + gift / per_adult[unit])[:, None]
        value = np.full_like(own_cash, -np.inf)
        savings = np.zeros_like(own_cash)
        for adults in (1, 2):
            some = savers.take(np.flatnonzero(units.adults[unit] == adults))
            best_savings(own_cash, some, future, problem.preferences.utility(adults), value, savings)
        value = np.where(np.isnan(cash), np.nan, value[:, 0])
        return Valued(value, savings[:, 0] * per_adult[unit], -future.grid[:, 0] * per_adult)

    def _wages(self, units: Units, age: Ints) -> tuple[Floats, Floats, Floats]:
        """Each unit's place on the axis of wages, its wage there over the typical, and how far it is beyond.

        Someone beyond a grid acts as a scaled-up copy of someone at its end.
        """
        world = self.problem.world
        lasting = units.lasting_wage
        for name, foresight in self.problem.states.foreseen.items():
            lasting = lasting / np.take(foresight.wage_ratios, self._values_of(units, name))
        typical = world.wages.typical(units.female, units.age) * units.present
        level = np.log(np.maximum(lasting.sum(axis=0) / typical.sum(axis=0), 1e-9))
        lasting_share = lasting_spread(world.economy, age) / total_spread(world.economy, age)
        z_score = np.clip(world.wages.z_score(age, level) / lasting_share, LOWEST_Z_SCORE, HIGHEST_Z_SCORE)
        on_grid = world.wages.level(age, z_score * lasting_share)
        beyond = np.maximum(level - on_grid, 0.0) * (age <= world.economy.last_working_age)
        return z_score, np.exp(on_grid), np.exp(beyond)

    def _money_over_grid(self, units: Units, year: int) -> Floats:
        pension = (units.pension_pot + units.annuity * units.annuity_price).sum(axis=0)
        top = self.problem.states.grids.most_wealth * self.problem.world.economy.index(year)
        return np.asarray(np.maximum(units.wealth, pension) / units.adults / top)

    def _at_own_state(self, future: Future, units: Units, age: Ints, z_score: Floats) -> Future:
        """Move each unit's rows to its family, and spread them over the nearest wages."""
        states = self.problem.states
        strides = self._strides
        first_wage, weights = stencil(z_score, states.z_scores, CUBIC)
        position = {
            "adults": adults_state(kind_of(units), np.zeros((2, 1), dtype=bool)),
            "children": children_state(units, self._child_states[age]),
            "renter": units.renter.astype(np.int64),
            "wage": first_wage,
            **{name: self._values_of(units, name).max(axis=0) for name in states.foreseen},
        }
        row = np.sum([position[name] * strides[name][age] for name in position], axis=0)
        wages = np.arange(weights.shape[1]) * strides["wage"][age][:, None]
        rows = (future.rows + row[:, None])[:, :, None] + wages[:, None, :]
        shares = future.shares[:, :, None] * weights[:, None, :]
        return future._replace(rows=rows.reshape(len(units), -1), shares=shares.reshape(len(units), -1))

    def _closing_pension(self, options: Options, age: Ints, relative_wage: Floats, year: int) -> Floats:
        world = self.problem.world
        units = options.units
        prices = world.economy.annuity_prices(world.demography.mortality, year + 1)
        next_price = prices[np.minimum(age + 1, LAST_AGE)]
        pension = closing_pension(options, next_price[options.unit], year)
        for public in (each for each in world.processes if isinstance(each, PublicPensions)):
            typical_wage = relative_wage * world.wages.typical(units.female, units.age)
            pension += (
                public.surplus(options, typical_wage, year, world)
                / options.of("adults")
                / world.economy.index(year)
            )
        return pension

    @staticmethod
    def _values_of(units: Units, attribute: str) -> Ints:
        return np.stack([getattr(units, f"{attribute}_{adult}") for adult in "12"]).astype(np.int64)

    @cached_property
    def _strides(self) -> dict[str, Ints]:
        """By axis and age, the rows from one position to the next; none on an axis with one position."""
        axes = [self.problem.states.axes(age) for age in range(LAST_AGE + 1)]
        return {
            name: np.array([each.row(**{name: 1}) * (each.sizes[name] > 1) for each in axes])
            for name in axes[0].sizes
        }

    @cached_property
    def _child_states(self) -> Ints:
        return np.array([self.problem.states.family_axes(age)["children"] for age in range(LAST_AGE + 1)])
