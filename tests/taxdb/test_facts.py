"""Facts beyond the usual columns: what they mean, and finding them in a database's own errors."""

import warnings

import numpy as np
import pandas as pd
import pytest

from taxdb import Database, DataWarning, InputError, Schedule, unit_columns
from taxdb.matching.adults import exchanged
from taxdb.matching.facts import fact_values, parse_fact

NAN = np.nan
BY_HAND = unit_columns(
    {
        "adults": [1, 2, 2, 1],
        "age": [30, 40, 50, 25],
        "age_2": [NAN, 45, 50, NAN],
        "earnings_1": [100, 200, 300, 0],
        "earnings_2": [0, 20, 30, 0],
        "sex_1": np.array(["Female", "male", "female", "male"], dtype=object),
        "sex_2": np.array(["female", "female ", "female", None], dtype=object),
        "years_1": [1, 2, 3, 4],
        "years_2": [0, 7, 9, 0],
        "area": ["07", "7.0", "8", "north"],
        "child_age_1": [0, 2, NAN, NAN],
        "child_age_2": [3, NAN, NAN, NAN],
        "children_under_5": [2, 1, 0, 1],
        "children_5_plus": [0, 0, 0, 0],
    }
)
MEANINGS = {
    "children under 3": [1, 1, 0, 0.6],
    "area = 7 or north": [1, 1, 0, 1],
    "adults with sex = female": [1, 1, 2, 0],
    "earnings of adults with sex = female": [100, 20, 330, 0],
    "age of adults with sex = male": [0, 40, 0, 25],
    "years of the older adult": [1, 7, 9, 4],
    "years of the younger adult": [1, 2, 3, 4],
}


@pytest.mark.parametrize("name", MEANINGS)
def test_each_fact_by_hand_whoever_is_listed_first(name):
    for units in (BY_HAND, exchanged(BY_HAND, BY_HAND["adults"] == 2)):
        assert fact_values([parse_fact(name)], units)[name] == pytest.approx(MEANINGS[name])


def test_either_encoding_of_sex_serves_a_fact_about_the_other():
    flags = {"adults": np.array([1, 2]), "female_1": np.array([1.0, 0]), "female_2": np.array([0, 1.0])}
    words = {"adults": flags["adults"], "sex_1": np.array(["F", "man"]), "sex_2": np.array(["", "Woman"])}
    facts = [parse_fact("adults with sex = male"), parse_fact("adults with female = 1")]
    for units in (flags, words):
        assert [each.tolist() for each in fact_values(facts, units).values()] == [[0, 1], [1, 1]]


def families(size, seed):
    random = np.random.default_rng(seed)
    couple, children = random.random(size) < 0.5, random.choice([0, 0, 1, 2], size)
    sexes = np.where(random.random((2, size)) < 0.5, "female", "male")
    return pd.DataFrame(
        {
            "unit_id": np.arange(size),
            "weight": random.uniform(100, 1500, size),
            "adults": 1 + couple,
            "age": random.integers(20, 70, size),
            "age_2": np.where(couple, random.integers(20, 70, size), NAN),
            "earnings_1": random.lognormal(10, 0.6, size),
            "earnings_2": random.lognormal(10, 0.6, size) * couple,
            "child_age_1": np.where(children > 0, random.integers(0, 18, size), NAN),
            "child_age_2": np.where(children > 1, random.integers(0, 18, size), NAN),
            "sex_1": sexes[0],
            "sex_2": np.where(couple, sexes[1], None),
            "island": 1 * (random.random(size) < 0.1),
            "eyes": random.choice(["blue", "brown", "green"], size),
        }
    )


def assessed(units, bonus=0.0):
    """Women get 800, islanders 2,000, and a reform pays for each child under 2."""
    tax = 0.3 * ((units.earnings_1 - 9000).clip(lower=0) + (units.earnings_2 - 9000).clip(lower=0))
    grant = 800.0 * (units.sex_1 == "female") + 800.0 * (units.sex_2 == "female")
    parts = {"tax": tax, "grant": grant, "ferry": 2000.0 * units.island}
    parts["bonus"] = bonus * (units.filter(like="child_age") < 2).sum(axis=1)
    income = units.earnings_1 + units.earnings_2 - tax + grant + parts["ferry"] + parts["bonus"]
    return units.assign(**parts, disposable_income=income)


PARTS = {"tax": -1, "grant": 1, "ferry": 1, "bonus": 1}
DONORS, CASES = families(2000, seed=1), families(4000, seed=2)


@pytest.fixture(scope="module")
def reform():
    return Schedule({2030: assessed(DONORS, 5000.0)}, baseline={2030: assessed(DONORS)}, parts=PARTS)


@pytest.mark.slow
def test_the_facts_of_a_baseline_and_of_its_reform_are_found_and_no_others(reform, tmp_path):
    assert sorted(reform.baseline.facts) == ["adults with sex = male", "island = 1"]
    assert set(reform.facts) - set(reform.baseline.facts) == {"children under 2"}
    with pytest.warns(DataWarning, match="'island' explains much of the donors' error") as caught:
        result = reform.impute(CASES, 2030)
    assert len(caught) == 1
    true = assessed(CASES, 5000.0)
    for name in ("grant", "ferry", "bonus"):
        assert ((result[name] > 0) != (true[name] > 0)).mean() < 0.002, name
        assert result[name] @ CASES.weight == pytest.approx(true[name] @ CASES.weight, rel=0.02)
    reform.save(tmp_path / "reform.npz")
    again = Schedule.load(tmp_path / "reform.npz").assess(unit_columns(CASES), 2030, detail=True)
    np.testing.assert_array_equal(again["bonus"], result.bonus)


@pytest.mark.slow
def test_recipients_who_lack_a_fact_are_warned_of_and_still_get_its_total(reform):
    with pytest.warns(DataWarning) as caught:
        result = reform.baseline.impute(CASES.drop(columns="island"), 2030)
    assert any("'island': in the donors, but not in" in str(each.message) for each in caught)
    assert ((result.ferry > 0).mean(), result.ferry.mean()) == pytest.approx((0.1, 200), rel=0.15)


def test_a_result_that_both_tables_hold_is_never_matched_on_unasked():
    donors = assessed(DONORS[:400]).drop(columns=["island", "sex_1", "sex_2"])
    assert Schedule({2030: donors}).facts == []


def test_a_spec_may_state_the_facts_and_a_bad_one_is_refused():
    donors = DONORS[:150].eval("disposable_income = earnings_1 + earnings_2 + 2000 * island")
    with warnings.catch_warnings(action="ignore"):
        result = Database(donors, spec={"facts": ["island = 1"]}).impute(
            donors.drop(columns="disposable_income")
        )
    np.testing.assert_allclose(result.disposable_income, donors.disposable_income)
    with pytest.raises(InputError, match="'isle' is missing"):
        Database(donors, spec={"facts": ["isle = 1"]})
    with pytest.raises(InputError, match="is not a fact"):
        Database(donors, spec={"facts": ["island=1"]})
