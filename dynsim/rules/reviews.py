"""A law that is set in cash, and uprated each year by a review of earlier prices or earnings.

Until the long run begins, each amount goes by its own index, freeze and rounding, and by the values that the
law states for later years. From then on amounts follow a convention, and nothing is rounded.
"""

from dataclasses import dataclass

import numpy as np

from dynsim.rules.country import Country, Review, UpratingRules
from dynsim.rules.indexation import CASH, TRIPLE_LOCK, YEARS, compounded, position_of, yearly_factors
from dynsim.rules.parameters import CONSTANT, WAGES, Parameter
from taxdb.support.arrays import Floats

_JUST_OVER = 1e-9
"""An amount that passes a multiple by no more than this is on it, and is not rounded up."""


@dataclass(frozen=True)
class Growth:
    """The factors by which prices and earnings rise in cash into each of `YEARS`."""

    prices: Floats
    earnings: Floats

    @classmethod
    def of(cls, prices: Floats, real_wages: Floats) -> "Growth":
        return cls(yearly_factors(prices), yearly_factors(prices * real_wages))


@dataclass(frozen=True)
class DatedAmount:
    """One parameter in each of `YEARS`, a row for each. Its real level is `stated` times `uprating`."""

    stated: Floats
    """It moves only when the law sets a new value."""
    uprating: Floats
    """What indexation, freezes and rounding have done to it in real terms."""


class Reviews:
    """The yearly rises of a country's amounts in an economy that may differ from its file's forecast."""

    def __init__(self, country: Country, prices: Floats, real_wages: Floats, expected: Growth) -> None:
        assert country.uprating is not None
        assert country.uprating.long_run_year is not None
        self._year = country.year
        self._long_run_year = country.uprating.long_run_year
        self._prices = prices
        self._real_wages = real_wages
        actual = Growth.of(prices, real_wages)
        self._rises = {
            name: self._reviewed(review, actual, expected)
            for name, review in country.uprating.reviews.items()
        }
        self._rises[TRIPLE_LOCK] = self._triple_lock(country.uprating)
        self._rises[CASH] = np.ones(len(YEARS))

    def paths(self) -> dict[str, Floats]:
        """The real level of an amount that follows each index in every year."""
        return {name: compounded(rises, self._year) / self._prices for name, rises in self._rises.items()}

    def index_in(self, parameter: Parameter, year: int) -> str:
        """What a parameter follows into a year."""
        if year >= self._long_run_year:
            return parameter.long_run_index
        return CASH if year <= np.min(parameter.fixed_until) else parameter.index

    def amount(self, parameter: Parameter) -> DatedAmount:
        stated = np.multiply.outer(np.ones(len(YEARS)), parameter.value)
        rises = np.multiply.outer(self._rises[parameter.long_run_index], np.ones_like(parameter.value))
        enacted = {change.year: np.asarray(change.value) for change in parameter.changes}
        cash = np.asarray(parameter.value, np.float64)
        for year in range(self._year + 1, self._long_run_year):
            row = position_of(year)
            rises[row] = self._rise(parameter, cash, year)
            cash = enacted.get(year, cash * rises[row])
            if year in enacted:
                stated[row:] = cash / rises[position_of(self._year) + 1 : row + 1].prod(axis=0)

        first = position_of(self._year)
        uprating = np.cumprod(rises.T, axis=-1)
        uprating = uprating / uprating[..., first, None] / self._prices
        # The file has no earlier law, so before its year an amount keeps its ratio to wages.
        uprating[..., :first] = self._real_wages[:first] / self._real_wages[first]
        is_one_path = np.ndim(parameter.value) and not isinstance(parameter.fixed_until, list)
        if is_one_path and not parameter.rounding:
            return DatedAmount(stated, uprating[0])
        return DatedAmount(stated, uprating.T)

    def _rise(self, parameter: Parameter, cash: Floats, year: int) -> Floats:
        """The factor from last year's cash amount to this year's, once that is rounded."""
        rise = self._rises[parameter.index][position_of(year)]
        rise *= (1 + parameter.uplift_in(year)) / (1 + parameter.uplift_in(year - 1))
        unrounded = np.where(year > np.asarray(parameter.fixed_until), rise, 1.0) * np.ones_like(cash)
        if not parameter.rounding:
            return unrounded
        multiples = cash * unrounded / parameter.rounding
        whole = np.ceil(multiples - _JUST_OVER) if parameter.rounds_up else np.round(multiples)
        is_raised = (cash > 0) & (unrounded != 1.0)
        rises = np.divide(whole * parameter.rounding, cash, out=np.array(unrounded), where=is_raised)
        if rises.ndim:
            # A scale's first threshold is nil. It moves with the second, as a band that a reform adds will.
            rises[cash == 0] = rises[np.argmax(cash > 0)]
        return np.asarray(rises)

    def _reviewed(self, review: Review, actual: Growth, expected: Growth) -> Floats:
        """A review's figure differs from the expected one as the economy does, unless it is already known."""
        rises = _lagged(getattr(actual, review.of), review.lag)
        surprise = rises - _lagged(getattr(expected, review.of), review.lag)
        for year, rate in review.rates.items():
            row = position_of(year)
            rises[row] = 1 + rate + (surprise[row] if year > self._year + 1 else 0.0)
        legislated = self._long_run_year > YEARS
        # The figures are published to a tenth of a point, and the law cuts nothing in cash.
        return np.asarray(np.where(legislated, np.maximum(rises.round(3), 1.0), rises))

    def _triple_lock(self, rules: UpratingRules) -> Floats:
        """A trend lacks the swings that the lock ratchets on, so its average gain from them is added."""
        earnings = self._rises[WAGES] + rules.triple_lock_ratchet * (self._long_run_year <= YEARS)
        return np.asarray(
            np.maximum(np.maximum(earnings, self._rises[CONSTANT]), 1 + rules.triple_lock_floor)
        )


def _lagged(factors: Floats, lag: int) -> Floats:
    return np.concatenate([np.repeat(factors[:1], lag), factors[: len(factors) - lag]])
