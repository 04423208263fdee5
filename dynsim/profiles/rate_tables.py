"""Tables of rates by year and age, read as statistical offices publish them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from dynsim.profiles.ages import ADULT_AGE, FIRST_YEAR, LAST_AGE, LAST_YEAR
from dynsim.profiles.groups import group_widths
from taxdb.arrays import Array, Flags, Floats
from taxdb.errors import InputError, suggestion
from taxdb.tables import named, numbers, read_table, refuse_rows

_MOST_HAZARD = 5.0
_OPEN_GROUP_DECLINE = 0.25


@dataclass(frozen=True)
class Rates:
    """Yearly probabilities. Years before the first and after the last have those years' rates."""

    first_year: int
    values: Floats
    """By year, group (0 or 1) and age."""
    by_group: bool = False

    @classmethod
    def constant(cls, by_age: Floats) -> Self:
        return cls(FIRST_YEAR, np.tile(by_age, (1, 2, 1)))

    def of_year(self, year: int) -> Floats:
        return np.asarray(self.values[min(max(year - self.first_year, 0), len(self.values) - 1)])

    def at(self, year: int, age: Array | int, group: Array | bool = False) -> Floats:
        return np.asarray(self.of_year(year)[np.asarray(group, dtype=np.int64), age])


def read_rates(path: Path, column: str, *, group: str | None = None, every_age: bool = False) -> Rates:
    """Read yearly rates by `age` or five-year group, and optionally by `year` and `group`.

    Years between those given are interpolated. Ages outside those given have a rate of zero; with
    `every_age` they must start at 0, and the last holds for all older.
    """
    table = _read_by_age(path, (column,), group)
    rate = numbers(table, column, least=0, most=1, label=str(path))
    return _tabulated(table, rate, path, group, every_age)


def read_mortality(path: Path) -> Rates:
    """Read a life table's `qx`, the chance of dying within an age or group, or its central rates `mx`."""
    table = _read_by_age(path, ("qx", "mx"), "sex")
    if "mx" in table:
        hazard = numbers(table, "mx", least=0, most=_MOST_HAZARD, label=str(path))
        return _tabulated(table, -np.expm1(-hazard), path, "sex", True)
    age, qx = table["age"].to_numpy(), numbers(table, "qx", least=0, most=1, label=str(path))
    width = group_widths(age)
    yearly = np.where(width == 1, qx, 1 - (1 - qx) ** (1 / width))
    # Everyone dies in an abridged table's open last group, which says nothing of when.
    closed = (width == 1) | (qx < 1) | (age < age.max())
    return _tabulated(table[closed], yearly[closed], path, "sex", True)


def read_pyramid(path: Path, year: int) -> Floats:
    """Read this year's `population` by `sex` and `age` or five-year group, as people by sex and age."""
    label, table = str(path), _read_by_age(path, ("population",), "sex")
    if "sex" not in table:
        raise InputError(f"{path}: there is no column 'sex'. Give men and women rows of their own.")
    people, age = numbers(table, "population", least=0, label=label), table["age"].to_numpy()
    if "year" in table and not table["year"].min() <= year <= table["year"].max():
        raise InputError(f"{path} has no population for {year}, the start_year. Add it, or start in another.")
    per_age = _tabulated(table, people / group_widths(age), path, "sex", True).of_year(year)
    # The last group is open, so its people thin out with age.
    oldest = age.max()
    thinning = np.exp(-_OPEN_GROUP_DECLINE * np.arange(LAST_AGE - oldest))
    last_group = per_age[:, oldest] * group_widths(age)[age.argmax()]
    per_age[:, oldest:] = np.outer(last_group, np.append(thinning, 0) / max(thinning.sum(), 1))
    if not per_age[:, ADULT_AGE:].any():
        raise InputError(f"{path} has no adults in {year}.")
    return per_age


def _read_by_age(path: Path, columns: tuple[str, ...], group: str | None) -> Any:
    """The table, with `age` as the first year of each age or group."""
    label, known = str(path), ("age", "year", *columns, *filter(None, [group]))
    table = named(read_table(path), need=("age",), optional=known, label=label)
    if not any(name in table for name in columns):
        raise InputError(f"{path}: there is no column '{columns[0]}'.{suggestion(columns[0], table.columns)}")
    _refuse_other_columns(table, known, path)
    if table["age"].dtype.kind not in "iuf":  # As in 15-19 or 100+.
        table["age"] = (
            table["age"]
            .astype("string")
            .str.replace(r"^\s*(\d+)\s*([-\u2013]\s*\d+|\+)\s*$", r"\1", regex=True)
        )
    table["age"] = numbers(table, "age", least=0, most=LAST_AGE, whole=True, label=label).astype(np.int64)
    if "year" in table:
        table["year"] = read_years(table, label)
    return table


def _refuse_other_columns(table: Any, known: tuple[str, ...], path: Path) -> None:
    """A label that is the same in every row, such as the country's code, does no harm."""
    for other in (name for name in table.columns if name not in known):
        hint = suggestion(other, known)
        if hint or len(table) == 1 or table[other].nunique(dropna=False) > 1:
            raise InputError(
                f"{path}: the column '{other}' is not one that this table can vary by."
                + (hint or f" Keep the rows of one {other}, or remove the column.")
            )


def _tabulated(table: Any, values: Floats, path: Path, group: str | None, every_age: bool) -> Rates:
    label, age = str(path), table["age"].to_numpy()
    year = table["year"].to_numpy() if "year" in table else np.full(len(table), FIRST_YEAR)
    in_group = _group(table, group, label) if group in table else None
    keys = year * 1000 + age + (0 if in_group is None else 500 * in_group)
    refuse_rows(table, _repeats(keys), "age", "repeats an earlier row. Keep one of them.", label=label)

    years, width = np.unique(year), group_widths(age)
    given = np.full((len(years), 2, LAST_AGE + 1), np.nan)
    for flag in (0, 1):
        for offset in range(width.max()):
            rows = (offset < width) & (age + offset <= LAST_AGE) & (in_group is None or in_group == flag)
            given[np.searchsorted(years, year[rows]), flag, age[rows] + offset] = values[rows]
    first, last = 0 if every_age else age.min(), min((age + width).max() - 1, LAST_AGE)
    for place, _, missing in np.argwhere(np.isnan(given[..., first : last + 1]))[:1]:
        where = f" for {years[place]}" if "year" in table else ""
        where += "" if in_group is None else f" in one {group} group"
        raise InputError(
            f"{path}: age {first + missing} has no row{where}. Give a row for each age or five-year group."
        )
    given[..., :first] = 0.0
    given[..., last + 1 :] = given[..., last, None] if every_age else 0.0

    position = np.interp(np.arange(years[0], years[-1] + 1), years, np.arange(len(years)))
    before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
    share = (position - before)[:, None, None]
    return Rates(int(years[0]), (1 - share) * given[before] + share * given[after], in_group is not None)


def read_migration(path: Path) -> dict[int, float]:
    """Read `net_migration` by `year`."""
    label, columns = str(path), ("year", "net_migration")
    table = named(read_table(path), need=columns, label=label)
    _refuse_other_columns(table, columns, path)
    years = read_years(table, label)
    refuse_rows(table, _repeats(years), "year", "repeats an earlier row. Keep one of them.", label=label)
    return dict(zip(years.tolist(), numbers(table, "net_migration", label=label).tolist(), strict=True))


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


def read_years(table: Any, label: str) -> Array:
    return numbers(table, "year", least=FIRST_YEAR, most=LAST_YEAR, whole=True, label=label).astype(np.int64)


def _repeats(keys: Array) -> Flags:
    repeats = np.ones(len(keys), dtype=bool)
    repeats[np.unique(keys, return_index=True)[1]] = False
    return repeats
