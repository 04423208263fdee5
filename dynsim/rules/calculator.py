"""The UK engine as one of `taxdb`'s calculators."""

import importlib.metadata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.rules import System, load_system
from dynsim.rules.calculate import policy_year, with_checked_inputs
from taxdb.calculators.base import Calculator
from taxdb.tables import ReadOptions, unit_columns


class EngineCalculator(Calculator):
    name = "engine"
    currency = "GBP"
    cacheable = False  # It is quicker than the disk.

    def __init__(self) -> None:
        self._system = load_system("uk-2016")
        self.version = importlib.metadata.version("dynsim")
        self.signs = self._system.signs
        self.timetable_years = self._system.timetable_years

    def fingerprint(self, reform: str | Path | None = None) -> str:
        return self._under(reform).fingerprint

    def reform_years(self, reform: str | Path) -> list[int] | None:
        return list(self._under(reform).reform_years) or None

    def changed_parameters(self, reform: Path, year: int) -> list[dict[str, Any]]:
        return self._under(reform).changes(year)

    def warn_of(self, units: pd.DataFrame, year: int, reform: Path | None) -> None:
        policy_year(self._under(reform), year)

    def checked(self, units: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        return with_checked_inputs(units, self._system, options)

    def calculate(self, units: pd.DataFrame, year: int, reform: Path | None) -> Mapping[str, Any]:
        return self._under(reform).assess(unit_columns(units), year, detail=True)

    def _under(self, reform: str | Path | None) -> System:
        return self._system if reform is None else self._system.reformed(reform)
