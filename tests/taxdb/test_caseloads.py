"""A unit gets a programme or does not, and programmes that no donor has together stay apart."""

import functools

import numpy as np
import pytest

from taxdb import DataWarning, Schedule, unit_columns
from taxdb.matching.awards import drawn, fit_awards, rivals_among
from taxdb.support.draws import evenly, uniform
from tests.taxdb.matching import toy

PARTS = {"tax": -1, "support": 1, "rent_aid": 1}


def assessed(units, guarantee=6000.0, capital_limit=np.inf, take_up=1.0):
    """A unit gets whichever is more of income support and rent aid. Many have neither, and pay no tax."""
    income = units.earnings_1 + units.earnings_2
    tax = 0.3 * (income - 20_000).clip(lower=0)
    support = (guarantee * units.adults - 0.8 * income).clip(lower=0)
    aid = (units.rent - 0.3 * income).clip(lower=0) * (units.savings < capital_limit)
    claims = uniform(units.unit_id.to_numpy(), "claims") < take_up
    parts = {"tax": tax, "support": support * (support >= aid) * claims, "rent_aid": aid * (aid > support)}
    return units.assign(**parts, disposable_income=income - tax + parts["support"] + parts["rent_aid"])


DONORS, CASES = toy.families(4000, seed=1), toy.families(20_000, seed=2)
UNITS = unit_columns(CASES)


@functools.cache
def base():
    return Schedule({2020: assessed(DONORS)}, parts=PARTS)


def assert_near(results, true, *, caseloads, totals):
    for name in PARTS:
        assert CASES.weight @ (results[name] > 0) == pytest.approx(
            CASES.weight @ (true[name] > 0), rel=caseloads
        )
        assert CASES.weight @ results[name] == pytest.approx(CASES.weight @ true[name], rel=totals)
        assert (results[name] >= 0).all()
    assert not ((results["support"] > 0) & (results["rent_aid"] > 0)).any()
    np.testing.assert_allclose(
        results["tax"] - results["support"] - results["rent_aid"], results["net_tax"], atol=1e-6
    )


@pytest.mark.slow
def test_caseloads_totals_and_exclusions_are_kept_and_budgets_stay_continuous():
    assert_near(base().assess(UNITS, 2020, detail=True), assessed(CASES), caseloads=0.03, totals=0.03)
    line = unit_columns(
        {"age": np.full(3001, 40), "earnings_1": np.linspace(10, 30_010, 3001), "rent": [5000] * 3001}
    )
    assert abs(np.diff(base().assess(line, 2020)["disposable_income"])).max() < 20


@pytest.mark.slow
@pytest.mark.xfail(reason="Some who lose the benefit keep a little of it: a caseload comes out 4.5% high.")
def test_those_who_lose_a_benefit_to_a_reform_leave_its_caseload():
    reform = base().reformed({2020: assessed(DONORS, capital_limit=8000)}, {2020: assessed(DONORS)})
    assert_near(
        reform.assess(UNITS, 2020, detail=True),
        assessed(CASES, capital_limit=8000),
        caseloads=0.04,
        totals=0.04,
    )


@pytest.mark.slow
def test_a_cut_saves_its_whole_amount_though_some_units_baselines_are_too_low():
    reform = base().reformed({2020: assessed(DONORS, guarantee=4500.0)}, {2020: assessed(DONORS)})
    units = unit_columns(DONORS)
    before, after = (each.assess(units, 2020, detail=True) for each in (base(), reform))
    true = assessed(DONORS, guarantee=4500.0).support - assessed(DONORS).support
    saved = after["support"] - before["support"]
    assert DONORS.weight @ saved == pytest.approx(DONORS.weight @ true, rel=0.003)
    assert (after["support"] >= 0).all()


@pytest.mark.slow
def test_between_databases_caseloads_go_in_a_straight_line():
    laws = {2020: 6000.0, 2030: 9000.0}
    schedule = Schedule({year: assessed(DONORS, each) for year, each in laws.items()}, parts=PARTS)
    results = schedule.assess(UNITS, 2023, detail=True)
    first, last = (assessed(CASES, each) for each in laws.values())
    for name in PARTS:
        expected = 0.7 * (first[name] > 0).mean() + 0.3 * (last[name] > 0).mean()
        assert (results[name] > 0).mean() == pytest.approx(expected, rel=0.03)
    assert not ((results["support"] > 0) & (results["rent_aid"] > 0)).any()


@pytest.mark.slow
def test_take_up_that_no_column_shows_is_drawn_and_warned_of_and_a_cut_falls_on_those_drawn():
    before = assessed(DONORS, take_up=0.5)
    after = before.assign(support=0.8 * before.support).eval(
        "disposable_income = disposable_income - support / 4"
    )
    reform = Schedule({2020: after}, baseline={2020: before}, parts=PARTS)
    with pytest.warns(DataWarning, match="No column of the donors says just who gets support"):
        old = reform.baseline.impute(CASES, 2020)
    assert_near(old, assessed(CASES, take_up=0.5), caseloads=0.1, totals=0.1)
    new = reform.assess(UNITS, 2020, detail=True)["support"]
    assert new.sum() / old.support.sum() == pytest.approx(0.8, abs=0.01)
    assert (new[old.support == 0] == 0).mean() > 0.995


def test_a_cutoff_gives_the_weighted_caseload_and_ignores_donors_for_coverage():
    chances = np.array([[0.0] * 40 + [0.3, 0.4, 0.9] + [1.0] * 40])
    gets = 100.0 * (chances >= 0.4)
    gets[0, :2] = 100.0
    weight = np.array([0.0, 0.0] + [1.0] * 39 + [3.0] + [1.0] * 41)
    awards = fit_awards(chances, gets, weight, np.array([True]), np.array([[False]]))
    assert awards.receipt(chances)[0, 39:44].tolist() == [0, 0, 1, 1, 1]


def test_a_chance_that_chosen_donors_have_inflated_is_brought_back_to_that_of_typical_ones():
    is_added = np.arange(1000) >= 500
    gets = 1.0 * (is_added | (np.arange(1000) % 10 == 0))[None]
    chances = np.full((1, 1000), gets.mean())
    awards = fit_awards(chances, gets, 1.0 * ~is_added, np.array([True]), np.array([[False]]))
    assert awards.receipt(chances) == pytest.approx(0.1)


def test_drawn_rivals_keep_their_chances_and_are_never_together():
    rivals = rivals_among(np.array([[1, 0, 0], [0, 1, 0], [1, 1, 0]]))
    assert rivals.tolist() == [[False, True, False], [True, False, False], [False] * 3]
    ids = np.arange(20_000)
    chances = np.repeat([[0.4], [0.6], [0.3]], len(ids), axis=1)
    gets = drawn(chances, np.array([evenly(ids, stream) for stream in range(3)]), rivals)
    assert gets.mean(axis=1) == pytest.approx([0.4, 0.6, 0.3], abs=0.001)
    assert (gets[0] != gets[1]).all()
    assert (gets[0] & gets[2]).mean() == pytest.approx(0.12, abs=0.002)
