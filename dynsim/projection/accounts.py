"""The year's accounts, and the ledger that checks that no person and no money has appeared or vanished."""

from collections.abc import Mapping

import numpy as np

from dynsim.behaviour.options import Plan
from dynsim.population.people import MOST_CHILDREN, NOBODY, People
from dynsim.population.units import Options, Units
from dynsim.processes.process import World
from taxdb.support.arrays import Array, Columns, Floats

_MOST_GIVEN = 0.5
"""The share of what parents have to spare that they will give."""
_ROUNDING = 1e-12

_PEOPLE_GAINED = {"births": 1, "deaths": -1, "net_migration": 1, "reweighted": 1}
_WEALTH_GAINED = ("migrants_wealth", "debts_written_off", "house_price_gains")
# Support within families is left out, so the ledger checks that what children get is what parents give.
_RECEIVED = ("disposable_income", "hardship", "employer_pension_contributions", "pension_return")
_SPENT = ("consumption", "rent", "childcare", "debt_interest", "mortgage_interest", "pension_annuitised")


def accounts(
    chosen: Options, plan: Plan, table: Columns, disposable_income: Array, year: int
) -> dict[str, Floats]:
    """The flows that take each unit from its opening wealth to its closing wealth.

    A unit always consumes at least subsistence, and saves less than it planned if it must. A grown child who
    cannot pay for that much is kept by the parents, and does not borrow. What a unit
    still cannot pay for or borrow is `hardship`: support from outside the tax system.
    """
    units = chosen.units
    economy = chosen.economy
    interest = economy.debt_interest(units.wealth, units.adults, year)
    lump_sums = chosen.lump_sums.sum(axis=0)
    cash = units.wealth + disposable_income + lump_sums - chosen.outgoings(table) - interest
    subsistence = economy.subsistence * economy.index(year) * units.equivalence

    rolled_over = np.minimum(np.maximum(-units.wealth, 0.0), plan.borrowing_limit)
    spare = cash + rolled_over - subsistence
    support = net_help_from_parents(units, spare)
    cash = cash + support
    # Parents cut their spending and their saving in the same proportion.
    share_given = np.divide(-support, spare, out=np.zeros(len(spare)), where=support < 0)
    planned = plan.savings - share_given * np.maximum(plan.savings + rolled_over, 0.0)
    planned = np.where(support > 0, np.maximum(planned, -rolled_over), planned)

    closing = np.maximum(np.minimum(planned, cash - subsistence), -plan.borrowing_limit)
    shortfall = subsistence - plan.borrowing_limit - cash
    hardship = np.where(shortfall > _ROUNDING * subsistence, shortfall, 0.0)
    return {
        "consumption": cash + hardship - closing,
        "net_help_from_parents": support,
        "hardship": hardship,
        "debt_interest": interest,
        "debt": np.maximum(-units.wealth, 0.0),
        "wealth": units.wealth,
        "closing_wealth": closing,
    }


def net_help_from_parents(units: Units, spare: Floats) -> Floats:
    """What each unit gets from its parents, less what it gives to its children.

    `spare` is what each would have beyond subsistence with no new debt. Parents make up their children's
    shortfalls from part of their own `spare`, and in equal proportions if that does not cover them all.
    """
    parents_unit_id = units.hidden.get("parents_unit_id", np.full(len(spare), NOBODY))
    children = np.flatnonzero((parents_unit_id != NOBODY) & (spare < 0))
    parents = np.searchsorted(units.unit_id, parents_unit_id[children])
    # One simulated parent may stand for more real people than the child does, or for fewer.
    cost = -spare[children] * units.weight[children] / units.weight[parents]
    asked = np.bincount(parents, cost, len(spare))
    given = np.minimum(asked, _MOST_GIVEN * np.maximum(spare, 0.0))
    received = np.zeros(len(spare))
    received[children] = -spare[children] * given[parents] / asked[parents]
    return np.asarray(received - given)


class InvariantError(RuntimeError):
    """The model has a fault. Stopping is better than publishing its numbers."""


class Ledger:
    """Follows the number of people, and all their wealth, through a year."""

    def __init__(self, people: People, world: World) -> None:
        self.world = world
        self.people = people.weight.sum()
        self.wealth = people.weight @ world.net_wealth(people)

    def check_events(self, people: People, events: Mapping[str, float]) -> None:
        """After the life events: their `events` must explain all change in people and in wealth."""
        gained = sum(sign * events.get(name, 0.0) for name, sign in _PEOPLE_GAINED.items())
        if not abs(people.weight.sum() - self.people - gained) <= 1e-11 * self.people:
            raise InvariantError("Births, deaths and migration do not explain the number of people.")
        self._check(people, sum(events.get(name, 0.0) for name in _WEALTH_GAINED), "Demographic events")

    def check_accounts(self, people: People, units: Columns) -> None:
        """After the accounts: the `units`' incomes less their spending must explain the change in wealth."""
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
    """Stop if the life events have left anyone in a unit that cannot exist."""
    if not (np.diff(people.person_id) > 0).all():
        raise InvariantError("Person ids are repeated or out of order.")
    first = people.rows_of(people.unit_id)
    if (first == NOBODY).any() or not (people.adult[first] & (people.unit_id[first] == people.unit_id)).all():
        raise InvariantError("Someone is in a unit that has no first adult.")
    if np.bincount(first, people.adult).max() > 2 or people.families.children.max() > MOST_CHILDREN:
        raise InvariantError("A unit has too many adults or children.")
    if (people.weight != people.weight[first]).any():
        raise InvariantError("The members of a unit differ in weight.")
