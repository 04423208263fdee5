import tomllib

import pandas as pd
import pytest

from dynsim.rules import load_system
from validation.uk_rules import compared


@pytest.fixture
def units(tmp_path):
    path = tmp_path / "units.csv"
    path.write_text("unit_id,adults,age,earnings_1,council_tax,note\n007,1,40,30000,1000,a\n001,1,30,0,0,b\n")
    return path


def test_calc_keeps_the_rows_and_its_output_can_be_calculated_again(command, units, tmp_path):
    first, second = tmp_path / "first.parquet", tmp_path / "second.parquet"
    assert command("dynsim", "calc", units, "--system", "uk-2016", "-o", first).status == 0
    result = pd.read_parquet(first)
    assert result[["unit_id", "note"]].to_numpy().tolist() == [["007", "a"], ["001", "b"]]
    assert result["disposable_income"].tolist() == pytest.approx([22_567.20, 3_801.20])
    assert result["net_tax"].tolist() == pytest.approx([7_432.80, -3_801.20])
    again = command("dynsim", "calc", first, "-o", second)
    assert again.status == 0
    assert again.err.endswith("first.parquet: not used: note.\n")
    assert "Warning" not in again.err
    pd.testing.assert_frame_equal(pd.read_parquet(second), result)


def test_a_reform_that_has_not_started_gets_a_warning(command, units, tmp_path):
    outcome = command("dynsim", "calc", units, "--reform", "income-tax-plus-10", "-o", tmp_path / "out.csv")
    assert "starts in 2017, so it has no effect in 2016" in outcome.err


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("adults,earnings_1\n1,5", [], "'age' is missing"),
        ("adults,age,earnings_1,informal_1\n1,40,5,2", [], "row 2"),
        ("adults,age,earnings_1,turnover_2\n1,40,5,2", [], "no second adult"),
        ("adults,age,earnings_1,children_5_plus\n1,40,5,21", [], "at most 20 children"),
        ("adults,age,earnings_1\n1,40,5", ["--system", "uk-2016s"], "Did you mean 'uk-2016'"),
        (
            "adults,age,earnings_1\n1,40,5",
            ["--reform", "income-tax-plus10"],
            "Did you mean 'income-tax-plus-10'",
        ),
        ("adults,age,earnings_1\n1,40,5", ["--year", "16"], "1900 to 2200"),
    ],
)
def test_bad_input_leaves_no_output(command, units, tmp_path, text, flags, message):
    units.write_text(text)
    outcome = command("dynsim", "calc", units, *flags, "-o", tmp_path / "out.csv")
    assert outcome.status == 2
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == [units]


def test_columns_that_the_law_has_no_use_for_are_named(command, tmp_path):
    (tmp_path / "units.csv").write_text(
        "adults,age,earnings_1,rent,sex_1,travel_expenses_1,region\n1,40,9000,50,f,1,wales\n"
    )
    outcome = command("dynsim", "calc", tmp_path / "units.csv", "-o", tmp_path / "out.csv")
    assert "not used: travel_expenses_1, region." in outcome.err + outcome.out


def test_an_adults_profits_must_be_within_their_earnings(command, tmp_path):
    (tmp_path / "units.csv").write_text("adults,age,earnings_1,self_employment_income_1\n1,40,0,20000\n")
    outcome = command("dynsim", "calc", tmp_path / "units.csv", "-o", tmp_path / "out.csv")
    assert (outcome.status, "earnings_1" in outcome.err) == (2, True)


def test_the_list_of_parameters_is_a_reform_that_changes_nothing(command):
    listed = tomllib.loads(command("dynsim", "parameters", "uk-2016").out)
    assert listed["income_tax"]["rates"] == [0.2, 0.4, 0.45]
    assert load_system("uk-2016", parameters=listed).fingerprint == load_system("uk-2016").fingerprint


def test_every_family_agrees_with_the_other_models_or_has_a_known_cause(oracles):
    for name in "working_age", "pensioners":
        gaps, causes = compared(oracles / "uk-2016" / f"{name}.csv.gz")
        assert (gaps.abs() <= 5).mean().min() >= 0.96
        assert "unexplained" not in set(causes)
