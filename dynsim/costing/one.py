"""`cost`: the base, the reform and their comparison in one step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dynsim.analysis.comparison import Comparison, direct_comparison
from dynsim.analysis.welfare import check_has_values
from dynsim.costing.balancing import balanced
from dynsim.costing.base import Base, claim_runs
from dynsim.costing.reforms import Reform, as_overrides, listed
from dynsim.policy.reform_files import Parts, parts_of
from dynsim.report.answer import Framing
from dynsim.report.comparison import framed_comparison, reported
from dynsim.report.folder import claim
from dynsim.runs.manifest import find_manifest
from dynsim.runs.reader import RUNS, Run
from dynsim.runs.study import Study, open_study
from dynsim.runs.unprojected import begin_run
from dynsim.scenario import Scenario
from taxdb.errors import InputError
from taxdb.support.progress import progress_bars


def cost(
    reform: Reform | Sequence[Reform],
    output: str | Path,
    *,
    scenario: str | Path | Scenario | None = None,
    overrides: Mapping[str, Any] | None = None,
    base: str | Path | None = None,
    replications: int | None = None,
    year: int | None = None,
    welfare: bool = False,
    direct: bool = False,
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
        scenario: The base: a file, a bundled name or a `Scenario`. By default it is the reform's own `base`,
            or else "base-database".
        overrides: Values by dotted key, for both runs.
        base: The base run's folder, which is made if it is new. By default, an earlier costing's base is
            used again if it is still there and nothing that it depends on has changed.
        year: The year of the winners and losers. By default, the reform's first.
        welfare: Whether to give equivalent variations, the deadweight loss and the value of public funds.
        direct: Give only the mechanical and direct effects. The reform is not projected, so once there is
            a base this takes seconds.
        replications, scheduler, workers, progress: As for `run`. Each replication draws a new starting
            sample, unless the scenario's `[uncertainty]` says otherwise.
    """
    reforms = listed(reform)
    folder = Path(output).expanduser()
    given = None if base is None else Path(base).expanduser()
    runs = Base.of(reforms, scenario, overrides, replications, scheduler, workers, progress)
    runs = checked_base(runs, given, year=year, welfare=welfare, direct=direct)
    with progress_bars(progress):
        return cost_on(runs, reforms, folder, given, year=year, welfare=welfare, direct=direct)


def checked_base(base: Base, given: Path | None, *, year: int | None, welfare: bool, direct: bool) -> Base:
    """Refuse what cannot be done before any work, and have replications redraw the sample."""
    if direct and (welfare or base.replications is not None):
        raise InputError(
            "A direct costing projects no reform, so it takes neither --welfare nor --replications. It has "
            "its sampling error from one run."
        )
    scenario = base.settings()
    if year is not None and not scenario.start_year <= year <= scenario.end_year:
        raise InputError(f"The scenario has no year {year}. It ends in {scenario.end_year}.")
    if welfare:
        check_has_values(scenario, scenario)
    uncertainty = scenario.uncertainty
    if (base.replications or 1) == 1 or "sample" in uncertainty.model_fields_set or _shares_a_sample(given):
        return base
    redrawn = {"uncertainty.sample": True}
    if not uncertainty.sources:  # With one source, further runs would tell nothing.
        redrawn["uncertainty.by_source"] = False
    return replace(base, overrides={**redrawn, **base.overrides})


def cost_on(
    base: Base,
    reforms: Sequence[Reform],
    folder: Path,
    given: Path | None,
    *,
    year: int | None,
    welfare: bool,
    direct: bool,
) -> Comparison:
    unreformed = base.settings()
    parts = parts_of({"include": list(reforms)})
    changes = as_overrides(reforms, unreformed, **({"balance": False} if parts.balance else {}))
    claim(folder, "comparison")
    claim_runs(folder)
    framing = Framing(parts.description, list(_formulas(parts)))
    before: Run | Study | None = None
    if parts.balance:
        base.settings(changes)  # A fault in the reform shows before any long wait.
        before = base.kept(folder, given)
        changes, how = balanced(
            reforms, parts.balance, base, next(iter(open_study(before.path).runs().values()))
        )
        framing = replace(framing, solution=how)

    # The reform goes first, so that a fault in it shows before any long wait.
    place = folder / RUNS / "reform"
    if direct:
        begun, inputs = begin_run(base.design(changes).variants[0], place)
        before = before or base.kept(folder, given)
        assert isinstance(before, Run)
        options: dict[str, Any] = {"year": year, "discount_rate": 0.0, "allowed": []}
        comparison = direct_comparison(before, begun, inputs, year)
        return reported(comparison, (before, begun), (before.path, place), folder, options, framing)
    base.project(place, changes, overwrite=True)
    before = before or base.kept(folder, given)
    return framed_comparison(
        open_study(before.path), open_study(place), folder, framing, year=year, welfare=welfare
    )


def _formulas(parts: Parts) -> Iterator[str]:
    for name, supplement in parts.supplements.items():
        start = f" from {supplement['start_year']}" if "start_year" in supplement else ""
        yield f"A new {supplement['kind']}, {name}, is {supplement['formula']} a year{start}."


def _shares_a_sample(given: Path | None) -> bool:
    """Whether the user's base is a study whose replications were made on one starting sample."""
    manifest = find_manifest(given) if given else None
    variants = manifest.get("variants", ()) if manifest else ()
    return any(not each["scenario"].get("uncertainty", {}).get("sample") for each in variants)
