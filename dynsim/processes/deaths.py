"""Deaths, and what becomes of the estates and children of the dead."""

import numpy as np

from dynsim.population.draws import Draws
from dynsim.population.people import MOST_CHILDREN, NOBODY, Families, People, Population
from dynsim.processes.setting import Flows, Setting
from taxdb.arrays import Flags, Floats, Ints
from taxdb.errors import InputError

GENERATION = 30


def deaths(population: Population, year: int, setting: Setting) -> Flows:
    """People die at last year's rate for last year's age, so this comes before ageing."""
    people, demography = population.people, setting.demography
    risk = demography.mortality.at(year - 1, people.age, people.female)
    count = demography.aligned_count("deaths", year, population.weight)
    dead = setting.draws.happens(people.person_id, year, "death", risk, count) | (risk >= 1)
    if not (people.adult & ~dead).any():
        raise InputError(f"No adult is left alive in {year}. Raise population.units or lower end_year.")

    # An adult's share of a debt dies with them.
    written_off = np.maximum(-people.savings[dead], 0.0).sum()
    people.savings[dead] = np.maximum(people.savings[dead], 0.0)
    bequests = (people.savings + people.pension_pot)[dead].sum()

    families = Families.of(people)
    unclaimed = dead.copy()
    unclaimed[_leave_to_partners(people, families, dead)] = False
    _leave_estates(people, unclaimed & people.adult, dead, year, setting.draws)
    _foster_orphans(people, dead, year, setting.draws)
    population.remove(dead)
    return {"deaths": dead.sum(), "bequests": bequests, "debts_written_off": written_off}


def _leave_to_partners(people: People, families: Families, dead: Flags) -> Ints:
    """The survivor takes over the savings, the pot and the unit. Returns those who left a partner."""
    first, second = families.first[families.couple], families.second[families.couple]
    one_died = dead[first] != dead[second]
    first, second = first[one_died], second[one_died]
    gone, survivor = np.where(dead[first], first, second), np.where(dead[first], second, first)
    people.savings[survivor] += people.savings[gone]
    people.pension_pot[survivor] += people.pension_pot[gone]
    people.married[survivor] = False
    people.share_home(first, second)
    unit_ids = people.person_id[families.first]
    unit_ids[families.unit[survivor]] = people.person_id[survivor]
    people.unit_id = unit_ids[families.unit]
    return np.asarray(gone)


def _leave_estates(people: People, is_gone: Flags, dead: Flags, year: int, draws: Draws) -> None:
    """Adult children share an estate. If none is known, an adult a generation younger is drawn."""
    gone, estates = np.flatnonzero(is_gone), people.savings + people.pension_pot
    adults = np.flatnonzero(people.adult & ~dead)
    heirs, parents = [], []
    for link in (people.mother_id, people.father_id):
        parent = people.rows_of(link[adults])
        bereaved = (parent != NOBODY) & is_gone[parent]
        heirs.append(adults[bereaved])
        parents.append(parent[bereaved])
    childless = np.setdiff1d(gone, np.concatenate(parents))
    chance = draws.uniform(people.person_id[childless], year, "heir")
    heirs.append(_near_age(people, adults, people.age[childless] - GENERATION, chance))
    heir, parent = np.concatenate(heirs), np.concatenate([*parents, childless])
    np.add.at(people.savings, heir, estates[parent] / np.bincount(parent, minlength=len(people))[parent])


def _foster_orphans(people: People, dead: Flags, year: int, draws: Draws) -> None:
    """Children with no adult left join a unit that has room, brothers and sisters together if they fit."""
    orphans = np.flatnonzero(~dead & ~people.adult)
    orphans = orphans[dead[people.rows_of(people.unit_id[orphans])]]
    keys = people.unit_id[orphans]
    while len(orphans):
        placed = np.setdiff1d(np.flatnonzero(~dead & ~people.adult), orphans, assume_unique=True)
        children = np.bincount(people.rows_of(people.unit_id[placed]), minlength=len(people))
        homes = np.flatnonzero(~dead & (people.person_id == people.unit_id) & (children < MOST_CHILDREN))
        if not len(homes):
            raise InputError(f"No unit has room for the orphans of {year}. Raise population.units.")
        home = _near_age(people, homes, np.full(len(orphans), 45), draws.uniform(keys, year, "fostering"))
        order = np.argsort(home, kind="stable")
        queue = np.empty(len(orphans), dtype=np.int64)
        queue[order] = np.arange(len(orphans)) - np.searchsorted(home[order], home[order])
        fits = children[home] + queue < MOST_CHILDREN
        people.unit_id[orphans[fits]] = people.person_id[home[fits]]
        orphans, keys = orphans[~fits], keys[~fits]


def _near_age(people: People, candidates: Ints, age: Ints, chance: Floats) -> Ints:
    """Draw a candidate within five years of each age, or the nearest if there is none."""
    by_age = candidates[np.argsort(people.age[candidates], kind="stable")]
    low = np.searchsorted(people.age[by_age], age - 5)
    high = np.searchsorted(people.age[by_age], age + 5, side="right")
    return by_age[np.minimum(low + (chance * (high - low)).astype(np.int64), len(by_age) - 1)]
