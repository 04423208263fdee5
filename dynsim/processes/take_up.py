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
from dynsim.processes.wages import wage_z_score
from dynsim.profiles.ages import LAST_AGE
from taxdb.support.arrays import Flags, Ints

_HARDLY_ANY = 0.1
"""Savings below this, in years of typical spending, are too little to live on."""


class TakeUp(Process):
    """A unit claims if its first adult would. Those on low wages, who have most to gain, are likelier to."""

    share: float = Field(ge=0, le=1)
    """The share of adults who claim."""
    need_prevails_until: int = Field(default=0, ge=0, le=LAST_AGE)
    """Below this age, a tenant with no job open, no pension and hardly any savings claims in any case."""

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
        people.take_up[rows] = likelier_with(-wage_z_score(people, world, rows), self.share, luck)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        """A student who has no partner or child cannot claim."""
        families = people.families
        claims = (people.take_up | people.in_arrears)[families.first]
        if "finds_it_worth_claiming" in people.columns:
            claims |= people.finds_it_worth_claiming[families.first]
        if "holds_capital" in people.columns:  # A means test would count it, and savings do not show it.
            claims &= families.total(people.holds_capital) == 0
        if not world.observed:
            claims |= self._in_need(people, year, world)
        if "student" in people.columns and not world.observed:
            claims &= ~people.student[families.first] | families.couple | (families.children > 0)
        return Circumstances({"take_up": 1.0 * claims}, {})

    def _in_need(self, people: People, year: int, world: World) -> Flags:
        """Whether each unit is a tenant with no means at all, and so claims whatever its habit."""
        families = people.families
        economy = world.economy
        has_means = people.adult & (people.offered | (people.annuity > 0))
        has_means |= (people.age >= self.need_prevails_until) | (
            world.ratio(people, "housing_cost_ratio") == 0
        )
        little = families.total(people.savings) < _HARDLY_ANY * economy.typical_spending * economy.index(year)
        return np.asarray(people.renter[families.first] & little & (families.total(has_means) == 0))
