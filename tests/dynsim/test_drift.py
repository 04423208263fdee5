"""The UK's people are much the same at each age, in wage terms, 30 years after the first year."""

import pandas as pd
import pytest

from tests.dynsim.projections import inputs, years
from validation.drift import age_profiles, indicators

pytestmark = pytest.mark.slow
GRIDS = {"wealth_points": 14, "debt_points": 2, "pension_points": 5, "wage_points": 6, "cohort_step": 100}


@pytest.fixture(scope="module", params=[("base-function", 2017), ("uk-2026", 2026)], ids=lambda each: each[0])
def measured(request):
    """By years since the first: the profiles by age, and the indicators."""
    scenario, first = request.param
    settings = {"behaviour__model": "lifecycle", "behaviour__grids": GRIDS, "population__units": 8_000}
    given = inputs(scenario, end_year=first + 30, **settings)
    index, profiles, totals = given.scenario.economy.index, {}, {}
    for year in (each for each in years(given) if each.year - first in (0, 3, 30)):
        tables = pd.DataFrame(year.units), pd.DataFrame(year.people)
        profiles[year.year - first] = age_profiles(*tables, index(year.year) / index(first))
        totals[year.year - first] = indicators(*tables)
    return profiles, pd.DataFrame(totals)


def test_the_first_years_bring_no_jump(measured):
    totals = measured[1]
    change = (totals[3] - totals[0]).abs()
    assert change["In work, aged 18 to 64"] < 1.5
    assert change["Units on a means-tested benefit"] < 2
    assert change["Financial wealth, in years of earnings"] < 0.2


def test_the_old_clear_their_debts_and_few_live_on_money_from_nowhere(measured):
    later = measured[1][30]
    assert later["Units aged 65 or over with a mortgage"] < 10
    assert later["Units aged 65 to 69 in debt"] < 10
    assert later["Units in hardship"] < 2
    assert measured[0][30].loc[18, "In hardship"] < 5


@pytest.mark.parametrize("kind", ["Financial", "Net property"])
def test_wealth_keeps_pace_with_earnings(measured, kind):
    wealth = measured[1].loc[f"{kind} wealth, in years of earnings"]
    assert 0.75 < wealth[30] / wealth[0] < 1.35


@pytest.mark.parametrize(
    ("name", "points"),
    [("Men in work", 5), ("Women in work", 5), ("In a couple", 5), ("Own a home", 8), ("Have a mortgage", 8)],
)
def test_shares_by_age_hold(measured, name, points):
    profiles = measured[0]
    assert (profiles[30][name] - profiles[0][name]).abs().mean() < points


@pytest.mark.parametrize("name", ["Earnings", "Disposable income", "Consumption", "Home"])
def test_money_by_age_holds(measured, name):
    profiles = measured[0]
    assert (profiles[30][name] - profiles[0][name]).abs().mean() < 0.2 * profiles[0][name].mean()
