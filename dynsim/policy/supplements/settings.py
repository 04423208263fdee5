"""The `[supplements.NAME]` and `[balance]` sections of a scenario."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, JsonValue, field_validator, model_validator

from dynsim.profiles.ages import FIRST_YEAR, LAST_YEAR
from taxdb.errors import suggestion
from taxdb.support.paths import file_and_name, is_function
from taxdb.support.settings import Settings

_FORMULAS_ONLY = ("start_year", "end_year", "phase_in", "cash_year", "index")


class SupplementSettings(Settings):
    """One tax, benefit or service on top of the law, as a function or a formula."""

    function: str | None = None
    """`file.py:name`."""
    formula: str | None = Field(default=None, max_length=2_000)
    """In place of a function: a unit's yearly amount, from its columns and the parameters."""
    kind: Literal["tax", "benefit", "service"]
    """A service is public spending in kind, which is no part of disposable income."""
    parameters: dict[str, JsonValue] = Field(default_factory=dict)
    start_year: int | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    end_year: int | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    phase_in: int = Field(default=1, ge=1, le=100)
    cash_year: int | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    """The year whose cash a formula's amounts are in. By default, its first."""
    index: Literal["earnings", "prices", "cash"] = "earnings"
    """What they follow in other years."""

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        if (self.function is None) == (self.formula is None):
            raise ValueError("give either a function or a formula")
        if self.formula is None:
            for key in (
                key for key in _FORMULAS_ONLY if getattr(self, key) != type(self).model_fields[key].default
            ):
                raise ValueError(
                    f"{key} is for a formula. A function is given the year, and decides for itself"
                )
        elif not all(type(value) in (int, float) for value in self.parameters.values()):
            raise ValueError("a formula's parameters are numbers")
        if (self.end_year or LAST_YEAR) < (self.start_year or FIRST_YEAR):
            raise ValueError("end_year is before start_year")
        return self

    @field_validator("function")
    @classmethod
    def _check_function(cls, function: str | None) -> str | None:
        if function is not None and not is_function(function):
            raise ValueError(f"'{function}' is not a file and a function; write it as 'policy.py:levy'")
        return function

    @property
    def file(self) -> Path | None:
        return file_and_name(self.function)[0] if self.function else None

    @property
    def function_name(self) -> str:
        return file_and_name(self.function)[1] if self.function else ""


class Solved(Settings):
    """What the search for a balance found."""

    value: float
    gap: float
    """The surplus that is left, as a share of the supplements' size."""
    trials: int


class BalanceSettings(Settings):
    """A parameter of a supplement whose value is searched for, so that a budget balances."""

    solve: str
    """`supplement.parameter`. The search starts from the value that the parameter is given."""
    budget: Literal["supplements", "government"] = "supplements"
    discount_rate: float = Field(default=0.035, ge=-0.05, le=0.5)
    tolerance: float = Field(default=0.001, gt=0, le=0.1)
    most_trials: int = Field(default=8, ge=2, le=100)
    solved: Solved | None = None

    @property
    def supplement(self) -> str:
        return self.solve.partition(".")[0]

    @property
    def parameter(self) -> str:
        return self.solve.partition(".")[2]


def check_supplements(supplements: Mapping[str, SupplementSettings], balance: BalanceSettings | None) -> None:
    """Refuse a name that cannot be a column, and a balance that solves for no number of a supplement."""
    for name in supplements:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise ValueError(
                f"the supplement '{name}' becomes a column, so name it in the style of care_levy"
            )
    if balance is None:
        return
    numbers = {
        f"{name}.{key}": value
        for name, supplement in supplements.items()
        for key, value in supplement.parameters.items()
        if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    }
    if balance.solve not in numbers:
        hint = suggestion(balance.solve, numbers) or f" Choose from: {', '.join(numbers) or 'none'}."
        raise ValueError(
            f"balance.solve is '{balance.solve}', which is not a numeric parameter of a supplement.{hint} "
            "Write it as supplement.parameter"
        )
