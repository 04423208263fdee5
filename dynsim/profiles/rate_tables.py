"""Tables of rates by year and age, read as statistical offices publish them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from dynsim.profiles.ages import ADULT_AGE, AGES, FIRST_YEAR, LAST_AGE, LAST_YEAR
from dynsim.profiles.groups import group_widths
from dynsim.profiles.published import COUNTRY_COLUMNS, read_published
from taxdb.arrays import Array, Flags, Floats
from taxdb.errors import InputError, suggestion
from taxdb.tables import named, numbers, refuse_rows
from taxdb.tables.checks import column_key

_MOST_HAZARD = 5.0
# A Gompertz curve for the shape of a pyramid's open last group: an assumption.
_HAZARD_AT_100, _HAZARD_GROWTH = 0.45, 0.09
_YOUNGEST_OPEN_GROUP = 65
_AGE_GROUP = r"^\s*(\d+)\s*(?:(?:-|\u2013|to)\s*(\d+)|(\+|and over))\s*$"
_WIDTH, _OPEN = "years in the group", "is open"

Country = str | int | None
"""A name or a code, for tables of several."""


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


def read_rates(path: Path, country: Country = None, *, births: bool = False) -> Rates:
    """Read a yearly `rate` by `age` or age group, and optionally by `year`. Other ages have a rate of zero.

    Rates of `births` may be by `partnered` too, and their open last group is of five years.
    """
    group = "partnered" if births else None
    table = _read_by_age(path, country, ("rate",), group)
    table.loc[table[_OPEN], _WIDTH] = 5 if births else LAST_AGE + 1
    return _tabulated(table, numbers(table, "rate", least=0, most=1, label=str(path)), path, group, False)


def read_mortality(path: Path, country: Country = None) -> Rates:
    """Read a life table's `qx`, the chance of dying within an age or group, or its central rates `mx`.

    Ages must start at 0, and the last holds for all older. `qx` by single ages is used as it stands.
    """
    table = _read_by_age(path, country, ("qx", "mx"), "sex")
    if "mx" in table:
        hazard = numbers(table, "mx", least=0, most=_MOST_HAZARD, label=str(path))
        return _between_counts(_tabulated(table, hazard, path, "sex", True))
    age, width = table["age"].to_numpy(), table[_WIDTH].to_numpy()
    qx = numbers(table, "qx", least=0, most=1, label=str(path))
    # Everyone dies in a table's open last group, which says nothing of when.
    is_open = (qx == 1) & (age == age.max()) & (age > 0) & (table[_OPEN].to_numpy() | (width > 1))
    if (width == 1).all():
        return _tabulated(table[~is_open], qx[~is_open], path, "sex", True)
    hazard = -np.log(np.maximum(1 - qx, np.exp(-_MOST_HAZARD * width))) / width
    return _between_counts(_tabulated(table[~is_open], hazard[~is_open], path, "sex", True))


def _between_counts(hazards: Rates) -> Rates:
    """From hazards by exact age to the chance that someone counted at an age is dead a year later.

    They are half way to their next birthday on average, so the year is half at each of two ages. Babies
    are counted before any has died, so theirs also has the half year since their birth.
    """
    now = hazards.values
    year_ahead = (now + now[..., np.minimum(AGES + 1, LAST_AGE)] + now * (AGES == 0)) / 2
    return replace(hazards, values=-np.expm1(-year_ahead))


def read_pyramid(path: Path, year: int, country: Country = None) -> Floats:
    """Read this year's `population` by `sex` and `age` or age group, as people by sex and age."""
    label, table = str(path), _read_by_age(path, country, ("population",), "sex")
    if "sex" not in table:
        raise InputError(f"{path}: there is no column 'sex'. Give men and women rows of their own.")
    people, age = numbers(table, "population", least=0, label=label), table["age"].to_numpy()
    if "year" in table and not table["year"].min() <= year <= table["year"].max():
        raise InputError(f"{path} has no population for {year}, the start_year. Add it, or start in another.")
    oldest, width = age.max(), table[_WIDTH].to_numpy()
    if oldest < _YOUNGEST_OPEN_GROUP:
        raise InputError(
            f"{path}: the last age is {oldest}. Give ages up to {_YOUNGEST_OPEN_GROUP}+ at least."
        )
    per_age = _tabulated(table, people / width, path, "sex", True).of_year(year)
    # The last group is open, so its people thin out with age, and faster the older they are.
    ages = np.arange(oldest, max(LAST_AGE, oldest + 1))
    thinning = np.exp(-np.cumsum(_HAZARD_AT_100 * np.exp(_HAZARD_GROWTH * (np.minimum(ages, 105) - 100))))
    last_group = per_age[:, oldest] * width[age.argmax()]
    per_age[:, oldest:] = 0.0
    per_age[:, ages] = np.outer(last_group, thinning / thinning.sum())
    if not per_age[:, ADULT_AGE:].any():
        raise InputError(f"{path} has no adults in {year}.")
    return per_age


def _read_by_age(path: Path, country: Country, columns: tuple[str, ...], group: str | None) -> Any:
    """The table, with `age` as the first year of each age or group, and its width beside it."""
    label, known = str(path), ("age", "year", *columns, *filter(None, [group]))
    table = named(read_published(path, country), need=("age",), optional=known, label=label).copy()
    if not any(name in table for name in columns):
        raise InputError(f"{path}: there is no column '{columns[0]}'.{suggestion(columns[0], table.columns)}")
    _refuse_other_columns(table, known, path)
    parts = table["age"].astype("string").str.extract(_AGE_GROUP)
    if parts[0].notna().any():
        table["age"] = parts[0].fillna(table["age"].astype("string"))
    age = numbers(table, "age", least=0, most=LAST_AGE, whole=True, label=label).astype(np.int64)
    stated = parts[1].astype(float).to_numpy() - age + 1
    refuse_rows(table, stated < 1, "age", "the group ends before it starts.", label=label)
    table["age"], table[_OPEN] = age, parts[2].notna().to_numpy(bool)
    table[_WIDTH] = np.where(np.isnan(stated), group_widths(age), stated).astype(np.int64)
    if "year" in table:
        table["year"] = read_years(table, label)
    return table


def _refuse_other_columns(table: Any, known: tuple[str, ...], path: Path) -> None:
    """A label that is the same in every row, such as the country's code, does no harm."""
    for other in (name for name in table if name not in known and column_key(name) not in COUNTRY_COLUMNS):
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
    keys = np.column_stack([year, age] if in_group is None else [year, age, in_group])
    refuse_rows(table, _repeats(keys), "age", "repeats an earlier row. Keep one of them.", label=label)

    years, width = np.unique(year), np.minimum(table[_WIDTH].to_numpy(), LAST_AGE + 1 - age)
    given = np.full((len(years), 2, LAST_AGE + 1), np.nan)
    overlaps = np.zeros(len(table), dtype=bool)
    for flag in (0, 1):
        for offset in range(width.max()):
            rows = (offset < width) & (in_group is None or in_group == flag)
            cells = (np.searchsorted(years, year[rows]), flag, age[rows] + offset)
            overlaps[rows] |= ~np.isnan(given[cells])
            given[cells] = values[rows]
    refuse_rows(table, overlaps, "age", "the group from {value} overlaps the next.", label=label)
    first, last = 0 if every_age else age.min(), (age + width).max() - 1
    for place, _, missing in np.argwhere(np.isnan(given[..., first : last + 1]))[:1]:
        where = f" for {years[place]}" if "year" in table else ""
        where += "" if in_group is None else f" in one {group} group"
        raise InputError(
            f"{path}: age {first + missing} has no row{where}. Give a row for each age or age group."
        )
    given[..., :first] = 0.0
    given[..., last + 1 :] = given[..., last, None] if every_age else 0.0

    position = np.interp(np.arange(years[0], years[-1] + 1), years, np.arange(len(years)))
    before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
    share = (position - before)[:, None, None]
    return Rates(int(years[0]), (1 - share) * given[before] + share * given[after], in_group is not None)


def read_migration(path: Path, country: Country = None) -> dict[int, float]:
    """Read `net_migration` by `year`."""
    label, columns = str(path), ("year", "net_migration")
    table = named(read_published(path, country), need=columns, label=label)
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
    repeats[np.unique(keys, axis=0, return_index=True)[1]] = False
    return repeats
