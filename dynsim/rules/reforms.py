"""Reform files, and several combined."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_validator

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
    """Those of `FOR_A_COSTING` that it has."""

    @property
    def steps(self) -> tuple[int, ...]:
        return tuple(sorted({year for measure in self.measures for year in measure.change.steps()}))


def read_reform(reform: ReformSource | None, folder: Path, parameters: Parameters) -> Package:
    """`folder` is the country's, which may hold reforms that can be named."""
    sources: list[Any] = [] if reform is None else [reform]
    if isinstance(reform, list | tuple):
        sources = list(reform)
    measures: list[Measure] = []
    files: list[Path] = []
    descriptions = []
    start_years = []
    tables_left = []
    for file, path in (each for source in sources for each in _read(source, folder, Path(), ())):
        if path is not None and path.resolve() in map(Path.resolve, files):
            raise InputError(f"{path} is in the reform twice. Name it once.")
        terms = file.model_dump(include=set(Terms.model_fields), exclude_defaults=True)
        own = read_measures(file.parameters, parameters, str(path or "the reform"), terms)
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


def bundled_reforms(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("reforms/*.toml"))}


def _read(
    source: OneReform, folder: Path, beside: Path, including: tuple[Path, ...]
) -> Iterator[tuple[Reform, Path | None]]:
    """The reform and those that it includes, each with its file if it has one."""
    if isinstance(source, Mapping):
        path = None
        file = validated(Reform, source, "the reform")
    elif isinstance(source, str | Path):
        path = _find(source, folder, beside)
        if path.resolve() in including:
            raise InputError(f"{path} includes itself. Remove it from `include`.")
        file = validated(Reform, read_toml(path), str(path))
        beside = path.parent
        including = (*including, path.resolve())
    else:
        raise InputError(f"A reform is a file, a name, a mapping or a list of them, not {source!r}.")
    has_own_changes = file.parameters or file.public_pension or file.taxes or file.benefits
    if file.include and not has_own_changes and file.model_fields_set & set(Terms.model_fields):
        raise InputError(f"{path or 'the reform'}: included reforms keep their own years. State them there.")
    yield file, path
    for name in file.include:
        yield from _read(name, folder, beside, including)


def _find(reform: str | Path, folder: Path, beside: Path) -> Path:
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
    """Two that replace the same thing from the same year cannot both hold."""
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
