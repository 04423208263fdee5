"""Birthdays, children becoming units of their own, and the family as the transfers see it."""

from collections.abc import Sequence

import numpy as np

from dynsim.economics.inequality import OLDER_CHILD_AGE, oecd_scale
from dynsim.population.attributes import Attribute
from dynsim.population.people import NOBODY, People
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.profiles.ages import ADULT_AGE
from taxdb.support.arrays import Floats, Ints
from taxdb.tables.columns import SCHOOL_AGE


class Ageing(Process):
    """Everyone grows a year older, and those who reach 18 become units of their own."""

    def attributes(self) -> Sequence[Attribute]:
        return (Attribute("former_unit", NOBODY),)  # Set only in the year of coming of age.

    def step(self, people: People, year: int, world: World) -> Flows:
        people.age += 1
        of_age = ~people.adult & (people.age >= ADULT_AGE)
        people.former_unit = np.where(of_age, people.unit_id, NOBODY)
        # A young mother takes her children with her.
        children = np.flatnonzero(~people.adult & ~of_age)
        mother = people.rows_of(people.mother_id[children])
        with_mother = (mother != NOBODY) & (people.unit_id[mother] == people.unit_id[children])
        follows = children[with_mother & of_age[mother]]
        people.adult |= of_age
        people.move(follows, people.mother_id[follows])
        people.move(of_age, people.person_id[of_age])
        return {}

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        families = people.families
        child_age = child_ages(people)
        age = families.both(people.age)
        female = families.both(people.female)
        under_5 = (child_age < SCHOOL_AGE).sum(axis=0)
        shown = {
            "unit_id": people.unit_id[families.first],
            "adults": 1.0 * families.adults,
            "married": 1.0 * (families.couple & people.married[families.first]),
            "age": 1.0 * age[0],
            "age_2": np.where(families.couple, age[1], np.nan),
            "female_1": 1.0 * female[0],
            "female_2": 1.0 * female[1],
            **{f"child_age_{place + 1}": ages for place, ages in enumerate(child_age)},
            "children_under_5": 1.0 * under_5,
            "children_5_plus": 1.0 * (families.children - under_5),
        }
        hidden = {
            "adult_id": families.both(people.person_id),
            "weight": people.weight[families.first],
            "age": age,
            "female": female,
            "equivalence": equivalence(people),
        }
        return Circumstances(shown, hidden)


def entrants(people: People) -> tuple[Ints, Ints]:
    """The rows of those who came of age this year, and of the first adult of the unit that each left."""
    rows = np.flatnonzero(people.former_unit != NOBODY)
    return rows, people.rows_of(people.former_unit[rows])


def equivalence(people: People) -> Floats:
    """Each unit's modified OECD scale."""
    families = people.families
    older = families.total(~people.adult & (people.age >= OLDER_CHILD_AGE))
    return oecd_scale(families.adults, families.children - older, older)


def child_ages(people: People) -> Floats:
    """A row for each child, eldest first, with NaN for none."""
    families = people.families
    children = np.flatnonzero(~people.adult)
    children = children[np.argsort(families.unit[children] * 256 - people.age[children])]
    unit = families.unit[children]
    place = np.arange(len(children)) - (np.cumsum(families.children) - families.children)[unit]
    ages = np.full((max(families.children.max(initial=0), 1), len(families.first)), np.nan)
    ages[place, unit] = people.age[children]
    return ages
