"""A fitted schedule as one file of arrays, with its settings in JSON. Nothing in it is pickled."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.imputation.donors import Donors, Outcomes
from taxdb.imputation.imputer import Imputer
from taxdb.imputation.reform import ImputedReform
from taxdb.imputation.series import Series
from taxdb.imputation.system import ImputedSystem
from taxdb.imputation.timeline import MoneyIndex
from taxdb.matching.base import Arrays
from taxdb.matching.spec import Spec
from taxdb.support.arrays import Array
from taxdb.support.cache import read_arrays, write_arrays
from taxdb.support.files import replacing

FORMAT_VERSION = 2
"""Fits are stored, but their inputs are worked out from the donors. A change in those needs a new one.

Version 2 added facts and caseloads. In version 1 every part is a mean, and it is still answered so.
"""

Settings = dict[str, Any]


def save(system: ImputedSystem, reading: Settings, path: Path) -> None:
    """Write a system to one file. `reading` is the schedule's own settings, in a form that JSON can hold."""
    arrays: Arrays = {}
    settings = {
        "format_version": FORMAT_VERSION,
        "reading": reading,
        "levels": _series_settings(system.levels, "levels", arrays),
        "interpolation": system.interpolation,
        "index": system.index.values,
        "base_year": system.base_year,
        "outcomes": vars(system.outcomes),
    }
    if reform := system.reform:
        changes = _series_settings(reform.changes, "changes", arrays)
        settings["reform"] = vars(reform) | {"changes": changes, "outcomes": vars(reform.outcomes)}
    arrays["settings"] = np.frombuffer(json.dumps(settings, default=int).encode(), dtype=np.uint8)
    try:
        with replacing(path) as scratch:
            write_arrays(scratch, arrays, compressed=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Check the path.") from error


def load(path: Path) -> tuple[ImputedSystem, Settings]:
    """The system that `save` wrote, and the schedule's own settings."""
    arrays = read_arrays(path)
    if arrays is None or "settings" not in arrays:
        problem = "is damaged, or was not written by `Schedule.save`" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}.")
    settings = json.loads(arrays["settings"].tobytes())
    if settings["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version {settings['format_version']} is newer than this release reads."
        )
    levels = _series(settings["levels"], "levels", arrays, None)
    reform = settings.get("reform")
    if reform:
        changes = _series(reform["changes"], "changes", arrays, levels.imputers)
        reform = ImputedReform(**reform | {"changes": changes, "outcomes": Outcomes(**reform["outcomes"])})
    index = MoneyIndex(_by_year(settings["index"]))
    outcomes = Outcomes(**settings["outcomes"])
    system = ImputedSystem(levels, settings["interpolation"], index, settings["base_year"], outcomes, reform)
    reading = settings["reading"]
    return system, reading | {name: _by_year(reading[name]) for name in ("price_years", "deflator")}


def _by_year(values: Any) -> Any:
    """Values by year with whole numbers for keys again, since JSON has only text for them."""
    return {int(year): value for year, value in values.items()} if isinstance(values, dict) else values


def _series_settings(series: Series, prefix: str, arrays: Arrays) -> Settings:
    """A series' settings for the JSON. Its donors and fits are added to `arrays`, under `prefix`."""
    imputers = []
    for number, imputer in enumerate(series.imputers):
        imputer.fit_all()
        for name, fit in imputer.fits.items():
            arrays |= {f"{prefix}/{number}/fits/{name}/{key}": values for key, values in fit.items()}
        for place, donors in enumerate(imputer.databases):
            # The first database stands for the columns that they share.
            names = ["private_income", "disposable_income", *series.outcomes.names] if place else donors.units
            for name in names:
                arrays |= _plain(f"{prefix}/{number}/donors/{place}", name, donors.units[name])
        imputers.append(
            {
                "labels": [donors.label for donors in imputer.databases],
                "stated": sorted(imputer.donors.stated),
                "flags": sorted(imputer.donors.flags),
                "method": imputer.method,
                "spec": imputer.spec.model_dump(),
                "counts_caseloads": imputer.counts_caseloads,
                "fits": list(imputer.fits),
                "fingerprint": imputer.fingerprint,
            }
        )
    return {
        "years": series.years,
        "places": series.places,
        "outcomes": vars(series.outcomes),
        "imputers": imputers,
    }


def _series(settings: Settings, prefix: str, arrays: Arrays, baseline: list[Imputer] | None) -> Series:
    outcomes = Outcomes(**settings["outcomes"])
    imputers = []
    for number, own in enumerate(settings["imputers"]):
        tables = [
            _columns(f"{prefix}/{number}/donors/{place}", arrays) for place in range(len(own["labels"]))
        ]
        first = Donors("", tables[0], frozenset(own["stated"]), frozenset(own["flags"]))
        databases = [
            replace(first.with_units(units), label=label)
            for units, label in zip(tables, own["labels"], strict=True)
        ]
        imputer = Imputer(databases, own["method"], Spec.model_validate(own["spec"]), outcomes, baseline)
        imputer.fits = {name: _under(f"{prefix}/{number}/fits/{name}/", arrays) for name in own["fits"]}
        imputer.counts_caseloads = own.get("counts_caseloads", False)
        imputer.fingerprint = own["fingerprint"]
        imputers.append(imputer)
    places = [place and (place[0], place[1]) for place in settings["places"]]
    return Series(tuple(settings["years"]), imputers, places, outcomes)


def _plain(prefix: str, name: str, values: Array) -> Arrays:
    """Text is stored as text, with a mask for its blanks."""
    if values.dtype.kind != "O":
        return {f"{prefix}/values/{name}": values}
    return {f"{prefix}/values/{name}": values.astype(str), f"{prefix}/blanks/{name}": pd.isna(values)}


def _columns(prefix: str, arrays: Arrays) -> Arrays:
    columns = _under(f"{prefix}/values/", arrays)
    for name, blanks in _under(f"{prefix}/blanks/", arrays).items():
        columns[name] = columns[name].astype(object)
        columns[name][blanks] = None
    return columns


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
