"""Finding a calculator by name, and importing a model that may never finish loading."""

import importlib.metadata
import os
import pkgutil
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from taxdb.calculators.base import Calculator
from taxdb.errors import InputError, missing_extra, suggestion
from taxdb.support.paths import file_and_name, is_function
from taxdb.support.waits import waiting

ENGINE = "engine"
# Names, not imports: the models are optional and slow to load, and the engine is built on this package.
BUNDLED = {
    ENGINE: "dynsim.rules.calculator:EngineCalculator",
    "taxcalc": "taxdb.calculators.tax_calculator:TaxCalculator",
    "policyengine-uk": "taxdb.calculators.policyengine:PolicyEngineUK",
}
_PATIENCE = "DYNSIM_IMPORT_SECONDS"

Loaded = TypeVar("Loaded")


def load_calculator(name: str, *, folder: str | Path = ".") -> Calculator:
    """A calculator, ready to be asked.

    Args:
        name: "engine", "taxcalc", "policyengine-uk", or "file.py:name" for a function of your own.
        folder: Where a relative `file.py` is.
    """
    if name in BUNDLED:
        calculator: Calculator = pkgutil.resolve_name(BUNDLED[name])()
        return calculator
    if not is_function(name):
        hint = suggestion(name, BUNDLED) or f" Use {', '.join(BUNDLED)}, or file.py:name for a function."
        raise InputError(f"There is no calculator called '{name}'.{hint}")
    from taxdb.calculators.function import FunctionCalculator

    file, function = file_and_name(name)
    return FunctionCalculator(Path(folder, file.expanduser()), function)


def installed_version(package: str, extra: str) -> str:
    """An optional package's version, found without importing it."""
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError as error:
        raise missing_extra(package, extra) from error


def imported_in_time(load: Callable[[], Loaded], what: str, seconds: float) -> Loaded:
    """What `load` gives, unless it takes too long, as an import that waits for a network does."""
    try:
        seconds = float(os.environ.get(_PATIENCE) or seconds)
    except ValueError as error:
        raise InputError(f"{_PATIENCE} is '{os.environ[_PATIENCE]}'. Give a number of seconds.") from error
    loaded: list[Loaded] = []
    failures: list[BaseException] = []

    def attempt() -> None:
        try:
            loaded.append(load())
        except BaseException as error:  # It is raised again in the caller's thread.
            failures.append(error)

    thread = threading.Thread(target=attempt, daemon=True)  # So that a hung import cannot stop us exiting.
    thread.start()
    with waiting(f"Importing {what}"):
        thread.join(min(seconds, threading.TIMEOUT_MAX))
    if failures:
        raise failures[0]
    if not loaded:
        raise InputError(
            f"{what} was still being imported after {seconds:g} seconds, so it seems to hang. Check that it "
            f"waits for no network or keyboard. If it is only slow, set {_PATIENCE} higher."
        )
    return loaded[0]
