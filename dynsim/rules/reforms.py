"""Reform files, and several combined."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field, model_validator

from dynsim.rules.catalogue import bundled_reforms
from dynsim.rules.measures import Measure, Terms, read_measures
from dynsim.rules.parameters import Parameters
from taxdb.errors import InputError, suggestion
from taxdb.support.settings import Format, read_toml, validated

FOR_A_COSTING = ("public_pension", "taxes", "benefits", "balance")
OneReform = str | Path | Mapping[str, Any]
ReformSource = OneReform | Sequence[OneReform]


class Reform(Terms, Format):
    """A reform file. Without a start year it holds in every year."""

    format_version: int = Field(default=2, ge=1, strict=True)
    description: str = ""
    include: list[str | dict[str, Any]] = Field(default_factory=list)
    parameters: dict[str, Any]
    public_pension: dict[str, Any] = Field(default_factory=dict)
    taxes: dict[str, Any] = Field(default_factory=dict)
    benefits: dict[str, Any] = Field(default_factory=dict)
    balance: dict[str, Any] | Literal[False] = False
    """A projection or a costing reads these four. The engine has no use for them."""
    base: str | None = None
    """The scenario that `dynsim cost` uses if it is given none."""

    @model_validator(mode="before")
    @classmethod
    def _may_lack_parameters(cls, data: Any) -> Any:
        has_others = isinstance(data, Mapping) and {"include", *FOR_A_COSTING} & set(data)
        return {"parameters": {}, **data} if has_others else data


@dataclass(frozen=True)
class Package:
    """One or several reforms, read and combined."""

    measures: tuple[Measure, ...]
    description: str
    files: tuple[Path, ...]
    start_year: int | None
    """The earliest, or None if any part holds in every year."""
    tables_left: tuple[str, ...] = ()
    """The tables of `FOR_A_COSTING` that it has, which the engine leaves out."""

    @property
    def steps(self) -> tuple[int, ...]:
        """The years in which any measure starts, takes a step or ends."""
        return tuple(sorted({year for measure in self.measures for year in measure.change.steps()}))


def read_reform(reform: ReformSource, folder: Path, parameters: Parameters) -> Package:
    """One or several reforms as measures. `folder` is the country's, which may hold reforms with names."""
    sources = list(reform) if isinstance(reform, list | tuple) else [reform]
    measures: list[Measure] = []
    files: list[Path] = []
    descriptions = []
    start_years = []
    tables_left = []
    find = functools.partial(_find, folder)
    for part in (each for source in sources for each in reform_parts(source, find)):
        file = _checked(part)
        path = part.path
        if path is not None and path.resolve() in map(Path.resolve, files):
            raise InputError(f"{path} is in the reform twice. Name it once.")
        terms = file.model_dump(include=set(Terms.model_fields), exclude_defaults=True)
        own = read_measures(file.parameters, parameters, part.label, terms)
        measures += own
        descriptions += [file.description] if file.description else []
        tables_left += [name for name in FOR_A_COSTING if getattr(file, name)]
        files += [path] if path else []
        start_years += [measure.change.start_year or 0 for measure in own]
        if not own and not file.include:
            start_years.append(file.start_year or 0)
    start_year = min(start_years, default=0) or None
    left = tuple(dict.fromkeys(tables_left))
    return Package(_in_order(measures), joined(descriptions), tuple(files), start_year, left)


def joined(descriptions: Sequence[str]) -> str:
    """What the parts of a reform say of themselves, as one sentence."""
    if len(descriptions) < 2:
        return "".join(descriptions)
    return "; ".join(each.rstrip(".") for each in descriptions) + "."


class ReformPart(NamedTuple):
    """A reform, or one of those that it includes."""

    stated: Any
    """As it was given: a path, a name or a mapping."""
    content: Mapping[str, Any] | None
    """None if it is neither a mapping nor a file that was found."""
    path: Path | None
    folder: Path
    """The folder that its relative paths start from."""

    @property
    def label(self) -> str:
        """What messages call it."""
        return str(self.path or "the reform")


def reform_parts(
    reform: Any,
    find: Callable[[str | Path, Path], Path | None],
    folder: Path = Path(),
    including: tuple[Path, ...] = (),
) -> Iterator[ReformPart]:
    """A reform and then all that it includes, depth first, with nothing in them checked yet.

    Args:
        reform: A path, a name or a mapping.
        find: Gives the TOML file for a path or a name that is written in some folder, or None.
        folder: Where a relative `reform` starts from.
        including: The files on the way to this one.
    """
    path = find(reform, folder) if isinstance(reform, str | Path) else None
    content = reform if isinstance(reform, Mapping) else None
    if path is not None:
        if path.resolve() in including:
            raise InputError(f"{path} includes itself. Remove it from `include`.")
        content = read_toml(path)
        folder = path.parent
        including = (*including, path.resolve())
    yield ReformPart(reform, content, path, folder)
    included = content.get("include") if content else None
    for each in included if isinstance(included, list | tuple) else ():
        yield from reform_parts(each, find, folder, including)


def _checked(part: ReformPart) -> Reform:
    if part.content is None:
        raise InputError(f"A reform is a file, a name, a mapping or a list of them, not {part.stated!r}.")
    file = validated(Reform, part.content, part.label)
    has_own_changes = file.parameters or file.public_pension or file.taxes or file.benefits
    if file.include and not has_own_changes and file.model_fields_set & set(Terms.model_fields):
        raise InputError(f"{part.label}: included reforms keep their own years. State them there.")
    return file


def _find(folder: Path, reform: str | Path, beside: Path) -> Path:
    """The file of a reform: one of those in the country's `folder`, or a path from `beside`."""
    bundled = bundled_reforms(folder)
    if isinstance(reform, str) and reform in bundled:
        return bundled[reform]
    if (beside / reform).is_file():
        return beside / reform
    if str(reform) in bundled:
        return bundled[str(reform)]
    offer = f" Give a TOML file, or one of: {', '.join(bundled)}." if bundled else " Check the path."
    raise InputError(f"{beside / reform}: no such reform.{suggestion(str(reform), bundled) or offer}")


def _in_order(measures: list[Measure]) -> tuple[Measure, ...]:
    """The measures in the order in which they apply. Two that replace one thing from one year are refused."""
    seen: dict[tuple[str, int | None, str], Measure] = {}
    for measure in measures:
        for field in "value", "index":
            if getattr(measure.change, field) is None:
                continue
            other = seen.setdefault((measure.name, measure.change.start_year, field), measure)
            if other is not measure:
                raise InputError(
                    f"{measure.where}: {other.source} gives it a new {field} from the same year. Keep one."
                )
    return tuple(sorted(measures, key=lambda measure: measure.order))
