"""A year of a table, as a Parquet file."""

import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dynsim.runs.manifest import durably
from taxdb.support.arrays import Columns

Progress = Callable[[str, int, int], None]
"""Told a stage, the steps done and the steps in all."""


def as_table(year: int, columns: Columns, text: Collection[str] = ()) -> pa.Table:
    """NaN becomes null, which R, Stata and DuckDB all read as missing."""
    dated = {"year": np.full(len(columns["unit_id"]), year, dtype=np.int64), **columns}
    arrays = {name: pa.array(values, from_pandas=True) for name, values in dated.items()}
    return pa.table(arrays | {name: arrays[name].cast(pa.string()) for name in text if name in arrays})


def write_year(file: Path, table: pa.Table) -> None:
    # Most amounts are distinct, so a dictionary costs time and saves no room. Snappy's files
    # are a quarter larger than zstd's, and are written and read in much less time.
    options = {"use_dictionary": False, "write_statistics": ["year"], "write_page_checksum": True}
    with durably(file) as scratch:
        pq.write_table(table, scratch, compression="snappy", **options)


def remove_years(folder: Path, tables: Iterable[str]) -> None:
    for file in [file for table in tables for file in (folder / table).glob("*.parquet")]:
        if re.fullmatch(r"(\.partial-.*-)?\d{4}", file.stem):
            file.unlink()
