"""What the techniques share: reading records, and changing incomes without leaving stale totals."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.tables import named, numbers, origin, read_table
from taxdb.tables.columns import INCOME_PARTS
from taxdb.tables.ids import checked_ids
from taxdb.tables.options import AS_FOUND, ReadOptions

Table: TypeAlias = pd.DataFrame | str | Path

_RESULTS = ("disposable_income", "net_tax")
_PENSIONS = ("pension_income_1", "pension_income_2")


def any_table(table: Table, need: Iterable[str], options: ReadOptions = AS_FOUND) -> pd.DataFrame:
    """A table that need not be a unit table."""
    frame = table if isinstance(table, pd.DataFrame) else read_table(table, options)
    if len(frame) == 0:
        raise InputError("The table is empty: it has no rows of values.")
    return named(frame, need=need, optional=["unit_id", "weight"])


def weights_of(frame: pd.DataFrame) -> Floats:
    """The records' weights, checked. Each is 1 if the table has none."""
    weights = numbers(frame, "weight", least=0) if "weight" in frame else np.ones(len(frame))
    if not weights.sum() > 0:
        raise InputError(f"{origin.source(frame, 'the table')}: every weight is 0. Give some a weight.")
    return weights


def ids_of(frame: pd.DataFrame) -> Array:
    """The ids that random draws are keyed to: `unit_id`, or else the rows' numbers."""
    return np.asarray(checked_ids(frame, "unit_id")) if "unit_id" in frame else np.arange(1, len(frame) + 1)


def income_change(frame: pd.DataFrame, changes: Columns) -> Floats:
    """How much these new columns add to each record's private income."""
    parts = INCOME_PARTS if "pension_income" in changes else (*INCOME_PARTS, *_PENSIONS)
    change = np.zeros(len(frame))
    for name in parts:
        if name in changes:
            before = np.nan_to_num(numbers(frame, name, blank=True)) if name in frame else 0
            change += changes[name] - before
    return change


def with_changes(frame: pd.DataFrame, changes: Columns) -> pd.DataFrame:
    """The frame with these columns. Totals follow their parts, and results on the old incomes go."""
    change = income_change(frame, changes)
    result = frame.assign(**changes)
    if "private_income" in frame and "private_income" not in changes:
        result["private_income"] = numbers(frame, "private_income") + change
    if "pension_income" in frame and "pension_income" not in changes:
        pensions = {name: changes[name] for name in _PENSIONS if name in changes}
        result["pension_income"] = numbers(frame, "pension_income") + income_change(frame, pensions)
    stale = [name for name in _RESULTS if name in frame and name not in changes]
    if stale and (change.any() or changes.keys() & {"private_income", *_RESULTS}):
        message = (
            f"Incomes have changed, so {' and '.join(stale)} no longer hold and are left out. Assess again."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
        return result.drop(columns=stale)
    return result
