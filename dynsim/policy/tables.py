"""Unit tables as columns: scaling their money, and taking and joining their rows."""

import io
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from taxdb.support.arrays import Array, Columns
from taxdb.support.draws import uniform
from taxdb.tables.kinds import MONEY


def scaled(units: Columns, factor: float, money: Collection[str] = MONEY) -> dict[str, Array]:
    """The same units with all their money multiplied."""
    if factor == 1:
        return dict(units)
    return {name: values * factor if name in money else values for name, values in units.items()}


def size_of(units: Columns) -> int:
    """The number of units."""
    return len(units["private_income"])


def take(units: Columns, rows: Array) -> dict[str, Array]:
    """Some rows of every column."""
    return {name: values[rows] for name, values in units.items()}


def sample(units: Columns, size: int, *purpose: int | str, by: str | None = None) -> dict[str, Array]:
    """Up to `size` of the rows, each as likely as any other. They keep their weights.

    The draws are keyed to the column `by`, or else to the rows' positions. For one `purpose`, a smaller
    sample is part of a larger one.
    """
    draws = uniform(units[by] if by else np.arange(size_of(units)), *purpose)
    return take(units, np.sort(np.argsort(draws)[:size]))


def representative(units: Columns, most: int) -> dict[str, Array]:
    """Up to `most` of the units, weighted to stand for them all. The rich are likelier to be among them.

    The sample is systematic along income within each kind of family, so its totals are close.
    """
    if size_of(units) <= most:
        return dict(units)
    weight = units["weight"]
    income = abs(units["private_income"])
    importance = weight * np.maximum(income, np.average(income, weights=weight) or 1.0)
    chance = np.minimum(most * importance / importance.sum(), 1.0)
    has_children = units["children_under_5"] + units["children_5_plus"] > 0
    order = np.lexsort([units["unit_id"], units["private_income"], has_children, units["adults"]])
    drawn = np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0
    rows = np.sort(order[drawn])
    return take(units, rows) | {"weight": weight[rows] / chance[rows]}


def joined(groups: Iterable[Columns]) -> dict[str, Array]:
    """The rows of several tables as one. A column that some of them lack is blank there."""
    return _as_columns(pd.concat([pd.DataFrame(group) for group in groups], ignore_index=True))


def to_bytes(units: Columns) -> Array:
    """The table as the bytes of a Parquet file, since the cache holds only arrays of numbers."""
    return np.frombuffer(pd.DataFrame(units).to_parquet(), dtype=np.uint8)


def from_bytes(content: Array) -> dict[str, Array]:
    """The table that `to_bytes` was given."""
    return _as_columns(pd.read_parquet(io.BytesIO(content.tobytes())))


def _as_columns(frame: pd.DataFrame) -> dict[str, Array]:
    return {str(name): values.to_numpy(copy=True) for name, values in frame.items()}
