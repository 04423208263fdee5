"""All that a run's results depend on, so that two halves of different runs are never joined."""

import functools
import hashlib
import platform
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from dynsim.population.people import People
from dynsim.profiles.profile import Profile
from dynsim.projection.context import unreformed_columns
from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.reader import Run
from dynsim.scenario import Scenario
from taxdb.errors import InputError, without_warnings
from taxdb.imputation.schedule_file import ScheduleFile
from taxdb.support.dotted import flattened
from taxdb.support.settings import read_toml, validated

NUMERICAL = ("numpy", "scipy", "numba", "scikit-learn")
"""Libraries whose version can move a result's last digits."""
_DIGESTS = ("starting_population", "transfers_fingerprint")
_ROOT = Path(__file__).resolve().parents[2]
_NOT_IN_A_PROJECTION = {
    "analysis",
    "cli",
    "costing",
    "experiment",
    "households",
    "report",
    "scenarios",
    "survey",
}

Provenance = dict[str, Any]


def provenance_of(inputs: ScenarioInputs) -> Provenance:
    """The part of a manifest that says what a run was made from."""
    scenario = inputs.scenario
    profile = Profile.load(scenario.profile)
    return {
        "seed": scenario.seed,
        "scenario": scenario.model_dump(mode="json"),
        "inputs": _digests(scenario),
        "starting_population": _population_digest(inputs.population),
        "transfers_fingerprint": inputs.transfers.fingerprint,
        "currency": inputs.context.money.currency,
        "price_year": inputs.context.money.price_year,
        "pension_ages": [*map(inputs.context.pension_age, range(scenario.start_year, scenario.end_year + 1))],
        "profile": {"title": profile.title, "lender": profile.lender, "borrowed": list(profile.borrowed)},
        "policy": inputs.policy_record,
        "signs": dict(inputs.transfers.signs),
        "code": code_digest(),
        "versions": versions(),
    }


def is_made_from(provenance: Provenance, scenario: Scenario) -> bool:
    """Whether a run was made from today's code, and this scenario and its files.

    Its people and its law are not made again to compare them, since they follow from these.
    """
    today: Provenance = {"scenario": scenario.model_dump(mode="json"), "inputs": _digests(scenario)}
    today |= {"code": code_digest(), "versions": versions(), **dict.fromkeys(_DIGESTS)}
    return what_changed(provenance, today) is None


def _digests(scenario: Scenario) -> dict[str, dict[str, str]]:
    return {
        key: {"path": str(path), "sha256": digest_of(path)} for key, path in input_files(scenario).items()
    }


def with_seed(provenance: Provenance, seed: int) -> Provenance:
    """The provenance of a replication that differs only in its seed."""
    return provenance | {"seed": seed, "scenario": provenance["scenario"] | {"seed": seed}}


def redrawn(provenance: Provenance, scenario: Scenario, sources: list[str]) -> Provenance:
    """What is known of a replication with draws of its own, before its inputs have been read."""
    own = {"scenario": scenario.model_dump(mode="json"), "redrawn": sources}
    return provenance | own | dict.fromkeys(_DIGESTS) | {"warnings": list(provenance["warnings"])}


def what_changed(before: Provenance, after: Provenance) -> str | None:
    """The first reason why the two may give different results, or None if there is none."""
    return next(_changes(before, after), None)


def _changes(before: Provenance, after: Provenance) -> Iterator[str]:
    if before["code"] != after["code"]:
        versions = before["versions"]["dynsim"], after["versions"]["dynsim"]
        yield "the code of dynsim differs (it was version {}, and is {})".format(*versions)
    for name in NUMERICAL:
        if before["versions"][name] != after["versions"][name]:
            yield f"{name} was version {before['versions'][name]}, and is {after['versions'][name]}"
    old = flattened(before["scenario"])
    new = flattened(after["scenario"])
    for key in old | new:
        if key.partition(".")[0] not in ("name", "costing") and old.get(key) != new.get(key):
            yield f"the scenario's '{key}' was {old.get(key)!r}, and is {new.get(key)!r}"
    for key, file in after["inputs"].items():
        if before["inputs"].get(key) != file:
            yield f"the content of {file['path']} differs"
    for key in _DIGESTS:
        if None not in (before[key], after[key]) and before[key] != after[key]:
            yield f"the {key.replace('_', ' ')} differs"


def changed_inputs(provenance: Provenance) -> list[Path]:
    """The input files of a run that have since gone, or changed."""
    digests = {Path(file["path"]): file["sha256"] for file in provenance["inputs"].values()}
    return [path for path, digest in digests.items() if not path.exists() or digest_of(path) != digest]


def input_files(scenario: Scenario) -> dict[str, Path]:
    """The files that the scenario names, and those that its schedule names."""
    files = scenario.files()
    if path := scenario.transfers.schedule:
        schedule = validated(ScheduleFile, read_toml(path), str(path))
        named = {"spec": None if scenario.transfers.spec else schedule.spec}
        for entry in schedule.databases:
            named |= {f"{entry.year}": entry.file, f"{entry.year}.baseline": entry.baseline}
        files |= {f"transfers.schedule.{k}": (path.parent / v).resolve() for k, v in named.items() if v}
    return files


def digest_of(path: Path) -> str:
    """The SHA-256 of a file, or a digest of the files below a folder."""
    if path.is_dir():
        return _digest_of_all(path, path.rglob("*"))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def code_digest() -> str:
    """A digest of the source and the bundled parameters, since a checkout changes without a new version."""
    files = (
        file
        for package in ("dynsim", "taxdb")
        for file in (_ROOT / package).rglob("*")
        if file.suffix in (".py", ".toml", ".json", ".csv")
        and file.relative_to(_ROOT).parts[1] not in _NOT_IN_A_PROJECTION
    )
    return _digest_of_all(_ROOT, files)


def versions() -> dict[str, str]:
    """The versions of Python, dynsim and the main libraries."""
    found = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    for name in ("dynsim", *NUMERICAL, "mesa", "pandas", "pyarrow"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found


def _digest_of_all(root: Path, files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(root).as_posix() for file in files if file.is_file()):
        if not any(part.startswith(".") or part == "__pycache__" for part in name.split("/")):
            digest.update(f"{name} {digest_of(root / name)}\n".encode())
    return digest.hexdigest()


def _population_digest(population: People) -> str:
    digest = hashlib.sha256()
    for name, values in unreformed_columns(population).items():
        digest.update(name.encode() + values.tobytes())
    return digest.hexdigest()


def refuse_change(folder: Path, before: Provenance, after: Provenance) -> None:
    """Refuse to resume a folder's run if anything that its results depend on has changed."""
    if change := what_changed(before, after):
        raise InputError(
            f"{folder} cannot be resumed: {change}. Put that back as it was, or start again with --overwrite."
        )


def inputs_again(run: Run) -> ScenarioInputs:
    """What a finished run started from, if its scenario still gives the same people."""
    if gone := changed_inputs(run.manifest):
        raise InputError(f"{gone[0]} has changed or gone since {run.path} was made. Put it back as it was.")
    with without_warnings():  # The run gave its warnings.
        inputs = ScenarioInputs.of(run.scenario)
    if provenance_of(inputs)["starting_population"] != run.manifest["starting_population"]:
        raise InputError(
            f"{run.path} started from other people than its scenario gives today, as runs of another release "
            "of dynsim do. Make the run again."
        )
    return inputs
