"""A SimPaths policy schedule, which lists a EUROMOD output file for each period."""

import json
import math
import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from taxdb.errors import DataWarning, InputError
from taxdb.sources.euromod import MONTHLY, read_euromod
from taxdb.sources.makers import EUROMOD
from taxdb.support.arrays import Floats
from taxdb.support.files import replacing
from taxdb.tables import named, numbers, read_table, refuse_rows, warn_rows, write_table
from taxdb.tables.options import ReadOptions

_FILE = "Filename"
_START = "Policy_Start_Year"
_SYSTEM = "Policy_System_Year"


def convert_policy_schedule(
    path: str | Path,
    output: str | Path,
    *,
    index: float | None = None,
    unit: str | None = None,
    amounts: Sequence[str] = (),
    keep: Sequence[str] = (),
    options: ReadOptions = MONTHLY,
) -> None:
    """Write a schedule file for `Schedule.from_file`, and beside it a database for each year.

    The file names the databases' programmes, and says that their money is in cash.

    Args:
        path: The policy schedule. Its files are beside it, or in an `EUROMODoutput` folder beside it.
        output: The TOML file to write.
        index: The yearly growth of prices or wages, by which incomes are taken to a system's own year.
        unit, amounts, keep, options: As for `from_euromod`.
    """
    path = Path(path)
    output = Path(output)
    if index is not None and not (math.isfinite(index) and -0.5 < index < 1):
        raise InputError(f"--index is {index}. Give a yearly growth rate, such as 0.02 for 2%.")
    entries = _entries(path, ReadOptions(sheet=options.sheet, header_row=options.header_row))
    if index is None and any(start != system for start, system, _ in entries):
        warnings.warn(
            f"{path}: a policy starts in a year other than its system's, but incomes are not deflated "
            "between the two. Give --index, or add an index to the schedule file.",
            DataWarning,
            stacklevel=2,
        )
    options = replace(options, sheet=None, header_row=None)
    parts = dict(EUROMOD.parts)
    all_uk = True
    listing = []
    with ExitStack() as together:
        scratch = together.enter_context(replacing(output))  # Entered first, so put in place last.
        for start, system, file in entries:
            units, in_uk = read_euromod(file, unit, amounts, keep, options)
            parts = {name: parts[name] for name in parts if name in units}
            all_uk = all_uk and in_uk
            database = output.with_name(f"{output.stem}-{start}.parquet")
            write_table(units, together.enter_context(replacing(database)))
            name = json.dumps(database.name, ensure_ascii=False)
            listing += ["", "[[databases]]", f"year = {start}", f"price_year = {system}", f"file = {name}"]
        lines = ["format_version = 2", 'interpolation = "step"', 'prices = "cash"']
        lines += ['currency = "GBP"'] if all_uk else []
        lines += [] if index is None else [f"index = {index}"]
        lines += ["", "[parts]", *(f"{name} = {sign}" for name, sign in parts.items()), *listing]
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _entries(path: Path, options: ReadOptions) -> list[tuple[int, int, Path]]:
    """Each policy's start year, system year and file, in order."""
    rows = named(read_table(path, options), need=[_FILE, _START], optional=[_SYSTEM])
    unused = np.isnan(numbers(rows, _START, blank=True))
    if unused.all():
        raise InputError(f"{path}: no row has a {_START}. Give the year in which each policy starts.")
    warn_rows(rows, unused, _START, "the cell is blank, so this file is left out.")
    rows = rows[~unused]
    start = numbers(rows, _START, least=1900, most=2200, whole=True)
    system = _system_years(rows, start)
    refuse_rows(rows, pd.Index(start).duplicated(), _START, "two policies start in {value}. Keep one.")
    folders = (path.parent, path.parent / "EUROMODoutput")
    files = [
        [folder / name for folder in folders if (folder / name).is_file()]
        for name in rows[_FILE].fillna("").astype(str).str.strip()
    ]
    problem = "'{value}' is neither beside the schedule nor in EUROMODoutput. Put it in one of them."
    refuse_rows(rows, [not found for found in files], _FILE, problem)
    return sorted((int(a), int(b), found[0]) for a, b, found in zip(start, system, files, strict=True))


def _system_years(rows: pd.DataFrame, start: Floats) -> Floats:
    """A file's money is in the cash of its system year. If that is blank, its name usually has it."""
    stated = np.full(len(rows), np.nan)
    if _SYSTEM in rows:
        stated = numbers(rows, _SYSTEM, least=1900, most=2200, whole=True, blank=True)
    found = (re.search(r"_((?:19|20|21)\d\d)(?:_|\.|$)", str(name)) for name in rows[_FILE])
    in_name = np.array([float(each[1]) if each else np.nan for each in found])
    blank = np.isnan(stated)
    unnamed = np.isnan(in_name)
    remark = "the cell is blank, so the file's money is taken to be that of {}."
    warn_rows(rows, blank & ~unnamed, _SYSTEM, remark.format("the year in its name"))
    warn_rows(rows, blank & unnamed, _SYSTEM, remark.format("its start year"))
    return np.where(blank, np.where(unnamed, start, in_name), stated)
