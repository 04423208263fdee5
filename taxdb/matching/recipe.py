"""The surface's inputs, worked out from a table's columns in one pass."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numba import carray

from taxdb.errors import InputError
from taxdb.matching.lanes import floats_at
from taxdb.support.arrays import Array, Flags, Floats, Ints
from taxdb.support.compiled import kernel

COPY, SUM, HIGHER, LOWER = range(4)
OPERATIONS: dict[object, int] = {
    np.add: SUM,
    np.maximum: HIGHER,
    np.fmax: HIGHER,
    np.minimum: LOWER,
    np.fmin: LOWER,
}


class InputRecipe(NamedTuple):
    """How each row of inputs is made: sources of income, other flows, their total, and the rest."""

    operation: Ints
    first: Ints
    second: Ints
    """`first` and `second` are the columns that a row's operation combines."""
    low: Floats
    high: Floats
    mean: Floats
    """The donors' mean, which stands in for a blank."""
    unit: Floats
    """What a value is divided by, after it has been held between `low` and `high`."""
    is_stock: Flags
    """Capital tests bite at small sums, and fortunes are a hundred times those. So x becomes x / (1 + x)."""
    total: int
    incomes: Ints
    earnings: Ints
    of_earnings: int
    """The row that can be no more than the sum of the `earnings` rows, or -1 if there is none."""


@contextmanager
def addresses(columns: Sequence[Array]) -> Iterator[Ints]:
    """Where columns of float64 lie in memory, for as long as the block lasts.

    numba would compile afresh, and slowly, for each length and kind of a tuple of the arrays themselves.
    """
    held = [np.ascontiguousarray(column, dtype=np.float64) for column in columns]
    if len({column.shape for column in held}) > 1:
        raise InputError("The units' columns are not all of one length.")
    yield np.array([column.ctypes.data for column in held], dtype=np.int64)


@kernel
def fill_inputs(table: Ints, recipe: InputRecipe, start: int, stop: int, rows: Floats, flows: Floats) -> None:
    """From `addresses`, for units `start` to `stop`. `flows` gets the first rows before they are held."""
    size = stop - start
    for number in range(len(rows)):
        if number != recipe.total:
            first = carray(floats_at(table[recipe.first[number]], start), size)
            second = carray(floats_at(table[recipe.second[number]], start), size)
            target = flows[number, :size] if number < recipe.total else rows[number, :size]
            _combine(target, recipe.operation[number], first, second)
            if number > recipe.total:
                _hold(target, recipe, number)
    # The first source of income takes in whatever private income the others leave.
    for number in range(1, len(recipe.incomes)):
        for unit in range(size):
            flows[0, unit] -= flows[number, unit]
    for number in range(recipe.total):
        factor = 1 / recipe.unit[number]
        low = recipe.low[number]
        high = recipe.high[number]
        for unit in range(size):
            flows[number, unit] = value = flows[number, unit] * factor
            value = low if value < low else value
            rows[number, unit] = high if value > high else value
    fill_totals(recipe, rows, size)


@kernel
def fill_totals(recipe: InputRecipe, rows: Floats, size: int) -> None:
    """Make the rows that follow from the flows agree with them."""
    total = rows[recipe.total]
    if recipe.of_earnings >= 0:
        _add_rows(total, rows, recipe.earnings, size)
        part = rows[recipe.of_earnings]
        for unit in range(size):
            most = total[unit] if total[unit] > 0 else 0.0
            part[unit] = most if part[unit] > most else part[unit]
    _add_rows(total, rows, recipe.incomes, size)


@kernel
def _add_rows(total: Floats, rows: Floats, numbers: Ints, size: int) -> None:
    for unit in range(size):
        total[unit] = 0.0
    for number in numbers:
        for unit in range(size):
            total[unit] += rows[number, unit]


@kernel
def _combine(row: Floats, operation: int, first: Floats, second: Floats) -> None:
    """If the second is blank, the higher and the lower are both the first."""
    if operation == COPY:
        for unit in range(len(row)):
            row[unit] = first[unit]
    elif operation == SUM:
        for unit in range(len(row)):
            row[unit] = first[unit] + second[unit]
    elif operation == HIGHER:
        for unit in range(len(row)):
            row[unit] = second[unit] if second[unit] > first[unit] else first[unit]
    else:
        for unit in range(len(row)):
            row[unit] = second[unit] if second[unit] < first[unit] else first[unit]


@kernel
def _hold(row: Floats, recipe: InputRecipe, number: int) -> None:
    """Fill a row's blanks, hold it within the donors' range, and scale it."""
    low = recipe.low[number]
    high = recipe.high[number]
    mean = recipe.mean[number]
    factor = 1 / recipe.unit[number]
    for unit in range(len(row)):
        value = mean if np.isnan(row[unit]) else row[unit]
        value = value if value > low else low
        row[unit] = factor * (value if value < high else high)
    if recipe.is_stock[number]:
        for unit in range(len(row)):
            row[unit] /= 1 + abs(row[unit])
