"""Net migration of whole units. Arrivals are copies of units that are here, mostly young ones."""

import numpy as np

from dynsim.population.people import Families, Population, copies_of
from dynsim.processes.setting import Flows, Setting
from dynsim.profiles.demography import migrant_profile
from taxdb.errors import InputError


def migration(population: Population, year: int, setting: Setting) -> Flows:
    people, demography = population.people, setting.demography
    aligned = demography.aligned_count("population", year, population.weight)
    net = demography.net_migration(year) / population.weight if aligned is None else aligned - len(people)
    if abs(net) > len(people) / 2:
        raise InputError(
            f"Net migration in {year} would be {net * population.weight:,.0f} people, in a population of "
            f"{len(people) * population.weight:,.0f}. Check demography.migration and demography.alignment "
            "against the population's weights."
        )

    # Units queue in a random order that favours the young, and move until the number of people is nearest.
    families = Families.of(people)
    chance = setting.draws.uniform(people.person_id[families.first], year, "migration")
    queue = np.argsort(-np.log(chance) / migrant_profile(people.age[families.first]), kind="stable")
    sizes = np.bincount(families.unit)[queue]
    # A random rounding keeps the expected flow right when it is only a few simulated people.
    rounding = (
        0.5 if aligned is not None else setting.draws.uniform(np.zeros(1, np.int64), year, "rounding")[0]
    )
    moves = np.zeros(len(queue), dtype=bool)
    moves[queue] = np.cumsum(sizes) - rounding * sizes < abs(net)
    moving = moves[families.unit]

    wealth = (people.savings + people.pension_pot)[moving].sum()
    if net > 0:
        population.add(copies_of(people.take(np.flatnonzero(moving)), people.person_id, "migrant", year))
    else:
        population.remove(moving)
    return {"net_migration": np.sign(net) * moving.sum(), "migrants_wealth": np.sign(net) * wealth}
