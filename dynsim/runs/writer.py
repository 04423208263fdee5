"""One projection, written to its folder year by year."""

import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dynsim.population.people import People
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.model import Simulation, Year
from dynsim.runs.checkpoint import CHECKPOINT, Checkpoint
from dynsim.runs.folder import remove_results, remove_scratch
from dynsim.runs.histories import check_free, write_histories
from dynsim.runs.manifest import Manifest, durably, now, write_manifest
from dynsim.runs.policy import store_policy, store_records
from dynsim.runs.provenance import digest_of
from dynsim.runs.reader import EMIGRANTS, HISTORIES, SOURCE_IDS, SUMMARY, year_file
from dynsim.runs.tables import Progress, as_table, write_year
from taxdb.errors import record_warnings
from taxdb.tables import write_table
from taxdb.tables.spreadsheets import without_formulas

SOLVING = "Solving ages"
PROJECTING = "Projecting years"
MOST_OVERLAPPED = 1_000_000
"""With more people, a year is written before the next begins, since two years at once take gigabytes."""
MOST_SAVED_YEARLY = 10_000
"""With more people, saving them costs as much as the year's tables, and is done only now and then."""
YEARS_BETWEEN_CHECKPOINTS = 5


def project(inputs: ScenarioInputs, folder: Path, manifest: Manifest, progress: Progress) -> None:
    """Take an unfinished run folder, whose lock the caller holds, from its checkpoint to its end."""
    scenario = inputs.scenario
    state = Checkpoint.load(folder) or _begin(inputs, folder, manifest, progress)
    remove_scratch(folder)
    manifest = manifest | {"warnings": list(manifest.get("warnings", []))}
    with _timed(state, "solving"), _warnings_kept(folder, manifest):
        behaviour = inputs.behaviour(partial(progress, SOLVING))
    model = Simulation(state.population, inputs.world, inputs.transfers, behaviour, year=state.next_year)
    text_columns = _text_columns(inputs)
    years = scenario.end_year - scenario.start_year + 1
    progress(PROJECTING, len(state.summary), years)

    def write(latest: Year, population: People | None) -> None:
        with _timed(state, "writing"):
            _write_year(folder, latest, state, scenario.start_year, text_columns)
            if population is not None:
                replace(state, population=population).save(folder)
        progress(PROJECTING, len(state.summary), years)

    state.seconds.setdefault("projecting", 0.0)
    with ThreadPoolExecutor(1) as writer:  # Each year is written while the next is computed.
        written: Future[None] = writer.submit(lambda: None)
        while model.year <= scenario.end_year:
            with _timed(state, "projecting"), _warnings_kept(folder, manifest):
                model.step()
            written.result()
            people = model.population
            is_due = (model.latest.year - scenario.start_year) % YEARS_BETWEEN_CHECKPOINTS == 0
            is_saved = is_due or len(people) <= MOST_SAVED_YEARLY
            if len(people) > MOST_OVERLAPPED:
                write(model.latest, people if is_saved else None)
            else:
                written = writer.submit(write, model.latest, people.copy() if is_saved else None)
            del model.latest  # Or it would be held all through the next year.
        written.result()
    seconds = {stage: round(spent, 3) for stage, spent in state.seconds.items()}
    write_manifest(folder, manifest | {"finished": now(), "seconds": seconds, "files": state.files})
    (folder / CHECKPOINT).unlink()


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    with durably(path) as scratch:
        without_formulas(frame).to_csv(scratch, index=False, lineterminator="\n")


def _begin(inputs: ScenarioInputs, folder: Path, manifest: Manifest, progress: Progress) -> Checkpoint:
    remove_results(folder)
    store_policy(inputs, folder)
    if inputs.source_ids is not None:
        write_table(pd.DataFrame(inputs.source_ids), folder / SOURCE_IDS)
    if inputs.scenario.population.histories:
        check_free(folder / HISTORIES)
        past = inputs.past(partial(progress, SOLVING))
        write_histories(past, folder / HISTORIES, manifest, progress)
        people = past.with_records()
    else:
        people = inputs.population.copy()
    if inputs.scenario.public_pension:
        store_records(inputs.scenario.public_pension, people, folder)
    return Checkpoint(people, inputs.scenario.start_year)


def _write_year(folder: Path, latest: Year, state: Checkpoint, start_year: int, text: set[str]) -> None:
    for name, columns in (("units", latest.units), ("people", latest.people)):
        file = year_file(folder, name, latest.year)
        table = as_table(latest.year, columns, text)
        if latest.year > start_year:
            table = _conformed(table, pq.read_schema(year_file(folder, name, start_year)))
        write_year(file, table)
        state.files[file.relative_to(folder).as_posix()] = digest_of(file)
    if len(latest.emigrants):
        leavers = {"year": [latest.year] * len(latest.emigrants), "person_id": latest.emigrants}
        write_year(year_file(folder, EMIGRANTS, latest.year), pa.table(leavers))
    state.summary.append(latest.summary)
    state.next_year = latest.year + 1
    write_csv(pd.DataFrame(state.summary), folder / SUMMARY)


def _text_columns(inputs: ScenarioInputs) -> set[str]:
    """Users' databases may have numbers in one year where another has text, as with donors' ids."""
    scenario = inputs.scenario
    units = inputs.few_units()
    years = range(scenario.start_year, scenario.end_year + 1) if scenario.transfers.schedule else ()
    results = (inputs.transfers.assess(units, year, detail=True) for year in years)
    return {name for result in results for name, values in result.items() if values.dtype.kind in "OUT"}


def _conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Parquet readers take a folder's columns from its first file, and would silently drop any others."""
    if differing := set(table.column_names) ^ set(schema.names):
        raise RuntimeError(f"The columns {sorted(differing)} are in some years of the projection only.")
    return table.select(schema.names).cast(schema)


@contextmanager
def _warnings_kept(folder: Path, manifest: Manifest) -> Iterator[None]:
    """They are written at once, so that a run that is stopped and resumed loses none."""
    count = len(manifest["warnings"])
    with record_warnings(manifest["warnings"], yearly=True):
        yield
    if len(manifest["warnings"]) > count:
        write_manifest(folder, manifest)


@contextmanager
def _timed(state: Checkpoint, stage: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    state.seconds[stage] = state.seconds.get(stage, 0.0) + time.perf_counter() - start
