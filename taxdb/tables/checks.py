"""Checks on the columns of any table, with errors that name the file, the row and the column."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from taxdb.errors import DataWarning, InputError, suggestion
from taxdb.support.arrays import Floats
from taxdb.tables import cells, origin

UNNAMED = "the table"
_NEVER_NONE = ("age", "dag", "weight", "dwt", "year")


def column_key(name: object) -> str:
    """What is left of a header when case and spacing are set aside."""
    return re.sub(r"[\s-]+", "_", str(name).strip()).lower()


def refuse_duplicate_columns(names: Iterable[object], source: str) -> None:
    """Refuse a header in which two names are the same but for case and spacing."""
    places: dict[str, int] = {}
    for place, name in enumerate(names, 1):
        if (first := places.setdefault(column_key(name), place)) != place:
            raise InputError(
                f"{source}: the header has a duplicate column '{name}' (columns {first} and {place}). "
                "Remove or rename one."
            )


def named(
    frame: pd.DataFrame, *, need: Iterable[str] = (), optional: Iterable[str] = (), label: str = UNNAMED
) -> pd.DataFrame:
    """The frame with these columns spelt as given, whatever their case. Those in `need` must be there."""
    source = origin.source(frame, label)
    need = tuple(need)
    refuse_duplicate_columns(frame.columns, source)
    wanted = {column_key(name): name for name in (*optional, *need)}
    names = [wanted.get(column_key(name), name) for name in frame.columns]
    for name in need:
        if name not in names:
            others = [column_key(each) for each in names if each not in wanted.values()]
            listed = ", ".join(map(str, names[:15])) + (", ..." if len(names) > 15 else "")
            # Not 'wage' for 'age', nor 'taxable_income' for 'disposable_income'.
            key = column_key(name)
            hint = suggestion(key, [each for each in others if each[:1] == key[:1] or f"_{key}" in each])
            remedy = f"{hint} If so, rename it." if hint else f" Add it. The columns are: {listed}."
            raise InputError(f"{source}: the column '{name}' is missing.{remedy}")
    return frame if names == list(frame.columns) else frame.set_axis(names, axis="columns")


def describe_rows(frame: pd.DataFrame, bad: Any, column: str, problem: str, *, label: str = UNNAMED) -> str:
    """A message about the first of the marked rows. `{value}` in `problem` stands for its cell."""
    position = int(np.argmax(bad))
    others = int(np.count_nonzero(bad)) - 1
    where = origin.row(frame, position)
    if "unit_id" in frame and column != "unit_id":
        where += f" (unit_id {_as_text(frame['unit_id'].iloc[position])})"
    if column in frame:
        problem = problem.replace("{value}", _as_text(frame[column].iloc[position]))
    more = f" The same goes for {others:,} more row{'s' * (others > 1)}." if others else ""
    return f"{origin.source(frame, label)}, {where}, column '{column}': {problem}{more}"


def refuse_rows(frame: pd.DataFrame, bad: Any, column: str, problem: str, *, label: str = UNNAMED) -> None:
    """Raise an error if any row is marked in `bad`. `problem` gives the cause and the remedy."""
    if np.any(bad):
        raise InputError(describe_rows(frame, bad, column, problem, label=label))


def warn_rows(frame: pd.DataFrame, doubtful: Any, column: str, remark: str, *, label: str = UNNAMED) -> None:
    """Warn if any row is marked in `doubtful`. `remark` says what is odd, and what is done about it."""
    if np.any(doubtful):
        warnings.warn(describe_rows(frame, doubtful, column, remark, label=label), DataWarning, stacklevel=2)


def _as_text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float | np.floating) else repr(str(value)[:60])[1:-1]


def numbers(
    frame: pd.DataFrame,
    column: str,
    *,
    least: float = -np.inf,
    most: float = np.inf,
    whole: bool = False,
    blank: bool = False,
    answers: bool = True,
    label: str = UNNAMED,
) -> Floats:
    """A column as finite float64 within bounds; blanks are NaN if `blank` allows them.

    Text such as "£1,200" and "(35)" is converted. So is a column of yes and no, unless `answers` is off.
    Do not write to the array: it may be the frame's.
    """
    if column not in frame or not frame.columns.is_unique:
        frame = named(frame, need=[column], label=label)

    def refuse(bad: Any, problem: str) -> None:
        refuse_rows(frame, bad, column, problem, label=label)

    if frame[column].dtype.kind in "biuf":
        values: Floats = frame[column].to_numpy(dtype=np.float64, na_value=np.nan)
        if frame[column].dtype == np.float32:  # Stata's usual type, in which 0.1 is 0.100000001.
            typed = pa.array(frame[column].to_numpy()).cast(pa.string()).cast(pa.float64()).to_numpy()
            values = np.where(np.floor(values) == values, values, typed)
    else:
        values = _from_text(frame, column, answers, label)
    if not np.isfinite(values).all():
        refuse(np.isinf(values), "{value} is infinite. Give a finite number.")
        remedy = "Fill it in" if least > 0 or column_key(column) in _NEVER_NONE else "Write 0 for none"
        refuse(np.isnan(values) & (not blank), f"the cell is blank, but a value is needed. {remedy}.")
    if most < np.inf:
        refuse((values < least) | (values > most), f"{{value}} is not possible. Give {least:g} to {most:g}.")
    fault = "negative" if least == 0 else "too low"
    refuse(values < least, f"{{value}} is {fault}. Give {least:g} or more.")
    if whole:
        refuse(np.floor(values) < values, "{value} is not a whole number. Give one.")
    return values


def _from_text(frame: pd.DataFrame, column: str, answers: bool, label: str) -> Floats:
    def refuse(bad: Any, problem: str) -> None:
        refuse_rows(frame, bad, column, problem, label=label)

    given = frame[column]
    if given.dtype == object and not any(isinstance(cell, str) for cell in given):
        converted = pd.to_numeric(given, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
        refuse(np.isnan(converted) & given.notna(), "'{value}' is not a number. Correct it.")
        return np.asarray(converted)
    text = pa.array(given.astype("string"), from_pandas=True).cast(pa.string())
    text = cells.without_missing(text)
    text = cells.answers_as_digits(text) if answers else text
    filled = np.asarray(text.is_valid())
    readings = {mark: np.asarray(cells.parse(text, mark), dtype=np.float64) for mark in cells.MARKS}
    fails = {mark: filled & np.isnan(values) for mark, values in readings.items()}
    if (neither := fails["."] & fails[","]).any():
        infinite = given.astype("string").str.fullmatch(r"(?i)\s*[-+]?inf(inity)?\s*").fillna(False)
        refuse(infinite.to_numpy(dtype=bool), "{value} is infinite. Give a finite number.")
        word = np.asarray(given.astype("string").str.strip().str.lower().isin([*cells.YES, *cells.NO]))
        # Among yes and no, the fault is whatever else is there.
        odd = filled & ~word & (readings["."] != 0) & (readings["."] != 1)
        if answers and word.sum() > odd.sum():
            refuse(odd, "'{value}' is neither yes nor no. Correct it.")
        refuse(neither, "'{value}' is not a number. Correct it.")
    stated = origin.decimal_mark(frame)
    mark = stated or min(cells.MARKS, key=lambda each: fails[each].sum())
    refuse(
        fails[mark],
        f"'{{value}}' is not a number where the decimal mark is '{mark}'. "
        "Use one mark throughout, and name it with --decimal if need be.",
    )
    if not stated and not (fails["."] | fails[","]).any():
        refuse(
            filled & (readings["."] != readings[","]),
            "'{value}' is ambiguous: its mark may be for decimals or for thousands. "
            "Give the decimal mark, with --decimal . or --decimal ,",
        )
    return readings[mark]
