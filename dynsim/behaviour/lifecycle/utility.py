"""Period utility, in a form that the solver can evaluate and invert quickly.

u(c) = f(level * g(c / scale)), where f is the CRRA function and g is the power mean of x and 1,
with the weights 1 and `weight`. Nested CES utility has this form for any leisure, which moves only `level`
and `scale`. So three functions of one variable serve every option, and they are tabulated: logarithms and
exponentials would be most of the solver's time.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from taxdb.support.arrays import Array, Floats
from taxdb.support.compiled import kernel

# A table has a cubic for each 1/64 of each octave from 2^-128 to 2^128. Its relative error is about 1e-9.
_OCTAVES = 128
_PIECE_BITS = 6
_LOW_BITS = 52 - _PIECE_BITS
_FIRST_PIECE = (1023 - _OCTAVES) << _PIECE_BITS
_PIECES = 2 * _OCTAVES << _PIECE_BITS
_LEAST = 2.0**-_OCTAVES
_MOST = 2.0**_OCTAVES * (1 - 1e-9)
_MOST_LOG = 150.0


class Utility(NamedTuple):
    risk_aversion: float
    crra: Floats
    """The table of f."""
    felicity: Floats
    """The table of f(g(x))."""
    consumption: Floats
    """The table of the x at which f(g(x)) has a given slope."""


@functools.cache
def utility_of(risk_aversion: float, power: float, weight: float) -> Utility:
    def log_g(log_x: Floats) -> Floats:
        return np.log1p(np.expm1(power * log_x) / (1 + weight)) / power if power else log_x / (1 + weight)

    def crra(log_x: Floats) -> Floats:
        return log_x if risk_aversion == 1 else np.exp((1 - risk_aversion) * log_x) / (1 - risk_aversion)

    def consumption(log_slope: Floats) -> Floats:
        # The log slope is monotone in ln x and bends one way only, so Newton's method converges.
        log_x = np.zeros_like(log_slope)
        for _ in range(12):
            log_share = log_expit(power * log_x - np.log(weight)) if weight else np.zeros_like(log_x)
            gap = (1 - risk_aversion) * log_g(log_x) + log_share - log_x - log_slope
            log_x -= gap / ((1 - power - risk_aversion) * np.exp(log_share) + power - 1)
            log_x = np.clip(log_x, -_MOST_LOG, _MOST_LOG)
        return np.asarray(np.exp(log_x))

    tables = (_tabulate(function) for function in (crra, lambda log_x: crra(log_g(log_x)), consumption))
    return Utility(float(risk_aversion), *tables)


def _tabulate(function_of_log: Callable[[Floats], Floats]) -> Floats:
    edges = ((_FIRST_PIECE + np.arange(_PIECES + 1)) << _LOW_BITS).view(np.float64)
    along = np.array([0.0, 0.3, 0.7, 1.0])
    values = function_of_log(np.log(edges[:-1, None] + np.diff(edges)[:, None] * along))
    return np.ascontiguousarray(np.linalg.solve(np.vander(along, increasing=True), values.T).T)


@kernel
def look_up(table: Floats, x: float) -> float:
    """A float's leading bits are its octave and piece, and the rest are how far along the piece it is."""
    bits = np.float64(min(x, _MOST) if x > _LEAST else _LEAST).view(np.int64)
    piece = (bits >> _LOW_BITS) - _FIRST_PIECE
    along = (bits & ((1 << _LOW_BITS) - 1)) / (1 << _LOW_BITS)
    return float(
        table[piece, 0] + along * (table[piece, 1] + along * (table[piece, 2] + along * table[piece, 3]))
    )


def value_of(equivalent: Array, risk_aversion: float, horizon: Array | float) -> Floats:
    """horizon * f(equivalent)."""
    if risk_aversion == 1:
        return np.asarray(horizon * np.log(equivalent))
    return np.asarray(horizon / (1 - risk_aversion) * np.exp((1 - risk_aversion) * np.log(equivalent)))


def log_equivalent_of(value: Array, risk_aversion: float, horizon: Array | float) -> Floats:
    """The logarithm of the inverse of `value_of`."""
    if risk_aversion == 1:
        return np.asarray(value / horizon)
    return np.asarray(np.log(value * ((1 - risk_aversion) / horizon)) / (1 - risk_aversion))
