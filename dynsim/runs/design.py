"""Which runs a command asks for: one, or each variant of a sweep with each seed."""

import copy
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from dynsim.profiles.points import assign, read_settings
from dynsim.runs.manifest import RUN, Manifest
from dynsim.runs.reader import RUNS, stored_scenario
from dynsim.scenario import Scenario
from dynsim.scenario.loading import find_scenario, resolve_scenario
from dynsim.scenario.uncertainty import DONORS
from taxdb.errors import InputError, record_warnings
from taxdb.support.dotted import flattened

MOST_RUNS = 10_000
MOST_HELD = 8
"""How many replications are run again with each source of uncertainty held fixed."""


@dataclass(frozen=True)
class Variant:
    """One scenario of a sweep, or the only one if there is no sweep."""

    values: dict[str, Any]
    """The swept keys' values, as the user wrote them."""
    scenario: Scenario
    warnings: tuple[str, ...] = ()
    """The warnings that reading the scenario gave."""


@dataclass(frozen=True)
class Design:
    """The checked scenarios that are to be run, and with how many seeds."""

    variants: list[Variant]
    replications: int | None = None

    def __post_init__(self) -> None:
        count = self.replications
        if count is not None and (isinstance(count, bool) or not isinstance(count, int) or count < 1):
            raise InputError(f"replications is {count!r}. Give a whole number from 1 up.")
        _check_size(len(self.variants) * (count or 1))
        for scenario in (variant.scenario for variant in self.variants):
            if DONORS in scenario.uncertainty.sources and scenario.transfers.method == "function":
                raise InputError(
                    "'uncertainty.donors' is set, and the method 'function' has none. Remove it."
                )

    @classmethod
    def of(cls, scenario: str | Path | Scenario, overrides: Mapping[str, Any], count: int | None) -> Self:
        """From a scenario's file, name or object. `count` is the number of replications, if any."""
        if isinstance(scenario, Scenario):
            data = _as_data(scenario)
            if scenario.balance and set(overrides) - {"seed", "name"}:
                data["balance"]["solved"] = None  # It balanced another scenario.
            return cls(_variants(data, Path(), overrides, scenario.name), count)
        path = find_scenario(scenario)
        data = {"name": path.stem} | read_settings(path)
        return cls(_variants(data, path.parent, overrides, str(scenario)), count)

    @classmethod
    def stored(cls, manifest: Manifest, source: str, overrides: Mapping[str, Any], count: int | None) -> Self:
        """The design that a folder was begun with, and whatever the user has said again."""
        settings = {key: value for key, value in overrides.items() if key.split(".")[0] != "sweep"}
        single = manifest["format"] == RUN
        variants = []
        for entry in [manifest] if single else manifest["variants"]:
            data = _as_data(stored_scenario(entry["scenario"], source))
            variants.append(
                Variant(entry.get("values", {}), resolve_scenario(data, Path(), settings, source))
            )
        swept = _sweep({}, overrides, source)
        for key, values in swept.items():
            if _distinct([each.values.get(key) for each in variants]) != values:
                raise InputError(
                    f"{source} was not begun with this sweep of '{key}'. Leave it out to resume."
                )
        return cls(variants, count if single or count is not None else len(manifest["seeds"]))

    @property
    def is_study(self) -> bool:
        """Whether its folder holds several runs, and so opens as a `Study`."""
        return self.replications is not None or bool(self.variants[0].values)

    @property
    def seeds(self) -> list[int]:
        """The seeds of the replications, which every variant shares."""
        first = self.variants[0].scenario.seed
        return list(range(first, first + (self.replications or 1)))

    def runs(self) -> list[dict[str, Any]]:
        """An entry for each run, with its variant (from 1), its seed and its folder within the study's.

        Some seeds are run again with one source of uncertainty `held` fixed, to tell how much that adds.
        """
        count = len(self.variants)
        swept = bool(self.variants[0].values)
        names = {n: f"variant-{n:0{len(str(count))}}-" if swept else "" for n in range(1, count + 1)}
        runs = [
            {"variant": number, "seed": seed, "folder": f"{RUNS}/{name}seed-{seed}"}
            for number, name in names.items()
            for seed in self.seeds
        ]
        return runs + [
            entry | {"held": source, "folder": f"{entry['folder']}-same-{source}"}
            for entry in runs
            if entry["seed"] in self.seeds[:MOST_HELD] and self._variant(entry).uncertainty.by_source
            for source in self.redrawn(entry)
        ]

    def redrawn(self, entry: Mapping[str, Any]) -> list[str]:
        """The sources of uncertainty that one of `runs` draws anew."""
        sources = self._variant(entry).uncertainty.sources if len(self.seeds) > 1 else []
        return [source for source in sources if source != entry.get("held")]

    def scenario_of(self, entry: Mapping[str, Any]) -> Scenario:
        """The scenario of one of `runs`, with its seed and its draws of the uncertain settings."""
        scenario = self._variant(entry)
        draws = {"seed": entry["seed"]}
        for source in self.redrawn(entry):
            draws |= scenario.uncertainty.drawn(source, entry["seed"])
        data = _as_data(scenario)
        integer_keys = {
            key for key, value in flattened(data).items() if type(value) is int and "parameters" not in key
        }
        draws = {key: round(value) if key in integer_keys else value for key, value in draws.items()}
        return resolve_scenario(data, Path(), draws, f"The draws of [uncertainty] for seed {entry['seed']}")

    def _variant(self, entry: Mapping[str, Any]) -> Scenario:
        return self.variants[int(entry["variant"]) - 1].scenario


def _variants(data: dict[str, Any], folder: Path, overrides: Mapping[str, Any], source: str) -> list[Variant]:
    """Every combination of the sweep's values; the last key changes fastest."""
    in_file = _sweep(data.pop("sweep", {}), {}, source)
    given = _sweep({}, overrides, source)
    settings = {key: value for key, value in overrides.items() if key.split(".")[0] != "sweep"}
    if both := set(given) & set(settings):
        raise InputError(f"'{min(both)}' is both set and swept. Keep one of them.")
    sweep = {key: values for key, values in in_file.items() if key not in settings} | given
    _check_size(math.prod(map(len, sweep.values())))
    variants = []
    for combination in itertools.product(*sweep.values()):
        values = dict(zip(sweep, combination, strict=True))
        varied = copy.deepcopy(data)
        label = f"{source}, with {_in_words(values)}" if values else source
        for key, value in values.items():
            assign(varied, key, None if value == "" else value, label)  # TOML has no null, so "" is none.
        # Paths that the caller gives are relative to the working folder, not to the file.
        own = {key: values[key] for key in given if values[key] != ""}
        messages: list[str] = []
        with record_warnings(messages):
            scenario = resolve_scenario(varied, folder, settings | own, label)
        variants.append(Variant(values, scenario, tuple(messages)))
    return variants


def _in_words(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value!r}" for key, value in values.items())


def _sweep(table: Any, overrides: Mapping[str, Any], source: str) -> dict[str, list[Any]]:
    """The lists of values to sweep, by key: those of a file's `[sweep]` table, and of `overrides`."""
    entries = flattened({"sweep": table}) | flattened(overrides)
    sweep = {}
    for name, values in entries.items():
        section, _, key = name.partition(".")
        if section != "sweep":
            continue
        if not key:
            raise InputError(
                f"{source}: 'sweep' is a table of keys and lists, such as end_year = [2030, 2040]."
            )
        if key == "seed":
            raise InputError(f"{source}: 'seed' cannot be swept. Use --replications.")
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"{source}: '{name}' is {values!r}. Give a list of values, such as [1, 2].")
        sweep[key] = [_plain(value) for value in values]
        if any(isinstance(value, Mapping) for value in values):
            raise InputError(f"{source}: '{name}' lists tables. Sweep each of their keys by its dotted name.")
        if _distinct(sweep[key]) != sweep[key]:
            raise InputError(f"{source}: '{name}' lists a value twice. Remove one.")
    return sweep


def _plain(value: Any) -> Any:
    """A swept value in a form that JSON can hold."""
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, Path):
        return str(value)
    if value is None:
        return ""
    return value.item() if hasattr(value, "item") else value


def _distinct(values: list[Any]) -> list[Any]:
    return [value for place, value in enumerate(values) if value not in values[:place]]


def _as_data(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(mode="json")


def _check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"That is {runs:,} runs, and a study holds at most {MOST_RUNS:,}. Split it up.")
