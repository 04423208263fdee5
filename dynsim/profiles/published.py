"""One country's rows of a table, which may be as the UN or another statistical office publishes it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.profiles.official import read_official
from taxdb.errors import InputError, suggestion
from taxdb.tables import numbers, read_table
from taxdb.tables.checks import column_key

COUNTRY_COLUMNS = ("country", "country_code", "location", "locid", "iso3_code")
# The UN's columns, with their names here and what turns them into people or rates.
_VALUES = {
    "PopMale": ("population", 1000.0),
    "PopFemale": ("population", 1000.0),
    "mx": ("mx", 1.0),
    "ASFR": ("rate", 0.001),
    "NetMigrations": ("net_migration", 1000.0),
}
_KEYS = {"Time": "year", "AgeGrpStart": "age", "Sex": "sex"}
_MARKS = {"LocID", "Time"}


def read_published(path: Path, country: str | int | None, quantity: str) -> Any:
    """The table of a `quantity`, in people and yearly rates. A table that names no country is read whole."""
    table = _read_un_file(path)
    table = read_official(path, quantity) if table is None else table
    table = _of_country(read_table(path) if table is None else table, country, path)
    return _from_un(table, path) if set(table.columns) >= _MARKS else table


def _read_un_file(path: Path) -> Any:
    """These are large, and a life table has both lx and Lx, which the usual reader would refuse."""
    with suppress(OSError, ValueError, EOFError):  # The usual reader says what is wrong.
        if ".csv" in path.suffixes and set(header := pd.read_csv(path, nrows=0).columns) >= _MARKS:
            known = {*_VALUES, *_KEYS, "Variant"}
            wanted = [name for name in header if name in known or column_key(name) in COUNTRY_COLUMNS]
            table = pd.read_csv(path, usecols=wanted, engine="pyarrow")
            return table.set_axis(table.index + 2)  # As the file's rows are numbered.
    return None


def _of_country(table: Any, country: str | int | None, path: Path) -> Any:
    columns = [name for name in table.columns if column_key(name) in COUNTRY_COLUMNS]
    if not columns:
        return table
    if country is None:
        if any(table[name].nunique() > 1 for name in columns):
            raise InputError(f"{path} has several countries. Set demography.country to one's name or code.")
        return table

    def key(value: object) -> str:
        return str(value).strip().lower().removesuffix(".0").lstrip("0")

    listed = {name: table[name].dropna().unique() for name in columns}
    for name, values in listed.items():
        if found := [value for value in values if key(value) == key(country)]:
            return table[table[name].isin(found)]
    names = [str(value) for values in listed.values() for value in values]
    hint = suggestion(str(country), names) or f" It names them as in: {', '.join(names[:3])}."
    raise InputError(f"{path} has no rows for the country '{country}'.{hint}")


def _from_un(table: Any, path: Path) -> Any:
    if "Variant" in table and table["Variant"].nunique() > 1:
        table = table[table["Variant"] == "Medium"]
        if table.empty:
            raise InputError(f"{path} has several variants, and no Medium. Keep the rows of one.")
    if "Sex" in table:
        table = table[table["Sex"] != "Total"]
    parts = []
    for column, (name, factor) in _VALUES.items():
        if column in table:
            part = table[[key for key in _KEYS if key in table]].rename(columns=_KEYS)
            part[name] = factor * numbers(table, column, blank=True, label=str(path))
            if name == "population":
                part["sex"] = column.removeprefix("Pop")
            # The indicators end with a year that has only a population.
            parts.append(part.dropna(subset=name) if name == "net_migration" else part)
    if not parts or table.empty:
        raise InputError(f"{path} has none of the UN's columns that are read, by sex: {', '.join(_VALUES)}.")
    return pd.concat(parts)
