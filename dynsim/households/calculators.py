"""Another model's calculator, in the shape of one of the engine's systems."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dynsim.rules import Programme, System, load_system
from dynsim.rules.catalogue import DEFAULT_SYSTEM, TODAYS_SYSTEM, find_folder
from dynsim.rules.country import read_country
from dynsim.rules.reforms import ReformSource
from taxdb.calculators import Calculator, load_calculator
from taxdb.calculators.loading import BUNDLED, ENGINE
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.support.paths import is_function

UNITEMISED = "other_net_tax"
"""Whatever part of net tax the calculator's programmes do not account for."""
UNKNOWN_COUNTRY = "XXX"
_COUNTRIES = {"GBP": "GBR", "USD": "USA"}
_OPTIONAL = ("rent", "council_tax", "childcare", "savings", "disabled_1", "disabled_2", "carer_1", "carer_2")
_BY_SIGN = {1: Programme(group="bennt"), -1: Programme(group="tax")}
_NOT_IN_THE_ENGINE = {
    "national_insurance": Programme(group="sicee"),
    "payroll_tax": Programme(group="sicee"),
    "social_contributions": Programme(group="sicee"),
    "employer_contributions": Programme(group="sicer"),
    "employer_payroll_tax": Programme(group="sicer"),
    "means_tested_benefits": Programme(group="benmt"),
}


class CalculatorSystem:
    """A calculator in one year, under one reform or none.

    Attributes:
        programmes: A programme's group goes by its name if that is a known one, and otherwise by its sign.
    """

    def __init__(self, calculator: Calculator, year: int | None, reform: ReformSource | None) -> None:
        if year is None:
            raise InputError(f"The calculator '{calculator.name}' has no year of its own. Give a year.")
        self.calculator = calculator
        self.year = year
        self._reform = _one_file(reform, calculator)
        self.name = self.country = calculator.name
        self.iso3 = iso3_of(calculator)
        self.workings: dict[str, str] = {}
        reads = calculator.reads
        self.unmodelled = [name for name in _OPTIONAL if reads is not None and name not in reads]
        known = dict(_NOT_IN_THE_ENGINE)
        for system in DEFAULT_SYSTEM, TODAYS_SYSTEM:
            known |= read_country(find_folder(system)).programmes
        self.programmes = {
            name: known[name] if name in known and known[name].sign == sign else _BY_SIGN[sign]
            for name, sign in calculator.signs.items()
            if sign or (name in known and known[name].sign == 0)
        }
        self.programmes[UNITEMISED] = _BY_SIGN[-1]
        if self._reform and (steps := calculator.reform_years(self._reform)) and year < steps[0]:
            _warn(f"{self._reform} starts in {steps[0]}, so it has no effect in {year}.")

    def assess(self, units: Any) -> dict[str, Floats]:
        """`disposable_income`, `net_tax` and each of `programmes`, for a unit table."""
        results = self.calculator.assess(units, self.year, self._reform)
        listed = [name for name in self.programmes if name != UNITEMISED]
        rest = results["net_tax"] + sum(self.programmes[name].sign * results[name] for name in listed)
        if (abs(rest) > 1).any():
            _warn(
                f"The programmes of '{self.name}' do not add up to its net tax, so the rest counts as income "
                "tax. Give the function `signs` for all of them."
            )
        itemised = {name: results[name] for name in ("disposable_income", "net_tax", *listed)}
        return itemised | {UNITEMISED: rest}

    def explain(self, units: Columns, year: int) -> dict[str, Floats]:
        """`assess` for hypothetical households. Informal pay is kept from the model, as from the state."""
        declared: dict[str, Array] = dict(units)
        for adult in "12":
            formal = 1 - units[f"informal_{adult}"]
            for stem in "earnings", "hours", "self_employed", "self_employment_income":
                declared[f"{stem}_{adult}"] = formal * units[f"{stem}_{adult}"]
        declared["private_income"] = declared["earnings_1"] + declared["earnings_2"]
        declared["self_employment_income"] = np.add(*(declared[f"self_employment_income_{k}"] for k in "12"))
        results = self.assess(declared)
        return results | {"disposable_income": units["private_income"] - results["net_tax"]}


def is_calculator(source: object) -> bool:
    """Whether this is a calculator, or the name of one."""
    if isinstance(source, str):
        return source in BUNDLED or is_function(source)
    return isinstance(source, Calculator)


def iso3_of(calculator: Calculator) -> str:
    """A calculator's country, as far as its currency tells."""
    return _COUNTRIES.get(calculator.currency or "", UNKNOWN_COUNTRY)


def rules_of(
    calculator: Calculator | str, year: int | None, reform: ReformSource | None
) -> System | CalculatorSystem:
    """A calculator as a system. The engine is loaded as one, since that gives its workings and wages too."""
    if calculator == ENGINE or getattr(calculator, "name", None) == ENGINE:
        return load_system(DEFAULT_SYSTEM, reform=reform)
    return CalculatorSystem(
        load_calculator(calculator) if isinstance(calculator, str) else calculator, year, reform
    )


def _one_file(reform: ReformSource | None, calculator: Calculator) -> Path | None:
    files = [reform] if isinstance(reform, str | Path | Mapping) else list(reform or [])
    if not files:
        return None
    if len(files) > 1 or isinstance(files[0], Mapping):
        raise InputError(f"A reform for '{calculator.name}' is one file, in its own format.")
    if not Path(files[0]).is_file():
        raise InputError(f"{files[0]}: no such file. A reform for '{calculator.name}' is in its own format.")
    return Path(files[0])


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
