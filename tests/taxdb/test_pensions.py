"""A stated state pension is income. A blank one is imputed, and is never a zero."""

import functools

import numpy as np
import pandas as pd
import pytest

from taxdb import Database, DataWarning, unit_columns
from tests.taxdb.matching.toy import singles

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.DataWarning")
methods = pytest.mark.parametrize("method", ["paper", "mahalanobis", "smooth"])
PARTS = {"tax": -1, "state_pension": 1, "top_up": 1}


def people(size, seed):
    random = np.random.default_rng(seed)
    age = random.integers(55, 80, size)
    pensions = {
        "pension_income": random.exponential(3000, size),
        "state_pension_1": random.uniform(4e3, 12e3, size),
    }
    return pd.DataFrame({"adults": 1, "age": age} | pensions).eval(
        "state_pension_1 = state_pension_1 * (age >= 66)"
    )


def assessed(units, rise=1.0):
    """A fifth of income over 10,000 is taxed, and the old are topped up to 9,000."""
    pension = rise * units.state_pension_1
    income = units.pension_income + pension
    tax, top_up = 0.2 * (income - 10_000).clip(lower=0), (9000 - income).clip(lower=0) * (units.age >= 66)
    parts = {"tax": tax, "state_pension": pension, "top_up": top_up}
    return units.assign(**parts, state_pension_1=pension, disposable_income=income - tax + top_up)


DONORS, CASES = people(2000, seed=1), people(3000, seed=2)
TRUTH = assessed(CASES)


@functools.cache
def database(method):
    return Database(assessed(DONORS), method=method, parts=PARTS)


@methods
def test_a_stated_pension_passes_through_exactly_and_is_matched_on(method):
    result = database(method).impute(CASES)
    assert (result.state_pension == CASES.state_pension_1).all()
    # `paper` takes everyone under 67 together, so it gives some of them the top-up.
    assert abs(result.disposable_income - TRUTH.disposable_income)[CASES.age > 66].mean() < 25


@methods
@pytest.mark.parametrize("draw", ["mean", "random"])
def test_a_blank_pension_is_that_of_like_donors_and_so_is_the_means_test(method, draw):
    result = database(method).impute(CASES.assign(state_pension_1=np.nan), draw=draw)
    old = CASES.age > 66
    assert (result.state_pension[CASES.age < 66] == 0).all()
    assert result.state_pension[old].mean() == pytest.approx(8000, rel=0.03)
    # With the mean pension for everyone, the top-up would be a third of this.
    assert result.top_up[old].mean() == pytest.approx(TRUTH.top_up[old].mean(), rel=0.2)
    np.testing.assert_allclose(result.tax - result.state_pension - result.top_up, result.net_tax, atol=1e-6)


@methods
def test_the_fast_path_treats_blanks_alike_whatever_the_other_rows(method):
    mixed = CASES[:200].assign(state_pension_1=CASES.state_pension_1.where(CASES.index % 2 == 0))
    fast = database(method).assess(unit_columns(mixed))["disposable_income"]
    alone = [database(method).assess(unit_columns(mixed[row::2]))["disposable_income"] for row in (0, 1)]
    np.testing.assert_allclose(fast, np.column_stack(alone).ravel(), rtol=1e-12)
    # With the parts, `smooth` gives each unit the whole of a top-up or none, so only its mean is the same.
    imputed = database(method).impute(mixed).disposable_income
    assert imputed.mean() == pytest.approx(fast.mean(), rel=0.01 if method == "smooth" else 1e-12)
    assert (
        database(method).assess(unit_columns(mixed[1::2]))["disposable_income"].tolist()
        == fast[1::2].tolist()
    )


@pytest.mark.parametrize("method", ["paper", "smooth"])
@pytest.mark.parametrize("pension", [8000, np.nan])
def test_a_rise_in_pensions_is_a_reform_of_the_same_units(method, pension):
    reform = Database(assessed(DONORS, rise=1.1), baseline=assessed(DONORS), method=method)
    unit = pd.DataFrame({"age": [72], "pension_income": 6000.0, "state_pension_1": pension})
    gain = reform.impute(unit).disposable_income - database(method).impute(unit).disposable_income
    assert gain[0] == pytest.approx(0.8 * 800, rel=0.05 if method == "smooth" else 0.3)


def test_a_stated_pension_replaces_one_by_the_rules():
    donors = singles([0, 0], [1000, 9000], age=[30, 70], state_pension=[0, 8000])
    by_rules = Database(donors, method="paper", parts={"state_pension": 1})
    units = singles([0] * 4, age=[70, 70, 70, 30], state_pension_1=[np.nan, 0, 9500, 0])
    with pytest.warns(DataWarning, match="1 units .* state a state_pension, but .* by the rules"):
        result = by_rules.impute(units)
    assert result.state_pension.tolist() == [8000, 0, 9500, 0]
    assert result.disposable_income.tolist() == [9000, 1000, 10_500, 1000]
    assert by_rules.assess(unit_columns(units))["disposable_income"].tolist() == [9000, 1000, 10_500, 1000]


def test_a_stated_pension_that_the_donors_know_nothing_of_is_warned_of():
    with pytest.warns(DataWarning, match="so it has no effect"):
        Database(singles([0], [9000]), method="paper").impute(singles([0], state_pension_1=500))


def test_blanks_among_donors_who_state_theirs_are_filled_from_the_part():
    donors = singles([0, 0], [5000, 9000], age=70, state_pension_1=[4000, np.nan], state_pension=[4000, 8000])
    result = Database(donors, method="paper", parts={"state_pension": 1}).impute(
        singles([0], age=70, state_pension_1=6000)
    )
    assert result.disposable_income[0] == pytest.approx(7000)


@pytest.mark.parametrize(
    ("method", "spec"),
    [
        ("paper", {"levels": [{"child_age_1": [1]}]}),
        ("mahalanobis", {"levels": [{}], "continuous": ["child_age_1"], "income_weight": 1}),
    ],
)
def test_a_blank_in_another_column_is_not_a_zero_either(method, spec):
    donors = singles([0] * 10, [100] * 5 + [900] * 5, child_age_1=[np.nan] * 5 + [0] * 5)
    database = Database(donors, method=method, spec=spec | {"disregard": 1e-6})
    result = database.impute(singles([0, 0], child_age_1=[np.nan, 0]))
    assert result.disposable_income.tolist() == pytest.approx([100, 900], abs=0.01)
