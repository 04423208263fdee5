"""What users are told when the fault is in their input."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The input can be used, but the results may not be what was meant."""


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
    return InputError(
        f"This needs the '{package}' package, which is an optional extra. "
        f'In the project\'s folder, run: pip install ".[{extra}]"'
    )
