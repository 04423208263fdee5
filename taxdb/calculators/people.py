"""Sharing a unit's amounts between its two adults, for models that work on people."""

import numpy as np
import pandas as pd

from taxdb.arrays import Floats


def shared_by(amounts: Floats) -> Floats:
    """Each adult's share (a row for each) of two amounts. The first has it all where both are zero."""
    total = amounts.sum(axis=0)
    second = np.divide(amounts[1], total, out=np.zeros(len(total)), where=total != 0)
    return np.array([1 - second, second])


def each_adults_profits(units: pd.DataFrame) -> Floats:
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
