"""The keyword arguments of `run` and `Projection`, as the scenario's keys that they stand for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.objects.store import as_data
from taxdb.errors import InputError


def as_overrides(
    overrides: Mapping[str, Any] | None, population: Any, reform: Any, attributes: Any, processes: Any
) -> dict[str, Any]:
    """`overrides` come last, so that they can change one key of an attribute or a process."""
    overrides = overrides or {}
    given = dict[str, Any]()
    if population is not None:
        if not isinstance(population, pd.DataFrame | str | Path):
            raise InputError(f"population is a {type(population).__name__}. Give a DataFrame or a file.")
        given |= {"population.file": population, "population.records": None}
    if reform is not None:
        given["transfers.reform"] = reform
    for section, entries, key in (
        ("attributes", attributes, "default"),
        ("processes", processes, "function"),
    ):
        if not isinstance({} if entries is None else entries, Mapping):
            raise InputError(f"{section} is a {type(entries).__name__}. Give a dict, with a name for each.")
        for name, entry in (entries or {}).items():
            given[f"{section}.{name}"] = entry if isinstance(entry, Mapping) else {key: entry}
    for key in set(given) & set(overrides):
        raise InputError(f"'{key}' is given twice: by its own argument, and as a setting. Keep one.")
    return {key: as_data(key, value) for key, value in {**given, **overrides}.items()}
