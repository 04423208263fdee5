"""Reading any table from any file that users have. The content, not the ending, shows the format."""

import os
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Flags, Ints
from taxdb.support.waits import waiting
from taxdb.tables import origin
from taxdb.tables.cells import TextColumn
from taxdb.tables.checks import column_key, refuse_duplicate_columns
from taxdb.tables.delimited import DelimitedFile
from taxdb.tables.indexes import with_index
from taxdb.tables.labelled import read_spss, read_stata
from taxdb.tables.options import AS_FOUND, ReadOptions

BATCH_ROWS = 100_000
_ID = re.compile(r"id|.*_id|id_.*|id(hh|person|partner|mother|father|orig.*)")


@dataclass(frozen=True)
class _Batch:
    table: pa.Table
    rows: Ints
    decimal: str | None
    labels: str = ""


def read_table(path: str | os.PathLike[str], options: ReadOptions = AS_FOUND) -> pd.DataFrame:
    """Read a CSV, TSV, Parquet, Feather, xlsx, Stata or SPSS file, or a folder of Parquet files.

    A column becomes numbers only if all of it plainly is. Any other stays text, and `numbers`
    converts it or names the cell at fault.

    Args:
        path: The file or folder.
        options: How to read a file, where that cannot be found out.
    """
    with waiting(f"Reading {Path(path).name}"):
        batches = list(_batches(Path(path), options, streaming=False))
    table = pa.concat_tables([batch.table for batch in batches], promote_options="permissive")
    return _frame(
        replace(batches[0], table=table, rows=np.concatenate([each.rows for each in batches])), path
    )


def read_batches(path: str | os.PathLike[str], options: ReadOptions = AS_FOUND) -> Iterator[pd.DataFrame]:
    """`read_table` a part at a time, each indexed from 0. Memory is bounded except for xlsx, dta and sav."""
    for batch in _batches(Path(path), options, streaming=True):
        yield _frame(batch, path)


def _frame(batch: _Batch, path: str | os.PathLike[str]) -> pd.DataFrame:
    frame = batch.table.to_pandas(ignore_metadata=True)
    for name, column in zip(batch.table.column_names, batch.table.columns, strict=True):
        if pa.types.is_integer(column.type) and column.null_count and (frame[name].abs() > 2**53).any():
            frame[name] = pd.array(column.to_pylist())  # As floats they would be rounded.
    origin.record(frame, str(path), batch.rows, batch.decimal, batch.labels)
    return frame


def _batches(path: Path, options: ReadOptions, *, streaming: bool) -> Iterator[_Batch]:
    empty = True
    for batch in _by_format(path, options, streaming=streaming):
        for start in range(0, len(batch.table), BATCH_ROWS):
            empty = False
            part = slice(start, start + BATCH_ROWS)
            yield replace(batch, table=batch.table[part], rows=batch.rows[part])
    if empty:
        raise InputError(f"{path} is empty: it has no rows of values.")


def _by_format(path: Path, options: ReadOptions, *, streaming: bool) -> Iterator[_Batch]:
    start = b"PAR1" if path.is_dir() else _first_bytes(path)
    if start.startswith(b"PAR1"):
        return _typed(_parquet(path), path, options, "Parquet")
    if start.startswith(b"ARROW1"):
        return _typed(with_index(_feather(path), path), path, options, "Feather")
    if start.startswith(b"<stata_dta>") or re.match(rb"[\x66-\x73][\x01\x02]\x01", start):
        return _typed(read_stata(path), path, options, "Stata")
    if start.startswith((b"$FL2", b"$FL3")):
        return _typed(read_spss(path), path, options, "SPSS")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    if start.startswith(b"PK\x03\x04"):
        from taxdb.tables.workbook import SheetCells

        sheet = SheetCells(path, options)
        return _from_cells(sheet, sheet.header, path, options.decimal, usual_mark=None)
    file = DelimitedFile(path, options)
    usual_mark = "." if file.separator == "," else None
    return _from_cells(file if streaming else list(file), file.header, path, options.decimal, usual_mark)


def _first_bytes(path: Path) -> bytes:
    if not path.exists():
        nearby = (each.name for each in path.parent.iterdir()) if path.parent.is_dir() else ()
        raise InputError(f"{path}: no such file." + (suggestion(path.name, nearby) or " Check the path."))
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device, which cannot be read twice. Save it as a file.")
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error


def _from_cells(
    blocks: Iterable[tuple[pa.Table, int]],
    header: Sequence[str],
    path: Path,
    stated_mark: str | None,
    usual_mark: str | None,
) -> Iterator[_Batch]:
    """Two passes: one to learn each column's type and the file's decimal mark, and one to convert."""
    names = _names(header, path)
    profiles = [TextColumn(is_id=bool(_ID.fullmatch(column_key(name)))) for name in names]
    for columns, _ in _used_rows(blocks):
        for profile, column in zip(profiles, columns, strict=True):
            if column.type == pa.string():
                profile.learn(column)
    shown = {mark for profile in profiles if len(profile.marks) == 1 for mark in profile.marks}
    if usual_mark and any(profile.plain and profile.marked for profile in profiles):
        shown.add(usual_mark)  # A list such as "1,2" must not turn an ordinary CSV file's 1.125 into 1125.
    mark = stated_mark or (None if len(shown) > 1 else next(iter(shown), usual_mark))
    for columns, rows in _used_rows(blocks):
        table = {
            name: profile.convert(column, mark) if column.type == pa.string() else column
            for name, title, profile, column in zip(names, header, profiles, columns, strict=True)
            if title.strip() or not profile.empty or column.type != pa.string()
        }
        yield _Batch(pa.table(table), rows, mark)


def _used_rows(blocks: Iterable[tuple[pa.Table, int]]) -> Iterator[tuple[list[pa.Array], Ints]]:
    for cells, first_row in blocks:
        used = _is_used(cells)
        cells = cells if used.all() else cells.filter(used)
        yield [column.combine_chunks() for column in cells.columns], first_row + np.flatnonzero(used)


def _is_used(cells: pa.Table) -> Flags:
    used = np.zeros(len(cells), dtype=bool)
    for column in cells.columns:
        if used.all():
            break
        is_text = column.type == pa.string()
        filled = pc.not_equal(pc.utf8_trim_whitespace(column), "") if is_text else pc.is_valid(column)
        used |= filled.fill_null(False).to_numpy()
    return used


def _names(header: Sequence[str], path: Path) -> list[str]:
    names = [
        title.strip().strip("\ufeff\u200b") or f"column_{place}" for place, title in enumerate(header, 1)
    ]
    refuse_duplicate_columns(names, str(path))
    return names


def _typed(tables: Iterator[pa.Table], path: Path, options: ReadOptions, kind: str) -> Iterator[_Batch]:
    """Formats whose columns have types. Their rows are counted from 1, since there is no header row."""
    row = 1
    try:
        for table in tables:
            columns = list(map(_ordinary, table.columns))
            names = _names(table.column_names, path)
            labels = (table.schema.metadata or {}).get(b"taxdb.labels", b"").decode()
            yield _Batch(pa.table(columns, names=names), row + np.arange(len(table)), options.decimal, labels)
            row += len(table)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, struct.error, StopIteration) as error:
        raise InputError(
            f"{path} cannot be read as {kind}: it may be damaged or cut short ({error})."
        ) from error


def _ordinary(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        return column.cast(column.type.value_type)
    if pa.types.is_decimal(column.type):
        return column.cast(pa.string()).cast(pa.float64())
    return column


def _parquet(path: Path) -> Iterator[pa.Table]:
    if path.is_dir():
        yield from _parquet_folder(path)
        return
    with pyarrow.parquet.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as file:
        yield from with_index(map(pa.table, file.iter_batches(BATCH_ROWS, use_threads=False)), path)


def _parquet_folder(path: Path) -> Iterator[pa.Table]:
    from pyarrow.dataset import dataset as open_dataset

    if any(
        each.is_file() and each.suffix != ".parquet" and each.name[0] not in "._" for each in path.iterdir()
    ):
        raise InputError(f"{path} is a folder, and not one of Parquet files. Name a file in it.")
    dataset = open_dataset(path, format="parquet", partitioning="hive")
    for fragment in dataset.get_fragments():
        batches = fragment.to_batches(dataset.schema, batch_size=BATCH_ROWS, batch_readahead=1)
        own = fragment.physical_schema.metadata  # Each file has its own index.
        yield from with_index((pa.table(each).replace_schema_metadata(own) for each in batches), path)


def _feather(path: Path) -> Iterator[pa.Table]:
    with pa.OSFile(str(path)) as file:
        reader = pa.ipc.open_file(file)
        for index in range(reader.num_record_batches):
            yield from map(pa.table, pa.table(reader.get_batch(index)).to_batches(BATCH_ROWS))
