"""What users are told when the fault is in their input."""

import difflib
import importlib
import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType

NOTES = logging.getLogger("taxdb.notes")
_FLAG = re.compile(r"(?<![\w/\\-])--([a-z][a-z-]*[a-z0-9]+)")
_COMMAND_TO_STOP = re.compile(r"(\b(?:dynsim|taxdb) [a-z]+.*?(?:\.\s|$))")
_READING = ("period", "decimal", "encoding", "separator", "header_row", "sheet")
_ARGUMENTS = {"set": "overrides"} | {name: f"ReadOptions.{name}" for name in _READING}
_at_command_line = False


class _Message(Exception):  # noqa: N818
    """Written with a command's flags. A caller in Python is told of the arguments of the same names."""

    def __str__(self) -> str:
        if _at_command_line:
            return super().__str__()
        # Odd pieces are advice to type a command, which keeps its flags.
        pieces = _COMMAND_TO_STOP.split(super().__str__())
        return "".join(piece if k % 2 else _FLAG.sub(_argument, piece) for k, piece in enumerate(pieces))


def _argument(flag: re.Match[str]) -> str:
    name = flag[1].replace("-", "_")
    return f"`{_ARGUMENTS.get(name, name)}`"


class InputError(_Message, ValueError):
    """A file, setting or argument cannot be used. The message names the cause and the remedy."""


class DataWarning(_Message, UserWarning):
    """The input can be used, but the results may not be what was meant."""


@contextmanager
def running_a_command() -> Iterator[None]:
    """Meanwhile, errors and warnings name flags, and tables of text are written for people to read."""
    global _at_command_line
    before = _at_command_line
    _at_command_line = True
    try:
        yield
    finally:
        _at_command_line = before


def at_command_line() -> bool:
    """Whether the code is running inside `running_a_command`."""
    return _at_command_line


def note(message: str) -> None:
    """Tell a command's user something that needs no warning. In Python it is logged."""
    NOTES.info(message)


@contextmanager
def without_warnings() -> Iterator[None]:
    """Silence warnings and notes, for work on a table that the user did not give."""
    was_disabled = NOTES.disabled
    NOTES.disabled = True
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            yield
    finally:
        NOTES.disabled = was_disabled


@contextmanager
def record_warnings(messages: list[str], *, yearly: bool = False, pass_on: bool = True) -> Iterator[None]:
    """Add the block's DataWarnings to `messages`, whatever the filters say, and pass the new ones on.

    If the block runs `yearly`, a warning that differs from an earlier one only in its figures is not new.
    """
    gist = _without_figures if yearly else str
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            yield
    finally:
        for each in caught:
            message = str(each.message)
            if not issubclass(each.category, DataWarning):
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif gist(message) not in map(gist, messages):
                messages.append(message)
                if pass_on:
                    warnings.warn(message, DataWarning, stacklevel=3)


def _without_figures(message: str) -> str:
    return re.sub(r"(?<!\w)[-+]?\d[\d,.]*", "#", message)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" for a near miss, and nothing otherwise."""
    close = difflib.get_close_matches(name, list(known), n=1, cutoff=0.7)
    return f" Did you mean '{close[0]}'?" if close else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise missing_extra(str(error.name), extra) from error


def missing_extra(package: str, extra: str) -> InputError:
    """The error that says which optional extra installs a package."""
    return InputError(
        f"This needs the '{package}' package, which is an optional extra. "
        f'In the project\'s folder, run: pip install ".[{extra}]"'
    )
