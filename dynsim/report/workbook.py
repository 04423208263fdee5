"""A costing's tables as one Excel workbook, behind a sheet that says what each is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from dynsim.report.wording import MoneyUnit, label
from taxdb.support.files import replacing
from taxdb.tables.writing import without_noise

WORKBOOK = "tables.xlsx"
CONTENTS = "contents"
MOST_ROWS = 100_000
"""A longer table is left to its CSV file, since it would take minutes to write and to open."""
LONGEST_SHEET_NAME = 31
NARROWEST = 11
WIDEST = 60


@dataclass(frozen=True)
class Sheet:
    """What the sheet of contents says of a table."""

    description: str
    money: str
    """What its amounts are in. {money} stands for the run's own, such as "pounds of 2026"."""


_NATIONAL = "{money} a year, for the whole country"
_EACH_ADULT = "{money} a year, for each adult"
_EQUIVALISED = "{money} a year, equivalised"
SHEETS = {
    "scorecard": Sheet("The effect on net revenue in each year of the budget window", "Each year's own cash"),
    "present_value": Sheet("The effect on net revenue over the whole run, discounted", "{money}"),
    "deciles": Sheet("Each reform's effect on the income of each decile", "{money} a year, for each family"),
    "poverty": Sheet("Each reform's effect on the numbers in poverty", "None"),
    "costing": Sheet("The effect on net revenue in the reform's first years, and in the long run", _NATIONAL),
    "budget": Sheet("Revenue and spending by year and programme, with and without the reform", _NATIONAL),
    "budget_average": Sheet("The same, averaged over all the years", _NATIONAL),
    "indicators": Sheet("Income, inequality, poverty and work by year", _EQUIVALISED),
    "winners": Sheet(
        "Gains and losses by year, for everyone, each decile and each kind of family",
        f"{_EQUIVALISED}, except change_per_unit, which is for each family",
    ),
    "profiles": Sheet("Hours, income, consumption and wealth by age, for the chosen cohorts", _EACH_ADULT),
    "lifetimes": Sheet("Totals over the years that the run covers, by birth", "{money}, for each adult"),
    "lifetime_inequality": Sheet("Inequality and redistribution in a year and over whole lives", "None"),
    "lifetime_groups": Sheet(
        "Whole lives' income and net tax, by lifetime decile and by birth",
        "{money} a year, except net_tax_over_life",
    ),
    "mobility": Sheet("Moves between fifths of income, within a life and between generations", "None"),
    "pension_finances": Sheet("Public pensions' cost and contributions by year", _NATIONAL),
    "pension_balance": Sheet("Public pensions' actuarial balance, over taxable payroll and GDP", "None"),
    "pension_cohorts": Sheet(
        "Replacement rates, and benefits against contributions over a life",
        "{money} at the first year's wages, for each adult",
    ),
    "uncertainty": Sheet("What each source of uncertainty adds to the spread of the costing", _NATIONAL),
    "welfare": Sheet("Equivalent variation and deadweight loss, by age and lifetime decile", "{money}"),
    "equivalent_variations": Sheet("The equivalent variation of each of the first year's units", "{money}"),
}
"""In the workbook's order. A table that is not here comes last, under its name alone."""

_KINDS_OF_ROW = ("indicator", "measure")
"""Columns that say what a row measures, so that its numbers are not of a size with the next row's."""
_UNGROUPED = ("year", "id", "seed", "cohort")
"""The last words of columns whose numbers take no separator of thousands."""
_SHARES = ("share_of_", "relative_", "discount_rate")
"""The first words of columns that are shown in per cent."""
_HEADING = {"font": Font(bold=True), "fill": PatternFill("solid", fgColor="E6EAEE")}
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame], record: Mapping[str, Any]) -> None:
    """`record` is the folder's own, with the answer, the warnings and the run's money."""
    names = [name for name in dict.fromkeys([*SHEETS, *tables]) if name in tables and not tables[name].empty]
    book = Workbook(write_only=True)
    with replacing(path) as scratch:
        try:
            _add_contents(book, {name: tables[name] for name in names}, record)
            for name in names:
                if len(tables[name]) <= MOST_ROWS:
                    _add_table(book.create_sheet(name[:LONGEST_SHEET_NAME]), tables[name])
        finally:
            book.save(scratch)  # Also after an error: only saving removes openpyxl's own scratch files.


def _add_contents(book: Any, tables: Mapping[str, pd.DataFrame], record: Mapping[str, Any]) -> None:
    sheet = book.create_sheet(CONTENTS)
    for letter, width in zip("ABC", (24, 80, 50), strict=True):
        sheet.column_dimensions[letter].width = width

    def remark(heading: str, text: str) -> None:
        cells = [_text(sheet, heading, font=Font(bold=True)), _text(sheet, text)]
        sheet.append([_styled(cell, alignment=_WRAPPED) for cell in cells])

    money = MoneyUnit(record.get("currency"), record.get("price_year"))
    remark("The answer", record["answer"])
    if "basis" in record:
        remark("Its basis", record["basis"])
    remark("Shares", "Where no % is shown, 1 is the whole. An effect is the reform less the base.")
    sheet.append([])
    sheet.append([_text(sheet, heading, **_HEADING) for heading in ("Sheet", "What it holds", "Its money")])
    for name, table in tables.items():
        about = SHEETS.get(name, Sheet(label(name), "{money}, unless a column's name says otherwise"))
        description = about.description
        title = _text(sheet, name[:LONGEST_SHEET_NAME])
        if len(table) > MOST_ROWS:
            description += f". It is too long for a sheet: see {name}.csv"
        else:
            title.hyperlink = Hyperlink("", location=f"'{title.value}'!A1")
            title.font = Font(color="0067A3", underline="single")
        in_money = about.money.format(money=money)
        cells = [title, _text(sheet, description), _text(sheet, in_money[:1].upper() + in_money[1:])]
        sheet.append([_styled(cell, alignment=_WRAPPED) for cell in cells])
    sheet.append([])
    for warning in record.get("warnings", ()):
        remark("Warning", warning)


def _add_table(sheet: Any, table: pd.DataFrame) -> None:
    kinds = [table[name] for name in _KINDS_OF_ROW if name in table]
    columns = []
    for position, (name, values) in enumerate(table.items(), 1):
        formats = _number_formats(str(name), values, kinds)
        cells = without_noise(values.to_numpy()).tolist() if values.dtype == float else values.tolist()
        columns.append(zip(cells, formats, strict=True))
        sheet.column_dimensions[get_column_letter(position)].width = _width(str(name), values)
    sheet.freeze_panes = f"{get_column_letter(_count_keys(table) + 1)}2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(table) + 1}"
    sheet.append([_text(sheet, str(name), **_HEADING) for name in table.columns])
    for row in zip(*columns, strict=True):
        sheet.append([_cell(sheet, value, form) for value, form in row])


def _count_keys(table: pd.DataFrame) -> int:
    """The columns before the first of fractions say which row it is, so they stay in sight."""
    is_key = [dtype.kind != "f" for dtype in table.dtypes]
    return min(is_key.index(False), 4) if False in is_key else 0


def _number_formats(name: str, values: pd.Series, kinds: list[pd.Series]) -> list[str]:
    """The cells keep every digit. They show as many as the largest number of their kind calls for."""
    if values.dtype.kind not in "iuf":
        return ["General"] * len(values)
    if name.rpartition("_")[2] in _UNGROUPED and (values.dropna() % 1 == 0).all():
        return ["0"] * len(values)
    if values.dtype.kind != "f":
        return ["#,##0"] * len(values)
    if name.startswith(_SHARES):
        return ["0.00%"] * len(values)
    sizes = values.astype(float).abs().replace(np.inf, np.nan)
    largest = sizes.groupby(kinds, dropna=False).transform("max") if kinds else sizes * 0 + sizes.max()
    classes = [largest >= 1000, largest >= 10, largest >= 0.01, largest > 0]
    return list(np.select(classes, ["#,##0", "#,##0.00", "0.0000", "0.000000"], "0").tolist())


def _width(name: str, values: pd.Series) -> float:
    """Too narrow a column shows its numbers as ###. A heading needs room for its filter's arrow."""
    if values.dtype.kind in "iuf":
        largest = values.astype(float).abs().replace(np.inf, np.nan).fillna(0).max()
        content = len(f"-{largest:,.0f}")
    else:
        content = max(len(str(value)) for value in values)
    return float(np.clip(max(content + 2, len(name) + 4), NARROWEST, WIDEST))


def _cell(sheet: Any, value: Any, form: str) -> Any:
    if pd.isna(value) is True:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | float | np.number) and math.isfinite(value):
        return _styled(WriteOnlyCell(sheet, value), number_format=form)
    return _text(sheet, str(value))


def _text(sheet: Any, text: str, **style: Any) -> Any:
    """Stored as text, so that it is never run. A workbook cannot hold control characters."""
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", text))
    if cell.data_type != "s":
        cell.data_type = "s"
        cell.quotePrefix = True  # So it stays text even if the cell is edited.
    return _styled(cell, **style)


def _styled(cell: Any, **style: Any) -> Any:
    for name, value in style.items():
        setattr(cell, name, value)
    return cell
