"""A process that is a function: `def step(people, year, draws, **parameters)`."""

import inspect
from copy import deepcopy
from typing import Any

from dynsim.population.formula import FaultError
from dynsim.processes.facts import Facts
from dynsim.processes.own.base import OwnDraws, Rule
from dynsim.processes.own.settings import ProcessSettings
from taxdb.errors import suggestion
from taxdb.support.paths import file_and_name
from taxdb.support.scripts import Script


class Function(Rule):
    """It is read once, so an edit during a run changes nothing."""

    def __init__(self, settings: ProcessSettings) -> None:
        file, name = file_and_name(str(settings.function))
        self._script = Script(file)
        self._parameters = settings.parameters | settings.files
        try:
            self._script.load()
        except (Exception, SystemExit) as error:
            raise FaultError(f"cannot be loaded{self._script.explain(error)}") from error
        functions = {key: value for key, value in vars(self._script.module).items() if callable(value)}
        if name not in functions:
            raise FaultError(f"names a function that is not in the file.{suggestion(name, functions)}")
        self._function = functions[name]
        signature = inspect.signature(self._function)
        try:
            signature.bind("people", "year", "draws", **self._parameters)
        except TypeError as error:
            raise FaultError(
                f"cannot be called as (people, year, draws, **parameters): {error}. It takes "
                f"({', '.join(signature.parameters)}), and is given ({', '.join(self._parameters)})."
            ) from None

    def changes(self, people: Facts, year: int, draws: OwnDraws) -> Any:
        try:
            with self._script.importing():
                return self._function(people, year, draws, **deepcopy(self._parameters))
        except (Exception, SystemExit) as error:
            raise FaultError(
                f"failed in {year}{self._script.explain(error)}{_hint(error, people)}"
            ) from error


def _hint(error: BaseException, people: Facts) -> str:
    if "read-only" in str(error) or "'Facts' object does not support item" in str(error):
        return " `people` cannot be changed: return the new columns, or work on a .copy()."
    if isinstance(error, KeyError) and error.args and isinstance(error.args[0], str):
        return suggestion(error.args[0], people) or f" The columns of people are: {', '.join(people)}."
    return ""
