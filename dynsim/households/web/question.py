"""What the page's form asks, and the households that answer it. As in TaxFit, the principal is a woman."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from werkzeug.datastructures import MultiDict

from dynsim.households import hypothetical_households
from dynsim.households.arguments import BY_NAME, MOST_CHILDREN
from dynsim.households.syntax import parse
from dynsim.rules import System
from taxdb.errors import InputError

CURVE, BUDGET = "20(5)300AW", "0(1)400AW"
_SINGLE_VALUES = {"earn": "Her earnings", "earnsp": "His earnings", "nchildren": "Children", "rent": "Rent"}


@dataclass(frozen=True)
class Question:
    systems: list[System]
    married: bool
    family: dict[str, Any]
    """The arguments that hold with or without a husband."""
    his_earnings: str
    focus: System
    rent: str
    reformed: System | None

    @classmethod
    def from_form(cls, form: "MultiDict[str, str]", known: Mapping[str, System]) -> "Question":
        codes = list(dict.fromkeys(form.getlist("country")))
        focus = form.get("focus", "")
        if not codes or not {*codes, focus} <= known.keys():
            raise InputError("Choose at least one of the listed countries.")
        texts = {name: _single_value(form, name) for name in _SINGLE_VALUES}
        family = {"gender": "F", "earn": texts["earn"], "pregnant": "pregnant" in form, "meb": "meb" in form}
        family |= _children(int(float(texts["nchildren"])), newborn="newborn" in form)
        systems = [known[code] for code in codes]
        reformed = _reformed(known[focus], form.get("reform", ""), form.get("own_reform", ""))
        return cls(systems, "married" in form, family, texts["earnsp"], known[focus], texts["rent"], reformed)

    def household(self) -> pd.DataFrame:
        return hypothetical_households(self.systems, outvars="extended", **self._arguments(self.married))

    def by_earnings(self, *, married: bool) -> pd.DataFrame:
        arguments = self._arguments(married) | {"earn": CURVE}
        return hypothetical_households(self.systems, indicators=True, **arguments)

    def budgets(self) -> dict[str, pd.DataFrame]:
        """The focus country over her earnings, in the first year of the reform if there is one."""
        systems = {"Base": self.focus} | ({"Reform": self.reformed} if self.reformed else {})
        year = max(self.focus.year, (self.reformed and self.reformed.start_year) or 0)
        arguments = self._arguments(self.married) | {"earn": BUDGET, "rent": self.rent}
        return {
            name: hypothetical_households(system, year=year, indicators=True, **arguments)
            for name, system in systems.items()
        }

    def _arguments(self, married: bool) -> dict[str, Any]:
        husband = {"spouse": "yes", "gendersp": "M", "emps": "emp", "earnsp": self.his_earnings}
        return self.family | (husband if married else {})


def _single_value(form: "MultiDict[str, str]", name: str) -> str:
    argument = BY_NAME[name]
    text = form.get(name, argument.default).strip()
    if any(mark in text for mark in ",/( "):
        raise InputError(f"{_SINGLE_VALUES[name]}: give one value, with no commas or spaces.")
    try:
        parse(argument, text)
    except InputError as error:
        raise InputError(error.args[0].replace(argument.option, _SINGLE_VALUES[name], 1)) from error
    return text


def _children(count: int, *, newborn: bool) -> dict[str, Any]:
    """Two years apart, from a newborn or from a child of two."""
    if newborn and count == 0:
        raise InputError("A newborn is one of the children. Choose one child or more.")
    ages = {f"ach{child + 1}": 2 * (child + (not newborn)) for child in range(min(count, MOST_CHILDREN))}
    return {"nchildren": count, **ages}


def _reformed(system: System, name: str, text: str) -> System | None:
    """The page names bundled reforms only, so that no visitor can make the server open a file."""
    if text.strip():
        try:
            reform = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"The reform is not valid TOML: {error}.") from error
        return system.reformed(reform if "parameters" in reform else {"parameters": reform})
    if name and name not in system.reforms:
        raise InputError(f"{system.iso3} has no reform '{name}'.")
    return system.reformed(name) if name else None
