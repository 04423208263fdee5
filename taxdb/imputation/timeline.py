"""Years between and beyond a schedule's databases, and the prices of those years."""

import bisect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from taxdb.errors import InputError
from taxdb.support.arrays import Floats

MOST_YEARS = 300
"""A year further than this from the first database is taken for a slip."""
MOST_GROWTH = 4.0
"""Past the last database, incomes grow by at most this factor over a further span."""
LONG_RUN = 40
"""They also grow by at most that factor over this many years, however short the span."""


@dataclass(frozen=True)
class MoneyIndex:
    """Prices or wages: a yearly growth rate, or values by year."""

    values: float | Mapping[int, float] | None
    name: str = "index"

    def __post_init__(self) -> None:
        if isinstance(self.values, Mapping):
            if not self.values or not all(0 < value < np.inf for value in self.values.values()):
                raise InputError(
                    f"The schedule's {self.name} needs a value above zero for each of its years."
                )
            object.__setattr__(self, "values", {int(k): float(v) for k, v in sorted(self.values.items())})
        elif self.values is not None and not -0.5 < self.values < 1:
            raise InputError(
                f"The schedule's {self.name} grows by {self.values:.0%} a year. "
                "Write 2% as 0.02, or give values by year."
            )

    def level(self, year: int) -> float:
        """The index in a year, if it is given by year. Between the stated years it grows steadily."""
        assert isinstance(self.values, Mapping)
        if year in self.values:
            return self.values[year]
        years = list(self.values)
        if not years[0] <= year <= years[-1]:
            raise InputError(
                f"The schedule's {self.name} runs from {years[0]} to {years[-1]}. Add {year} to it."
            )
        return float(np.exp(np.interp(year, years, np.log(list(self.values.values())))))

    def growth(self, start: int, year: int) -> float:
        """The index in `year` over that in `start`."""
        if abs(year - start) > MOST_YEARS:
            raise InputError(f"{year} is over {MOST_YEARS} years from the first database, {start}. Check it.")
        if isinstance(self.values, Mapping):
            return self.level(year) / self.level(start)
        return float((1 + (self.values or 0)) ** (year - start))


class Span(NamedTuple):
    """Two databases by number, how far a year is from the first to the second, and the years between them."""

    earlier: int
    later: int
    share: float = 0.0
    years: int = LONG_RUN

    @property
    def nearest(self) -> int:
        return self.earlier if self.share <= 0.5 else self.later


def span_of(year: int, years: tuple[int, ...], *, steps: bool, extrapolates: bool) -> Span:
    """The two databases that a year lies between.

    Before the first database, the first applies. After the last, the last applies, unless the trend between
    the last two is extrapolated.
    """
    latest = max(bisect.bisect_right(years, year) - 1, 0)
    if steps or len(years) == 1 or year <= years[latest] or (year > years[-1] and not extrapolates):
        return Span(latest, latest)
    first = min(latest, len(years) - 2)
    length = years[first + 1] - years[first]
    return Span(first, first + 1, (year - years[first]) / length, length)


def straight(start: Floats, end: Floats, share: float) -> Floats:
    """The point that is `share` of the way along the straight line from `start` to `end`."""
    return np.asarray(start + share * (end - start))


def geometric(start: Floats, end: Floats, share: float, years: int = LONG_RUN) -> Floats:
    """start (end / start)^share where both are positive, and the straight line elsewhere.

    A start near zero, or a short span of `years`, would make growth past the end explode. So it has a limit.
    """
    positive = np.minimum(start, end) > 0
    rate = np.log(np.where(positive, end, 1) / np.where(positive, start, 1))
    spans = min(share - 1, max(1, (share - 1) * years / LONG_RUN))
    if share > 1:
        curve = end * np.exp(np.minimum((share - 1) * rate, spans * np.log(MOST_GROWTH)))
    else:
        curve = start * np.exp(share * rate)
    if not positive.all():
        rest = np.flatnonzero(~positive)
        curve[rest] = straight(start[rest], end[rest], share)
        if share > 2:
            most = (MOST_GROWTH - 1) * spans * np.maximum(abs(start[rest]), abs(end[rest]))
            curve[rest] = np.clip(curve[rest], end[rest] - most, end[rest] + most)
    return np.asarray(curve)
