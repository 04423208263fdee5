"""Take-up by benefit and size of award: a unit claims when an award outweighs its own cost of claiming."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.population.units import Choices, Options
from dynsim.processes.process import Flows, Process, World
from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Columns


class Claims(Process):
    """Awards are judged under one system, without any reform, so a reform does not change who would claim.

    Those whom `take_up.share` picks claim whatever the award.
    """

    system: str
    """The engine's rules by which people judge their awards."""
    median_cost: dict[str, Annotated[float, Field(gt=0, le=10)]] = Field(min_length=1)
    """By programme, the award at which half of the others claim, in years of typical spending."""
    spread: float = Field(gt=0, le=5)
    """The standard deviation of the log of that cost. A person keeps their place in it for life."""

    def attributes(self) -> Sequence[Attribute]:
        return (Attribute("finds_it_worth_claiming", True),)

    def for_survey(self, survey: Survey) -> None:
        """A table says for itself who claims."""

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        self.step(people, world.start_year, world)

    def step(self, people: People, year: int, world: World) -> Flows:
        families = people.families
        economy = world.economy
        awards = self._awards(people, year, world)
        worth = np.max([awards[name] / cost for name, cost in self.median_cost.items()], axis=0)
        reluctance = world.draws.normal(people.person_id[families.first], FOR_LIFE, "cost of claiming")
        cost = economy.typical_spending * economy.index(year) * np.exp(self.spread * reluctance)
        people.finds_it_worth_claiming = (worth > cost)[families.unit]
        return {}

    def _awards(self, people: People, year: int, world: World) -> Columns:
        """What each unit would get by claiming, at last year's hours in the jobs that are still open."""
        if world.awards is None:
            raise RuntimeError("The world was made without the rules that claims.system names.")
        units = world.units(people, year)
        hours = people.families.both(people.hours * people.offered)
        choices = Choices(hours, units.contributes, np.zeros(len(units), dtype=bool))
        table = Options(units, np.arange(len(units)), choices, world.economy).table()
        awards = world.awards(table | {"take_up": np.ones(len(units))}, year)
        for name in self.median_cost:
            if name not in awards:
                raise InputError(
                    f"claims.median_cost names '{name}', which is no programme of {self.system}."
                    f"{suggestion(name, awards)}"
                )
        return awards
