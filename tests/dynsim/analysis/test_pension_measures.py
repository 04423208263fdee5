"""The analysts' measures, for a few people whose whole accounts can be added up by hand."""

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim.analysis.pensions import pension_tables
from tests.dynsim.processes.test_pension_careers import STILL

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
GROWTH = 1.0113


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Thirty men of 58, who all claim at 62 and die at 69."""
    table = pd.DataFrame(
        {"adults": 1, "age": 58, "sex_1": "male", "hours_1": 40, "weight": 50}, index=range(31)
    )
    table["earnings_1"] = np.linspace(20_000, 400_000, 31)
    table.loc[30, ["age", "sex_1", "earnings_1"]] = 20, "female", 30_000
    deaths = [(sex, age, 1.0 * (age >= 69)) for sex in ("male", "female") for age in range(101)]
    keys = STILL | {
        "profile": "us",
        "transfers": {"calculator": "none"},
        "start_year": 2026,
        "end_year": 2038,
    }
    keys |= {"demography.mortality": pd.DataFrame(deaths, columns=["sex", "age", "qx"])}
    keys["public_pension.claimed_by_age"] = {"62": 1.0}
    return dynsim.run(
        "base-function", tmp_path_factory.mktemp("run") / "run", overrides=keys, population=table
    )


def test_cost_rates_and_the_actuarial_balance(run):
    tables, units = pension_tables(run), run.units()
    units["taxable"] = np.minimum(units.earnings_1, 184_500 * GROWTH ** (units.year - 2026))
    totals = 50 * units.groupby("year")[["taxable", "state_pension", "earnings_1"]].sum()
    finances = tables["pension_finances"].pivot(index="year", columns="measure", values="value")
    np.testing.assert_allclose(finances.cost_rate, totals.state_pension / totals.taxable)
    np.testing.assert_allclose(finances.share_of_gdp, 0.398 * totals.state_pension / totals.earnings_1)
    values = totals.div(1.03 ** (totals.index - 2026), axis=0).sum()
    balance = tables["pension_balance"].set_index("measure").value
    assert balance["actuarial_balance"] == pytest.approx(0.124 - values.state_pension / values.taxable)
    assert "The actuarial balance" in (run.path / "report.html").read_text("utf-8")


def test_replacement_rates_and_benefits_against_contributions(run):
    men = run.units().query("female_1 == 0")
    wages = GROWTH ** (men.year - 2026)
    at_claim = men.query("age == 62")
    rates = at_claim.state_pension / GROWTH**4 / (at_claim.pension_career_pay_1 / 42)
    first = run.units(2026)
    past_rate = 0.124 * np.minimum(first.earnings_1, 184_500).sum() / first.earnings_1.sum()
    paid = 0.124 * np.minimum(men.earnings_1 / wages, 184_500).sum()
    paid += past_rate * men.query("year == 2026").pension_career_pay_1.sum()

    cohort = pension_tables(run)["pension_cohorts"].query("by == 'all'").set_index("measure")
    assert set(cohort.cohort) == {"1968-1968"}
    assert rates.quantile(0.48) <= cohort.value["replacement_rate"] <= rates.quantile(0.52)
    assert cohort.value["benefits"] == pytest.approx((men.state_pension / wages).sum() / 30)
    assert cohort.value["contributions"] == pytest.approx(paid / 30)
