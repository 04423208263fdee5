"""Choosing how bent a network the donors can bear, and fitting it."""

import numpy as np
from threadpoolctl import threadpool_limits

from taxdb.matching.features import NetworkInputs
from taxdb.matching.network import Network, evaluate
from taxdb.matching.training import Examples, Hyperparameters, Training
from taxdb.support.arrays import Array, Floats, Ints

DECAYS = (0.03, 1.0)
"""The weight decays that may be tried. The first is used where donors are many."""

FEW = 25
"""With fewer donors than this, the surface is a plane."""
MANY = 2000
"""With fewer than this, held-out donors choose between a plane and each of `DECAYS`."""

EXACT = 1e-6
"""A plane that misses no donor by this much is taken to be the law itself."""


def fitted_network(examples: Examples) -> Network:
    """A plane if that fits these donors exactly, and otherwise the best network that they support."""
    with threadpool_limits(1):  # Threads would change the rounding, and so the fit.
        return exact_plane(examples) or _best_fit(examples)


def donors_to_fit(inputs: NetworkInputs, edges: Floats, outputs: Floats) -> Ints:
    """The donors within the surface's edges, in an order that neither their ids nor their rows affect."""
    table = np.vstack([inputs.rows, outputs.T]).astype(np.float32)
    order = np.argsort(np.random.default_rng(0).normal(size=len(table)) @ table)
    within = order[(inputs.flows[:, order] <= edges[:, None]).all(axis=0)]
    return within if len(within) else order


def held_out_quarter(size: int) -> Array:
    """Flags for a fixed random quarter of `size` donors."""
    return np.random.default_rng(0).permutation(size) < size // 4


def rounds_for(size: int) -> int:
    """The number of rounds of training for `size` donors."""
    return int(np.clip(size / 8, 1500, 10_000)) if size >= MANY else 500 + size // 2


def _best_fit(examples: Examples) -> Network:
    size = len(examples)
    if size < FEW:
        return robust_plane(examples)
    if size >= MANY:
        # Many years' laws share the hidden units, and a short fit of them may end far from its best.
        has_many_laws = examples.outputs.shape[1] > 2
        rounds = rounds_for(size) * (2 if has_many_laws else 1)
        return Training(examples, Hyperparameters(rounds, DECAYS[0])).run()

    held = held_out_quarter(size)
    kept = examples.take(~held)
    test = examples.take(held)

    def error(network: Network) -> float:
        return float(abs(evaluate(test.inputs, network) - test.outputs.T).mean())

    errors = {np.inf: error(robust_plane(kept))}
    for decay in DECAYS:
        errors[decay] = error(Training(kept, Hyperparameters(300, decay)).run())
        if errors[decay] < errors[np.inf] / 2:
            break
    decay = min(errors, key=errors.__getitem__)
    if decay == np.inf:
        return robust_plane(examples)
    return Training(examples, Hyperparameters(rounds_for(size), decay)).run()


def exact_plane(examples: Examples) -> Network | None:
    """A plane through every donor, if there is one, so that a flat tax comes back exactly."""
    terms = _terms(examples)
    choices: list[Array] = [np.array([-1]), np.array([examples.features.total, -1])]
    if len(terms) > 2 * terms.shape[1]:
        choices.append(np.arange(terms.shape[1]))
    for used in choices:
        weights = np.zeros((terms.shape[1], examples.outputs.shape[1]))
        weights[used] = np.linalg.lstsq(terms[:, used], examples.outputs, rcond=1e-8)[0]
        if abs(terms @ weights - examples.outputs).max() < EXACT:
            return _plane(weights)
    return None


def robust_plane(examples: Examples) -> Network:
    """Least absolute error by reweighting, with every slope but that of total income shrunk."""
    terms = _terms(examples)
    penalty = np.full(terms.shape[1], 1.0)
    penalty[[examples.features.total, -1]] = 1e-9
    weights = np.zeros((terms.shape[1], examples.outputs.shape[1]))
    for output, values in enumerate(examples.outputs.T):
        for _ in range(20):
            weighted = terms.T / np.hypot(terms @ weights[:, output] - values, examples.softness)
            weights[:, output] = np.linalg.solve(weighted @ terms + np.diag(penalty), weighted @ values)
    return _plane(weights)


def _terms(examples: Examples) -> Floats:
    return np.column_stack([examples.inputs[: examples.features.sloped].T, np.ones(len(examples))])


def _plane(weights: Floats) -> Network:
    return Network(np.zeros(0, np.int64), np.zeros(0), np.zeros((len(weights), 0)), np.zeros((1, 0)), weights)
