from pathlib import Path

import pandas as pd
import pytest

from tests.taxdb.matching import toy
from tests.taxdb.matching.toy import singles

SCHEDULE = Path(__file__).parents[1] / "formats" / "v1" / "schedule.toml"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    singles([0, 24_000], [4000, 18_000], tax=[0, 6000], aid=[4000, 0]).to_csv("donors.csv", index=False)
    singles([30_000, 1200], unit_id=["007", "001"], region="south").to_csv("units.csv", index=False)


def impute(command, *flags, donors="donors.csv", units="units.csv"):
    outcome = command("taxdb", "impute", donors, units, "-o", "out.parquet", "--method", "paper", *flags)
    assert outcome.status == 0, outcome.err
    return pd.read_parquet("out.parquet")


def test_recipients_come_back_in_order_with_results_and_parts(command):
    result = impute(command, "--taxes", "tax", "--benefits", "aid")
    columns = ["unit_id", "region", "disposable_income", "net_tax", "donor_id", "match_level", "tax", "aid"]
    assert result[columns].to_numpy().tolist() == [
        ["007", "south", 22_500, 7500, 2, 1, 7500, 0],
        ["001", "south", 5200, -4000, 1, 1, 0, 4000],
    ]


def test_donors_and_recipients_may_be_in_different_periods(command):
    singles([2500]).to_csv("monthly.csv", index=False)
    result = impute(command, "--period", "month", "--donor-period", "year", units="monthly.csv")
    assert result.disposable_income[0] == 22_500


def test_a_schedule_and_a_year_stand_for_donors(command):
    assert impute(command, "--year", 2030, donors=SCHEDULE).disposable_income[0] == pytest.approx(21_000)


def test_a_file_of_several_batches_gives_what_one_frame_does(command, monkeypatch):
    monkeypatch.setattr("taxdb.tables.reading.BATCH_ROWS", 700)
    cases = toy.families(2000, seed=6)
    cases.to_parquet("many.parquet")
    toy.donors().to_parquet("toy.parquet")
    assert len(list(toy.database("paper").impute_batches("many.parquet"))) == 3
    result = impute(command, "--draw", "random", "--seed", 4, donors="toy.parquet", units="many.parquet")
    expected = toy.database("paper").impute(cases, draw="random", seed=4)
    assert result.disposable_income.tolist() == expected.disposable_income.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["units.csv", "units.csv", "-o", "out.csv"], "disposable_income"),
        (["donors.csv", "units.csv", "-o", "units.csv"], "units.csv"),
        (["donors.csv", "units.csv", "-o", "out.csv", "--draw", "median"], "Use: mean, random"),
        (["donors.csv", "units.csv", "-o", "out.csv", "--year", "2020"], "--year needs a schedule"),
        (["donors.csv", "units.csv", "-o", "out.csv", "--taxes", "taxx"], "Did you mean 'tax'"),
        ([SCHEDULE, "units.csv", "-o", "out.csv"], "--year"),
    ],
)
def test_a_users_error_is_one_message_and_writes_nothing(command, arguments, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = command("taxdb", "impute", *arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_check_reports_and_writes_the_gap_units(command):
    outcome = command("taxdb", "check", "donors.csv", "units.csv", "--fill", "gaps.csv")
    assert outcome.status == 0
    assert "Cross-validated error" in outcome.out
    assert pd.read_csv("gaps.csv")[["unit_id", "private_income"]].to_numpy().tolist() == [
        [3, 1200],
        [4, 30_000],
    ]


@pytest.mark.slow
def test_the_effect_of_a_reform_is_within_one_percent(command, oracles):
    folder, totals = oracles / "matching", []
    cases = pd.read_csv(folder / "uk_cases.csv.gz")
    for name in ("uk_donors.csv.gz", "uk_donors_reform.csv.gz"):
        command("taxdb", "impute", folder / name, folder / "uk_cases.csv.gz", "-o", "out.parquet")
        totals.append(cases.weight @ pd.read_parquet("out.parquet").disposable_income)
    true_effect = cases.weight @ (cases.true_disposable_income_reform - cases.true_disposable_income)
    assert totals[1] - totals[0] == pytest.approx(true_effect, rel=0.01)
