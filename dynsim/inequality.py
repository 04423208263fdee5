"""Weighted measures of a distribution."""

import numpy as np

from taxdb.arrays import Array, Floats

OLDER_CHILD_AGE = 14
POVERTY_LINE = 0.6
"""Of the median."""


def oecd_scale(adults: Array, younger_children: Array, older_children: Array) -> Floats:
    """The modified OECD scale: 1 for the first adult, 0.5 for others from 14, 0.3 for a younger child."""
    return np.asarray(0.5 + 0.5 * (adults + older_children) + 0.3 * younger_children, dtype=np.float64)


def concentration(values: Array, ranking: Array, weights: Array) -> float:
    """The concentration coefficient of `values` when people are ordered by `ranking`; ties share a rank."""
    _, group = np.unique(ranking, return_inverse=True)
    share = np.bincount(group, weights) / weights.sum()
    rank = (np.cumsum(share) - share / 2)[group]
    total = (weights * values).sum()
    return float(2 * (weights * values * rank).sum() / total - 1) if total else float("nan")


def gini(values: Array, weights: Array) -> float:
    """Half the mean absolute difference between two people, over the mean."""
    return concentration(values, values, weights)


def quantile(values: Array, weights: Array, share: float) -> float:
    """The least value with at least this share of the weight at or below it."""
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
