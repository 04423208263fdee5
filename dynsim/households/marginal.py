"""Marginal tax rates and their parts, as in EUROMOD's add-on (JRC136811)."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import taxdb
from dynsim.households.sources import SIGNS, Model, model_of
from dynsim.rules import System
from dynsim.rules.reforms import ReformSource
from taxdb import tables
from taxdb.calculators import Calculator
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Columns, Floats
from taxdb.tables.options import AS_FOUND, ReadOptions
from taxdb.tables.spelling import note_unused

INCREASE = 0.03


def marginal_rates(
    units: pd.DataFrame | str | Path,
    source: "System | Calculator | taxdb.Database | taxdb.Schedule | pd.DataFrame | str | Path",
    *,
    year: int | None = None,
    increase: float = INCREASE,
    method: str | None = None,
    reform: ReformSource | None = None,
    options: ReadOptions = AS_FOUND,
) -> pd.DataFrame:
    """A row for each earner, with `mtrpc` = 100 (1 - change in household income / change in their pay).

    Each earner's pay is raised in turn, with hours held. The parts `mtrpc_pen` to `mtrpc_sicot` sum to
    the rate. Units that share a `household_id` are pooled.

    Args:
        units: A unit table.
        source: A system or a calculator, or its name, such as "uk-2016", "taxcalc" or "file.py:name";
            or a database or a schedule, or its file.
        year: The policy year. A system defaults to its own; a calculator or a schedule needs one.
        increase: The rise in pay, as a share of it.
        method: How to impute from a file.
        reform: A reform of the system, as for `load_system`, or of the calculator, in its own format.
        options: How to read the units' file, and the period of its money.
    """
    if not 1e-6 <= increase <= 1:
        raise InputError(f"The increase is {increase:g}. Give a share of pay from 0.000001 to 1: 3% is 0.03.")
    model = model_of(source, year, reform, method)
    frame = model.checked(tables.read_units(units, options, need=model.needed), options)
    if model.reads is not None:
        note_unused(frame, [*model.reads, "household_id"])
    frame = tables.named(frame, optional=["household_id"]).drop(
        columns=["disposable_income", "net_tax"], errors="ignore"
    )
    columns = tables.unit_columns(frame)
    earners = [k for k in (1, 2) if k == 1 or (columns[f"earnings_{k}"] > 0).any()]
    base, *raised = model.assess([frame, *(_with_rise(frame, columns, k, increase) for k in earners)])
    about = _households(frame, np.asarray(base["disposable_income"]))
    rows = [
        _rates(columns, earner, increase, model, base, after, about)
        for earner, after in zip(earners, raised, strict=True)
    ]
    result = pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)
    if result.empty:
        warnings.warn(
            "Nobody has positive earnings_1 or earnings_2, so there are no rates.", DataWarning, stacklevel=2
        )
    return result


def _rates(
    columns: Columns,
    earner: int,
    increase: float,
    model: Model,
    base: Any,
    raised: Any,
    about: pd.DataFrame,
) -> pd.DataFrame:
    """The rows of one earner in each unit. Only their own unit's income changes in the household."""
    earnings = columns[f"earnings_{earner}"]
    earns = earnings > 0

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
    first = np.maximum(columns["earnings_1"], 0)
    second = np.maximum(columns["earnings_2"], 0)
    first_share = np.divide(first, first + second, out=np.ones(len(first)), where=first + second > 0)
    shares = {f"self_employment_income_{k}": profits[k] for k in (1, 2) if f"earnings_{k}" in frame}
    return raised.assign(**shares, pinned_contributions_1=first_share * columns["pension_contributions"])


def _profits(columns: Columns) -> dict[int, Floats]:
    """Each adult's self-employment income, shared out as the engine does."""
    total = columns["self_employment_income"]
    first = columns["earnings_1"]
    second = columns["earnings_2"]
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
