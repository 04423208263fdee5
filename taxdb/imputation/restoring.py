"""Restoring a reform's totals, after its change has been mended to fit each unit's baseline.

A cut cannot take more than the baseline gave. Where the baseline is too low the cut is held back, and where
it is too high nothing makes up for that, so every cut in a benefit would seem to save too little. The other
units' changes are therefore stretched by a ratio, which is found on the reform's own donors.
"""

from collections.abc import Mapping

import numpy as np

from taxdb.imputation.donors import Donors, change_of
from taxdb.imputation.imputer import Results
from taxdb.support.arrays import Floats

FEWEST_DONORS = 50
"""With fewer whose change can be stretched, their total is too weak a guide."""
LEAST_RATIO = 0.002
"""A smaller ratio is left out, so that a change which is fitted exactly stays exact."""
MOST_RATIO = 0.25


def restoring_ratios(
    donors: Donors, baseline: Results, change: Results, names: list[str], index: float
) -> Floats:
    """For each part, what gives the donors their own total change.

    `baseline` and `change` are what is imputed to them, in `index` times their prices.
    """
    weight = donors.units["weight"] * donors.counted
    ratios = np.zeros(len(names))
    for row, name in enumerate(names):
        room = _room(baseline, change, name)
        if np.count_nonzero(room * weight) >= FEWEST_DONORS:
            gap = weight @ (index * donors.units[change_of(name)] - change[name])
            ratios[row] = gap / (weight @ room)
    return np.where(abs(ratios) < LEAST_RATIO, 0.0, np.clip(ratios, -MOST_RATIO, MOST_RATIO))


def restored(
    baseline: Results, change: Results, ratios: Mapping[str, float], signs: Mapping[str, int]
) -> Results:
    """The change with its parts stretched, and its total with them. Nobody gains or loses a part by it."""
    result = dict(change)
    for name, ratio in ratios.items():
        added = ratio * _room(baseline, change, name)
        result[name] = change[name] + added
        result["transfer"] = result["transfer"] + signs[name] * added
    return result


def _room(baseline: Results, change: Results, name: str) -> Floats:
    """The size of each unit's change, or less where `MOST_RATIO` of that would be half of its new amount."""
    after = baseline.get(name, 0.0) + change[name]
    return np.asarray(np.minimum(abs(change[name]), abs(after) / (2 * MOST_RATIO)))
