import numpy as np
import pandas as pd
import pytest

from dynsim.households import hypothetical_households
from taxdb.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::taxdb.errors.DataWarning")


@pytest.fixture
def survey():
    return pd.DataFrame(
        {
            "hh": ["007", "008", "009"],
            "weight": [1.0, 2.0, 3.0],
            "country": ["Jordan", "COD", "JOR"],
            "year": 2022,
            "Spouse": ["no", "yes", "yes"],
            "earn_p": [6_000, 1e6, 0],
            "earn_s": [np.nan, 0, 8_000],
            "emp_s": [None, "oow", "emp"],
            "Nchild": [0, 1, 0],
            "ach1": [np.nan, 5, np.nan],
        }
    )


@pytest.mark.parametrize("ending", ["csv", "xlsx", "dta"])
def test_a_survey_keeps_its_rows_and_its_own_columns(command, survey, tmp_path, ending):
    path, out = tmp_path / f"survey.{ending}", tmp_path / "out.parquet"
    write = {"csv": survey.to_csv, "xlsx": survey.to_excel, "dta": survey.to_stata}[ending]
    write(path, **{"write_index" if ending == "dta" else "index": False})
    outcome = command("dynsim", "households", "--surveyfile", path, "-o", out)
    assert (outcome.status, outcome.err) == (0, f"Note: {path}: not used: hh.\n")
    result = pd.read_parquet(out)
    assert result["hh"].tolist() == ["007", "008", "009"]
    assert result["run_id"].tolist() == ["JOR_2022_1", "COD_2022_2", "JOR_2022_3"]
    assert result["netinc"].tolist() == pytest.approx([5_550, 950_000 - 0.96 * 28_500 + 97_200, 7_400])


def test_arguments_fill_missing_columns_in_each_rows_wage(survey):
    result = hypothetical_households(surveyfile=survey, binc="10AW")
    assert result["binc_p"].tolist() == pytest.approx([461.643, 163_394.958, 461.643])
    bare = pd.DataFrame({"earn_p": [6_000], "spouse": 0, "ach1": 3, "ach2": np.nan, "year": 1999})
    row = hypothetical_households("JOR", surveyfile=bare, year=2022, yeararg=True).iloc[0]
    assert row[["year", "nchild", "ssc"]].tolist() == [2022, 1, 450]


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"gender_p": ["F", None, "male"]}, {}, "row 1.*gender_p.*the default, M, is used"),
        ({"emp_s": None}, {}, r"1 spouse\(s\) have an income but no emp_s"),
        ({"earn_s": 5.0, "emp_s": "emp"}, {}, "no spouse has a spouse's income"),
        ({"bincp": 1}, {}, "Did you mean 'binc_p'"),
        ({"gross": 1}, {}, "suffix _survey"),
        ({}, {"earn": "0(20)100AW"}, "earn_p column is used, not `earn`"),
        ({}, {"country": "IDN"}, "not `country`"),
        ({}, {"year": 2021}, "`yeararg`"),
    ],
)
def test_doubts_about_a_survey(survey, columns, arguments, message):
    with pytest.warns(DataWarning) as caught:
        assert len(hypothetical_households(surveyfile=survey.assign(**columns), **arguments)) == 3
    assert any(pd.Series([str(each.message) for each in caught]).str.contains(message))


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"earn_p": [1, None, 1]}, {}, "row 1.*earn_p.*blank"),
        ({"earn_p": [1, -1, 1]}, {}, "row 1.*earn_p"),
        ({"emp_p": "working"}, {}, "'working' is not one of emp"),
        ({"country": ["JOR", "DRC", "JOR"]}, {}, "row 1.*'DRC' has no rules"),
        ({"country": "."}, {}, "has no rules"),
        ({"year": 2021}, {}, "rules for 2022"),
        ({"Nchild": 11}, {}, "0 to 10"),
        ({}, {"age": "30,40"}, "single value"),
        ({}, {"yeararg": True}, "single `year`"),
    ],
)
def test_a_bad_survey_is_refused(survey, columns, arguments, message):
    with pytest.raises(InputError, match=message):
        hypothetical_households(surveyfile=survey.assign(**columns), **arguments)
