"""How amounts move over the years: with prices, earnings or the triple lock, or not at all in cash."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np
from pydantic import model_validator

from dynsim.rules.country import FIRST_YEAR, LAST_YEAR, Country, UpratingRules
from dynsim.rules.parameters import CONSTANT, INDEXATION, WAGES, Parameter, Parameters
from taxdb.errors import InputError
from taxdb.support.arrays import Floats
from taxdb.support.dotted import is_within
from taxdb.support.settings import Settings

CASH = "cash"
TRIPLE_LOCK = "triple_lock"
SYNONYMS = {"earnings": WAGES}
YEARS = np.arange(FIRST_YEAR - 1, LAST_YEAR + 1)
"""The years of a path, which has a level for each. It starts a year early so that a freeze can look back."""

Choice = Literal["prices", "earnings", "triple_lock"]
Series = Mapping[int, float]


class Uprating(Settings):
    """What each kind of amount follows from the system's own year: "prices", "earnings" or "triple_lock".

    One word stands for all three, except that "triple_lock" stands for pensions alone. In a system that
    holds what is legislated for later years, such as uk-2026, it replaces only the long-run rule.

    Attributes:
        thresholds: The allowances and thresholds of taxes. None leaves them as the parameter file has them.
        benefits: Benefits other than pensioners', with their means tests.
        pensions: The state pension and pensioners' means tests.
    """

    thresholds: Choice | None = None
    benefits: Choice | None = None
    pensions: Choice | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_one_word(cls, data: Any) -> Any:
        if not isinstance(data, str):
            return data
        if data not in get_args(Choice):
            raise ValueError(f"'{data}' is not one of {', '.join(get_args(Choice))}")
        return {"pensions": data} if data == TRIPLE_LOCK else dict.fromkeys(cls.model_fields, data)


def uprated(parameters: Parameters, choice: Uprating, country: Country) -> dict[str, Parameter]:
    """The parameters with the chosen indices. Each amount belongs to the longest name that covers it."""
    chosen = choice.model_dump(exclude_none=True)
    if not chosen:
        return dict(parameters)
    if country.uprating is None or INDEXATION + WAGES not in parameters:
        raise InputError(
            f"The parameter file of {country.country} needs [uprating] and indexation.wages "
            "before its uprating can be chosen."
        )
    kinds = {name: kind for kind in Uprating.model_fields for name in getattr(country.uprating, kind)}
    result = dict(parameters)
    field = "index" if country.long_run_year is None else "long_run"
    for key, parameter in parameters.items():
        covering = [name for name in kinds if is_within(key, name)]
        index = chosen.get(kinds[max(covering, key=len)]) if covering else None
        if index and parameter.is_money:
            result[key] = parameter.model_copy(update={field: SYNONYMS.get(index, index)})
    return result


def position_of(year: int) -> int:
    """A year's place in a path. Years beyond either end get that end's."""
    return int(min(max(year, YEARS[0]), YEARS[-1]) - YEARS[0])


def steady(growth: float, base_year: int) -> Floats:
    """The path that is 1 in the base year and grows at one rate."""
    return np.asarray((1.0 + growth) ** (YEARS - base_year))


def compounded(factors: Floats, base_year: int) -> Floats:
    """The path that is 1 in the base year, from each year's ratio to the year before."""
    path = np.cumprod(factors)
    return np.asarray(path / path[base_year - YEARS[0]])


def following(series: Series, otherwise: Floats | None, base_year: int, name: str) -> Floats:
    """A path through the series. Beyond it, it grows as `otherwise` does, or as at the nearer end."""
    problem = f"'{name}' must map each of two or more years to a level above 0."
    try:
        years, levels = np.array(sorted(series.items()), np.float64).reshape(-1, 2).T
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(problem) from error
    if len(years) < 2 or not (np.isfinite(levels) & (levels > 0)).all():
        raise InputError(problem)
    growth = np.diff(np.log(levels)) / np.diff(years)
    interval = np.clip(np.searchsorted(years, YEARS) - 1, 0, len(growth) - 1)
    factors = np.exp(growth[interval])
    if otherwise is not None:
        beyond = (years[0] >= YEARS) | (years[-1] < YEARS)
        factors = np.where(beyond, yearly_factors(otherwise), factors)
    return compounded(factors, base_year)


def price_path(country: Country, prices: Series | None) -> Floats | None:
    """The price level over that of the system's own year, if anything says what it is."""
    own = None
    if country.inflation is not None:
        years, rates = zip(*sorted(country.inflation.rates.items()), strict=True)
        own = compounded(1.0 + np.interp(YEARS, years, rates), country.year)
    return own if prices is None else following(prices, own, country.year, "prices")


def real_earnings(country: Country) -> Series | None:
    """The real wages that the parameter file expects, in the years for which it states their growth."""
    prices = price_path(country, None)
    if country.earnings is None or prices is None:
        return None
    stated_years, rates = zip(*sorted(country.earnings.rates.items()), strict=True)
    real = compounded(1.0 + np.interp(YEARS, stated_years, rates), country.year) / prices
    return {year: real[position_of(year)] for year in range(stated_years[0] - 1, stated_years[-1] + 1)}


def built_in_paths(country: Country, prices: Floats | None, wages: Floats | None) -> dict[str, Floats]:
    """The real level of an amount under each index that needs no parameter of its own."""
    paths = {CONSTANT: np.ones(len(YEARS))}
    if prices is not None:
        paths[CASH] = 1.0 / prices
        if wages is not None and country.uprating is not None:
            paths[TRIPLE_LOCK] = compounded(_triple_lock(prices, wages, country.uprating), country.year)
    return paths


def _triple_lock(prices: Floats, wages: Floats, rules: UpratingRules) -> Floats:
    """Each year's real rise: the highest of earnings, prices and a floor in cash.

    Where real earnings grow as in the year before they are a trend, which lacks the swings that the lock
    ratchets on, so its average gain from them is added.
    """
    earnings = yearly_factors(wages)
    on_trend = np.isclose(earnings, np.append(earnings[0], earnings[:-1]), rtol=0, atol=1e-9)
    floor = (1.0 + rules.triple_lock_floor) / yearly_factors(prices)
    return np.maximum(earnings + on_trend * rules.triple_lock_ratchet, np.maximum(floor, 1.0))


def yearly_factors(path: Floats) -> Floats:
    """Each year's level over that of the year before. The first year repeats the second's."""
    factors = path[1:] / path[:-1]
    return np.append(factors[0], factors)
