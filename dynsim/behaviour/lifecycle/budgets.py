"""What every option would leave to consume or save, in each of an age's states."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from dynsim.behaviour.lifecycle.axes import interpolation
from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.lifecycle.states import COUPLE
from dynsim.population.units import Choices, Options, Units
from dynsim.profiles.economy import Economy
from taxdb.support.arrays import Columns, Flags, Floats, Ints

_ROWS_AT_A_TIME = 24_000
_MEANS_TESTED = 1.25
"""Savings up to this many years of typical spending are priced at every node."""


@dataclass(frozen=True)
class Budgets:
    """A *saver* is an option at a node of pension wealth. Savers share a budget unless the pot alters it."""

    savers: Options
    pension: Ints
    at: dict[str, Ints]
    """Each saver's position on the axes of families and wages, and of pensions already drawn."""
    budget: Ints
    cash: Floats
    """Per adult, by budget and opening wealth."""
    needs: Floats
    """Each budget's equivalence scale, per adult."""
    borrowing_limit: float

    @classmethod
    def of(cls, problem: Problem, age: int, year: int, next_limit: float) -> Self:
        """Every budget comes from the transfers interface."""
        states = problem.states
        economy = problem.world.economy
        earners, at = states.typical_units(age, year)
        statuses = np.array(states.drawn(age))
        earner, status = np.divmod(np.arange(len(earners) * len(statuses)), len(statuses))
        earners = earners.take(earner)
        at = {name: positions[earner] for name, positions in at.items()} | {"drawn": status}
        options = _options(earners, at["kind"], statuses[status], age, economy)

        # A couple's pots are in the ratio of their wages. Those that were drawn before are annuities.
        earner, node = np.divmod(np.arange(len(earners) * len(states.pension)), len(states.pension))
        units = earners.take(earner)
        pots = states.pension[node] * units.adults * economy.index(year) * units.wage / units.wage.sum(axis=0)
        had_drawn = statuses[status[earner]]
        units = units.but(pension_pot=pots * ~had_drawn, annuity=pots * had_drawn / units.annuity_price)
        option, pension = np.divmod(np.arange(len(options) * len(states.pension)), len(states.pension))
        unit = options.unit[option] * len(states.pension) + pension
        savers = Options(units, unit, options.choices.take(option), economy)

        distinct = savers.choices.draws_pension | (pension == 0)
        if "pot_is_means_tested" in units.hidden:
            distinct |= savers.notional_pension_income > 0
        priced = savers.take(np.flatnonzero(distinct))
        debts = states.unit_wealth < 0
        savings = states.unit_wealth[~debts]
        # Means tests bite on small savings. Above, income is nearly straight and every other node will do.
        asked = savings < _MEANS_TESTED * economy.typical_spending
        asked[::-2] = True
        cash = _cash(problem, priced, savings[asked], year) @ interpolation(savings, savings[asked], 2).T
        needs = priced.of("equivalence") / priced.of("adults")
        at = {name: positions[options.unit[option]] for name, positions in at.items()}

        poorest = ~priced.choices.hours.any(axis=0) & (at["wage"] + pension == 0)[distinct]
        spare = cash[:, 0] + priced.of("mortgage_payment") / priced.of("adults") / economy.index(year)
        limit = _borrowing_limit(
            float((spare - economy.subsistence * needs)[poorest].min()), age, next_limit, economy
        )
        # Taxes and benefits see a debtor as someone with no savings.
        owed = states.wealth(limit)[debts]
        interest = economy.debt_interest(owed, np.asarray(1), economy.base_year)
        cash = np.hstack([cash[:, :1] + owed - interest, cash])
        return cls(savers, pension, at, np.cumsum(distinct) - 1, cash, needs, limit)


def _options(earners: Units, kind: Ints, had_drawn: Flags, age: int, economy: Economy) -> Options:
    """People plan on the shortest and the longest of the profile's hours, though they may choose any."""
    menu = sorted({0.0, economy.hours[0], economy.full_time}) if age <= economy.last_working_age else [0.0]
    listed = np.array(
        [
            (first, second, pays_in, draws)
            for first in menu
            for second in menu
            for draws in (False, True)
            for pays_in in ((False, True) if first + second > 0 and not draws else (False,))
        ]
    )
    works = listed[:, :2].any(axis=1)
    draws = listed[:, 3] > 0
    may_wait = ~had_drawn[:, None] & (works | ~economy.draws_if_retired(age))
    is_open = np.where(draws, age >= economy.first_drawing_age, may_wait)
    unit, option = np.nonzero(is_open & ((kind[:, None] == COUPLE) | (listed[:, 1] == 0)))
    chosen = listed[option].T
    return Options(earners, unit, Choices(chosen[:2], chosen[2] > 0, chosen[3] > 0), economy)


def _cash(problem: Problem, options: Options, savings: Floats, year: int) -> Floats:
    """Cash per adult, by option and savings. One table serves them all, since only savings differ."""
    economy = problem.world.economy
    table = options.table()
    per_adult = table["adults"] * economy.index(year)
    calls = math.ceil(len(options) * len(savings) / _ROWS_AT_A_TIME)
    together = math.ceil(len(savings) / calls)
    repeated = {name: np.tile(values, together) for name, values in table.items()} if together > 1 else table

    def disposable_income(some_savings: Floats) -> Floats:
        held = np.outer(some_savings, per_adult).ravel()
        asked: Columns = {name: values[: len(held)] for name, values in repeated.items()}
        interest = economy.savings_return * held
        changed = {
            "savings": held,
            "investment_income": interest,
            "private_income": asked["private_income"] + interest,
        }
        incomes = problem.transfers.assess({**asked, **changed}, year)["disposable_income"]
        return incomes.reshape(len(some_savings), -1)

    income = np.vstack(
        [disposable_income(savings[at : at + together]) for at in range(0, len(savings), together)]
    )
    net = income + options.lump_sums.sum(axis=0) - options.outgoings(table)
    return np.asarray((net / per_adult).T + savings)


def _borrowing_limit(least_spare: float, age: int, next_limit: float, economy: Economy) -> float:
    """The debt that any family could repay by the debt-free age if it never worked again."""
    repayable = least_spare + next_limit * (1 + economy.wage_growth)
    return max(repayable, 0.0) / (1 + economy.highest_debt_rate) if age < economy.debt_free_age else 0.0


def affordable(cash: Floats, needs: Floats, least_wealth: Floats | float, economy: Economy) -> Floats:
    """Cash per adult, raised to what borrowing in full would need to leave subsistence."""
    return np.asarray(np.maximum(cash, least_wealth + economy.subsistence * needs))


def closing_pension(options: Options, next_price: Floats | float, year: int) -> Floats:
    """The pension state that an option leads to: pots, and annuities at what they would cost next year."""
    economy = options.economy
    paid_in = (economy.employee_contribution + economy.employer_contribution) * options.pensionable_pay
    pots = options.of("pension_pot") - options.drawn_pots + paid_in
    capital = pots * (1 + economy.pension_return) + options.pension_income * next_price
    return np.asarray(
        capital.sum(axis=0) / options.of("adults") / economy.index(year) / (1 + economy.wage_growth)
    )
