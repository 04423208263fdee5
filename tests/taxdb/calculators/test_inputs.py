"""From a unit table to people and to US tax returns, by hand. No other model need be installed."""

import json

import numpy as np
import pandas as pd
import pytest

from taxdb.calculators import load_calculator, people, tax_returns
from taxdb.calculators.inputs import calculator_inputs
from taxdb.calculators.tax_calculator import TaxCalculator, _timetable, programmes
from taxdb.errors import DataWarning


def table(*rows):
    zeros = ("earnings_1", "earnings_2", "self_employed_1", "self_employed_2", "pension_contributions")
    usual = {"adults": 2, "age": 40} | dict.fromkeys((*zeros, "investment_income", "other_income"), 0)
    return calculator_inputs(pd.DataFrame([usual | row for row in rows]), None)


def returns(*rows):
    return tax_returns.from_units(table(*rows))


def test_profits_go_to_the_self_employed_or_by_their_stated_shares():
    both = {"earnings_1": 30, "earnings_2": 10, "self_employment_income": 20}
    pay, profits = people.pay_and_profits(
        table(
            both | {"self_employed_1": 1},
            both | {"self_employed_1": 1, "self_employed_2": 1},
            both | {"profit_share_1": 0.6},
            both | {"profit_share_2": -0.5},
            {"earnings_1": -5, "earnings_2": 10, "self_employment_income": 0},
        )
    )
    np.testing.assert_allclose(profits.T, [[20, 0], [15, 5], [12, 8], [30, -10], [-5, 0]])
    np.testing.assert_allclose(pay.T, [[10, 10], [15, 5], [18, 2], [0, 20], [0, 10]])


def test_children_who_are_only_counted_get_ages_and_the_eldest_comes_first():
    counts = {"children_under_5": 2, "children_5_plus": 2}
    ages = people.child_ages(table(counts | {"child_age_1": 4, "child_age_2": 5}, counts))
    np.testing.assert_array_equal(ages[:, :4], [[10, 5, 4, 2], [10, 10, 2, 2]])
    assert np.isnan(ages[:, 4:]).all()


def test_interest_is_what_is_left_of_investment_income_and_only_property_makes_a_loss():
    parts = {"dividend_income": 30, "property_income": 20}
    found = people.investment_parts(
        table(parts | {"investment_income": 100}, parts | {"investment_income": 10})
    )
    np.testing.assert_allclose(np.transpose(found), [[50, 30, 20], [0, 30, -20]])


def test_a_disabled_adult_has_the_standard_daily_living_award_unless_one_is_stated():
    award = {"daily_living_2": 2, "mobility_2": 1}
    units = table({"disabled_2": 1}, award | {"disabled_2": 1}, award | {"disabled_2": 0})
    np.testing.assert_array_equal(people.disability_awards(units, 2), [[1, 2, 0], [0, 1, 0]])


def test_a_return_counts_its_people_by_age():
    ages = {f"child_age_{k}": age for k, age in enumerate((18, 17, 16, 13, 12, 6, 5), 1)}
    family = ages | {"age": 45, "age_2": 20, "other_dependants": 2, "other_dependants_under_21": 1}
    counted = {"adults": 1, "age": 17, "children_under_5": 1, "children_5_plus": 1, "children_under_17": 1}
    found = returns(family | {"children_under_5": 0, "children_5_plus": 7}, counted)
    expected = {"MARS": [2, 4], "age_head": [45, 17], "age_spouse": [20, 0], "XTOT": [11, 3], "EIC": [3, 2]}
    expected |= {
        "nu06": [1, 1],
        "nu13": [3, 2],
        "n24": [5, 1],
        "nu18": [6, 3],
        "n1820": [3, 0],
        "n21": [2, 0],
    }
    assert found[list(expected)].to_dict("list") == expected


def test_a_single_adult_files_as_stated_but_never_jointly():
    rows = ({}, {"other_dependants": 1}, {"filing_status": "separate"}, {"filing_status": "joint"})
    assert returns(*(row | {"adults": 1} for row in rows))["MARS"].tolist() == [1, 4, 3, 1]


def test_pension_contributions_come_out_of_each_partners_pay_or_else_out_of_profits():
    employees = {"earnings_1": 20_000, "earnings_2": 60_000, "pension_contributions": 4_000}
    trader = {"earnings_1": 1_000, "earnings_2": 9_000, "self_employed_2": 1, "pension_contributions": 2_500}
    found = returns(employees, trader)
    expected = {"pencon_p": [1_000, 1_000], "pencon_s": [3_000, 0], "e03300": [0, 1_500]}
    expected |= {"e00200p": [19_000, 0], "e00200s": [57_000, 0], "e00200": [76_000, 0], "e00900s": [0, 9_000]}
    assert found[list(expected)].to_dict("list") == expected


def test_unearned_income_is_divided_by_its_shares():
    row = {
        "investment_income": 1_000,
        "property_income": 100,
        "dividend_share": 0.4,
        "capital_gains_share": 0.05,
    }
    row |= {"qualified_dividend_share": 0.3, "exempt_interest_share": 0.2}
    row |= {"other_income": 500, "alimony_share": 0.1, "unemployment_share": 0.6}
    row |= {"pension_income": 800, "exempt_pension_share": 0.25, "state_pension_1": 70, "state_pension_2": 20}
    row |= {"itemisable_expenses": 900, "deductible_interest": 200, "deductible_medical": 300}
    found = returns(row, row | {"dividend_income": 250})
    expected = {"e00600": [400, 250], "e00650": [300, 250], "e00300": [250, 400], "e02000": [100, 100]}
    expected |= {"e01400": [150] * 2, "e01700": [600] * 2, "e02400": [90] * 2, "e19200": [600] * 2}
    np.testing.assert_allclose(found[list(expected)].T, list(expected.values()))


def test_employers_pay_their_own_rates_on_pay_below_the_cap_and_above_the_threshold():
    """One partner earns 500, of which 10 goes into a pension, and the other earns 60."""
    variables = {"e00200p": 490, "pencon_p": 10, "e00200s": 60, "pencon_s": 0, "payrolltax": 70, "e02400": 30}
    variables |= {"iitax": 80, "lumpsum_tax": 5, "ubi": 12, "combined": 155, "benefit_cost_total": 42}
    law = {"SS_Earnings_c": 100, "SS_Earnings_thd": 400}
    law |= {"FICA_ss_trt_employer": 0.1, "FICA_mc_trt_employer": 0.02}
    found = programmes(lambda name: np.array([variables[name]]), law.get, np.array([9.0]))
    employers = 0.1 * (100 + 100 + 60) + 0.02 * 560
    assert {name: amounts.item() for name, amounts in found.items()} == pytest.approx(
        {
            **{"income_tax": 85, "payroll_tax": 70 - employers, "employer_payroll_tax": employers},
            **{"state_pension": 30, "basic_income": 12, "other_transfers": -9},
        }
    )


@pytest.mark.parametrize(
    ("age", "counts"), [(17, [2, 0, 0]), (18, [0, 2, 0]), (20, [0, 2, 0]), (21, [0, 0, 2])]
)
def test_adults_and_children_pass_from_one_band_of_age_to_the_next_at_18_and_21(age, counts):
    found = returns({"adults": 1, "age": age, "child_age_1": age})
    assert found.loc[0, ["nu18", "n1820", "n21"]].tolist() == counts


@pytest.fixture
def uninstalled():
    """The calculator without the data files that it reads when it is made."""
    return TaxCalculator.__new__(TaxCalculator)


def test_either_partner_of_retirement_age_with_no_stated_pension_is_warned_of(uninstalled):
    units = table(
        {"age": 67, "age_2": 60},
        {"age": 60, "age_2": 67},
        {"age": 66, "age_2": 66},
        {"age": 70, "age_2": 75, "state_pension_1": 0, "state_pension_2": 9_000},
    )
    with pytest.warns(DataWarning, match="so 2 units of retirement age"):
        uninstalled.warn_of(units, 2030, None)


def test_the_years_in_which_a_reform_and_the_law_take_steps(uninstalled, tmp_path):
    reform = {"II_rt7": {"2031": 0.4, "2028": 0.45}, "STD": [{"year": 2029, "value": 1}, {"value": 2}]}
    (tmp_path / "reform.json").write_text(json.dumps(reform))
    assert uninstalled.reform_years(tmp_path / "reform.json") == [2013, 2028, 2029, 2031]
    law = {"rate": {"value": [{"year": 2013}, {"year": 2018}]}, "schema": {}}
    assert _timetable(law | {"threshold": {"indexed": True, "value": [{"year": 2020}]}}) == (2018,)


def test_an_answer_with_an_index_of_its_own_is_taken_in_the_order_that_it_comes(tmp_path):
    (tmp_path / "law.py").write_text(
        "def law(units, year, reform):\n"
        "    return units.assign(disposable_income=units.private_income / 2).set_axis(units.index + 1)"
        "[['disposable_income']]\n"
    )
    results = load_calculator(f"{tmp_path / 'law.py'}:law").assess({"earnings_1": [10, 30, 20]}, 2030)
    assert results["disposable_income"].tolist() == [5, 15, 10]
