"""Tables of rates by year and age, read as statistical offices publish them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dynsim.profiles import old_ages
from dynsim.profiles.ages import ADULT_AGE, AGES, FIRST_YEAR, LAST_AGE, LAST_YEAR, Rates
from dynsim.profiles.groups import group_widths
from dynsim.profiles.published import COUNTRY_COLUMNS, read_published
from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Array, Flags, Floats
from taxdb.tables import named, numbers, refuse_rows
from taxdb.tables.categories import is_female as is_female
from taxdb.tables.checks import column_key

_MOST_HAZARD = 10.0
_SPARSE_AGE = 94
# A Gompertz curve for the shape of a pyramid's open last group: an assumption.
_HAZARD_AT_100 = 0.45
_HAZARD_GROWTH = 0.09
_YOUNGEST_OPEN_GROUP = 65
_AGE_GROUP = r"^\s*(\d+)\s*(?:(?:-|\u2013|to)\s*(\d+)|(\+|and over|or over))\s*$"
_LEAST_HUMAN_GROWTH = 0.03
_OPEN_GROUP_OF_MIGRANTS = 10
"""The years of age over which it is spread."""
_WIDTH = "years in the group"
_OPEN = "is open"

Country = str | int | None
"""A name or a code, for tables of several."""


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

    Ages must start at 0, and `qx` by single ages is used as it stands. An open last group, and the ages after
    the last, follow a curve through the ages before.
    """
    table = _read_by_age(path, country, ("qx", "mx"), "sex")
    age = table["age"].to_numpy()
    width = table[_WIDTH].to_numpy()
    is_last = (age == age.max()) & (age > 0)
    is_open = is_last & (table[_OPEN].to_numpy() | (width > 1))
    if "mx" in table:
        hazard = numbers(table, "mx", least=0, most=_MOST_HAZARD, label=str(path))
        return _between_counts(_to_last_age(table, hazard, is_open, path))
    qx = numbers(table, "qx", least=0, most=1, label=str(path))
    by_single_ages = (width[~is_open] == 1).all()
    with np.errstate(divide="ignore"):
        hazard = -np.log1p(-qx) / width
    # Everyone dies in a table's open last group, which says nothing of when. It may not be marked as open.
    closes = is_last & (qx == 1)
    if closes.any() and not (is_open.any() or _rises_with_age(table[~closes], hazard[~closes], path)):
        closes[:] = False
    none_open = np.zeros((~closes).sum(), bool)
    if by_single_ages:
        return _to_last_age(table[~closes], qx[~closes], none_open, path, are_chances=True)
    return _between_counts(
        _to_last_age(table[~closes], np.minimum(hazard, _MOST_HAZARD)[~closes], none_open, path)
    )


def _rises_with_age(table: Any, hazard: Floats, path: Path) -> bool:
    """Whether it is a real life table, and not a made-up one in which all die at the last age."""
    hazards = _tabulated(table, np.minimum(hazard, _MOST_HAZARD), path, "sex", True).values
    return bool((old_ages.growth_of(hazards, table["age"].max() + 1) > _LEAST_HUMAN_GROWTH).all())


def _to_last_age(table: Any, values: Floats, is_open: Flags, path: Path, are_chances: bool = False) -> Rates:
    """Hazards or chances at every age. `is_open` marks rows whose rate is of everyone from their age up."""
    age = table["age"].to_numpy()
    width = table[_WIDTH].to_numpy()
    # The highest ages may have a rate in only some years, so the table ends where the first of them does.
    ends = table["age"].groupby([table[name] for name in ("year", "sex") if name in table] or 0 * age).max()
    if _SPARSE_AGE <= ends.min() < ends.max():
        kept = age <= ends.min()
        return _to_last_age(table[kept], values[kept], np.zeros(kept.sum(), bool), path, are_chances)
    rates = _tabulated(table, values, path, "sex", True)
    end = int(age.max() if is_open.any() else (age + width).max())
    if end > LAST_AGE:
        return rates
    last_width = width[~is_open][age[~is_open].argmax()] if not is_open.all() else 1
    open_rate = rates.values[..., end] if is_open.any() else None
    if not are_chances:
        return replace(rates, values=old_ages.extended(rates.values, end, last_width, open_rate))
    hazards = -np.log(np.maximum(1 - rates.values, np.exp(-_MOST_HAZARD)))
    extended = old_ages.extended(hazards, end, last_width)
    return replace(rates, values=np.where(extended == hazards, rates.values, -np.expm1(-extended)))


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
    return read_pyramids(path, year, country)[0]


def read_pyramids(path: Path, year: int, country: Country = None) -> tuple[Floats, dict[int, Floats]]:
    """This year's pyramid, and those of all the years that the table gives."""
    label = str(path)
    table = _read_by_age(path, country, ("population",), "sex")
    if "sex" not in table:
        raise InputError(f"{path}: there is no column 'sex'. Give men and women rows of their own.")
    people = numbers(table, "population", least=0, label=label)
    age = table["age"].to_numpy()
    if "year" in table and not table["year"].min() <= year <= table["year"].max():
        raise InputError(f"{path} has no population for {year}, the start_year. Add it, or start in another.")
    oldest = age.max()
    width = table[_WIDTH].to_numpy()
    if oldest < _YOUNGEST_OPEN_GROUP:
        raise InputError(
            f"{path}: the last age is {oldest}. Give ages up to {_YOUNGEST_OPEN_GROUP}+ at least."
        )
    per_age = _tabulated(table, people / width, path, "sex", True)
    # The last group is open, so its people thin out with age, and faster the older they are.
    ages = np.arange(oldest, max(LAST_AGE, oldest + 1))
    thinning = np.exp(-np.cumsum(_HAZARD_AT_100 * np.exp(_HAZARD_GROWTH * (np.minimum(ages, 105) - 100))))
    last_group = per_age.values[..., oldest, None] * width[age.argmax()]
    per_age.values[..., oldest:] = 0.0
    per_age.values[..., ages] = last_group * thinning / thinning.sum()
    if not per_age.of_year(year)[:, ADULT_AGE:].any():
        raise InputError(f"{path} has no adults in {year}.")
    given = table["year"].unique().tolist() if "year" in table else [year]
    return per_age.of_year(year), {each: per_age.of_year(each) for each in given}


def _read_by_age(path: Path, country: Country, columns: tuple[str, ...], group: str | None) -> Any:
    """The table, with `age` as the first year of each age or group, and its width beside it."""
    return _by_age(read_published(path, country, columns[0]), path, columns, group)


def _by_age(table: Any, path: Path, columns: tuple[str, ...], group: str | None) -> Any:
    label = str(path)
    known = ("age", "year", *columns, *filter(None, [group]))
    table = named(table, need=("age",), optional=known, label=label).copy()
    if not any(name in table for name in columns):
        raise InputError(f"{path}: there is no column '{columns[0]}'.{suggestion(columns[0], table.columns)}")
    _refuse_other_columns(table, known, path)
    parts = table["age"].astype("string").str.extract(_AGE_GROUP)
    if parts[0].notna().any():
        table["age"] = parts[0].fillna(table["age"].astype("string"))
    age = numbers(table, "age", least=0, most=LAST_AGE, whole=True, label=label).astype(np.int64)
    stated = parts[1].astype(float).to_numpy() - age + 1
    refuse_rows(table, stated < 1, "age", "the group ends before it starts.", label=label)
    table["age"] = age
    table[_OPEN] = parts[2].notna().to_numpy(bool)
    table[_WIDTH] = np.where(np.isnan(stated), group_widths(age), stated).astype(np.int64)
    if "year" in table:
        table["year"] = read_years(table, label)
    return table


def _refuse_other_columns(table: Any, known: tuple[str, ...], path: Path) -> None:
    """A label that is the same in every row, such as the country's code, does no harm."""
    for other in table:
        if other not in known and column_key(other) not in COUNTRY_COLUMNS:
            hint = suggestion(other, known)
            if hint or len(table) == 1 or table[other].nunique(dropna=False) > 1:
                raise InputError(
                    f"{path}: the column '{other}' is not one that this table can vary by."
                    + (hint or f" Keep the rows of one {other}, or remove the column.")
                )


def _tabulated(table: Any, values: Floats, path: Path, group: str | None, every_age: bool) -> Rates:
    """A table's `values` as rates for every year, group and age. Repeats and gaps are refused.

    With `every_age`, the table must start at 0, and its last value holds for all later ages.
    """
    label = str(path)
    age = table["age"].to_numpy()
    year = table["year"].to_numpy() if "year" in table else np.full(len(table), FIRST_YEAR)
    in_group = _group(table, group, label) if group in table else None
    keys = np.column_stack([year, age] if in_group is None else [year, age, in_group])
    refuse_rows(table, _repeats(keys), "age", "repeats an earlier row. Keep one of them.", label=label)

    years = np.unique(year)
    width = np.minimum(table[_WIDTH].to_numpy(), LAST_AGE + 1 - age)
    given = np.full((len(years), 2, LAST_AGE + 1), np.nan)
    overlaps = np.zeros(len(table), dtype=bool)
    for flag in (0, 1):
        for offset in range(width.max()):
            rows = (offset < width) & (in_group is None or in_group == flag)
            cells = (np.searchsorted(years, year[rows]), flag, age[rows] + offset)
            overlaps[rows] |= ~np.isnan(given[cells])
            given[cells] = values[rows]
    refuse_rows(table, overlaps, "age", "the group from {value} overlaps the next.", label=label)
    first = 0 if every_age else age.min()
    last = (age + width).max() - 1
    for place, _, missing in np.argwhere(np.isnan(given[..., first : last + 1]))[:1]:
        where = f" for {years[place]}" if "year" in table else ""
        where += "" if in_group is None else f" in one {group} group"
        raise InputError(
            f"{path}: age {first + missing} has no row{where}. Give a row for each age or age group."
        )
    given[..., :first] = 0.0
    given[..., last + 1 :] = given[..., last, None] if every_age else 0.0

    position = np.interp(np.arange(years[0], years[-1] + 1), years, np.arange(len(years)))
    before = np.floor(position).astype(int)
    after = np.ceil(position).astype(int)
    share = (position - before)[:, None, None]
    return Rates(int(years[0]), (1 - share) * given[before] + share * given[after], in_group is not None)


def read_migration(path: Path, country: Country = None) -> dict[int, float] | Rates:
    """Read `net_migration` by `year`. If the table has `age`, and perhaps `sex`, it is people by those."""
    label = str(path)
    table = read_published(path, country, "net_migration")
    if "age" in map(column_key, table.columns):
        table = _by_age(table, path, ("net_migration",), "sex")
        table.loc[table[_OPEN], _WIDTH] = _OPEN_GROUP_OF_MIGRANTS
        width = np.minimum(table[_WIDTH], LAST_AGE + 1 - table["age"]).to_numpy()
        each = numbers(table, "net_migration", label=label) / width / (1 if "sex" in table else 2)
        return _tabulated(table, each, path, "sex", False)
    table = named(table, need=("year", "net_migration"), label=label)
    years = read_years(table, label)
    refuse_rows(table, _repeats(years), "year", "repeats an earlier row. Keep one of them.", label=label)
    return dict(zip(years.tolist(), numbers(table, "net_migration", label=label).tolist(), strict=True))


def _group(table: Any, group: str | None, label: str) -> Flags:
    if group == "sex":
        return is_female(table, "sex", label)
    return np.asarray(numbers(table, str(group), least=0, most=1, whole=True, label=label) == 1)


def read_years(table: Any, label: str) -> Array:
    """A table's column `year`, checked."""
    return numbers(table, "year", least=FIRST_YEAR, most=LAST_YEAR, whole=True, label=label).astype(np.int64)


def _repeats(keys: Array) -> Flags:
    repeats = np.ones(len(keys), dtype=bool)
    repeats[np.unique(keys, axis=0, return_index=True)[1]] = False
    return repeats
