"""The price year is only a unit, and the law follows the scenario's economy."""

import numpy as np
import pytest

from dynsim.economics.money import Index, Money
from tests.dynsim.projections import inputs, project

REFORM = {"start_year": 2028, "cash_year": 2028, "parameters": {"income_tax.allowance": 19_000}}
AMOUNTS = ["earnings", "disposable_income", "income_tax", "state_pension", "consumption", "wealth", "gdp"]
RATES = ["employment_rate", "gini", "child_poverty_rate_after_housing"]


def test_an_index_follows_its_known_levels_and_then_grows():
    money = Money("GBP", 2021, 2020, Index(0.02, {"2020": 100, "2022": 121}), Index(0.01))
    assert money.price_level(2024) == pytest.approx(1.1 * 1.02**2)
    assert money.from_cash(money.to_cash(50.0, 2019), 2020) == pytest.approx(50 / 1.02)
    assert money.wage_level(2030, since=2027) == pytest.approx(1.01**3)


@pytest.mark.parametrize(
    ("scenario", "price_year", "settings"),
    [
        ("base-function", 2018, {}),
        ("base-function", 2010, {"behaviour__model": "lifecycle", "behaviour__last_planned_year": 2030}),
        ("uk-2026", 2027, {}),
        ("uk-2026", 2045, {"behaviour__model": "lifecycle", "behaviour__last_planned_year": 2030}),
    ],
)
def test_the_price_year_changes_no_real_result(scenario, price_year, settings):
    settings = settings | {"population__units": 300, "end_year": 2030, "transfers__reform": REFORM}
    usual = project(scenario, **settings)[2]
    moved = project(scenario, economy__price_year=price_year, **settings)[2]
    prices = inputs(scenario, population__units=10, end_year=2030).scenario.economy.price_level(price_year)
    np.testing.assert_allclose(moved[AMOUNTS] / prices, usual[AMOUNTS], rtol=1e-6)
    np.testing.assert_allclose(moved[RATES], usual[RATES], rtol=1e-6)


@pytest.mark.parametrize("growth", [0.0, 0.03])
@pytest.mark.parametrize(("scenario", "first"), [("base-function", 2030), ("uk-2026", 2040)])
def test_the_laws_thresholds_follow_the_scenarios_wages(scenario, first, growth):
    given = inputs(scenario, population__units=50, end_year=2030, economy__wage_growth=growth)
    law = given.transfers.rules
    allowances = [law.parameters(year)["income_tax.allowance"]["value"] for year in (first, first + 20)]
    assert allowances[1] / allowances[0] == pytest.approx((1 + growth) ** 20)
