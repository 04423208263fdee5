import pickle
import subprocess
import sys
import tomllib
import warnings

import numba
import numpy as np
import pandas as pd
import pytest

from taxdb import Database, DataWarning, InputError, Schedule, unit_columns
from tests.taxdb.matching import toy
from tests.taxdb.matching.toy import singles

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.DataWarning")
methods = pytest.mark.parametrize("method", ["paper", "mahalanobis", "smooth"])
CASES = toy.families(1500, seed=5)


@methods
@pytest.mark.parametrize("size", [3, 400])
def test_if_every_donor_keeps_80_percent_so_does_every_recipient_above_the_lowest_band(method, size):
    donors, cases = toy.families(size, 1).eval("earnings_1 = earnings_1 + 12000"), CASES.copy()
    cases["earnings_1"] = 12_000 + 20 * cases.earnings_1
    database = Database(donors.eval("disposable_income = 0.8 * (earnings_1 + earnings_2)"), method=method)
    kept = database.impute(cases).disposable_income / (cases.earnings_1 + cases.earnings_2)
    np.testing.assert_allclose(kept, 0.8, rtol=1e-7)


@methods
@pytest.mark.parametrize("draw", ["mean", "random"])
def test_no_result_depends_on_other_rows_their_order_or_threads(method, draw):
    database = toy.database(method)
    whole = database.impute(CASES, draw=draw)
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        for some in (CASES.sample(701, random_state=0), CASES[33:34]):
            pd.testing.assert_frame_equal(
                database.impute(some, draw=draw), whole.loc[some.index], check_exact=True
            )
    finally:
        numba.set_num_threads(threads)


@methods
def test_the_order_of_donors_and_extra_columns_change_no_total(method):
    shuffled = Database(toy.donors().sample(frac=1, random_state=0).drop(columns="unit_id"), method=method)
    fast = pickle.loads(pickle.dumps(shuffled)).assess(unit_columns(CASES.drop(columns="unit_id")))
    assert list(fast) == ["disposable_income"]
    expected = toy.database(method).impute(CASES).disposable_income
    np.testing.assert_allclose(fast["disposable_income"], expected, rtol=1e-10)


@methods
@pytest.mark.parametrize("draw", ["mean", "random"])
def test_parts_add_up_and_keep_their_signs(method, draw):
    result = toy.database(method).impute(CASES, draw=draw)
    np.testing.assert_allclose(
        sum(-sign * result[name] for name, sign in toy.PARTS.items()), result.net_tax, atol=1e-6
    )
    assert (result[list(toy.PARTS)] >= 0).all(axis=None)
    assert (
        result.gets_aid.isin([0, 1]).all() if draw == "random" else result.gets_aid.between(0, 1 + 1e-9).all()
    )
    donors = toy.donors().set_index("unit_id").loc[result.donor_id]
    assert ((result.band == "pays").to_numpy() == (donors.tax > 0).to_numpy()).all()


@methods
def test_an_empty_batch_gives_empty_results(method):
    results = toy.database(method).assess(unit_columns(CASES[:0]), detail=True)
    assert {len(values) for values in results.values()} == {0}


def test_what_the_parts_leave_is_imputed_as_other_transfers():
    database = Database(singles([100], [130], tax=20), method="paper", parts={"tax": -1})
    assert database.impute(singles([100]))[["tax", "other_transfers"]].iloc[0].tolist() == [20, 50]


def test_the_remainder_takes_up_the_gap_so_that_a_named_part_is_not_bent():
    donors = {2020: singles([100], [100], tax=20), 2030: singles([100], [400], tax=20)}
    result = Schedule(donors, method="paper", parts={"tax": -1}).impute(singles([100]), 2025)
    assert result[["tax", "other_transfers"]].iloc[0].tolist() == pytest.approx([20, 120])


def test_a_part_that_recipients_state_is_theirs_and_otherwise_is_imputed():
    donors = singles([100], [70], tax=20, council_tax=10)
    database = Database(donors, method="paper", parts={"tax": -1, "council_tax": -1})
    assert database.impute(singles([100], council_tax=12))[["tax", "council_tax"]].iloc[0].tolist() == [
        18,
        12,
    ]
    assert database.impute(singles([100]))[["tax", "council_tax"]].iloc[0].tolist() == [20, 10]


def test_the_seed_changes_random_draws():
    first, second = (
        toy.database("paper").impute(CASES, draw="random", seed=seed).donor_id for seed in (1, 2)
    )
    assert 0.3 < (first != second).mean() < 0.9


def test_the_fingerprint_follows_content_and_settings():
    donors = toy.donors()[:50]
    same = {Database(each).fingerprint for each in (donors, donors[::-1], donors.assign(note="x"))}
    others = [Database(donors, method="paper"), Database(donors, spec={"pool": 3}), Database(donors[1:])]
    assert len(same) == 1
    assert len(same | {each.fingerprint for each in others}) == 4


@pytest.mark.parametrize(
    ("recipients", "message"),
    [
        (
            CASES.assign(earnings_1=CASES.earnings_1 / 12, earnings_2=CASES.earnings_2 / 12),
            "different periods",
        ),
        (CASES.drop(columns="savings"), "'savings': part of the match in the donors, but not in"),
        (CASES.drop(columns="hours_1"), "'hours_1': part of the match"),
        (CASES.assign(pension_income=900.0), "'pension_income': in the recipients, but absent or constant"),
        (CASES.assign(age=105), "well outside the range .* 1,500 in age"),
    ],
)
def test_doubts_about_recipients_are_voiced(recipients, message):
    with pytest.warns(DataWarning, match=message):
        toy.database("smooth").impute(recipients)


@methods
def test_recipients_like_the_donors_raise_no_doubt(method):
    by_age = CASES.drop(columns="children_5_plus").assign(
        child_age_1=np.where(CASES.children_5_plus, 9, np.nan)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(toy.database(method).impute(by_age)) == len(CASES)


def test_ages_and_children_that_donors_know_nothing_of_are_reported():
    database = Database(singles([100], [90]).drop(columns="age"))
    with pytest.warns(DataWarning, match="'age', 'children_under_5': in the recipients, but absent"):
        database.impute(singles([100], child_age_1=2))


@pytest.mark.slow
def test_recipients_with_only_total_income_are_matched_on_that():
    totals = CASES.eval("private_income = earnings_1 + earnings_2").drop(columns=["earnings_1", "earnings_2"])
    with pytest.warns(DataWarning, match="Only total private_income"):
        result = toy.database("smooth").impute(totals)
    assert abs(result.disposable_income - toy.assessed(CASES).disposable_income).mean() < 200


def test_a_source_of_income_that_donors_lack_is_taxed_like_theirs():
    cases = CASES.query("earnings_1 >= earnings_2")
    richer = cases.assign(earnings_1=cases.earnings_1 + 5000)
    results = [
        toy.database("smooth").impute(each).net_tax for each in (richer, cases.assign(other_income=5000))
    ]
    np.testing.assert_allclose(*results, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "smoth"}, "Did you mean 'smooth'"),
        ({"spec": {"levels": [{"age": [60, 30]}]}}, "level 1 has age = .* rising order"),
        ({"spec": {"levels": [{"regoin": "exact"}]}}, "regoin"),
        ({"spec": {"levels": [{"region": [1]}]}}, "region"),
        ({"spec": {"ignore": ["rnet"]}}, "Did you mean 'rent'"),
        ({"spec": {"format_version": 2}}, "format_version 2 is newer"),
        ({"parts": {"tax": 2}}, "has the sign 2"),
        ({"columns": ["net_tax"]}, "cannot be imputed"),
        ({"baseline": singles([5], [1])}, "must hold the same units"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Database(singles([1], [1], region="north"), **settings)


def test_donors_need_some_weight_and_recipients_need_an_age():
    with pytest.raises(InputError, match="no donor has a weight above zero"):
        Database(singles([1], [1], weight=0))
    with pytest.raises(InputError, match="'age'"):
        toy.database("paper").impute(CASES.drop(columns="age"))


def test_the_api_loads_neither_dynsim_nor_mesa():
    code = "import sys; from taxdb import *; print(sorted({'dynsim', 'mesa'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def needy(size, seed):
    random = np.random.default_rng(seed)
    units = singles(random.uniform(0, 40_000, size), region=random.choice(["north", "south"], size))
    units = units.assign(
        **{name: random.integers(2, size=size) for name in ("disabled_1", "carer_1", "take_up")}
    )
    extra = units.eval("3000 * disabled_1 + 1000 * carer_1 + 2000 * take_up + 500 * (region == 'north')")
    return units.assign(disposable_income=units.private_income + extra)


def test_disability_caring_take_up_and_region_are_matched_on_with_no_spec():
    database, cases = Database(needy(300, seed=1)), needy(50, seed=2)
    np.testing.assert_allclose(database.impute(cases).disposable_income, cases.disposable_income, atol=0.01)
    with pytest.warns(DataWarning, match="50 units .* have a 'region' that no donor has: 'Wales'"):
        unseen = database.impute(cases.assign(region="Wales")).disposable_income
    middle = cases.disposable_income + np.where(cases.region == "north", -250, 250)
    np.testing.assert_allclose(unseen, middle, atol=30)


@pytest.mark.parametrize(
    ("method", "values"),
    [("paper", [0, 1]), ("paper", ["no", "yes"]), ("mahalanobis", [0, 1]), ("smooth", [0.0, 3000.0])],
)
def test_a_column_that_would_explain_the_error_is_named_with_a_spec_that_works(method, values):
    """`smooth` takes such a column up unasked, unless it looks like money and so may be a result."""
    random = np.random.default_rng(0)
    is_veteran = random.integers(2, size=300)
    units = singles(
        random.uniform(0, 9000, 300), veteran=np.array(values)[is_veteran], noise=random.random(300)
    )
    donors = units.assign(disposable_income=units.private_income + 3000 * is_veteran)
    with pytest.warns(DataWarning, match="would explain") as warned:
        Database(donors, method=method).impute(units)
    (message,) = (str(each.message) for each in warned)
    assert message.startswith("'veteran'")
    spec = tomllib.loads(message.partition("spec: ")[2])
    result = Database(donors, method=method, spec=spec).impute(units)
    assert abs(result.disposable_income - donors.disposable_income).mean() < 30
