"""The distribution of hourly wages, by sex and age.

A person's *z-score* is their place in it, as a standard normal score. Z-scores move from year to year
while the distribution stays, so neither the top tail nor the pay of the young drifts away.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtri

from dynsim.profiles.ages import ADULT_AGE, AGES, curve
from dynsim.profiles.economy import Economy
from taxdb.support.arrays import Array, Floats

_Z_SCORES = np.linspace(-6, 6, 241)
_PRIME_AGE = 45
_AGE_KNOTS = (18, 22, 27, 35, 45, 55, 65, 74)
_PRIOR_EARNERS = 30
"""A survey's estimate of a shape counts for as much as the profile's once it rests on this many."""


@dataclass(frozen=True)
class WageDistribution:
    """ln wage = `log_median` + `spread` * shape(z-score), at the base year's wages."""

    log_median: Floats
    """The log of the median wage, by whether female and by age."""
    spread: Floats
    """The standard deviation of log wages, by age."""
    shape: Floats
    """The value at each of `_Z_SCORES`. It is the z-score itself for a lognormal distribution."""
    minimum: Floats
    """The minimum wage, by age."""

    @classmethod
    def of(cls, economy: Economy) -> Self:
        """Lognormal, with a Pareto top."""
        log_median = np.stack(
            [
                np.log(economy.male_wage) + curve(economy.male_wage_by_age, AGES),
                np.log(economy.female_wage) + curve(economy.female_wage_by_age, AGES),
            ]
        )
        spread = total_spread(economy, AGES)
        shape = _Z_SCORES
        if economy.pareto_share:
            start = -ndtri(economy.pareto_share)
            rarity = np.log(economy.pareto_share) - log_ndtr(-_Z_SCORES)
            pareto = start + rarity / (economy.pareto_alpha * spread[_PRIME_AGE])
            shape = np.where(start < _Z_SCORES, np.maximum(pareto, _Z_SCORES), _Z_SCORES)
            within = np.minimum(_Z_SCORES, -ndtri(economy.beyond_pareto_share))
            shape = np.interp(within, _Z_SCORES, shape) + (_Z_SCORES - within)
        minimum = curve(economy.minimum_wage, AGES) if economy.minimum_wage else np.zeros(len(AGES))
        return cls(log_median, spread, shape, minimum)

    def typical(self, female: Array, age: Array) -> Floats:
        """The median wage."""
        return np.asarray(np.exp(self.log_median).ravel()[age + len(AGES) * female])

    def level(self, age: Array, z_score: Array) -> Floats:
        """The logarithm of the wage at a z-score, over the typical wage."""
        place = (z_score - _Z_SCORES[0]) / (_Z_SCORES[1] - _Z_SCORES[0])
        below = np.clip(place, 0, len(_Z_SCORES) - 2).astype(np.int64)
        shape = self.shape[below] + (place - below) * np.diff(self.shape)[below]
        return np.asarray(self.spread[age] * shape)

    def z_score(self, age: Array, level: Array) -> Floats:
        """The inverse of `level`."""
        shape = level / self.spread[age]
        below = np.clip(np.searchsorted(self.shape, shape) - 1, 0, len(_Z_SCORES) - 2)
        slope = np.diff(_Z_SCORES)[below] / np.diff(self.shape)[below]
        return np.asarray(_Z_SCORES[below] + slope * (shape - self.shape[below]))

    def fitted_to(self, female: Array, age: Array, wage: Floats, weight: Floats) -> Self:
        """The distribution of these earners. Where they are few, it keeps this one's form."""
        weight = weight / weight.mean()
        by_age = np.column_stack([np.interp(AGES, _AGE_KNOTS, row) for row in np.eye(len(_AGE_KNOTS))])
        gap = np.log(wage / self.typical(female, age))
        shift = _weighted_median(gap, weight)
        design = np.hstack([by_age[age] * ~female[:, None], by_age[age] * female[:, None]])
        medians = _median_regression(design, gap - shift, weight).reshape(2, -1)
        log_median = self.log_median + shift + medians @ by_age.T

        level = np.log(wage) - log_median[1 * female, age]
        size = np.abs(level) / self.spread[age] * np.sqrt(np.pi / 2)
        overall = (weight @ size + _PRIOR_EARNERS) / (weight.sum() + _PRIOR_EARNERS)
        ratios = overall + _ridge(by_age[age], size - overall, weight, _PRIOR_EARNERS)
        spread = self.spread * np.maximum(by_age @ ratios, 0.1 * overall)

        trust = len(wage) ** 2 / (len(wage) ** 2 + _PRIOR_EARNERS**2)
        shape = trust * _observed_shape(level / spread[age], weight) + (1 - trust) * self.shape
        # Heaped wages make flat steps, which could not be inverted.
        return type(self)(log_median, spread, shape + 1e-4 * _Z_SCORES, self.minimum)


def lasting_spread(economy: Economy, age: Array) -> Floats:
    """The standard deviation that the random walk of wage levels has reached by this age."""
    steps = np.clip(AGES, ADULT_AGE, economy.last_working_age) - ADULT_AGE
    return np.asarray(np.sqrt(economy.entry_wage_spread**2 + steps * economy.wage_risk**2)[age])


def total_spread(economy: Economy, age: Array) -> Floats:
    """The standard deviation of a wage's lasting level and its passing shock together, at each age."""
    return np.asarray(np.hypot(lasting_spread(economy, AGES), economy.passing_wage_risk)[age])


def _observed_shape(values: Floats, weight: Floats) -> Floats:
    """Quantiles against normal scores. Past the last observation they go on as a lognormal's would."""
    order = np.argsort(values, kind="stable")
    scores = ndtri((np.cumsum(weight[order]) - weight[order] / 2) / weight.sum())
    beyond = _Z_SCORES - np.clip(_Z_SCORES, scores[0], scores[-1])
    return np.asarray(np.interp(_Z_SCORES, scores, values[order]) + beyond)


def _weighted_median(values: Floats, weight: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weight, method="inverted_cdf"))


def _ridge(design: Floats, values: Floats, weight: Floats, penalty: float) -> Floats:
    weighted = design.T * weight
    return np.asarray(
        np.linalg.solve(weighted @ design + penalty * np.eye(design.shape[1]), weighted @ values)
    )


def _median_regression(design: Floats, values: Floats, weight: Floats) -> Floats:
    """Least absolute deviations by reweighted least squares, shrunk towards zero."""
    coefficients = np.zeros(design.shape[1])
    for _ in range(12):
        miss = np.maximum(np.abs(values - design @ coefficients), 0.05)
        coefficients = _ridge(design, values, weight / miss, _PRIOR_EARNERS)
    return coefficients
