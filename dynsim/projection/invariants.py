"""Checks, made every year, that no person and no money has appeared or vanished."""

from collections.abc import Mapping

import numpy as np

from dynsim.population.people import MOST_CHILDREN, NOBODY, People
from dynsim.processes.process import World
from taxdb.support.arrays import Columns

_PEOPLE_GAINED = {"births": 1, "deaths": -1, "net_migration": 1, "reweighted": 1}
_WEALTH_GAINED = ("migrants_wealth", "debts_written_off", "house_price_gains")
# Support within families is left out, so the ledger checks that what children get is what parents give.
_RECEIVED = ("disposable_income", "hardship", "employer_pension_contributions", "pension_return")
_SPENT = ("consumption", "rent", "childcare", "debt_interest", "mortgage_interest", "pension_annuitised")


class InvariantError(RuntimeError):
    """The model has a fault. Stopping is better than publishing its numbers."""


class Ledger:
    """Follows the number of people, and all their wealth, through a year."""

    def __init__(self, people: People, world: World) -> None:
        self.world = world
        self.people = people.weight.sum()
        self.wealth = people.weight @ world.net_wealth(people)

    def check_events(self, people: People, events: Mapping[str, float]) -> None:
        gained = sum(sign * events.get(name, 0.0) for name, sign in _PEOPLE_GAINED.items())
        if not abs(people.weight.sum() - self.people - gained) <= 1e-11 * self.people:
            raise InvariantError("Births, deaths and migration do not explain the number of people.")
        self._check(people, sum(events.get(name, 0.0) for name in _WEALTH_GAINED), "Demographic events")

    def check_accounts(self, people: People, units: Columns) -> None:
        net = sum(units[name] for name in _RECEIVED) - sum(units.get(name, 0.0) for name in _SPENT)
        self._check(people, float(units["weight"] @ net), "Incomes and spending")

    def _check(self, people: People, explained: float, cause: str) -> None:
        held = self.world.net_wealth(people)
        wealth = people.weight @ held
        rounding = 0.01 * people.weight.max() + 1e-12 * (people.weight @ np.abs(held))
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
    if np.bincount(first, people.adult).max() > 2 or people.families.children.max() > MOST_CHILDREN:
        raise InvariantError("A unit has too many adults or children.")
    if (people.weight != people.weight[first]).any():
        raise InvariantError("The members of a unit differ in weight.")
