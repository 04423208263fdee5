"""The engine for users' tables: checked on the way in, and a data frame on the way out."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dynsim.rules.inputs import (
    AMOUNTS,
    FEMALE,
    FLAGS,
    MALE,
    MONTHS,
    PROFITS,
    label_codes,
    money_columns,
    sex_words,
)
from dynsim.rules.records import MOST_CHILDREN
from dynsim.rules.system import System, as_system
from taxdb import tables
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Columns, Floats
from taxdb.tables.kinds import COLUMNS
from taxdb.tables.options import AS_FOUND, PERIODS_IN_YEAR, ReadOptions

if TYPE_CHECKING:
    import pandas as pd

NEEDED = ("adults", "age", "private_income")


def calculate(
    units: "pd.DataFrame | str | Path",
    system: System | str | Path,
    *,
    year: int | None = None,
    options: ReadOptions = AS_FOUND,
    cash: bool = False,
) -> "pd.DataFrame":
    """A unit table's rows in order, with `disposable_income`, `net_tax`, each programme and the workings.

    Columns that already have those names are replaced.

    Args:
        units: A unit table, or its file.
        system: From `load_system`, or what that takes: a name such as "uk-2016", or a country's folder.
        year: The policy year. By default, the system's own.
        options: How to read the file, and the period of its money.
        cash: Whether the table and the results are in the cash of `year`. Otherwise they are in the prices
            of the system's own year. Results in cash have no workings.
    """
    system = as_system(system)
    year = policy_year(system, year)
    return _assessed(tables.read_units(units, options, need=NEEDED), system, year, options, cash)


def calculate_file(
    units: Path, output: Path, system: System, year: int | None, options: ReadOptions, cash: bool
) -> None:
    """`calculate` in batches, so that memory does not grow with the file."""
    year = policy_year(system, year)
    tables.check_output(output, units)
    batches = tables.read_unit_batches(units, options, need=NEEDED)
    tables.write_batches((_assessed(batch, system, year, options, cash) for batch in batches), output)


def policy_year(system: System, year: int | None) -> int:
    """The year to assess, with warnings if a reform is not in force then, or its levels are not as typed."""
    year = system.year if year is None else year
    messages = system.notes(year)
    if system.start_year is not None and year < system.start_year:
        start = system.start_year
        messages.append(
            f"The reform starts in {start}, so it has no effect in {year}. Give the year {start} or later."
        )
    elif system.reform_years and not system.is_reformed(year):
        messages.append(f"The reform is not in force in {year}, so it has no effect then.")
    messages += system._left_out_warnings()
    if system.long_run_year is not None and year < system.year:
        messages.append(
            f"{system.name} has no law before {system.year}. For {year}, it is carried back with earnings."
        )
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=3)
    return year


def with_checked_inputs(units: "pd.DataFrame", system: System, options: ReadOptions) -> "pd.DataFrame":
    """A checked unit table, after the same checks on the columns that only the engine reads."""
    # The reader has already checked and converted the columns that every unit table declares.
    own = {name: each for name, each in system.inputs.items() if name not in COLUMNS and not each.labels}
    limits: dict[str, dict[str, Any]] = {
        **{name: {"least": 0, "most": 1, "whole": True} for name in FLAGS},
        **{name: {"least": 0} for name in (*MONTHS, *AMOUNTS)},
        **{name: {} for name in (*PROFITS, *own)},
    }
    flows = {
        *AMOUNTS,
        *PROFITS,
        *(name for name, column in own.items() if column.flow),
    }
    units = tables.named(units, optional=limits)
    single = units["adults"].to_numpy() == 1
    for name in [name for name in units.columns if name in limits]:
        of_partner = name.endswith("_2") and name not in system.inputs
        values = tables.numbers(units, name, blank=of_partner, **limits[name])
        tables.refuse_rows(units, np.isnan(values) & ~single, name, "the cell is blank. Write 0 for none.")
        problem = "{value} is given, but there is no second adult. Write 0, or set adults to 2."
        tables.refuse_rows(units, single & (values > 0) & (of_partner and name in flows), name, problem)
        units[name] = np.nan_to_num(values) * (PERIODS_IN_YEAR[options.period] if name in flows else 1)
    if counts := [name for name in ("children_5_plus", "children_under_5") if name in units]:
        problem = f"the engine takes at most {MOST_CHILDREN} children in a unit."
        tables.refuse_rows(units, units[counts].sum(axis=1) > MOST_CHILDREN, counts[0], problem)
    _check_labels(units, system)
    _check_sexes(units, system)
    _check_profits(units)
    if ignored := [name for name in system.unmodelled if name in units and units[name].abs().sum() > 0]:
        message = (
            f"{system.name} has no rules for {', '.join(ignored)}: no tax is due and nothing is paid on them."
        )
        warnings.warn(message, DataWarning, stacklevel=4)
    return units


def _check_profits(units: "pd.DataFrame") -> None:
    for name in [name for name in PROFITS if name in units]:
        earnings = name.replace("self_employment_income", "earnings")
        problem = f"{{value}} is more than {earnings}, which must include it."
        tables.refuse_rows(units, (units[name] > units.get(earnings, 0) + 1).to_numpy(), name, problem)


def _check_labels(units: "pd.DataFrame", system: System) -> None:
    for name, column in system.inputs.items():
        if column.labels and name in units:
            unknown = np.isnan(label_codes(name, units[name], column))
            problem = f"'{{value}}' is not known. Write one of: {', '.join(column.labels)}."
            tables.refuse_rows(units, unknown, name, problem)


def _check_sexes(units: "pd.DataFrame", system: System) -> None:
    """Surveys differ on which number is which sex, so only words are read."""
    for adult in "12":
        name = f"sex_{adult}"
        if name in units and f"female_{adult}" not in units and name not in system.inputs:
            words = sex_words(units[name].dropna())
            if unknown := sorted(set(words.tolist()) - {*FEMALE, *MALE, ""}):
                message = f"{name} holds '{unknown[0]}', which is taken as male. Write male or female."
                warnings.warn(message, DataWarning, stacklevel=5)


def _assessed_in_cash(columns: Columns, system: System, year: int) -> dict[str, Floats]:
    prices = system.price_level(year)
    if prices is None:
        raise InputError(
            f"The parameter file of {system.name} has no [inflation], so it has no cash of {year}."
        )
    money = money_columns(system.inputs)
    real = {name: values / prices if name in money else values for name, values in columns.items()}
    # Some workings are shares or counts, and the file does not say which, so they are left out.
    return {name: values * prices for name, values in system.assess(real, year, detail=True).items()}


def _assessed(
    units: "pd.DataFrame", system: System, year: int, options: ReadOptions, cash: bool
) -> "pd.DataFrame":
    from taxdb.tables.results import with_results
    from taxdb.tables.spelling import note_unused

    units = with_checked_inputs(units, system, options)
    columns = tables.unit_columns(units)
    amounts = _assessed_in_cash(columns, system, year) if cash else system.explain(columns, year)
    results = {"private_income": columns["private_income"]} | amounts
    note_unused(units, {*system.reads, *results})
    problem = f"the program of {system.name} gives no finite disposable income. Look for a division by zero."
    tables.refuse_rows(units, ~np.isfinite(results["disposable_income"]), "disposable_income", problem)
    return with_results(units, results)
