"""What the page's form asks, and the households that answer it. As in TaxFit, the principal is a woman."""

import threading
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd
from werkzeug.datastructures import MultiDict

from dynsim.households import hypothetical_households
from dynsim.households.arguments import BY_NAME, MOST_CHILDREN
from dynsim.households.syntax import parse
from dynsim.rules import System
from dynsim.rules.catalogue import TODAYS_SYSTEM
from dynsim.rules.country import FIRST_YEAR, LAST_YEAR
from dynsim.rules.reforms import Reform
from taxdb.errors import DataWarning, InputError

CURVE = "20(5)300AW"
BUDGET = "0(1)400AW"
LONGEST_REFORM = 20_000
_MOST_DOTS = 500
"""The most dots in a line of a reform. Reading a dotted key takes memory by the square of its parts."""
_SINGLE_VALUES = {
    "earn": "Her earnings",
    "earnsp": "His earnings",
    "nchildren": "Children",
    "rent": "Rent",
    "region": "Region",
}
# Python's record of warnings is shared by all threads.
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """A list that, once the block ends, holds its distinct warnings about the input."""
    messages: list[str] = []
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield messages
    messages += dict.fromkeys(str(each.message) for each in caught if each.category is DataWarning)


@dataclass(frozen=True)
class Question:
    """A household, the countries to show it in, and the focus country with any reform of it."""

    systems: list[System]
    married: bool
    family: dict[str, Any]
    """The arguments that hold with or without a husband."""
    his_earnings: str
    focus: System
    home: dict[str, str]
    """The rent and the region, which hold in the focus country alone."""
    reformed: System | None
    year: int
    """The year of the focus country's law: by default its own, or the reform's first."""

    @classmethod
    def from_form(cls, form: "MultiDict[str, str]", known: Mapping[str, System]) -> "Question":
        """The question of a submitted form, checked. It can name only the `known` systems."""
        codes = list(dict.fromkeys(form.getlist("country")))
        focus = form.get("focus", "")
        if not codes or not {*codes, focus} <= known.keys():
            raise InputError("Choose at least one of the listed countries.")
        texts = {name: _single_value(form, name) for name in _SINGLE_VALUES}
        family = {"gender": "F", "earn": texts["earn"], "pregnant": "pregnant" in form, "meb": "meb" in form}
        family |= _children(int(float(texts["nchildren"])), newborn="newborn" in form)
        systems = [known[code] for code in codes]
        reformed = _reformed(known[focus], form.get("reform", ""), form.get("own_reform", ""))
        year = _year(form.get("year", "").strip(), reformed or known[focus])
        home = {name: texts[name] for name in ("rent", "region")}
        return cls(systems, "married" in form, family, texts["earnsp"], known[focus], home, reformed, year)

    def household(self) -> pd.DataFrame:
        """The household in each country, with all its benefits."""
        return self._in_each_country(outvars="extended", **self._arguments(self.married))

    def by_earnings(self, *, married: bool) -> pd.DataFrame:
        """The household in each country, over a range of her earnings."""
        arguments = self._arguments(married) | {"earn": CURVE}
        return self._in_each_country(indicators=True, **arguments)

    def incomes(self) -> dict[str, pd.Series]:
        """The household in the focus country, as a unit with each of its programmes."""
        return {name: rows.iloc[0] for name, rows in self._in_focus(outvars="units").items()}

    def budgets(self) -> dict[str, pd.DataFrame]:
        """The household in the focus country, over her earnings."""
        return self._in_focus(earn=BUDGET, indicators=True)

    def _in_each_country(self, **arguments: Any) -> pd.DataFrame:
        """The charts go by the country's name, so two laws of one country have their years added to it."""
        rows = hypothetical_households(self.systems, **arguments)
        has_two_laws = rows.groupby("country")["year"].transform("nunique") > 1
        dated = rows["country"] + " " + rows["year"].astype(str)
        return rows.assign(country=rows["country"].mask(has_two_laws, dated))

    def _in_focus(self, **changes: Any) -> dict[str, pd.DataFrame]:
        systems = {"Base": self.focus} | ({"Reform": self.reformed} if self.reformed else {})
        arguments = self._arguments(self.married) | self.home | {"year": self.year} | changes
        return {name: hypothetical_households(system, **arguments) for name, system in systems.items()}

    def _arguments(self, married: bool) -> dict[str, Any]:
        husband = {"spouse": "yes", "gendersp": "M", "emps": "emp", "earnsp": self.his_earnings}
        return self.family | (husband if married else {})


def _single_value(form: "MultiDict[str, str]", name: str) -> str:
    argument = BY_NAME[name]
    text = form.get(name, argument.default).strip()
    if len(text) > 100:
        raise InputError(f"{_SINGLE_VALUES[name]}: that is too long for one value.")
    if any(mark in ",/(" or mark.isspace() for mark in text):
        raise InputError(f"{_SINGLE_VALUES[name]}: give one value, with no commas or spaces.")
    try:
        parse(argument, text)
    except InputError as error:
        raise InputError(error.args[0].replace(argument.option, _SINGLE_VALUES[name], 1)) from error
    return text


def _children(count: int, *, newborn: bool) -> dict[str, Any]:
    """The arguments for children who are two years apart, from a newborn or from a child of two."""
    if newborn and count == 0:
        raise InputError("A newborn is one of the children. Choose one child or more.")
    ages = {f"ach{child + 1}": 2 * (child + (not newborn)) for child in range(min(count, MOST_CHILDREN))}
    return {"nchildren": count, **ages}


def _year(text: str, system: System) -> int:
    if not text:
        return max(system.start_year or 0, system.year) if system.is_indexed else system.year
    if not (text.isascii() and text.isdigit() and len(text) == 4 and FIRST_YEAR <= int(text) <= LAST_YEAR):
        raise InputError(f"Year: give one from {FIRST_YEAR} to {LAST_YEAR}, or leave it blank.")
    return int(text)


def read_typed_reform(text: str) -> dict[str, Any]:
    """A reform file's text. It may name no other file, since a visitor must not make the server open one."""
    if len(text) > LONGEST_REFORM:
        raise InputError(f"The reform is too long. This page takes {LONGEST_REFORM:,} characters.")
    if any(line.count(".") > _MOST_DOTS for line in text.split("\n")):
        raise InputError("The reform is nested too deeply: a line has too many dots to be read.")
    try:
        reform = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The reform is not valid TOML: {error}.") from error
    except (RecursionError, ValueError) as error:
        raise InputError("The reform is nested too deeply, or has a number too long, to be read.") from error
    if "include" in reform:
        raise InputError("A reform on this page cannot include another. Write out its changes.")
    return reform


def _reformed(system: System, name: str, text: str) -> System | None:
    """The text may leave out the heading [parameters]. A name must be a bundled one, never a path."""
    if text.strip():
        reform = read_typed_reform(text)
        if (base := reform.pop("base", None)) and (base == TODAYS_SYSTEM) != (system.name == TODAYS_SYSTEM):
            raise InputError(f"The reform's base is {base}, and the law that is chosen is {system.name}.")
        if "parameters" not in reform:
            terms = {key: reform.pop(key) for key in Reform.model_fields if key in reform}
            reform = terms | {"parameters": reform}
        return system.reformed(reform)
    if name and name not in system.reforms:
        raise InputError(f"{system.iso3} has no reform '{name}'.")
    return system.reformed(name) if name else None
