"""From a unit table with its defaults filled in to the people in it, for models that work on people."""

import numpy as np
import pandas as pd

from taxdb.support.arrays import Array, Floats
from taxdb.tables.categories import UK_REGIONS as UK_REGIONS
from taxdb.tables.categories import meanings_in
from taxdb.tables.columns import CHILD_AGES, SCHOOL_AGE

ASSUMED_AGES = (2.0, 10.0)
"""For children who are only counted: under five, and five or over."""


def shared_by(amounts: Floats) -> Floats:
    """Each adult's share (a row for each) of two amounts. The first has it all where both are zero."""
    total = amounts.sum(axis=0)
    second = np.divide(amounts[1], total, out=np.zeros(len(total)), where=total != 0)
    return np.array([1 - second, second])


def _each_adults_profits(units: pd.DataFrame) -> Floats:
    """Self-employment income, with a row for each adult.

    It goes by `profit_share_k` where that is given, and otherwise to the self-employed, by their earnings.
    """
    earnings = abs(units[["earnings_1", "earnings_2"]].to_numpy().T)
    flagged = units[["self_employed_1", "self_employed_2"]].to_numpy().T
    shares = np.where(flagged[0] != flagged[1], flagged, shared_by(earnings))
    first, second = units.reindex(columns=["profit_share_1", "profit_share_2"]).to_numpy(np.float64).T
    second = np.where(np.isnan(second), 1 - first, second)
    is_stated = np.isfinite(second) & (units["adults"].to_numpy() == 2)
    shares = np.where(is_stated, [1 - second, second], shares)
    return np.asarray(shares * units["self_employment_income"].to_numpy())


def pay_and_profits(units: pd.DataFrame) -> tuple[Floats, Floats]:
    """Earnings in two parts, each with a row for each adult. Only a business can make a loss."""
    profits = _each_adults_profits(units)
    pay = units[["earnings_1", "earnings_2"]].to_numpy().T - profits
    return np.maximum(pay, 0), profits + np.minimum(pay, 0)


def child_ages(units: pd.DataFrame) -> Floats:
    """A row of ages for each unit, eldest first and padded with NaN."""
    stated = units[[name for name in CHILD_AGES if name in units]].to_numpy(np.float64)
    young = units["children_under_5"].to_numpy() - (stated < SCHOOL_AGE).sum(axis=1)
    older = units["children_5_plus"].to_numpy() - (stated >= SCHOOL_AGE).sum(axis=1)
    place = np.arange(int((young + older).max(initial=0)))
    assumed = np.where(place < young[:, None], ASSUMED_AGES[0], ASSUMED_AGES[1])
    assumed = np.where(place < (young + older)[:, None], assumed, np.nan)
    return np.asarray(-np.sort(-np.column_stack([stated, assumed]), axis=1))


def stated(units: pd.DataFrame, name: str, default: Array | float = 0.0) -> Floats:
    """An optional column, with the default where it is blank or absent."""
    values = units[name].to_numpy(np.float64) if name in units else np.full(len(units), np.nan)
    return np.where(np.isnan(values), default, values)


def investment_parts(units: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """Interest, dividends and income from property. Only property can make a loss."""
    dividends = stated(units, "dividend_income")
    rents = stated(units, "property_income")
    rest = units["investment_income"].to_numpy() - dividends - rents
    return np.maximum(rest, 0), dividends, rents + np.minimum(rest, 0)


def disability_awards(units: pd.DataFrame, adult: int) -> tuple[Floats, Floats]:
    """An adult's daily-living and mobility parts: 0 for none, 1 for the standard rate, 2 for the enhanced."""
    disabled = units[f"disabled_{adult}"].to_numpy() > 0
    return disabled * stated(units, f"daily_living_{adult}", 1), disabled * stated(units, f"mobility_{adult}")


def uk_regions(units: pd.DataFrame) -> Array:
    """Each unit's part of the UK, as one of the values of `UK_REGIONS`. England, where it is not given."""
    choices = "london, england (outside London), wales, scotland or northern_ireland"
    return np.asarray(meanings_in(units, "region", UK_REGIONS, choices).fillna("england"), dtype=object)
