import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from dynsim.report import workbook
from dynsim.report.folder import claim, write_folder
from dynsim.report.page import Page, as_csv
from dynsim.runs.writer import write_csv
from taxdb import InputError

FORMULAS = ["=1+1", "+1p on the basic rate", "-A1", "@SUM(A1)", " =1", "\t=1"]
PLAIN = ["-5", "+1.5%", "-", "a=b", "1980-1989"]
RECORD = {"answer": "=A1 raises £1", "currency": "GBP", "price_year": 2026, "warnings": ["Too\x07 few"]}
TABLES = {
    "indicators": pd.DataFrame(
        {
            "year": 2027,
            "indicator": ["mean_income", "gini"],
            "base": [31_234.5, 0.1 + 0.2],
            "effect": [np.nan, np.inf],
        }
    ),
    "own": pd.DataFrame({"=heading": [*FORMULAS, *PLAIN, "#N/A"]}),
    "welfare": pd.DataFrame(),
    "costing": pd.DataFrame(
        {"first_year": [2027], "effect": [-20_123_456_789.0], "share_of_gdp": [-0.0002], "too_small": [False]}
    ),
}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("costing")
    write_folder(folder, "comparison", RECORD, TABLES, Page("", ""))
    return openpyxl.load_workbook(folder / "tables.xlsx")


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_no_csv_cell_is_a_formula_and_numbers_are_left_alone(dtype, tmp_path):
    table = pd.DataFrame({"=name": pd.Series([*FORMULAS, *PLAIN, None], dtype=dtype), "amount": -1.5})
    write_csv(table, tmp_path / "summary.csv")
    for content in as_csv(table), (tmp_path / "summary.csv").read_bytes():
        names, amounts = zip(*csv.reader(io.StringIO(content.decode())), strict=True)
        assert list(names) == ["'=name", *(f"'{text}" for text in FORMULAS), *PLAIN, ""]
        assert set(amounts[1:]) == {"-1.5"}
    assert table.iloc[0, 0] == "=1+1"


def test_the_contents_say_what_each_sheet_is_and_its_money(book):
    assert book.sheetnames == ["contents", "costing", "indicators", "own"]
    rows = {row[0].value: row for row in book["contents"].iter_rows()}
    assert rows["costing"][2].value == "Pounds of 2026 a year, for the whole country"
    assert rows["costing"][0].hyperlink.location == "'costing'!A1"
    assert rows["The answer"][1].value == RECORD["answer"]
    assert "few" in rows["Warning"][1].value


def test_text_stays_text_in_the_workbook(book):
    assert [cell.value for cell in book["own"]["A"]] == ["=heading", *TABLES["own"]["=heading"]]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}


def test_numbers_are_numbers_in_a_format_and_a_width_that_suit_them(book):
    shown = [[(cell.value, cell.number_format) for cell in row] for row in book["indicators"]["A2:C3"]]
    assert shown[0] == [(2027, "0"), ("mean_income", "General"), (31_234.5, "#,##0")]
    assert shown[1][2] == (0.3, "0.0000")
    assert [cell.value for cell in book["indicators"]["D"]] == ["effect", None, "inf"]
    assert (book["costing"]["C2"].value, book["costing"]["C2"].number_format) == (-0.0002, "0.00%")
    assert book["indicators"].freeze_panes == "C2"
    assert book["costing"].column_dimensions["B"].width > len("-20,123,456,789")


def test_a_table_too_long_for_a_sheet_is_named_in_the_contents(monkeypatch, tmp_path):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    workbook.write_workbook(tmp_path / "tables.xlsx", TABLES, RECORD)
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert "own" not in book.sheetnames
    assert any("see own.csv" in str(cell.value) for cell in book["contents"]["B"])


def test_a_users_own_workbook_is_not_replaced(tmp_path):
    (tmp_path / "tables.xlsx").touch()
    with pytest.raises(InputError, match=r"holds tables\.xlsx"):
        claim(tmp_path, "comparison")
