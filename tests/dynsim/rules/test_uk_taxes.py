"""Hand calculations for 2016-17."""

import pytest

from tests.dynsim.rules.cases import check, uk

MARRIED = {"adults": 2, "married": 1}


@pytest.mark.parametrize(
    ("columns", "tax"),
    [
        ({"earnings_1": 11_000}, 0),
        ({"earnings_1": 30_000}, 3_800),
        ({"earnings_1": 60_000}, 6_400 + 0.4 * 17_000),
        ({"earnings_1": 110_000}, 6_400 + 0.4 * (110_000 - 6_000 - 32_000)),
        ({"earnings_1": 200_000}, 6_400 + 47_200 + 22_500),
        ({"pension_income": 20_000, "other_income": 1_000}, 2_000),
        ({"earnings_1": -5_000, "self_employed_1": 1, "pension_income": 20_000}, 800),
        ({"earnings_1": 30_000, "investment_income": -2_000}, 3_800),
    ],
)
def test_income_tax(columns, tax):
    check(uk(**columns), income_tax=tax)


@pytest.mark.parametrize(
    ("earnings", "interest", "tax"),
    [
        (0, 17_000, 0),  # The allowance, the starting band and the savings allowance.
        (0, 18_000, 200),
        (14_000, 4_000, 600 + 200),  # 2,000 of the starting band is left.
        (30_000, 1_500, 3_800 + 100),
        (42_000, 2_000, 6_200 + 100 + 400),  # 500 free, 500 in the basic band, 1,000 above it.
        (200_000, 1_000, 76_100 + 450),
    ],
)
def test_savings_income(earnings, interest, tax):
    check(uk(earnings_1=earnings, investment_income=interest), income_tax=tax)


def test_a_couple_share_interest_equally():
    check(uk(adults=2, earnings_1=30_000, investment_income=4_000), income_tax_1=4_000, income_tax_2=0)


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ({"earnings_1": 30_000}, 3_580, 0),
        ({"earnings_2": 30_000}, 0, 3_580),
        ({"earnings_1": 30_000, "earnings_2": 10_500}, 3_580, 120),
        ({"earnings_1": 11_500, "earnings_2": 10_900}, 100, 0),  # A claim would cost 200 and save 100.
        ({"earnings_1": 11_500}, 0, 0),
        ({"earnings_1": 43_001}, 6_400.4, 0),
        ({"earnings_1": 30_000, "married": 0}, 3_800, 0),
    ],
)
def test_marriage_allowance(columns, first, second):
    check(uk(**MARRIED | columns), income_tax_1=first, income_tax_2=second)


def test_pension_contributions_earn_relief_but_stay_in_disposable_income():
    results = uk(earnings_1=50_000, pension_contributions=5_000)
    check(results, income_tax=7_200, national_insurance=4_333.20, disposable_income=38_466.80)


def test_pension_relief_is_shared_by_earnings_and_limited():
    couple = uk(adults=2, earnings_1=60_000, earnings_2=20_000, pension_contributions=8_000)
    check(couple, income_tax_1=10_800, income_tax_2=1_400)
    check(uk(earnings_1=120_000, pension_contributions=60_000), income_tax=6_400 + 0.4 * 37_000)
    check(uk(earnings_1=2_000, pension_income=20_000, pension_contributions=5_000), income_tax=1_800)


@pytest.mark.parametrize(
    ("columns", "employee", "self_employed", "employer"),
    [
        ({"earnings_1": 8_060}, 0, 0, 0),
        ({"earnings_1": 30_000}, 2_632.80, 0, 0.138 * 21_888),
        ({"earnings_1": 60_000}, 4_193.28 + 339.92, 0, 0.138 * 51_888),
        ({"earnings_1": 50_000, "age": 20}, 4_333.20, 0, 0.138 * 6_996),
        ({"earnings_1": 30_000, "age": 65}, 0, 0, 0.138 * 21_888),
        ({"earnings_1": 5_900, "self_employed_1": 1}, 0, 0, 0),
        ({"earnings_1": 30_000, "self_employed_1": 1}, 0, 145.60 + 1_974.60, 0),
        ({"earnings_1": 60_000, "self_employed_1": 1}, 0, 145.60 + 3_144.96 + 339.92, 0),
        # Class 1 has used up the main band of class 4.
        ({"earnings_1": 80_000, "self_employment_income": 20_000}, 4_533.20, 145.60 + 238.80, 0.138 * 51_888),
    ],
)
def test_national_insurance(columns, employee, self_employed, employer):
    check(
        uk(**columns),
        employee_national_insurance=employee,
        self_employed_national_insurance=self_employed,
        employer_national_insurance=employer,
        national_insurance=employee + self_employed,
    )


def test_profits_go_to_the_adult_who_is_self_employed():
    results = uk(adults=2, earnings_1=60_000, earnings_2=30_000, self_employed_2=1)
    check(results, employee_national_insurance=4_533.20, self_employed_national_insurance=2_120.20)


def test_council_tax_is_taken_and_employer_contributions_are_not():
    check(uk(earnings_1=30_000, council_tax=1_200), disposable_income=30_000 - 3_800 - 2_632.80 - 1_200)


@pytest.mark.parametrize(
    ("columns", "kept"),
    [
        ({"earnings_1": 50_099}, 1),
        ({"earnings_1": 54_050}, 0.6),
        ({"earnings_1": 60_000}, 0),
        ({"adults": 2, "earnings_1": 49_000, "earnings_2": 49_000}, 1),
        ({"earnings_1": 56_000, "pension_contributions": 4_000}, 0.8),
    ],
)
def test_child_benefit_charge(columns, kept):
    check(uk(children=[3, 19, 20], **columns), child_benefit_after_charge=kept * 34.40 * 52)
