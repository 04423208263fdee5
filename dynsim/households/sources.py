"""What marginal rates can come from: the engine, another calculator, or databases."""

import functools
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import taxdb
from dynsim.households.calculators import CalculatorSystem, is_calculator, rules_of
from dynsim.rules import System, bundled_systems, load_system
from dynsim.rules.calculate import NEEDED, policy_year, with_checked_inputs
from dynsim.rules.catalogue import find_folder
from dynsim.rules.country import read_country
from dynsim.rules.reforms import ReformSource
from taxdb import tables
from taxdb.errors import DataWarning, InputError
from taxdb.tables import ReadOptions

SIGNS = {"pen": 1, "benmt": 1, "bennt": 1, "tax": -1, "sicee": -1, "sicse": -1, "sicot": -1}
_LATER_PROGRAMMES = {"disability_benefits", "carers_allowance"}
"""Databases that the first release made lack these."""


@dataclass(frozen=True)
class Model:
    """A way to assess some tables of one length, and the group of each column that makes up its transfers."""

    assess: Callable[[list[pd.DataFrame]], list[Any]]
    groups: Mapping[str, str]
    needed: tuple[str, ...] = ("private_income",)
    checked: Callable[[pd.DataFrame, ReadOptions], pd.DataFrame] = lambda units, _: units
    reads: Collection[str] | None = None
    """The columns that it uses, if that is known."""


def model_of(source: Any, year: int | None, reform: ReformSource | None, method: str | None) -> Model:
    """A file is a database or a schedule. A folder, or a name with no ending, is a system."""
    if is_calculator(source):
        source = rules_of(source, year, reform)
    elif isinstance(source, str | Path) and _names_system(Path(source)):
        source = load_system(source, reform=reform)
    elif reform and isinstance(source, System):
        source = source.reformed(reform)
    elif reform:
        raise InputError("A reform changes a system or a calculator. For a database, give the reform's own.")
    if not isinstance(source, System | CalculatorSystem):
        return _imputed(source, year, method)
    if method is not None:
        raise InputError(f"The method '{method}' is for a database. Leave it out for {source.name}.")
    groups = {name: programme.group for name, programme in source.programmes.items() if programme.sign}
    if isinstance(source, CalculatorSystem):
        return Model(
            functools.partial(_in_one_call, source),
            groups,
            NEEDED,
            source.calculator.checked,
            source.calculator.reads,
        )
    return _calculated(source, policy_year(source, year), groups)


def _in_one_call(model: CalculatorSystem, frames: list[pd.DataFrame]) -> list[Any]:
    """Some models take seconds to start each call."""
    units = pd.concat([each[frames[0].columns] for each in frames], ignore_index=True)
    results = pd.DataFrame(model.assess(units.assign(unit_id=units.index + 1)))
    return [results.iloc[start : start + len(frames[0])] for start in range(0, len(units), len(frames[0]))]


def _names_system(path: Path) -> bool:
    return any(path.glob("parameters.toml")) or not (path.exists() or path.suffix)


def _calculated(system: System, year: int, groups: Mapping[str, str]) -> Model:
    return Model(
        lambda frames: [system.assess(tables.unit_columns(each), year, detail=True) for each in frames],
        groups,
        NEEDED,
        lambda units, options: with_checked_inputs(units, system, options),
        system.reads,
    )


def _imputed(source: Any, year: int | None, method: str | None) -> Model:
    settings: dict[str, Any] = {"method": method} if method else {}
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml":
        source = taxdb.Schedule.from_file(source, **settings)
    elif not isinstance(source, taxdb.Database | taxdb.Schedule):
        donors = source if isinstance(source, pd.DataFrame) else next(tables.read_batches(source))
        parts = {name: SIGNS[group] for name, group in _groups(set(donors.columns)).items()}
        source = taxdb.Database(source, parts=parts, **settings)
    if isinstance(source, taxdb.Schedule) == (year is None):
        raise InputError("Give a year with a schedule of databases, and none with a single database.")
    groups = _groups(set(source.parts))
    if not groups:
        warnings.warn(
            "The database has no columns for the parts of its transfers, such as ils_tax or those of "
            "`dynsim calc`, so all of each rate is under mtrpc_tax.",
            DataWarning,
            stacklevel=3,
        )
    years = [] if year is None else [year]
    return Model(lambda frames: [source.impute(each, *years) for each in frames], groups)


def _groups(columns: set[str]) -> dict[str, str]:
    """The parts among these columns: EUROMOD's income lists, or all the programmes of a bundled system."""
    if lists := {f"ils_{group}": group for group in SIGNS if f"ils_{group}" in columns}:
        return lists
    matches: list[dict[str, str]] = [{}]
    for system in bundled_systems():
        programmes = read_country(find_folder(system)).programmes
        groups: dict[str, str] = {name: each.group for name, each in programmes.items() if each.sign}
        if groups.keys() - _LATER_PROGRAMMES <= columns:
            matches.append({name: group for name, group in groups.items() if name in columns})
    return max(matches, key=len)
