"""Disability, caring and the pension ages, against sums done by hand from the published weekly rates."""

import pandas as pd
import pytest

from dynsim.rules import calculate, load_system
from taxdb.errors import DataWarning
from tests.dynsim.rules.cases import assessed, check, system, uk

PIP = 52 * ((55.10 + 82.30) / 2 + 0.3 * 21.80 + 0.45 * 57.45)
ATTENDANCE = 52 * (0.3 * 55.10 + 0.7 * 82.30)
SINGLE_ESA = 52 * (73.10 + 36.20 + 15.75)


def test_disability_benefits_are_neither_taxed_nor_tested():
    check(uk(disabled_1=1, earnings_1=60_000, savings=1e6), disability_benefits=PIP, income_tax=13_200)
    check(uk(adults=2, age=70, disabled_1=1, disabled_2=1, take_up=0), disability_benefits=ATTENDANCE + PIP)


def test_employment_and_support_allowance():
    check(uk(age=22, disabled_1=1), income_support=SINGLE_ESA + 52 * 61.85)
    check(uk(disabled_1=1, lives_with_others=1, pension_income=1_000), income_support=SINGLE_ESA - 1_000)
    check(uk(disabled_1=1, lives_with_others=1, hours_1=15, earnings_1=52 * 110), income_support=SINGLE_ESA)
    # Past permitted work it is income support, with the disability premium and a disregard of 20.
    check(
        uk(disabled_1=1, hours_1=15, earnings_1=52 * 120), income_support=52 * (73.10 + 32.25 + 61.85 - 100)
    )
    couple = 114.85 + 36.20 + 22.60
    check(uk(adults=2, disabled_1=1, disabled_2=1), income_support=52 * (couple + 2 * 61.85))
    check(uk(adults=2, disabled_1=1, carer_2=1), income_support=52 * (couple + 34.60 - 62.10))
    check(uk(adults=2, disabled_1=1, hours_2=24, earnings_2=5_000), income_support=0)


def test_a_disabled_worker_gets_tax_credit_at_16_hours_and_a_premium_in_housing_benefit():
    credit = 1_960 + 2_970 - 0.41 * (8_000 - 6_420)
    excess = 8_000 + credit - 52 * (20 + 17.10) - 52 * (73.10 + 32.25 + 61.85)
    results = uk(disabled_1=1, hours_1=16, earnings_1=8_000, rent=5_000)
    check(results, working_tax_credit=credit, housing_benefit=5_000 - 0.65 * excess)
    family = {"adults": 2, "children": [3], "hours_1": 16, "earnings_1": 6_000, "childcare": 1_000}
    check(uk(**family), working_tax_credit=0)
    check(uk(**family, disabled_2=1), working_tax_credit=1_960 + 2_010 + 700)


def test_carers_allowance():
    check(uk(carer_1=1, hours_1=10, earnings_1=52 * 110), carers_allowance=52 * 62.10)
    check(uk(carer_1=1, hours_1=10, earnings_1=52 * 111), carers_allowance=0)
    check(uk(carer_1=1, pension_income=11_000), income_tax=0.2 * 52 * 62.10)
    pensioner = uk(age=70, carer_1=1, state_pension_1=52 * 50)
    check(pensioner, carers_allowance=52 * 12.10, pension_credit=52 * (155.60 + 34.60 - 62.10))


def test_the_severe_disability_addition_needs_every_adult_to_be_disabled():
    check(uk(age=70, disabled_1=1, state_pension_1=52 * 120), pension_credit=52 * (155.60 + 61.85 - 120))
    couple = {"adults": 2, "age": 70, "age_2": 70, "state_pension_1": 0, "state_pension_2": 0}
    check(uk(**couple, disabled_1=1), pension_credit=52 * 237.55)
    check(uk(**couple, disabled_1=1, disabled_2=1), pension_credit=52 * (237.55 + 2 * 61.85))


def test_disability_lifts_the_cap_and_caring_does_not():
    family = {"children": [1, 3, 5, 7], "rent": 15_000}
    check(uk(**family, disabled_1=1), benefit_cap_reduction=0, housing_benefit=15_000)
    check(uk(**family, carer_1=1), benefit_cap_reduction=uk(**family)["benefit_cap_reduction"] + 52 * 34.60)


def test_universal_credit_has_one_health_element_and_a_work_allowance_with_it():
    rules = system("uk-2016", reform="universal-credit")
    award = 12 * (317.82 + 315.60) - 0.65 * (6_000 - 12 * 397)
    check(assessed(rules, disabled_1=1, earnings_1=6_000), universal_credit=award)
    check(assessed(rules, adults=2, disabled_1=1, disabled_2=1), universal_credit=12 * (498.89 + 315.60))
    caring = 12 * (498.89 + 315.60 + 150.39) - 52 * 62.10
    check(assessed(rules, adults=2, disabled_1=1, carer_2=1), universal_credit=caring)


@pytest.mark.parametrize(
    ("year", "men", "women"),
    [(2016, 65, 63), (2017, 65, 64), (2019, 65, 65), (2026, 66, 66), (2027, 67, 67), (2045, 68, 68)],
)
def test_the_timetable_of_pension_ages(year, men, women):
    for female, age in enumerate((men, women)):
        assert system("uk-2016").pension_age(year, female=bool(female)) == age
        before, after = (
            uk(year=year, age=each, female_1=female, earnings_1=30_000) for each in (age - 1, age)
        )
        assert before["state_pension"] == 0 < after["state_pension"]
        assert before["national_insurance"] > 0 == after["national_insurance"]


def test_men_claim_the_guarantee_from_womens_pension_age_and_savings_credit_from_their_own():
    check(uk(age=62), pension_credit=0, income_support=52 * 73.10)
    check(uk(age=63, pension_income=52 * 150), pension_credit=52 * 5.60, income_support=0)
    check(uk(age=63, pension_income=52 * 165.60, rent=4_000), housing_benefit=4_000 - 0.65 * 520)


def test_a_stated_pension_age_replaces_the_timetable_for_both_sexes():
    fixed = load_system("uk-2016", parameters={"state_pension_age": 65})
    assert {fixed.pension_age(year, female=female) for year in (2016, 2060) for female in (False, True)} == {
        65
    }
    assert (fixed.timetable_years, system("uk-2016").timetable_years) == ((), (2017, 2018, 2020, 2027, 2045))
    assert system("JOR").pension_age(2022) is None


def test_sex_is_read_from_words():
    units = pd.DataFrame({"adults": 1, "age": 63, "earnings_1": 0, "sex_1": ["Female", "m", None, "2"]})
    with pytest.warns(DataWarning, match="sex_1 holds '2'"):
        assert (calculate(units, "uk-2016")["state_pension"] > 0).tolist() == [True, False, False, False]
