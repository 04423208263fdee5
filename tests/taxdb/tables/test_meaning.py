"""Nothing that a file holds is ignored in silence."""

import os
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxdb.errors import DataWarning, InputError, running_a_command
from taxdb.tables import ReadOptions, read_table, read_units, reading, unit_columns, write_table
from taxdb.tables.kinds import ADULT_PAIRS
from taxdb.tables.writing import without_noise

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
UNITS = pd.DataFrame({"adults": [1, 2], "age": [30, 40], "earnings_1": [2e4, 3e4]})


def test_each_adults_columns_pair_up():
    assert all(second == first.removesuffix("_1") + "_2" for first, second in ADULT_PAIRS)


def test_a_column_is_read_by_its_kind():
    stated = UNITS.assign(
        disabled_2=[None, "yes"], deductible_interest=[10, None], dividend_share=0.5, Region="x"
    )
    units = unit_columns(read_units(stated, ReadOptions(period="month")))
    found = [units[name].tolist() for name in ("disabled_2", "take_up", "dividend_share", "region")]
    assert found == [[0, 1], [1, 1], [0.5, 0.5], ["x", "x"]]
    np.testing.assert_array_equal(units["deductible_interest"], [120, np.nan])


@pytest.mark.parametrize(
    ("column", "advice"),
    [
        ("nchild", "'children_under_5' and 'children_5_plus'"),
        ("Partner earnings", "'earnings_2'"),
        ("spouse_salary", "'earnings_2'"),
        ("age_spouse", "'age_2'"),
        ("disabled", "'disabled_1'"),
        ("dividends", "'investment_income'"),
        ("self_employment_income_2", "'earnings_2'"),
    ],
)
def test_another_name_for_an_absent_column_is_pointed_out(column, advice):
    with pytest.warns(DataWarning, match=advice):
        read_units(UNITS.assign(**{column: 1}))


def test_another_name_for_a_column_that_is_there_passes():
    assert len(read_units(UNITS.assign(nchild=1, child_age_1=3, salary=5, partner_id=9))) == 2


def test_self_employment_income_counts_once():
    alone = UNITS.drop(columns="earnings_1").assign(self_employment_income=900, self_employed_2=[0, 1])
    units = unit_columns(read_units(alone))
    assert [units[name].tolist() for name in ("earnings_2", "private_income")] == [[0, 900], [900, 900]]
    with pytest.warns(DataWarning, match="row 0.*not added to income"):
        read_units(UNITS.assign(self_employment_income=25_000))


def test_advice_does_not_lead_astray():
    with pytest.raises(InputError, match="Give each source its own: earnings_1"):
        read_units(UNITS.rename(columns={"earnings_1": "primary_income"}), need=["private_income"])
    with pytest.raises(InputError, match=r"'age' is missing\. Add it"):
        read_units(UNITS.rename(columns={"age": "wage"}), need=["age"])
    with pytest.raises(InputError, match="Fill it in"):
        read_units(UNITS.assign(age=[30, None]))


@pytest.mark.parametrize("name", ["u.parquet", "u.feather", "folder"])
def test_an_index_of_ids_is_kept(tmp_path, monkeypatch, name):
    monkeypatch.setattr(reading, "BATCH_ROWS", 1)
    units = UNITS.set_axis(pd.RangeIndex(101, 105, 2, name="unit_id"))
    if name == "folder":
        (tmp_path / name).mkdir()
        units[:1].to_parquet(tmp_path / name / "a.parquet")
        units[1:].to_parquet(tmp_path / name / "b.parquet")
    else:
        (units.to_parquet if name == "u.parquet" else units.to_feather)(tmp_path / name)
    assert read_units(tmp_path / name).unit_id.tolist() == [101, 103]


def test_an_index_without_a_name_is_warned_of(tmp_path):
    UNITS.set_axis(["a", "b"]).to_parquet(tmp_path / "u.parquet")
    with pytest.warns(DataWarning, match="index has no name"):
        assert list(read_table(tmp_path / "u.parquet")) == list(UNITS)


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ("", None),
        ("><f>2+2</f><v>0</v>", None),
        ("><f>2+2</f><v>4</v>", "4"),
        (' t="str"><f>""</f><v></v>', "nan"),
    ],
)
def test_a_formula_is_read_only_if_it_was_calculated(tmp_path, stored, expected):
    book = openpyxl.Workbook()
    for row in ["age", "child_age_1"], [30, "=2+2"], [40, 7]:
        book.active.append(row)
    book.save(tmp_path / "plain.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "u.xlsx", "w") as edited,
    ):
        for name in plain.namelist():
            text = plain.read(name).decode()
            if stored and name.endswith("sheet1.xml"):
                start = text.index('<c r="B2"') + len('<c r="B2"')
                text = text[:start] + stored + text[text.index("</c>", start) :]
            edited.writestr(name, text)
    if expected is None:
        with pytest.raises(InputError, match="cell B2 has a formula"):
            read_units(tmp_path / "u.xlsx")
    else:
        assert f"{read_units(tmp_path / 'u.xlsx').child_age_1[0]:g}" == expected


def test_statas_labels_and_dates_come_through(tmp_path):
    survey = UNITS.assign(area=[1, 2], sex_1=[1, 2], seen=pd.to_datetime(["2020-03-01", "2021-07-01"]))
    labels = {"area": {1: "North", 2: "South"}, "sex_1": {1: "Male", 2: "Female"}}
    details = {"value_labels": labels, "variable_labels": {"area": "Where"}, "convert_dates": {"seen": "tm"}}
    survey.assign(rent=np.float32(1234.56)).to_stata(tmp_path / "in.dta", write_index=False, **details)
    units = read_units(tmp_path / "in.dta")
    assert (units.sex_1.tolist(), units.area.tolist(), units.rent[0]) == (["male", "female"], [1, 2], 1234.56)
    write_table(units, tmp_path / "out.dta")
    with pd.read_stata(tmp_path / "out.dta", convert_dates=False, iterator=True) as reader:
        back = reader.read()
        assert (back.area[0], back.seen[0], reader.variable_labels()["area"]) == (
            "North",
            60 * 12 + 2,
            "Where",
        )
    with pytest.warns(DataWarning, match="codes of area, without their value labels"):
        write_table(units, tmp_path / "out.csv")
    with pytest.warns(DataWarning, match="'Home area' is Home_area"):
        write_table(pd.DataFrame({"Home area": [1]}), tmp_path / "out.dta")


def test_spss_files_are_read_with_their_missing_codes(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    survey = UNITS.assign(other_income=[-8.0, 5], child_age_1=[-9.0, 4])
    details = {
        "missing_ranges": {"child_age_1": [-9]},
        "variable_value_labels": {"other_income": {-8: "Refused"}},
    }
    pyreadstat.write_sav(survey, tmp_path / "u.sav", **details)
    with pytest.warns(DataWarning, match="row 1, column 'other_income': -8 has the label 'Refused'"):
        units = read_units(tmp_path / "u.sav")
    assert (units.earnings_1.tolist(), units.child_age_1.isna().tolist()) == ([2e4, 3e4], [True, False])
    (tmp_path / "u.sav").write_bytes((tmp_path / "u.sav").read_bytes()[:200])
    with pytest.raises(InputError, match="cannot be read as SPSS"):
        read_units(tmp_path / "u.sav")


@given(st.lists(st.integers(-(10**8), 10**8), min_size=2, max_size=9))
def test_sums_of_pence_are_written_as_pence(pence):
    totals = np.cumsum(np.array([100, *pence]) / 100)
    assert without_noise(totals).tolist() == [total / 100 for total in np.cumsum([100, *pence])]


def test_a_command_writes_no_noise_but_every_true_digit(tmp_path):
    table = pd.DataFrame({"a": [0.1 + 0.2, 1 / 3, -0.0], "p": [2e-12, 0.5, np.nan]})
    with running_a_command():
        write_table(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "a,p\n0.3,2e-12\n0.3333333333333333,0.5\n0,\n"


def test_an_error_names_flags_to_a_command_and_arguments_to_a_function(command):
    with pytest.raises(InputError, match=r"^`ReadOptions.header_row` is 0"):
        ReadOptions(header_row=0)
    assert (
        "--header-row is 0"
        in command("taxdb", "export", "euromod", "u", "-o", "p.txt", "--header-row", 0).err
    )
    assert (
        str(InputError("Add --seed. Or type dynsim run --resume."))
        == "Add `seed`. Or type dynsim run --resume."
    )


def test_a_command_lists_what_it_did_not_use_and_names_a_locked_file(command, tmp_path, monkeypatch):
    UNITS.assign(sex_1="female", interviewer=4, shoe=9).to_csv(tmp_path / "u.csv", index=False)

    def refuse(source, target):
        raise PermissionError(13, "Access is denied", str(source), None, str(target))

    monkeypatch.setattr(os, "replace", refuse)
    outcome = command("taxdb", "export", "euromod", tmp_path / "u.csv", "-o", tmp_path / "p.txt")
    assert "u.csv: not used: interviewer, shoe.\n" in outcome.err
    assert f"Error: {tmp_path / 'p.txt'}: cannot be replaced (Access is denied). Close it" in outcome.err


@pytest.mark.parametrize(("error", "message"), [(MemoryError, "memory"), (RecursionError, "nested")])
def test_a_lack_of_room_is_no_traceback(command, monkeypatch, error, message):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(reading, "_first_bytes", fail)
    outcome = command("taxdb", "export", "euromod", "u.csv", "-o", "p.txt")
    assert (outcome.status, message in outcome.err) == (2, True)


@pytest.mark.parametrize("program", ["taxdb", "dynsim"])
def test_the_version_is_shown(command, program):
    assert command(program, "--version").out.startswith("dynsim 0.")
