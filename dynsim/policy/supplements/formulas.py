"""A new tax or benefit that is written as a formula, in the cash of one year."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dynsim.economics.money import Money
from dynsim.policy.supplements.settings import SupplementSettings
from dynsim.population.formula import Formula
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.tables.kinds import MONEY


@dataclass(frozen=True)
class FormulaRule:
    """A supplement's formula, which is called with the same arguments as a user's function."""

    settings: SupplementSettings
    money: Money
    first_year: int
    """The projection's first year, which stands for a start year that is not given."""

    def __call__(self, units: Columns, year: int, **parameters: Any) -> Floats:
        settings = self.settings
        start = settings.start_year or self.first_year
        phased_in = np.clip((year + 1 - start) / settings.phase_in, 0, 1) * (
            year <= (settings.end_year or year)
        )
        # Shrinking a unit's money by an index is the same as raising every amount in the formula by it.
        exchange = self._exchange(year, settings.cash_year or start)
        columns = _InCash(units, exchange, parameters)
        amounts = self._formula.values(columns, year, lambda name: ())
        return np.asarray(phased_in * amounts / exchange)

    @cached_property
    def _formula(self) -> Formula:
        return Formula(self.settings.formula or "", "a column of the unit table, or one of its parameters")

    def _exchange(self, year: int, cash_year: int) -> float:
        """The formula's money for one of the projection's."""
        if self.settings.index == "cash":
            return self.money.to_cash(1.0, year)
        growth = self.money.wage_level(year, since=cash_year) if self.settings.index == "earnings" else 1.0
        return self.money.to_cash(1 / growth, cash_year)


class _InCash(Mapping[str, Array]):
    """What a formula can name. Only the columns that it does name are converted."""

    def __init__(self, units: Columns, exchange: float, parameters: Mapping[str, Any]) -> None:
        children = units["children_under_5"] + units["children_5_plus"]
        self._columns = {**units, "children": children}
        self._parameters = {
            name: np.full(len(children), value, np.float64) for name, value in parameters.items()
        }
        self._exchange = exchange

    def __getitem__(self, name: str) -> Array:
        if name in self._parameters:
            return self._parameters[name]
        values = self._columns[name]
        if values.dtype == object:
            return values.astype(str)
        return values * self._exchange if name in MONEY else values

    def __iter__(self) -> Any:
        return iter({**self._columns, **self._parameters})

    def __len__(self) -> int:
        return len({**self._columns, **self._parameters})
