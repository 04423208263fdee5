"""The index of a DataFrame that pandas saved as Parquet or Feather, which is not among its columns."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from taxdb.errors import DataWarning
from taxdb.tables.checks import column_key

_UNNAMED = "__index_level_"


def with_index(tables: Iterator[pa.Table], path: Path) -> Iterator[pa.Table]:
    """One file's tables in order. An index with a name becomes a column, and one without is left out."""
    row = 0
    for table in tables:
        indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
        stored = [name for name in table.column_names if name.startswith(_UNNAMED)]
        is_lost = bool(stored)
        for index in (each for each in indexes if isinstance(each, dict)):  # A run of consecutive numbers.
            if index["name"] is None:
                is_lost |= (index["start"], index["step"]) != (0, 1)
            elif str(index["name"]) not in table.column_names:
                values = index["start"] + index["step"] * np.arange(row, row + len(table))
                table = table.add_column(0, str(index["name"]), pa.array(values))
        # Beside ids, whole numbers are only what a filter left of the rows' positions.
        has_ids = any(column_key(name).endswith("id") or name.startswith("id") for name in table.column_names)
        is_text = any(not pa.types.is_integer(table[name].type) for name in stored)
        if row == 0 and (is_text or (is_lost and not has_ids)):
            warnings.warn(
                f"{path}: its index has no name, and is left out. If it holds ids, name it 'unit_id'.",
                DataWarning,
                stacklevel=2,
            )
        row += len(table)
        yield table.drop_columns(stored)
