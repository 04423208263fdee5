"""Hand calculations for the five countries of the TaxFit guide, in 2022."""

import pytest

from tests.dynsim.rules.cases import assessed, check, system

MARRIED = {"adults": 2, "married": 1, "female_2": 1}


def case(country, **columns):
    return assessed(system(country), **columns)


def test_cod_wage_tax_and_contributions():
    results = case("COD", **MARRIED, children=[3, 9], earnings_1=10e6)
    tax = (58_320 + 0.15 * (9.5e6 - 1_944_000)) * 0.94
    check(
        results,
        income_tax=tax,
        employee_contributions=5e5,
        employer_contributions=1.62e6,
        family_allowance=194_400,
    )
    check(case("COD", earnings_1=5e5), income_tax=24_000)
    check(case("COD", earnings_1=1e9), income_tax=0.3 * 0.95e9)


@pytest.mark.parametrize(("turnover", "tax"), [(9e6, 30_000), (50e6, 1e6), (100e6, 1.5e6), (900e6, 9e6)])
def test_cod_business_tax(turnover, tax):
    check(case("COD", earnings_1=5e6, self_employed_1=1, turnover_1=turnover), income_tax=tax)


def test_cod_care_benefits_need_a_formal_job():
    mother = {"female_1": 1, "children": [0], "usual_wages_1": 5.2e6, "earnings_1": 3.8e6, "pregnant_1": 1}
    check(case("COD", **mother), maternity_benefit=1.4e6, birth_grant=72_900, prenatal_allowance=145_800)
    check(case("COD", **mother, informal_1=1), disposable_income=3.8e6)


def test_idn_wage_tax_and_contributions():
    results = case("IDN", **MARRIED, children=[1, 3, 5, 7], earnings_1=240e6)
    pension = 0.01 * 12 * 9_077_600
    taxable = 240e6 * 1.0054 + 5.76e6 - 6e6 - 4.8e6 - pension - 72e6
    check(results, income_tax=3e6 + 0.15 * (taxable - 60e6), employee_contributions=4.8e6 + pension + 1.44e6)
    check(results, employer_contributions=240e6 * 0.0424 + 2 * pension + 5.76e6)


def test_idn_small_business_and_job_loss():
    business = case("IDN", earnings_1=3e8, self_employed_1=1, turnover_1=9e8, voluntary_contributions=1)
    check(business, income_tax=2e6, self_employed_contributions=6e6 + 420_000)
    for month, rate in (3, 0.45), (4, 0.25), (7, 0):
        results = case("IDN", unemployed_1=1, usual_wages_1=120e6, months_unemployed_1=month)
        check(results, unemployment_benefit=rate * 60e6)


def test_idn_family_hope_counts_the_best_four():
    check(
        case("IDN", female_1=1, pregnant_1=1, children=[8, 14, 2, 17, 9]), family_hope=3e6 + 3e6 + 2e6 + 1.5e6
    )
    check(case("IDN", children=[2], earnings_1=13e6, informal_1=1), family_hope=0)


def test_jor_income_tax():
    check(case("JOR", earnings_1=40_000, medical_expenses_1=1_500), income_tax=5_000)  # PwC's worked example.
    check(case("JOR", **MARRIED, earnings_1=23_000), income_tax=250)
    both = case("JOR", **MARRIED, children=[3], earnings_1=10_000, earnings_2=24_000)
    check(both, income_tax_1=50, income_tax_2=750)
    check(case("JOR", earnings_1=309_000), income_tax=2_500 + 70_000 + 1_000)


@pytest.mark.parametrize(("wages", "insured"), [(2_000, 3_120), (10_000, 10_000), (50_000, 40_728)])
def test_jor_contributions(wages, insured):
    check(
        case("JOR", earnings_1=wages),
        employee_contributions=0.075 * insured,
        employer_contributions=0.1425 * insured,
    )


def test_jor_benefits():
    mother = case("JOR", female_1=1, children=[0], usual_wages_1=7_300, earnings_1=5_900)
    check(mother, maternity_benefit=1_400, employee_contributions=442.50)
    jobless = {"unemployed_1": 1, "usual_wages_1": 6_000}
    check(case("JOR", **jobless), unemployment_benefit=3_900, cash_transfer=0)
    check(case("JOR", **jobless, months_unemployed_1=4, contribution_months_1=100), unemployment_benefit=0)
    check(case("JOR", unemployed_1=1, usual_wages_1=30_000), unemployment_benefit=567 * 12)
    check(case("JOR", **MARRIED, children=[1, 2], earnings_1=4_799), cash_transfer=85 * 12)


def test_phl_wage_tax_and_contributions():
    own = 12 * (1_125 + 1_000 + 100)
    results = case("PHL", earnings_1=600_000)
    check(results, employee_contributions=own, income_tax=30_000 + 0.25 * (200_000 - own))
    check(results, employer_contributions=12 * (2_125 + 30 + 1_000 + 100))
    check(case("PHL", earnings_1=12 * 8_300), employee_contributions=12 * (382.50 + 200 + 100))


def test_phl_business_takes_the_cheaper_regime():
    owner = {"self_employed_1": 1, "turnover_1": 1e6}
    check(case("PHL", **owner, earnings_1=7e5), income_tax=60_000)
    check(case("PHL", **owner, earnings_1=3e5), income_tax=20_000, self_employed_contributions=12 * 4_350)


def test_phl_benefits():
    mother = {**MARRIED, "children": [0], "usual_wages_2": 730_000, "earnings_2": 520_000}
    check(case("PHL", **mother), maternity_benefit=70_000)
    check(case("PHL", **mother, employer_benefits=1), maternity_benefit=210_000, leave_2=105 / 365)
    check(case("PHL", unemployed_1=1, usual_wages_1=180_000), unemployment_benefit=90_000)
    check(case("PHL", children=[1, 5, 8, 13, 17]), pantawid=16_200 + 15_000)
    check(case("PHL"), pantawid=0)


def test_vnm_wage_tax_and_contributions():
    own = 0.095 * 29.8e6 + 0.4e6
    results = case("VNM", children=[4], earnings_1=12 * 40e6)
    check(results, employee_contributions=12 * own, income_tax=12 * (1.95e6 + 0.2 * (24.6e6 - own - 18e6)))
    check(results, employer_contributions=12 * 0.205 * 29.8e6)  # The 1% for unemployment was waived.
    check(case("VNM", earnings_1=1e8, self_employed_1=1, turnover_1=2e8), income_tax=4e6)


def test_vnm_benefits():
    parents = case("VNM", **MARRIED, children=[0], usual_wages_1=144e6, usual_wages_2=96e6, earnings_2=48e6)
    check(parents, maternity_benefit=48e6, paternity_benefit=2.5e6, birth_grant=2.98e6)
    jobless = {"unemployed_1": 1, "usual_wages_1": 120e6, "contribution_months_1": 60}
    check(case("VNM", **jobless, months_unemployed_1=5), unemployment_benefit=72e6)
    check(case("VNM", **jobless, months_unemployed_1=6), unemployment_benefit=0)
    check(case("VNM", children=[3, 6]), lone_parent_allowance=8.64e6, electricity_subsidy=660_000)
