"""Inequality before and after taxes and transfers."""

import warnings

import numpy as np

from dynsim.economics.inequality import gini
from dynsim.rules import System
from dynsim.survey.records import Table, weights_of
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Floats
from taxdb.tables import numbers, read_units, unit_columns
from taxdb.tables.options import AS_FOUND, ReadOptions


def gini_coefficients(
    units: Table, *, transfers: System | list[str], options: ReadOptions = AS_FOUND
) -> dict[str, float]:
    """Gini coefficients over people, of their unit's income over the square root of its size.

    The three are `before_taxes_and_transfers`, `after_transfers` and `after_taxes_and_transfers`. One is
    NaN, with a warning, if its total income is not above zero.

    Args:
        units: An assessed unit table, with couples together.
        transfers: The columns of transfers, or the system whose benefits they are.
        options: How to read a file.
    """
    if isinstance(transfers, System):
        transfers = [name for name, sign in transfers.signs.items() if sign > 0]
    frame = read_units(
        units, options, need=["adults", "private_income", "disposable_income"], money=transfers
    )
    if "split_from" in frame:
        raise InputError("Partners share their income, so recombine couples before measuring inequality.")
    if "source_id" in frame and "filer" in frame:
        raise InputError("Tax returns cannot be put together as couples, so a merged table gives no Gini.")
    columns = unit_columns(frame)
    size = columns["adults"] + columns["children_under_5"] + columns["children_5_plus"]
    size = numbers(frame, "members", least=1) if "members" in frame else size
    incomes = {
        "before_taxes_and_transfers": columns["private_income"],
        "after_transfers": columns["private_income"] + sum(columns[name] for name in transfers),
        "after_taxes_and_transfers": columns["disposable_income"],
    }
    people = weights_of(frame) * size
    return {name: _gini(name, income / np.sqrt(size), people) for name, income in incomes.items()}


def _gini(name: str, incomes: Floats, people: Floats) -> float:
    what = f"The Gini coefficient {name.replace('_', ' ')}"
    if people @ incomes <= 0:
        warnings.warn(
            f"{what} is undefined, since total income is zero or negative.", DataWarning, stacklevel=3
        )
        return float("nan")
    if (found := gini(incomes, people)) > 1:
        warnings.warn(f"{what} is above 1, since some incomes are negative.", DataWarning, stacklevel=3)
    return found
