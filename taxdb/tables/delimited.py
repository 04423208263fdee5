"""The cells of a CSV or TSV file, as text."""

import codecs
import csv
import gzip
import io
import itertools
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

from taxdb.errors import DataWarning, InputError
from taxdb.tables import layout
from taxdb.tables.options import ReadOptions

BLOCK = 8_000_000
"""Characters read at a time."""
_SAMPLE = 1_000_000
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class DelimitedFile:
    """A text table. Iterating gives blocks of text cells, each with its first row's number."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.encoding = _find_encoding(path, options.encoding)
        with self._open() as file:
            text = file.read(_SAMPLE)
        if "\0" in text:
            raise InputError(f"{path} is not a table. Save it as CSV, TSV, Parquet, Feather, xlsx or dta.")
        self.separator = options.separator or layout.find_separator(text)
        rows = layout.sample_rows(text, self.separator, layout.SAMPLE_ROWS + (options.header_row or 0))
        self.header_row = 1 + layout.header_position(rows, options.header_row, str(path))
        self.header = rows[self.header_row - 1]
        self._schema = pa.schema([(str(place), pa.string()) for place in range(len(self.header))])

    def __iter__(self) -> Iterator[tuple[pa.Table, int]]:
        with self._open() as file:
            for _ in itertools.islice(layout.split(file, self.separator, strict=False), self.header_row):
                pass
            row = self.header_row + 1
            while block := (file.read(BLOCK) + file.readline()).rstrip("\x1a"):
                block = block if block.endswith("\n") else block + "\n"
                cells = self._split_clean(block) or self._split_with_care(block, file, row)
                yield cells, row
                row += len(cells)

    def _open(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(_open_bytes(self.path), self.encoding)

    def _split_clean(self, block: str) -> pa.Table | None:
        """Split a block quickly, or give None unless every line is one row of the header's width."""
        if '"' in block and f'{self.separator} "' in block:
            return None
        try:
            cells = pyarrow.csv.read_csv(
                pa.py_buffer(block.encode()),
                pyarrow.csv.ReadOptions(
                    column_names=self._schema.names, use_threads=False, block_size=4 * len(block) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False, column_types=self._schema, null_values=[""], strings_can_be_null=True
                ),
            )
        except pa.ArrowInvalid:
            return None
        if '"' not in block:
            return cells
        last_cell = cells.columns[-1][-1].as_py() or ""
        spans_lines = len(cells) != block.count("\n") or "\n" in last_cell
        return None if spans_lines else cells

    def _split_with_care(self, block: str, rest: io.TextIOWrapper, first_row: int) -> pa.Table:
        """Split a block slowly, following a quoted cell past its end, and naming any faulty row."""
        lines = block.count("\n")
        width = len(self.header)
        named = layout.extent(self.header)
        reader = layout.split(itertools.chain(io.StringIO(block), rest), self.separator, strict=True)
        rows: list[list[str]] = []
        while reader.line_num < lines:
            try:
                row = next(reader)
            except csv.Error as error:
                raise InputError(
                    f"{self.path}, row {first_row + len(rows)}: a quotation mark is out of place or never "
                    'closed. Put the cell in quotes, and write a quote inside it as "".'
                ) from error
            if len(row) != width and (used := layout.extent(row)) and (used > width or len(row) < named):
                raise InputError(
                    f"{self.path}, row {first_row + len(rows)}: there are {len(row)} cells, but the header "
                    f"in row {self.header_row} has {named}. Give every row a cell for each column, and "
                    f"quote any cell with {self.separator!r} in it; or give --separator or --header-row."
                )
            rows.append((row + [""] * width)[:width])
        columns = [[cell or None for cell in column] for column in zip(*rows, strict=True)]
        return pa.table(columns, schema=self._schema)


def open_text(path: Path) -> io.TextIOWrapper:
    """A text file in whatever encoding it has, and unzipped if need be."""
    encoding = _find_encoding(path, None)
    return io.TextIOWrapper(_open_bytes(path), encoding)


def _open_bytes(path: Path) -> Any:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if zipped else path.open("rb")


def _find_encoding(path: Path, stated: str | None) -> str:
    try:
        with _open_bytes(path) as file:
            start = file.read(1000)
        known = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), stated)
        if not known and start.count(0) > len(start) / 4:
            known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        line = _undecodable_line(path, known or "utf-8")
        if line is None:
            return known or "utf-8"
        if known or _undecodable_line(path, "cp1252"):
            raise InputError(
                f"{path}, near row {line}: this is not {known or 'UTF-8 or Windows-1252'} text. If it is a "
                "text table, name its encoding with --encoding (such as cp1250), or save it as UTF-8."
            )
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short. Copy or make it again.") from error
    warnings.warn(
        f"{path} is not UTF-8 (see row {line}), so it is read as Windows-1252. "
        "If accented letters come out wrong, give --encoding (such as cp1250).",
        DataWarning,
        stacklevel=2,
    )
    return "cp1252"


def _undecodable_line(path: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with _open_bytes(path) as file:
        try:
            while data := file.read(_SAMPLE):
                decoder.decode(data)
                line += data.count(b"\n")
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            return int(line + data[: getattr(error, "start", 0)].count(b"\n"))
    return None
