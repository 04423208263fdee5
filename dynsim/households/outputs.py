"""TaxFit's four levels of output (its section 6.D), and the unit table."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dynsim.households.arguments import ARGUMENTS, MOST_CHILDREN, Argument
from dynsim.households.assessment import ADULTS, BENEFITS, Assessment
from dynsim.households.calculators import CalculatorSystem
from dynsim.households.grid import Batch, joined
from dynsim.households.indicators import indicators
from dynsim.rules import Programme, System

LEVELS = ("trim", "core", "extended", "all", "units")
TRIM = ("gross", *BENEFITS, "it", "ssc", "netinc")
_INPUTS = {argument.column: argument for argument in ARGUMENTS}


@dataclass(frozen=True)
class Output:
    """Which columns to give. They are the same in every batch, whatever its country."""

    level: str
    with_indicators: bool
    systems: list[System | CalculatorSystem]
    varying: list[str]
    """Inputs that differ between households, which any level above trim shows."""
    with_other_taxes: bool
    """Whether any household may pay a tax that is not on income, which TaxFit has no column for."""
    names_systems: bool
    """Whether a country has two laws in one year, so that only the system's name tells their rows apart."""

    def frame(self, batch: Batch, assessment: Assessment) -> pd.DataFrame:
        """One batch's rows of output."""
        columns = _units(batch, assessment) if self.level == "units" else self._taxfit(batch, assessment)
        if self.with_indicators or self.level in ("extended", "all"):
            columns |= indicators(batch.households, assessment.components, batch.where)
        return pd.DataFrame({name: _as_column(values) for name, values in columns.items()}, copy=False)

    def _taxfit(self, batch: Batch, assessment: Assessment) -> dict[str, Any]:
        system = batch.where.system
        size = len(batch.names)
        columns = {"country": pa.repeat(system.country, size), "iso3": pa.repeat(system.iso3, size)}
        columns["year"] = np.full(size, batch.where.year)
        columns |= {name: assessment.components[name] for name in TRIM}
        if self.with_other_taxes:
            columns["ot"] = assessment.components["ot"]
        if self.level != "trim":
            columns |= _core(batch, assessment)
        columns["run_id"] = _run_id(batch)
        if self.names_systems:
            columns["system"] = pa.repeat(system.name, size)
            columns["run_id"] = joined(columns["run_id"], f"_system={system.name}")
        shown = {"trim": [], "all": list(_INPUTS)}.get(self.level, self.varying)
        columns |= {name: _input(batch, _INPUTS[name]) for name in shown if name not in columns}
        if self.level in ("extended", "all"):
            own = {
                _extended_name(name, each): assessment.results[name]
                for name, each in system.programmes.items()
            }
            names = (_extended_name(*item) for each in self.systems for item in each.programmes.items())
            columns |= {name: own.get(name, np.zeros(size)) for name in names}
        if self.level == "all":
            workings = (name for each in self.systems for name in each.workings if name not in columns)
            columns |= {name: assessment.results.get(name, np.full(size, np.nan)) for name in workings}
        return columns


def _core(batch: Batch, assessment: Assessment) -> dict[str, Any]:
    """The columns that TaxFit's core level adds to its trim one."""
    units = assessment.units
    results = assessment.results
    size = len(batch.names)

    def in_groups(groups: Iterable[str]) -> Any:
        programmes = batch.where.system.programmes
        return sum((results[name] for name in programmes if programmes[name].group in groups), np.zeros(size))

    def both(name: str, values: Any) -> dict[str, Any]:
        return {name.format(who): values(who, k) for who, k in ADULTS.items()}

    return {
        "sscr": assessment.components["sscr"],
        **{name.lower(): np.full(size, batch.where.wages.get(name, np.nan)) for name in ("AW", "MIN")},
        **{name: _input(batch, _INPUTS[name]) for name in ("spouse", "nchild")},
        **both("earn_{}", lambda _, k: units[f"earnings_{k}"] - units[f"self_employment_income_{k}"]),
        **both("binc_{}", lambda _, k: units[f"self_employment_income_{k}"]),
        **both("emp_{}", lambda who, _: _input(batch, _INPUTS[f"emp_{who}"])),
        "sscee": in_groups(["sicee"]),
        "sscse": in_groups(["sicse"]),
        **both("pearn_{}", lambda _, k: units[f"usual_wages_{k}"] * units[f"unemployed_{k}"]),
        **both("earn_{}_ref", lambda who, _: _as_written(batch, f"earn_{who}")),
        **both("binc_{}_ref", lambda who, _: _as_written(batch, f"binc_{who}")),
        **both("inctax_{}", lambda _, k: results.get(f"income_tax_{k}", np.full(size, np.nan))),
        **both("udur_{}", lambda who, _: _input(batch, _INPUTS[f"udur_{who}"])),
    }


def _units(batch: Batch, assessment: Assessment) -> dict[str, Any]:
    size = len(batch.names)
    ages = {f"child_age_{child + 1}": np.full(size, np.nan) for child in range(MOST_CHILDREN)}
    identity = {"unit_id": _run_id(batch), "weight": np.ones(size)}
    return (
        identity | {"adults": None, "age": None, "age_2": None} | ages | assessment.units | assessment.results
    )


def _run_id(batch: Batch) -> Any:
    return joined(f"{batch.where.system.iso3}_{batch.where.year}", batch.names)


def _extended_name(name: str, programme: Programme) -> str:
    component = "it" if programme.component == "ot" else programme.component  # As first released.
    return programme.taxfit if "_" in programme.taxfit else f"{component}_{name}"


def _input(batch: Batch, argument: Argument) -> Any:
    """An input as the user would write it; blank for someone who is not there."""
    values = batch.households[argument.column]
    absent = np.zeros(len(values), bool)
    if argument.of_spouse:
        absent = batch.households["spouse"] == 0
    elif argument.name.startswith("ach"):
        absent = batch.households["nchild"] < int(argument.name.removeprefix("ach"))
    if argument.choices:
        return pa.array(argument.choices).take(pa.array(values.astype(np.int8), mask=absent))
    if argument.kind == "whole" and not argument.of_spouse:
        return values.astype(np.int64)
    return np.where(absent, np.nan, values)


def _as_written(batch: Batch, column: str) -> Any:
    """An income as the user wrote it. A survey's amounts are put in per cent of the average wage."""
    if column in batch.written:
        return batch.written[column]
    if not batch.where.wages.get("AW"):
        return pa.nulls(len(batch.names), pa.string())
    per_cent = np.round(100 * batch.households[column] / batch.where.wages["AW"], 2)
    return joined(pa.array(per_cent).cast(pa.string()), "AW")


def _as_column(values: Any) -> Any:
    if isinstance(values, pa.Array):
        return pd.arrays.ArrowStringArray(values.cast(pa.large_string()))
    return values if values.flags.writeable else values.copy()
