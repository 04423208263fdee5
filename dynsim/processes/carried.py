"""Facts of a starting table that taxes and benefits turn on, and that no other process changes."""

from collections.abc import Collection, Sequence
from typing import Self

from dynsim.population.attributes import Attribute
from dynsim.population.people import People
from dynsim.population.survey import table_names
from dynsim.processes.process import Process, World

_CARRIED = (
    Attribute("disabled", False, written=True, shown="adult"),
    Attribute("carer", False, shown="adult"),
    Attribute("take_up", True, shown="unit", from_mother=True, of_home=True),
    Attribute("region", "", shown="unit", from_mother=True, of_home=True),
)


class Carried(Process):
    """People keep these for life. A child has the mother's region and take-up."""

    names: tuple[str, ...]
    usual_region: str = ""

    @classmethod
    def of(cls, stated: Collection[str], declared: Collection[str], usual_region: str) -> Self:
        names = [
            each.name
            for each in _CARRIED
            if each.name not in declared and set(table_names(each)) & set(stated)
        ]
        return cls(names=tuple(names), usual_region=usual_region)

    def attributes(self) -> Sequence[Attribute]:
        return [each for each in _CARRIED if each.name in self.names]

    def typical(self, people: People, year: int, world: World) -> None:
        if "region" in self.names:
            people.region = self.usual_region
