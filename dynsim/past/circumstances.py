"""People as they were in each earlier year, before any choice of work. Money is at the first year's wages.

A former partner is a *stand-in*: a copy of someone else who was of about that age, for as long as the
partnership lasted.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from dynsim.past.families import FamilyPast
from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import MOST_CHILDREN, People, draw_alike, new_ids, place_in_queue
from dynsim.processes.jobs import offer_chances
from dynsim.processes.process import World
from dynsim.processes.wages import WITH_PARTNER
from dynsim.profiles.ages import ADULT_AGE, LAST_AGE, at_ages
from taxdb.support.arrays import Ints

_OWN = (
    Attribute("subject", 0),  # A stand-in's is their partner.
    Attribute("stand_in", False),
    Attribute("ends_with_offer", False),
    # The chance of that offer in the first year is the first of these, plus the second if they work now.
    Attribute("final_offer_if_idle", 0.0),
    Attribute("final_offer_gain", 0.0),
)
_YEARS_HELD = 10


@dataclass(frozen=True)
class Rewind:
    """Takes the first year's adults back a year at a time, through the families drawn for them."""

    families: FamilyPast
    world: World

    def oldest_first(self) -> Iterator[tuple[int, People]]:
        """Every year before the first. Only every tenth is held, and the others are drawn again from it."""
        subjects = self.families.subjects
        own = {each.name: np.full(len(subjects), each.default) for each in _OWN}
        own |= {"subject": np.arange(len(subjects)), "ends_with_offer": subjects.offered}
        first = People(subjects.columns | own | {"final_offer_gain": np.ones(len(subjects))})
        held = list(islice(self._backward(0, first), 0, None, _YEARS_HELD))
        for start in reversed(held):
            for before, people in reversed(list(islice(self._backward(*start), _YEARS_HELD))):
                if before:
                    yield self.world.start_year - before, people

    def _backward(self, before: int, people: People) -> Iterator[tuple[int, People]]:
        yield before, people.copy()
        for earlier in range(before + 1, len(self.families.partnered)):
            people = self._a_year_earlier(people, earlier)
            yield earlier, people.copy()

    def _a_year_earlier(self, later: People, before: int) -> People:
        families = self.families
        world = self.world
        was_there = np.where(later.stand_in, families.partnered[before, later.subject], later.age > ADULT_AGE)
        adults = later.take(np.flatnonzero(later.adult & was_there))
        self._look_ahead(adults)
        adults.age = np.maximum(adults.age - 1, ADULT_AGE)
        parted = families.partnered[before] & ~families.partnered[before - 1]
        adults.add(self._stand_ins(adults, np.flatnonzero(parted[adults.subject]), before))

        adults.unit_id = families.unit_ids(before)[adults.subject]
        married_share = at_ages(world.cross_section.married, adults.age[adults.rows_of(adults.unit_id)])
        marries = world.draws.uniform(adults.unit_id, FOR_LIFE, "past marriage") < married_share
        adults.married = np.where(
            families.together[before, adults.subject],
            families.subjects.married[adults.subject],
            families.partnered[before, adults.subject] & marries,
        )
        people = People.joined(adults, self._children(before))
        for process in world.processes:
            process.step_back(people, world.start_year - before, world)
        return people

    def _look_ahead(self, adults: People) -> None:
        """Take what this year's work says of the first year's offer back to last year's work."""
        can_work = adults.age <= self.world.economy.last_working_age
        if_idle, if_working = (
            can_work * offer_chances(adults, worked, self.world) for worked in (False, True)
        )
        adults.final_offer_if_idle += adults.final_offer_gain * if_idle
        adults.final_offer_gain *= if_working - if_idle

    def _stand_ins(self, adults: People, rows: Ints, before: int) -> People:
        world = self.world
        year = self.world.start_year - before
        gap = np.where(adults.female[rows], 1, -1) * world.demography.settings.age_gap
        age = np.clip(adults.age[rows] + gap, ADULT_AGE, LAST_AGE)
        luck = world.draws.uniform(adults.person_id[rows], year, "stand-in")
        models = rows.copy()
        for female in (False, True):
            seeks = adults.female[rows] != female
            pool = np.flatnonzero(adults.female == female)
            if len(pool):
                models[seeks] = draw_alike(adults, pool, rows[seeks], age[seeks], luck[seeks])
        copies = adults.take(models)
        copies.person_id = new_ids(adults.person_id[rows], adults.person_id, "stand-in", year)
        copies.age = age
        copies.female = ~adults.female[rows]
        copies.stand_in = True
        copies.subject = adults.subject[rows]
        copies.weight = adults.weight[rows]
        copies.wage_level = (
            WITH_PARTNER * adults.wage_level[rows] + np.sqrt(1 - WITH_PARTNER**2) * copies.wage_level
        )
        copies.final_offer_if_idle = 0.5
        copies.final_offer_gain = 0.0
        return copies

    def _children(self, before: int) -> People:
        families = self.families
        children = self.families.children
        rows = families.at_home(before)
        unit_id = families.unit_ids(before)[children.parent[rows]]
        has_room = place_in_queue(unit_id) < MOST_CHILDREN
        rows = rows[has_room]
        unit_id = unit_id[has_room]
        return People.of(
            [*self.world.attributes, *_OWN],
            children.person_id[rows],
            unit_id=unit_id,
            age=children.born[rows] - before,
            weight=families.subjects.weight[children.parent[rows]],
        )
