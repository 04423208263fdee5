import pandas as pd
import pytest

from taxdb.errors import DataWarning
from taxdb.sources import to_euromod

FAMILY = {"adults": 2, "age": 40, "age_2": 70, "female_1": 1, "female_2": 1, "region": "North West"}
FAMILY |= {"earnings_1": 24_000, "self_employment_income": 6_000, "profit_share_1": 1, "hours_1": 40}
FAMILY |= {
    "investment_income": 7_200,
    "dividend_income": 2_400,
    "property_income": 3_600,
    "other_income": 480,
}
FAMILY |= {"pension_contributions": 900, "council_tax": 1_800, "state_pension_2": 12_000}
FAMILY |= {"disabled_1": 1, "mobility_1": 2, "disabled_2": 1, "daily_living_2": 2}
FAMILY |= {"child_age_1": 17, "child_age_2": 12, "child_age_3": 8, "child_age_4": 3}


def test_each_amount_is_under_the_name_that_ukmod_reads():
    first, second = to_euromod(pd.DataFrame([FAMILY]), year=2024).to_dict("records")[:2]
    expected = {"dgn": 0, "dhr": 1, "drgn1": 2, "bhoro": 4, "tmu04": 150, "lhw00": 30, "lhw01": 10}
    expected |= {"yem": 1_500, "yse": 500, "yittx": 50, "ydvtx": 100, "yiytx": 150, "yprtx": 150, "yot01": 20}
    expected |= {"tpcpe": 75, "tpceepx": 0.05, "bdiscwa": 72.65 * 52 / 12, "bdimbwa": 75.75 * 52 / 12}
    assert {name: first[name] for name in expected} == pytest.approx(expected)
    expected = {"dgn": 0, "dhr": 0, "boact00": 1_000, "bdioa": 108.55 * 52 / 12, "bdiscwa": 0}
    assert {name: second[name] for name in expected} == pytest.approx(expected)


def test_awards_need_a_year_which_a_files_name_gives(command, tmp_path):
    with pytest.warns(DataWarning, match="None is written without"):
        to_euromod(pd.DataFrame([FAMILY]))
    pd.DataFrame([FAMILY]).to_csv(tmp_path / "u.csv", index=False)
    done = command("taxdb", "export", "euromod", tmp_path / "u.csv", "-o", tmp_path / "uk_2026_a1.txt")
    assert "switch off the extension BTA" in done.out
    assert pd.read_csv(tmp_path / "uk_2026_a1.txt", sep="\t").bdimbwa[0] == pytest.approx(80 * 52 / 12)
