"""A reference database: a user's unit table, with a calculator's results beside it."""

import warnings
from pathlib import Path

import pandas as pd

from taxdb.calculators.base import Calculator, Progress
from taxdb.calculators.idle import idle_parameters, warn_of_idle
from taxdb.calculators.loading import load_calculator
from taxdb.errors import DataWarning
from taxdb.tables import ReadOptions, read_units, unit_columns
from taxdb.tables.options import AS_FOUND
from taxdb.tables.results import with_results
from taxdb.tables.spelling import note_unused
from taxdb.tables.units import Source


def build(
    units: Source,
    calculator: str | Calculator,
    *,
    year: int,
    reform: str | Path | None = None,
    options: ReadOptions = AS_FOUND,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A unit table's rows in order, with `disposable_income`, `net_tax` and a column for each programme.

    Args:
        units: A file or a DataFrame, in the money of `year`.
        calculator: A calculator, or its name as for `load_calculator`.
        year: The year of the law.
        reform: A file in the calculator's own format.
        options: How to read the file, and the period of its money.
        progress: Called after each batch with the number of units done, and the total.
    """
    if isinstance(calculator, str):
        calculator = load_calculator(calculator)
    table = calculator.checked(read_units(units, options, need=("adults", "age", "private_income")), options)
    if calculator.reads is not None:
        note_unused(table, calculator.reads)
    results = calculator.assess(table, year, reform, progress=progress)
    if reform is not None:
        _warn_of_no_effect(calculator, table, year, Path(reform))
    return with_results(table, {"private_income": unit_columns(table)["private_income"]} | results)


def _warn_of_no_effect(calculator: Calculator, table: pd.DataFrame, year: int, reform: Path) -> None:
    if (steps := calculator.reform_years(reform)) and year < steps[0]:
        message = f"{reform} starts in {steps[0]}, so it has no effect in {year}."
        warnings.warn(message, DataWarning, stacklevel=3)
    elif idle := idle_parameters(calculator, reform, [year], lambda _: table):
        warn_of_idle(calculator, reform, idle, f"these units in {year}")
