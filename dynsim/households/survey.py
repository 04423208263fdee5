"""Households from a survey file with TaxFit's column names (its Table 5.3)."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dynsim.households.arguments import ARGUMENTS, EMPLOYED, MOST_CHILDREN, OUT_OF_WORK, REGIONS, Argument
from dynsim.households.countries import Countries, CountryYear
from dynsim.households.grid import Batch, Households, check_wages, joined
from dynsim.households.syntax import Values
from taxdb import tables
from taxdb.errors import DataWarning, InputError, note, suggestion
from taxdb.support.arrays import Flags, Floats, Ints
from taxdb.tables import origin
from taxdb.tables.categories import UK_REGIONS, meanings_in
from taxdb.tables.checks import UNNAMED, describe_rows

COLUMNS = ("country", "iso3", "year", *(argument.column for argument in ARGUMENTS))
_AGES = [f"ach{child + 1}" for child in range(MOST_CHILDREN)]


def checked(frame: pd.DataFrame) -> pd.DataFrame:
    """The survey with its columns under their usual names, after a look for misspelt ones."""
    frame = tables.named(frame, optional=[*COLUMNS, "weight"])
    source = origin.source(frame, UNNAMED)
    absent = [name for name in COLUMNS if name not in frame]
    if frame.empty or len(absent) == len(COLUMNS):
        raise InputError(
            f"{source} has no households. It needs rows, with columns such as earn_p, spouse and nchild."
        )
    for name in frame.columns.difference(COLUMNS):
        if hint := suggestion(str(name).lower(), absent):
            _warn(f"{source}: the column '{name}' is not known, and only passes through.{hint}")
    if unused := [str(name) for name in frame if name not in (*COLUMNS, "weight")]:
        note(f"{source}: not used: {', '.join(unused)}.")
    if "weight" in frame:
        frame = frame.assign(weight=tables.numbers(frame, "weight", least=0))
    return frame


def places(
    frame: pd.DataFrame, countries: Countries, named: list[Any], years: list[int | None], use_year: bool
) -> list[tuple[CountryYear, Ints]]:
    """Each country and year, with its rows. The file's columns win, except the year if `use_year`."""
    column = next((name for name in ("iso3", "country") if name in frame), None)
    own_year = "year" in frame and not use_year
    if column is None and len(named) != 1:
        raise InputError("The survey has no iso3 or country column. Add one, or give a single --country.")
    if not own_year and (len(years) != 1 or (use_year and years == [None])):
        raise InputError("Give a single --year for a survey, or a year column without --yeararg.")
    keys = pd.DataFrame({"country": np.zeros(len(frame)), "year": 0})
    if column is not None:
        tables.refuse_rows(
            frame, frame[column].isna().to_numpy(), column, "the cell is blank. Give an ISO3 code."
        )
        keys["country"] = frame[column].astype(str).str.strip().to_numpy()
    if own_year:
        keys["year"] = tables.numbers(frame, "year", least=1900, most=2200, whole=True).astype(int)
    found = []
    for (country, year), rows in keys.groupby(["country", "year"]).indices.items():
        try:
            chosen = named[0] if column is None else countries.named_in_data(country, named)
            found.append((countries.find(chosen, int(year) if own_year else years[0]), rows))
        except InputError as error:
            if column is None and not own_year:
                raise
            marked = np.isin(np.arange(len(frame)), rows)
            raise InputError(describe_rows(frame, marked, column or "year", str(error))) from error
    in_survey = {where.system.iso3 for where, _ in found}
    if named and column is not None and not in_survey >= countries.codes(named):
        _warn(f"The survey's {column} column is used, not --country.")
    if own_year and years != [None] and set(keys["year"]) != set(years):
        _warn("The survey's year column is used, not --year. Add --yeararg for the opposite.")
    return found


def batches(
    frame: pd.DataFrame,
    groups: list[tuple[CountryYear, Ints]],
    values: Mapping[str, Values],
    given: Collection[str],
) -> Iterator[Batch]:
    """A batch for each group. Arguments, or their defaults, fill the columns and cells that are missing."""
    stated = {each.column: _column(frame, each) for each in ARGUMENTS if each.column in frame}
    if "nchild" not in stated and "nchildren" not in given and "ach1" in stated:
        stated["nchild"] = _count_children(frame, stated)
    if "emps" not in given:
        _infer_spouse_status(stated, values, len(frame))
    fillers = {
        each.name: values[each.name]
        for each in ARGUMENTS
        if _needs_filling(frame, each, stated, values, given)
    }
    for where, rows in groups:
        check_wages(where, fillers)
        households: Households = {}
        for each in ARGUMENTS:
            filler = np.nan_to_num(values[each.name].amounts(where.wages)[0])
            own = stated.get(each.column)
            households[each.column] = (
                np.broadcast_to(filler, len(rows)) if own is None else np.nan_to_num(own[rows], nan=filler)
            )
        yield Batch(where, households, joined("_", pa.array(rows + 1).cast(pa.string())))


def _column(frame: pd.DataFrame, argument: Argument) -> Floats:
    """An argument's column of the survey as numbers, with NaN for blanks."""
    column = argument.column
    if not argument.choices:
        whole = argument.kind == "whole"
        return tables.numbers(
            frame, column, least=argument.least, most=argument.most, whole=whole, blank=True
        )
    if argument.choices == ("no", "yes"):
        return tables.numbers(frame, column, least=0, most=1, whole=True, blank=True)
    if argument.choices == REGIONS:
        places = {word: REGIONS.index(region) for word, region in UK_REGIONS.items()} | {"na": -1}
        found = meanings_in(frame, column, places, f"one of {', '.join(REGIONS)}").to_numpy(np.float64)
        return np.where(found < 0, np.nan, found)
    text = frame[column].astype("string").str.strip().str.lower().replace({"male": "m", "female": "f"})
    codes = text.map({choice.lower(): float(code) for code, choice in enumerate(argument.choices)})
    values: Floats = codes.to_numpy(dtype=np.float64, na_value=np.nan)
    unknown = np.isnan(values) & ~text.fillna("").isin(["", "na"]).to_numpy()
    tables.refuse_rows(frame, unknown, column, f"'{{value}}' is not one of {', '.join(argument.choices)}.")
    return values


def _count_children(frame: pd.DataFrame, stated: Households) -> Floats:
    count = np.zeros(len(frame))
    for child, name in enumerate(_AGES):
        listed = ~np.isnan(stated.get(name, np.full(len(frame), np.nan)))
        tables.refuse_rows(
            frame, listed & (count < child), name, "an earlier child has no age. Close the gap."
        )
        count += listed
    return count


def _infer_spouse_status(stated: Households, values: Mapping[str, Values], size: int) -> None:
    """As in TaxFit, a spouse of no stated status is employed if they have an income."""
    incomes = {"earn_s": "earnsp", "binc_s": "bincsp", "brev_s": "brevsp"}
    earns = np.zeros(size, bool)
    for column, name in incomes.items():
        earns |= np.nan_to_num(stated.get(column, np.nan), nan=values[name].numbers[0]) > 0
    status = stated.get("emp_s", np.full(size, np.nan))
    if count := (np.isnan(status) & earns).sum():
        _warn(f"{count:,} spouse(s) have an income but no emp_s, and are taken as employed.")
    stated["emp_s"] = np.where(np.isnan(status), np.where(earns, EMPLOYED, OUT_OF_WORK), status)


def _needs_filling(
    frame: pd.DataFrame,
    argument: Argument,
    stated: Households,
    values: Mapping[str, Values],
    given: Collection[str],
) -> bool:
    """Whether the argument is used at all; with a warning where its use might surprise."""
    name = argument.name
    column = argument.column
    missing = _applies(column, stated, values, len(frame))
    if column in stated:
        missing = missing & np.isnan(stated[column])
    if not missing.any():
        if name in given and column in stated:
            _warn(f"The survey's {column} column is used, not {argument.option}.")
        return False
    if len(values[name]) > 1:
        raise InputError(f"{argument.option} fills gaps in the survey's {column}, so give it a single value.")
    if column == "earn_p" and name not in given:
        _settle_missing_earnings(frame, stated, missing)
    elif column in stated:
        filler = argument.option if name in given else f"the default, {argument.default},"
        _warn(describe_rows(frame, missing, column, f"the cell is blank, so {filler} is used."))
    elif column in ("spouse", "nchild") and name not in given:
        _warn(f"The survey has no {column} column, so the default, {argument.default}, is used.")
    return column != "earn_p" or name in given or column not in stated


def _settle_missing_earnings(frame: pd.DataFrame, stated: Households, missing: Flags) -> None:
    """The default is the average wage, which is too large a guess for a blank cell."""
    if "earn_p" not in stated:
        _warn("The survey has no earn_p column, so everyone gets the default, the average wage.")
        return
    at_work = missing & (stated.get("emp_p", EMPLOYED) != OUT_OF_WORK)
    tables.refuse_rows(frame, at_work, "earn_p", "the cell is blank. Write 0 for none, or give --earn.")
    stated["earn_p"] = np.nan_to_num(stated["earn_p"])


def _applies(column: str, stated: Households, values: Mapping[str, Values], size: int) -> Flags:
    """The rows in which the column describes someone who is there."""
    if column.endswith("_s"):
        present = np.nan_to_num(stated.get("spouse", np.nan), nan=values["spouse"].numbers[0]) > 0
    elif column in _AGES:
        children = np.nan_to_num(stated.get("nchild", np.nan), nan=values["nchildren"].numbers[0])
        present = children > _AGES.index(column)
    else:
        present = np.True_
    return np.broadcast_to(present, size)


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
