"""Tables of the Human Mortality and Fertility Databases, and the ONS's workbooks, as plain long tables.

They differ from ours in shape: sexes or years run across the page, sheets stand for years, and a life table
has columns whose names differ only in case.
"""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsim.profiles.ages import FIRST_YEAR, LAST_AGE
from taxdb.errors import DataWarning, InputError
from taxdb.tables import numbers, origin
from taxdb.tables.categories import SEXES
from taxdb.tables.checks import column_key, refuse_duplicate_columns
from taxdb.tables.grids import Grid, read_grids

_AGE = re.compile(r"x|age|(exact_)?age_(x|\(.*\))")
_YEARS = re.compile(r"(?:year_)?(\d{4})(?:[_\u2013]+(\d{4}))?\+?")
_LIFE_TABLE = ("ax", "lx", "dx", "tx", "ex", "px", "openinterval")
"""The columns of a life table that follow from its rates."""
_SHEETS = {
    "qx": "period qx|mortality",
    "rate": "fertility",
    "population": "^population$",
    "net_migration": "^total.migration$",
}
"""For each quantity, the sheets that hold it in a workbook of projections."""
_PER = {"qx": (100_000, 1_000), "rate": (1_000, 1)}
"""The ONS gives some rates for each so many people, which shows if the largest is over the second number."""
_LABELS = ("year", "sex", "flow", "country", "country_code")
"""Any other column is passed over. If the rates vary by it, the rows that repeat are refused."""
_HEADER_WITHIN = 30


@dataclass(frozen=True)
class _Page:
    """A sheet or a text file, from its row of headings down."""

    grid: Grid
    title: str
    """The sheet's name and whatever stands above the headings, in lower case."""
    above: list[list[Any]]
    keys: list[str]
    rows: list[tuple[int, list[Any]]]
    """Each with its number in the file."""

    def frame(self, places: dict[str, int]) -> pd.DataFrame:
        """The columns at these places. Numbers stay as they are written, for `numbers` to read or name."""
        cells = {name: [(row[k:] or [None])[0] for _, row in self.rows] for name, k in places.items()}
        frame = pd.DataFrame(cells, dtype=object).replace({".": None, "": None})
        lines = np.array([line for line, _ in self.rows], dtype=np.int64)
        origin.record(frame, self.grid.label, lines, self.grid.decimal)
        return frame


def read_official(path: Path, quantity: str) -> pd.DataFrame | None:
    """A column of `quantity` (or of `mx`, for `qx`) by age, and by year and sex where they are given.

    It is None if the file has none of these layouts.
    """
    grids = read_grids(path, lambda grid: _is_official(_page(grid)))
    pages = [page for page in map(_page, grids) if page and _is_official(page)]
    if not pages:
        return None
    if len(pages) > 1:
        wanted = re.compile(_SHEETS[quantity] + (r"|^\d{4}" if quantity == "qx" else ""), re.IGNORECASE)
        if not (pages := [page for page in pages if wanted.search(page.grid.sheet.strip())]):
            raise InputError(f"{path}: no sheet's name says that it holds {quantity}. Save that sheet alone.")
    table = pd.concat([part for page in pages for part in _parts(page, quantity, len(pages) > 1)])
    if "sex" in table and table["sex"].nunique() == 1:
        if quantity == "qx":
            message = f"{path} is for {table['sex'].iloc[0]}s alone, but is used for both sexes."
            warnings.warn(message, DataWarning, stacklevel=2)
        table = table.drop(columns="sex")
    if table.empty:
        raise InputError(f"{path} has no rows of {quantity} that can be read, for {FIRST_YEAR} or later.")
    return table


def _page(grid: Grid) -> _Page | None:
    for place, row in enumerate(grid.rows[:_HEADER_WITHIN]):
        keys = [column_key("" if cell is None else cell).removesuffix(".0") for cell in row]
        if any(map(_AGE.fullmatch, keys)) and sum(map(bool, keys)) > 2:
            words = [grid.sheet, *(cell for each in grid.rows[:place] for cell in each if cell)]
            below = enumerate(grid.rows[place + 1 :], place + 2)
            # A note under the table has one cell.
            rows = [(line, each) for line, each in below if sum(cell not in (None, "") for cell in each) > 1]
            return _Page(grid, " ".join(map(str, words)).lower(), grid.rows[:place], keys, rows)
    return None


def _is_official(page: _Page | None) -> bool:
    keys = set(page.keys if page else ())
    is_life_table = bool(keys & {"mx", "qx"} and keys.intersection(_LIFE_TABLE))
    has_years = any(map(_YEARS.fullmatch, keys))
    return is_life_table or has_years or len(keys.intersection(SEXES)) > 1 or "asfr" in keys


def _parts(page: _Page, quantity: str, one_of_several: bool) -> Iterator[pd.DataFrame]:
    """A long table for each column of values."""
    if not page.rows:
        raise InputError(f"{page.grid.label} is empty: it has no rows of values.")
    keys = page.keys
    age = next(place for place, key in enumerate(keys) if _AGE.fullmatch(key))
    rate = "mx" if "mx" in keys else "qx" if "qx" in keys else "asfr" if "asfr" in keys else None
    if (rate and (rate == "asfr") != (quantity == "rate")) or (rate and quantity not in ("qx", "rate")):
        raise InputError(f"{page.grid.label} holds {rate}, and not {quantity}. Check which key names it.")
    by_year = any(map(_YEARS.fullmatch, keys)) and not rate
    values = [k for k, key in enumerate(keys) if (key == rate if rate else _is_across(key, by_year))]
    labels = [place for place, key in enumerate(keys) if key in _LABELS]
    refuse_duplicate_columns([keys[k] for k in labels], page.grid.label)
    name = {"asfr": "rate", None: "mx" if quantity == "qx" and not by_year else quantity}.get(rate, rate)
    assert name is not None
    parts = []
    for block, place in enumerate(values):
        heading = keys[place]
        frame = page.frame({"age": age, **{keys[k]: k for k in labels}, heading: place})
        frame[name] = numbers(frame, heading, blank=True, answers=False)
        frame = frame if heading == name else frame.drop(columns=heading)
        if by_year:
            frame["year"] = heading
        elif one_of_several and "year" not in frame:
            frame["year"] = page.grid.sheet
        if "sex" not in frame and (sex := _sex_of(page, heading, block, len(values) if rate else 1)):
            frame["sex"] = sex
        parts.append(_tidied(frame.set_axis([line for line, _ in page.rows]), name, page))
    per, largest_plain = _PER.get(name, (1, np.inf))
    scale = per if by_year and max(part[name].max() for part in parts) > largest_plain else 1
    return (part.assign(**{name: part[name] / scale}) for part in parts)


def _is_across(key: str, by_year: bool) -> bool:
    return bool(_YEARS.fullmatch(key)) if by_year else key in SEXES


def _sex_of(page: _Page, heading: str, block: int, blocks: int) -> str | None:
    """From a column's own heading, from a row above the headings, or from the title."""
    if heading in SEXES:
        return SEXES[heading]
    if blocks > 1:
        named_in = ([SEXES[key] for key in map(column_key, row) if key in SEXES] for row in page.above[::-1])
        if (sexes := next((each for each in named_in if len(each) == blocks), None)) is None:
            raise InputError(
                f"{page.grid.label} has {blocks} columns '{heading}'. Write Males and Females above them."
            )
        return sexes[block]
    for text in page.grid.sheet.lower(), page.title:
        if len(named := set(re.findall(r"\b(female|male)s?\b", text))) == 1:
            return str(named.pop())
    return None


def _tidied(frame: pd.DataFrame, name: str, page: _Page) -> pd.DataFrame:
    """Without the rows that are not ours to read, and with a span of years as its middle."""
    frame.attrs = {}  # Its index now holds the file's own numbers for the rows.
    age = frame["age"].astype("string").str.strip().str.lower().str.removesuffix(".0").str.removesuffix("-")
    first_age = pd.to_numeric(age.str.extract(r"^(\d+)")[0]).astype(float)
    kept = ~age.isin(["birth", "all ages", "total"]) & ~(first_age > LAST_AGE)
    # Nobody may be left to give a rate at the highest ages.
    kept &= ~((first_age >= 95) & (name in ("mx", "qx")) & ~(frame[name] > 0))
    if "flow" in frame:
        kept &= frame.pop("flow").astype("string").str.contains("net", case=False).fillna(False)
    if "year" in frame:
        years = frame["year"].astype("string").str.strip().str.removesuffix(".0")
        kept &= ~years.str.endswith("-").fillna(False)  # The year's people within borders that then changed.
        spans = years.map(column_key).str.extract(f"^{_YEARS.pattern}$").astype(float)
        middle = (spans[0] + spans[1].fillna(spans[0])) // 2
        kept &= ~(middle < FIRST_YEAR)
        frame["year"] = middle.astype("Int64").astype("string").fillna(years)
    if "sex" in frame and page.grid.sheet and set(frame["sex"]) <= {1, 2}:
        frame["sex"] = frame["sex"].map({1: "male", 2: "female"})  # The ONS's codes, in older workbooks.
    return frame.assign(age=age)[kept.to_numpy(bool)]
