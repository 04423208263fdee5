"""A run's `policy/` folder: what is needed to ask its taxes and benefits again, on any machine."""

import json
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dynsim.policy.context import PolicyContext
from dynsim.policy.loading import beneath, load_law
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import Imputed, Law, Transfers
from dynsim.population.people import People
from dynsim.processes.pension_records import PAY_BY_AGE, RECORDED_AGES, pay_by_age
from dynsim.processes.public_pensions import PublicPensions
from dynsim.projection.context import years_and_money
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.statute import law_settings
from dynsim.runs.manifest import durably
from dynsim.runs.provenance import changed_inputs
from dynsim.runs.reader import (
    CHECKS,
    DATABASES,
    PENSION_LAW,
    PENSION_RECORDS,
    POLICY_FILES,
    STARTING_UNITS,
    Run,
)
from dynsim.runs.tables import write_year
from dynsim.scenario import Scenario
from taxdb import Schedule
from taxdb.errors import InputError
from taxdb.support.arrays import Array

_PAY_COLUMNS = [f"pay_at_{age}" for age in RECORDED_AGES]


def store_policy(inputs: ScenarioInputs, folder: Path) -> None:
    """Write the fitted databases and their checks, and a copy of each file that the law is read from."""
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
    """How well a run's databases fitted. None if it had no databases, or is older than these checks."""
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
    settings = scenario.transfers
    transfers: Transfers
    if settings.method == "function":
        law = load_law(law_settings(scenario), context)
        transfers = replace(law, record={**law.record, **run.manifest.get("policy", {})})
    else:
        schedule = Schedule.load(run.path / DATABASES)
        transfers = Imputed(schedule, settings.draw, scenario.seed, run.manifest.get("policy", {}))
    if not scenario.supplements:
        return transfers
    units = {name: values for name, values in context.cross_section.items() if name not in run.signs}
    return Supplemented.of(transfers, scenario.supplements, units, range(0), context)


def stored_context(run: Run) -> PolicyContext:
    """What the transfers are told of a run, made from its own units since their source may be gone."""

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


def pension_law(inputs: ScenarioInputs) -> str:
    """As JSON, the pension ages and rates that the engine's law sets, before and after any reform."""
    scenario = inputs.scenario
    world = inputs.world
    years = [scenario.economy.base_year, *range(scenario.start_year - 1, scenario.end_year + 1)]
    tables = [
        statute and {year: [statute(year).ages, statute(year).full_rate] for year in years}
        for statute in (world.statute, world.reformed_statute)
    ]
    return json.dumps(tables)


def stored_pension_law(run: Run) -> Any:
    """What `pension_law` gave when the run was made, or None if it is older than that file."""
    try:
        return json.loads((run.path / PENSION_LAW).read_bytes())
    except (OSError, ValueError):
        return None


def store_records(pensions: PublicPensions, people: People, folder: Path) -> None:
    """Write the pension records and awards that the first year's adults begin with."""
    adults = people.take(np.flatnonzero(people.adult))
    names = ["person_id", *(each.name for each in pensions.attributes() if each is not PAY_BY_AGE)]
    columns = {name: adults.columns[name] for name in names}
    if (pay := pay_by_age(adults)) is not None:
        columns |= dict(zip(_PAY_COLUMNS, pay.T, strict=True))
    write_year(folder / PENSION_RECORDS, pa.table(columns))


def stored_records(run: Run) -> dict[str, Array] | None:
    """What `store_records` wrote. None if the run has no public pensions, or is older than these records."""
    file = run.path / PENSION_RECORDS
    if not file.is_file():
        return None
    try:
        table = pq.read_table(file, page_checksum_verification=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file} is damaged. Restore it, or run the scenario again.") from error
    columns = {name: table[name].to_numpy() for name in table.column_names}
    if _PAY_COLUMNS[0] in columns:
        columns[PAY_BY_AGE.name] = np.full(len(table), PAY_BY_AGE.default)
        columns[PAY_BY_AGE.name]["by_age"] = np.column_stack([columns.pop(name) for name in _PAY_COLUMNS])
    return columns


def pensions_differ(base: Run, reform: Run) -> bool:
    """Whether the same people would be paid other public pensions."""
    before, after = (
        (run.manifest["scenario"].get("public_pension"), stored_pension_law(run)) for run in (base, reform)
    )
    return before != after and bool(before[0] or after[0])
