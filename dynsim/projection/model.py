"""The projection, as a Mesa model over columns."""

from collections import Counter
from dataclasses import dataclass

import mesa
import numpy as np

from dynsim.behaviour.options import Behaviour
from dynsim.policy.transfers import Transfers
from dynsim.population.people import MOST_CHILDREN, Families, Population
from dynsim.population.units import Units
from dynsim.processes import PROCESSES
from dynsim.processes.setting import Setting
from dynsim.processes.wealth import accounts, carry_forward
from dynsim.projection.invariants import Ledger, check_families
from dynsim.projection.summary import summarise
from taxdb.arrays import Array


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
    give the next `year` to simulate, and the `start_year`, in which nobody ages or dies.
    """

    def __init__(
        self,
        population: Population,
        setting: Setting,
        transfers: Transfers,
        behaviour: Behaviour,
        *,
        start_year: int,
        year: int | None = None,
    ) -> None:
        super().__init__(rng=setting.draws.seed)
        self.population, self.setting = population, setting
        self.transfers, self.behaviour = transfers, behaviour
        self.start_year, self.year = start_year, start_year if year is None else year
        self.latest: Year
        self.datacollector = mesa.DataCollector(
            model_reporters={"summary": lambda model: model.latest.summary}
        )

    def step(self) -> None:
        """Advance the population by one year."""
        ledger = Ledger(self.population.people)
        events: Counter[str] = Counter()
        if self.year > self.start_year:
            for process in PROCESSES:
                events.update(process(self.population, self.year, self.setting))
        check_families(self.population.people)
        ledger.check_events(self.population.people, events)

        units = self._earn_and_spend()
        ledger.check_accounts(self.population.people, units)

        people = self._people_table()
        summary = summarise(self.year, units, people, events, self.population.weight, self.transfers.signs)
        self.latest = Year(self.year, units, people, summary)
        self.datacollector.collect(self)
        self.year += 1

    def _earn_and_spend(self) -> dict[str, Array]:
        people, economy, year = self.population.people, self.setting.economy, self.year
        families = Families.of(people)
        units = Units.of(
            people, economy, economy.annuity_prices(self.setting.demography.mortality, year), year
        )
        plan = self.behaviour.choose(
            units, people.person_id[np.stack([families.first, families.second])], year
        )
        table = units.table(plan.choices, economy)
        incomes = self.transfers.assess(table, year, detail=True)
        flows = accounts(units, plan, table, incomes["disposable_income"], economy, year)
        carry_forward(people, units, plan, flows["closing_wealth"], economy)

        no_child = np.full(len(units), np.nan)
        return {
            "unit_id": units.unit_id,
            "weight": np.full(len(units), self.population.weight),
            **{
                name: values for name, values in table.items() if name != "weight" and "child_age" not in name
            },
            **{f"child_age_{k}": table.get(f"child_age_{k}", no_child) for k in range(1, MOST_CHILDREN + 1)},
            **incomes,
            "equivalence_scale": units.equivalence,
            **flows,
        }

    def _people_table(self) -> dict[str, Array]:
        people = self.population.people
        wage = self.setting.economy.wage(people.female, people.age, people.wage_level, self.year)
        return {
            "person_id": people.person_id.copy(),
            "unit_id": people.unit_id.copy(),
            "age": people.age.copy(),
            "sex": np.where(people.female, "female", "male"),
            "weight": np.full(len(people), self.population.weight),
            "adult": people.adult.copy(),
            "hours": people.hours.copy(),
            "wage": np.where(people.adult, wage, np.nan),
        }
