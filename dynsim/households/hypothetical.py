"""Hypothetical households, as in the IMF's TaxFit (TNM/2025/08)."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsim.households import survey
from dynsim.households.arguments import ARGUMENTS, BY_NAME, EMPLOYED, Argument
from dynsim.households.assessment import assess
from dynsim.households.countries import Countries, CountryYear
from dynsim.households.grid import Batch, grid
from dynsim.households.outputs import LEVELS, Output
from dynsim.households.review import HouseholdReview
from dynsim.households.syntax import Values, items, parse
from dynsim.rules import System
from dynsim.rules.country import FIRST_YEAR, LAST_YEAR
from dynsim.rules.reforms import ReformSource
from taxdb import tables
from taxdb.calculators import Calculator, load_calculator
from taxdb.errors import DataWarning, InputError, suggestion
from taxdb.tables.options import AS_FOUND, ReadOptions

Country = str | Path | System
_YEAR = Argument("year", "year", "2022", "", "whole", least=FIRST_YEAR, most=LAST_YEAR)


def hypothetical_households(country: Country | Iterable[Country] = (), **arguments: Any) -> pd.DataFrame:
    """Taxes and benefits for every combination of the arguments, or for each row of a survey.

    Args:
        country: ISO3 codes, systems or folders: one, a list, or text with commas.
        calculator: In place of a country, another model or its name: "taxcalc", "policyengine-uk" or
            "file.py:name". It needs a year.
        year: One or several. By default, each country's own.
        surveyfile: A file or DataFrame with TaxFit's columns; the arguments fill those it lacks.
        yeararg: Use `year` even if the survey has a year column.
        outvars: "trim", "core" (the default), "extended", "all", or "units" for a unit table.
        indicators: Add the indicators of work incentives, which "extended" and "all" always have.
        reform: A reform of every country named, as for `load_system`, or a calculator's own file.
        progloc: A folder of country folders, which come before the bundled ones.
        earningsfile: A table of `iso3`, `year`, `aw` and `min`, which replace the countries' own.
        options: How to read the survey.
        **arguments: The options of `dynsim households`, such as `spouse="yes,no"`, `earn="0(20)100AW"`
            or `nchildren=[0, 2]`.
    """
    return pd.concat(list(household_batches(country, **arguments)), ignore_index=True)


def household_batches(
    country: Country | Iterable[Country] = (),
    *,
    calculator: Calculator | str | None = None,
    year: Any = None,
    surveyfile: pd.DataFrame | str | Path | None = None,
    yeararg: bool = False,
    outvars: str = "core",
    indicators: bool = False,
    reform: ReformSource | None = None,
    progloc: str | Path | None = None,
    earningsfile: str | Path | None = None,
    options: ReadOptions = AS_FOUND,
    **arguments: Any,
) -> Iterator[pd.DataFrame]:
    """`hypothetical_households` a batch at a time."""
    if outvars not in LEVELS:
        raise InputError(
            f"--outvars: '{outvars}' is not one of {', '.join(LEVELS)}.{suggestion(outvars, LEVELS)}"
        )
    given = _given(arguments)
    values = {each.name: parse(each, given.get(each.name, each.default)) for each in ARGUMENTS}
    countries = Countries(_path(progloc), reform, _path(earningsfile))
    years: list[int | None] = [None] if year is None else [int(each) for each in parse(_YEAR, year).numbers]
    named: list[Any] = _listed(country)
    if calculator is not None:
        if named:
            raise InputError("Give --country or --calculator, not both.")
        named = [load_calculator(calculator) if isinstance(calculator, str) else calculator]
    review = HouseholdReview(given, survey=surveyfile is not None)
    if surveyfile is None:
        places = countries.covering(named, years)
        varying = [BY_NAME[name].column for name, each in values.items() if len(each) > 1]
        batches = grid(places, _with_spouse_status(values, given))
        yield from _assessed(batches, _output(outvars, indicators, places, varying, given), review)
    else:
        frame = survey.checked(
            surveyfile if isinstance(surveyfile, pd.DataFrame) else tables.read_table(surveyfile, options)
        )
        groups = survey.places(frame, countries, named, years, yeararg)
        varying = [each.column for each in ARGUMENTS if each.column in frame]
        output = _output(outvars, indicators, [where for where, _ in groups], varying, given)
        results = pd.concat(list(_assessed(survey.batches(frame, groups, values, given), output, review)))
        order = np.argsort(np.concatenate([rows for _, rows in groups]))
        yield _with_own_columns(results.iloc[order].reset_index(drop=True), frame)
    review.warn()


def _given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that say something. TaxFit writes NA for a spouse who is not there."""
    for name in arguments:
        if name not in BY_NAME:
            raise InputError(f"There is no argument '{name}'.{suggestion(name, BY_NAME)}")
    return {
        name: value
        for name, value in arguments.items()
        if value is not None
        and not (BY_NAME[name].of_spouse and isinstance(value, str) and value.upper() == "NA")
    }


def _path(given: str | Path | None) -> Path | None:
    return None if given is None else Path(given)


def _listed(country: Country | Iterable[Country]) -> list[Country]:
    """Text is split at commas and spaces, unless it is the name of a folder."""
    if not isinstance(country, str):
        return [country] if isinstance(country, Path | System) else list(country)
    pieces = [piece.strip() for piece in country.split(",") if piece.strip()]
    names = [name for piece in pieces for name in ([piece] if Path(piece).is_dir() else items(piece))]
    return list(dict.fromkeys(names))


def _with_spouse_status(values: dict[str, Values], given: Mapping[str, Any]) -> dict[str, Values]:
    """As in TaxFit, a spouse of no stated status is employed if they have an income."""
    earns = any(values[name].numbers.any() for name in ("earnsp", "bincsp", "brevsp"))
    if "emps" in given or not earns or not values["spouse"].numbers.any():
        return values
    warnings.warn(
        "The spouse has an income and no --emps, and is taken as employed.", DataWarning, stacklevel=3
    )
    return values | {"emps": Values(np.array([EMPLOYED], np.float64), np.zeros(1, np.int8))}


def _output(
    level: str, indicators: bool, places: list[CountryYear], varying: list[str], given: Mapping[str, Any]
) -> Output:
    if level == "units" and len(places) > 1:
        raise InputError("A unit table is for one country and year. Give one of each, or another --outvars.")
    systems = [where.system for where in places]
    others = {name for each in systems for name, tax in each.programmes.items() if tax.component == "ot"}
    # Council tax is nil unless it is given.
    with_other_taxes = bool(others - {"council_tax"} or others & {*given, *varying})
    laws = {(where.system.iso3, where.year, where.system.name) for where in places}
    names_systems = len({(iso3, year) for iso3, year, _ in laws}) < len(laws)
    return Output(level, indicators, systems, varying, with_other_taxes, names_systems)


def _assessed(batches: Iterable[Batch], output: Output, review: HouseholdReview) -> Iterator[pd.DataFrame]:
    for batch in batches:
        assessment = assess(batch.households, batch.where)
        review.look_at(batch, assessment)
        yield output.frame(batch, assessment)


def _with_own_columns(results: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """The survey's other columns come first. One that has the name of a result gets a suffix."""
    own = frame.drop(columns=list(survey.COLUMNS), errors="ignore").reset_index(drop=True)
    results = results.drop(columns=[name for name in ("unit_id", "weight") if name in own], errors="ignore")
    if clashes := {name: f"{name}_survey" for name in own if str(name).lower() in results}:
        message = (
            f"Results take the names {', '.join(clashes)}, so the survey's columns get the suffix _survey."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    return pd.concat([own.rename(columns=clashes), results], axis=1)
