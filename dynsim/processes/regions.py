"""The parts of a country, each with its own rents and pay."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field, field_validator

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.process import Flows, Process, World
from dynsim.processes.wages import above_typical
from taxdb.support.settings import Settings

_HIGHEST = 1.6
"""The log wage, over the typical one, beyond which regions differ no more, so all have one Pareto index."""


class Region(Settings):
    """One part of the country, with its rents and pay against the whole's."""

    share: float = Field(ge=0, le=1)
    """Its share of the people. The shares are scaled to add up to one."""
    rent_ratio: float = Field(default=1.0, gt=0, le=10)
    wage_ratio: float = Field(default=1.0, gt=0, le=10)
    top_wage_gain: float = Field(default=0.0, ge=-0.5, le=1)
    """The share by which a log wage above the typical one is greater here."""


class Regions(Process):
    """A family lives where its first adult does. People move only to join a partner."""

    areas: dict[str, Region] = Field(min_length=1)

    @field_validator("areas")
    @classmethod
    def _inhabited(cls, areas: dict[str, Region]) -> dict[str, Region]:
        if not any(area.share for area in areas.values()):
            raise ValueError("every share is 0")
        return areas

    def attributes(self) -> Sequence[Attribute]:
        largest = max(self.areas, key=lambda name: self.areas[name].share)
        return (
            Attribute("region", largest, shown="unit", from_mother=True, of_home=True),
            ratio_of("regions", "wage_ratio"),
            ratio_of("regions", "rent_ratio"),
        )

    def for_survey(self, survey: Survey) -> None:
        """A table has its own regions, rents and wages."""

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        shares = np.cumsum([area.share for area in self.areas.values()])
        luck = world.draws.uniform(people.unit_id, world.start_year, "region")
        people.region = np.array(list(self.areas))[np.searchsorted(shares, luck * shares[-1])]
        self._update(people, world)

    def step(self, people: People, year: int, world: World) -> Flows:
        families = people.families
        people.region = people.region[families.first[families.unit]]
        self._update(people, world)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        self._update(people, world)

    def typical(self, people: People, year: int, world: World) -> None:
        people.regions_rent_ratio = np.average(
            [area.rent_ratio for area in self.areas.values()],
            weights=[area.share for area in self.areas.values()],
        )

    def _update(self, people: People, world: World) -> None:
        height = np.clip(above_typical(people, world), 0.0, _HIGHEST)
        for name, area in self.areas.items():
            rows = np.flatnonzero(people.region == name)
            people.regions_rent_ratio[rows] = area.rent_ratio
            people.regions_wage_ratio[rows] = area.wage_ratio * np.exp(area.top_wage_gain * height[rows])
