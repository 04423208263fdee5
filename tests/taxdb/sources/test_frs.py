"""Made-up files in the Family Resources Survey's form, with each of its known traps."""

import io
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

from taxdb.errors import DataWarning, InputError
from taxdb.sources import from_frs

# 7: a couple who rent in London, with two children and a lodger who is not the householder.
# 3: a Scottish widow of 80 or over. 5: a Northern Irish trader. 9 and 11: Londoners, one with no bill given.
FILES = {
    "househol": """
        SERNUM,GROSS4,GVTREGNO,PTENTYP2,HHRENT,CTANNUAL,CTBAND,CTREBAMT,NIRATLIA,CWATAMT1,CSEWAMT1,CSEWAMT
        7,1500,8,3,200,1000,3,5,-1,,,
        3,900,12,5,-1,1468,2,-1,-1,4,5,
        11,700,8,6,-1,-1,4,-1,-1,,,
        5,400,13,6, ,-1,-1,-1,20,,,
        9,800,8,5,-1,1800,4,-1,-1,,,""",
    "benunit": """
        SERNUM,BENUNIT,TOTCAPB3,TOTCAPB4
        7,2,50,-1
        7,1,1000,1200
        3,1,30000,31000
        5,1,0,0
        9,1,0,0
        11,1,0,0""",
    "adult": """
        SERNUM,BENUNIT,PERSON,UPERSON,HRPID,AGE80,SEX,MARITAL,EMPSTATI,INEARNS,SEINCAM2,TOTHOURS,HOURTOT,ROYYR1,RENTPROF
        7,1,5,1,2,24,1,3,1,300,-1,35,0,-1,-1
        7,2,1,2,1,41,1,1,3,0,-20,45,0,100,1
        7,2,2,1,2,38,2,1,2,250,-1,20,5,-1,-1
        3,1,1,1,1,80,2,4,6,-1,-1,-1,0,-1,-1
        5,1,1,1,1,50,1,3,3,0,-8,30,4,30,2
        9,1,1,1,1,30,2,3,1,600,-1,40,0,-1,-1
        11,1,1,1,1,31,1,3,1,700,-1,40,0,-1,-1""",
    "child": """
        SERNUM,BENUNIT,PERSON,AGE,SEX
        7,2,3,12,1
        7,2,4,3,2""",
    "job": """
        SERNUM,BENUNIT,PERSON,DEDUC1
        7,2,2,10
        7,2,2,2.5
        9,1,1,-1""",
    "pension": """
        SERNUM,BENUNIT,PERSON,PENPAY,PTAMT,PTINC,POAMT,POINC,PENOTH
        3,1,1,80,20,2,5,2,2
        3,1,1,50,10,1,-1,-1,2""",
    "penprov": """
        SERNUM,BENUNIT,PERSON,PENAMT,STEMPPEN
        5,1,1,15,5
        7,2,2,12.5,2""",
    "accounts": """
        SERNUM,BENUNIT,PERSON,ACCOUNT,ACCINT,ACCTAX
        3,1,1,5,8,1
        3,1,1,21,4,-1
        3,1,1,8,30,-1
        9,1,1,1,-1,-1""",
    "benefits": """
        SERNUM,BENUNIT,PERSON,BENEFIT,BENAMT
        3,1,1,5,180
        3,1,1,62,300
        3,1,1,12,108.55
        7,2,1,96,72.65
        7,2,1,97,75.75
        7,2,3,1,72.65
        7,2,2,3,42.55""",
    "chldcare": """
        SERNUM,BENUNIT,PERSON,CHAMT,COST,REGISTRD
        7,2,4,60,1,1
        7,2,3,25,1,2""",
}


def tables():
    lines = {name: "\n".join(line.lstrip() for line in text.splitlines()) for name, text in FILES.items()}
    return {name: pd.read_csv(io.StringIO(text), dtype=str, na_filter=False) for name, text in lines.items()}


def written(folder, files):
    tab = folder / "survey" / "UKDA-9563-tab" / "tab"
    tab.mkdir(parents=True)
    for name, table in files.items():
        table.to_csv(tab / f"{name.upper() if name == 'job' else name}.tab", sep="\t", index=False)
    return folder / "survey"


def imported(source):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", DataWarning)
        return from_frs(source).set_index("unit_id"), " ".join(str(each.message) for each in heard)


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    return imported(written(tmp_path_factory.mktemp("frs"), tables()))[0]


def assert_has(row, **expected):
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_a_family_is_joined_by_its_keys_and_headed_by_its_head(units):
    family = units.loc[702]
    assert_has(family, weight=1500, adults=2, married=1, age=38, age_2=41, child_age_1=3, child_age_2=12)
    assert_has(family, sex_1="female", sex_2="male", region="london", hours_1=20, hours_2=45, savings=50)
    assert_has(family, earnings_1=52 * 250, earnings_2=52 * -20, self_employment_income=52 * -20)
    assert_has(family, childcare=52 * 60, pension_contributions=52 * 12.5, property_income=5200)
    assert_has(family, carer_1=1, carer_2=0, disabled_1=0, disabled_2=1, daily_living_2=1, mobility_2=2)
    assert units.weight @ units.members == 5 * 1500 + 900 + 400 + 800 + 700


def test_housing_costs_go_to_the_householders_unit_before_support(units):
    assert_has(units.loc[702], renter=1, rent=52 * 200, council_tax=1000 + 52 * 5)
    assert_has(units.loc[701], renter=0, rent=0, council_tax=0, savings=1200, state_pension_1=0)
    assert units.council_tax[[301, 501, 1101]].tolist() == [1468 - 52 * (4 + 5), 52 * 20, 1800]


def test_a_pensioners_incomes_are_gross_and_leave_out_winter_fuel(units):
    widow = units.loc[301]
    assert_has(widow, pension_income_1=52 * (80 + 20 + 5 + 50), state_pension_1=52 * 180, other_income=0)
    assert_has(widow, investment_income=52 * (1.25 * 8 + 4 + 30), dividend_income=52 * 30, daily_living_1=2)


def test_losses_are_not_missing_values(units):
    assert_has(units.loc[501], earnings_1=52 * -8, investment_income=52 * -30, property_income=52 * -30)
    assert_has(units.loc[501], pension_contributions=52 * 15, carer_1=0, region="northern_ireland")


def test_the_zip_file_and_any_order_of_rows_give_the_same(tmp_path, units, command):
    folder = written(tmp_path, {name: table[::-1] for name, table in tables().items()})
    archive = shutil.make_archive(tmp_path / "9563tab", "zip", folder)
    found, heard = imported(archive)
    pd.testing.assert_frame_equal(found, units)
    assert (
        "9563tab.zip/UKDA-9563-tab/tab/househol.tab, row 4, column 'ctannual': the bill is missing" in heard
    )
    done = command("taxdb", "import", "frs", archive, "-o", tmp_path / "frs.csv")
    assert "The 5 households gross to 4,300, with 10,300 people" in done.out


def test_scotlands_water_has_other_columns_before_2024(tmp_path):
    files = tables()
    files["househol"] = files["househol"].drop(columns="CSEWAMT")
    files["househol"] = files["househol"].rename(columns={"CWATAMT1": "cwatamtd", "CSEWAMT1": "csewamt"})
    assert imported(written(tmp_path, files))[0].council_tax[301] == 1000


def test_ages_of_80_are_spread_as_the_uks_are(tmp_path):
    ids = np.arange(1, 2001)
    files = {name: table[table.SERNUM == "3"] for name, table in tables().items()}
    files = {
        name: pd.concat([files[name]] * 2000).assign(SERNUM=ids) for name in ("househol", "benunit", "adult")
    }
    units, heard = imported(written(tmp_path, files))
    # The ONS's estimates for mid-2024: of women aged 80 or over, 48.7% are under 85 and 19.7% are 90 or over.
    assert [(units.age < 85).mean(), (units.age >= 90).mean()] == pytest.approx([0.487, 0.197], abs=0.02)
    assert "2,000 adults of that age are spread" in heard
    assert "lacks any rows of child; any rows of job" in heard


def test_an_amount_that_is_not_known_is_warned_of(tmp_path):
    files = tables()
    files["benefits"].loc[0, "BENAMT"] = "-8"
    files["adult"] = files["adult"].drop(columns="SEINCAM2")
    heard = imported(written(tmp_path, files))[1]
    assert "benefits.tab, row 2, column 'benamt': the amount is missing" in heard
    assert "lacks seincam2 in adult" in heard


@pytest.mark.parametrize(
    ("name", "column", "value", "message"),
    [
        ("adult", "SERNUM", "99", r"adult\.tab, row 2, column 'benunit': 1 is not in benunit"),
        ("adult", "BENUNIT", "2", "this unit has no adult, or more than two"),
        ("adult", "PERSON", "1", "duplicate"),
        ("adult", "AGE80", "-1", "'age80': the value is missing"),
        ("adult", "INEARNS", "-300", "-300 is negative"),
        ("benefits", "PERSON", "4", "4 is not in adult or child"),
        ("househol", "GVTREGNO", "3", "3 is no region's code"),
        ("househol", "GROSS4", " ", "'gross4': the value is missing"),
    ],
)
def test_a_fault_is_named(tmp_path, name, column, value, message):
    files = tables()
    files[name].loc[0, column] = value
    with pytest.raises(InputError, match=message):
        imported(written(tmp_path, files))


def test_a_folder_without_the_survey_or_with_two_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no househol\.tab"):
        from_frs(tmp_path)
    for year in "2023", "2024":
        written(tmp_path / year, tables())
    with pytest.raises(InputError, match="Give one year's files"):
        from_frs(tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
def test_uk_2026_starts_from_it(tmp_path, units):
    import dynsim

    units.reset_index().to_csv(tmp_path / "frs.csv", index=False)
    keys = {"population.file": tmp_path / "frs.csv", "population.price_year": 2024, "population.units": 300}
    keys |= {"behaviour.model": "static", "end_year": 2026}
    first = dynsim.run("uk-2026", tmp_path / "run", overrides=keys, report=False).units(2026)
    people = first.adults + first.children_under_5 + first.children_5_plus
    assert first.weight @ people == pytest.approx(10_300, rel=0.02)
    widows = first.query("age >= 80")
    assert set(widows.region) == {"scotland"}
    np.testing.assert_allclose(widows.dividend_income / widows.investment_income, 30 / 44)
    np.testing.assert_allclose(widows.disability_benefits, 52 * 114.60, atol=1)
