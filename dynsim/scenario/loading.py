"""Reading a scenario from its file, with the overrides that a command or a caller gives."""

import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.objects.store import as_data
from dynsim.policy import settings as policy
from dynsim.policy.reform_files import with_reform_parts
from dynsim.profiles.points import assign, read_settings
from dynsim.profiles.profile import (
    Profile,
)
from dynsim.scenario.settings import FILE_KEYS, NAME_OR_FILE_KEYS, Scenario, absolute_setting, has_no_law
from taxdb.errors import DataWarning, InputError, suggestion
from taxdb.support.paths import absolute_function, absolute_path
from taxdb.support.settings import validated

DEFAULT = "base-database"


def load_scenario(scenario: str | Path = DEFAULT, *, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        scenario: A TOML file, or a bundled name such as "base-database". Paths in a file are relative to it.
        overrides: Values by dotted key, such as {"population.units": 5000}. Their paths are relative to
            the working folder. A DataFrame may stand for a table's file, and a function for `file.py:name`.
    """
    path = find_scenario(scenario)
    data = read_settings(path)
    return resolve_scenario({"name": path.stem} | data, path.parent, overrides or {}, str(scenario))


def resolve_scenario(
    data: dict[str, Any], folder: Path, overrides: Mapping[str, Any], source: str
) -> Scenario:
    """Check a scenario's `data`, with its `overrides` set and every path made absolute.

    Paths in the data are relative to `folder`. `source` is what errors call the scenario.
    """
    _make_paths_absolute(data, folder)
    for key, value in overrides.items():
        assign(data, key, as_data(key, value), source)
    _make_paths_absolute(data, Path())
    if Path(str(data.get("profile"))).is_absolute():
        source = f"{source} (on the profile {data['profile']})"
    data = with_reform_parts(data)
    checked = validated(Scenario, data, source)
    is_untaxed = checked.transfers.calculator == policy.NO_CALCULATOR
    was_asked = "calculator" in data.get("transfers", {})
    if is_untaxed and not was_asked and has_no_law(Profile.load(checked.profile)):
        warnings.warn(
            f"{source}: nothing says what the country's taxes and benefits are, so there are none. Give "
            'transfers.system, calculator or schedule; or calculator = "none" if that is meant.',
            DataWarning,
            stacklevel=2,
        )
    for key, file in checked.files().items():
        if not file.exists():
            raise InputError(f"{source}: '{key}' names {file}, which does not exist. Check the path.")
    return checked


def find_scenario(scenario: str | Path) -> Path:
    """The file of a scenario that is given by its path or by its bundled name."""
    # The wheel carries the scenarios inside the package; a checkout has them beside it.
    here = Path(__file__).parents[1]
    folder = next(f for f in (here / "scenarios", here.parent / "scenarios") if f.is_dir())
    bundled = {file.stem: file for file in sorted(folder.glob("*.toml"))}
    if Path(scenario).is_file():
        return Path(scenario)
    if isinstance(scenario, str) and scenario in bundled:
        return bundled[scenario]
    hint = suggestion(str(scenario), bundled) or f" The bundled ones are: {', '.join(bundled)}."
    raise InputError(f"The scenario '{scenario}' is neither a file nor a bundled name.{hint}")


def as_overrides(
    overrides: Mapping[str, Any] | None, population: Any, reform: Any, attributes: Any, processes: Any
) -> dict[str, Any]:
    """The keyword arguments of `run` and `Projection`, as the scenario's keys that they stand for.

    `overrides` come last, so that they can change one key of an attribute or a process.
    """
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


def parse_overrides(assignments: list[str]) -> dict[str, Any]:
    """Read `key=value` pairs. A value is TOML, or else plain text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(
                f"--set '{assignment}' is not key=value. Write, for example, --set end_year=2030."
            )
        try:
            (overrides[key],) = tomllib.loads(f"value = {text}").values()
        except (ValueError, RecursionError):
            overrides[key] = text
    return overrides


def _make_paths_absolute(data: dict[str, Any], folder: Path) -> None:
    for key in (*FILE_KEYS, *NAME_OR_FILE_KEYS, "transfers.calculator"):
        section, _, name = key.rpartition(".")
        place = data.get(section) if section else data
        if isinstance(place, dict) and name in place:
            place[name] = absolute_setting(key, place[name], folder)
    for group in ("supplements", "processes"):
        sections = data.setdefault(group, {})
        if isinstance(sections, dict):
            data[group] = {name: _absolute_section(each, folder) for name, each in sections.items()}


def _absolute_section(section: Any, folder: Path) -> Any:
    """A supplement's or a process's section, with absolute paths. Any fault is left for validation."""
    if not isinstance(section, dict):
        return section
    section = dict(section)
    for key in {"transitions", "alignment"} & set(section):
        section[key] = absolute_path(section[key], folder)
    if isinstance(section.get("files"), dict):
        section["files"] = {name: absolute_path(path, folder) for name, path in section["files"].items()}
    if "function" in section:
        section["function"] = absolute_function(section["function"], folder)
    return section
