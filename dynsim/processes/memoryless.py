"""A process whose columns follow from who people are now, and not from their own past values."""

from abc import abstractmethod

from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.process import Flows, Process, World


class Memoryless(Process):
    """It does the same at the start, in each later year and in each earlier one."""

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        self._update(people, world)

    def step(self, people: People, year: int, world: World) -> Flows:
        self._update(people, world)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        self._update(people, world)

    @abstractmethod
    def _update(self, people: People, world: World) -> None: ...
