"""The solver's core: the best split of cash between consumption and saving, for one discrete option.

It maximises u(cash - a) + W(a) over a >= grid[0], where W is known on a grid and need be neither
concave nor rising. W is held as a *certainty equivalent* e, with W = horizon * f(e) and f the CRRA
function, because e is nearly linear in wealth and so interpolates well.

Inverting the first-order condition at both ends of every segment of the grid gives a chain of points
(cash, a) that holds every local optimum, those at kinks included. Where the chain doubles back,
several links cover the same cash, and the upper envelope keeps the best: the global optimum.
This follows Carroll (2006) and Iskhakov, Jørgensen, Rust and Schjerning (2017).
"""

from typing import NamedTuple

import numpy as np

from dynsim.behaviour.lifecycle.utility import Utility, look_up
from taxdb.support.arrays import Array, Floats, Ints
from taxdb.support.compiled import kernel

_LEAST_EQUIVALENT = 1e-6
_KEPT_ROWS = 48


class Future(NamedTuple):
    """What closing wealth is worth to each of some units: a mixture of rows of a table."""

    table: Array
    """Certainty equivalents, with a column for each node of wealth."""
    rows: Ints
    shares: Floats
    grid: Floats
    """Each unit's nodes."""
    horizon: Floats


class Savers(NamedTuple):
    """Options, for each of which the best saving is wanted."""

    unit: Ints
    """Its row of `Future`."""
    offset: Ints
    """How far it moves the unit's rows of the table. From there, consecutive rows are mixed by `weights`."""
    weights: Floats
    budget: Ints
    """Its row of cash."""
    scale: Floats
    level: Floats
    target: Ints
    """Its row of the results. Of options that share one, the best is kept."""

    def take(self, rows: Ints | slice) -> "Savers":
        columns: list[Array] = [column[rows] for column in self]
        return Savers(*columns)


@kernel
def best_savings(
    cash: Floats, savers: Savers, future: Future, utility: Utility, value: Floats, savings: Floats
) -> None:
    """Raise `value` to the greatest at each cash, and put the closing wealth that gives it in `savings`."""
    table, rows, shares, grids, horizons = future
    gamma, crra, felicity, consumption = utility
    nodes = table.shape[1]
    points = cash.shape[1]
    equivalents = np.empty(nodes)
    chain = np.empty(2 * nodes - 1)
    order = np.empty(points, np.int64)
    mixed = np.empty((_KEPT_ROWS, nodes))
    mixed_offsets = np.empty(_KEPT_ROWS, np.uint64)
    weights = savers.weights
    mixed_unit = -1
    kept = 0
    sorted_budget = -1
    stretched_level = np.nan
    stretch = 1.0
    shift = 0.0
    for i in range(len(savers.unit)):
        unit = savers.unit[i]
        budget = savers.budget[i]
        target = savers.target[i]
        scale = savers.scale[i]
        horizon = horizons[unit]
        if budget != sorted_budget:
            _sort(cash, budget, order)
            sorted_budget = budget
        if savers.level[i] != stretched_level:  # f(level * g) is f(g) stretched, or for logarithms shifted.
            stretched_level = savers.level[i]
            shift, stretch = (
                (np.log(stretched_level), 1.0) if gamma == 1 else (0.0, stretched_level ** (1 - gamma))
            )

        # Nodes beyond the first that is out of reach do not matter.
        reach = 2
        while reach < nodes and grids[unit, reach - 1] < cash[budget, order[-1]]:
            reach += 1
        if unit != mixed_unit:
            mixed_unit = unit
            kept = 0
        equivalents[:] = 0.0
        for k in range(weights.shape[1]):
            row = np.uint64(savers.offset[i] + k)
            if rows.shape[1] == 1:
                _add(equivalents, weights[i, k] * shares[unit, 0], table, np.uint64(rows[unit, 0]) + row)
                continue
            # A unit's options read the same few rows, so each is mixed once.
            slot = 0
            while slot < kept and mixed_offsets[slot] != row:
                slot += 1
            if slot == kept:
                slot = min(slot, _KEPT_ROWS - 1)
                kept = min(kept + 1, _KEPT_ROWS)
                mixed_offsets[slot] = row
                _mix(table, rows, shares, unit, row, mixed, slot)
            _add(equivalents, weights[i, k], mixed, np.uint64(slot))
        for j in range(reach):  # A cubic can overshoot.
            equivalents[j] = max(equivalents[j], _LEAST_EQUIVALENT)
        _endogenous_cash(
            grids, unit, reach, equivalents, horizon * scale / stretch, scale, gamma, crra, consumption, chain
        )

        place = 0
        for link in range(2 * (reach - 1)):
            low = chain[link]
            high = chain[link + 1]
            j = link // 2
            if not high > low:
                continue
            while place > 0 and cash[budget, order[place - 1]] >= low:
                place -= 1
            while place < points and cash[budget, order[place]] < low:
                place += 1
            # The last segment goes on beyond the grid.
            while place < points and (cash[budget, order[place]] <= high or link == len(chain) - 2):
                point = order[place]
                along = (cash[budget, point] - low) / (high - low) if link % 2 else 0.0
                closing = grids[unit, j] + along * (grids[unit, j + 1] - grids[unit, j])
                equivalent = equivalents[j] + along * (equivalents[j + 1] - equivalents[j])
                now = shift + stretch * look_up(felicity, (cash[budget, point] - closing) / scale)
                total = now + horizon * look_up(crra, equivalent)
                if total > value[target, point]:
                    value[target, point] = total
                    savings[target, point] = closing
                place += 1


@kernel
def _mix(
    table: Array, rows: Ints, shares: Floats, unit: int, offset: np.uint64, mixed: Floats, slot: int
) -> None:
    for j in range(table.shape[1]):
        mixed[slot, j] = 0.0
    for corner in range(rows.shape[1]):
        share = shares[unit, corner]
        row = np.uint64(rows[unit, corner]) + offset
        for j in range(table.shape[1]):
            mixed[np.uint64(slot), np.uint64(j)] += share * table[row, np.uint64(j)]


@kernel
def _add(total: Floats, share: float, table: Array, row: np.uint64) -> None:
    """Unsigned indices spare the test for negative ones, which would stop the loop being vectorised."""
    for j in range(len(total)):
        total[np.uint64(j)] += share * table[row, np.uint64(j)]


@kernel
def _endogenous_cash(
    grids: Floats,
    unit: int,
    reach: int,
    equivalents: Floats,
    factor: float,
    scale: float,
    gamma: float,
    crra: Floats,
    consumption: Floats,
    chain: Floats,
) -> None:
    """Fill the chain. Link 2j stays on node j; link 2j + 1 crosses segment j."""
    chain[0] = grids[unit, 0]
    right = _crra_slope(equivalents[0], gamma, crra)
    for j in range(reach - 1):
        left = right
        right = _crra_slope(equivalents[j + 1], gamma, crra)
        slope = factor * (equivalents[j + 1] - equivalents[j]) / (grids[unit, j + 1] - grids[unit, j])
        if slope > 0:
            chain[2 * j + 1] = grids[unit, j] + scale * look_up(consumption, slope * left)
            chain[2 * j + 2] = grids[unit, j + 1] + scale * look_up(consumption, slope * right)
        else:  # More wealth is no better here, as past a capital limit, so nobody ends up inside.
            chain[2 * j + 1] = chain[2 * j + 2] = np.inf


@kernel
def _crra_slope(equivalent: float, gamma: float, crra: Floats) -> float:
    return (1.0 if gamma == 1 else (1 - gamma) * look_up(crra, equivalent)) / equivalent


@kernel
def _sort(cash: Floats, budget: int, order: Ints) -> None:
    """Insertion sort, since cash rises with wealth everywhere but at a cliff."""
    for point in range(len(order)):
        place = point
        while place > 0 and cash[budget, order[place - 1]] > cash[budget, point]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = point
