"""Couples part, form and marry."""

import numpy as np

from dynsim.population.draws import Draws
from dynsim.population.people import MOST_CHILDREN, NOBODY, People
from dynsim.processes.alignment import Event
from dynsim.processes.process import Flows, Process, World
from dynsim.processes.wages import lasting_level
from dynsim.profiles.ages import ADULT_AGE, AGES, LAST_AGE
from taxdb.support.arrays import Flags, Floats, Ints

# Noise in years and in log wages, which sets how alike partners are: assumptions.
AGE_NOISE = 2.5
WAGE_NOISE = 0.5
MARKET_SIZE = 20
_LEAST_CHANCE = 1e-6


class Separations(Process):
    """Couples who part divide their wealth, and one of the two keeps the children."""

    def step(self, people: People, year: int, world: World) -> Flows:
        families = people.families
        demography = world.demography
        first = families.first[families.couple]
        second = families.second[families.couple]
        risk = demography.separation.at(year, (people.age[first] + people.age[second]) // 2)
        risk = risk * world.ratio(people, "separation_ratio")[first]
        separations = Event("separations", "separation", people, year, world)
        parting = separations.happens(first, risk)
        first = first[parting]
        second = second[parting]
        separations.check(first)

        # Wealth is halved. An annuity stays with the life that it was bought on.
        for wealth in (people.columns[each.name] for each in world.attributes if each.wealth):
            wealth[first] = wealth[second] = (wealth[first] + wealth[second]) / 2
        people.married[first] = people.married[second] = False
        world.share_home(people, first, second)

        # A child stays with their own parent if only one of the two is, and otherwise with the woman.
        couple_of_unit = np.full(len(families.first), NOBODY)
        couple_of_unit[families.unit[first]] = np.arange(len(first))
        children = np.flatnonzero(~people.adult & (couple_of_unit[families.unit] != NOBODY))
        couple = couple_of_unit[families.unit[children]]
        claims = []
        for adult in (first[couple], second[couple]):
            ids = people.person_id[adult]
            is_parent = (people.mother_id[children] == ids) | (people.father_id[children] == ids)
            claims.append(2 * is_parent + people.female[adult])
        carer = np.where(claims[1] > claims[0], second[couple], first[couple])
        people.move(np.concatenate([second, children]), people.person_id[np.concatenate([second, carer])])
        return {"separations": people.weight[first].sum()}


class Partnerships(Process):
    """Single women find men who are like them in age and wage, and some couples marry."""

    def step(self, people: People, year: int, world: World) -> Flows:
        families = people.families
        demography = world.demography
        draws = world.draws
        singles = families.first[~families.couple]
        singles = singles[people.age[singles] > ADULT_AGE]
        women = singles[people.female[singles]]
        men = singles[~people.female[singles]]
        chance = demography.partnership.at(year, people.age[women])
        mens_chance = _mens_chance(people, women, chance, men, demography.settings.age_gap)
        partnerships = Event("partnerships", "partnership", people, year, world)
        women = women[partnerships.happens(women, chance)]

        unit_ids = people.person_id[families.first]
        paired = women[:0]
        for weight in np.unique(people.weight[women]):
            brides = women[people.weight[women] == weight]
            alike = people.weight[men] == weight
            suited = mens_chance[alike]
            if weight < people.weight.max():
                suited = _suited_to(people, brides, men[alike], demography.settings.age_gap)
            found = draws.happens(people.person_id[men[alike]], year, "partnership", suited, len(brides))
            brides, grooms = _paired(people, brides[: found.sum()], men[alike][found], year, draws)
            unit_ids[families.unit[brides]] = people.person_id[grooms]
            paired = np.append(paired, brides)
        partnerships.check(paired)
        people.unit_id = unit_ids[families.unit]
        _marry(people, year, world)
        return {"partnerships": people.weight[paired].sum()}


def _mens_chance(people: People, women: Ints, chance: Floats, men: Ints, age_gap: int) -> Floats:
    """Each age of men supplies the partners that women of the matching age are expected to want."""
    wanted_age = np.clip(people.age[women] + age_gap, ADULT_AGE + 1, LAST_AGE)
    demand = np.bincount(wanted_age, chance * people.weight[women], minlength=LAST_AGE + 1)
    supply = np.bincount(people.age[men], people.weight[men], minlength=LAST_AGE + 1)
    return np.asarray(np.clip(demand[people.age[men]] / supply[people.age[men]], _LEAST_CHANCE, 0.9))


def _suited_to(people: People, brides: Ints, men: Ints, age_gap: int) -> Floats:
    """Each man's chance in a small market, such as that of the lightly weighted, given who its brides are."""
    nearness = np.exp(-0.5 * ((AGES[:, None] - AGES) / AGE_NOISE) ** 2)
    wanted = np.bincount(np.clip(people.age[brides] + age_gap, 0, LAST_AGE), minlength=len(AGES))
    present = np.bincount(people.age[men], minlength=len(AGES))
    ages = people.age[men]
    return np.asarray(np.clip((nearness @ wanted)[ages] / (nearness @ present)[ages], 1e-100, 0.9))


def _paired(people: People, women: Ints, men: Ints, year: int, draws: Draws) -> tuple[Ints, Ints]:
    women = _ranked(people, women, year, draws)
    men = _ranked(people, men, year, draws)
    children = people.families.children
    unit = people.families.unit
    allowed = ~_related(people, women, men) & (children[unit[women]] + children[unit[men]] <= MOST_CHILDREN)
    return women[allowed], men[allowed]


def _ranked(people: People, rows: Ints, year: int, draws: Draws) -> Ints:
    """Order seekers into small markets by age, and within each by wage. Equal ranks then pair off."""
    ids = people.person_id[rows]
    by_age = np.argsort(people.age[rows] + AGE_NOISE * draws.normal(ids, year, "partner's age"))
    appeal = lasting_level(people, rows) + WAGE_NOISE * draws.normal(ids, year, "partner's wage")
    # A market spans few years of age only if it is a small share of those seeking.
    size = np.clip(len(rows) // 30, 1, MARKET_SIZE)
    return np.asarray(rows[by_age[np.lexsort((appeal[by_age], np.arange(len(rows)) // size))]])


def _related(people: People, women: Ints, men: Ints) -> Flags:
    related = people.mother_id[men] == people.person_id[women]
    related |= people.father_id[women] == people.person_id[men]
    for parent in (people.mother_id, people.father_id):
        related |= (parent[women] == parent[men]) & (parent[women] != NOBODY)
    return np.asarray(related)


def _marry(people: People, year: int, world: World) -> None:
    families = people.families
    cohabiting = families.couple & ~people.married[families.first]
    first = families.first[cohabiting]
    second = families.second[cohabiting]
    chance = world.draws.uniform(people.person_id[first], year, "marriage")
    marrying = chance < world.demography.settings.marriage_rate
    people.married[first[marrying]] = people.married[second[marrying]] = True
