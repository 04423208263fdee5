"""From what a user gives as a reform to the scenario keys that make it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dynsim.policy.reform_files import parts_of
from dynsim.policy.settings import ENGINE
from dynsim.scenario import Scenario
from taxdb.errors import InputError

Reform = str | Path | Mapping[str, Any]


def listed(reform: Reform | Sequence[Reform]) -> list[Reform]:
    reforms = [reform] if isinstance(reform, str | Path | Mapping) else list(reform)
    if not reforms:
        raise InputError("There is no reform to cost. Give a file or a bundled name.")
    return reforms


def stated_base(reforms: Sequence[Reform]) -> str | None:
    """The scenario that the reforms name as their `base`, if any does."""
    bases = list(dict.fromkeys(base for each in reforms for base in parts_of(each).bases))
    if len(bases) > 1:
        raise InputError(f"The reforms have different bases: {', '.join(bases)}. Name one with --scenario.")
    return bases[0] if bases else None


def as_overrides(reforms: Sequence[Reform], scenario: Scenario, **headings: Any) -> dict[str, Any]:
    """`headings` go in a reform that includes the others, if one is needed."""
    settings = scenario.transfers
    for name in (
        name for each in reforms for name in parts_of(each).supplements if name in scenario.supplements
    ):
        raise InputError(f"The scenario already has a supplement '{name}'. Give the reform's another name.")
    calculators_own = [each for each in reforms if parts_of(each).changes_parameters]
    if settings.schedule and calculators_own:
        if len(reforms) > 1 or isinstance(reforms[0], Mapping):
            raise InputError(
                "The scenario's transfers are a schedule, so give the reform's own schedule file."
            )
        return {"transfers.schedule": Path(reforms[0])}
    reforms = [*([settings.reform] if settings.reform else []), *reforms]
    if len(reforms) == 1 and not headings:
        return {"transfers.reform": reforms[0]}
    if settings.calculator != ENGINE and len(calculators_own) + bool(settings.reform) > 1:
        raise InputError(
            "Only the engine's reforms can be combined, and the scenario's own reform counts as one. Write "
            "them as one reform, and cost it on a scenario that has none."
        )
    return {"transfers.reform": {"format_version": 2, "include": [*map(_anywhere, reforms)], **headings}}


def _anywhere(reform: Reform) -> str | dict[str, Any]:
    """As it can be named from any folder, and stored."""
    if isinstance(reform, Mapping):
        return dict(reform)
    return str(Path(reform).resolve() if Path(reform).is_file() else reform)
