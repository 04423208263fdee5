"""Fitting the network to donors, by least absolute error so that odd donors count for little."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from taxdb.matching.features import RICH, Features
from taxdb.matching.network import Network
from taxdb.matching.optimiser import MEMORY, Layer
from taxdb.matching.steps import StepSearch
from taxdb.support.arrays import Array, Floats, Ints

UNREACHED = 1e-6
"""A hidden unit that stays below this for every donor is dropped."""

MOST_STEPS = 36
"""The most thresholds that a network with several outputs, or with gates, may have."""
MOST_STEPS_ALONE = 24
"""The most for one database's total. It needs fewer, since thresholds differ between years and programmes."""

BATCH_SIZE = 192
LEARNING_RATE = 0.009
WARM_UP = 30
"""The learning rate rises over this many rounds at the start."""
SEARCHES = (0.03, 0.08, 0.15, 0.25, 0.37, 0.5)
"""The points at which to look for new thresholds, as shares of all the rounds."""
MOST_SEARCHED = 25_000
"""A search for thresholds looks at no more than this many donors."""
SEARCH_SOFTNESS = 0.05
"""The search squares errors up to this size, so that it finds large cliffs before small ones."""
STAGES = 12
"""The donors' chances of being drawn are worked out afresh this many times in a fit."""
REWEIGHTING_POWER = 0.6
"""A drawn donor's weight is its chance to minus this power. Under 1, the worst fitted count for more."""
REVIVING = 0.65
"""The share of the fit during which dead hidden units are put to use again."""

LASSO = 200.0
"""This over the number of donors is the L1 penalty on the first layer, since a rule reads few columns."""
MOST_LASSO = 0.08
"""The limit on that penalty, which matters where donors are few."""

BRACKETS = (0.2, 0.5, 0.8, 0.95, 0.985, 0.995, 0.998)
"""Hidden units first bend at these quantiles of the main income. Many are high, as top rates are rare."""

WATCH_EVERY = 8
"""The optimiser updates the moments of its inputs and gradients once in this many rounds."""
TURN_EVERY = 150
"""It works its axes out afresh from those moments once in this many rounds, since they drift."""
SETTLING = 10
"""It also does so this many rounds after the start and after each search, when they move most."""

GAIN = 10.0
"""Log odds for each unit of a gate's output, so that gates can become sharp in as many rounds as amounts."""
GATE_LOSS_WEIGHT = 2.0
"""The weight of a gate's log loss beside an amount's absolute error."""


class Hyperparameters(NamedTuple):
    """How long a network is trained, how strongly it is regularised, and how large it is."""

    rounds: int
    decay: float
    """The weight decay, which pulls the hidden units and steps towards a plane."""
    first: int = 64
    second: int = 32
    """`first` and `second` are the numbers of hidden units in the two layers."""


@dataclass(frozen=True)
class Examples:
    """Donors' inputs (a row for each input) and outputs (a column for each output)."""

    inputs: Floats
    outputs: Floats
    softness: float
    """The error below which the loss is a square and above which it is absolute."""
    features: Features
    gates: Floats | None = None
    """If given, each output has two parts: the log odds that it is not zero, and its amount if it is not.

    The network then gives all the amounts, then all the log odds over GAIN. These are the outputs' weights.
    """
    leading: int = 0
    """The number of extra rows of inputs before the features', which say which database a donor is in."""

    def __len__(self) -> int:
        return len(self.outputs)

    def take(self, donors: Array) -> "Examples":
        return replace(self, inputs=self.inputs[:, donors], outputs=self.outputs[donors])


class Training:
    """One fit. Its random choices have a fixed seed, so the same donors give the same network.

    Donors are drawn in proportion to their gradients, and partly weighted back (Katharopoulos and Fleuret
    2018). So the few who show a cliff or a small reform are seen in every round.
    """

    def __init__(self, examples: Examples, hyperparameters: Hyperparameters) -> None:
        self._examples = examples
        self._hyperparameters = hyperparameters
        self._random = np.random.default_rng(0)
        self._inputs = examples.leading + examples.features.sloped
        is_alone = examples.gates is None and examples.outputs.shape[1] == 1
        self._most_steps = MOST_STEPS_ALONE if is_alone else MOST_STEPS
        self._constant = self._inputs + self._most_steps
        # Errors and slopes both scale with income, so without this the richest would swamp the rest.
        flows = examples.inputs[examples.leading :][: examples.features.total + 1]
        self._shrink = (1 / np.maximum(1, abs(flows).max(axis=0) / RICH)).astype(np.float32)[:, None]
        self._terms = np.zeros((len(examples), self._constant + 1), np.float32)
        self._terms[:, : self._inputs] = examples.inputs[: self._inputs].T
        self._terms[:, -1] = 1
        self._terms *= self._shrink
        self._outputs = examples.outputs.astype(np.float32) * self._shrink
        self._steps: list[tuple[int, float]] = []
        self._layers = [Layer(weights) for weights in self._first_guess()]

    def run(self) -> Network:
        """Train by stochastic gradient descent, adding thresholds along the way."""
        examples = self._examples
        (rounds, decay, *_) = self._hyperparameters
        searched = self._random.permutation(len(examples))[:MOST_SEARCHED]
        spacing = np.append(np.zeros(examples.leading), examples.features.spacing)
        search = StepSearch(
            examples.inputs[:, searched], examples.leading + examples.features.first_circumstance, spacing
        )
        searches = {round(share * rounds) for share in SEARCHES}
        turns = {*range(0, rounds, TURN_EVERY), WARM_UP, *(each + SETTLING for each in (0, *searches))}
        first, second, readout = self._layers
        lasso = min(LASSO / len(examples), MOST_LASSO)
        for stage in np.array_split(np.arange(rounds), STAGES):
            batches, emphases = self._batches(len(stage))
            if len(stage) and 0 < stage[0] < REVIVING * rounds:
                self._revive(batches[:8].ravel())
            for number, batch, emphasis in zip(stage.tolist(), batches, emphases, strict=True):
                if number in searches:
                    self._add_steps(search, searched)
                warming = min(1, (number + 1) / WARM_UP) * (1 - MEMORY ** (number + 1)) ** 0.5
                rate = LEARNING_RATE * warming * (1 - number / rounds)
                gradients = self._gradients(batch, examples.softness, emphasis)
                for layer, flows in zip(self._layers, gradients, strict=True):
                    layer.descend(*flows, rate, watch=number % WATCH_EVERY == 0, turn=number in turns)
                for weights in (first.weights, second.weights, readout.weights[self._inputs :]):
                    weights *= 1 - decay * rate
                first.weights[:-1] -= np.clip(first.weights[:-1], -lasso * rate, lasso * rate)
        return self._network()

    def _first_guess(self) -> list[Floats]:
        """The starting weights: hidden units that bend one flow, then random ones that bend at a donor."""
        examples = self._examples
        (_, _, lower, upper) = self._hyperparameters
        inputs = examples.inputs[: self._inputs]
        given = examples.outputs != 0
        first = np.zeros((self._constant + 1, lower))
        first[: self._inputs] = self._random.normal(size=(self._inputs, lower)) * 0.5 / np.sqrt(self._inputs)
        among = np.flatnonzero(given.any(axis=1) | (examples.gates is None))
        through = inputs[:, self._random.choice(among if len(among) else len(examples), size=lower)]
        first[-1] = -(first[: self._inputs] * through).sum(axis=0)
        places = [(0, share) for share in BRACKETS]
        places += [(flow, share) for flow in range(examples.features.total, 0, -1) for share in (0.3, 0.8)]
        for unit, (flow, share) in enumerate(places[: lower // 3]):
            if (amounts := inputs[examples.leading + flow, among]).any():
                first[:, unit] = 0
                first[[examples.leading + flow, -1], unit] = 1, -np.quantile(amounts[amounts != 0], share)
        second = self._random.normal(size=(1 + lower, upper)) / np.sqrt(lower)
        readout = np.zeros((len(first) + lower + upper, given.shape[1]))
        if examples.gates is not None:
            odds = np.zeros_like(readout)
            odds[self._constant] = np.log((given.sum(axis=0) + 0.01) / ((~given).sum(axis=0) + 0.01)) / GAIN
            readout = np.hstack([readout, odds])
        return [first, second, readout]

    def _batches(self, count: int) -> tuple[Ints, Array]:
        """Donors for some rounds, and the weights that undo their chances of being drawn."""
        size = len(self._terms)
        blocks = np.array_split(np.arange(size), 1 + size // 2048)
        pull = np.concatenate(
            [
                np.linalg.norm(self._loss_gradient(rows, self._forward(rows)[-1], SEARCH_SOFTNESS), axis=1)
                for rows in blocks
            ]
        ).astype(np.float64)
        chances = 1 + pull / max(pull.mean(), 1e-12)
        chances /= chances.mean()
        # Systematic draws show each donor as often as its chance says, give or take one.
        places = (np.arange(count * BATCH_SIZE) + self._random.random()) * (size / max(count * BATCH_SIZE, 1))
        drawn = np.minimum(np.searchsorted(np.cumsum(chances), places), size - 1)
        batches = self._random.permutation(drawn).reshape(count, BATCH_SIZE)
        return batches, (chances[batches, None] ** -REWEIGHTING_POWER).astype(np.float32)

    def _revive(self, rows: Array) -> None:
        """Move each dead hidden unit to a badly fitted donor, where it bends a flow or an earlier unit."""
        first, second, readout = (layer.weights for layer in self._layers)
        _, middle, terms = self._forward(rows)
        pull = (
            abs(self._loss_gradient(rows, terms, 10 * SEARCH_SOFTNESS)).sum(axis=1).astype(np.float64) + 1e-12
        )
        lower = self._constant + 1
        upper = self._constant + middle.shape[1]
        flows = self._examples.leading + np.arange(self._examples.features.total + 1)
        for unit in np.flatnonzero(~terms[:, lower:].any(axis=0)):
            donor = terms[self._random.choice(len(rows), p=pull / pull.sum())]
            readout[lower + unit] = 0
            if lower + unit < upper:
                weights = first[:, unit]
                sources = flows
                own = donor[:lower]
                constant = -1
                second[1 + unit] = 0
            else:
                weights = second[:, lower + unit - upper]
                own = donor[lower - 1 : upper]
                constant = 0
                sources = np.arange(1, len(own))
            weights[:] = 0
            if len(sources := sources[own[sources] != 0]):
                chosen = self._random.choice(sources, size=1 if constant else 3)
                weights[chosen] = self._random.choice([-1, 1], size=len(chosen))
                weights[constant] = -(weights @ own) / own[constant]

    def _forward(self, rows: Array) -> tuple[Array, Array, Array]:
        """The forward pass for these donors: the inputs of the first layer, the second and the readout."""
        first, second, _ = (layer.weights for layer in self._layers)
        given = self._terms[rows]
        hidden = np.maximum(given @ first, 0)
        middle = np.concatenate([given[:, -1:], hidden], axis=1)
        return given, middle, np.concatenate([given, hidden, np.maximum(middle @ second, 0)], axis=1)

    def _loss_gradient(self, rows: Array, terms: Array, softness: float) -> Array:
        """The gradient of the loss with respect to the network's outputs."""
        fitted = terms @ self._layers[2].weights
        wanted = self._outputs[rows]
        gates = self._examples.gates
        count = wanted.shape[1]
        errors = fitted[:, :count] - wanted
        pull: Array = errors / np.sqrt(errors * errors + softness**2)
        if gates is None:
            return pull
        given = wanted != 0
        chances = 0.5 + 0.5 * np.tanh(fitted[:, count:] * (GAIN / 2 / self._shrink[rows]))
        pull = np.concatenate([pull * given, GATE_LOSS_WEIGHT * (chances - given)], axis=1)
        pull *= np.tile(gates.astype(np.float32), 2)
        return pull

    def _gradients(
        self, rows: Array, softness: float, emphasis: Array | float = 1
    ) -> list[tuple[Array, Array]]:
        """Each layer's inputs, and the gradient of the loss with respect to its sums."""
        _, second, readout = (layer.weights for layer in self._layers)
        given, middle, terms = self._forward(rows)
        lower = self._constant + 1
        upper = self._constant + middle.shape[1]
        at_output = self._loss_gradient(rows, terms, softness) * emphasis
        at_second = np.dot(at_output, readout[upper:].T) * (terms[:, upper:] > 0)
        into_first = at_second @ second[1:].T + np.dot(at_output, readout[lower:upper].T)
        at_first = into_first * (middle[:, 1:] > 0)
        return [(given, at_first), (middle, at_second), (terms, at_output)]

    def _add_steps(self, search: StepSearch, rows: Array) -> None:
        """Add the thresholds that would most reduce these donors' loss, each with no weight at first."""
        softness = max(self._examples.softness, SEARCH_SOFTNESS)
        (given, at_first), _, (_, at_output) = self._gradients(rows, softness)
        used = given[:, [*range(self._inputs + len(self._steps)), -1]] / self._shrink[rows]
        for row, cut in search.best(
            used, np.hstack([at_first, at_output]), self._most_steps // len(SEARCHES)
        ):
            term = self._inputs + len(self._steps)
            self._terms[:, term] = (self._examples.inputs[row] >= cut) * self._shrink[:, 0]
            self._layers[0].weights[term] = self._layers[2].weights[term] = 0
            self._steps.append((row, cut))

    def _network(self) -> Network:
        """The fitted network. Hidden units that no donor activates are dropped, as nothing supports them."""
        first, second, readout = (layer.weights for layer in self._layers)
        given = np.ones(self._constant + 1, dtype=bool)
        given[self._inputs + len(self._steps) : self._constant] = False
        hidden = np.maximum(self._terms @ first, 0)
        lower = hidden.max(axis=0) > UNREACHED
        upper = (self._terms[:, -1:] * second[0] + hidden @ second[1:]).max(axis=0) > UNREACHED
        return Network(
            step_row=np.array([row for row, _ in self._steps], dtype=np.int64),
            step_cut=np.array([cut for _, cut in self._steps], dtype=np.float64),
            first=first[np.ix_(given, lower)].astype(np.float64),
            second=second[np.ix_(np.append(True, lower), upper)].astype(np.float64),
            readout=readout[np.concatenate([given, lower, upper])].astype(np.float64),
        )
