"""Finding the header and the separator from a file's first rows."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from taxdb.errors import InputError

SAMPLE_ROWS = 200
_NUMBER = re.compile(r"\W*\d[\d\W]*")

Rows = Sequence[Sequence[str]]


def extent(row: Sequence[str]) -> int:
    """The width of a row, less its trailing empty cells."""
    return max((place for place, cell in enumerate(row, 1) if cell.strip()), default=0)


def _filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _could_be_header(row: Sequence[str]) -> bool:
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in row) <= _filled(row) > 0


def find_header(rows: Rows) -> int | None:
    """The position of the first row of names that is as wide as the data. A title is narrower."""
    used = [row for row in rows if _filled(row)]
    if not used:
        return None
    data = used[len(used) // 2 :]
    width = statistics.median_low(map(extent, data))
    cells = max(map(_filled, data))
    wide = (place for place, row in enumerate(rows) if extent(row) >= width and 2 * _filled(row) > cells)
    # If the data are wider than their header, the rows above them still hold it.
    first = next(wide, len(rows) - 1)
    return next((place for place in range(first, -1, -1) if _could_be_header(rows[place])), None)


def header_position(rows: Rows, stated: int | None, name: str) -> int:
    """The position of the header among the first rows: the `stated` row, or else the one that is found."""
    if not any(map(_filled, rows)):
        raise InputError(f"{name} is empty. It needs a row of column names and at least one row of values.")
    if stated is not None:
        if stated > len(rows) or not _filled(rows[stated - 1]):
            raise InputError(f"{name}: row {stated} has no column names. Check --header-row.")
        return stated - 1
    position = find_header(rows)
    if position is None:
        raise InputError(f"{name}: no row of column names was found. Add one, or give --header-row.")
    return position


def sample_rows(text: str, separator: str, count: int = SAMPLE_ROWS) -> list[list[str]]:
    """The cells of a text's first `count` rows, up to any fault."""
    rows: list[list[str]] = []
    try:
        rows.extend(itertools.islice(split(io.StringIO(text), separator, strict=False), count))
    except csv.Error:  # An unclosed quote; reading the rows in earnest will say where.
        return rows
    return rows


def split(lines: Iterable[str], separator: str, *, strict: bool) -> Any:
    """A reader of these lines' cells. If it is `strict`, a misplaced quotation mark is an error."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def find_separator(text: str) -> str:
    """The separator that gives most rows the header's width. Commas lose a tie: they may be decimal."""

    def fit(separator: str) -> int:
        rows = sample_rows(text, separator)
        position = find_header(rows)
        if position is None or len(rows[position]) < 2:
            return 0
        names = rows[position]
        return sum(extent(row) <= len(names) and extent(names) <= len(row) for row in rows[position:])

    return max("\t;|,", key=fit)
