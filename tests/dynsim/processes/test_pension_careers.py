"""Whole careers against the law's own arithmetic, done the slow way, one person and year at a time."""

import numpy as np
import pandas as pd
import pytest

import dynsim

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
NEVER = pd.DataFrame({"age": range(101), "rate": 0.0})
STILL = {
    "behaviour.model": "static",
    "demography.migration": pd.DataFrame({"year": [2017], "net_migration": [0]}),
    **{f"demography.{name}": NEVER for name in ("fertility", "partnership", "separation")},
    "demography.marriage_rate": 0,
    **dict.fromkeys(("health", "homes", "households", "take_up", "education"), False),
}
US_GROWTH, UK_GROWTH = 1.0113, 1.0129


def lives(table, end_year, dies_at=None, scenario="base-function", **overrides):
    """Each adult's age, pay and pension by year. Nobody is born, moves or parts, and men die at one age."""
    last_ages = {"male": dies_at or 100, "female": 100}
    deaths = [(sex, age, 1.0 * (age >= last)) for sex, last in last_ages.items() for age in range(101)]
    settings = STILL | {
        "end_year": end_year,
        "population.units": 12 if "weight" in table else None,
        "demography.mortality": pd.DataFrame(deaths, columns=["sex", "age", "qx"]),
    }
    settings |= {key.replace("__", "."): value for key, value in overrides.items()}
    model, rows = dynsim.Projection(scenario, population=pd.DataFrame(table), overrides=settings), []
    while model.running:
        model.step()
        units = model.units()
        for k, age in ((1, units.age), (2, units.age_2)):
            columns = {"person": units[f"pension_record_holder_{k}"], "year": units.year, "age": age}
            columns |= {"pay": units[f"earnings_{k}"], "pension": units[f"state_pension_{k}"]}
            rows.append(
                pd.DataFrame(columns | {"female": units[f"female_{k}"], "unit": units.unit_id}).dropna()
            )
    return pd.concat(rows).astype({"age": int})


def americans(table, end_year, claims_at, **overrides):
    keys = {"profile": "us", "transfers": {"calculator": "none"}, "start_year": 2026}
    keys["public_pension.claimed_by_age"] = {str(claims_at): 1.0}
    return lives(table, end_year, **keys, **overrides)


def primary_amount(life, rates=(0.9, 0.32, 0.15), best=35, until=62, ceiling=lambda year: 184_500):
    """In the money of 2026's wages."""
    worked = life[life.age < until]
    indexed = [
        min(row.pay / US_GROWTH ** (row.year - 2026), ceiling(row.year)) for row in worked.itertuples()
    ]
    mean = sum(sorted(indexed)[-best:]) / best
    bands = min(mean, 15_432), min(max(mean - 15_432, 0), 92_988 - 15_432), max(mean - 92_988, 0)
    return np.dot(rates, bands) * (sum(pay >= 7_560 for pay in indexed) >= 10)


YOUNG = {"adults": 1, "age": 18, "sex_1": "male", "hours_1": 40, "weight": [1, 7, 2, 30, 5, 1]}
YOUNG["earnings_1"] = [9_000, 14_000, 20_000, 30_000, 45_000, 90_000]


@pytest.mark.parametrize(("claims_at", "adjustment"), [(62, 0.7), (65, 1 - 24 * 5 / 900), (70, 1.24)])
def test_social_security_for_a_whole_career(claims_at, adjustment):
    for _, life in americans(YOUNG, 2080, claims_at).groupby("person"):
        pension = primary_amount(life, until=claims_at) * US_GROWTH ** (2070 - 2026) * adjustment
        np.testing.assert_allclose(life.pension, pension * (life.age >= claims_at), rtol=1e-6)
        assert pension > 0


def test_social_security_with_a_reform_in_the_middle_of_a_career():
    """Pay is capped at its own year's ceiling, and the rest is the rule of the cohort that is 62 in 2070."""
    reform = {"start_year": 2050, "new_awards_only": True, "ceiling": 60_000, "qualifying_years": 20}
    reform |= {"rates": [0.8, 0.3, 0.1], "normal_age": 68, "indexation_margin": -0.01}
    for _, life in americans(YOUNG, 2078, 64, public_pension__reform=reform).groupby("person"):
        full = primary_amount(life, (0.8, 0.3, 0.1), 20, 64, lambda year: 184_500 if year < 2050 else 60_000)
        pension = full * US_GROWTH ** (2070 - 2026) * (1 - 36 * 5 / 900 - 12 * 5 / 1200)
        np.testing.assert_allclose(
            life.pension, pension * 0.99 ** (life.age - 62) * (life.age >= 64), rtol=1e-6
        )


def test_a_cohort_that_lives_wholly_under_a_reform_has_the_same_as_under_that_rule():
    rule = {"qualifying_years": 40, "normal_age": 69, "age": 64, "ceiling": 50_000, "indexation": "wages"}
    reformed = americans(YOUNG, 2078, 65, public_pension__reform=rule | {"start_year": 2026})
    own = americans(YOUNG, 2078, 65, **{f"public_pension.{key}": value for key, value in rule.items()})
    np.testing.assert_allclose(reformed.pension, own.pension, rtol=1e-9)
    assert own.pension.max() > 10_000


def test_a_younger_wife_gets_a_spouses_pension_and_then_a_widows():
    """He claims at 64 in 2030 and dies at 70. She earned little, and is 64 in 2033 and 68 in 2037."""
    couple = {"adults": [2], "married": 1, "age": 60, "age_2": 57, "sex_1": "male", "sex_2": "female"}
    couple |= {"earnings_1": 90_000, "hours_1": 40, "earnings_2": 0}
    keys = {
        "economy.female_wage": 1.0,
        "economy.female_offers": {"18": 0.0},
        "public_pension.qualifying_earnings": 0,
    }
    both = americans(couple, 2039, 64, dies_at=70, **keys)
    alone = americans(couple, 2033, 64, **keys, public_pension__spouse_share=0)
    his, hers = (both[both.female == sex].set_index("year").pension for sex in (0, 1))
    his_full = his[2030] / 0.8
    her_full = alone.query("female == 1 and year == 2033").pension.item() / 0.8
    assert her_full < 0.4 * his_full
    assert list(hers.loc[2031:2032]) == [0, 0]
    assert list(hers.loc[2033:2036]) == pytest.approx([0.8 * her_full + 0.75 * (his_full / 2 - her_full)] * 4)
    assert list(hers.loc[2037:]) == pytest.approx([0.825 * his_full] * 3)


@pytest.mark.parametrize(("married", "inherited"), [(1, 20_000 * (1 - 0.285 * 5 / 7)), (0, 0)])
def test_a_wife_who_is_widowed_young_inherits_from_pension_age(married, inherited):
    couple = {"adults": [2], "married": married, "age": 80, "age_2": 55, "sex_1": "male", "sex_2": "female"}
    couple |= {"state_pension_1": 20_000, "earnings_1": 0}
    hers = americans(couple, 2034, 70, dies_at=80).query("female == 1").set_index("age").pension
    assert not hers.loc[:61].any()
    assert list(hers.loc[62:]) == pytest.approx([inherited] * 2)


def test_a_disability_pension_is_unreduced_and_judged_on_the_years_so_far():
    """Disabled at 42 in 2050: 20 years have passed since 22, and four of them are dropped."""
    health = {"disabled_share": {"41": 0.0, "42": 1.0}, "recovery": 0.0, "disability_gradient": 0.0}
    for _, life in americans(YOUNG | {"disabled_1": 0}, 2075, 64, health=health).groupby("person"):
        pension = primary_amount(life, best=16, until=42) * US_GROWTH ** (2050 - 2026)
        np.testing.assert_allclose(life.pension, pension * (life.age >= 42), rtol=1e-6)


def test_the_uks_pension_with_a_reform_in_the_middle_of_a_career():
    """From 2040 a year needs 15,000 of pay, a full record 48 years, and pensions in payment follow prices."""
    couples = {
        "adults": 2,
        "age": 21,
        "age_2": 18,
        "sex_1": "male",
        "sex_2": "female",
        "weight": [1, 9, 3, 4],
    }
    couples |= {"earnings_1": 20_000, "earnings_2": [0, 6_000, 12_000, 30_000], "hours_1": 40, "hours_2": 30}
    reform = {
        "start_year": 2040,
        "qualifying_earnings": 15_000,
        "qualifying_years": 48,
        "indexation": "prices",
    }
    wives = lives(couples, 2071, public_pension__reform=reform | {"age": 69}).query("female == 1")
    for _, life in wives.groupby("person"):
        pay = life.pay / UK_GROWTH ** (life.year - 2017)
        years = ((pay >= np.where(life.year < 2040, 5_876, 15_000)) & (life.age < 69)).sum()
        pension = 8_198 * min(years / 48, 1) * (years >= 10) * UK_GROWTH ** (2068 - 2017)
        np.testing.assert_allclose(life.pension, pension * (life.age >= 69), rtol=1e-6)
    assert wives.query("age == 70").pension.nunique() > 1


def test_a_reform_for_new_awards_is_phased_in_by_cohort():
    table = {"adults": 1, "age": [64, 61, 60, 59, 58, 57], "sex_1": "male", "earnings_1": 0}
    reform = {"start_year": 2028, "phase_in": 4, "new_awards_only": True, "rates": [0.45, 0.16, 0.075]}
    idle = {"economy.male_offers": {"18": 0.0}}
    base, reformed = (
        americans(table, 2034, 62, public_pension__reform=each, **idle).query("year == 2034").pension
        for each in (None, reform)
    )
    assert list(reformed / base) == pytest.approx([1, 1, 7 / 8, 6 / 8, 5 / 8, 4 / 8])


@pytest.mark.parametrize(("her_age", "inherits"), [(60, True), (35, False)])
def test_only_a_long_marriage_gives_rights_after_a_divorce(her_age, inherits):
    """They part in 2027, and he dies two years later. Marriages are taken to have begun at 30."""
    couple = {"adults": [2], "married": 1, "age": 78, "age_2": her_age, "sex_1": "male", "sex_2": "female"}
    couple |= {"state_pension_1": 20_000, "earnings_1": 0}
    keys = {"demography.separation": NEVER.assign(rate=1.0), "economy.female_offers": {"18": 0.0}}
    hers = americans(couple, 2026 + 63 - her_age, 70, dies_at=80, **keys).query("female == 1")
    assert hers.pension.iloc[-1] == pytest.approx(inherits * 20_000 * (1 - 0.285 * 4 / 7))
