"""The budget surface: transfers as a function of a unit's columns, which gives the slopes between units."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from taxdb.matching.base import Arrays
from taxdb.matching.features import Features, NetworkInputs, sizes_of
from taxdb.matching.fitting import donors_to_fit, fitted_network
from taxdb.matching.network import Network, Tiled, evaluate, fill_outputs, tiled
from taxdb.matching.recipe import InputRecipe, fill_inputs, fill_totals
from taxdb.matching.training import Examples
from taxdb.support.arrays import Columns, Flags, Floats, Ints
from taxdb.support.compiled import kernel

SOFTNESS = 0.003
"""Errors below this share of the median income are squared, and larger ones count by their size."""
TOP_DONORS = 30
"""The slope past the edge of a flow is the median among this many donors with the most of it."""
AT_A_TIME = 528
"""Units evaluated together: whole blocks of lanes, but no power of two, which would clash in the cache."""

TREND_SIZE = 0.04
"""A small change between the last two databases is magnified to this share of the median income."""
MOST_MAGNIFIED = 30.0
"""It is magnified by no more than this factor."""


@dataclass(frozen=True)
class Surface:
    """A network that goes straight on past the richest donors, at their marginal rates."""

    network: Network
    edges: Floats
    top_slopes: Floats  # by flow and output
    _prepared: dict[tuple[int, ...], tuple[Tiled, Floats]] = field(default_factory=dict)

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str = "") -> "Surface":
        return cls(
            Network.from_arrays(arrays, prefix), arrays[prefix + "edges"], arrays[prefix + "top_slopes"]
        )

    def arrays(self, prefix: str = "") -> Arrays:
        return self.network.arrays(prefix) | {
            prefix + "edges": self.edges,
            prefix + "top_slopes": self.top_slopes,
        }

    def values(self, inputs: NetworkInputs, outputs: Sequence[int] | None = None) -> Floats:
        """A row for each output, or for each of those named."""
        chosen = slice(None) if outputs is None else np.array(outputs)
        values = evaluate(inputs.rows, self.network.only(chosen))
        slopes = self.top_slopes[:, chosen]
        _extend(values, np.ascontiguousarray(inputs.flows), self.edges, np.ascontiguousarray(slopes))
        return values

    def at(
        self, features: Features, units: Columns, outputs: Sequence[int], *, rough: bool
    ) -> tuple[Floats, Floats]:
        """`values` straight from a table's columns, and the units' sizes. See `evaluate` for `rough`."""
        key = (*outputs, rough)
        if key not in self._prepared:
            chosen = np.array(outputs)
            slopes = np.ascontiguousarray(self.top_slopes[:, chosen])
            self._prepared[key] = tiled(self.network.only(chosen), rough=rough), slopes
        size = len(units["private_income"])
        values = np.empty((len(outputs), size))
        incomes = np.empty(size)
        with features.table(units) as table:
            _fill_values(table, features.recipe, self.edges, *self._prepared[key], values, incomes)
        return values, sizes_of(incomes)


def fit_budget_surface(features: Features, inputs: NetworkInputs, transfers: Floats) -> Surface:
    """A surface with an output for each database's transfers."""
    mixing = _mixing(transfers / features.scale)
    examples = Examples(inputs.rows, transfers.T @ mixing / features.scale, SOFTNESS, features)
    order = donors_to_fit(inputs, features.edges, examples.outputs)
    network = fitted_network(examples.take(order))
    network = network._replace(readout=network.readout @ np.linalg.inv(mixing) * features.scale)
    slopes = top_slopes(features, inputs, network, np.ones(transfers.shape, dtype=bool))
    # Far past the richest donor, more income must still leave no less, and gain no subsidy.
    slopes[: features.incomes] = np.clip(slopes[: features.incomes], -features.scale, 0)
    return Surface(network, features.edges, slopes)


def _mixing(transfers: Floats) -> Floats:
    """What turns databases into outputs. The last may become its change from the one before, magnified.

    A schedule carries that change on, perhaps for many times its span, and its error with it.
    """
    mixing = np.eye(len(transfers))
    change = abs(np.diff(transfers[-2:], axis=0)).mean() if len(transfers) > 1 else TREND_SIZE
    if change < TREND_SIZE / 2:
        mixing[-2:, -1] = np.array([-1, 1]) * TREND_SIZE / max(change, TREND_SIZE / MOST_MAGNIFIED)
    return mixing


def top_slopes(features: Features, inputs: NetworkInputs, network: Network, shown: Flags) -> Floats:
    """The median slope over the last stretch of each flow, among the donors with most of it.

    Of those donors, only the ones count for whom an output is `shown`. If there are none, its slope is nil.
    """
    slopes = np.zeros((features.flows, len(shown)))
    count = min(TOP_DONORS, 1 + shown.shape[1] // 10)
    for row, edge in enumerate(features.edges):
        top = np.lexsort([inputs.rows.sum(axis=0), -inputs.flows[row]])[:count]
        ends = []
        for amount in (0.8 * edge, edge):
            moved = np.ascontiguousarray(inputs.rows[:, top])
            moved[row] = amount
            fill_totals(features.recipe, moved, len(top))
            ends.append(evaluate(moved, network))
        for output, (rise, among) in enumerate(zip(ends[1] - ends[0], shown[:, top], strict=True)):
            if among.any():
                slopes[row, output] = np.median(rise[among]) / max(0.2 * edge, 1e-12)
    return slopes


@kernel
def _fill_values(
    table: Ints,
    recipe: InputRecipe,
    edges: Floats,
    network: Tiled,
    slopes: Floats,
    out: Floats,
    incomes: Floats,
) -> None:
    """A few units at a time, so that their inputs never leave the processor's cache."""
    rows = np.zeros((len(recipe.unit), AT_A_TIME))
    flows = np.zeros((len(edges), AT_A_TIME))
    values = np.empty((len(out), AT_A_TIME))
    for start in range(0, len(incomes), AT_A_TIME):
        stop = min(start + AT_A_TIME, len(incomes))
        fill_inputs(table, recipe, start, stop, rows, flows)
        fill_outputs(rows, network, values)
        _extend(values, flows, edges, slopes)
        for output in range(len(out)):
            for unit in range(stop - start):
                out[output, np.uint64(start + unit)] = values[output, unit]
        for unit in range(stop - start):
            incomes[np.uint64(start + unit)] = rows[recipe.total, unit]


@kernel
def _extend(values: Floats, flows: Floats, edges: Floats, slopes: Floats) -> None:
    """Add to `values` the straight line that runs from each flow's edge to the unit's own amount."""
    for flow in range(len(flows)):
        edge = edges[flow]
        is_beyond = False
        for unit in range(flows.shape[1]):
            is_beyond |= flows[flow, unit] > edge
        for output in range(len(values) if is_beyond else 0):
            slope = slopes[flow, output]
            for unit in range(flows.shape[1]):
                excess = flows[flow, unit] - edge
                values[output, unit] += slope * (excess if excess > 0 else 0.0)
