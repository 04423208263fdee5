"""`dynsim.run`, which joins the run folder to its report."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dynsim.analysis.balance import balanced
from dynsim.projection.assembly import Inputs
from dynsim.runs.cluster import cluster_for
from dynsim.runs.design import Design
from dynsim.runs.execution import Request, execute
from dynsim.runs.folder import inspect
from dynsim.runs.progress import progress_bars
from dynsim.runs.reader import Run, open_run
from dynsim.runs.study import Study, open_study
from dynsim.runs.writer import Progress
from dynsim.scenario import DEFAULT, Scenario
from taxdb.errors import InputError


def run(
    scenario: str | Path | Scenario | None,
    output: str | Path,
    *,
    overrides: Mapping[str, Any] | None = None,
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
            takes a list of values.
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
    folder, overrides = Path(output).expanduser(), overrides or {}
    if resume and overwrite:
        raise InputError("--resume keeps a folder's run and --overwrite replaces it. Give one of them.")
    found = inspect(folder, resume=resume, overwrite=overwrite)
    if resume and scenario is None and found:
        design = Design.stored(found, str(folder), overrides, replications)
    elif resume and scenario is None and not overrides:
        raise InputError(f"{folder} holds no run to resume. Check the path, or name a scenario to begin.")
    else:
        design = Design.of(DEFAULT if scenario is None else scenario, overrides, replications)
    with cluster_for(scheduler, workers, len(design.runs())) as cluster, progress_bars(progress) as show:
        reporter = _write_report if report else None
        execute(Request(_balanced(design, show), folder, resume, overwrite, reporter), cluster, show)
    return open_study(folder) if design.is_study else open_run(folder)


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


def _write_report(folder: Path, inputs: Inputs) -> None:
    from dynsim.report.run import write_run_report  # plotly is slow to import.

    write_run_report(folder, inputs)
