"""A reform is its baseline plus a change, and totals are kept."""

import functools

import numpy as np
import pandas as pd
import pytest

from taxdb import Database, DataWarning, InputError, Schedule, unit_columns
from taxdb.matching import training
from taxdb.matching.base import DonorSample
from taxdb.matching.spec import Spec
from taxdb.matching.totals import BroadGroups, raked
from tests.taxdb.matching import toy
from tests.taxdb.matching.toy import singles

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.DataWarning")
PARTS = toy.PARTS | {"care": 1}


def assessed(units):
    """One unit in ten gets 6,000 for care, for a reason that no column shows."""
    care = 6000.0 * (units.unit_id % 10 == 0)
    return toy.assessed(units).assign(care=care).eval("disposable_income = disposable_income + care")


def capped(units):
    """Rent aid stops at 5,000, which touches one unit in fifty."""
    cut = (units.rent_aid - 5000).clip(lower=0)
    return units.assign(rent_aid=units.rent_aid - cut, disposable_income=units.disposable_income - cut)


DONORS, CASES = assessed(toy.families(4000, seed=1)), assessed(toy.families(20_000, seed=2))
UNITS = unit_columns(toy.families(20_000, seed=2))


@functools.cache
def base():
    return Schedule({2020: DONORS}, parts=PARTS)


@functools.cache
def reform():
    return base().reformed({2025: capped(DONORS)}, {2025: DONORS}, start_year=2025)


def test_weighted_totals_are_kept_for_each_part_and_group():
    """With no `unit_id` there is nothing to draw by, so each unit gets its mean of `care`."""
    units = unit_columns(DONORS.drop(columns=[*PARTS, "disposable_income", "unit_id"]))
    result = pd.DataFrame(units | base().assess(units, 2020, detail=True))
    groups = [DONORS.adults, DONORS.age >= 62, DONORS.children_5_plus > 0]
    for name in ("disposable_income", *PARTS):
        imputed, true = ((each[name] * each.weight).groupby(groups).sum() for each in (result, DONORS))
        assert imputed.sum() == pytest.approx(true.sum(), rel=1e-3), name
        np.testing.assert_allclose(
            imputed, true, rtol=1e-9 if name == "disposable_income" else 0.03, err_msg=name
        )


def test_a_benefit_that_no_column_explains_is_drawn_and_not_pinned_on_chance_features():
    results = base().assess(UNITS, 2020, detail=True)
    care = results["care"]
    assert ((care > 0).mean(), care.mean()) == pytest.approx((0.1, 600), rel=0.05)
    assert np.quantile(care[care > 0], [0.01, 0.99]) == pytest.approx([6000, 6000], rel=0.1)
    np.testing.assert_allclose(sum(-sign * results[name] for name, sign in PARTS.items()), results["net_tax"])
    means = base().assess({name: UNITS[name] for name in UNITS if name != "unit_id"}, 2020, detail=True)
    assert means["care"].std() < 300


def test_heavy_donors_count_for_more_and_those_for_coverage_for_nothing():
    donors = singles([0] * 3, [100, 200, 900], weight=[1, 3, 50], coverage_only=[0, 0, 1])
    assert Database(donors).impute(singles([0])).disposable_income[0] == pytest.approx(175)


def test_a_part_that_only_donors_for_coverage_have_is_not_scaled_down():
    """The weighted donors are imputed a speck of it and have none, which says nothing of its size."""
    is_added = np.arange(400) % 4 == 0
    units = unit_columns(singles(np.linspace(0, 50_000, 400)))
    nothing = np.zeros(0)
    sample = DonorSample(units, frozenset(), ~is_added, *[nothing] * 6)
    groups, wanted = BroadGroups(sample, Spec(), 67), 1500.0 * is_added[None]
    fitted = wanted + 0.01
    assert raked(groups, fitted, wanted, np.asarray)(fitted, groups.places)[0, is_added] == pytest.approx(
        1500, abs=1
    )


def test_a_small_reform_is_costed_and_leaves_the_rest_exactly_alone():
    before, after = (each.assess(UNITS, 2030, detail=True) for each in (base(), reform()))
    true = capped(CASES).rent_aid - CASES.rent_aid
    change = after["disposable_income"] - before["disposable_income"]
    assert abs(change.sum() / true.sum() - 1) < 0.05
    assert (change[true == 0] == 0).mean() > 0.99
    np.testing.assert_allclose(after["rent_aid"] - before["rent_aid"], change, atol=1e-8)
    smooth, rough = (reform().assess(UNITS, 2030, rough=each)["disposable_income"] for each in (False, True))
    np.testing.assert_allclose(rough, smooth, atol=0.5)
    assert (change != 0).sum() == pytest.approx((true != 0).sum(), rel=0.1)
    for name in ("tax", "allowance", "work_bonus", "care", "donor_id"):
        assert (after[name] == before[name]).all()


def test_the_changes_total_on_the_donors_is_kept():
    change = reform().change(unit_columns(DONORS), 2025)["disposable_income"]
    assert DONORS.weight @ change == pytest.approx(
        DONORS.weight @ (capped(DONORS).rent_aid - DONORS.rent_aid)
    )


def test_nothing_changes_before_the_reform_starts():
    before, after = (each.assess(UNITS, 2024, detail=True) for each in (base(), reform()))
    assert all((after[name] == before[name]).all() for name in before)


def test_a_lumpy_reform_does_not_vanish():
    richer = DONORS.assign(care=1.5 * DONORS.care).eval("disposable_income = disposable_income + care / 3")
    change = base().reformed({2020: richer}, {2020: DONORS}).change(UNITS, 2020)["disposable_income"]
    assert change.mean() == pytest.approx(300, rel=0.05)


def test_a_saved_reform_gives_the_same_answers_with_no_fit(tmp_path, monkeypatch):
    reform().save(tmp_path / "reform.npz")
    expected = reform().assess(UNITS, 2030, detail=True, draw="random")
    monkeypatch.setenv("DYNSIM_CACHE", str(tmp_path))
    monkeypatch.delattr(training.Training, "run")
    loaded = Schedule.load(tmp_path / "reform.npz")
    found = loaded.assess(UNITS, 2030, detail=True, draw="random")
    assert all((found[name] == expected[name]).all() for name in expected)
    assert (loaded.fingerprint, loaded.baseline.fingerprint) == (reform().fingerprint, base().fingerprint)


def test_a_file_that_is_not_a_saved_schedule_is_refused(tmp_path):
    path = tmp_path / "schedule.npz"
    Schedule({2020: singles([0], [1], unit_id=["a"], region=[None])}, method="paper").save(path)
    assert Schedule.load(path).impute(singles([0]), 2020).donor_id[0] == "a"
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="is damaged"):
        Schedule.load(path)


def one_donor(tax, aid):
    return singles([0], [aid - tax], tax=tax, aid=aid)


def simple():
    return Schedule(
        {2020: one_donor(10, 100), 2040: one_donor(10, 100)}, method="paper", parts={"tax": -1, "aid": 1}
    )


def test_a_change_is_straight_between_its_years_and_held_after_them():
    years = {2024: 100, 2025: 120, 2035: 140}
    changed = simple().reformed(
        {year: one_donor(10, aid) for year, aid in years.items()}, dict.fromkeys(years, one_donor(10, 100))
    )
    aid = [changed.impute(singles([0]), year).aid[0] for year in (2020, 2024, 2025, 2030, 2060)]
    assert aid == pytest.approx([100, 100, 120, 130, 140])


def test_with_the_baselines_own_years_income_is_still_geometric():
    after, before = ({2020: singles([0], [100]), 2030: singles([0], [last])} for last in (400, 200))
    assert Schedule(after, baseline=before, method="paper").impute(singles([0]), 2025).disposable_income[
        0
    ] == pytest.approx(200)


def test_an_abolished_part_ends_at_nothing_even_if_the_changes_donors_had_more_of_it():
    result = (
        simple().reformed({2020: one_donor(-80, 0)}, {2020: one_donor(10, 110)}).impute(singles([0]), 2020)
    )
    assert result[["aid", "tax", "disposable_income"]].iloc[0].tolist() == pytest.approx([0, -70, 70])


def test_a_baseline_need_not_have_the_parts():
    database = Database(
        one_donor(10, 150), baseline=singles([0], [90]), method="paper", parts={"tax": -1, "aid": 1}
    )
    assert database.impute(singles([0]))[["tax", "aid", "disposable_income"]].iloc[0].tolist() == [
        10,
        150,
        140,
    ]


def test_a_reform_that_few_donors_show_is_warned_of():
    before = singles(np.arange(100.0), 1.0)
    after = before.assign(disposable_income=1.0 + (before.index < 3))
    with pytest.warns(DataWarning, match="changes the income of only 3"):
        Database(after, baseline=before, method="paper").impute(before)
    with pytest.warns(DataWarning, match="changes nothing for any donor"):
        Database(before, baseline=before, method="paper").impute(before)


def test_the_likely_error_of_pure_noise_is_that_of_two_samples():
    """Each unit gains 100 with a chance of a half, so a total's variance is 2,500 for each unit."""
    random = np.random.default_rng(0)
    before = singles(np.zeros(30_000), 0.0)  # Enough for each fold to be shared between threads.
    after = before.assign(disposable_income=100.0 * random.integers(2, size=30_000))
    noisy = Schedule({2020: before}, method="paper").reformed({2020: after}, {2020: before})
    units = unit_columns(singles(np.ones(1000), weight=2.0))
    expected = 2 * 50 * np.sqrt(1000 + 1000**2 / 30_000)
    assert noisy.change_errors(units, 2020) == pytest.approx({"net_tax": expected}, rel=0.05)


def test_distances_agree_with_a_search_of_all_donors():
    random = np.random.default_rng(0)
    incomes, asked = random.lognormal(10, 1, 2000), random.lognormal(10, 2, 300)
    found = Schedule({2020: singles(incomes, 0.0)}).distances(unit_columns(singles(asked)), 2020)
    ours, theirs = (np.arcsinh(each / np.median(incomes)) for each in (asked, incomes))
    np.testing.assert_allclose(found, abs(ours[:, None] - theirs).min(axis=1), atol=1e-9)


def test_a_bootstrap_varies_a_mean_by_its_standard_error():
    donors = pd.DataFrame({"age": 30, "private_income": 0.0, "disposable_income": np.arange(100.0)})
    units = unit_columns(singles([0]))
    means = [
        Schedule({2020: donors}, method="paper", bootstrap=seed).assess(units, 2020) for seed in range(30)
    ]
    assert np.std([each["disposable_income"] for each in means]) == pytest.approx(
        np.arange(100).std() / 10, rel=0.3
    )
