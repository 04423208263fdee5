"""A run's `policy/` folder: what is needed to ask its taxes and benefits again, on any machine."""

import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import pandas as pd

from dynsim.policy.context import PolicyContext
from dynsim.policy.law import Law, load_law
from dynsim.policy.loading import beneath
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import Imputed, Transfers
from dynsim.projection.context import years_and_money
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.statute import law_settings
from dynsim.runs.manifest import durably
from dynsim.runs.pensions import pension_law
from dynsim.runs.provenance import changed_inputs
from dynsim.runs.reader import CHECKS, DATABASES, PENSION_LAW, POLICY_FILES, STARTING_UNITS, Run
from dynsim.scenario import Scenario
from taxdb import Schedule
from taxdb.errors import InputError


def store_policy(inputs: ScenarioInputs, folder: Path) -> None:
    """The fitted databases and their checks, and a copy of each file that is read whenever it is asked."""
    source = beneath(inputs.transfers)
    files = [each.file for each in inputs.scenario.supplements.values() if each.file]
    with durably(folder / PENSION_LAW) as scratch:
        scratch.write_text(pension_law(inputs), "utf-8")
    if isinstance(source, Law):
        files += source.files
        if source.completed:
            with durably(folder / STARTING_UNITS) as scratch:
                pd.DataFrame(inputs.context.cross_section).to_parquet(scratch)
    else:
        with durably(folder / DATABASES) as scratch:
            source.schedule.save(scratch)
        with durably(folder / CHECKS) as scratch:
            source.checks.to_csv(scratch, index=False, lineterminator="\n")
    if files:
        with durably(folder / POLICY_FILES) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for file in sorted(set(files)):
                archive.writestr(zipfile.ZipInfo(_name_in_archive(file)), file.read_bytes())


def stored_checks(run: Run) -> pd.DataFrame | None:
    """None if its transfers were calculated, or if it is older than these checks."""
    try:
        return pd.read_csv(run.path / CHECKS) if (run.path / CHECKS).is_file() else None
    except ValueError as error:
        raise InputError(f"{run.path / CHECKS} is damaged. Restore it, or run the scenario again.") from error


def ways_to_ask(run: Run, stack: ExitStack) -> Iterator[Callable[[], Transfers]]:
    """Ways to load a run's policy, best first. The copies of its files last until `stack` is closed."""
    scenario = run.scenario
    gone = changed_inputs(run.manifest)
    if scenario.transfers.method != "function" and not (run.path / DATABASES).exists():
        yield lambda: _refuse(gone[0]) if gone else ScenarioInputs.of(scenario).transfers
    elif not (run.path / POLICY_FILES).exists():
        files = scenario.files().items()
        needed = [path for key, path in files if key.startswith(("transfers.", "supplements."))]
        gone = [path for path in gone if path in needed and not (run.path / DATABASES).exists()]
        yield lambda: _refuse(gone[0]) if gone else _loaded(run, scenario)
    else:
        yield lambda: _loaded(
            run, _with_copies(run, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        )
        # A user's Python may read files beside it that no scenario names.
        if not gone:
            yield lambda: _loaded(run, scenario)


def _refuse(path: Path) -> NoReturn:
    raise InputError(f"{path} {'has changed' if path.exists() else 'has gone'} since the run was made.")


def _loaded(run: Run, scenario: Scenario) -> Transfers:
    context = stored_context(run)
    settings = law_settings(scenario)
    transfers: Transfers
    if settings.method == "function":
        law = load_law(settings, context)
        transfers = replace(law, record={**law.record, **run.manifest.get("policy", {})})
    else:
        schedule = Schedule.load(run.path / DATABASES)
        transfers = Imputed(schedule, settings.draw, scenario.seed, run.manifest.get("policy", {}))
    if not scenario.supplements:
        return transfers
    units = {name: values for name, values in context.cross_section.items() if name not in run.signs}
    return Supplemented.of(transfers, scenario.supplements, units, range(0), context)


def stored_context(run: Run) -> PolicyContext:
    """From the run's own units, since the table that they came from may be gone."""

    def not_kept(*_: object) -> NoReturn:
        raise RuntimeError("A stored policy builds no databases.")

    scenario = run.scenario
    starting = run.path / STARTING_UNITS
    first = pd.read_parquet(starting) if starting.exists() else run.units(run.years[0])
    return PolicyContext(
        **years_and_money(scenario),
        cross_section={name: values.to_numpy() for name, values in first.items()},
        open_options=not_kept,
        pilot=not_kept,
        pension_age=run.pension_age,
        fingerprint=run.manifest["starting_population"],
    )


def _with_copies(run: Run, folder: Path) -> Scenario:
    """The run's scenario, with the paths of its policy pointing at the copies."""
    try:
        with zipfile.ZipFile(run.path / POLICY_FILES) as archive:
            archive.extractall(folder)
    except (zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{run.path / POLICY_FILES} is damaged.") from error

    def copy_of(stated: object) -> object:
        if not isinstance(stated, str):
            return stated
        file, colon, function = stated.rpartition(".py:")
        copy = folder / _name_in_archive(f"{file}.py" if colon else stated)
        if "/" not in stated.replace("\\", "/") or not copy.exists():
            return stated
        return f"{copy}:{function}" if colon else str(copy)

    scenario = run.scenario
    moved = {key: copy_of(getattr(scenario.transfers, key)) for key in ("system", "reform", "calculator")}
    supplements = {
        name: each.model_copy(update={"function": copy_of(each.function)})
        for name, each in scenario.supplements.items()
    }
    transfers = scenario.transfers.model_copy(update=moved)
    return scenario.model_copy(update={"transfers": transfers, "supplements": supplements})


def _name_in_archive(file: Path | str) -> str:
    """The whole path is kept, so that a file that names another beside it still finds it."""
    return os.fspath(file).replace("\\", "/").replace(":", "").lstrip("/")
