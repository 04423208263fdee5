"""Checks, made every year, that no person and no money has appeared or vanished."""

from collections import Counter

import numpy as np

from dynsim.population.people import MOST_CHILDREN, NOBODY, People
from taxdb.arrays import Columns


class InvariantError(RuntimeError):
    """The model has a fault. Stopping is better than publishing its numbers."""


class Ledger:
    """Follows the number of people, and their savings and pension pots, through a year."""

    def __init__(self, people: People) -> None:
        self.people, self.wealth = len(people), _wealth(people)

    def check_events(self, people: People, events: Counter[str]) -> None:
        if len(people) != self.people + events["births"] - events["deaths"] + events["net_migration"]:
            raise InvariantError("Births, deaths and migration do not explain the number of people.")
        self._check(people, events["migrants_wealth"] + events["debts_written_off"], "Demographic events")

    def check_accounts(self, people: People, units: Columns) -> None:
        received = ("disposable_income", "hardship", "employer_pension_contributions", "pension_return")
        spent = ("consumption", "rent", "childcare", "debt_interest", "pension_annuitised")
        net = sum(units[name].sum() for name in received) - sum(units[name].sum() for name in spent)
        self._check(people, net, "Incomes and spending")

    def _check(self, people: People, explained: float, cause: str) -> None:
        wealth = _wealth(people)
        rounding = 0.01 + 1e-12 * (np.abs(people.savings).sum() + people.pension_pot.sum())
        if not abs(wealth - self.wealth - explained) <= rounding:
            raise InvariantError(
                f"{cause} leave {wealth - self.wealth - explained:,.2f} of wealth unexplained."
            )
        self.wealth = wealth


def check_families(people: People) -> None:
    if not (np.diff(people.person_id) > 0).all():
        raise InvariantError("Person ids are repeated or out of order.")
    first = people.rows_of(people.unit_id)
    if (first == NOBODY).any() or not (people.adult[first] & (people.unit_id[first] == people.unit_id)).all():
        raise InvariantError("Someone is in a unit that has no first adult.")
    if np.bincount(first, people.adult).max() > 2 or np.bincount(first, ~people.adult).max() > MOST_CHILDREN:
        raise InvariantError("A unit has too many adults or children.")


def _wealth(people: People) -> float:
    return float(people.savings.sum() + people.pension_pot.sum())
