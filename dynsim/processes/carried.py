"""Facts of a starting table that taxes and benefits turn on, and that no other process changes."""

from collections.abc import Collection, Sequence
from typing import Self

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.process import Circumstances, Process, World
from dynsim.processes.savings import investment_income

_CARRIED = (
    Attribute("disabled", False, written=True, shown="adult"),
    Attribute("carer", False, shown="adult"),
    Attribute("take_up", True, shown="unit", from_mother=True, of_home=True),
    Attribute("region", "", shown="unit", from_mother=True, of_home=True),
)
_PARTS = {"dividend_income": "dividends_part", "property_income": "rents_part"}
"""Each part of investment income, and the attribute that is its share of the whole."""


class Carried(Process):
    """People keep these for life. A child has the mother's region, take-up and kinds of investment."""

    names: tuple[str, ...]
    usual_region: str = ""

    @classmethod
    def of(cls, stated: Collection[str], declared: Collection[str], usual_region: str) -> Self:
        """Carry the columns that a table has `stated`, unless another process has `declared` them."""
        names = [
            each.name
            for each in _CARRIED
            if each.name not in declared and set(each.table_names) & set(stated)
        ]
        names += [name for name in _PARTS if name in stated]
        return cls(names=tuple(names), usual_region=usual_region)

    def attributes(self) -> Sequence[Attribute]:
        shares = [Attribute(share, 0.0, from_mother=True) for share in self._shares.values()]
        return [*(each for each in _CARRIED if each.name in self.names), *shares]

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        assert survey is not None
        left = whole = np.maximum(survey.columns["investment_income"], 0.0)
        for name, share in self._shares.items():
            part = np.clip(survey.columns[name], 0.0, left)
            shares = np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)
            people.columns[share] = shares[people.families.unit]
            left = left - part

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        if not self._shares:
            return Circumstances({}, {})
        whole = investment_income(people, year, world)
        families = people.families
        parts = {name: whole * families.adults_mean(people.columns[k]) for name, k in self._shares.items()}
        return Circumstances(parts, {})

    @property
    def _shares(self) -> dict[str, str]:
        return {name: share for name, share in _PARTS.items() if name in self.names}

    def typical(self, people: People, year: int, world: World) -> None:
        if "region" in self.names:
            people.region = self.usual_region
