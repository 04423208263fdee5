import numpy as np
import pytest

from taxdb import unit_columns
from taxdb.matching.knots import Knots, blend
from taxdb.matching.network import Network, evaluate
from taxdb.matching.strata import Strata
from tests.taxdb.matching import toy


def kinks(given, network):
    first = np.maximum(given @ network.first, 0)
    second = np.maximum(np.column_stack([np.ones(len(given)), first]) @ network.second, 0)
    return np.hstack([first, second])


@pytest.mark.parametrize("size", [0, 1, 33, 2500])
def test_the_kernel_agrees_with_plain_matrix_products(size):
    random = np.random.default_rng(size)
    inputs = random.normal(size=(5, size)) * (random.random((5, size)) < 0.3)
    weights = [random.normal(size=shape) for shape in ((8, 11), (12, 6), (25, 3))]
    network = Network(np.array([3, 4]), np.array([0.5, -0.2]), *weights)

    given = np.column_stack([*inputs, inputs[3] >= 0.5, inputs[4] >= -0.2, np.ones(size)])
    expected = np.hstack([given, kinks(given, network)]) @ network.readout
    np.testing.assert_allclose(evaluate(inputs, network).T, expected, atol=1e-10)
    np.testing.assert_allclose(evaluate(inputs, network, rough=True).T, expected, atol=1e-4)


def test_a_fit_keeps_no_kink_that_no_donor_reaches():
    matcher = toy.database("smooth")._schedule._system.imputers[0].matcher
    network = matcher.surface.network
    inputs, _ = matcher.features.inputs(unit_columns(toy.donors()))
    steps = inputs[network.step_row] >= network.step_cut[:, None]
    given = np.column_stack([*inputs[: matcher.features.sloped], *steps, np.ones(inputs.shape[1])])
    assert kinks(given, network).any(axis=0).all()


def test_pools_and_their_cross_validation_agree_with_explicit_weights():
    random = np.random.default_rng(0)
    income, weight, values = np.arange(13.0) ** 2, random.uniform(1, 3, 13), random.normal(size=13)
    strata = Strata([{}], {"private_income": income})
    knots = Knots(strata.groups(income, weight), 4)

    def hats(x):
        return np.array([np.interp(x, income[::4], row) for row in np.eye(4)])

    def pool_mean(x, weight):
        return (hats(income) * weight @ values / (hats(income) @ weight)) @ hats(x)

    asked = np.array([-5, 0, 10, 16, 100, 144, 500.0])
    found = blend(knots.means(values[None]), *knots.locate(asked, np.zeros(7, dtype=np.int64)))
    np.testing.assert_allclose(found[0], pool_mean(asked, weight))
    without_each = [pool_mean(x, weight * (income != x)) for x in income]
    np.testing.assert_allclose(knots.left_out(values), without_each)


def test_neighbours_who_share_inputs_get_the_same_in_rough_mode():
    random = np.random.default_rng(0)
    inputs = np.repeat(random.normal(size=(5, 40)), 25, axis=1)
    inputs[0] = random.normal(size=1000)
    weights = [random.normal(size=shape) for shape in ((8, 11), (12, 6), (25, 3))]
    network = Network(np.array([3, 4]), np.array([0.5, -0.2]), *weights)
    np.testing.assert_allclose(evaluate(inputs, network, rough=True), evaluate(inputs, network), atol=1e-4)
