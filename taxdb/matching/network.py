"""A continuous piecewise-linear function of the inputs, with steps at some thresholds.

Tax law is made of sums, of max(0, x) and of thresholds, nested: a credit is an award less a share of
the income above a limit, and it counts as income in the next means test. Two layers of max(0, x),
which is to say a small rectifier network (Glorot, Bordes and Bengio 2011), have just that form.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from taxdb.matching.lanes import ALIKE, BLOCK_BYTES, TILE, ZERO, load_term, set_sums
from taxdb.support.arrays import Array, Floats, Ints
from taxdb.support.compiled import kernel


class Network(NamedTuple):
    """Its terms are the inputs with slopes, the steps, a constant, and each layer's hidden units in turn."""

    step_row: Ints
    step_cut: Floats
    first: Floats  # inputs, steps and constant -> first layer
    second: Floats  # constant and first layer -> second layer
    readout: Floats  # all the terms -> outputs

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], prefix: str = "") -> "Network":
        return cls(*(arrays[prefix + name] for name in cls._fields))

    def arrays(self, prefix: str = "") -> dict[str, Array]:
        return {prefix + name: values for name, values in self._asdict().items()}

    def only(self, outputs: Array | slice) -> "Network":
        return self._replace(readout=self.readout[:, outputs])


class Tiled(NamedTuple):
    """A network with each layer's weights by tile, term and place in the tile."""

    step_row: Ints
    step_cut: Floats
    first: Array
    second: Array
    readout: Array


def evaluate(inputs: Floats, network: Network, *, rough: bool = False) -> Floats:
    """A row for each output, with a column for each of `inputs`. No unit affects another, even in rounding.

    With `rough`, it works in single precision and neighbours share the sums that they have in common.
    """
    layers = tiled(network, rough=rough)
    lanes = BLOCK_BYTES // layers.first.itemsize
    size = inputs.shape[1]
    outputs = np.empty((network.readout.shape[1], size))
    fill_outputs(np.ascontiguousarray(inputs), layers, outputs)
    if odd := size % lanes:
        last = np.zeros((len(inputs), lanes))
        results = np.empty((len(outputs), lanes))
        last[:, :odd] = inputs[:, -odd:]
        fill_outputs(last, layers, results)
        outputs[:, -odd:] = results[:, :odd]
    return outputs


def tiled(network: Network, *, rough: bool) -> Tiled:
    """The weights in the layout of `fill_outputs`. Hidden units of no weight fill each layer's last tile."""
    kind = np.float32 if rough else np.float64
    given, lower = network.first.shape
    first_tiles, second_tiles, readout_tiles = (-(-each.shape[1] // TILE) for each in network[2:])
    upper_start = given + TILE * first_tiles
    first = np.zeros((given, TILE * first_tiles), kind)
    second = np.zeros((upper_start, TILE * second_tiles), kind)
    readout = np.zeros((upper_start + TILE * second_tiles, TILE * readout_tiles), kind)
    first[:, :lower] = network.first
    second[given - 1 : given + lower, : network.second.shape[1]] = network.second
    rows = np.append(np.arange(given + lower), upper_start + np.arange(network.second.shape[1]))
    readout[rows, : network.readout.shape[1]] = network.readout
    layers = [
        np.ascontiguousarray(layer.reshape(len(layer), layer.shape[1] // TILE, TILE).swapaxes(0, 1))
        for layer in (first, second, readout)
    ]
    return Tiled(network.step_row, network.step_cut, *layers)


@kernel
def fill_outputs(inputs: Floats, network: Tiled, out: Floats) -> None:
    """For whole blocks of units. Only the terms that some unit of a block has are summed."""
    step_row, step_cut, first, second, readout = network
    lanes = BLOCK_BYTES // first.itemsize
    is_rough = first.itemsize == 4
    constant = first.shape[1] - 1
    upper_start = second.shape[1]
    count = readout.shape[1]
    sloped = constant - len(step_row)
    terms = np.zeros((count + TILE, lanes), first.dtype)
    for lane in range(lanes):
        terms[constant, lane] = 1.0
    # The terms that a whole block shares are taken into a copy of the first layer's constants.
    folded = first.copy()
    shared = np.zeros(constant, first.dtype)
    sums = np.zeros((len(first), TILE))
    _move_constants(folded, sums, constant, 1.0)
    live = np.empty(count + 1, dtype=np.int64)
    varying = np.empty(constant + 1, dtype=np.int64)
    for start in range(0, inputs.shape[1] - lanes + 1, lanes):
        given = unshared = 0
        for term in range(constant):
            if term < sloped:
                kind = load_term(terms, term, inputs, term, start, None)
            else:
                kind = load_term(terms, term, inputs, step_row[term - sloped], start, step_cut[term - sloped])
            is_shared = is_rough and kind == ALIKE
            value = terms[term, 0] if is_shared else shared.dtype.type(0)
            if value != shared[term]:
                _move_constants(folded, sums, term, np.float64(value) - shared[term])
                shared[term] = value
            live[given] = varying[unshared] = term
            given += kind != ZERO
            unshared += (kind != ZERO) & (not is_shared)
        live[given] = varying[unshared] = constant
        lower = _add_hidden_layer(terms, constant + 1, folded, varying, unshared + 1, live, given + 1)
        upper = _add_hidden_layer(terms, upper_start, second, live[given:], lower - given, live, lower)
        for tile in range(len(readout)):
            set_sums(terms, count, -np.inf, readout, tile, live, upper)
            for k in range(min(TILE, len(out) - TILE * tile)):
                for lane in range(lanes):
                    out[TILE * tile + k, np.uint64(start + lane)] = terms[count + k, lane]


@kernel
def _move_constants(weights: Array, sums: Floats, term: int, change: float) -> None:
    for tile in range(len(weights)):
        for k in range(TILE):
            sums[tile, k] += change * weights[tile, term, k]
            weights[tile, -1, k] = sums[tile, k]


@kernel
def _add_hidden_layer(
    terms: Array, target: int, weights: Array, sources: Ints, count: int, live: Ints, end: int
) -> int:
    """Make a layer of terms from `count` sources. Add those that are not zero to `live`, and give its end."""
    for tile in range(len(weights)):
        reached = set_sums(terms, target + TILE * tile, 0.0, weights, tile, sources, count)
        for k in range(TILE):
            live[np.uint64(end)] = target + TILE * tile + k
            end += (reached >> k) & 1
    return end
