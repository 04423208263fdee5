"""What a reform file holds besides the calculator's parameters, whatever the scenario's calculator is.

That is its `base`, a `[public_pension]` table, new `[taxes]` and `[benefits]` as formulas, and a `[balance]`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dynsim.policy.settings import ENGINE
from dynsim.rules.reforms import joined, reform_parts
from taxdb.errors import InputError

TABLE = "public_pension"
KINDS = {"taxes": "tax", "benefits": "benefit"}
_SHARED_TERMS = ("start_year", "phase_in", "cash_year")
_NOT_FOR_PENSIONS = ("end_year", "price_year")
_HEADINGS = {TABLE, *KINDS, "balance", "format_version", "description", "include", "base"}
_HEADINGS |= {*_SHARED_TERMS, *_NOT_FOR_PENSIONS}
"""A file with nothing else changes no parameter."""


@dataclass
class Parts:
    """What a reform, with all that it includes, holds for a projection or a costing."""

    changes_parameters: bool = False
    """Whether any of it is for the calculator."""
    pensions: dict[str, Any] | None = None
    """Its changes to public pensions, as a scenario's `public_pension.reform` states them."""
    supplements: dict[str, dict[str, Any]] = field(default_factory=dict)
    balance: Mapping[str, Any] | None = None
    bases: list[str] = field(default_factory=list)
    descriptions: list[str] = field(default_factory=list)
    start_year: int | None = None
    """The earliest that any part states."""

    @property
    def description(self) -> str:
        return joined(self.descriptions)


def with_reform_parts(data: dict[str, Any]) -> dict[str, Any]:
    """A scenario's settings, with its reform's pensions, taxes and benefits under their own keys."""
    transfers = data.get("transfers")
    if not (isinstance(transfers, dict) and transfers.get("reform")):
        return data
    reform = transfers["reform"]
    parts = parts_of(reform)
    if parts.balance:
        raise InputError(
            "The reform has a [balance], which only `dynsim cost` can solve. Use that, or remove it."
        )
    if parts.pensions is not None:
        data = data | {TABLE: _with_pensions(data.get(TABLE, {}), parts.pensions)}
    if parts.supplements and isinstance(stated := data.get("supplements", {}), dict):
        supplements = {
            name: _overridden(each, stated.get(name, {})) for name, each in parts.supplements.items()
        }
        data = data | {"supplements": stated | supplements}
    if not parts.changes_parameters and (parts.pensions or parts.supplements):
        reform = None
    elif transfers.get("calculator", ENGINE) != ENGINE:
        reform = _for_calculator(reform)
    return data | {"transfers": transfers | {"reform": reform}}


def parts_of(reform: Any) -> Parts:
    """The parts of a reform that is given as a file, a name or its content."""
    parts = Parts()
    for part in reform_parts(reform, _toml_file):
        content = part.content
        source = part.label
        if content is None:
            parts.changes_parameters = True
            continue
        parts.changes_parameters |= bool({key for key, value in content.items() if value != {}} - _HEADINGS)
        parts.pensions = _only(parts.pensions, _pensions(content, source), TABLE, source)
        parts.balance = _only(parts.balance, content.get("balance") or None, "balance", source)
        for name, supplement in _supplements(content, source):
            if parts.supplements.setdefault(name, supplement) is not supplement:
                raise InputError(f"{source}: there are two taxes or benefits named '{name}'. Rename one.")
        if isinstance(base := content.get("base"), str):
            file = part.folder / base
            parts.bases.append(str(file.resolve()) if file.is_file() else base)
        if isinstance(description := content.get("description"), str) and description:
            parts.descriptions.append(description)
        if isinstance(start := content.get("start_year"), int):
            parts.start_year = min(start, parts.start_year or start)
    # A costing that has solved the balance says so around the files that ask for one.
    if isinstance(reform, Mapping) and reform.get("balance") is False:
        parts.balance = None
    return parts


def _toml_file(reform: str | Path, folder: Path) -> Path | None:
    """Any other file, and any name, is for the calculator to read or to find fault with."""
    path = (folder / reform).resolve()
    return path if path.suffix.lower() == ".toml" and path.is_file() else None


def _only(found: Any, more: Any, table: str, source: str) -> Any:
    """Whichever of two parts' tables is given. A reform may have only one."""
    if found is not None and more is not None:
        raise InputError(f"{source}: more than one part of the reform has a [{table}]. Write them as one.")
    return more if found is None else found


def _pensions(reform: Mapping[str, Any], source: str) -> dict[str, Any] | None:
    """One part's `[public_pension]` table, under the file's own terms unless it states others."""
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


def _with_pensions(section: Any, reform: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(section, dict):
        raise InputError("The reform changes public pensions, and the scenario has switched them off.")
    if section.get("reform") not in (None, reform):
        raise InputError(
            f"Public pensions are reformed twice: by the reform's [{TABLE}], and by {TABLE}.reform. Keep one."
        )
    return section | {"reform": reform}


def _supplements(reform: Mapping[str, Any], source: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each new tax and benefit as a scenario's supplement, under the file's terms unless it has its own."""
    terms = {key: reform[key] for key in (*_SHARED_TERMS, "end_year") if key in reform}
    for heading, kind in KINDS.items():
        tables = reform.get(heading, {})
        if tables and "price_year" in reform:
            raise InputError(f"{source}: price_year cannot hold for [{heading}]. Give a cash_year instead.")
        for name, table in tables.items() if isinstance(tables, Mapping) else [("NAME", None)]:
            # A reform may come from a web page's visitor, so it can name no Python to run.
            if not isinstance(table, Mapping) or "formula" not in table or {"function", "kind"} & set(table):
                raise InputError(
                    f'{source}: give [{heading}.{name}] a formula, such as formula = "520 * adults".'
                )
            yield name, {"kind": kind} | terms | dict(table)


def _overridden(supplement: dict[str, Any], stated: Any) -> dict[str, Any]:
    """A scenario's own keys for one of the reform's formulas come last, as a balancing value does."""
    if not isinstance(stated, dict) or stated.get("function"):
        raise InputError("The scenario has a supplement with the name of a tax or benefit of the reform's.")
    parameters = supplement.get("parameters", {})
    if isinstance(parameters, dict):
        parameters = parameters | stated.get("parameters", {})
    return supplement | stated | {"parameters": parameters}


def _for_calculator(reform: Any) -> Any:
    """The reform without the parts that only we read, since another model reads one of its own kind."""
    own: list[Any] = []
    for part in reform_parts(reform, _toml_file):
        content = part.content
        if content is None:
            own.append(str((part.folder / str(part.stated)).resolve()))
        elif not _HEADINGS & set(content) or (isinstance(reform, str) and not _is_ours(content)):
            return reform
        elif rest := {key: value for key, value in content.items() if key not in _HEADINGS}:
            own.append(rest["parameters"] if set(rest) == {"parameters"} and _is_ours(content) else rest)
    if len(own) > 1:
        raise InputError("The calculator reads one reform of its own kind. Write its parts as one.")
    return own[0] if own else reform


def _is_ours(content: Mapping[str, Any]) -> bool:
    """Whether it has anything that only we read. A user's calculator may have TOML reforms of its own."""
    return bool({TABLE, *KINDS, "balance", "base", "include"} & set(content))
