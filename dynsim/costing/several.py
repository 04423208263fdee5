"""`cost_several`: reforms side by side on one base, or stacked one on another."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dynsim.analysis.comparison import Comparison
from dynsim.costing.base import Base, claim_runs
from dynsim.costing.one import checked_base, cost_on
from dynsim.costing.reforms import Reform, as_overrides, listed
from dynsim.policy.reform_files import parts_of
from dynsim.report.folder import claim
from dynsim.report.several import KIND, Costings, write_costings
from dynsim.runs.study import open_study
from dynsim.scenario import Scenario
from taxdb.errors import InputError
from taxdb.support.progress import progress_bars
from taxdb.support.waits import steps

_LONGEST_FOLDER_NAME = 40


def cost_several(
    reforms: Sequence[Reform],
    output: str | Path,
    *,
    stacked: bool = False,
    scenario: str | Path | Scenario | None = None,
    overrides: Mapping[str, Any] | None = None,
    base: str | Path | None = None,
    replications: int | None = None,
    year: int | None = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Costings:
    """Cost several reforms on one base, and set them out together. Print the result to read the answer.

    Args:
        reforms: Each as for `cost`.
        output: A new folder, or an earlier one of this kind. Each reform's costing goes in its `reforms/`.
        stacked: Whether each reform is costed on top of those before it, so that the rows add up to the
            whole package. Otherwise each is costed alone.
        scenario, overrides, base, replications, year, direct, scheduler, workers, progress: As for `cost`.
    """
    reforms = listed(reforms)
    if len(reforms) < 2:
        raise InputError("Give two or more reforms to set side by side, or to stack.")
    if stacked and any(parts_of(each).balance for each in reforms[:-1]):
        raise InputError("In a stack, only the last reform can have a [balance]. It pays for them all.")
    folder = Path(output).expanduser()
    given = None if base is None else Path(base).expanduser()
    runs = Base.of(reforms, scenario, overrides, replications, scheduler, workers, progress)
    runs = checked_base(runs, given, year=year, welfare=False, direct=direct)
    packages = [reforms[: place + 1] if stacked else [reform] for place, reform in enumerate(reforms)]
    unreformed = runs.settings()
    for package in packages:  # A fault in the last reform shows before the first is costed.
        runs.settings(as_overrides(package, unreformed, balance=False))
    claim(folder, KIND)
    claim_runs(folder)

    with progress_bars(progress):
        before = runs.kept(folder, given)
        costings: dict[str, Comparison] = {}
        for name, package in steps("Costing the reforms", list(zip(_names(reforms), packages, strict=True))):
            own = folder / "reforms" / f"{len(costings) + 1}-{_as_folder_name(name)}"
            costings[name] = cost_on(runs, package, own, before.path, year=year, welfare=False, direct=direct)
        first_run = next(iter(open_study(before.path).runs().values()))
        return write_costings(costings, first_run, unreformed.costing, folder, stacked=stacked, year=year)


def _names(reforms: Sequence[Reform]) -> list[str]:
    """Each one's description, or else its file's name. A name that is repeated gets a number."""
    names = [
        parts_of(each).description.rstrip(".") or ("Reform" if isinstance(each, Mapping) else Path(each).stem)
        for each in reforms
    ]
    return [name if names.count(name) == 1 else f"{name} {place}" for place, name in enumerate(names, 1)]


def _as_folder_name(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:_LONGEST_FOLDER_NAME].strip("-") or "reform"
