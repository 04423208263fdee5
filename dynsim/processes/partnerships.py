"""Single women and men form couples, alike in age and wage; couples marry."""

import numpy as np

from dynsim.population.draws import Draws
from dynsim.population.people import ADULT_AGE, LAST_AGE, MOST_CHILDREN, NOBODY, Families, People, Population
from dynsim.processes.setting import Flows, Setting
from taxdb.arrays import Flags, Ints

# Noise in years and in log wages, which sets how alike partners are: assumptions.
AGE_NOISE = 2.5
WAGE_NOISE = 0.5
MARKET_SIZE = 20


def partnerships(population: Population, year: int, setting: Setting) -> Flows:
    people, demography, draws = population.people, setting.demography, setting.draws
    families = Families.of(people)
    singles = families.first[~families.couple]
    singles = singles[people.age[singles] > ADULT_AGE]
    women, men = singles[people.female[singles]], singles[~people.female[singles]]

    chance = demography.partnership.at(year, people.age[women])
    # Each age of men supplies the partners that women of the matching age are expected to want.
    wanted_age = np.clip(people.age[women] + demography.settings.age_gap, ADULT_AGE + 1, LAST_AGE)
    demand = np.bincount(wanted_age, chance, minlength=LAST_AGE + 1)
    supply = np.bincount(people.age[men], minlength=LAST_AGE + 1)
    mens_chance = np.clip(demand[people.age[men]] / supply[people.age[men]], 1e-6, 0.9)

    count = demography.aligned_count("partnerships", year, population.weight)
    women = women[draws.happens(people.person_id[women], year, "partnership", chance, count)]
    men = men[draws.happens(people.person_id[men], year, "partnership", mens_chance, len(women))]
    women = women[: len(men)]

    women, men = _ranked(people, women, year, draws), _ranked(people, men, year, draws)
    children = families.children[families.unit]
    allowed = ~_related(people, women, men) & (children[women] + children[men] <= MOST_CHILDREN)
    women, men = women[allowed], men[allowed]
    unit_ids = people.person_id[families.first]
    unit_ids[families.unit[women]] = people.person_id[men]
    people.unit_id = unit_ids[families.unit]
    return {"partnerships": len(women)}


def marriages(population: Population, year: int, setting: Setting) -> Flows:
    people = population.people
    families = Families.of(people)
    first, second = families.first[families.couple], families.second[families.couple]
    chance = setting.draws.uniform(people.person_id[first], year, "marriage")
    marrying = chance < setting.demography.settings.marriage_rate
    people.married[first[marrying]] = people.married[second[marrying]] = True
    return {}


def _ranked(people: People, rows: Ints, year: int, draws: Draws) -> Ints:
    """Order seekers into small markets by age, and within each by wage. Equal ranks then pair off."""
    ids = people.person_id[rows]
    by_age = np.argsort(people.age[rows] + AGE_NOISE * draws.normal(ids, year, "partner's age"))
    appeal = people.wage_level[rows] + WAGE_NOISE * draws.normal(ids, year, "partner's wage")
    # A market spans few years of age only if it is a small share of those seeking.
    size = np.clip(len(rows) // 30, 1, MARKET_SIZE)
    return np.asarray(rows[by_age[np.lexsort((appeal[by_age], np.arange(len(rows)) // size))]])


def _related(people: People, women: Ints, men: Ints) -> Flags:
    related = (people.mother_id[men] == people.person_id[women]) | (
        people.father_id[women] == people.person_id[men]
    )
    for parent in (people.mother_id, people.father_id):
        related |= (parent[women] == parent[men]) & (parent[women] != NOBODY)
    return np.asarray(related)
