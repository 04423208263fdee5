import numpy as np
import pytest
from scipy import stats

from dynsim.economics.inequality import gini, oecd_scale, quantile
from dynsim.profiles.ages import Rates
from dynsim.scenario import load_scenario
from taxdb.support.draws import uniform


@pytest.mark.parametrize("seed", range(5))
def test_gini_is_half_the_relative_mean_difference(seed):
    rng = np.random.default_rng(seed)
    values, weights = rng.integers(-1, 9, 40).astype(float), rng.uniform(0, 3, 40)
    difference = np.average(np.abs(values[:, None] - values), weights=np.outer(weights, weights))
    assert gini(values, weights) == pytest.approx(difference / np.average(values, weights=weights) / 2)


def test_quantiles_and_scales_by_hand():
    assert quantile(np.array([3.0, 1.0, 2.0]), np.array([5.0, 1.0, 1.0]), 0.5) == 3
    assert oecd_scale(np.array([2]), np.array([2]), np.array([1])) == pytest.approx(2.6)


def test_an_annuity_costs_a_geometric_series_under_a_constant_hazard():
    prices = load_scenario().economy.annuity_prices(Rates.constant(np.full(121, 0.2)), 2017)
    assert prices[30] == pytest.approx(1.047 / (1 - 0.8 / 1.015))


def test_debt_gets_dearer_as_it_grows():
    interest = load_scenario().economy.debt_interest(
        np.array([500.0, -5_000, -40_000]), np.array([1, 1, 2]), 2017
    )
    np.testing.assert_allclose(interest, [0, 5_000 * 0.119, 40_000 * 0.154])


def test_draws_are_uniform_independent_and_a_persons_own():
    ids = np.arange(50_000)
    draws = uniform(ids, 1, 2020, "death")
    assert stats.kstest(draws, "uniform").pvalue > 0.001
    for other in (uniform(ids, 2, 2020, "death"), uniform(ids, 1, 2021, "death"), np.roll(draws, 1)):
        assert abs(np.corrcoef(draws, other)[0, 1]) < 0.02
    assert (uniform(ids[::-7], 1, 2020, "death") == draws[::-7]).all()
