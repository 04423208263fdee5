"""Rules other than the engine's, in the form in which the engine's are asked."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dynsim.policy.transfers import RESIDUAL
from taxdb.calculators import Calculator
from taxdb.calculators.base import TOTALS
from taxdb.errors import DataWarning
from taxdb.support.arrays import Array, Columns
from taxdb.tables.columns import STATE_PENSIONS


@dataclass(frozen=True)
class CalculatorRules:
    """Another model, under one reform. A year after its last gets that year's law, and its own reform."""

    calculator: Calculator
    reform: Path | None
    deflator: Callable[[int], float] = field(default=lambda _: 1.0, compare=False)
    """The money of the last year's law, as it is carried forward, for one of a later year's cash."""

    def reform_in(self, year: int) -> Path | None:
        if self.reform is None or year <= self.calculator.years[-1]:
            return self.reform
        return self.calculator.carried_reform(self.reform, year, self.deflator) or self.reform

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        results = self.calculator.assess(units, min(year, self.calculator.years[-1]), self.reform_in(year))
        if not detail:
            return {"disposable_income": results["disposable_income"]}
        signs = {name: sign for name, sign in self.calculator.signs.items() if name != RESIDUAL}
        if unsigned := [name for name in results if name not in (*TOTALS, *self.signs)]:
            warnings.warn(
                f"The calculator '{self.calculator.name}' returns {', '.join(unsigned)} without saying which "
                f"are taxes and which benefits, so they are left in {RESIDUAL}. After the function, write "
                f"NAME.signs = {{'{unsigned[0]}': -1}}, with -1 for a tax and 1 for a benefit.",
                DataWarning,
                stacklevel=2,
            )
        rest = -results["net_tax"] - sum(sign * results[name] for name, sign in signs.items())
        return {name: results[name] for name in (*TOTALS, *signs)} | {RESIDUAL: rest.round(6) + 0.0}

    @property
    def signs(self) -> Mapping[str, int]:
        return {**self.calculator.signs, RESIDUAL: 1}


class Untaxed:
    """No taxes, and no benefits but the public pensions that units are given."""

    signs: Mapping[str, int] = {"state_pension": 1}

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        pensions = np.nansum([units[name] for name in STATE_PENSIONS], axis=0)
        income = {"disposable_income": units["private_income"] + pensions}
        return income | {"net_tax": 0.0 - pensions, "state_pension": pensions} if detail else income
