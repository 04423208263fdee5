"""One year of a projection: life events, then choices, then taxes and benefits, then the accounts."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from dynsim.behaviour.options import Behaviour
from dynsim.policy.transfers import Transfers
from dynsim.population.people import People
from dynsim.population.units import Options, Units, with_every_child
from dynsim.processes.migration import Migration
from dynsim.processes.process import World
from dynsim.projection.accounts import Ledger, accounts, check_families
from dynsim.projection.summary import summarise
from taxdb.support.arrays import Array, Ints


@dataclass(frozen=True)
class Year:
    """A year's results, as they go to the run folder."""

    year: int
    units: dict[str, Array]
    people: dict[str, Array]
    summary: dict[str, float]
    emigrants: Ints
    """The ids of those who left the country at its start."""


class Simulation:
    """People in a world, under some transfers. Each `step` simulates a year, and leaves it in `latest`.

    All that one year hands to the next is `population`, so a simulation can go on from a copy of it, given
    the next `year` to simulate. In the world's first year nobody ages or dies.
    """

    def __init__(
        self,
        population: People,
        world: World,
        transfers: Transfers,
        behaviour: Behaviour,
        *,
        year: int | None = None,
    ) -> None:
        self.population = population
        self.world = world
        self.transfers = transfers
        self.behaviour = behaviour
        self.year = world.start_year if year is None else year
        self.latest: Year

    def step(self) -> None:
        """Advance the population by one year."""
        people = self.population
        world = self.world
        ledger = Ledger(people, world)
        events, emigrants = self._events()
        check_families(people)
        ledger.check_events(people, events)

        circumstances = units_of(people, self.year, world)
        units = self._earn_and_spend(circumstances)
        ledger.check_accounts(people, units)

        table = world.written(people, circumstances.wage)
        summary = summarise(self.year, units, table, events, world.economy, self.transfers.signs)
        self.latest = Year(self.year, units, table, summary, emigrants)
        self.year += 1

    def _events(self) -> tuple[dict[str, float], Ints]:
        """Step each process. Returns the year's totals of events, and the ids of those who emigrated."""
        people = self.population
        emigrants = self.population.person_id[:0]
        events: dict[str, float] = defaultdict(float)
        for process in self.world.processes if self.year > self.world.start_year else ():
            present = people.person_id
            for name, total in process.step(people, self.year, self.world).items():
                events[name] += total
            if isinstance(process, Migration) and len(people) < len(present):
                emigrants = np.setdiff1d(present, people.person_id)
        return events, emigrants

    def _earn_and_spend(self, units: Units) -> dict[str, Array]:
        """Units choose, are taxed, and settle their accounts. Returns the year's table of units."""
        people = self.population
        world = self.world
        year = self.year
        plan = self.behaviour.choose(units, year)
        chosen = Options(units, np.arange(len(units)), plan.choices, world.economy)
        table = chosen.table()
        incomes = self.transfers.assess(table, year, detail=True)
        flows: dict[str, Array] = accounts(chosen, plan, table, incomes["disposable_income"], year)
        people.families.set_adults(people.savings, flows["closing_wealth"] / units.adults)
        for process in world.processes:
            flows |= process.settle(people, chosen, table | flows, world)

        columns = with_every_child(table | {"weight": units.weight})
        return columns | incomes | {"equivalence_scale": units.equivalence} | flows


def units_of(people: People, year: int, world: World) -> Units:
    """The year's circumstances, which in the first year include all that a starting table fixes."""
    units = world.units(people, year)
    return replace(units, observed=world.observed) if year == world.start_year else units
