"""Which years need a database: those between which the law cannot be interpolated."""

from collections.abc import Callable, Mapping

import numpy as np

from taxdb.support.arrays import Flags, Floats

Interpolation = Callable[[Floats, Floats, float], Floats]
Misfit = Callable[[Floats, Floats], float]
"""Of interpolated answers to the true ones. Up to 1 is close enough."""
MOST_DATABASES = 16
LARGE_PROGRAMME = 0.01
"""As a share of all units."""
MOST_TURNOVER = 0.2
_STEP = 1.3
_MOST_STEPS = 40


def unchanged(start: Floats, _end: Floats, _share: float) -> Floats:
    return start


def turnover(start: Flags, end: Flags, weight: Floats) -> float:
    """Of the large programmes, the most that go on or off between two years, over what may.

    Rows say who gets each programme. Interpolation cannot tell which of those units have it in between.
    """
    caseloads = np.maximum(start @ weight, end @ weight)
    is_large = caseloads > LARGE_PROGRAMME * weight.sum()
    shares = (start != end)[is_large] @ weight / caseloads[is_large]
    return float(shares.max(initial=0) / MOST_TURNOVER)


def chosen_years(
    answers: Mapping[int, Floats],
    between: Interpolation,
    misfit: Misfit,
    apart: Callable[[int, int], float] = lambda _start, _end: 0.0,
) -> tuple[int, ...]:
    """Few years, with the first and the last, from which all the others' answers can be interpolated.

    `answers` are the law's, for the same units in each of a run of years, deflated alike. A step in the law
    gets a database on each side. The limit on `misfit` is relaxed if it would take over `MOST_DATABASES`.
    `apart` is any further misfit of a span, from its first and last years.
    """
    first = min(answers)
    last = max(answers)
    worst: dict[tuple[int, int], float] = {}

    def span_misfit(start: int, end: int) -> float:
        if (start, end) not in worst:
            worst[start, end] = max(
                misfit(between(answers[start], answers[end], (year - start) / (end - start)), answers[year])
                for year in np.unique(np.linspace(start + 1, end - 1, 7).round().astype(int)).tolist()
            )
            worst[start, end] = max(worst[start, end], apart(start, end))
        return worst[start, end]

    def within(limit: float) -> list[int]:
        years = [first]
        while (start := years[-1]) < last:
            end = start + 1
            while end < last and span_misfit(start, end + 1) <= limit:
                end += 1
            years.append(end)
        return years

    limit = 1.0
    years = within(1.0)
    for _ in range(_MOST_STEPS):
        if len(years) <= MOST_DATABASES:
            break
        limit *= _STEP
        years = within(limit)
    # The longest spans leave a stub at the end. A tighter limit spreads the same number more evenly.
    for _ in range(4):
        limit /= _STEP
        if len(tighter := within(limit)) <= len(years):
            years = tighter
    return tuple(years)
