import numpy as np
import pytest

from dynsim.policy.tables import representative


def population(size, seed):
    rng = np.random.default_rng(seed)
    return {
        "unit_id": rng.permutation(size),
        "weight": rng.uniform(50, 150, size),
        "private_income": 20_000 * rng.pareto(1.5, size) * (rng.random(size) < 0.8),
        "adults": rng.integers(1, 3, size),
        "children_under_5": rng.poisson(0.2, size),
        "children_5_plus": rng.poisson(0.4, size),
    }


def test_a_small_population_is_kept_whole():
    units = population(500, 0)
    kept = representative(units, 500)
    assert all(np.array_equal(kept[name], values) for name, values in units.items())


@pytest.mark.parametrize("seed", range(5))
def test_a_sample_has_the_populations_totals_and_its_richest(seed):
    units = population(50_000, seed)
    some = representative(units, 5_000)
    assert 4_000 < len(some["unit_id"]) <= 5_000
    assert some["weight"].sum() == pytest.approx(units["weight"].sum(), rel=0.01)
    for name in ("private_income", "adults"):
        assert some["weight"] @ some[name] == pytest.approx(units["weight"] @ units[name], rel=0.01)
    assert set(units["unit_id"][np.argsort(units["private_income"])[-20:]]) <= set(some["unit_id"])


def test_the_order_of_rows_does_not_change_the_sample():
    units = population(5_000, 1)
    backwards = {name: values[::-1] for name, values in units.items()}
    assert set(representative(units, 500)["unit_id"]) == set(representative(backwards, 500)["unit_id"])
