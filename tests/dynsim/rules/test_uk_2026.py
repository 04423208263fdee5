"""Hand calculations for 2026-27 and later years, in each year's cash."""

import numpy as np
import pandas as pd
import pytest

from dynsim.rules import calculate
from taxdb.errors import InputError
from tests.dynsim.rules.cases import assessed, check, system

WEEKS = 52
MONTHS = 12


def today(**columns):
    return assessed(system("uk-2026"), **columns)


def in_cash(year, rules="uk-2026", **columns):
    family = pd.DataFrame([{"adults": 1, "age": 40, "earnings_1": 0} | columns])
    return calculate(family, system(rules) if isinstance(rules, str) else rules, year=year, cash=True).iloc[0]


@pytest.mark.parametrize(
    ("columns", "tax"),
    [
        ({"earnings_1": 60_000}, 0.2 * 37_700 + 0.4 * 9_730),
        ({"earnings_1": 60_000, "region": "North East"}, 11_432),
        # 47,430 is taxable, through four of Scotland's bands.
        (
            {"earnings_1": 60_000, "region": "scotland"},
            0.19 * 3_967 + 0.2 * 12_989 + 0.21 * 14_136 + 0.42 * 16_338,
        ),
        # Scotland's rates reach rents, and not interest: 1,000 of that is taxed at the UK's 20%.
        (
            {
                "earnings_1": 20_000,
                "investment_income": 5_000,
                "property_income": 3_000,
                "region": "scotland",
            },
            0.19 * 3_967 + 0.2 * (10_430 - 3_967) + 200,
        ),
        # Dividends are the top slice: 500 is free, 9,770 fills the basic band, and 9,730 is above it.
        (
            {"earnings_1": 40_000, "investment_income": 20_000, "dividend_income": 20_000},
            5_486 + 0.1075 * 9_770 + 0.3575 * 9_730,
        ),
        # The 2,570 of allowance that the pension leaves goes to dividends, since the interest is free anyway.
        (
            {"pension_income": 10_000, "investment_income": 15_000, "dividend_income": 10_000},
            0.1075 * (10_000 - 2_570 - 500),
        ),
        # Until 2027 the allowance may go to interest, which lifts the free 500 into the higher band.
        ({"earnings_1": 45_000, "investment_income": 6_000}, 0.2 * 37_700 + 0.4 * 230),
        ({"earnings_1": 30_000, "investment_income": 900, "property_income": 900}, 3_486),
        ({"earnings_1": 30_900, "self_employment_income_1": 900}, 3_486),
        ({"earnings_1": 30_900, "self_employment_income_1": 900, "turnover_1": 1_500}, 3_486 + 100),
    ],
)
def test_income_tax(columns, tax):
    check(today(**columns), income_tax=tax)


def test_scots_lose_the_marriage_allowance_at_their_own_higher_rate():
    couple = {"adults": 2, "married": 1, "age_2": 33, "earnings_1": 46_000}
    for region, relief in ("england", 252), ("scotland", 0):
        alone = today(earnings_1=46_000, region=region)["income_tax"]
        check(today(**couple, region=region), income_tax=alone - relief)


def test_interest_and_rents_have_their_own_rates_from_2027():
    results = in_cash(2027, earnings_1=30_000, investment_income=8_000, property_income=5_000)
    check(results, income_tax=3_486 + 0.24 * 5_000 + 0.24 * 2_000)


@pytest.mark.parametrize(("year", "income", "tax"), [(2027, 13_036.40, 0), (2027, 13_186.40, 123.28 - 44)])
def test_a_full_state_pension_bears_no_tax_from_2027(year, income, tax):
    """HM Treasury's explainer has the second: 150 above the pension leaves 44 of the 94."""
    # The engine rounds the reduction up to a pound of 2026, and the law to one of 2027.
    assert in_cash(year, age=70, state_pension_1=income)["income_tax"] == pytest.approx(tax, abs=0.5)
    check(in_cash(2030, age=70, state_pension_1=income), income_tax=0.2 * (income - 12_570))


def test_the_child_limit_spares_children_born_before_april_2017():
    limited = system("uk-2026", reform="two-child-limit")
    single = 424.90

    def award(rules, year, children):
        # The disabled escape the cap, and their health element is taken off here.
        results = assessed(rules, year=year, children=children, disabled_1=1)
        return results["universal_credit"] - assessed(rules, year=year, disabled_1=1)["universal_credit"]

    check(today(children=[9, 4, 1]), universal_credit=MONTHS * (single + 3 * 303.94))
    assert award(limited, 2026, [9, 4, 1]) == pytest.approx(MONTHS * 2 * 303.94)
    assert award(limited, 2026, [15, 12, 10, 1]) == pytest.approx(MONTHS * (351.88 + 2 * 303.94))
    # By 2029 a child of 12 was born in April 2017, and so is neither protected nor on the higher rate.
    assert award(limited, 2029, [15, 14, 12]) == pytest.approx(award(limited, 2029, [15, 14]))
    assert award(limited, 2029, [15, 14, 13]) > award(limited, 2029, [15, 14])
    assert award(limited, 2029, [12]) == pytest.approx(award(limited, 2029, [2]))


@pytest.mark.parametrize(("region", "cap"), [("wales", 423.46), ("london", 486.98)])
def test_the_cap_goes_by_region_and_spares_carers(region, cap):
    family = {"children": [9, 4], "rent": 18_000, "region": region}
    child_benefit = WEEKS * (27.05 + 17.90)
    check(today(**family), universal_credit=WEEKS * cap - child_benefit)
    check(today(**family, carer_1=1), benefit_cap_reduction=0)


def test_a_couple_gets_the_higher_of_their_health_elements():
    couple = {"adults": 2, "age_2": 29, "disabled_1": 1, "new_health_claim_1": 1}
    check(today(**couple), universal_credit=MONTHS * (666.97 + 217.26))
    check(today(**couple, disabled_2=1), universal_credit=MONTHS * (666.97 + 429.80))


def test_universal_credit_counts_a_pension_in_full_and_earnings_after_their_own_tax():
    results = today(earnings_1=15_000, pension_income=2_000, rent=9_000)
    take_home = 15_000 - 0.2 * 2_430 - 0.08 * (15_000 - WEEKS * 241.73)
    check(results, universal_credit=MONTHS * 424.90 + 9_000 - 2_000 - 0.55 * take_home)


@pytest.mark.parametrize(
    ("columns", "weekly"),
    [
        ({}, 76.70),
        ({"daily_living_1": 2, "mobility_1": 1}, 114.60 + 30.30),
        ({"daily_living_1": 0, "mobility_1": 2}, 80.00),
        ({"daily_living_1": np.nan, "mobility_1": 2}, 76.70 + 80.00),
        ({"age": 80, "daily_living_1": 2, "mobility_1": 0}, 114.60),
    ],
)
def test_disability_awards(columns, weekly):
    check(today(disabled_1=1, **columns), disability_benefits=WEEKS * weekly)


def test_scotlands_own_benefits():
    results = today(region="scotland", carer_1=1, children=[17, 6])
    check(results, scottish_child_payment=WEEKS * 28.20, carer_supplement=WEEKS * 11.70)
    check(results, universal_credit=today(carer_1=1, children=[17, 6])["universal_credit"])
    check(today(region="scotland", children=[6], earnings_1=60_000), scottish_child_payment=0)


def test_carers_allowance_tapers_from_2031_in_england():
    limit = WEEKS * in_cash_value("carers_allowance.earnings_limit", 2031)
    full = in_cash(2031, carer_1=1)["carers_allowance"]
    check(in_cash(2031, carer_1=1, earnings_1=limit + 300), carers_allowance=full - 300)
    check(in_cash(2031, carer_1=1, earnings_1=limit + 300, region="scotland"), carers_allowance=0)
    check(in_cash(2030, carer_1=1, earnings_1=limit + 300), carers_allowance=0)


def in_cash_value(key, year):
    law = system("uk-2026")
    return law.parameters(year)[key]["value"] * law.price_level(year)


@pytest.mark.parametrize(
    ("columns", "paid"),
    [
        ({"age": 70}, 200),
        ({"age": 70, "pension_income": 25_000}, 0),
        ({"age": 81, "region": "scotland"}, 316.70),
        ({"adults": 2, "age": 70, "age_2": 60}, 200),
        ({"adults": 2, "age": 82, "age_2": 70, "pension_income_1": 30_000}, 100),
        ({"adults": 2, "age": 82, "age_2": 70, "pension_income_2": 30_000}, 200),
        ({"adults": 2, "age": 82, "age_2": 85, "pension_income_2": 30_000}, 150),
        ({"age": 70, "take_up": 0}, 200),
        ({"age": 65}, 0),
    ],
)
def test_winter_fuel(columns, paid):
    check(today(**columns), winter_fuel=paid)


def test_at_a_limit_of_nil_winter_fuel_goes_with_pension_credit_alone():
    tested = system("uk-2026").reformed({"parameters": {"winter_fuel.income_limit": 0}})
    check(assessed(tested, age=70, state_pension_1=5_000), winter_fuel=200)
    check(assessed(tested, age=70, state_pension_1=0, take_up=0), winter_fuel=0)


def test_savings_credit_and_the_higher_housing_allowance_go_by_year_of_birth():
    pensioner = {"state_pension_1": WEEKS * 240, "rent": 5_200}
    check(today(age=76, **pensioner), pension_credit=WEEKS * (0.6 * (238 - 208.07) - 0.4 * 2))
    check(today(age=75, **pensioner), pension_credit=0, housing_benefit=5_200)
    check(today(age=71, **pensioner), housing_benefit=5_200 - 0.65 * WEEKS * 2)
    # Three years on, those ages belong to people who were born too late.
    assert in_cash(2029, age=76, state_pension_1=WEEKS * 262)["pension_credit"] == 0
    assert in_cash(2029, age=79, state_pension_1=WEEKS * 262)["pension_credit"] > 0


def test_a_higher_guarantee_raises_the_most_savings_credit():
    reform = {"start_year": 2026, "parameters": {"pension_credit.guarantee_single": 260}}
    results = in_cash(2026, system("uk-2026").reformed(reform), age=80, state_pension_1=WEEKS * 270)
    above_guarantee = WEEKS * 10 - 0.2 * (WEEKS * 270 - 12_570)  # Income counts net of tax.
    assert results["pension_credit"] == pytest.approx(WEEKS * 0.6 * (260 - 208.07) - 0.4 * above_guarantee)


def test_a_mixed_age_couple_claims_universal_credit():
    results = today(adults=2, age=70, age_2=60, state_pension_1=3_000)
    check(results, pension_credit=0, universal_credit=MONTHS * 666.97 - 3_000)


@pytest.mark.parametrize("name", ["uk-2016", "uk-2026"])
def test_an_undrawn_pot_counts_as_income_but_bears_no_tax(name):
    without = assessed(system(name), age=70, state_pension_1=3_000)
    results = assessed(system(name), age=70, state_pension_1=3_000, notional_pension_income=1_500)
    check(results, pension_credit=without["pension_credit"] - 1_500)
    check(assessed(system(name), age=70, notional_pension_income=40_000), pension_credit=0, income_tax=0)


@pytest.mark.parametrize(
    ("year", "age", "months", "has_reached"),
    [
        # By the Pensions Act 2014, someone born on 6 June 1960 reached it on 6 September 2026.
        (2026, 66, 4, True),
        # Born on 6 August 1960, they reached it on 6 January 2027.
        (2026, 66, 2, False),
        (2027, 66, 10, True),
        (2027, 66, 6, False),
        (2043, 67, 0, True),
        (2044, 67, 2, False),
        (2046, 67, 11, False),
    ],
)
def test_pension_age_goes_by_date_of_birth(year, age, months, has_reached):
    results = today(year=year, adults=2, age=30, age_2=age, months_since_birthday_2=months, earnings_2=30_000)
    assert (results["state_pension"] > 0) == has_reached
    assert (results["national_insurance"] == 0) == has_reached


def test_the_self_employed_pay_for_the_year_in_which_they_reach_pension_age():
    check(today(age=66, earnings_1=30_000), national_insurance=0)
    results = today(age=66, earnings_1=30_000, self_employed_1=1)
    check(results, national_insurance=0.06 * (30_000 - WEEKS * 241.73))


def test_dividends_had_their_own_rates_in_2016():
    results = assessed(system("uk-2016"), earnings_1=20_000, investment_income=9_000, dividend_income=9_000)
    check(results, income_tax=1_800 + 0.075 * 4_000)


def test_an_unknown_region_is_refused_with_its_row():
    families = pd.DataFrame({"adults": 1, "age": 40, "earnings_1": 0, "region": ["wales", None, "Scotlnd"]})
    with pytest.raises(InputError, match="'Scotlnd' is not known"):
        calculate(families, "uk-2026")


def test_weekly_dividends_are_converted_once():
    from taxdb.tables import ReadOptions

    family = pd.DataFrame([{"adults": 1, "age": 40, "investment_income": 500, "dividend_income": 500}])
    results = calculate(family, "uk-2026", options=ReadOptions(period="week"))
    assert results["income_tax"][0] == pytest.approx(0.1075 * (26_000 - 12_570 - 500))


def test_the_oracles_families(oracles):
    cases = pd.read_csv(oracles / "uk-today" / "uk_2026.csv.gz").query("disputed == 0")
    expected = cases.filter(like="expected_")
    results = calculate(cases.drop(columns=[*expected, "disputed"]), "uk-2026")
    for name in expected:
        gaps = results[name.removeprefix("expected_")].to_numpy() - expected[name].to_numpy()
        assert (abs(gaps) <= 5).mean() >= 0.99, name


def test_results_from_other_sources(oracles):
    from validation.uk_law import second_check

    assert second_check(oracles / "uk-2026" / "second-check.csv")["met"].all()
