"""Tables of rates by year and age, and reading users' own."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from dynsim.population.people import LAST_AGE
from taxdb.arrays import Array, Flags, Floats
from taxdb.errors import InputError, suggestion
from taxdb.tables import named, numbers, read_table, refuse_rows

FIRST_YEAR, LAST_YEAR = 1900, 2200


@dataclass(frozen=True)
class Rates:
    """Yearly probabilities. Years before the first and after the last have those years' rates."""

    first_year: int
    values: Floats
    """By year, group (0 or 1) and age."""

    @classmethod
    def constant(cls, by_age: Floats) -> Self:
        return cls(FIRST_YEAR, np.tile(by_age, (1, 2, 1)))

    def of_year(self, year: int) -> Floats:
        return np.asarray(self.values[min(max(year - self.first_year, 0), len(self.values) - 1)])

    def at(self, year: int, age: Array | int, group: Array | bool = False) -> Floats:
        return np.asarray(self.of_year(year)[np.asarray(group, dtype=np.int64), age])


def read_rates(path: Path, column: str, *, group: str | None = None, every_age: bool = False) -> Rates:
    """Read rates by `age`, and optionally by `year` and `group`.

    Years between those given are interpolated. Ages outside those given have a rate of zero; with
    `every_age` they must start at 0, and the last holds for all older.
    """
    label = str(path)
    table = named(
        read_table(path), need=("age", column), optional=("year", *filter(None, [group])), label=label
    )
    known = ("age", column, "year", group)
    for other in (name for name in table.columns if name not in known):
        raise InputError(
            f"{path}: the column '{other}' is not one that these rates can vary by."
            + (suggestion(other, filter(None, known)) or " Remove it.")
        )
    age = numbers(table, "age", least=0, most=LAST_AGE, whole=True, label=label).astype(np.int64)
    rate = numbers(table, column, least=0, most=1, label=label)
    year = _years(table, label) if "year" in table else np.full(len(table), FIRST_YEAR)
    in_group = _group(table, group, label) if group in table else None
    keys = year * 1000 + age + (0 if in_group is None else 500 * in_group)
    refuse_rows(table, _repeats(keys), "age", "repeats an earlier row. Keep one of them.", label=label)

    years = np.unique(year)
    given = np.zeros((len(years), 2, LAST_AGE + 1))
    for place, this_year in enumerate(years):
        for flag in (0, 1):
            rows = (year == this_year) & (True if in_group is None else in_group == flag)
            where = f" for {this_year}" * ("year" in table) + f" in one {group} group" * (
                in_group is not None
            )
            span = np.arange(0 if every_age else age.min(), age.max() + 1)
            if len(missing := np.setdiff1d(span, age[rows])):
                raise InputError(f"{path}: age {missing[0]} has no row{where}. Give a row for each age.")
            given[place, flag, age[rows]] = rate[rows]
    if every_age:
        given[..., age.max() :] = given[..., age.max(), None]
    position = np.interp(np.arange(years[0], years[-1] + 1), years, np.arange(len(years)))
    before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
    share = (position - before)[:, None, None]
    return Rates(int(years[0]), (1 - share) * given[before] + share * given[after])


def read_totals(path: Path, columns: tuple[str, ...], *, signed: bool = False) -> dict[str, dict[int, float]]:
    """Read one or more of these columns by `year`. A blank cell is a year with no total."""
    label = str(path)
    table = named(read_table(path), need=("year",), optional=columns, label=label)
    years = _years(table, label)
    refuse_rows(table, _repeats(years), "year", "repeats an earlier row. Keep one of them.", label=label)
    totals = {}
    for name in table.columns.drop("year"):
        if name not in columns:
            hint = suggestion(name, columns) or f" Use: {', '.join(columns)}."
            raise InputError(f"{path}: unknown column '{name}'.{hint}")
        values = numbers(table, name, least=-np.inf if signed else 0, blank=not signed, label=label)
        totals[name] = {int(y): float(v) for y, v in zip(years, values, strict=True) if not np.isnan(v)}
    if not totals:
        raise InputError(f"{path}: there is only a year column. Add: {' or '.join(columns)}.")
    return totals


def is_female(table: Any, column: str, label: str, *, needed: Flags | bool = True) -> Flags:
    """Read a column of sexes. Numeric codes are refused, since surveys differ on them."""
    words = table[column].astype("string").str.strip().str.lower()
    female, male = (words.isin(names).to_numpy(bool) for names in (["female", "f"], ["male", "m"]))
    refuse_rows(table, needed & ~(female | male), column, "is not a sex. Write male or female.", label=label)
    return np.asarray(female)


def _group(table: Any, group: str | None, label: str) -> Flags:
    if group == "sex":
        return is_female(table, "sex", label)
    return np.asarray(numbers(table, str(group), least=0, most=1, whole=True, label=label) == 1)


def _years(table: Any, label: str) -> Array:
    return numbers(table, "year", least=FIRST_YEAR, most=LAST_YEAR, whole=True, label=label).astype(np.int64)


def _repeats(keys: Array) -> Flags:
    repeats = np.ones(len(keys), dtype=bool)
    repeats[np.unique(keys, return_index=True)[1]] = False
    return repeats
