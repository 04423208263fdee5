"""When people learn of a reform, and how they come to expect it on its date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.lifecycle.solver import Progress, Solution

_LEAD = 5
"""A year this long before a reform is solved too, so that earlier years do not take it to be imminent."""
_LONGEST_RUN = 3
"""More steps than this in successive years are a phase-in, which is a straight line from first to last."""
_MOST_STEPS = 8


def years_about(usual: Sequence[int], steps: Sequence[int], first: int) -> tuple[int, ...]:
    """The years to solve from the `first`, so that people expect each step in policy on its date."""
    runs = np.split(np.array(steps, dtype=np.int64), np.flatnonzero(np.diff(steps) > 1) + 1)
    steps = [int(year) for run in runs for year in (run if len(run) <= _LONGEST_RUN else run[[0, -1]])]
    steps = steps if len(steps) <= _MOST_STEPS else [*steps[: _MOST_STEPS - 1], steps[-1]]
    wanted = {*usual, first, *steps, *(step - 1 for step in steps), *(step - _LEAD for step in steps[:1])}
    return tuple(sorted(year for year in wanted if first <= year <= max(usual[-1], first)))


@dataclass(frozen=True)
class Outlook:
    """The solution that people act on: `before` until the reform is announced, and then `after`."""

    before: Solution
    after: Solution
    announced: int

    def __getitem__(self, year: int) -> Solution:
        return self.after if year >= self.announced else self.before

    @classmethod
    def steady(cls, problem: Problem, progress: Progress | None = None) -> "Outlook":
        solution = Solution.of(problem, progress)
        return cls(solution, solution, problem.years[0])

    @classmethod
    def of_reform(
        cls,
        base: Problem,
        reform: Problem,
        steps: Sequence[int],
        announced: int,
        progress: Progress | None = None,
    ) -> "Outlook":
        """`steps` are the years in which the law changes.

        The years about each step are solved as well as the base's. That alone would move the solution a
        little, and be taken for an effect. So the base is solved in those years too, and only the ratio of
        the two is put on the base's usual solution.
        """
        years = years_about(base.years, steps, announced)
        before = Solution.of(base, progress)
        after = Solution.of(replace(reform, years=years), progress)
        unreformed = Solution.of(replace(base, years=years), progress, known=before)
        if np.array_equal(after.equivalents, unreformed.equivalents):
            return cls(before, before, announced)
        for place, year in enumerate(years):
            places, shares = before.around(year)
            after.equivalents[place] /= unreformed.equivalents[place]
            after.equivalents[place] *= np.tensordot(shares.astype(np.float32), before.equivalents[places], 1)
            after.horizons[place] = np.tensordot(shares, before.horizons[places], 1)
            change = after.limits[place] - unreformed.limits[place]
            after.limits[place] = np.maximum(shares @ before.limits[places] + change, 0.0)
        return cls(before, after, announced)
