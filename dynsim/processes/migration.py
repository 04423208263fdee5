"""Net migration of whole units. Arrivals are copies of units that are here, mostly young ones, but rent."""

import numpy as np
from scipy.sparse import csr_array

from dynsim.population.people import People, copies_of
from dynsim.processes.homes import Homes
from dynsim.processes.mortgages import give_up_homes
from dynsim.processes.process import Flows, Process, World
from dynsim.profiles.ages import AGES, LAST_AGE
from dynsim.profiles.demography import migrant_profile
from dynsim.profiles.migrants import BAND
from taxdb.errors import InputError
from taxdb.support.arrays import Floats

_RIDGE = 1.0
"""The ridge penalty in the calibration of chances by age, in mean weights."""
_MOST_CHANCE = 0.5
"""No unit has a higher chance than this of leaving in a year, or of being copied."""


class Migration(Process):
    """Whole units arrive and leave until the year's net migration is met."""

    def step(self, people: People, year: int, world: World) -> Flows:
        population = people.weight.sum()
        aligned = world.demography.aligned_total("population", year)
        net = world.demography.net_migration(year) if aligned is None else aligned - population
        if abs(net) > population / 2:
            raise InputError(
                f"Net migration in {year} would be {net:,.0f} people, in a population of {population:,.0f}. "
                "Check demography.migration and demography.alignment against the population's weights."
            )

        if world.demography.migrants is None:
            return _move(people, _mostly_young(people, net, aligned is not None, year, world), year, world)
        rates = _rates_by_age(people, world.demography.migrants.of_year(year))
        chance = world.draws.uniform(people.person_id[people.families.first], year, "migration by age")
        by_age = _move(people, np.sign(rates) * (chance < abs(rates)), year, world, "migrant by age")
        rest = _mostly_young(people, net - by_age["net_migration"], aligned is not None, year, world)
        return {name: by_age[name] + flow for name, flow in _move(people, rest, year, world).items()}


def _mostly_young(people: People, net: float, is_aligned: bool, year: int, world: World) -> Floats:
    """Units queue in a random order that favours the young, and move until the total is nearest to `net`."""
    families = people.families
    chance = world.draws.uniform(people.person_id[families.first], year, "migration")
    queue = np.argsort(-np.log(chance) / migrant_profile(people.age[families.first]))
    sizes = families.total(people.weight)[queue]
    # A random rounding keeps the expected flow right when it is only a few simulated people.
    rounding = 0.5 if is_aligned else world.draws.one(year, "rounding")
    moves = np.zeros(len(queue))
    moves[queue] = np.sign(net) * (np.cumsum(sizes) - rounding * sizes < abs(net))
    return moves


def _rates_by_age(people: People, net: Floats) -> Floats:
    """Each unit's chance of a like one arriving, or if negative of leaving, to meet `net` by sex and age.

    Families move whole, so these are the least chances that do so: a linear calibration of their weights.
    """
    families = people.families
    bands = LAST_AGE // BAND + 1
    cell = people.female * bands + people.age // BAND
    wanted = np.concatenate([np.bincount(AGES // BAND, each) for each in net])
    members = csr_array((np.ones(len(people)), (families.unit, cell)), (len(families.first), 2 * bands))
    weights = people.weight[families.first]
    overlaps = (members.T @ (members * weights[:, None])).toarray()
    # A band with few people in it would otherwise send its families to extremes.
    overlaps += np.eye(2 * bands) * _RIDGE * weights.mean()
    return np.asarray(np.clip(members @ np.linalg.solve(overlaps, wanted), -_MOST_CHANCE, _MOST_CHANCE))


def _move(people: People, moves: Floats, year: int, world: World, purpose: str = "migrant") -> Flows:
    """`moves` is 1 for each unit of which a copy arrives, and -1 for each that leaves."""
    moves = moves[people.families.unit]
    arrivals = people.take(np.flatnonzero(moves > 0))
    leavers = people.take(np.flatnonzero(moves < 0))
    flows = {"net_migration": 0.0, "migrants_wealth": 0.0}
    taken = people.person_id
    if len(leavers):
        people.remove(moves < 0)
    if len(arrivals):
        _leave_homes_behind(arrivals, world)
        people.add(copies_of(arrivals, taken, purpose, year))
    for sign, movers in (1, arrivals), (-1, leavers):
        if len(movers):
            flows["net_migration"] += sign * movers.weight.sum()
            flows["migrants_wealth"] += sign * float(movers.weight @ world.net_wealth(movers))
    return flows


def _leave_homes_behind(arrivals: People, world: World) -> None:
    """Where the young start as tenants, so do migrants. They then buy at the same rates as anyone."""
    if world.economy.young_renters_share:
        arrivals.renter |= arrivals.adult
        if any(isinstance(process, Homes) for process in world.processes):
            give_up_homes(arrivals, np.flatnonzero(arrivals.adult))
