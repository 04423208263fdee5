"""Whether someone claims the means-tested benefits that they are entitled to: a trait for life."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.population.synthetic import likelier_with
from dynsim.processes.ageing import entrants
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.wages import standing
from taxdb.arrays import Ints


class TakeUp(Process):
    """A unit claims if its first adult would. Those on low wages, who have most to gain, are likelier to."""

    share: float = Field(ge=0, le=1)
    """Of adults."""

    def attributes(self) -> Sequence[Attribute]:
        return (Attribute("take_up", True, shown="unit"),)

    def for_survey(self, survey: Survey) -> Self | None:
        """Everyone claims in a table that does not say, and so do their descendants."""
        return self if survey.has("take_up") else None

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        if survey is None:
            self._draw(people, np.flatnonzero(people.adult), world)

    def step(self, people: People, year: int, world: World) -> Flows:
        self._draw(people, entrants(people)[0], world)
        return {}

    def _draw(self, people: People, rows: Ints, world: World) -> None:
        luck = world.draws.normal(people.person_id[rows], FOR_LIFE, "take-up")
        people.take_up[rows] = likelier_with(-standing(people, world)[rows], self.share, luck)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        """A student who has no partner or child cannot claim."""
        families = people.families
        claims = people.take_up[families.first]
        if "student" in people.columns and not world.observed:
            claims &= ~people.student[families.first] | families.couple | (families.children > 0)
        return Circumstances({"take_up": 1.0 * claims}, {})
