"""`cost`: the base, the reform and their comparison in one step."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from dynsim.analysis.comparison import Comparison
from dynsim.analysis.welfare import check_has_values
from dynsim.api import run
from dynsim.policy.pension_reforms import parts_of
from dynsim.policy.settings import ENGINE
from dynsim.report.comparison import compare
from dynsim.report.folder import claim
from dynsim.runs.design import Design
from dynsim.runs.manifest import find_manifest
from dynsim.runs.reader import RUNS, Run
from dynsim.runs.study import Study
from dynsim.scenario import DEFAULT, Scenario
from taxdb.errors import InputError
from taxdb.files import cache_folder, replacing

MARKER = ".dynsim-cost"
"""Says that the runs beside it are a costing's own, and so may be replaced."""

Reform = str | Path | Mapping[str, Any]


def cost(
    reform: Reform | Sequence[str | Path],
    output: str | Path,
    *,
    scenario: str | Path | Scenario = DEFAULT,
    overrides: Mapping[str, Any] | None = None,
    base: str | Path | None = None,
    replications: int | None = None,
    year: int | None = None,
    welfare: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Project a scenario with and without a reform, and compare them. Print the result to read the answer.

    Args:
        reform: A file in the format of the scenario's calculator, its content as a dict, a bundled name,
            or a list of the engine's reforms to combine. If the scenario has a schedule, the reform's.
        output: A new folder, or an earlier costing, for report.html and the tables. The two runs go in its
            `runs/base` and `runs/reform`.
        scenario: The base: a file, a bundled name or a `Scenario`.
        overrides: Values by dotted key, for both runs.
        base: The base run's folder, which is made if it is new. By default, an earlier costing's base is
            used again if it is still there and nothing that it depends on has changed.
        year: The year of the winners and losers. By default, the reform's first.
        welfare: Whether to give equivalent variations, the deadweight loss and the value of public funds.
        replications, scheduler, workers, progress: As for `run`.
    """
    folder, overrides = Path(output).expanduser(), dict(overrides or {})
    design = Design.of(scenario, overrides, replications)
    if design.variants[0].values:
        raise InputError("A costing is of one scenario, and this has a sweep. Pin its keys with --set.")
    unreformed = design.variants[0].scenario
    if year is not None and not unreformed.start_year <= year <= unreformed.end_year:
        raise InputError(f"The scenario has no year {year}. It ends in {unreformed.end_year}.")
    if welfare:
        check_has_values(unreformed, unreformed)
    changes = _as_overrides(reform, unreformed)
    _claim(folder)
    options: dict[str, Any] = {"replications": replications, "scheduler": scheduler, "workers": workers}
    options |= {"progress": progress, "report": False}

    # The reform goes first, so that a fault in it shows before any long wait.
    after = run(scenario, folder / RUNS / "reform", overrides=overrides | changes, overwrite=True, **options)
    options["overrides"] = overrides
    if base is not None:
        before = run(scenario, base, resume=True, **options)
    else:
        before = _base_run(scenario, folder / RUNS / "base", _pointer(design), options)
    return compare(before, after, folder, year=year, welfare=welfare)


def _as_overrides(reform: Reform | Sequence[str | Path], scenario: Scenario) -> dict[str, Any]:
    settings = scenario.transfers
    reforms = [reform] if isinstance(reform, str | Path | Mapping) else list(reform)
    if not reforms:
        raise InputError("There is no reform to cost. Give a file or a bundled name.")
    if settings.schedule:
        if len(reforms) == 1 and not parts_of(reforms[0]).has_more:
            return {"transfers.reform": reforms[0]}
        if len(reforms) > 1 or isinstance(reforms[0], Mapping):
            raise InputError(
                "The scenario's transfers are a schedule, so give the reform's own schedule file."
            )
        return {"transfers.schedule": Path(reforms[0])}
    reforms = [*([settings.reform] if settings.reform else []), *reforms]
    if len(reforms) == 1:
        return {"transfers.reform": reforms[0]}
    calculators_own = sum(parts_of(each).has_more for each in reforms)
    if (settings.calculator != ENGINE and calculators_own > 1) or any(
        isinstance(each, Mapping) for each in reforms
    ):
        raise InputError(
            "Only files and names of the engine's reforms can be combined, and the scenario's own reform "
            "counts as one. Write them as one reform, and cost it on a scenario that has none."
        )
    included = [str(Path(each).resolve() if Path(each).is_file() else each) for each in map(str, reforms)]
    return {"transfers.reform": {"format_version": 2, "include": included}}


def _claim(folder: Path) -> None:
    claim(folder, "comparison")
    runs = folder / RUNS
    if runs.exists() and not (runs / MARKER).exists() and (runs.is_file() or any(runs.iterdir())):
        raise InputError(f"{runs} is not an earlier costing's, and would be written to. Give a new folder.")
    runs.mkdir(parents=True, exist_ok=True)
    (runs / MARKER).touch()


def _base_run(
    scenario: str | Path | Scenario, own: Path, pointer: Path, options: dict[str, Any]
) -> Run | Study:
    """Resuming a finished run does no work, and is refused if anything that it depends on has changed."""
    places = [own]
    with suppress(OSError):
        places.insert(0, Path(pointer.read_text("utf-8")))
    for place in places:
        manifest = find_manifest(place)
        if manifest and (place == own or (manifest["finished"] and (place.parent / MARKER).exists())):
            with suppress(InputError, OSError):
                return run(scenario, place, resume=True, **options)
    made = run(scenario, own, overwrite=True, **options)
    with suppress(OSError), replacing(pointer) as scratch:
        scratch.write_text(str(own.resolve()), "utf-8")
    return made


def _pointer(design: Design) -> Path:
    """A file in the cache that says where this base was last run."""
    content = f"{design.variants[0].scenario.model_dump_json()} {design.replications}"
    return cache_folder() / "bases" / f"{hashlib.sha256(content.encode()).hexdigest()[:32]}.txt"
