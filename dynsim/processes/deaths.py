"""Deaths, and what becomes of the estates and children of the dead."""

from collections.abc import Sequence

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.draws import Draws
from dynsim.population.people import MOST_CHILDREN, NOBODY, People, draw_alike, place_in_queue
from dynsim.processes.alignment import Event
from dynsim.processes.process import Flows, Process, World
from taxdb.errors import InputError
from taxdb.support.arrays import Flags, Floats, Ints

GENERATION = 30
FOSTERING_AGE = 45
_OLDEST_HEIR = 62
"""Where a drawn heir would be older, the estate goes to the next generation. An assumption."""


class Deaths(Process):
    """People die, their heirs inherit, and orphans are fostered."""

    def attributes(self) -> Sequence[Attribute]:
        return (Attribute("estates_received", 0.0),)  # This year's. They are already among savings.

    def step(self, people: People, year: int, world: World) -> Flows:
        """People die at last year's rate for last year's age, so this comes before ageing."""
        demography = world.demography
        weight = people.weight
        usual = demography.mortality.at(year - 1, people.age, people.female)
        risk = np.minimum(usual * world.ratio(people, "mortality_ratio"), 1.0)
        deaths = Event("deaths", "death", people, year, world)
        dead = deaths.happens(np.arange(len(people)), risk) | (usual >= 1)
        deaths.check(np.flatnonzero(dead))
        if not (people.adult & ~dead).any():
            raise InputError(f"No adult is left alive in {year}. Raise population.units or lower end_year.")

        # An adult's share of an unsecured debt dies with them.
        written_off = float(weight[dead] @ np.maximum(-people.savings[dead], 0.0))
        people.savings[dead] = np.maximum(people.savings[dead], 0.0)
        estates = world.net_wealth(people)

        unclaimed = dead & people.adult
        unclaimed[_leave_to_partners(people, dead, world)] = False
        _leave_estates(people, estates, unclaimed, dead, year, world.draws)
        flows: Flows = {
            "deaths": weight[dead].sum(),
            "bequests": float(weight[dead] @ estates[dead]),
            "debts_written_off": written_off,
        }
        flows["reweighted"] = _foster_orphans(people, dead, year, world.draws)
        people.remove(dead)
        return flows


def _leave_to_partners(people: People, dead: Flags, world: World) -> Ints:
    """The survivor takes over the wealth and the unit. Returns those who left a partner."""
    families = people.families
    first = families.first[families.couple]
    second = families.second[families.couple]
    one_died = dead[first] != dead[second]
    first = first[one_died]
    second = second[one_died]
    gone = np.where(dead[first], first, second)
    survivor = np.where(dead[first], second, first)
    for wealth in (people.columns[each.name] for each in world.attributes if each.wealth):
        wealth[survivor] += wealth[gone]
    people.married[survivor] = False
    world.share_home(people, first, second)
    unit_ids = people.person_id[families.first]
    unit_ids[families.unit[survivor]] = people.person_id[survivor]
    people.unit_id = unit_ids[families.unit]
    return np.asarray(gone)


def _leave_estates(
    people: People, estates: Floats, is_gone: Flags, dead: Flags, year: int, draws: Draws
) -> None:
    """Adult children share an estate, in cash. If none is known, an adult a generation younger is drawn."""
    adults = np.flatnonzero(people.adult & ~dead)
    heirs = []
    parents = []
    for link in (people.mother_id, people.father_id):
        parent = people.rows_of(link[adults])
        bereaved = (parent != NOBODY) & is_gone[parent]
        heirs.append(adults[bereaved])
        parents.append(parent[bereaved])
    childless = np.setdiff1d(np.flatnonzero(is_gone), np.concatenate(parents))
    chance = draws.uniform(people.person_id[childless], year, "heir")
    age = people.age[childless] - GENERATION
    heirs.append(draw_alike(people, adults, childless, age - GENERATION * (age > _OLDEST_HEIR), chance))
    heir = np.concatenate(heirs)
    parent = np.concatenate([*parents, childless])
    # Shares go by weight, so that a child who is followed as four lighter copies still gets one child's.
    heirs_weight = np.bincount(parent, people.weight[heir], len(people))[parent]
    shares = estates[parent] * (people.weight[parent] / heirs_weight)
    people.estates_received = np.bincount(heir, shares, len(people))
    people.savings += people.estates_received


def _foster_orphans(people: People, dead: Flags, year: int, draws: Draws) -> float:
    """Children with no adult left join a unit that has room, brothers and sisters together if they fit.

    Returns the weight that they gain, which is none unless no unit of their own weight has room.
    """
    orphans = np.flatnonzero(~dead & ~people.adult)
    orphans = orphans[dead[people.rows_of(people.unit_id[orphans])]]
    keys = people.unit_id[orphans]
    gained = 0.0
    while len(orphans):
        children = np.bincount(people.rows_of(people.unit_id[~dead & ~people.adult]), minlength=len(people))
        homes = np.flatnonzero(~dead & (people.person_id == people.unit_id) & (children < MOST_CHILDREN))
        if not len(homes):
            raise InputError(f"No unit has room for the orphans of {year}. Raise population.units.")
        home = draw_alike(people, homes, orphans, FOSTERING_AGE, draws.uniform(keys, year, "fostering"))
        fits = children[home] + place_in_queue(home) < MOST_CHILDREN
        gained += (people.weight[home[fits]] - people.weight[orphans[fits]]).sum()
        people.weight[orphans[fits]] = people.weight[home[fits]]
        people.move(orphans[fits], people.person_id[home[fits]])
        orphans = orphans[~fits]
        keys = keys[~fits]
    return gained
