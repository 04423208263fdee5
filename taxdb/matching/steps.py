"""Finding thresholds: the hours, ages, counts and sums at which transfers jump."""

import numpy as np
from scipy import sparse

from taxdb.support.arrays import Array, Floats

MOST_CUTS = 1000
SIGNIFICANT = 2.3
"""A cut must explain this many times the gradient that a cut of pure noise would."""
CONTINUOUS = 150
"""A variable with more values than this is better served by slopes, unless the evidence is strong."""


class StepSearch:
    """Ranks every cut of every circumstance by a score test: how far the loss would fall with a step there.

    The scores are the loss's gradients with respect to the first layer's sums. So a step is found even if
    it matters only to some units, as a capital limit matters only to those on a means-tested benefit.
    """

    def __init__(self, inputs: Floats, first_circumstance: int, spacing: Floats) -> None:
        rows = range(first_circumstance, len(inputs))
        self._cuts = {row: _candidates(inputs[row], spacing[row]) for row in rows}
        size = inputs.shape[1]
        self._bins = {
            row: sparse.csr_array(
                (
                    np.ones(size, np.float32),
                    (np.searchsorted(cuts, inputs[row], side="right"), np.arange(size)),
                ),
                shape=(len(cuts) + 1, size),
            )
            for row, cuts in self._cuts.items()
            if len(cuts)
        }
        self._inputs = inputs

    def best(self, terms: Array, gradients: Array, count: int) -> list[tuple[int, float]]:
        """Up to `count` new steps, as (row, cut), given the `terms` already in use."""
        basis = _orthonormal(terms)
        scores = _orthonormal(gradients - basis @ (basis.T @ gradients))
        if not self._bins or not scores.size:
            return []
        both = np.column_stack([np.ones(len(terms), np.float32), (scores**2).sum(axis=1), basis, scores])
        above = np.vstack([self._above(row, both) for row in self._bins])
        places = [(row, float(cut)) for row in self._bins for cut in self._cuts[row]]
        passing = above[:, 0]
        gains = above[:, 2 + basis.shape[1] :]
        novelty = passing - (above[:, 2 : 2 + basis.shape[1]] ** 2).sum(axis=1)
        # Unusual donors have unusual scores, so noise is judged on the noisier side of each cut.
        noise = np.maximum(above[:, 1] / passing, (scores.shape[1] - above[:, 1]) / (len(terms) - passing))
        continuous = np.array([len(self._cuts[row]) > CONTINUOUS for row, _ in places])
        noise *= np.where(continuous, 2, 1)
        # Two steps with few donors between them would make a spike for an optimiser to find.
        least = 0.5 + np.where(continuous, 4e-3, 1e-4) * len(terms)
        found: list[tuple[int, float]] = []
        while len(found) < count:
            merit = np.where(novelty > least, (gains**2).sum(axis=1) / np.maximum(novelty, least) / noise, 0)
            best = int(merit.argmax())
            if merit[best] < SIGNIFICANT:
                break
            found.append(places[best])
            # Take the new step out of every other, so that its neighbours do not follow it in.
            step = (self._inputs[places[best][0]] >= places[best][1]).astype(np.float32)
            step -= basis @ (basis.T @ step)
            step /= np.linalg.norm(step)
            overlap = np.concatenate([self._above(row, step) for row in self._bins])
            gains = gains - np.outer(overlap, step @ scores)
            novelty = novelty - overlap**2
            basis = np.column_stack([basis, step])
        return found

    def _above(self, row: int, values: Array) -> Floats:
        """The sum of `values` over the donors at or above each cut."""
        return np.cumsum((self._bins[row] @ values)[:0:-1], axis=0, dtype=np.float64)[::-1]


def _candidates(values: Floats, spacing: float) -> Floats:
    """Cuts between the donors' values. Between whole numbers that follow each other, just at the upper."""
    distinct = np.unique(values)
    upper = np.arange(1, len(distinct))
    if len(upper) > MOST_CUTS:
        quantiles = np.quantile(values[values > distinct[0]], np.linspace(0, 1, MOST_CUTS), method="lower")
        upper = np.unique(np.searchsorted(distinct, quantiles))
    gaps = distinct[upper] - distinct[upper - 1]
    return np.asarray(distinct[upper] - np.where(np.isclose(gaps, spacing), 1e-9, 0.5) * gaps)


def _orthonormal(columns: Array) -> Array:
    """An orthonormal basis of the directions in which the columns vary appreciably."""
    variances, directions = np.linalg.eigh((columns.T @ columns).astype(np.float64))
    kept = variances > 1e-6 * max(variances[-1], 1e-20)
    return np.asarray(columns @ (directions[:, kept] / np.sqrt(variances[kept])).astype(np.float32))
