import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxdb.errors import DataWarning, InputError
from taxdb.tables import ReadOptions, delimited, numbers, read_batches, read_table

CLEAN = "unit_id,place,pay\n007,Zoë,1234.5\n010,NA,-20\n"


@pytest.fixture
def read(tmp_path):
    def run(content, name="t.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / name, ReadOptions(**options))

    return run


def assert_clean(frame):
    assert frame.to_dict("list") == {"unit_id": ["007", "010"], "place": ["Zoë", "NA"], "pay": [1234.5, -20]}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Survey of 2017, wave 3\n\n" + CLEAN + ",,\n \n",
        "Survey,,\nYear:,2017,\n,,\n" + CLEAN,
        'unit_id,place,pay\n007,Zoë,"£1,234.50",\n010, "NA",(£20.00),\n',
        "unit_id;place;pay\n007;Zoë;1.234,50 €\n010;NA;\u221220,00 €\n",
        "unit_id;place;pay\n007;Zoë;1\u202f234,5\n010;NA;20-\n",
        "unit_id;place;pay\n007;Zoë;CHF 1'234.50\n010;NA;-2e1\n",
    ],
)
def test_files_as_people_save_them(read, content):
    assert_clean(read(content))


def test_a_code_page_is_assumed_aloud_and_can_be_named(read):
    with pytest.warns(DataWarning, match="row 2.*ReadOptions.encoding"):
        assert_clean(read(CLEAN.encode("cp1252")))
    assert read("a,b\nŁódź,1\n".encode("cp1250"), encoding="cp1250").a[0] == "Łódź"


def test_an_ambiguous_mark_is_refused_until_something_settles_it(read):
    content = "id;pay\n1;1.234\n2;5\n"
    with pytest.raises(InputError, match=r"row 2, column 'pay': '1.234' is ambiguous.*ReadOptions.decimal"):
        numbers(read(content), "pay")
    assert read(content, decimal=",").pay[0] == 1234
    assert read(content, decimal=".").pay[0] == 1.234
    assert read("pay;rent\n1.234;2,5\n").pay[0] == 1234
    assert read("pay;rent\n1.234;2.5\n").pay[0] == 1.234
    assert read('pay,rent\n"1,234",2\n').pay[0] == 1234
    assert read("pay\n1,5\n2,5\n").pay.tolist() == [1.5, 2.5]


def test_a_list_in_quotes_does_not_turn_decimals_into_thousands(read):
    with pytest.raises(InputError, match="ambiguous"):
        numbers(read('weight,codes\n1.125,"1,2"\n'), "weight")


def test_a_stray_answer_among_amounts_is_not_a_number(read):
    with pytest.raises(InputError, match=r"row 3.*not a number"):
        numbers(read("a,b\n250,1\nn,1\n"), "a")


def test_whole_ids_saved_with_a_point(read):
    assert read("unit_id,a\n1.0,1\n2.0,1\n").unit_id.tolist() == [1, 2]


def test_two_marks_in_one_column_are_refused(read):
    with pytest.raises(InputError, match=r"row 4.*'2,5'.*ReadOptions.decimal"):
        numbers(read("id;pay\n1;1.5\n2;3.5\n3;2,5\n"), "pay")


@pytest.mark.parametrize("cell", ["0x10", "12 pounds", "1,23", "1 2", "5%", "--5", "(-5)", "1.2.3", "£", "-"])
def test_near_numbers_are_not_numbers(read, cell):
    with pytest.raises(InputError, match=r"row 3, column 'pay'.*not a number"):
        numbers(read(f"id;pay\n1;1.5\n2;{cell}\n", decimal="."), "pay")


@pytest.mark.parametrize("cell", ["007", "+441234", "RM1", "12E3", "12345678901234567891", "1,2", "NO"])
def test_codes_pass_through_unharmed(read, cell):
    assert read(f'pay,code\n1.5,"{cell}"\n').code[0] == cell


def test_missing_values_and_answers(read):
    frame = read("a,b\nNA,yes\n.,FALSE\n,No\n3,true\n")
    np.testing.assert_array_equal(frame.a, [np.nan, np.nan, np.nan, 3])
    assert numbers(frame, "B").tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n,,\n", "is empty"),
        ("a,b\n", "is empty"),
        ("1,2\n3,4\n", "no row of column names"),
        ("a,b,A \n1,2,3\n", r"duplicate column 'A' \(columns 1 and 3"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "row 3: there are 3 cells"),
        ("a,b\n1,2,5\n3,4,5\n", "row 2: there are 3 cells"),
        ("a,b,c\n1,2,3\n4,5", "row 3: there are 2 cells"),
        ('a,b\n1,x\n2,"open\n3,y\n', "row 3: a quotation mark"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (b"PAR1 broken", "as Parquet"),
        (b"ARROW1 broken", "as Feather"),
        (b"<stata_dta>broken", "as Stata"),
        (b"PK\x03\x04broken", "not a workbook"),
        (b"\xd0\xcf\x11\xe0", "old or password"),
        (b"a,b\n\x81\x8d,1\n", "ReadOptions.encoding"),
    ],
)
def test_broken_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        read(content)


def test_a_missing_file_gets_a_suggestion(tmp_path):
    (tmp_path / "units.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'units\.csv'"):
        read_table(tmp_path / "unit.csv")


def test_errors_give_the_row_that_a_spreadsheet_shows(read):
    frame = read('Title\n\na,b\n1,"two\nlines"\n\n\n-1,x\n')
    with pytest.raises(InputError, match="row 7, column 'a': -1 is negative"):
        numbers(frame[frame.b == "x"], "a", least=0)


def test_the_end_of_a_file_decides_the_types_at_its_start(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 30)
    (tmp_path / "t.csv").write_text("id;a;b;c\n" + "1;2;1.000;3\n" * 20 + "01;2,5;1;x\n")
    batches = list(read_batches(tmp_path / "t.csv"))
    assert len(batches) > 5
    assert batches[0].iloc[0].tolist() == ["1", 2.0, 1000.0, "3"]
    assert all(batch.dtypes.equals(batches[0].dtypes) for batch in batches)


def test_a_workbook_with_a_title_and_formatted_ids(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Survey"], [], ["unit_id ", "place", "pay"], [7, "Zoë", 1234.5], [], ["010", "NA", "(20)"]):
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.create_sheet("notes").append(["hello"])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"ReadOptions\.sheet"):
        read_table(tmp_path / "t.xlsx")
    assert_clean(read_table(tmp_path / "t.xlsx", ReadOptions(sheet="Sheet")))


def test_stata_labels_do_not_hide_codes(tmp_path):
    labels = {"adults": {1: "single", 2: "couple"}}
    pd.DataFrame({"adults": [1, 2]}).to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels)
    assert read_table(tmp_path / "t.dta").adults.tolist() == [1, 2]


def test_a_folder_of_parquet_files(tmp_path):
    table = pd.DataFrame({"pay": [1.0, 2.0], "year": [2017, 2018]})
    table.to_parquet(tmp_path / "units", partition_cols=["year"])
    assert read_table(tmp_path / "units").to_dict("list") == table.to_dict("list")


@given(
    rows=st.lists(
        st.tuples(st.integers(-(10**11), 10**11), st.text('ab ,;\t"\né', max_size=6)), min_size=1, max_size=12
    ),
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([(",", "."), (".", ","), ("", "."), ("", ","), ("\xa0", ",")]),
    shapes=st.sampled_from([("{}", "-{}"), ("£{}", "-£{}"), ("{} €", "({} €)"), ("R$ {}", "({})")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    block=st.sampled_from([10, 100, 10_000]),
)
def test_any_style_gives_the_values_written(
    tmp_path_factory, rows, separator, marks, shapes, encoding, ending, block
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerow(["pay", "note"])
    for pence, note in rows:
        amount = f"{abs(pence) / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
        writer.writerow([shapes[pence < 0].format(amount), f"x{note}x"])
    path = tmp_path_factory.getbasetemp() / "styles.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK", block)
        frame = pd.concat(read_batches(path))
    assert frame.pay.tolist() == [pence / 100 for pence, _ in rows]
    assert frame.note.tolist() == [f"x{note}x" for _, note in rows]


@given(st.text('a1,;."\n\t -e£(', max_size=40))
def test_any_text_is_read_or_refused_without_a_crash(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_text("a,b\n" + text, encoding="utf-8")
    try:
        values = numbers(read_table(path), "a")
    except InputError as error:
        message = str(error)
    else:
        message = "noise.csv" if np.isfinite(values).all() else "a value is not finite"
    assert "noise.csv" in message
