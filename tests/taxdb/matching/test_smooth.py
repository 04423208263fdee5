import numpy as np
import pandas as pd
import pytest

from taxdb import Database, DataWarning
from tests.taxdb.matching import toy

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.DataWarning")

CASES = toy.families(2000, seed=2)
TRUTH = toy.assessed(CASES)


def disposable(units, database=None, **options):
    return (database or toy.database("smooth")).impute(units, **options).disposable_income.to_numpy()


def family(**changes):
    unit = {"adults": 1, "age": 40, "children_5_plus": 1, "hours_1": 10, "hours_2": 0, "earnings_1": 6000.0}
    return pd.DataFrame(unit | {"earnings_2": 0.0, "rent": 6000.0, "savings": 5000.0} | changes)


def test_levels_and_marginal_rates_are_close_to_the_rules():
    raised = CASES.assign(earnings_1=CASES.earnings_1 + 100)
    true_gain = toy.assessed(raised).disposable_income - TRUTH.disposable_income
    assert abs(disposable(CASES) - TRUTH.disposable_income).mean() < 25
    assert abs(disposable(raised) - disposable(CASES) - true_gain).mean() < 1.5


@pytest.mark.parametrize(
    ("change", "jump"),
    [({"age": [61, 62]}, 4000), ({"hours_1": [20, 21]}, 1500), ({"savings": [11_800, 12_200]}, -3600)],
)
def test_thresholds_are_learnt_from_the_donors(change, jump):
    assert np.diff(disposable(family(**change)))[0] == pytest.approx(jump, rel=0.05)


def test_it_is_continuous_in_income_through_zero_and_past_the_richest_donor():
    steps = np.diff(disposable(family(earnings_1=np.arange(-2000, 400_000, 2.0)))) / 2
    assert 0.2 < steps.min() < steps.max() < 1.2


def test_far_beyond_the_donors_it_keeps_the_top_rate_and_ignores_absurd_circumstances():
    units = family(
        hours_1=40, earnings_1=[2e6, 1e8, 30_000, 30_000], savings=[0, 0, 1e10, 0], age=[40, 40, 40, 125]
    )
    np.testing.assert_allclose(disposable(units), toy.assessed(units).disposable_income, rtol=0.02)


def test_the_currency_makes_no_difference():
    money = ["earnings_1", "earnings_2", "rent", "savings", "disposable_income"]
    donors, cases = (
        each.assign(**{name: each[name] * 137.3 for name in money}) for each in (toy.donors(), TRUTH)
    )
    np.testing.assert_allclose(disposable(cases, Database(donors)) / 137.3, disposable(CASES), atol=0.01)


def test_wild_donors_are_named_and_do_little_harm():
    donors = toy.donors().copy()
    donors.loc[::50, "disposable_income"] *= 30
    database = Database(donors)
    with pytest.warns(DataWarning, match="160 of the 8,000 donors .* set aside.* unit_id 0, 50, 100"):
        assert abs(disposable(CASES, database) - TRUTH.disposable_income).mean() < 40
    assert database.diagnose(folds=0).set_aside.donor_id.tolist() == list(range(0, 8000, 50))


def test_incomplete_take_up_is_kept_in_the_total_unless_typical_values_are_asked_for():
    donors = toy.donors().copy()
    donors.loc[::5, "disposable_income"] -= donors.allowance
    database, full = Database(donors), TRUTH.disposable_income.mean()
    partial = full - TRUTH.allowance.mean() / 5
    assert disposable(CASES, database).mean() == pytest.approx(partial, rel=0.005)
    assert disposable(CASES, database, draw="random").mean() == pytest.approx(partial, rel=0.01)
    with pytest.warns(DataWarning, match="misses the total disposable income .* by \\+"):
        typical = disposable(CASES, Database(donors, spec={"robust": True}))
    assert typical.mean() == pytest.approx(full, rel=0.003)


def test_a_large_benefit_that_no_column_explains_is_kept_in_the_total():
    donors = toy.donors()[:3000].copy()
    donors.loc[::3, "disposable_income"] += 30_000
    mean = disposable(CASES, Database(donors)).mean()
    assert mean == pytest.approx(TRUTH.disposable_income.mean() + 10_000, rel=0.02)


def test_with_a_baseline_a_tiny_reform_has_a_tiny_error():
    reform = Database(toy.assessed(toy.donors(), rate=0.251), baseline=toy.donors())
    true_effect = toy.assessed(CASES, rate=0.251).disposable_income - TRUTH.disposable_income
    assert (
        abs(disposable(CASES, reform) - disposable(CASES) - true_effect).mean()
        < 0.01 * abs(true_effect).mean()
    )


def test_a_few_donors_on_one_budget_line_give_that_line():
    incomes = np.linspace(0, 60_000, 61)
    database = Database(toy.singles(incomes, 4000 + incomes - 0.4 * np.maximum(incomes - 20_000, 0)))
    assert disposable(toy.singles([5500, 40_500]), database) == pytest.approx([9500, 36_300], abs=30)


def test_a_users_own_columns_shape_the_surface():
    random = np.random.default_rng(0)
    units = toy.singles(
        random.uniform(0, 50_000, 2500),
        region=random.choice(list("abc"), 2500),
        dues=random.uniform(0, 900, 2500),
    )
    units["disposable_income"] = units.private_income * np.where(units.region == "b", 0.6, 0.8) + units.dues
    database = Database(units[:2200], spec={"levels": [{"region": "exact"}], "continuous": ["dues"]})
    assert abs(disposable(units[2200:], database) - units.disposable_income[2200:]).mean() < 20


def test_parts_flags_and_named_donors_are_close_to_the_truth():
    result = toy.database("smooth").impute(CASES)
    for part in toy.PARTS:
        assert abs(result[part] - TRUTH[part]).mean() < 25
    assert ((result.rent_aid > 0) == (TRUTH.rent_aid > 0)).mean() > 0.98
    assert result.gets_aid.mean() == pytest.approx((TRUTH.rent_aid > 0).mean(), abs=0.015)
    named = toy.donors().set_index("unit_id").loc[result.donor_id]
    assert np.median(abs(named.disposable_income.to_numpy() - result.disposable_income)) < 500
