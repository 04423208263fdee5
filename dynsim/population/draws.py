"""The projection's random events."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit, ndtri

from taxdb.support.arrays import Flags, Floats, Ints
from taxdb.support.draws import uniform

FOR_LIFE = 0
"""The year of a draw that a person keeps."""


@dataclass(frozen=True)
class Draws:
    """Draws that depend only on the seed, the person, the year and the process."""

    seed: int

    def uniform(self, ids: Ints, year: int, process: str) -> Floats:
        """A number between 0 and 1 for each id."""
        return uniform(ids, self.seed, year, process)

    def normal(self, ids: Ints, year: int, process: str) -> Floats:
        """A standard normal number for each id."""
        return np.asarray(ndtri(self.uniform(ids, year, process)))

    def one(self, year: int, process: str) -> float:
        """A uniform draw that belongs to nobody."""
        return float(self.uniform(np.zeros(1, dtype=np.int64), year, process)[0])

    def happens(
        self,
        ids: Ints,
        year: int,
        process: str,
        probability: Floats,
        total: float | None = None,
        weight: Floats | None = None,
    ) -> Flags:
        """Who the event happens to.

        With a `total`, everyone's odds are scaled alike until the weight of those chosen is nearest to it,
        or all who can be are chosen. Without weights it is their number.
        """
        draw = self.uniform(ids, year, process)
        if total is None:
            return draw < probability
        possible = np.flatnonzero(probability > 0)
        nearness = logit(draw[possible]) - logit(np.minimum(probability[possible], 1.0))
        queue = possible[np.argsort(nearness, kind="stable")]
        sizes = np.ones(len(queue)) if weight is None else weight[queue]
        chosen = np.zeros(len(ids), dtype=bool)
        chosen[queue] = np.cumsum(sizes) - sizes / 2 < total
        return chosen
