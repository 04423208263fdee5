"""Solving for parameters in the unit cube, where the misses are step functions of them.

With fixed draws, a count of filers moves in steps as single records cross a line. Gauss-Newton with
wide differences sees through the steps to the slope beneath, and Nelder-Mead then picks a good step.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize
from scipy.stats import qmc

from taxdb.support.arrays import Floats

Misses = Callable[[Floats], Floats]

STEP = 0.02
SCREENED = 32
STARTS = 4


class SearchResult(NamedTuple):
    """Where a search ended."""

    point: Floats
    worst: float
    """The largest miss."""


def slopes(misses: Misses, point: Floats) -> Floats:
    """The Jacobian of the misses, by differences that are wide enough to span many steps."""
    columns = []
    for move in STEP * np.eye(len(point)):
        low = np.clip(point - move, 0, 1)
        high = np.clip(point + move, 0, 1)
        columns.append((misses(high) - misses(low)) / (high - low).sum())
    return np.column_stack(columns)


def _solve(misses: Misses, start: Floats, close: float) -> Floats:
    """A point near `start` whose misses are all under `close`, or the best that was found."""

    def until_close(point: Floats) -> Floats:
        found = misses(point)
        return found if abs(found).max() > close else np.zeros_like(found)

    start = np.clip(start, 1e-3, 1 - 1e-3)
    point = least_squares(until_close, start, lambda x: slopes(misses, x), (0, 1), ftol=1e-3, max_nfev=25).x
    if not close < abs(misses(point)).max() < 50 * close:
        return np.asarray(point)
    simplex = np.vstack([point, point + STEP * np.where(point > 0.5, -1, 1) * np.eye(len(point))])
    polished = minimize(
        lambda x: max(abs(misses(x)).max(), close),
        point,
        method="Nelder-Mead",
        bounds=[(0, 1)] * len(point),
        options={"initial_simplex": simplex, "maxfev": 120, "xatol": 1, "fatol": 1e-9},
    )
    return np.asarray(polished.x)


def solutions(misses: Misses, start: Floats, close: float) -> Iterator[SearchResult]:
    """A solution from `start`, and then one from each of the most promising of a fixed spread of points."""

    def solved(each: Floats) -> SearchResult:
        point = _solve(misses, each, close)
        return SearchResult(point, float(abs(misses(point)).max()))

    yield solved(start)
    points = 0.02 + 0.96 * qmc.Sobol(len(start), scramble=False).random(SCREENED)
    yield from map(solved, sorted(points, key=lambda point: float(np.linalg.norm(misses(point))))[:STARTS])


def first_within(found: Iterable[SearchResult], limit: float) -> SearchResult:
    """The first result whose misses are all within the limit, or the best if there is none."""
    seen = []
    for solution in found:
        if solution.worst <= limit:
            return solution
        seen.append(solution)
    return min(seen, key=lambda solution: solution.worst)
