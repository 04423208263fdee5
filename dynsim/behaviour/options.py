"""What a unit can choose, and what a model of behaviour must decide."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dynsim.policy.transfers import Transfers
from dynsim.population.units import Choices, Options, Units
from dynsim.profiles.economy import Economy
from taxdb.support.arrays import Array, Flags, Floats, Ints
from taxdb.support.compiled import in_threads, kernel

_UNITS_AT_A_TIME = 4_000
"""Few enough for their options to stay in the processor's cache."""


@dataclass(frozen=True)
class Plan:
    choices: Choices
    savings: Floats
    """What each unit means to have at the end of the year."""
    borrowing_limit: Floats


class Behaviour(Protocol):
    def choose(self, units: Units, year: int) -> Plan: ...


def in_parts(choose: Callable[[Units], Plan], units: Units) -> Plan:
    """No unit's choice depends on another's, so they are shared among threads."""
    parts = 1 if len(units) < _UNITS_AT_A_TIME else 2 * math.ceil(len(units) / (2 * _UNITS_AT_A_TIME))
    plans = in_threads(lambda rows: choose(units.take(rows)), np.array_split(np.arange(len(units)), parts))
    choices = Choices(
        np.hstack([plan.choices.hours for plan in plans]),
        np.hstack([plan.choices.contributes for plan in plans]),
        np.hstack([plan.choices.draws_pension for plan in plans]),
    )
    return Plan(choices, np.hstack([p.savings for p in plans]), np.hstack([p.borrowing_limit for p in plans]))


def hours_level(hours: Array, economy: Economy) -> Ints:
    """0 for no work, and otherwise the place from 1 of the nearest of the profile's hours."""
    menu = np.array(economy.hours)
    return np.asarray((hours > 0) * (1 + np.searchsorted((menu[1:] + menu[:-1]) / 2, hours)))


def labour_options(units: Units, can_work: Flags, economy: Economy) -> tuple[Ints, Floats]:
    """The unit and the hours of each option, unit by unit. Every unit has at least one."""
    menu = np.array([0.0, *economy.hours])
    return _pairs_of_hours(
        menu, hours_level(units.own_hours, economy), units.own_hours, units.settled, can_work
    )


@kernel
def _pairs_of_hours(
    menu: Floats, own_level: Ints, own_hours: Floats, settled: Flags, can_work: Flags
) -> tuple[Ints, Floats]:
    """An adult's own hours stand in for the nearest on the menu, and are all that a settled adult has."""
    most = own_level.shape[1] * len(menu) ** 2
    units = np.empty(most, np.int64)
    pairs = np.empty((2, most))
    count = 0
    hours = np.empty((2, len(menu)))
    choices = np.empty(2, np.int64)
    for unit in range(own_level.shape[1]):
        for adult in range(2):
            choices[adult] = 0
            for level in range(len(menu)):
                is_own = level == own_level[adult, unit]
                is_open = can_work[adult, unit] or level == 0
                if is_own if settled[adult, unit] else is_open:
                    hours[adult, choices[adult]] = own_hours[adult, unit] if is_own else menu[level]
                    choices[adult] += 1
        for first in range(choices[0]):
            for second in range(choices[1]):
                units[count] = unit
                pairs[0, count] = hours[0, first]
                pairs[1, count] = hours[1, second]
                count += 1
    return units[:count], pairs[:, :count].copy()


def can_work(units: Units, economy: Economy) -> Flags:
    return np.asarray(units.offered & (units.age <= economy.last_working_age))


def all_options(units: Units, able: Flags, economy: Economy) -> Options:
    """Each pair of hours, with each thing that the unit may do about its pension."""
    if units.observed:
        return observed_options(units, economy)
    unit, hours = labour_options(units, able, economy)
    may_draw = units.mean_age >= economy.first_drawing_age
    must_draw = (units.mean_age >= economy.last_drawing_age) | (may_draw & units.pension_drawn.any(axis=0))
    settled = units.settled[0] | units.settled[1]
    covered = (hours > 0) & (units.pension_cover > 0).take(unit, axis=1)
    may_pay_in = covered[0] | covered[1]
    may_pay_in &= (~must_draw & (units.contributes | ~settled))[unit]
    may_do_nothing = ~must_draw[unit] & ~(may_pay_in & settled[unit])
    retiring = retires(units, unit, hours, economy)
    # Drawing an empty pot only gives up the right to pay in.
    worth_drawing = must_draw | (may_draw & units.pension_pot.any(axis=0))
    actions = [may_do_nothing & ~retiring, may_pay_in, worth_drawing[unit] | retiring]
    row, action = np.nonzero(np.column_stack(actions))
    return Options(units, unit[row], Choices(hours.take(row, axis=1), action == 1, action == 2), economy)


def retires(units: Units, unit: Ints, hours: Floats, economy: Economy) -> Flags:
    """Whether each of these hours leaves a unit without work, at an age when it then draws its pensions."""
    return np.asarray(economy.draws_if_retired(units.mean_age)[unit] & ~hours.any(axis=0))


def observed_options(units: Units, economy: Economy) -> Options:
    """The one option that a starting table leaves."""
    hours = np.stack([units.observed["hours_1"], units.observed["hours_2"]])
    choices = Choices(hours, units.contributes, np.zeros(len(units), dtype=bool))
    return Options(units, np.arange(len(units)), choices, economy)


def cash_on_hand(options: Options, transfers: Transfers, year: int) -> Floats:
    """What each option would leave its unit to consume or save: wealth and income, less fixed outgoings."""
    table = options.table()
    units = options.units
    opening = units.wealth - options.economy.debt_interest(units.wealth, units.adults, year)
    income = transfers.assess(table, year)["disposable_income"]
    lump_sums = options.lump_sums.sum(axis=0)
    return np.asarray(opening[options.unit] + income + lump_sums - options.outgoings(table))


def best_options(unit: Ints, value: Floats) -> Ints:
    """Each unit's option of highest value; the first of equals."""
    starts = np.flatnonzero(np.diff(unit, prepend=-1))
    best = np.flatnonzero(value == np.maximum.reduceat(value, starts)[unit])
    chosen = best[np.diff(unit[best], prepend=-1) > 0]
    if len(chosen) != len(starts):
        raise RuntimeError("An option has no value: the transfers gave an income that is not a number.")
    return chosen
