"""The one way to convert between cash, constant prices and constant wages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from taxdb.support.arrays import Array

Amount = TypeVar("Amount", float, Array)


@dataclass(frozen=True)
class Index:
    """A series that follows its known levels, and grows steadily before and after them."""

    growth: float
    known: Mapping[str, float] | None = None
    """Levels by year, on any base."""

    def ratio(self, year: int, base: int) -> float:
        """The level in `year` over that in `base`."""
        if not self.known:
            return float((1 + self.growth) ** (year - base))
        return self._level(year, self.known) / self._level(base, self.known)

    def _level(self, year: int, known: Mapping[str, float]) -> float:
        years = [float(each) for each in known]
        within = np.exp(np.interp(year, years, np.log(list(known.values()))))
        years_beyond = year - min(max(year, years[0]), years[-1])
        return float(within * (1 + self.growth) ** years_beyond)


@dataclass(frozen=True)
class Money:
    """A projection's money, which is in the constant prices of `price_year`.

    The price year is only a unit. Whatever must be tied to a date is tied to `base_year`, so that a change of
    the price year multiplies every amount by one number, and changes nothing else.
    """

    currency: str
    price_year: int
    base_year: int
    """The year whose wages a profile's amounts go with."""
    prices: Index
    real_wages: Index

    def price_level(self, year: int) -> float:
        """Consumer prices, relative to the price year's."""
        return self.prices.ratio(year, self.price_year)

    def wage_level(self, year: int, since: int | None = None) -> float:
        """Real average wages, relative to those of another year. By default, that is the base year."""
        return self.real_wages.ratio(year, self.base_year if since is None else since)

    def to_cash(self, amount: Amount, year: int) -> Amount:
        """An amount in constant prices, as the cash of a year."""
        return amount * self.price_level(year)

    def from_cash(self, amount: Amount, year: int) -> Amount:
        """An amount in the cash of a year, in constant prices."""
        return amount / self.price_level(year)
