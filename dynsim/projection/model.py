"""The projection, as a Mesa model over columns."""

from collections import defaultdict
from dataclasses import dataclass, replace

import mesa
import numpy as np

from dynsim.behaviour.options import Behaviour
from dynsim.policy.transfers import Transfers
from dynsim.population.people import People
from dynsim.population.units import Options, Units
from dynsim.processes.process import World
from dynsim.projection.accounts import accounts
from dynsim.projection.invariants import Ledger, check_families
from dynsim.projection.summary import summarise
from taxdb.arrays import Array
from taxdb.tables.columns import CHILD_AGES


@dataclass(frozen=True)
class Year:
    """A year's results, as they go to the run folder."""

    year: int
    units: dict[str, Array]
    people: dict[str, Array]
    summary: dict[str, float]


class Projection(mesa.Model):  # type: ignore[misc]
    """Each `step` simulates one year and leaves it in `latest`.

    All that one year hands to the next is `population`, so a projection can go on from a copy of it:
    give the next `year` to simulate. In the world's first year nobody ages or dies.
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
        super().__init__(rng=world.draws.seed)
        self.population, self.world = population, world
        self.transfers, self.behaviour = transfers, behaviour
        self.year = world.start_year if year is None else year
        self.latest: Year
        self.datacollector = mesa.DataCollector(
            model_reporters={"summary": lambda model: model.latest.summary}
        )

    def step(self) -> None:
        """Advance the population by one year."""
        people, world = self.population, self.world
        ledger = Ledger(people, world)
        events: dict[str, float] = defaultdict(float)
        for process in world.processes if self.year > world.start_year else ():
            for name, total in process.step(people, self.year, world).items():
                events[name] += total
        check_families(people)
        ledger.check_events(people, events)

        circumstances = units_of(people, self.year, world)
        units = self._earn_and_spend(circumstances)
        ledger.check_accounts(people, units)

        table = self._people_table(circumstances)
        summary = summarise(self.year, units, table, events, world.economy.full_time, self.transfers.signs)
        self.latest = Year(self.year, units, table, summary)
        self.datacollector.collect(self)
        self.year += 1

    def _earn_and_spend(self, units: Units) -> dict[str, Array]:
        people, world, year = self.population, self.world, self.year
        plan = self.behaviour.choose(units, year)
        chosen = Options(units, np.arange(len(units)), plan.choices, world.economy)
        table = chosen.table()
        incomes = self.transfers.assess(table, year, detail=True)
        flows: dict[str, Array] = accounts(chosen, plan, table, incomes["disposable_income"], year)
        people.families.set_adults(people.savings, flows["closing_wealth"] / units.adults)
        for process in world.processes:
            flows |= process.settle(people, chosen, table, world)

        no_child = np.full(len(units), np.nan)
        return {
            "unit_id": units.unit_id,
            "weight": units.weight,
            **{name: values for name, values in table.items() if name not in ("weight", *CHILD_AGES)},
            **{name: table.get(name, no_child) for name in CHILD_AGES},
            **incomes,
            "equivalence_scale": units.equivalence,
            **flows,
        }

    def _people_table(self, units: Units) -> dict[str, Array]:
        people, wage = self.population, np.full(len(self.population), np.nan)
        people.families.set_adults(wage, units.wage)
        table = {name: people.columns[name].copy() for name in ("person_id", "unit_id", "age")}
        table["sex"] = np.array(["male", "female"])[1 * people.female]
        table |= {"weight": people.weight.copy(), "adult": people.adult.copy(), "wage": wage}
        for attribute in (each for each in self.world.attributes if each.written):
            values = people.columns[attribute.name]
            table[attribute.name] = np.array(attribute.labels)[values] if attribute.labels else values.copy()
        return table


def units_of(people: People, year: int, world: World) -> Units:
    """The year's circumstances, which in the first year include all that a starting table fixes."""
    units = world.units(people, year)
    return replace(units, observed=world.observed) if year == world.start_year else units
