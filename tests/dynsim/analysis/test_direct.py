"""The direct effect, and the costings that rest on it: formulas, a balance, and several reforms."""

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim import InputError
from dynsim.analysis.taxable_income import Response, TaxableIncome
from dynsim.economics.money import Index, Money
from dynsim.scenario.settings import CostingSettings
from taxdb.tables import unit_columns

SMALL = {"population.units": 300, "behaviour.model": "static", "end_year": 2029}
PENNY = {"description": "A penny", "start_year": 2027, "parameters": {"income_tax.rates.basic": 0.21}}
ALLOWANCE = {"description": "An allowance", "start_year": 2028, "parameters": {"income_tax.allowance": 15000}}
GRANT = {"start_year": 2028, "benefits": {"grant": {"formula": "260 * adults + 100 * children"}}}


class FlatTax:
    def __init__(self, rate):
        self.rate = rate
        self.signs = {"tax": -1}

    def assess(self, units, year, detail=False):
        tax = self.rate * units["private_income"]
        return {"tax": tax, "disposable_income": units["private_income"] - tax}


def test_each_adult_responds_by_their_own_band_of_income():
    """Wages have doubled, so the upper band starts at 100,000. A pound keeps 0.5 in place of 0.6."""
    units = unit_columns(
        {"adults": [2, 1], "age": [50, 30], "earnings_1": [200_000, 90_000], "earnings_2": [30_000, 0]}
    )
    money = Money("GBP", 2020, 2020, Index(0.0), Index(0.0, {2020: 1.0, 2030: 2.0}))
    settings = CostingSettings(elasticity_bands=(0, 50_000), elasticities=(0.1, 0.5))
    response = TaxableIncome(settings, money, FlatTax(0.4), FlatTax(0.5)).response(
        units, units, np.arange(2), 2030
    )
    low, high = (5 / 6) ** 0.1 - 1, (5 / 6) ** 0.5 - 1
    fall = np.array([200_000 * high + 30_000 * low, 90_000 * low])
    assert response.income == pytest.approx(fall)
    assert response.programmes["tax"] == pytest.approx(0.5 * fall)


def test_dividends_and_rents_respond_and_interest_does_not():
    """Of 50,000 from investments, 15,000 is interest."""
    incomes = {"investment_income": [50_000], "dividend_income": [30_000], "property_income": [5_000]}
    units = unit_columns({"adults": [2], "age": [60], **incomes})
    money = Money("GBP", 2020, 2020, Index(0.0), Index(0.0))
    settings = CostingSettings(elasticity_bands=(0,), elasticities=(0.1,))
    response = TaxableIncome(settings, money, FlatTax(0.4), FlatTax(0.5)).response(
        units, units, np.arange(1), 2025
    )
    assert response.income == pytest.approx([35_000 * ((5 / 6) ** 0.1 - 1)])


class Surtax(FlatTax):
    def assess(self, units, year, detail=False):
        tax = 0.4 * units["private_income"] + self.rate * np.maximum(units["private_income"] - 100_000, 0)
        return {"tax": tax, "disposable_income": units["private_income"] - tax}


def test_nobody_goes_far_past_the_edge_of_a_band_to_avoid_its_rate():
    """Half as much is kept above 100,000, which would cut an income by 29%."""
    units = unit_columns({"adults": [1, 1], "age": [50, 50], "earnings_1": [110_000, 400_000]})
    money = Money("GBP", 2020, 2020, Index(0.0), Index(0.0))
    settings = CostingSettings(elasticity_bands=(0,), elasticities=(0.5,))
    response = TaxableIncome(settings, money, Surtax(0), Surtax(0.3)).response(
        units, units, np.arange(2), 2020
    )
    near_edge, far_above = units["earnings_1"] + response.income
    assert 95_000 < near_edge <= 100_000
    assert far_above == pytest.approx(400_000 * 0.5**0.5)


def test_what_hours_have_already_done_is_not_counted_again():
    """In the first band, hours fell by 3 x 100 of an expected 1,200. In the second, someone left work."""
    response = Response({}, np.array([-200.0, -600, -50]), np.array([0, 0, 1]))
    base = {"weight": np.array([3.0, 1, 1]), "earnings_1": np.full(3, 1000.0), "earnings_2": np.zeros(3)}
    reform = base | {"earnings_1": np.array([900.0, 1000, 0])}
    assert response.beyond_hours(base, reform) == pytest.approx([0.75, 0.75, 1])


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return dynsim.run("uk-2026", tmp_path_factory.mktemp("base"), overrides=SMALL, report=False)


def costed(reform, base, folder, how=dynsim.cost, **options):
    return how(reform, folder, scenario="uk-2026", overrides=SMALL, base=base.path, direct=True, **options)


def test_a_formula_is_in_the_cash_of_its_start_and_then_follows_earnings(base, tmp_path):
    result = costed(GRANT, base, tmp_path)
    economy = base.scenario.economy
    expected = []
    for year in 2028, 2029:
        units = base.units(year)
        paid = units["weight"] @ units.eval("260 * adults + 100 * (children_under_5 + children_5_plus)")
        growth = (
            economy.price_level(year) * economy.index(year) / economy.price_level(2028) / economy.index(2028)
        )
        expected.append(-paid * growth)
    assert result.scorecard["mechanical"].tolist() == pytest.approx([*expected, sum(expected)])
    assert result.scorecard["direct"].tolist() == pytest.approx([*expected, sum(expected)])
    assert "The base is uk-2026" in str(result)


def test_a_balanced_reform_states_a_rate_that_pays_for_it(base, tmp_path):
    result = costed(GRANT | {"balance": {"solve": "income_tax.rates.basic"}}, base, tmp_path / "solved")
    rate = float(result.answer.partition("income_tax.rates.basic is ")[2].partition("%")[0]) / 100
    typed = costed(GRANT | {"parameters": {"income_tax.rates.basic": rate}}, base, tmp_path / "typed")
    cost = typed.budget.query("programme == 'grant'")["mechanical"].sum()
    assert 0.21 < rate < 0.25
    assert abs(typed.present_value["direct"].item()) < 0.005 * cost


@pytest.mark.slow
def test_stacked_reforms_add_up_to_the_package(base, tmp_path):
    stack = costed([PENNY, ALLOWANCE], base, tmp_path / "stack", dynsim.cost_several, stacked=True)
    rows = stack.scorecard.pivot(index=["first_year", "last_year"], columns="reform", values="mechanical")
    assert (rows["A penny"] + rows["An allowance"]).tolist() == pytest.approx(rows["Total"].tolist())
    alone = costed(ALLOWANCE, base, tmp_path / "alone").scorecard["mechanical"].iloc[0]
    # On top of the penny, each pound of allowance saves a basic-rate payer 21 pence in place of 20.
    assert 1.01 < rows["An allowance"].loc[2028, 2028] / alone < 1.05
    assert rows["An allowance"].loc[2027, 2027] == 0
    assert set(pd.read_csv(tmp_path / "stack" / "poverty.csv")["reform"]) == set(rows)


def test_a_nil_result_says_why(base, tmp_path):
    result = costed({"start_year": 2027, "parameters": {"universal_credit.child_limit": 19}}, base, tmp_path)
    assert result.answer.startswith("The reform changes nobody's taxes or benefits")
    assert "universal_credit.child_limit alters no tax or benefit" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("reform", "message"),
    [
        ({"benefits": {"grant": {"formula": "260 * adult"}}}, "adult.*adults"),
        ({"benefits": {"grant": {"function": "policy.py:grant"}}}, "give .benefits.grant. a formula"),
        (GRANT | {"balance": {"solve": "income_tax.rates.basik"}}, "no number of this law.*rates.basic"),
    ],
)
def test_a_faulty_reform_is_refused_with_its_cause(base, tmp_path, reform, message):
    with pytest.raises(InputError, match=message):
        costed(reform, base, tmp_path)
