"""Projecting from Python: `run` and `histories`, which each write a folder."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.analysis.balance import balanced
from dynsim.objects.store import kept_beside
from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.cluster import cluster_for
from dynsim.runs.design import Design
from dynsim.runs.execution import execute
from dynsim.runs.folder import inspect
from dynsim.runs.histories import Histories, check_free, open_histories, write_histories
from dynsim.runs.provenance import inputs_again
from dynsim.runs.reader import Run, open_run
from dynsim.runs.study import Study, open_study
from dynsim.runs.tables import Progress
from dynsim.runs.writer import SOLVING
from dynsim.scenario import DEFAULT, Scenario
from dynsim.scenario.loading import as_overrides
from taxdb.errors import InputError
from taxdb.support.progress import progress_bars


def run(
    scenario: str | Path | Scenario | None,
    output: str | Path,
    *,
    overrides: Mapping[str, Any] | None = None,
    population: pd.DataFrame | str | Path | None = None,
    reform: Mapping[str, Any] | str | Path | None = None,
    attributes: Mapping[str, Any] | None = None,
    processes: Mapping[str, Any] | None = None,
    replications: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    report: bool = True,
    progress: bool = False,
) -> Run | Study:
    """Project a scenario into a folder. Everything is checked before the folder is touched.

    Args:
        scenario: A file, a bundled name or a `Scenario`. None is "base-database", or, with `resume`,
            the scenario that the folder was begun with.
        output: A new or empty folder.
        overrides: Values by dotted key, such as {"end_year": 2030}. A key that starts with "sweep."
            takes a list of values. A DataFrame may stand for a table's file, and a function for
            `file.py:name`. They are kept as files beside the run, in `output`.inputs.
        population: The unit table to start from, in place of the scenario's people.
        reform: A file, a bundled name, or a reform file's content as a dict.
        attributes: Further facts about people, by name: each a default, or a dict of the keys of
            `[attributes.NAME]`.
        processes: Further yearly steps, by name: each a function, or a dict of the keys of
            `[processes.NAME]`.
        replications: How many runs to make, with the seeds `seed`, `seed + 1` and so on.
        resume: Go on from the last whole year in `output`, or begin if it holds no run yet.
        overwrite: Replace the run in `output`.
        scheduler: The address of a Dask scheduler, whose workers do the work.
        workers: How many local processes to use; 1 is this process. For several runs the default is
            one for each core, if the `cluster` extra is installed.
        report: Whether to write each run's report.html.
        progress: Whether to show progress on standard error.

    Returns:
        A `Study` if there are replications or a sweep, and otherwise a `Run`.
    """
    folder = Path(output).expanduser()
    overrides = as_overrides(overrides, population, reform, attributes, processes)
    if resume and overwrite:
        raise InputError("--resume keeps a folder's run and --overwrite replaces it. Give one of them.")
    found = inspect(folder, resume=resume, overwrite=overwrite)
    if resume and scenario is None and found:
        design = Design.stored(found, str(folder), overrides, replications)
    elif resume and scenario is None and not overrides:
        raise InputError(f"{folder} holds no run to resume. Check the path, or name a scenario to begin.")
    else:
        design = Design.of(DEFAULT if scenario is None else scenario, overrides, replications)
    with ExitStack() as stack:
        design = stack.enter_context(_with_objects_beside(folder, design))
        cluster = None
        if design.is_study or scheduler is not None or workers is not None:
            cluster = stack.enter_context(cluster_for(scheduler, workers, len(design.runs())))
        show = stack.enter_context(progress_bars(progress))
        if any(variant.scenario.balance for variant in design.variants):
            design = _balanced(design, show)
        reporter = _write_report if report else None
        execute(
            design,
            folder,
            resume=resume,
            overwrite=overwrite,
            reporter=reporter,
            cluster=cluster,
            progress=show,
        )
    return open_study(folder) if design.is_study else open_run(folder)


def histories(run: str | Path | Run, output: str | Path, *, progress: bool = False) -> Histories:
    """Give each adult of a run's first year a past from 18: work, pay, partners, children and taxes.

    Args:
        run: A finished run, or its folder. The files that its scenario names must be as they were.
        output: A new folder, or earlier histories to replace.
        progress: Whether to show progress on standard error.
    """
    opened = open_run(run.path if isinstance(run, Run) else run)
    folder = Path(output).expanduser()
    check_free(folder)
    with progress_bars(progress) as show:
        past = inputs_again(opened).past(partial(show, SOLVING))
        if not past.years:
            raise InputError(f"Nobody in {opened.path} is over 18 in its first year, so there is no past.")
        write_histories(past, folder, opened.manifest, show)
    return open_histories(folder)


@contextmanager
def _with_objects_beside(folder: Path, design: Design) -> Iterator[Design]:
    """The design, with the tables and functions that Python gave it saved as files beside the `folder`."""
    stated = [variant.scenario.model_dump(mode="json") for variant in design.variants]
    with kept_beside(folder, stated) as moved:
        variants = [
            variant if after == before else replace(variant, scenario=Scenario.model_validate(after))
            for variant, before, after in zip(design.variants, stated, moved, strict=True)
        ]
        yield replace(design, variants=variants)


def _balanced(design: Design, progress: Progress) -> Design:
    """Each variant's budget is balanced once, so that its replications share the answer."""
    trials: list[str] = []

    def show(trial: str | None = None) -> None:
        if trials:
            progress(trials.pop(), 1, 1)
        if trial:
            trials.append(trial)
            progress(trial, 0, 1)

    variants = [replace(variant, scenario=balanced(variant.scenario, show)) for variant in design.variants]
    show()
    return replace(design, variants=variants)


def _write_report(folder: Path, inputs: ScenarioInputs) -> None:
    from dynsim.report.run import write_run_report  # plotly is slow to import.

    write_run_report(folder, inputs)
