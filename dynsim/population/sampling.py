"""A sample of a weighted table that keeps its totals, at the top too.

People can pair off and pool their money only if their weights are equal. So nearly all units get one
weight, and the few that are large enough to move a national total get 1/8, 1/64, ... of it, and are drawn
that much more often. Rows are drawn systematically, and then neighbours are swapped until the totals agree.
"""

import numpy as np

from taxdb.support.arrays import Floats, Ints

SPLIT = 8
LARGEST_SIZE = 10.0
"""A unit is drawn more densely if it is more than this many times the average size."""
_MOST_SPLITS = 8
_MOST_SWAPS = 400
_TAIL_SHARES = (0.5, 0.1, 0.01, 0.001)


def balanced_sample(
    weight: Floats, size: Floats, totals: Floats, units: int, start: float
) -> tuple[Ints, Floats]:
    """How many copies of each row to take, and the weight of each copy.

    Args:
        weight: The rows' weights. Rows that are alike should be neighbours.
        size: How much each row counts for in totals of money.
        totals: A column for each variable whose weighted total is to be kept.
        units: The number of copies in all.
        start: A uniform draw.
    """
    relative_size = size / max(np.average(size, weights=weight), 1e-300)
    splits = np.ceil(np.log(np.maximum(relative_size / LARGEST_SIZE, 1.0)) / np.log(SPLIT))
    fineness = SPLIT ** np.minimum(splits, _MOST_SPLITS)
    variables = np.column_stack([totals, _tails(size, weight)])
    return balanced_copies(weight, fineness, variables, units, start), weight @ fineness / units / fineness


def balanced_copies(
    weight: Floats, fineness: Floats, totals: Floats, units: int, start: float, most_tried: int | None = None
) -> Ints:
    """How many copies of each row to take, where a row is drawn `fineness` times as densely as usual.

    `most_tried` limits the swaps that are weighed, for speed. The other arguments are `balanced_sample`'s.
    """
    each = weight @ fineness / units / fineness
    order = np.argsort(-fineness, kind="stable")
    expected = (weight / each)[order]
    edges = np.minimum(np.floor(np.cumsum(expected) + start), units)
    edges[-1] = units
    copies = np.diff(edges, prepend=0).astype(np.int64)
    variables = np.column_stack([np.ones(len(weight)), totals])
    _swap_neighbours(copies, expected, (variables * each[:, None])[order], most_tried)
    return copies[np.argsort(order)]


def _tails(size: Floats, weight: Floats) -> Floats:
    """The size above each of several high quantiles."""
    edges = np.quantile(size, 1 - np.array(_TAIL_SHARES), weights=weight, method="inverted_cdf")
    return np.asarray(np.maximum(size[:, None] - edges, 0.0))


def _swap_neighbours(copies: Ints, expected: Floats, amounts: Floats, most_tried: int | None) -> None:
    """Move a copy from a row that was rounded up to a neighbour that was rounded down, while that helps.

    `amounts` is what one copy of each row adds to each total. A gap counts by its sampling error.
    """
    error = np.sqrt(expected @ amounts**2)
    amounts = amounts[:, error > 0] / error[error > 0]
    gap = (copies - expected) @ amounts
    up = np.flatnonzero(copies > expected + 1e-9)
    down = np.flatnonzero(copies < expected - 1e-9)
    if not (len(up) and len(down)):
        return
    if most_tried:
        up = up[:: 1 + 2 * len(up) // most_tried]
    after = np.searchsorted(down, up)
    giver = np.tile(up, 2)
    taker = down[np.clip(np.concatenate([after - 1, after]), 0, len(down) - 1)]
    change = amounts[taker] - amounts[giver]
    length = (change**2).sum(axis=1)
    for _ in range(_MOST_SWAPS):
        # Rounded, so that the last digits of another processor's arithmetic choose the same swap.
        gain = np.round(-2 * (change @ gap) - length, 9)
        best = gain.argmax()
        if gain[best] <= 0:
            return
        copies[giver[best]] -= 1
        copies[taker[best]] += 1
        gap += change[best]
        length[(giver == giver[best]) | (taker == taker[best])] = np.inf
