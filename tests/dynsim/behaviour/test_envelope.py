import numpy as np
import pandas as pd
import pytest

from dynsim.behaviour.lifecycle.utility import log_equivalent_of, look_up, utility_of
from validation import retirement

PREFERENCES = [(1.55, 1 - 1 / 0.6), (1.0, 0.0), (4.0, 0.5), (2.0, 0.0), (1.0, -1.0)]
WEIGHT = 0.8


def crra(x, gamma):
    return np.log(x) if gamma == 1 else x ** (1 - gamma) / (1 - gamma)


def utility(consumption, scale, level, gamma, power):
    x = consumption / scale
    return crra(
        level * (((x**power + WEIGHT) / (1 + WEIGHT)) ** (1 / power) if power else x ** (1 / (1 + WEIGHT))),
        gamma,
    )


def solve(cash, grid, equivalents, gamma, power, scale=1.0, level=1.0, horizon=5.0):
    tables = utility_of(gamma, power, WEIGHT)
    found = retirement.optimum(cash[None], scale, level, grid, equivalents[None], horizon, tables)
    return found[0][0], found[1][0]


def test_it_reproduces_the_published_retirement_values(oracles):
    table = pd.read_csv(oracles / "retirement_closed_form.csv").query("wealth >= 20")
    for periods, rows in table.groupby("periods_left"):
        values, _ = retirement.solve(periods, rows.wealth.to_numpy())
        np.testing.assert_allclose(values.max(axis=0), rows.value, atol=0.002, rtol=0)
        np.testing.assert_allclose(
            retirement.exact_value(periods, rows.wealth), rows.value, atol=1e-7, rtol=0
        )


@pytest.mark.parametrize(("periods", "threshold"), [(2, 30.438194), (5, 86.425889), (20, 322.492305)])
def test_people_retire_at_the_closed_form_threshold(periods, threshold):
    cash = np.arange(20, 400, 0.1)
    values, consumption = retirement.solve(periods, cash)
    retires = values[1] >= values[0]
    assert abs(cash[retires.argmax()] - threshold) < 400 / 499
    assert retires[retires.argmax() :].all()
    np.testing.assert_allclose(values.max(axis=0), retirement.exact_value(periods, cash), atol=0.002, rtol=0)
    np.testing.assert_allclose(consumption[1], cash / (0.98 ** np.arange(periods)).sum(), rtol=1e-6)


@pytest.mark.parametrize(("gamma", "power"), PREFERENCES)
def test_the_tables_hold_utility_and_invert_its_slope(gamma, power):
    tables = utility_of(gamma, power, WEIGHT)
    for x in np.exp(np.random.default_rng(0).uniform(-5, 5, 200)):
        assert look_up(tables.felicity, x) == pytest.approx(
            utility(x, 1, 1, gamma, power), rel=1e-7, abs=1e-8
        )
        # The complex-step derivative is exact to rounding.
        slope = utility(x + 1e-20j, 1, 1, gamma, power).imag / 1e-20
        assert look_up(tables.consumption, slope) == pytest.approx(x, rel=1e-6)


@pytest.mark.parametrize(("gamma", "power"), PREFERENCES)
@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_global_optimum_of_a_jagged_future(gamma, power, seed):
    rng = np.random.default_rng(seed)
    grid = np.cumsum(rng.uniform(0.05, 0.4, 60)) - 1
    equivalents = 1 + np.cumsum(rng.choice([0.1, 0.03, 0.0, -0.04], 60, p=[0.3, 0.4, 0.1, 0.2]))
    cash = rng.uniform(grid[0] + 0.05, grid[-1], 80)
    value, savings = solve(cash, grid, equivalents, gamma, power, 0.8, 0.7)

    def objective(money, closing):
        later = 5 * crra(np.interp(closing, grid, equivalents), gamma)
        return utility(money - closing, 0.8, 0.7, gamma, power) + later

    tries = np.union1d(grid, np.linspace(grid[0], grid[-1], 20_000))
    brute = np.array([objective(money, tries[tries < money]).max() for money in cash])
    np.testing.assert_allclose(value, objective(cash, savings), rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(value, brute, rtol=1e-6, atol=1e-6)


def test_backward_induction_matches_brute_force_with_a_taper_and_a_capital_cliff():
    gamma, power, beta, levels = 1.55, -2 / 3, 0.96, (1.0, 0.9, 0.8)

    def cash(wealth, work):
        earnings = 0.7 * work
        benefit = max(1.2 - 0.65 * earnings, 0) * (wealth <= 1.0)
        return wealth + 0.2 + earnings - 0.4 * max(earnings - 1, 0) + benefit

    fine = np.linspace(0, 6, 1201)
    grid = np.union1d(np.linspace(0, 6, 121), [1.0 + 1e-9])
    ours, brute = 3 * crra(grid + 0.5, gamma), 3 * crra(fine + 0.5, gamma)
    for _ in range(4):
        equivalents = np.exp(log_equivalent_of(beta * ours, gamma, 5.0))
        options, tries = [], []
        for work, level in enumerate(levels):
            options.append(solve(cash(grid, work), grid, equivalents, gamma, power, level, level)[0])
            consumption = np.maximum(cash(fine, work)[:, None] - fine, 1e-12)
            tries.append((utility(consumption, level, level, gamma, power) + beta * brute).max(axis=1))
        ours, brute = np.max(options, axis=0), np.max(tries, axis=0)
    assert (np.diff(brute) < 0).any(), "the cliff should make more wealth worse somewhere"
    np.testing.assert_allclose(np.interp(fine[:800:10], grid, ours), brute[:800:10], rtol=1e-4)


def test_the_future_extends_beyond_the_grid():
    grid = np.array([0.0, 1.0, 2.0])
    _, savings = solve(np.array([600.0]), grid, grid + 1e-9, 1.0, 0.0)
    assert savings[0] == pytest.approx(600 * 5 / (5 + 1 / (1 + WEIGHT)))
