"""A process that is a function: `def step(people, year, draws, **parameters)`."""

from typing import Any

from dynsim.population.formula import FaultError
from dynsim.processes.facts import Facts
from dynsim.processes.own.base import OwnDraws, Rule
from dynsim.processes.own.settings import ProcessSettings
from taxdb.errors import suggestion
from taxdb.support.paths import file_and_name
from taxdb.support.scripts import Script, ScriptError


class Function(Rule):
    """A user's function. Its file is read once, so an edit during a run changes nothing."""

    def __init__(self, settings: ProcessSettings) -> None:
        file, self._name = file_and_name(str(settings.function))
        self._script = Script(file)
        self._parameters = settings.parameters | settings.files
        try:
            self._script.load()
            self._script.check(self._name, ("people", "year", "draws"), self._parameters)
        except ScriptError as error:
            raise FaultError(str(error)) from error

    def changes(self, people: Facts, year: int, draws: OwnDraws) -> Any:
        try:
            return self._script.call(self._name, people, year, draws, **self._parameters)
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
