"""Ages that a survey stops at a top code, spread over the ages that they stand for."""

import warnings

import numpy as np

from taxdb.errors import DataWarning
from taxdb.support.arrays import Flags, Floats, Ints

OLDEST_SPREAD = 100
# The UK's people at each age are fewer than at the one before by a rate that grows with age, as a Gompertz
# hazard does. These are its value at 80 and its growth, for men and for women, fitted to the ONS's estimates
# for mid-2024.
_THINNING = {False: (0.094, 0.081), True: (0.069, 0.086)}
_GOLDEN = (5**0.5 - 1) / 2
_YEARS_ACROSS = 15
"""A partner this much younger than the top code puts someone a whole step down the order of age."""


def shares_by_age(top: int, female: bool) -> Floats:
    """The share at each age from `top` to `OLDEST_SPREAD`, among people of one sex who are that old."""
    rate, growth = _THINNING[female]
    thinning = rate * np.exp(growth * (np.arange(top, OLDEST_SPREAD) - 80))
    people = np.exp(-np.append(0.0, np.cumsum(thinning)))
    return np.asarray(people / people.sum())


def spread_ages(ages: Floats, top: int, female: Flags, partner: Ints, weight: Floats, label: str) -> Floats:
    """Ages with those at `top` spread, so that a projection from them has enough of the very old, and deaths.

    The weighted ages of each sex follow `shares_by_age`. Partners are of like ages, and the single older.
    Ages are left as they are if any is over `top`, since they are then not top-coded.

    Args:
        partner: The row of each person's partner, or -1.
    """
    coded = ages == top
    if ages.max() > top or not coded.any():
        return ages
    rows = np.arange(len(ages))
    unit = np.where(partner >= 0, np.minimum(rows, partner), rows)
    # Multiples of the golden ratio are evenly scattered, and need no seed.
    order = (unit * _GOLDEN) % 1 + np.where(partner >= 0, (ages[partner] - top) / _YEARS_ACROSS, 0.3)
    spread = ages.copy()
    for sex in (sex for sex in (False, True) if (coded & (female == sex)).any()):
        who = np.flatnonzero(coded & (female == sex))
        who = who[np.argsort(order[who], kind="stable")]
        sizes = weight[who] if weight[who].any() else np.ones(len(who))
        quantiles = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
        spread[who] = top + np.searchsorted(np.cumsum(shares_by_age(top, sex))[:-1], quantiles)
    warnings.warn(
        f"{label}: ages stop at {top}, so the {coded.sum():,} adults of that age are spread from {top} to "
        f"{OLDEST_SPREAD} as the UK's people are. Each one's age is an imputation.",
        DataWarning,
        stacklevel=3,
    )
    return spread
