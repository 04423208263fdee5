"""Net migration by sex and age: as a table gives it, or as a projection's later pyramids imply."""

from itertools import pairwise

import numpy as np

from dynsim.profiles.ages import AGES, LAST_AGE, Rates
from taxdb.support.arrays import Floats

PROJECTION = "projection"
"""Among a profile's `rates`: its own tables of population and mortality, which together imply migration."""
BAND = 5
"""Migration is met for each sex in bands of this many years of age."""
_OLDEST_MIGRANT = 79
"""Beyond this age, a gap between two pyramids says more of the life table than of migration."""


def implied_migration(pyramids: dict[int, Floats], mortality: Rates, start_year: int) -> Rates | None:
    """The net arrivals in each year that take one pyramid's survivors to the next, by the residual method.

    It is None if there is no pyramid five or more years after `start_year`. Children who are born between two
    pyramids are left out, since their number depends on fertility too.
    """
    years = [max(year for year in pyramids if year <= start_year)]
    for year in sorted(pyramids):
        if year >= years[-1] + BAND:
            years.append(year)
    if years[-1] < start_year + BAND:
        return None
    flows = []
    for first, last in pairwise(years):
        survivors = pyramids[first]
        for year in range(first, last):
            survivors = _older(survivors * (1 - mortality.of_year(year)), 1)
        gap = _evenly_in_bands(pyramids[last] - survivors) * (
            (last - first <= AGES) & (AGES <= _OLDEST_MIGRANT)
        )
        # Each cohort's gap builds up evenly, at the ages that it has on the way.
        flows += [_older(gap, year - last) / (last - first) for year in range(first + 1, last + 1)]
    return Rates(years[0] + 1, np.array(flows), by_group=True)


def _older(people: Floats, years: int) -> Floats:
    """By sex and age, with everyone this much older, or younger if it is negative."""
    source = AGES - years
    return np.where((source >= 0) & (source <= LAST_AGE), people[:, np.clip(source, 0, LAST_AGE)], 0.0)


def _evenly_in_bands(people: Floats) -> Floats:
    """Pyramids may be in five-year groups, within which the ages are only a guess."""
    band = AGES // BAND
    return np.array([(np.bincount(band, each) / np.bincount(band))[band] for each in people])
