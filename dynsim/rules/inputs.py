"""From the columns of a unit table to the `Unit` record that a program reads."""

import re
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from dynsim.rules.compiling import kernel
from dynsim.rules.country import Input
from dynsim.rules.law import children_aged
from dynsim.rules.records import (
    AGE_5_PLUS,
    AGE_UNDER_5,
    MOST_AGES,
    MOST_CHILDREN,
    Adult,
    Unit,
)
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.tables.kinds import COLUMNS, MONEY


class AdultColumn(NamedTuple):
    """A pair of columns, such as `hours_1` and `hours_2`, and the field of `Adult` that each fills."""

    stem: str
    default: float = 0.0
    kind: Literal["flag", "months", "amount", "profit"] | None = None
    """How the engine checks it. None if the unit table's reader does, or if only our own code gives it."""
    field: str | None = None
    """By default, the field has the stem's name."""


_ADULT_COLUMNS = (
    AdultColumn("hours"),
    AdultColumn("earnings"),
    AdultColumn("pension_income"),
    AdultColumn("state_pension", np.nan),
    # `complete` reads these two as a flag and an amount, and then puts wages and profits there.
    AdultColumn("self_employed", field="wages"),
    AdultColumn("self_employment_income", np.nan, "profit", field="profits"),
    # Marginal rates pin the shares, so that a pay rise does not move relief between partners.
    AdultColumn("pinned_contributions", np.nan, field="pension_contributions"),
    AdultColumn("turnover", kind="amount"),
    AdultColumn("female", kind="flag"),
    AdultColumn("disabled"),
    AdultColumn("carer"),
    AdultColumn("pregnant", kind="flag"),
    AdultColumn("informal", kind="flag"),
    AdultColumn("usual_wages", kind="amount"),
    AdultColumn("unemployed", kind="flag"),
    AdultColumn("months_unemployed", 2.0, "months"),
    AdultColumn("contribution_months", 240.0, "months"),
    AdultColumn("medical_expenses", kind="amount"),
    AdultColumn("health_insurance", kind="amount"),
    AdultColumn("travel_expenses", kind="amount"),
)
FEMALE = ("female", "f", "woman")
MALE = ("male", "m", "man")
_ALWAYS_READ = ("earnings", "self_employed", "self_employment_income", "informal")
_DERIVED = ("first", "second", "child_ages", "children", "couple")
_UNIT_DEFAULTS = {"adults": 1.0, "take_up": 1.0, "programme_months": 2.0}


def _both(*stems: str) -> list[str]:
    return [f"{stem}_{adult}" for stem in stems for adult in "12"]


def _of_kind(kind: str) -> list[str]:
    return _both(*(column.stem for column in _ADULT_COLUMNS if column.kind == kind))


# The columns that the engine reads and the unit table's reader does not know.
FLAGS = [*_of_kind("flag"), "voluntary_contributions", "employer_benefits"]
MONTHS = [*_of_kind("months"), "programme_months"]
PROFITS = _of_kind("profit")
AMOUNTS = _of_kind("amount")


@dataclass(frozen=True)
class Layout:
    """Where each column goes in a unit's record, seen as a row of float64."""

    dtype: np.dtype[Any]
    slots: dict[str, int]
    defaults: Floats


def unit_dtype(inputs: Iterable[str]) -> np.dtype[Any]:
    """The layout of `Unit`, followed by a country's own inputs."""
    adult = np.dtype([(name, np.float64) for name in typing.get_type_hints(Adult)])
    special = {"first": adult, "second": adult, "child_ages": np.dtype((np.float64, MOST_CHILDREN))}
    names = dict.fromkeys([*typing.get_type_hints(Unit), *inputs])
    return np.dtype([(name, special.get(name, np.dtype(np.float64))) for name in names])


def layout(inputs: Mapping[str, float]) -> Layout:
    """The layout for a country with these inputs of its own, and their defaults."""
    dtype = unit_dtype(inputs)
    defaults = np.zeros(dtype.itemsize // 8)
    slots: dict[str, int] = {}

    def place(column: str, slot: int, default: float) -> None:
        slots[column] = slot
        defaults[slot] = default

    for number, adult in (1, "first"), (2, "second"):
        start = _slot(dtype, adult)
        place("age" if number == 1 else "age_2", start + _slot(dtype[adult], "age"), np.nan)
        for column in _ADULT_COLUMNS:
            slot = start + _slot(dtype[adult], column.field or column.stem)
            place(f"{column.stem}_{number}", slot, column.default)
    ages = _slot(dtype, "child_ages")
    defaults[ages : ages + MOST_CHILDREN] = np.nan
    slots |= {f"child_age_{child + 1}": ages + child for child in range(MOST_AGES)}
    for name in dtype.names or ():
        if name not in _DERIVED:
            place(name, _slot(dtype, name), {**_UNIT_DEFAULTS, **inputs}.get(name, 0.0))
    return Layout(dtype, slots, defaults)


def columns_read(code: str, inputs: Iterable[str]) -> set[str]:
    """The columns that can matter to a program, judged by the fields that its code names."""
    named = set(re.findall(r"\.(\w+)", code))
    if named & {"new_mother", "new_father"}:
        named.add("female")
    stems = [
        each.stem
        for each in _ADULT_COLUMNS
        if (each.field or each.stem) in named or each.stem in _ALWAYS_READ
    ]
    own = [name for name in (*Unit.__annotations__, *inputs) if name in named]
    sexes = _both("sex") if "female" in named else []
    return {"adults", "age", "age_2", "child_age_1", "take_up", *_both(*stems), *sexes, *own}


def money_columns(inputs: Mapping[str, Input]) -> set[str]:
    """Every column that is money to a country with these inputs, and so is multiplied when prices change."""
    own = (name for name, each in inputs.items() if each.flow and not each.labels and name not in COLUMNS)
    return {*MONEY, *AMOUNTS, *PROFITS, *own}


def with_sexes(units: Columns) -> Columns:
    """The units, with `female_k` from `sex_k` where only that is given. An unknown sex counts as male."""
    lacking = [adult for adult in "12" if f"sex_{adult}" in units and f"female_{adult}" not in units]
    if not lacking:
        return units
    return {**units, **{f"female_{k}": np.isin(sex_words(units[f"sex_{k}"]), FEMALE) * 1.0 for k in lacking}}


def label_codes(name: str, cells: Any, column: Input) -> Floats:
    """The number for each cell of a column of words, whatever its case. It is NaN for an unknown word."""
    import pandas as pd

    from taxdb.tables.categories import SYNONYMS, as_word

    codes = {word: column.labels.get(meaning, np.nan) for word, meaning in SYNONYMS.get(name, {}).items()}
    codes |= {as_word(word): code for word, code in column.labels.items()} | {"": column.default}
    places, words = pd.factorize(np.asarray(cells, dtype=object))
    # An empty cell has the place -1, which is the last entry.
    numbers = [*(codes.get(as_word(word), np.nan) for word in words), column.default]
    return np.asarray(np.take(numbers, places))


def with_codes(units: Columns, inputs: Mapping[str, Input]) -> Columns:
    """The units, with numbers in place of the words in a country's labelled inputs."""
    coded = {}
    for name in (name for name, column in inputs.items() if column.labels and name in units):
        coded[name] = label_codes(name, units[name], inputs[name])
        if (unknown := np.isnan(coded[name])).any():
            word = np.asarray(units[name])[unknown][0]
            raise InputError(
                f"The column {name} holds '{word}'. Write one of: {', '.join(inputs[name].labels)}."
            )
    return {**units, **coded} if coded else units


def sex_words(column: Any) -> Array:
    """A column's cells as words in lower case, to compare with `FEMALE` and `MALE`."""
    return np.char.lower(np.char.strip(np.asarray(column).astype(str)))


def _slot(dtype: np.dtype[Any], field: str) -> int:
    assert dtype.fields is not None
    return int(dtype.fields[field][1]) // 8


@kernel
def complete(unit: Unit) -> None:
    """Work out the fields that are not columns."""
    first = unit.first
    second = unit.second
    unit.couple = unit.adults > 1
    first.present = 1.0
    second.present = unit.couple
    if not unit.couple:
        unit.married = second.age = second.state_pension = second.hours = second.contribution_months = 0.0
        second.disabled = second.carer = 0.0
    elif np.isnan(second.age):
        second.age = first.age
    _list_children(unit)
    if (first.female or (second.female and unit.couple)) and children_aged(unit.child_ages, 0.0, 1.0):
        first.new_mother = second.new_father = first.female
        second.new_mother = first.new_father = 1.0 - first.female
        second.new_father *= unit.couple
    _split_profits(first, second, unit.self_employment_income)
    if np.isnan(first.pension_contributions):
        share = _share(max(first.earnings, 0.0), max(second.earnings, 0.0))
        first.pension_contributions = share * unit.pension_contributions
    second.pension_contributions = unit.pension_contributions - first.pension_contributions
    for adult in first, second:
        share = adult.present * (0.5 if unit.couple else 1.0)
        adult.investment_income = share * unit.investment_income
        adult.other_income = share * unit.other_income
        adult.wages = adult.earnings - adult.profits
        if adult.informal:
            adult.informal_earnings = adult.earnings
            adult.earnings = adult.wages = adult.profits = adult.turnover = adult.hours = 0.0
            adult.usual_wages = 0.0


@kernel
def _share(mine: float, theirs: float) -> float:
    """The first amount's share of the two, or all of it if they come to nothing."""
    return mine / (mine + theirs) if mine + theirs > 0 else 1.0


@kernel
def _split_profits(first: Adult, second: Adult, total: float) -> None:
    """Unless each adult's is given, the unit's goes to the self-employed, in proportion to earnings."""
    if total == 0 or not (np.isnan(first.profits) and np.isnan(second.profits)):
        first.profits = 0.0 if np.isnan(first.profits) else first.profits
        second.profits = 0.0 if np.isnan(second.profits) else second.profits
        return
    first_flagged = first.wages > 0
    second_flagged = second.wages > 0
    if first_flagged != second_flagged:
        first.profits = total if first_flagged else 0.0
    elif total == first.earnings + second.earnings:
        first.profits = first.earnings
    else:
        first.profits = total * _share(abs(first.earnings), abs(second.earnings))
    second.profits = total - first.profits


@kernel
def _list_children(unit: Unit) -> None:
    """Close the gaps between ages, or assume ages where there are only counts."""
    ages = unit.child_ages
    count = 0
    for child in range(MOST_AGES):
        age = ages[child]
        if not np.isnan(age):
            ages[child] = np.nan
            ages[count] = age
            count += 1
    if count == 0:
        count = min(int(unit.children_under_5 + unit.children_5_plus), MOST_CHILDREN)
        for child in range(count):
            ages[child] = AGE_UNDER_5 if child < unit.children_under_5 else AGE_5_PLUS
    unit.children = count
