"""The cells of one sheet of an xlsx workbook."""

import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl
import pyarrow as pa

from taxdb.errors import InputError, suggestion
from taxdb.tables import layout
from taxdb.tables.cells import MISSING
from taxdb.tables.options import ReadOptions


class SheetCells:
    """A sheet, held in memory. Iterating gives its cells and the first row's number."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        rows = _read_rows(path, options.sheet)
        sample = rows[: layout.SAMPLE_ROWS + (options.header_row or 0)]
        text = [[_text(cell) or "" for cell in row] for row in sample]
        self.header_row = 1 + layout.header_position(text, options.header_row, str(path))
        columns = list(itertools.zip_longest(*rows[self.header_row - 1 :]))
        self.header = ["" if column[0] is None else str(column[0]) for column in columns]
        arrays = [_column(column[1:]) for column in columns]
        self._cells = pa.table(arrays, names=[str(place) for place in range(len(arrays))])

    def __iter__(self) -> Iterator[tuple[pa.Table, int]]:
        yield self._cells, self.header_row + 1


def sheets_of(path: Path) -> dict[str, list[list[Any]]]:
    """The rows of every sheet, by its name."""
    with _workbook_file(path) as file:
        sheets = _opened(file, data_only=True).worksheets
        return {each.title: [list(row) for row in each.iter_rows(values_only=True)] for each in sheets}


def _read_rows(path: Path, sheet: str | None) -> list[list[Any]]:
    with _workbook_file(path) as file:
        chosen = _choose(_opened(file, data_only=True), sheet, path)
        rows = [list(map(_value, row)) for row in chosen.iter_rows()]
        if _has_formulas(file):
            _refuse_uncalculated(file, chosen, path)
        return rows


@contextmanager
def _workbook_file(path: Path) -> Iterator[BinaryIO]:
    try:
        # openpyxl goes by the ending unless it is given an open file, and warns about styles.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore", category=UserWarning):
            yield file
    except (zipfile.BadZipFile, zlib.error, KeyError, SyntaxError, OSError) as error:
        raise InputError(
            f"{path} is damaged, or is a zip file but not a workbook. Unzip it, or save it as xlsx or CSV."
        ) from error


def _opened(file: BinaryIO, *, data_only: bool) -> Any:
    book = openpyxl.load_workbook(file, read_only=True, data_only=data_only)
    for each in book.worksheets:
        each.reset_dimensions()  # Some programs state too small a size, which would lose rows.
    return book


def _has_formulas(file: BinaryIO) -> bool:
    """A quick look, which spares most workbooks a second reading."""
    archive = zipfile.ZipFile(file)
    sheets = [name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")]
    return any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in sheets)


def _refuse_uncalculated(file: BinaryIO, sheet: Any, path: Path) -> None:
    """A program that writes a formula stores no value for it, or stores 0 and asks Excel to recalculate."""
    written = _opened(file, data_only=False)[sheet.title]
    cells = [
        (formula.coordinate, stored)
        for formulas, values in zip(written.iter_rows(), sheet.iter_rows(), strict=True)
        for formula, stored in zip(formulas, values, strict=True)
        if formula.data_type == "f"
    ]
    # A formula that gave empty text has no value either, but is marked as text.
    places = [place for place, stored in cells if stored.value is None and stored.data_type == "n"]
    if all(stored.value == 0 for _, stored in cells) and _asks_for_recalculation(file):
        places = [place for place, _ in cells]
    if places:
        more = f", and so have {len(places) - 1:,} more" if len(places) > 1 else ""
        raise InputError(
            f"{path}: cell {places[0]} has a formula that has never been calculated{more}. Open the workbook "
            "in a spreadsheet, recalculate it and save it, or write values in place of the formulas."
        )


def _asks_for_recalculation(file: BinaryIO) -> bool:
    return b'fullCalcOnLoad="1"' in zipfile.ZipFile(file).read("xl/workbook.xml")


def _choose(book: Any, name: str | None, path: Path) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        if name not in sheets:
            hint = suggestion(name, sheets) or f" Its sheets are: {', '.join(sheets)}."
            raise InputError(f"{path} has no sheet '{name}'.{hint}")
        return sheets[name]
    used = [
        title
        for title, sheet in sheets.items()
        if any(cell is not None for row in sheet.iter_rows(values_only=True) for cell in row)
    ]
    if len(used) > 1:
        raise InputError(f"{path} has several sheets ({', '.join(used)}). Choose one with --sheet.")
    return sheets[used[0]] if used else book.worksheets[0]


def _value(cell: Any) -> Any:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # An id shown with its leading zeros.
    return cell.value


def _column(cells: tuple[Any, ...]) -> pa.Array:
    """A column of true decimals needs no decimal mark. Any other is read like a text file's."""
    given = [None if isinstance(cell, str) and cell.strip().lower() in MISSING else cell for cell in cells]
    kinds = set(map(type, given))
    if float in kinds and kinds <= {float, int, type(None)}:
        return pa.array([None if cell is None else float(cell) for cell in given], pa.float64())
    return pa.array(map(_text, cells), pa.string())


def _text(cell: Any) -> str | None:
    if isinstance(cell, float) and re.search(r"\.\d{3}$", repr(cell)):
        return f"{cell}0"  # So that it cannot pass for thousands among text with decimal commas.
    return None if cell is None else str(cell)
