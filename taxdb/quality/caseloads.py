"""Who counts in a programme's caseload. Every check and table goes by this."""

import numpy as np

from taxdb.support.arrays import Array, Flags

LEAST_AWARD = 1.0
"""A unit counts if its amount for the year is over this."""


def receives(amounts: Array) -> Flags:
    """The units that get a benefit, pay a tax, or are affected by a reform."""
    return np.asarray(abs(amounts) > LEAST_AWARD)
