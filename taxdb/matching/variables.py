"""The numbers that donors and recipients are matched on. One definition serves both."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from taxdb.support.arrays import Array, Columns, Floats

Derivation = tuple[Callable[[Array, Array], Array], str, str]

DERIVED: dict[str, Derivation] = {
    "children": (np.add, "children_under_5", "children_5_plus"),
    "joint_hours": (np.add, "hours_1", "hours_2"),
    "longer_hours": (np.maximum, "hours_1", "hours_2"),
    "shorter_hours": (np.minimum, "hours_1", "hours_2"),
    "older_age": (np.fmax, "age", "age_2"),
    "younger_age": (np.fmin, "age", "age_2"),
    "higher_earnings": (np.maximum, "earnings_1", "earnings_2"),
    "lower_earnings": (np.minimum, "earnings_1", "earnings_2"),
    "self_employed_adults": (np.add, "self_employed_1", "self_employed_2"),
    "disabled_adults": (np.add, "disabled_1", "disabled_2"),
    "carers": (np.add, "carer_1", "carer_2"),
}
"""Variables made from two columns. None depends on which adult is listed first."""


def sources(names: Iterable[str]) -> list[str]:
    """The table's columns from which these variables come."""
    columns = (column for name in names for column in (DERIVED[name][1:] if name in DERIVED else [name]))
    return list(dict.fromkeys(columns))


def variable(units: Columns, name: str) -> Array:
    """A column of the table, or one of the `DERIVED` variables."""
    if name in DERIVED:
        combine, first, second = DERIVED[name]
        return combine(units[first], units[second])
    return units[name]


def stacked(rows: Sequence[Array], size: int) -> Floats:
    """Variables as the rows of one array, which is how the kernels take them."""
    table = np.empty((len(rows), size))
    for number, row in enumerate(rows):
        table[number] = row
    return table


class Categories:
    """Numbers the values that donors have in a column from 1. Any other value is 0."""

    def __init__(self, values: Array) -> None:
        self.values = pd.Index(np.unique(_comparable(pd.unique(values))))

    def __len__(self) -> int:
        return len(self.values)

    def codes(self, values: Array) -> Floats:
        """The number of each value's category, or 0 if no donor has it."""
        place, distinct = pd.factorize(values, use_na_sentinel=False)
        if self.values.dtype.kind != "f":
            return np.asarray(self.values.get_indexer(_as_text(distinct))[place] + 1.0)
        numbers = np.asarray(pd.to_numeric(distinct, errors="coerce"), dtype=np.float64)
        is_text = np.isnan(numbers) & (_as_text(distinct) != "")
        return np.asarray(np.where(is_text, 0.0, self.values.get_indexer(numbers) + 1.0)[place])


def _comparable(values: Array) -> Array:
    """Numbers if all are, so that region 7 in one file is region 7.0 or "07" in another."""
    numbers = np.asarray(pd.to_numeric(values, errors="coerce"), dtype=np.float64)
    text = _as_text(values)
    return numbers if np.array_equal(np.isnan(numbers), text == "") else text


def _as_text(values: Array) -> Array:
    """Case and outer spaces make no difference."""
    return np.char.lower(np.char.strip(np.where(pd.isna(values), "", values.astype(str))))
