"""Who lives with whom: young adults stay with their parents and then leave, and some renters share."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import NOBODY, People, draw_alike
from dynsim.population.survey import Survey
from dynsim.population.units import Options
from dynsim.processes.ageing import entrants
from dynsim.processes.deaths import GENERATION
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.profiles.ages import LAST_AGE, Chances, at_ages, by_sex
from taxdb.support.arrays import Columns, Flags, Floats, Ints

_SHARERS_TO_A_HOME = 3
_INDEPENDENT_AT = 25


class Households(Process):
    """Only single adults without children live in another unit's home. With parents it is free."""

    men_with_parents: Chances
    women_with_parents: Chances
    sharing: Chances | None = None
    """Of the others who rent, the share by age who do so with strangers."""
    sharers_cost_ratio: float = Field(default=1.0, gt=0, le=1)
    """What a sharer pays in rent and local tax, over what they would pay alone."""

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("household_id", NOBODY, written=True, is_link=True),
            Attribute("host_id", NOBODY, is_link=True),
            ratio_of("households", "housing_cost_ratio"),
        )

    def for_survey(self, survey: Survey) -> Self:
        """A table's units start as households of their own."""
        return self.model_copy(update={"sharing": None})

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        if survey is None:
            chance = self._with_parents(people, people.age) * _unattached(people)
            at_home = world.draws.happens(people.person_id, world.start_year, "with parents", chance)
            guests = np.flatnonzero(at_home)
            hosts = np.setdiff1d(people.families.first, guests)
            luck = world.draws.uniform(people.person_id[guests], world.start_year, "parents' home")
            if len(hosts):
                host = draw_alike(people, hosts, guests, people.age[guests] + GENERATION, luck)
                people.host_id[guests] = people.person_id[host]
        self._settle_in(people, world)

    def step(self, people: People, year: int, world: World) -> Flows:
        young, parent = entrants(people)
        people.host_id[young] = people.person_id[parent]
        guests = np.flatnonzero(people.host_id != NOBODY)
        # Someone whose host has died stays with the other parent, if there is one.
        host = people.rows_of(people.host_id[guests])
        for link in (people.mother_id, people.father_id):
            host = np.where(host == NOBODY, people.rows_of(link[guests]), host)
        now, before = (self._with_parents(people, people.age - lag)[guests] for lag in (0, 1))
        staying = np.where(people.former_unit[guests] == NOBODY, now / np.maximum(before, 1e-9), now)
        stays = world.draws.happens(people.person_id[guests], year, "with parents", staying)
        stays &= (
            _unattached(people)[guests] & (host != NOBODY) & (people.weight[host] == people.weight[guests])
        )
        stays &= people.host_id[people.rows_of(people.unit_id[host])] == NOBODY
        people.host_id[guests] = np.where(stays, people.person_id[host], NOBODY)
        self._settle_in(people, world)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        """Parents are no part of a history, so someone who lived with them is their own host."""
        now, later = (self._with_parents(people, np.minimum(people.age + lag, LAST_AGE)) for lag in (0, 1))
        left_then = np.maximum(now - later, 0.0) / np.maximum(1 - later, 1e-9)
        at_home = world.draws.happens(people.person_id, year, "with parents", left_then)
        at_home = (at_home | (people.host_id != NOBODY)) & _unattached(people)
        people.host_id = np.where(at_home, people.person_id, NOBODY)
        people.household_id = people.unit_id
        people.households_housing_cost_ratio = ~at_home

    def _with_parents(self, people: People, age: Ints) -> Floats:
        """The share of people of each one's sex and this age who live with their parents."""
        return by_sex(self.men_with_parents, self.women_with_parents, people.female, age)

    def _settle_in(self, people: People, world: World) -> None:
        """Put guests in their hosts' households, group the sharers, and set what each pays for housing."""
        guests = np.flatnonzero(people.host_id != NOBODY)
        people.household_id = people.unit_id
        people.household_id[guests] = people.unit_id[people.rows_of(people.host_id[guests])]
        people.households_housing_cost_ratio = people.host_id == NOBODY
        if self.sharing:
            luck = world.draws.uniform(people.person_id, FOR_LIFE, "sharing")
            free = (
                _unattached(people)
                & (people.host_id == NOBODY)
                & ~np.isin(people.person_id, people.host_id[guests])
            )
            sharers = np.flatnonzero(free & (luck < at_ages(self.sharing, people.age)))
            sharers = sharers[np.lexsort((luck[sharers], people.age[sharers]))]
            first_sharer = np.repeat(sharers[::_SHARERS_TO_A_HOME], _SHARERS_TO_A_HOME)[: len(sharers)]
            people.household_id[sharers] = people.unit_id[first_sharer]
            people.households_housing_cost_ratio[sharers] = self.sharers_cost_ratio

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        """Living with parents, or with a grown child, bars some benefits.

        Parents keep the children who live with them, and help those who are young and single elsewhere.
        """
        families = people.families
        guests = np.flatnonzero(people.host_id != NOBODY)
        hosts = people.rows_of(people.host_id[guests])
        together = np.zeros(len(families.first))
        together[families.unit[np.concatenate([guests, hosts])]] = 1.0
        parents_unit_id = np.full(len(families.first), NOBODY)
        young = np.flatnonzero(_unattached(people) & (people.age < _INDEPENDENT_AT))
        for link in (people.father_id, people.mother_id):
            parent = people.rows_of(link[young])
            is_alive = parent != NOBODY
            parents_unit_id[families.unit[young[is_alive]]] = people.unit_id[parent[is_alive]]
        parents_unit_id[families.unit[guests]] = people.unit_id[hosts]
        return Circumstances({"lives_with_others": together}, {"parents_unit_id": parents_unit_id})

    def settle(self, people: People, chosen: Options, table: Columns, world: World) -> Columns:
        return {"household_id": people.household_id[people.families.first]}


def _unattached(people: People) -> Flags:
    """Single adults who have no child and own no home."""
    families = people.families
    return np.asarray(
        people.adult & people.renter & (~families.couple & (families.children == 0))[families.unit]
    )
