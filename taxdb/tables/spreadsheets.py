"""Keeping text as text in a CSV file that is meant for a spreadsheet."""

import re
from typing import Any

import pandas as pd

_STARTS_A_FORMULA = re.compile(r"\s*[-+=@]")
_IS_HARMLESS = re.compile(r"[-+]([\d.,]+([eE][-+]?\d+)?%?)?")
"""A signed number, or a sign alone."""


def as_text(value: Any) -> Any:
    """CSV cannot mark text, but a spreadsheet does not run a cell that starts with an apostrophe."""
    if isinstance(value, str) and _STARTS_A_FORMULA.match(value) and not _IS_HARMLESS.fullmatch(value):
        return f"'{value}"
    return value


def without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """The table with `as_text` applied to its headings and to every column that may hold text."""
    safe = table.rename(columns=as_text)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OU":
            cells = [as_text(value) for value in table.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, table.index, object))
    return safe
