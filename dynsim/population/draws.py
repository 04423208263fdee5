"""The projection's random events."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit, ndtri

from taxdb.arrays import Flags, Floats, Ints
from taxdb.draws import uniform


@dataclass(frozen=True)
class Draws:
    """Draws that depend only on the seed, the person, the year and the process."""

    seed: int

    def uniform(self, ids: Ints, year: int, process: str) -> Floats:
        return uniform(ids, self.seed, year, process)

    def normal(self, ids: Ints, year: int, process: str) -> Floats:
        return np.asarray(ndtri(self.uniform(ids, year, process)))

    def happens(
        self, ids: Ints, year: int, process: str, probability: Floats, count: int | None = None
    ) -> Flags:
        """Who the event happens to.

        With a `count`, everyone's odds are scaled alike until that many are chosen, or all who can be.
        """
        draw = self.uniform(ids, year, process)
        if count is None:
            return draw < probability
        possible = np.flatnonzero(probability > 0)
        nearness = logit(draw[possible]) - logit(np.minimum(probability[possible], 1.0))
        chosen = np.zeros(len(ids), dtype=bool)
        chosen[possible[np.argsort(nearness, kind="stable")[: max(count, 0)]]] = True
        return chosen
