"""Steps that recur in every country's law."""

import numpy as np

from dynsim.rules.compiling import kernel
from dynsim.rules.parameters import MOST_BANDS
from dynsim.rules.records import MOST_CHILDREN, Rules
from taxdb.support.arrays import Floats


@kernel
def banded(amount: float, thresholds: Rules, rates: Rules) -> float:
    """The sum of each of the `rates` times the part of `amount` between its `thresholds`."""
    total = 0.0
    for band in range(MOST_BANDS):
        if not amount > thresholds[band]:  # Lists end in NaN.
            break
        top = thresholds[band + 1] if thresholds[band + 1] < amount else amount
        total += rates[band] * (top - thresholds[band])
    return total


@kernel
def band_value(amount: float, thresholds: Rules, values: Rules) -> float:
    """Of `values`, that for the highest of the `thresholds` that `amount` reaches, or 0 below the first."""
    value = 0.0
    for band in range(MOST_BANDS):
        if not amount >= thresholds[band]:
            break
        value = values[band]
    return value


@kernel
def children_aged(ages: Floats, least: float, under: float) -> int:
    """How many of the children's `ages` are `least` or more, and less than `under`."""
    count = 0
    for child in range(MOST_CHILDREN):
        if np.isnan(ages[child]):
            break
        count += least <= ages[child] < under
    return count
