"""The table that a calculator is given, which has the same columns whoever asks."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from taxdb.support.arrays import Array
from taxdb.tables import origin, unit_columns
from taxdb.tables.categories import sexes_of
from taxdb.tables.checks import UNNAMED
from taxdb.tables.columns import CHILD_AGES

TOTALS = ("disposable_income", "net_tax")


def calculator_inputs(units: Any, reads: Collection[str] | None) -> pd.DataFrame:
    """The unit table with its defaults, every child's age, both forms of sex, and ids that do not repeat.

    Args:
        units: A DataFrame or a mapping of arrays.
        reads: The columns to keep, or None for all.
    """
    columns = unit_columns({name: units[name] for name in units if name not in TOTALS})
    size = len(columns["private_income"])
    for name in CHILD_AGES:
        columns.setdefault(name, np.full(size, np.nan))
    if "unit_id" not in columns or not pd.Index(columns["unit_id"]).is_unique:
        # A projection asks about each of a unit's options under one id, which a merge would multiply.
        columns["unit_id"] = np.arange(1, size + 1)
    frame = pd.DataFrame(columns, copy=False)
    if isinstance(units, pd.DataFrame):
        origin.carry(units, frame, UNNAMED)
    for adult in (1, 2):
        if reads is None or f"sex_{adult}" in reads:
            sexes = sexes_of(frame, adult)
            frame[f"sex_{adult}"] = _blank_if_empty(sexes)
            frame[f"female_{adult}"] = 1.0 * (sexes == "female")
    if reads is None:
        return frame
    return frame[[name for name in frame if name in reads or name == "private_income"]]


def _blank_if_empty(words: Array) -> pd.Series:
    return pd.Series(np.where(words == "", np.array(None), words), dtype=object)
