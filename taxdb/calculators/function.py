"""A user's own calculator: `def name(units, year, reform) -> DataFrame`, in a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from taxdb.calculators.base import Calculator
from taxdb.calculators.loading import imported_in_time
from taxdb.errors import InputError
from taxdb.support.scripts import Script, ScriptError, last_frame_in
from taxdb.support.settings import Settings, validated
from taxdb.tables.kinds import COLUMNS

IMPORT_SECONDS = 60
_INPUTS = ("unit_id", "female_1", "female_2", *COLUMNS)
_TELLING = ("age", "private_income")
"""Inputs that, if handed back, show whether the rows are still in order."""


class Attributes(Settings):
    """What a function may say of itself, as in `name.currency = "EUR"`."""

    signs: dict[str, Annotated[int, Field(ge=-1, le=1)]] = Field(default_factory=dict)
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] | None = None
    cash: bool = False
    years: Annotated[list[int], Field(min_length=1)] | None = None
    version: str | int | float | None = None


class FunctionCalculator(Calculator):
    """The function `name` of a user's `file`, as a calculator."""

    def __init__(self, file: Path, name: str) -> None:
        self.name = f"{file.name}:{name}"
        self._function_name = name
        self._script = Script(file.resolve())
        try:
            imported_in_time(self._script.load, str(file), IMPORT_SECONDS)
            self._script.check(name, ("units", "year", "reform"))
        except ScriptError as error:
            raise InputError(f"The calculator '{file}:{name}' {error}") from error
        function = getattr(self._script.module, name)
        self._files = self._script.files
        stated = {key: getattr(function, key, None) for key in Attributes.model_fields}
        stated = {key: value for key, value in stated.items() if value is not None}
        attributes = validated(Attributes, stated, f"The attributes of {self.name}")
        self.signs = attributes.signs
        self.currency = attributes.currency
        self.cash = attributes.cash
        if attributes.years:
            self.years = range(min(attributes.years), max(attributes.years) + 1)
        # We cannot see a change in a model that the function calls, so only a version makes it safe to cache.
        self.cacheable = attributes.version is not None
        self.version = str(attributes.version) if self.cacheable else "unstated"

    def calculate(self, units: pd.DataFrame, year: int, reform: Path | None) -> Mapping[str, Any]:
        answer = self._script.call(self._function_name, units.copy(), year, reform)
        if isinstance(answer, Mapping):
            answer = pd.DataFrame(dict(answer))
        if not isinstance(answer, pd.DataFrame):
            raise InputError(
                f"The calculator '{self.name}' returned {type(answer).__name__}. It must return a DataFrame "
                "with disposable_income."
            )
        if len(answer) == len(units):
            answer = self._in_order(answer, units)
        return {str(name): answer[name].to_numpy() for name in answer if self._is_result(name, answer, units)}

    def source_files(self) -> list[Path]:
        return self._files

    def explain(self, error: BaseException) -> str:
        file = self._script.file
        frame = last_frame_in(error, file)
        return super().explain(error) + (f" (line {frame.lineno} of {file.name})" if frame else "")

    def _in_order(self, answer: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
        """A merge or a sort may have moved the rows. Their ids, or else their index, put them back."""
        if answer.index.name == "unit_id" and "unit_id" not in answer:
            answer = answer.reset_index()
        if "unit_id" in answer and "unit_id" in units:
            given, returned = (pd.Index(_as_text(each["unit_id"])) for each in (units, answer))
            if given.equals(returned):
                return answer
            if not (returned.is_unique and given.is_unique and given.isin(returned).all()):
                raise InputError(
                    f"The calculator '{self.name}' returned other unit_ids than it was given. It must "
                    "return a row for each unit."
                )
            return answer.iloc[returned.get_indexer(given)]
        is_shuffled = answer.index.is_unique and answer.index.isin(units.index).all()
        answer = answer.loc[units.index] if is_shuffled else answer
        for name in (name for name in _TELLING if name in answer and name in units):
            given = units[name].to_numpy()
            returned = answer[name].to_numpy()
            if not np.array_equal(given, returned) and np.array_equal(np.sort(given), np.sort(returned)):
                raise InputError(
                    f"The calculator '{self.name}' returned its rows in another order, to judge by '{name}', "
                    "with nothing to put them back by. Return unit_id too, or keep the index."
                )
        return answer

    def _is_result(self, name: str, answer: pd.DataFrame, units: pd.DataFrame) -> bool:
        """Whether a column is an amount that the function worked out, and not an input handed back."""
        if name in ("disposable_income", *self.signs):
            return True
        if name in _INPUTS or not pd.api.types.is_numeric_dtype(answer[name]):
            return False
        return name not in units or not pd.Series(np.asarray(answer[name])).equals(units[name])


def _as_text(ids: pd.Series) -> pd.Series:
    return ids.astype(str).str.replace(r"\.0$", "", regex=True)
