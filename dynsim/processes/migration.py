"""Net migration of whole units. Arrivals are copies of units that are here, mostly young ones, but rent."""

import numpy as np

from dynsim.population.people import People, copies_of
from dynsim.processes.homes import Homes, give_up_homes
from dynsim.processes.process import Flows, Process, World
from dynsim.profiles.demography import migrant_profile
from taxdb.errors import InputError


class Migration(Process):
    def step(self, people: People, year: int, world: World) -> Flows:
        families, population = people.families, people.weight.sum()
        aligned = world.demography.aligned_total("population", year)
        net = world.demography.net_migration(year) if aligned is None else aligned - population
        if abs(net) > population / 2:
            raise InputError(
                f"Net migration in {year} would be {net:,.0f} people, in a population of {population:,.0f}. "
                "Check demography.migration and demography.alignment against the population's weights."
            )

        # Units queue in a random order that favours the young, and move until the total is nearest.
        chance = world.draws.uniform(people.person_id[families.first], year, "migration")
        queue = np.argsort(-np.log(chance) / migrant_profile(people.age[families.first]))
        sizes = families.total(people.weight)[queue]
        # A random rounding keeps the expected flow right when it is only a few simulated people.
        rounding = 0.5 if aligned is not None else world.draws.one(year, "rounding")
        moves = np.zeros(len(queue), dtype=bool)
        moves[queue] = np.cumsum(sizes) - rounding * sizes < abs(net)
        moving = moves[families.unit]

        movers = people.take(np.flatnonzero(moving))
        if net > 0:
            _leave_homes_behind(movers, world)
            people.add(copies_of(movers, people.person_id, "migrant", year))
        else:
            people.remove(moving)
        return {
            "net_migration": np.sign(net) * movers.weight.sum(),
            "migrants_wealth": np.sign(net) * (movers.weight @ world.net_wealth(movers)),
        }


def _leave_homes_behind(arrivals: People, world: World) -> None:
    """Where the young start as tenants, so do migrants. They then buy at the same rates as anyone."""
    if world.economy.young_renters_share:
        arrivals.renter |= arrivals.adult
        if any(isinstance(process, Homes) for process in world.processes):
            give_up_homes(arrivals, np.flatnonzero(arrivals.adult))
