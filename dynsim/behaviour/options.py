"""What a unit can choose, and what a model of behaviour must decide."""

import itertools
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from dynsim.policy.transfers import Transfers
from dynsim.population.draws import Draws
from dynsim.population.units import Choices, Units
from dynsim.profiles.economy import FIRST_DRAWING_AGE, HOURS, LAST_DRAWING_AGE, Economy
from taxdb.arrays import Flags, Floats, Ints

LABOUR = np.array(list(itertools.product(HOURS, HOURS))).T
"""Every pair of hours, as a row for each adult."""

# Bounds the memory that assessing options takes.
_BATCH = 65_536


@dataclass(frozen=True)
class Plan:
    choices: Choices
    savings: Floats
    """What each unit means to have at the end of the year."""
    borrowing_limit: Floats


class Behaviour(Protocol):
    def choose(self, units: Units, adult_ids: Ints, year: int) -> Plan:
        """`adult_ids` has a row for each adult, and keys the draws."""


def wage_offers(units: Units, adult_ids: Ints, year: int, economy: Economy, draws: Draws) -> Flags:
    """Which adults can work this year."""
    return draws.uniform(adult_ids.ravel(), year, "wage offer").reshape(2, -1) < units.offer_probability(
        economy
    )


def labour_options(can_work: Flags) -> tuple[Ints, Floats]:
    """The unit and the hours of each option, unit by unit. Every unit has at least one."""
    open_to = (can_work[:, :, None] | (LABOUR[:, None, :] == 0)).all(axis=0)
    unit, option = np.nonzero(open_to)
    return unit, LABOUR[:, option]


def all_options(units: Units, can_work: Flags) -> tuple[Ints, Choices]:
    """Each pair of hours, with each thing that the unit may do about its pension."""
    unit, hours = labour_options(can_work)
    age = units.mean_age
    may_draw = age >= FIRST_DRAWING_AGE
    must_draw = (age >= LAST_DRAWING_AGE) | (may_draw & units.pension_drawn.any(axis=0))
    may_wait = ~must_draw[unit]
    # Drawing an empty pot only gives up the right to pay in.
    worth_drawing = must_draw | (may_draw & units.pension_pot.any(axis=0))
    row, action = np.nonzero(np.column_stack([may_wait, may_wait & hours.any(axis=0), worth_drawing[unit]]))
    return unit[row], Choices(hours[:, row], action == 1, action == 2)


def cash_on_hand(
    units: Units,
    unit: Ints,
    choices: Choices,
    transfers: Transfers,
    economy: Economy,
    year: int,
    savings: Floats | None = None,
) -> Floats:
    """What each option would leave its unit to consume or save, with other `savings` if they are given."""
    cash = np.empty(len(unit))
    for start in range(0, len(unit), _BATCH):
        rows = np.arange(start, min(start + _BATCH, len(unit)))
        choosers = units.take(unit[rows])
        if savings is not None:
            choosers = replace(choosers, savings=savings[rows])
        table = choosers.table(choices.take(rows), economy)
        cash[rows] = choosers.cash(table, transfers.assess(table, year)["disposable_income"], economy, year)
    return cash


def best_options(unit: Ints, value: Floats) -> Ints:
    """Each unit's option of highest value; the first of equals."""
    starts = np.flatnonzero(np.diff(unit, prepend=-1))
    best = np.flatnonzero(value == np.maximum.reduceat(value, starts)[unit])
    chosen = best[np.diff(unit[best], prepend=-1) > 0]
    if len(chosen) != len(starts):
        raise RuntimeError("An option has no value: the transfers gave an income that is not a number.")
    return chosen
