"""Users' TOML files: reading them, and checking them against a pydantic model."""

import codecs
import copy
import functools
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from taxdb.errors import InputError, suggestion
from taxdb.support.files import read_bytes


class Settings(BaseModel):
    """A section of a settings file: immutable, finite, and with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_flag_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        """pydantic would read `true` as 1."""
        wanted = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and wanted in (int, float, int | None, float | None):
            raise ValueError(f"{str(value).lower()} is not a number")
        return value


class Format(Settings):
    """A whole settings file, which may state the version of its format."""

    format_version: int = Field(default=1, ge=1, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_newer(cls, data: Any) -> Any:
        """Before the other keys are read, since in a newer file they may mean something else."""
        version = data.get("format_version") if isinstance(data, Mapping) else None
        latest = cls.model_fields["format_version"].default
        if isinstance(version, int) and version > latest:
            raise ValueError(f"format_version {version} is newer than this release reads. Upgrade it")
        return data


Model = TypeVar("Model", bound=BaseModel)


def toml_text(path: Path) -> str:
    """A file's text, in any of the encodings that Notepad offers."""
    data = read_bytes(path)
    try:
        utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a user's TOML file, or an error that says what is wrong with it."""
    text = toml_text(path)
    if not text.strip():  # Most keys have defaults, so a file that was never saved would pass for them.
        raise InputError(f"{path} is empty. Write its settings in it, and save it.")
    try:
        return copy.deepcopy(_parsed(text))
    except RecursionError as error:
        raise InputError(f"{path}: its lists or tables are nested too deeply. Simplify them.") from error
    except tomllib.TOMLDecodeError as error:
        hint = " Write Windows paths with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from error


@functools.lru_cache(32)
def _parsed(text: str) -> dict[str, Any]:
    """Parsed text is cached, since a scenario reads its profile and its rules many times over."""
    return tomllib.loads(text)


def validated(model: type[Model], data: Mapping[str, Any], source: str) -> Model:
    """Build the model, or raise an error that names each bad key."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{source}: " + " ".join(_explain(model, e) for e in error.errors())) from error


def _explain(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    *parents, last = error["loc"] or [""]
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        known = _keys(model, parents)
        return f"unknown key '{key}'." + (suggestion(str(last), known) or f" Use: {', '.join(known)}.")
    if error["type"] == "missing":
        return f"the key '{key}' is needed."
    if error["type"] == "value_error":
        return (f"'{key}': " if key else "") + f"{error['ctx']['error']}."
    return f"'{key}' is {error['input']!r}: {error['msg'][0].lower()}{error['msg'][1:]}."


def _keys(model: type[BaseModel], location: list[str | int]) -> list[str]:
    """The keys allowed in the section at this location."""
    for name in location:
        if name in model.model_fields:
            model = _section(model.model_fields[str(name)].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _section(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section, typing.get_args(annotation))), None)
