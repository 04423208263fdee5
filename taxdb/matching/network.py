"""A continuous piecewise-linear function of the inputs, with steps at some thresholds.

Tax law is made of sums, of max(0, x) and of thresholds, nested: a credit is an award less a share of
the income above a limit, and it counts as income in the next means test. Two layers of max(0, x),
which is to say a small rectifier network (Glorot, Bordes and Bengio 2011), have just that form.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from taxdb.arrays import Array, Floats, Ints
from taxdb.compiled import kernel
from taxdb.matching.lanes import BLOCK_BYTES, TILE, load_term, set_sums


class Network(NamedTuple):
    """The terms are: the inputs with slopes, the steps, a constant, the first layer's kinks, the second's."""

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


def evaluate(inputs: Floats, network: Network, *, rough: bool = False) -> Floats:
    """A row for each output, with a column for each of `inputs`. No unit affects another, even in rounding.

    `rough` works in single precision, which is nearly twice as fast.
    """
    kind = np.dtype(np.float32 if rough else np.float64)
    layers = _tiled(network, kind)
    lanes, size = BLOCK_BYTES // kind.itemsize, inputs.shape[1]
    outputs = np.empty((network.readout.shape[1], size))
    _evaluate(np.ascontiguousarray(inputs), network.step_row, network.step_cut, *layers, outputs)
    if odd := size % lanes:
        last, results = np.zeros((len(inputs), lanes)), np.empty((len(outputs), lanes))
        last[:, :odd] = inputs[:, -odd:]
        _evaluate(last, network.step_row, network.step_cut, *layers, results)
        outputs[:, -odd:] = results[:, :odd]
    return outputs


def _tiled(network: Network, kind: np.dtype[np.floating]) -> list[Array]:
    """Each layer's weights by tile, term and place in the tile. Idle kinks fill up the last tile."""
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
    return [
        np.ascontiguousarray(layer.reshape(len(layer), layer.shape[1] // TILE, TILE).swapaxes(0, 1))
        for layer in (first, second, readout)
    ]


@kernel
def _evaluate(
    inputs: Floats, step_row: Ints, step_cut: Floats, first: Array, second: Array, readout: Array, out: Floats
) -> None:
    """Fill `out` for whole blocks of units. Only the terms that some unit of a block has are summed."""
    lanes = BLOCK_BYTES // first.itemsize
    constant, upper_start, count = first.shape[1] - 1, second.shape[1], readout.shape[1]
    sloped = constant - len(step_row)
    terms = np.zeros((count + TILE, lanes), first.dtype)
    terms[constant] = 1.0
    live = np.empty(count + 1, dtype=np.int64)
    for start in range(0, inputs.shape[1] - lanes + 1, lanes):
        given = 0
        for term in range(sloped):
            live[given] = term
            given += load_term(terms, term, inputs, term, start, None)
        for step in range(len(step_row)):
            live[given] = sloped + step
            given += load_term(terms, sloped + step, inputs, step_row[step], start, step_cut[step])
        live[given] = constant
        lower = _add_kinks(terms, constant + 1, first, live, 0, given + 1)
        upper = _add_kinks(terms, upper_start, second, live, given, lower)
        for tile in range(len(readout)):
            set_sums(terms, count, -np.inf, readout, tile, live, upper)
            for k in range(min(TILE, len(out) - TILE * tile)):
                for lane in range(lanes):
                    out[TILE * tile + k, np.uint64(start + lane)] = terms[count + k, lane]


@kernel
def _add_kinks(terms: Array, target: int, weights: Array, live: Ints, start: int, stop: int) -> int:
    """Make a layer of terms from `live[start:stop]`. Add those that are not zero to `live`; give its end."""
    sources, end = live[start:], stop
    for tile in range(len(weights)):
        reached = set_sums(terms, target + TILE * tile, 0.0, weights, tile, sources, stop - start)
        for k in range(TILE):
            live[np.uint64(end)] = target + TILE * tile + k
            end += (reached >> k) & 1
    return end
