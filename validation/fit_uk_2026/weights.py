"""Calibration of the pool's weights, for what the mechanisms leave unmet.

A unit's weight is multiplied by the exponential of a linear function of its margins, as in raking. The
targets are taxes, benefits and incomes, which the margins only predict. This is known as
generalised calibration.
"""

import numpy as np
from scipy.optimize import least_squares

DOUBT = 0.08
"""The standard deviation of each coefficient's prior. It keeps the weights near the mechanisms' own."""
HELD = ("aged_", "in_", "women")
HELD_WITHIN = 0.003
"""The pool already has the official numbers by age, region and sex, and keeps them this closely."""


def log_weights(first_year, misses_of):
    margins = first_year.margins.to_numpy()
    held = margins[:, first_year.margins.columns.str.startswith(HELD)]

    def gaps(coefficients):
        weight = first_year.weight * np.exp(margins @ coefficients)
        kept = (weight @ held / (first_year.weight @ held) - 1) / HELD_WITHIN
        return np.concatenate([misses_of(first_year.statistics(weight)), kept, coefficients / DOUBT])

    fit = least_squares(gaps, np.zeros(margins.shape[1]), loss="soft_l1", f_scale=3, max_nfev=12)
    return dict(zip(first_year.margins.columns, fit.x, strict=True))
