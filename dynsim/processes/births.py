"""Births. The rates set how many there are at each age; partners and children so far set who has them."""

from collections.abc import Sequence

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import MOST_CHILDREN, NOBODY, People, new_ids, place_in_queue
from dynsim.population.survey import Survey
from dynsim.processes.alignment import Event
from dynsim.processes.process import Flows, Process, World
from dynsim.processes.wages import SINGLE_MOTHERS_GRADIENT, wage_z_score
from dynsim.profiles.ages import AGES
from taxdb.support.arrays import Flags, Floats, Ints


class Births(Process):
    """Women have babies, who join their mother's unit."""

    def attributes(self) -> Sequence[Attribute]:
        return (Attribute("births", 0),)

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        mother = people.rows_of(people.mother_id[~people.adult])
        people.births = np.bincount(mother[mother != NOBODY], minlength=len(people))

    def step(self, people: People, year: int, world: World) -> Flows:
        families = people.families
        demography = world.demography
        draws = world.draws
        fertile = demography.fertility.of_year(year).sum(axis=0) > 0
        women = np.flatnonzero(people.female & fertile[people.age])
        unit = families.unit[women]
        partnered = families.couple[unit] & people.adult[women]
        chance = _chances(people, women, partnered, year, world)
        births = Event("births", "birth", people, year, world)
        born = births.happens(women, chance)
        # Two women of one unit may give birth in a year, and there may be room for only one child.
        born[born] = families.children[unit[born]] + place_in_queue(unit[born]) < MOST_CHILDREN
        births.check(women[born])

        mother = women[born]
        unit = unit[born]
        partner = np.where(families.first[unit] == mother, families.second[unit], families.first[unit])
        ids = new_ids(people.person_id[mother], people.person_id, "child", year)
        babies = world.newcomers(
            ids,
            unit_id=people.unit_id[mother],
            mother_id=people.person_id[mother],
            father_id=np.where(partnered[born], people.person_id[partner], NOBODY),
            female=draws.uniform(ids, year, "sex") < demography.settings.girls_share,
            **{each.name: people.columns[each.name][mother] for each in world.attributes if each.from_mother},
        )
        people.births[mother] += 1
        people.add(babies)
        return {"births": babies.weight.sum()}


def is_childfree(ids: Ints, world: World) -> Flags:
    """Whether each person is one of those who never have a first child."""
    return np.asarray(
        world.draws.uniform(ids, FOR_LIFE, "childfree") < world.demography.settings.childfree_share
    )


def _chances(people: People, women: Ints, partnered: Flags, year: int, world: World) -> Floats:
    """Each woman's chance of a birth: her age group's rate, shared among its women by relative chances."""
    fertility = world.demography.fertility
    settings = world.demography.settings
    families = people.families
    age = people.age[women]
    so_far = people.births[women]
    order_ratios = np.array(settings.birth_order_ratios)
    childfree = is_childfree(people.person_id[women], world)
    relative = order_ratios[np.minimum(so_far, len(order_ratios) - 1)] * ~(childfree & (so_far == 0))
    relative *= families.children[families.unit[women]] < MOST_CHILDREN
    relative *= np.exp(-SINGLE_MOTHERS_GRADIENT * wage_z_score(people, world, women) * ~partnered)
    relative *= world.ratio(people, "birth_ratio")[women]
    if fertility.by_group:
        group = age + len(AGES) * partnered
    else:
        group = age
        relative = relative * np.where(partnered, 1.0, settings.single_birth_ratio)
    return _shared_out(fertility.at(year, age, partnered), relative, people.weight[women], group)


def _shared_out(rate: Floats, relative: Floats, weight: Floats, group: Ints) -> Floats:
    """Chances in proportion to `relative`, such that each group's mean is its rate.

    A chance that would pass 1 is held at 1, and the others in its group rise to make up for it.
    """
    certain = np.zeros(len(rate), dtype=bool)
    while True:
        left = np.bincount(group, weight * (rate - certain))[group]
        others = np.bincount(group, weight * relative * ~certain)[group]
        chance = np.where(certain, 1.0, left * relative / np.where(others > 0, others, np.inf))
        if not (chance > 1).any():
            return chance
        certain |= chance > 1
