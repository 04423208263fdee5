"""Marginal tax rates and their parts, as in EUROMOD's add-on (JRC136811)."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import taxdb
from dynsim.rules import System, bundled_systems
from dynsim.rules.calculate import NEEDED, policy_year, with_checked_inputs
from dynsim.rules.catalogue import find_folder
from dynsim.rules.country import read_country
from taxdb import tables
from taxdb.arrays import Columns, Floats
from taxdb.errors import DataWarning, InputError
from taxdb.tables.options import AS_FOUND, ReadOptions

INCREASE = 0.03
SIGNS = {"pen": 1, "benmt": 1, "bennt": 1, "tax": -1, "sicee": -1, "sicse": -1, "sicot": -1}
_LATER_PROGRAMMES = {"disability_benefits", "carers_allowance"}
"""Databases that the first release made lack these."""


@dataclass(frozen=True)
class Model:
    """A way to assess a table, and the group of each column that makes up its transfers."""

    assess: Callable[[pd.DataFrame], Any]
    groups: Mapping[str, str]


def marginal_rates(
    units: pd.DataFrame | str | Path,
    source: "System | taxdb.Database | taxdb.Schedule | pd.DataFrame | str | Path",
    *,
    year: int | None = None,
    increase: float = INCREASE,
    method: str | None = None,
    options: ReadOptions = AS_FOUND,
) -> pd.DataFrame:
    """A row for each earner, with `mtrpc` = 100 (1 - change in household income / change in their pay).

    Each earner's pay is raised in turn, with hours held. The parts `mtrpc_pen` to `mtrpc_sicot` sum to
    the rate. Units that share a `household_id` are pooled.

    Args:
        units: A unit table.
        source: A system, a database or a schedule; or the file of a database or of a schedule.
        year: The policy year. A system defaults to its own; a schedule needs one.
        increase: The rise in pay, as a share of it.
        method: How to impute from a file.
    """
    if not 1e-6 <= increase <= 1:
        raise InputError(f"The increase is {increase:g}. Give a share of pay from 0.000001 to 1: 3% is 0.03.")
    if isinstance(source, System):
        frame = with_checked_inputs(tables.read_units(units, options, need=NEEDED), source, options)
        model = _calculated(source, year)
    else:
        frame = tables.read_units(units, options, need=["private_income"])
        model = _imputed(source, year, method)
    frame = tables.named(frame, optional=["household_id"]).drop(
        columns=["disposable_income", "net_tax"], errors="ignore"
    )
    columns = tables.unit_columns(frame)
    base = model.assess(frame)
    about = _households(frame, np.asarray(base["disposable_income"]))
    rows = [_rates(frame, columns, earner, increase, model, base, about) for earner in (1, 2)]
    result = pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)
    if result.empty:
        warnings.warn(
            "Nobody has positive earnings_1 or earnings_2, so there are no rates.", DataWarning, stacklevel=2
        )
    return result


def _rates(
    frame: pd.DataFrame,
    columns: Columns,
    earner: int,
    increase: float,
    model: Model,
    base: Any,
    about: pd.DataFrame,
) -> pd.DataFrame:
    """Units are assessed apart, so the household's income changes by as much as the earner's unit's."""
    earnings = columns[f"earnings_{earner}"]
    earns = earnings > 0
    raised = model.assess(_with_rise(frame, columns, earner, increase)) if earns.any() else base

    def rate(name: str) -> Floats:
        change = (np.asarray(raised[name]) - np.asarray(base[name]))[earns]
        return np.asarray(100 * change / (increase * earnings[earns]))

    total = 100 - rate("disposable_income")
    parts = {group: np.zeros(len(total)) for group in SIGNS}
    for name, group in model.groups.items():
        parts[group] -= SIGNS[group] * rate(name)
    # What a database does not itemise is net tax.
    parts["tax"] += total - sum(parts.values())
    rows = about[earns].assign(earnings=earnings[earns], mtrpc=total)
    rows.insert(1, "earner", earner)
    # Differences of large amounts leave dust, such as 1e-13 for 0.
    return rows.assign(**{f"mtrpc_{group}": np.round(part, 10) + 0.0 for group, part in parts.items()})


def _with_rise(frame: pd.DataFrame, columns: Columns, earner: int, increase: float) -> pd.DataFrame:
    """The table after a rise in one earner's wages and profits alike."""
    earnings = columns[f"earnings_{earner}"]
    share = increase * (earnings > 0)
    profits = _profits(columns)
    changes = {f"earnings_{earner}": share * earnings, "private_income": share * earnings}
    changes["self_employment_income"] = share * profits[earner]
    for name in f"turnover_{earner}", f"usual_wages_{earner}":
        changes[name] = share * columns.get(name, 0.0)
    raised = frame.assign(**{name: frame[name] + change for name, change in changes.items() if name in frame})
    profits[earner] = profits[earner] * (1 + share)
    first, second = np.maximum(columns["earnings_1"], 0), np.maximum(columns["earnings_2"], 0)
    first_share = np.divide(first, first + second, out=np.ones(len(first)), where=first + second > 0)
    return raised.assign(
        self_employment_income_1=profits[1],
        self_employment_income_2=profits[2],
        pinned_contributions_1=first_share * columns["pension_contributions"],
    )


def _profits(columns: Columns) -> dict[int, Floats]:
    """Each adult's self-employment income, shared out as the engine does."""
    total, first, second = columns["self_employment_income"], columns["earnings_1"], columns["earnings_2"]
    if "self_employment_income_1" in columns or "self_employment_income_2" in columns:
        return {k: columns.get(f"self_employment_income_{k}", np.zeros(len(total))) for k in (1, 2)}
    both = abs(first) + abs(second)
    shared = np.where(
        total == first + second,
        first,
        total * np.divide(abs(first), both, out=np.ones(len(both)), where=both > 0),
    )
    one_only = columns["self_employed_1"] != columns["self_employed_2"]
    firsts = np.where(one_only, total * columns["self_employed_1"], shared)
    return {1: firsts, 2: total - firsts}


def _households(frame: pd.DataFrame, disposable: Floats) -> pd.DataFrame:
    """The columns that describe each unit. One without a `household_id` is a household of its own."""
    about = frame[[name for name in ("unit_id", "household_id", "weight") if name in frame]].reset_index(
        drop=True
    )
    pooled = pd.Series(disposable)
    if "household_id" in about:
        pooled = pooled.groupby(about["household_id"]).transform("sum").fillna(pooled)
    return about.assign(household_disposable_income=pooled)


def _calculated(system: System, year: int | None) -> Model:
    in_year = policy_year(system, year)
    groups = {name: programme.group for name, programme in system.programmes.items() if programme.sign}
    return Model(lambda frame: system.assess(tables.unit_columns(frame), in_year, detail=True), groups)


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
    return Model(source.impute if year is None else lambda frame: source.impute(frame, year), groups)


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
