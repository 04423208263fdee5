"""The rows of a user's table, as groups of people: women of 15-19, say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.support.arrays import Array, Flags, Floats, Ints
from taxdb.tables import refuse_rows

NO_GROUP = -1
_NUMBER = r"-?\d+(?:\.\d+)?"
_RANGE = rf"^({_NUMBER})\s*(?:(?:-|\u2013|to)\s*({_NUMBER})|(\+))?$"
_SYNONYMS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_SEXES = {"f": "female", "m": "male"}


@dataclass(frozen=True)
class Groups:
    """A cell is a word, a number or a range such as 15-19 or 65+. A blank one stands for anyone."""

    cells: dict[str, Array]
    """By column, each row's cell as text."""
    ranges: dict[str, Floats]
    """For the columns that hold numbers, each row's least and greatest."""
    size: int

    @classmethod
    def of(cls, table: Any, columns: Sequence[str], label: str) -> Self:
        """Read these `columns` of a table. `label` is what errors call the table."""
        cells = {}
        ranges = {}
        for column in columns:
            name = str(column).strip().lower()
            text = table[column].astype("string").fillna("").str.strip().str.lower()
            text = text.replace(_SEXES) if name == "sex" else text
            cells[name] = text.str.removesuffix(".0").to_numpy(str)
            parts = text.replace(_SYNONYMS).str.extract(_RANGE)
            least = parts[0].astype(float).to_numpy()
            given = cells[name] != ""
            if name != "age" and np.isnan(least[given]).any():
                continue
            most = np.where(parts[2].notna(), np.inf, parts[1].fillna(parts[0]).astype(float))
            problem = "'{value}' is not a number or a range. Write it as 30, 15-19 or 65+."
            refuse_rows(table, given & ~(least <= most), column, problem, label=label)
            if name == "age" and given.any() and (least == most)[given].all():
                most = _last_ages(least, label)
            ranges[name] = np.where(given, [least, most], [[-np.inf], [np.inf]])
        return cls(cells, ranges, len(table))

    def take(self, rows: Ints) -> Self:
        """The groups in these rows."""
        return type(self)(
            {name: cells[rows] for name, cells in self.cells.items()},
            {name: ends[:, rows] for name, ends in self.ranges.items()},
            len(rows),
        )

    def rows_of(self, people: Mapping[str, Array], count: int) -> Ints:
        """The row that each of `count` people is in, or NO_GROUP."""
        # People are of few kinds, so each kind is looked up once.
        kind = np.zeros(count, dtype=np.int64)
        for name in self.cells:
            codes, values = pd.factorize(people[name])
            kind = pd.factorize(kind * len(values) + codes)[0]
        example = np.zeros(kind.max(initial=-1) + 1, dtype=np.int64)
        example[kind] = np.arange(count)
        belongs = np.ones((len(example), self.size), dtype=bool)
        for name, cells in self.cells.items():
            values = people[name][example][:, None]
            if values.dtype.kind == "U":
                belongs &= (values == cells) | (cells == "")
            else:
                belongs &= (self.ranges[name][0] <= values) & (values <= self.ranges[name][1])
        return np.asarray(np.where(belongs.any(axis=1), belongs.argmax(axis=1), NO_GROUP)[kind])

    def overlapping(self) -> Flags:
        """The rows that share some people with an earlier one."""
        shared = np.tri(self.size, k=-1, dtype=bool)
        for name, cells in self.cells.items():
            if name in self.ranges:
                least, most = self.ranges[name]
                shared &= (least[:, None] <= most) & (least <= most[:, None])
            else:
                shared &= (cells[:, None] == cells) | (cells == "") | (cells == "")[:, None]
        return np.asarray(shared.any(axis=1))

    def description(self, row: int) -> str:
        """As in "sex female, age 15-19". It is empty for a row that holds everyone."""
        return ", ".join(f"{name} {cells[row]}" for name, cells in self.cells.items() if cells[row])


def group_widths(age: Array) -> Ints:
    """The years in each row's age group: 1, or 5 with infants perhaps apart."""
    starts = np.unique(age)
    if len(starts) == 1 or not ((starts % 5 == 0) | (starts == 1)).all() or starts.max() < 5:
        return np.ones(len(age), dtype=np.int64)
    return np.asarray(np.where((age == 0) & (1 in starts), 1, 5 - age % 5), dtype=np.int64)


def _last_ages(first: Floats, label: str) -> Floats:
    """Bare ages are single years, or the first years of five-year groups."""
    starts = np.unique(first[~np.isnan(first)])
    ends = starts + group_widths(starts) - 1
    for gap in np.flatnonzero(starts[1:] != ends[:-1] + 1)[:1]:
        raise InputError(
            f"{label}: the ages go from {starts[gap]:g} to {starts[gap + 1]:g}, so it is not clear whom a "
            "row is for. Write each as a range, such as 18-39 or 65+."
        )
    return np.asarray(np.interp(first, starts, ends))
