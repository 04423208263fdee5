"""Backward induction for one birth cohort, from the last age down."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dynsim.behaviour.lifecycle.envelope import Future, best_savings
from dynsim.behaviour.lifecycle.expectations import closing_values, horizon
from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.lifecycle.states import DEBT_FREE_AGE, Between, typical_units
from dynsim.behaviour.lifecycle.utility import equivalent_of
from dynsim.behaviour.options import cash_on_hand, labour_options
from dynsim.population.people import LAST_AGE
from dynsim.population.units import Choices, Units
from dynsim.profiles.economy import FIRST_DRAWING_AGE, HOURS, LAST_DRAWING_AGE, Economy
from taxdb.arrays import Array, Floats, Ints


def solve_cohort(problem: Problem, cohort: int) -> dict[str, Array]:
    """Each age's certainty equivalents of closing wealth, and `limits`: the most debt that opens each age."""
    grids, gamma = problem.grids, problem.preferences.risk_aversion
    solution: dict[str, Array] = {"limits": np.zeros(LAST_AGE + 2)}
    limits, values = solution["limits"], None
    youngest = problem.youngest_age(cohort)
    for age in range(LAST_AGE, youngest - 1, -1):
        wealth = closing_grid(problem, age, limits[age + 1])
        equivalents = equivalent_of(closing_values(problem, cohort, age, values, wealth), gamma, horizon(age))
        solution[str(age)] = equivalents
        if age > youngest:
            stage = Stage(problem, cohort, age, wealth, equivalents)
            limits[age] = stage.borrowing_limit(limits[age + 1])
            values = stage.values(grids.wealth(age, limits[age]))
    return solution


def closing_grid(problem: Problem, age: int, next_limit: float) -> Floats:
    """Next year's opening wealth, relative to this year's wages."""
    return problem.grids.wealth(age + 1, next_limit) * (1 + problem.economy.wage_growth)


def closing_pension(units: Units, choices: Choices, economy: Economy, next_price: Array, year: int) -> Floats:
    """The pension state that a choice leads to: pots, and annuities at what they would cost next year."""
    paid_in = choices.contributes * (economy.employee_contribution + economy.employer_contribution)
    pots = units.pension_pot - units.annuitised(choices) + paid_in * units.earnings(choices)
    capital = pots * (1 + economy.pension_return) + units.pension_income(choices) * next_price
    return np.asarray(capital.sum(axis=0) / units.adults / economy.index(year + 1))


def affordable(cash: Floats, needs: Floats, grid: Floats, economy: Economy) -> Floats:
    """Cash per adult, raised to what borrowing in full would need to leave subsistence."""
    return np.asarray(np.maximum(cash, grid[0] + economy.subsistence * needs))


@dataclass(frozen=True)
class Stage:
    """One age's choices, given the certainty equivalents of what they lead to."""

    problem: Problem
    cohort: int
    age: int
    closing_wealth: Floats
    equivalents: Floats

    @property
    def year(self) -> int:
        return self.problem.year(self.cohort, self.age)

    @cached_property
    def families(self) -> Units:
        economy = self.problem.economy
        prices = economy.annuity_prices(self.problem.demography.mortality, self.year)
        return typical_units(self.age, self.equivalents.shape[1], economy, prices, self.year)

    def borrowing_limit(self, next_limit: float) -> float:
        """The debt that any family could repay by `DEBT_FREE_AGE` if it never had a wage offer again."""
        if self.age >= DEBT_FREE_AGE:
            return 0.0
        economy, units = self.problem.economy, self.families
        idle = Choices(np.zeros((2, len(units))), np.zeros(len(units), bool), np.zeros(len(units), bool))
        cash = cash_on_hand(units, np.arange(len(units)), idle, self.problem.transfers, economy, self.year)
        spare = (cash / economy.index(self.year) - economy.subsistence * units.equivalence) / units.adults
        repayable = spare.min() + next_limit * (1 + economy.wage_growth)
        return float(max(repayable, 0.0) / (1 + economy.highest_debt_rate))

    def values(self, wealth: Floats) -> Floats:
        """The value of each opening state, before wage offers are known."""
        shape = self.problem.grids.shape(self.age)
        options = self._option_values(wealth, drawing=self.age >= FIRST_DRAWING_AGE)
        by_status = [self._over_offers(options)] * shape[3]
        if FIRST_DRAWING_AGE <= self.age < LAST_DRAWING_AGE:  # Those who have not drawn may wait.
            by_status[0] = self._over_offers(np.maximum(options, self._option_values(wealth, drawing=False)))
        return np.stack([values.reshape(*shape[:3], *shape[4:]) for values in by_status], axis=3)

    @cached_property
    def _earners(self) -> Units:
        """Every family at every wage."""
        levels = self.problem.grids.wage(self.age, self.problem.economy)
        family, level = np.divmod(np.arange(len(self.families) * len(levels)), len(levels))
        units = self.families.take(family)
        return replace(units, wage=units.wage * np.exp(levels[level]))

    @cached_property
    def _offer_chance(self) -> Floats:
        return self._earners.offer_probability(self.problem.economy)

    def _over_offers(self, options: Floats) -> Floats:
        """Take the best option that each pair of offers allows, and weigh the pairs."""
        first, second = self._offer_chance[:, :, None, None]
        neither, first_only, second_only = options[0, 0], options[:, 0].max(axis=0), options[0].max(axis=0)
        with_first = second * options.max(axis=(0, 1)) + (1 - second) * first_only
        return np.asarray(first * with_first + (1 - first) * (second * second_only + (1 - second) * neither))

    def _option_values(self, wealth: Floats, *, drawing: bool) -> Floats:
        """Values by each adult's hours, earner, pension and wealth, with the better of paying in and not."""
        earners, pensions = self._earners, self.problem.grids.pension()
        unit, hours = labour_options(self._offer_chance > 0)
        best = np.full((len(HOURS), len(HOURS), len(earners), len(pensions), len(wealth)), -np.inf)
        for contributing in (False,) if drawing else (False, True):
            rows = np.flatnonzero(hours.any(axis=0) | (not contributing))
            choices = Choices(hours[:, rows], np.full(len(rows), contributing), np.full(len(rows), drawing))
            where = (*np.searchsorted(HOURS, choices.hours), unit[rows])
            best[where] = np.maximum(best[where], self._best_savings(unit[rows], choices, wealth, drawing))
        return best

    def _best_savings(self, unit: Ints, choices: Choices, wealth: Floats, drawing: bool) -> Floats:
        """Values by option, pension and wealth."""
        problem, economy, pensions = self.problem, self.problem.economy, self.problem.grids.pension()
        option, pension = np.divmod(np.arange(len(unit) * len(pensions)), len(pensions))
        units, each = self._earners.take(unit[option]), choices.take(option)
        # A couple's pots are in the ratio of their wages.
        pots = (
            pensions[pension] * units.adults * economy.index(self.year) * units.wage / units.wage.sum(axis=0)
        )
        units = replace(units, pension_pot=pots)
        if drawing:
            cash = self._cash(units, each, wealth)
        else:  # An undrawn pot is no part of the budget.
            cash = self._cash(self._earners.take(unit), choices, wealth)[option]

        next_year = problem.year(self.cohort, self.age + 1)
        next_price = economy.annuity_prices(problem.demography.mortality, next_year)[
            min(self.age + 1, LAST_AGE)
        ]
        closing = Between.of(closing_pension(units, each, economy, next_price, self.year), pensions)
        *_, statuses, wages, _, nodes = self.equivalents.shape
        family, wage = np.divmod(unit[option], wages)
        first_row = ((family * statuses + drawing) * wages + wage) * len(pensions)
        future = Future(
            self.closing_wealth,
            self.equivalents.reshape(-1, nodes),
            np.column_stack([first_row + closing.lower, first_row + closing.upper]),
            np.column_stack([1 - closing.share, closing.share]),
            horizon(self.age),
        )
        scale, level = problem.preferences.scale_and_level(self._earners, unit[option], each.hours)
        values, _ = best_savings(cash, scale, level, future, problem.preferences.utility)
        return values.reshape(len(unit), len(pensions), len(wealth))

    def _cash(self, units: Units, choices: Choices, wealth: Floats) -> Floats:
        """Cash per adult, by unit and opening wealth. Every budget comes from the transfers interface."""
        economy, index = self.problem.economy, self.problem.economy.index(self.year)
        savings, debts = wealth[wealth >= 0], wealth[wealth < 0]
        unit, node = np.divmod(np.arange(len(units) * len(savings)), len(savings))
        opening = savings[node] * units.adults[unit] * index
        cash = cash_on_hand(
            units, unit, choices.take(unit), self.problem.transfers, economy, self.year, opening
        )
        cash = cash.reshape(len(units), len(savings)) / (units.adults * index)[:, None]
        # Taxes and benefits see a debtor as someone with no savings.
        in_debt = cash[:, :1] + debts - economy.debt_interest(debts * index, np.asarray(1), self.year) / index
        needs = (units.equivalence / units.adults)[:, None]
        return affordable(np.hstack([in_debt, cash]), needs, self.closing_wealth, economy)
