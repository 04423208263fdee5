"""Hand calculations for 2016-17. A year is 52 weeks."""

import pytest

from tests.dynsim.rules.cases import assessed, check, system, uk

HOME = {"rent": 5_200, "council_tax": 1_040}


def universal(**columns):
    return assessed(system("uk-2016", reform="universal-credit"), **columns)


@pytest.mark.parametrize(
    ("columns", "working", "child"),
    [
        ({"children": [3], "hours_1": 16, "earnings_1": 6_000}, 3_970, 3_325),
        ({"children": [3], "hours_1": 30, "earnings_1": 12_420}, 4_780 - 2_460, 3_325),
        ({"children": [3], "hours_1": 30, "earnings_1": 20_000}, 0, 8_105 - 0.41 * 13_580),
        ({"children": [3], "hours_1": 15, "earnings_1": 18_105}, 0, 3_325 - 820),
        ({"children": [3], "hours_1": 16, "earnings_1": 6_000, "childcare": 20_000}, 3_970 + 6_370, 3_325),
        ({"children": [3, 16], "hours_1": 16, "earnings_1": 6_000, "childcare": 20_000}, 10_340, 6_105),
        ({"children": [3], "adults": 2, "hours_1": 23, "earnings_1": 9_000}, 0, 3_325),
        ({"children": [3], "adults": 2, "hours_1": 24, "earnings_1": 7_420, "childcare": 900}, 3_560, 3_325),
        ({"hours_1": 30, "earnings_1": 11_420}, 720, 0),
        ({"hours_1": 30, "earnings_1": 11_420, "age": 24}, 0, 0),
        ({"hours_1": 16, "earnings_1": 6_000, "age": 60}, 1_960, 0),
        ({"hours_1": 30, "earnings_1": 13_150}, 0, 0),  # 10.70 is under the least award.
        ({"hours_1": 30, "earnings_1": 11_420, "investment_income": 400, "savings": 1e5}, 679, 0),
        ({"hours_1": 30, "earnings_1": 11_420, "pension_contributions": 1_000}, 1_130, 0),
    ],
)
def test_tax_credits(columns, working, child):
    check(uk(**columns), working_tax_credit=working, child_tax_credit=child)


@pytest.mark.parametrize(
    ("columns", "weekly"),
    [
        ({}, 73.10),
        ({"age": 24}, 57.90),
        ({"age": 20, "children": [1]}, 73.10),
        ({"hours_1": 8, "earnings_1": 50 * 52}, 28.10),
        ({"hours_1": 16, "earnings_1": 50 * 52}, 0),
        ({"adults": 2, "hours_2": 23, "earnings_2": 100 * 52}, 24.85),
        ({"adults": 2, "hours_2": 24, "earnings_2": 100 * 52}, 0),
        ({"pension_income": 20 * 52}, 53.10),
        ({"savings": 6_000}, 73.10),
        ({"savings": 6_525, "investment_income": 200}, 70.10),  # CPAG's example: 3 a week.
        ({"savings": 16_000}, 33.10),
        ({"savings": 16_001}, 0),
        ({"hours_1": 8, "earnings_1": 50 * 52, "pension_contributions": 520}, 33.10),
    ],
)
def test_income_support(columns, weekly):
    check(uk(**columns), income_support=52 * weekly)


def test_help_with_housing_is_whole_on_income_support_and_nil_above_the_capital_limit():
    check(uk(**HOME, savings=16_000), housing_benefit=5_200, council_tax_support=1_040)
    check(uk(**HOME, savings=16_001), housing_benefit=0, council_tax_support=0, disposable_income=-1_040)
    check(uk(**HOME, eligible_rent=4_000), housing_benefit=4_000)


def test_help_with_housing_tapers():
    excess = 52 * (150 - 5 - 73.10 + 2)
    results = uk(**HOME, hours_1=20, earnings_1=7_800, savings=6_500)
    check(results, housing_benefit=5_200 - 0.65 * excess, council_tax_support=1_040 - 0.2 * excess)


def test_a_lone_parents_credits_count_and_childcare_is_disregarded():
    credits = 3_970 + 0.7 * 1_040 + 3_325 - 0.41 * 1_380
    excess = 7_800 + credits - 1_040 - 52 * (25 + 17.10 + 73.10 + 66.90 + 17.45)
    results = uk(**HOME, children=[4], hours_1=20, earnings_1=7_800, childcare=1_040)
    check(results, housing_benefit=5_200 - 0.65 * excess)


def test_a_couple_with_children_have_the_additional_disregard_at_16_hours():
    excess = 8_060 + 3_325 - 52 * (10 + 17.10 + 114.85 + 66.90 + 17.45)
    results = uk(**HOME, adults=2, children=[4], hours_1=16, earnings_1=8_060, other_income=1_040)
    check(results, housing_benefit=5_200 - 0.65 * (excess + 1_040))


def test_the_benefit_cap():
    check(uk(rent=300 * 52), housing_benefit=276.90 * 52, benefit_cap_reduction=23.10 * 52)
    check(uk(adults=2, children=range(7), rent=5_200), housing_benefit=26)
    check(uk(children=range(7), rent=5_200, hours_1=16, earnings_1=1_000), benefit_cap_reduction=0)
    check(uk(age=70, rent=600 * 52), housing_benefit=600 * 52)


def test_state_pension_is_by_rule_unless_it_is_given():
    check(uk(age=64), state_pension=0)
    check(uk(age=65), state_pension=8_093.80, disposable_income=8_093.80 + 52 * (13.07 - 0.4 * 0.05))
    check(uk(age=70, state_pension_1=0), state_pension=0, pension_credit=155.60 * 52)
    check(uk(adults=2, age=70, age_2=66, state_pension_2=3_000), state_pension=11_093.80)
    check(uk(age=70, pension_income=10_000), income_tax=0.2 * 7_093.80)


@pytest.mark.parametrize(
    ("weekly_pension", "savings", "weekly_credit"),
    [
        (100, 0, 55.60),
        (143.82, 0, 11.78 + 6),
        (165.60, 0, 9.07),
        (200, 0, 0),
        (100, 11_001, 52.60),
        (100, 20_000, 35.60),
    ],
)
def test_pension_credit(weekly_pension, savings, weekly_credit):
    check(uk(age=70, state_pension_1=52 * weekly_pension, savings=savings), pension_credit=52 * weekly_credit)


def test_a_pensioners_help_with_housing():
    check(uk(**HOME, age=70, state_pension_1=5_200, savings=20_000), housing_benefit=5_200)
    check(uk(**HOME, age=70, state_pension_1=9_000, savings=16_001), housing_benefit=0)
    check(uk(**HOME, age=70, state_pension_1=200 * 52), housing_benefit=5_200 - 0.65 * 52 * 31.30)


def test_a_mixed_age_couple_claim_pension_credit_unless_a_reform_stops_them():
    couple = {"adults": 2, "age": 60, "age_2": 66, "state_pension_2": 5_200}
    check(uk(**couple), pension_credit=137.55 * 52, income_support=0)
    check(universal(**couple), pension_credit=137.55 * 52, universal_credit=0)
    stopped = system("uk-2016").reformed({"parameters": {"pension_credit.mixed_age_couples": False}})
    check(assessed(stopped, **couple), pension_credit=0, income_support=14.85 * 52)


def test_the_younger_partner_of_a_pensioner_pays_national_insurance():
    check(uk(adults=2, age=66, earnings_1=30_000, earnings_2=30_000), national_insurance=2_632.80)


@pytest.mark.parametrize(
    ("columns", "monthly"),
    [
        ({}, 317.82),
        ({"age": 24}, 251.77),
        ({"adults": 2, "age": 24, "age_2": 22}, 395.20),
        ({"adults": 2, "age": 24, "children": [1, 5], "rent": 6_000}, 498.89 + 277.08 + 231.67 + 500),
        ({"earnings_1": 2_400}, 317.82 - 130),
        ({"earnings_1": 7_200, "children": [1]}, 594.90 - 0.65 * 203),
        ({"earnings_1": 7_200, "children": [1], "rent": 1_200}, 694.90 - 0.65 * 408),
        ({"earnings_1": 2_400, "children": [1], "childcare": 2_400}, 594.90 + 170),
        ({"earnings_1": 2_400, "children": [1], "childcare": 24_000}, 594.90 + 646.35),
        ({"earnings_1": 2_400, "children": [1], "childcare": 2_400, "adults": 2}, 775.97),
        ({"earnings_1": 3_600, "pension_contributions": 1_200}, 317.82 - 130),
        ({"pension_income": 1_200, "savings": 6_300}, 317.82 - 100 - 8.70),
        ({"savings": 16_001}, 0),
        ({"rent": 24_000}, 350 * 52 / 12),
        ({"rent": 24_000, "earnings_1": 6_000}, 2_317.82 - 325),
    ],
)
def test_universal_credit(columns, monthly):
    results = universal(**columns)
    check(results, universal_credit=12 * monthly, income_support=0, housing_benefit=0, child_tax_credit=0)


def test_council_tax_support_beside_universal_credit():
    check(universal(**HOME, earnings_1=6_000), council_tax_support=1_040 - 0.2 * 0.35 * 6_000)
    check(
        universal(council_tax=1_040, earnings_1=7_800, hours_1=20),
        council_tax_support=1_040 - 0.2 * 52 * 71.90,
    )


def test_parental_pay_is_taxed_as_earnings():
    mother = uk(female_1=1, children=[0], usual_wages_1=52_000, earnings_1=13_000)
    pay = 6 * 900 + 33 * 139.58
    check(mother, parental_pay=pay, leave_1=0.75, income_tax=0.2 * (2_000 + pay))
    father = uk(adults=2, female_2=1, children=[0], usual_wages_1=26_000, earnings_1=25_000)
    check(father, parental_pay=2 * 139.58)


def test_contributory_jobseekers_allowance_ignores_capital_and_lasts_six_months():
    jobseeker = {"unemployed_1": 1, "usual_wages_1": 20_000}
    check(uk(**jobseeker, savings=50_000), jobseekers_allowance=73.10 * 52, income_support=0)
    check(uk(**jobseeker, adults=2), jobseekers_allowance=73.10 * 52, income_support=41.75 * 52)
    check(uk(**jobseeker, months_unemployed_1=7), jobseekers_allowance=0, income_support=73.10 * 52)
