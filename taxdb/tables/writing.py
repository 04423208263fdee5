"""Writing a table in the format that its ending names, whole or not at all."""

import csv
import gzip
import io
import itertools
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from taxdb.errors import DataWarning, InputError, at_command_line, suggestion
from taxdb.support.arrays import Floats
from taxdb.support.files import replacing
from taxdb.support.waits import waiting
from taxdb.tables import origin

SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
CELL_LENGTH = 32_767
STATA_TITLE = 80

SHORT_DECIMALS = 6
"""A number within rounding error of one with this many decimals is written as that one."""
AMOUNTS_NOISE = 1e-9
"""Subtracting one amount of money from another leaves an error of up to about this."""

_FORMULA = r"^(=|[-+@].*[(|!])"


class _UnsuitedError(Exception):
    """The format cannot hold this table."""


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `frame`, without its index, in the format that `path` names. A failure changes no file."""
    write_batches([frame], path)


def write_batches(frames: Iterable[pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """Write frames with the same columns as one table. Only xlsx and dta hold them all in memory."""
    path = Path(path)
    ending = check_output(path)
    frames = iter(frames)
    first = next(frames)  # Most errors in the input show here, before any folder is made.
    write = _WRITERS[ending]
    labels = origin.labels(first)
    if ending == ".dta":
        write = partial(_write_stata, labels=labels)
    elif labels.values:
        warnings.warn(
            f"{path} gets the codes of {', '.join(labels.values)}, without their value labels. Write .dta to "
            "keep those.",
            DataWarning,
            stacklevel=2,
        )
    try:
        with waiting(f"Making {path.name}"), replacing(path) as scratch:
            write(map(_arrow, itertools.chain([first], frames)), scratch)
    except _UnsuitedError as error:
        raise InputError(f"{path}: {error} Write .parquet or .csv instead.") from error
    except OSError as error:
        if error.filename == str(path):
            raise InputError(f"{path}: {error.strerror}.") from error
        if error.filename and ".partial-" not in str(error.filename) and path.parent.is_dir():
            raise
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Check the folder and the free space, "
            "and close the file if another program has it open."
        ) from error


def check_output(path: str | os.PathLike[str], *inputs: Path | None) -> str:
    """Refuse, before any work is done, a path that a table cannot go to. Return its ending."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'units.csv'}.")
    if path.exists() and any(each and each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is also an input, which writing would replace. Choose another name.")
    for ending in _WRITERS:
        if path.name.lower().endswith(ending):
            return ending
    raise InputError(
        f"{path}: the ending picks the format, and must be one of {', '.join(_WRITERS)}."
        + suggestion(path.suffix, _WRITERS)
    )


def _arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.table([_array(values) for _, values in frame.items()], names=list(map(str, frame.columns)))


def _array(values: pd.Series) -> pa.Array:
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):  # Text and numbers in one column.
        array = pa.array(values.astype("string"), from_pandas=True)
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    return array.cast(pa.string()) if array.type in (pa.null(), pa.large_string()) else array


def _write_text(tables: Iterator[pa.Table], path: Path, *, separator: str, zipped: bool = False) -> None:
    layout = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator)
    formulas: set[str] = set()
    with path.open("wb") as file:
        # No name or time goes in the gzip header, so that equal tables make equal files.
        sink: Any = gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0) if zipped else file
        with sink:
            for position, table in enumerate(tables):
                if position == 0:
                    header = io.StringIO()
                    csv.writer(header, delimiter=separator, lineterminator="\n").writerow(table.column_names)
                    sink.write(header.getvalue().encode())
                formulas.update(_columns_with_formulas(table))
                # A program that writes a table may count on reading the very same numbers back.
                shown = _table_without_noise(table) if at_command_line() else table
                try:
                    pyarrow.csv.write_csv(shown, sink, layout)
                except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
                    raise InputError(
                        f"A column cannot be written as text ({error}). Use .parquet."
                    ) from error
    if formulas:
        warnings.warn(
            f"Column '{min(formulas)}' has text that a spreadsheet would run as a formula. It is written "
            "unchanged. To open it in a spreadsheet, write .xlsx, where text stays text.",
            DataWarning,
            stacklevel=2,
        )


def without_noise(values: Floats) -> Floats:
    """Numbers as a person would write them: 0.3 for 0.30000000000000004, and 0 for 2e-12 among amounts.

    Only a number within rounding error of a short decimal changes, so no true digit is lost.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        size = np.abs(values)
        rounded = np.round(values, SHORT_DECIMALS) + 0.0
        tolerance = 2e-15 * size + AMOUNTS_NOISE * (size >= 1).any()
        return np.where((abs(rounded - values) <= tolerance) & (size < 1e12), rounded, values)


def _table_without_noise(table: pa.Table) -> pa.Table:
    columns = [
        pa.array(without_noise(each.to_numpy()), from_pandas=True) if each.type == pa.float64() else each
        for each in table.columns
    ]
    return pa.table(columns, names=table.column_names)


def _columns_with_formulas(table: pa.Table) -> Iterator[str]:
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name.startswith("=") or (
            column.type == pa.string() and pc.any(pc.match_substring_regex(column, _FORMULA)).as_py()
        ):
            yield name


def _write_columnar(tables: Iterator[pa.Table], path: Path, *, opener: Callable[..., Any]) -> None:
    first = next(tables)
    with path.open("wb") as file, opener(file, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table.cast(first.schema))


def _parquet_writer(file: Any, schema: pa.Schema) -> Any:
    # Money rarely repeats, and trying a dictionary on it costs more than the rest of the writing.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    return pyarrow.parquet.ParquetWriter(file, schema, use_dictionary=repeating)


def _write_workbook(tables: Iterator[pa.Table], path: Path) -> None:
    import openpyxl

    kept = []
    rows = 0
    for table in tables:
        kept.append(table)
        rows += len(table)
        if rows >= SHEET_ROWS or table.num_columns > SHEET_COLUMNS:
            raise _UnsuitedError(f"a sheet holds {SHEET_ROWS - 1:,} rows and {SHEET_COLUMNS:,} columns.")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("table")
    try:
        sheet.append([_cell(sheet, name) for name in kept[0].column_names])
        for table in kept:
            for row in zip(*(column.to_pylist() for column in table.columns), strict=True):
                sheet.append([_cell(sheet, value) for value in row])
    finally:
        book.save(path)  # Also after an error: only saving removes openpyxl's own scratch file.


def _cell(sheet: Any, value: Any) -> Any:
    """Numbers as they are, and anything else as text that a spreadsheet will not run or round."""
    if value is None or (isinstance(value, int | float) and abs(value) < 1e15):
        return value
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    text = str(value)
    if len(text) > CELL_LENGTH or ILLEGAL_CHARACTERS_RE.search(text):
        raise _UnsuitedError(f"a cell cannot hold {text[:40]!r}: it is too long or has a control character.")
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    return cell


def _write_stata(tables: Iterator[pa.Table], path: Path, labels: origin.Labels | None = None) -> None:
    frame = pd.concat([table.to_pandas(date_as_object=False) for table in tables])
    for name, values in frame.items():
        if values.dtype.kind in "iu" and (values.abs() > 2**53).any():  # Stata would round them.
            frame[name] = values.astype(str).astype(object)
        elif values.dtype.kind == "O":
            frame[name] = values.astype(object).where(values.notna(), "").map(str).astype(object)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            frame.to_stata(path, write_index=False, version=118, **_stata_labels(frame, labels))
    except (ValueError, NotImplementedError) as error:
        raise _UnsuitedError(f"Stata cannot hold this table: {error}") from error
    for text in (str(each.message) for each in caught):
        if renamed := re.findall(r"^ +(.*?) +-> +(\S+)$", text, re.MULTILINE):
            names = ", ".join(f"'{old}' is {new}" for old, new in renamed)
            text = f"Stata does not allow some names, so {names}."
        warnings.warn(" ".join(text.split()), DataWarning, stacklevel=2)


def _stata_labels(frame: pd.DataFrame, labels: origin.Labels | None) -> dict[str, Any]:
    """The arguments by which the columns that came from a labelled file keep their labels."""
    if labels is None:
        return {}
    values = {
        name: {int(code): text for code, text in codes.items() if code.is_integer()}
        for name, codes in labels.values.items()
    }
    return {
        "value_labels": {name: codes for name, codes in values.items() if codes},
        "variable_labels": {name: title[:STATA_TITLE] for name, title in labels.titles.items()},
        "convert_dates": {
            name: style for name, style in labels.dates.items() if frame[name].dtype.kind == "M"
        },
    }


_WRITERS: dict[str, Callable[[Iterator[pa.Table], Path], None]] = {
    ".csv": partial(_write_text, separator=","),
    ".tsv": partial(_write_text, separator="\t"),
    ".txt": partial(_write_text, separator="\t"),
    ".csv.gz": partial(_write_text, separator=",", zipped=True),
    ".tsv.gz": partial(_write_text, separator="\t", zipped=True),
    ".parquet": partial(_write_columnar, opener=_parquet_writer),
    ".feather": partial(_write_columnar, opener=pa.ipc.new_file),
    ".xlsx": _write_workbook,
    ".dta": _write_stata,
}
