"""What childcare would cost if every adult worked full time. A unit pays for the hours that all are away."""

from collections.abc import Sequence

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.ageing import entrants
from dynsim.processes.process import Circumstances, Flows, Process, World
from taxdb.support.arrays import Floats, Ints
from taxdb.tables.columns import SCHOOL_AGE

# Assumptions: the spread of log prices, and the share of a place that a child at school needs.
_PRICE_SPREAD = 0.4
_AT_SCHOOL = 0.2


class Childcare(Process):
    """Each adult has a price of childcare for life, and a unit pays its first adult's."""

    def attributes(self) -> Sequence[Attribute]:
        """The price is that of a full-time place, at the base year's wages."""
        return (Attribute("childcare_price", 0.0, of_home=True),)

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        _draw_prices(people, np.flatnonzero(people.adult), world)
        if survey is None:
            return
        columns = survey.columns
        families = people.families
        economy = world.economy
        all_away = np.where(
            families.couple, np.minimum(columns["hours_1"], columns["hours_2"]), columns["hours_1"]
        )
        used = _places(people, world) * all_away / economy.full_time * economy.index(world.start_year)
        price = np.divide(
            columns["childcare"], used, out=people.childcare_price[families.first], where=used > 0
        )
        families.set_adults(people.childcare_price, price)
        survey.note(
            (columns["childcare"] > 0) & (used == 0),
            "pay for childcare with an adult at home or no young child, which lasts for the first year only",
        )

    def step(self, people: People, year: int, world: World) -> Flows:
        _draw_prices(people, entrants(people)[0], world)
        return {}

    def typical(self, people: People, year: int, world: World) -> None:
        people.childcare_price = world.economy.childcare

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        price = people.childcare_price[people.families.first] * world.economy.index(year)
        return Circumstances({}, {"full_time_childcare": price * _places(people, world)})


def _places(people: People, world: World) -> Floats:
    """How many full-time places each unit's children need."""
    need = np.where(
        people.age < SCHOOL_AGE, 1.0, _AT_SCHOOL * (people.age <= world.economy.last_childcare_age)
    )
    return people.families.total(need * ~people.adult)


def _draw_prices(people: People, rows: Ints, world: World) -> None:
    luck = world.draws.normal(people.person_id[rows], FOR_LIFE, "childcare_price")
    people.childcare_price[rows] = world.economy.childcare * np.exp(
        _PRICE_SPREAD * luck - _PRICE_SPREAD**2 / 2
    )
