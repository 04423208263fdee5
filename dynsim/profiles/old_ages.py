"""Mortality beyond a life table's last age, and within its open last group."""

import numpy as np

from dynsim.profiles.ages import AGES
from taxdb.support.arrays import Floats

_FITTED_YEARS = 20
_YOUNGEST_FITTED = 50
_STEEPEST = 0.15
"""The hazard of people grows by about a tenth for each year of age."""
_PLATEAU = 1.0
"""The hazard at which the curve levels off, as in Kannisto's model, which the HMD and the UN use."""


def growth_of(hazards: Floats, end: int) -> Floats:
    """The yearly growth in the log odds of the hazard, over the last ages before `end`.

    It is 0 where the table stops too young to tell, or where the hazard does not rise.
    """
    ages = AGES[max(end - _FITTED_YEARS, _YOUNGEST_FITTED) : end]
    if len(ages) < 10:
        return np.zeros(hazards.shape[:-1])
    centred = ages - ages.mean()
    slope = _log_odds(hazards[..., ages]) @ centred / (centred @ centred)
    return np.asarray(np.clip(slope, 0, _STEEPEST) * (hazards[..., ages] > 0).all(axis=-1))


def extended(hazards: Floats, end: int, last_width: int, open_rate: Floats | None = None) -> Floats:
    """Hazards by age (the last axis), with those from `end` on a logistic curve through the ones before.

    Args:
        last_width: The years in the last closed group, whose rate is that of its middle.
        open_rate: The central death rate of all from `end`, if it is known. The curve is then raised or
            lowered to give the same life expectancy, which is one over that rate.
    """
    growth = growth_of(hazards, end)[..., None]
    last = hazards[..., end - 1, None]
    curve = _log_odds(last) + growth * (AGES[end:] - end + (last_width + 1) / 2)
    if open_rate is not None:
        low = np.full(last.shape, -10.0)
        high = np.full(last.shape, 10.0)
        for _ in range(30):
            shift = (low + high) / 2
            too_long = _life_expectancy(_hazard(curve + shift)) * open_rate[..., None] > 1
            low = np.where(too_long, shift, low)
            high = np.where(too_long, high, shift)
        curve = curve + shift
    held = last if open_rate is None else open_rate[..., None]
    result = hazards.copy()
    result[..., end:] = np.where((growth > 0) & (held < _PLATEAU), _hazard(curve), held)
    return result


def _log_odds(hazards: Floats) -> Floats:
    shares = np.clip(hazards / _PLATEAU, 1e-9, 0.99)
    return np.asarray(np.log(shares / (1 - shares)))


def _hazard(log_odds: Floats) -> Floats:
    return np.asarray(_PLATEAU / (1 + np.exp(-log_odds)))


def _life_expectancy(hazards: Floats) -> Floats:
    alive = np.exp(hazards - np.cumsum(hazards, axis=-1))
    return np.asarray((alive * -np.expm1(-hazards) / hazards).sum(axis=-1, keepdims=True))
