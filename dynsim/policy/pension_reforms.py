"""The `[public_pension]` table of a reform file, which holds whatever the scenario's calculator is."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dynsim.policy.settings import ENGINE
from taxdb.errors import InputError
from taxdb.settings import read_toml

TABLE = "public_pension"
_SHARED_TERMS = ("start_year", "phase_in", "cash_year")
_NOT_FOR_PENSIONS = ("end_year", "price_year")
_HEADINGS = {TABLE, "format_version", "description", "include", "base", *_SHARED_TERMS}
"""A file with nothing else changes no tax or benefit."""


class Parts(NamedTuple):
    pensions: dict[str, Any] | None
    """As `public_pension.reform` has it."""
    has_more: bool
    """Whether any of the reform is for the calculator."""


def with_pension_reform(data: dict[str, Any]) -> dict[str, Any]:
    """A scenario's settings, with what its reform says of public pensions under `public_pension.reform`."""
    transfers = data.get("transfers")
    if not (isinstance(transfers, dict) and transfers.get("reform")):
        return data
    reform = transfers["reform"]
    pensions, has_more = parts_of(reform)
    if pensions is None:
        return data
    section = data.get(TABLE, {})
    if not isinstance(section, dict):
        raise InputError("The reform changes public pensions, and the scenario has switched them off.")
    if section.get("reform") not in (None, pensions):
        raise InputError(
            f"Public pensions are reformed twice: by the reform's [{TABLE}], and by {TABLE}.reform. Keep one."
        )
    if not has_more:
        reform = None
    elif transfers.get("calculator", ENGINE) != ENGINE:
        reform = _for_calculator(reform)
    return data | {TABLE: section | {"reform": pensions}, "transfers": transfers | {"reform": reform}}


def parts_of(reform: Any, beside: Path = Path(), including: tuple[Path, ...] = ()) -> Parts:
    """Of a file, a name or a reform's content, and of those that it includes."""
    source = "the reform"
    if isinstance(reform, str | Path):
        path = (beside / reform).resolve()
        # Any other is the calculator's to read, or to find fault with.
        if path.suffix.lower() != ".toml" or not path.is_file() or path in including:
            return Parts(None, True)
        reform, source, beside, including = read_toml(path), str(path), path.parent, (*including, path)
    if not isinstance(reform, Mapping):
        return Parts(None, True)
    included = reform.get("include")
    parts = [parts_of(each, beside, including) for each in (included if isinstance(included, list) else [])]
    stated = {key for key, value in reform.items() if value != {}}
    parts.append(Parts(_own_table(reform, source), bool(stated - _HEADINGS)))
    tables = [each.pensions for each in parts if each.pensions is not None]
    if len(tables) > 1:
        raise InputError(f"{source}: more than one of its parts has a [{TABLE}]. Write them as one.")
    return Parts(tables[0] if tables else None, any(each.has_more for each in parts))


def _own_table(reform: Mapping[str, Any], source: str) -> dict[str, Any] | None:
    if TABLE not in reform:
        return None
    table = reform[TABLE]
    if not (isinstance(table, Mapping) and table):
        raise InputError(f"{source}: [{TABLE}] must be a table of changes, such as normal_age = 68.")
    for key in _NOT_FOR_PENSIONS:
        if key in reform:
            raise InputError(
                f"{source}: {key} cannot hold for [{TABLE}]. State it with each parameter instead."
            )
    terms = {key: reform[key] for key in _SHARED_TERMS if key in reform} | dict(table)
    return ({"cash_year": terms["start_year"]} if "start_year" in terms else {}) | terms


def _for_calculator(reform: Any) -> Any:
    """Another model reads one reform of its own kind, with nothing of ours in it."""
    if isinstance(reform, Mapping) and "include" not in reform:
        return {key: value for key, value in reform.items() if key not in _HEADINGS}
    content = reform if isinstance(reform, Mapping) else read_toml(Path(reform))
    beside = Path() if isinstance(reform, Mapping) else Path(reform).parent
    others = [each for each in content.get("include", []) if parts_of(each, beside).has_more]
    if len(others) != 1 or set(content) - _HEADINGS or parts_of(others[0], beside).pensions:
        raise InputError(
            f"The calculator reads a reform of its own kind. Keep that in one file and [{TABLE}] in another, "
            "and give `dynsim cost` both."
        )
    return others[0] if isinstance(others[0], Mapping) else str((beside / others[0]).resolve())
