"""The files that a scenario names, and its functions, which it writes as `file.py:name`."""

from pathlib import Path
from typing import Any


def is_function(stated: str) -> bool:
    """Whether a setting has the form `file.py:name`."""
    file, _, name = stated.rpartition(":")
    return file.endswith(".py") and name.isidentifier()


def file_and_name(function: str) -> tuple[Path, str]:
    """The two halves of `file.py:name`."""
    file, _, name = function.rpartition(":")
    return Path(file), name


def absolute_path(stated: Any, folder: Path) -> Any:
    """A path made absolute, so that it means the same anywhere. Any other value is left to be checked."""
    if not isinstance(stated, str | Path):
        return stated
    return str((folder / Path(str(stated).replace("\\", "/")).expanduser()).resolve())


def absolute_function(stated: Any, folder: Path) -> Any:
    """`absolute_path` for the file of a function."""
    if not isinstance(stated, str) or ".py:" not in stated:
        return stated
    file, _, name = stated.rpartition(":")
    return f"{absolute_path(file, folder)}:{name}"
