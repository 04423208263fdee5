"""A file's cells as they lie on the page, for tables whose headings are not one row of distinct names."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from taxdb.errors import InputError, without_warnings
from taxdb.tables import layout
from taxdb.tables.delimited import open_text

_SAMPLE = 100_000
_DECIMAL_COMMA = re.compile(r'"-?(0,\d+|[\d.]+,(\d{1,2}|\d{4,}))"')


@dataclass(frozen=True)
class Grid:
    """A text file, or one sheet of a workbook."""

    label: str
    sheet: str
    rows: list[list[Any]]
    decimal: str | None = None


def read_grids(path: Path, is_wanted: Callable[[Grid], bool]) -> list[Grid]:
    """Every sheet of a workbook, or a text file if its first rows show that it `is_wanted`.

    There are none for another format or a damaged file, of which `read_table` says more.
    """
    try:
        with path.open("rb") as file:
            is_workbook = file.read(4) == b"PK\x03\x04"
        if is_workbook:
            from taxdb.tables.workbook import sheets_of

            return [Grid(f"{path}, sheet '{name}'", name, rows) for name, rows in sheets_of(path).items()]
        with without_warnings(), open_text(path) as file:
            start = file.read(_SAMPLE) + file.readline()
            if "\0" in start:
                return []
            separator = None if _is_padded(start) else layout.find_separator(start)
            if not is_wanted(_grid(path, start, separator)):
                return []
            return [_grid(path, start + file.read(), separator)]
    except (OSError, InputError):
        return []


def _is_padded(text: str) -> bool:
    """Whether most lines are cells that are lined up with spaces, and have no other separator."""
    lines = [line for line in text.splitlines()[: layout.SAMPLE_ROWS] if line.strip()]
    padded = [len(line.split()) > 2 and "  " in line and not re.search(r"[,;|\t]", line) for line in lines]
    return 2 * sum(padded) > len(lines)


def _grid(path: Path, text: str, separator: str | None) -> Grid:
    """With no `separator`, the cells are apart by spaces."""
    text = text.rstrip("\x1a")
    if separator is None:
        return Grid(str(path), "", [line.split() for line in io.StringIO(text)], ".")
    rows = [[cell.strip() for cell in row] for row in layout.sample_rows(text, separator, len(text))]
    return Grid(str(path), "", rows, "." if separator == "," and not _DECIMAL_COMMA.search(text) else None)
