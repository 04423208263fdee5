"""The engine as one of `taxdb`'s calculators."""

import importlib.metadata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.rules import System, load_system
from dynsim.rules.calculate import policy_year, with_checked_inputs
from dynsim.rules.catalogue import DEFAULT_SYSTEM
from taxdb.calculators.base import Calculator
from taxdb.calculators.loading import ENGINE
from taxdb.tables import ReadOptions, unit_columns


class EngineCalculator(Calculator):
    """A country's rules. `load_calculator("engine")` gives the default ones."""

    name = ENGINE
    cacheable = False  # It is quicker than the disk.

    def __init__(self, system: str | Path = DEFAULT_SYSTEM) -> None:
        self._system = load_system(system)
        self.currency = self._system.currency
        self.version = importlib.metadata.version("dynsim")
        self.signs = self._system.signs
        self.timetable_years = self._system.timetable_years

    def fingerprint(self, reform: str | Path | None = None) -> str:
        return self.system_under(reform).fingerprint

    def reform_years(self, reform: str | Path) -> list[int] | None:
        return list(self.system_under(reform).reform_years) or None

    def changed_parameters(self, reform: Path, year: int) -> list[dict[str, Any]]:
        return self.system_under(reform).changes(year)

    def warn_of(self, units: pd.DataFrame, year: int, reform: Path | None) -> None:
        policy_year(self.system_under(reform), year)

    def checked(self, units: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        return with_checked_inputs(units, self._system, options)

    def calculate(self, units: pd.DataFrame, year: int, reform: Path | None) -> Mapping[str, Any]:
        return self.system_under(reform).assess(unit_columns(units), year, detail=True)

    def system_under(self, reform: str | Path | None) -> System:
        """The system under a reform, or under none."""
        return self._system if reform is None else self._system.reformed(reform)
