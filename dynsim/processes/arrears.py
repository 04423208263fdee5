"""What a unit does when it cannot pay its way: it moves to a cheaper home, and claims what it can."""

from collections.abc import Sequence

import numpy as np

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.people import People
from dynsim.population.units import Options
from dynsim.processes.process import Flows, Process, World
from taxdb.support.arrays import Columns

# Assumptions.
_CHEAPER = 0.6
"""The rent after a move, over the rent before."""
_CHEAPEST = _CHEAPER**2
_RECOVERED = 0.25
"""The savings at which the trouble is over, in years of typical spending."""


class Arrears(Process):
    """A year of `hardship` leaves a unit's adults `in_arrears` until they have built up some savings.

    After each such year a tenant's rent falls, and `Homes` makes a borrower move. `TakeUp` makes them claim.
    """

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("had_hardship", False),
            Attribute("in_arrears", False),
            ratio_of("arrears", "rent_ratio"),
        )

    def plan_key(self) -> str:
        return ""

    def step(self, people: People, year: int, world: World) -> Flows:
        families = people.families
        economy = world.economy
        enough = _RECOVERED * economy.typical_spending * economy.index(year)
        has_recovered = (families.total(people.savings) >= enough)[families.unit]
        people.in_arrears = (people.in_arrears | people.had_hardship) & ~has_recovered
        ratio = people.arrears_rent_ratio * np.where(people.had_hardship, _CHEAPER, 1.0)
        people.arrears_rent_ratio = np.where(people.in_arrears, np.maximum(ratio, _CHEAPEST), 1.0)
        return {}

    def settle(self, people: People, chosen: Options, table: Columns, world: World) -> Columns:
        people.families.set_adults(people.had_hardship, table["hardship"] > 0)
        return {}
