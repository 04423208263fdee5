"""Arrays whose axes have names, and interpolation along them."""

import math
from dataclasses import dataclass

import numpy as np

from taxdb.support.arrays import Array, Floats, Ints
from taxdb.support.compiled import kernel


@dataclass(frozen=True)
class Axes:
    """The name and length of each axis, in order."""

    sizes: dict[str, int]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    def place(self, name: str) -> int:
        return list(self.sizes).index(name)

    def row(self, **positions: Array | int) -> Ints:
        """The row, in a table with a column for each node of the last axis. Axes left out are at 0."""
        row = np.asarray(0)
        for name, size in list(self.sizes.items())[:-1]:
            row = row * size + positions.get(name, 0)
        return row

    def spread(self, name: str, values: Array) -> Array:
        """Values that vary along one axis, in a shape that broadcasts over the others."""
        return np.reshape(values, [-1 if each == name else 1 for each in self.sizes])

    def apply(self, name: str, matrix: Floats, values: Floats) -> Floats:
        """Along one axis, result[i] = sum over j of matrix[i, j] * values[j]."""
        place = self.place(name)
        before = values.shape[:place]
        after = values.shape[place + 1 :]
        if after:
            mixed = matrix @ values.reshape(math.prod(before), -1, math.prod(after))
        else:
            mixed = values.reshape(math.prod(before), -1) @ matrix.T
        return np.asarray(mixed.reshape(*before, len(matrix), *after))


@kernel
def stencil(values: Floats, nodes: Floats, width: int) -> tuple[Ints, Floats]:
    """For each value, the first of `width` nearby nodes, and the weights of a polynomial through them.

    Beyond the nodes, the straight line through the last two goes on.
    """
    width = min(width, len(nodes))
    first = np.empty(len(values), np.int64)
    weights = np.zeros((len(values), width))
    for i in range(len(values)):
        above = 0
        while above < len(nodes) and nodes[above] <= values[i]:
            above += 1
        first[i] = max(min(above - width // 2, len(nodes) - width), 0)
        start = max(width - 2, 0) if above == len(nodes) else 0
        stop = min(2, width) if above == 0 else width
        for k in range(start, stop):
            top = 1.0
            bottom = 1.0
            for other in range(start, stop):
                if other != k:
                    top *= values[i] - nodes[first[i] + other]
                    bottom *= nodes[first[i] + k] - nodes[first[i] + other]
            weights[i, k] = top / bottom
    return first, weights


def interpolation(values: Floats, nodes: Floats, width: int) -> Floats:
    """`stencil` as a matrix, with a row for each value and a column for each node."""
    first, weights = stencil(np.ascontiguousarray(values), nodes, width)
    matrix = np.zeros((len(values), len(nodes)))
    np.put_along_axis(matrix, first[:, None] + np.arange(weights.shape[1]), weights, axis=1)
    return matrix
