"""The `[transfers]` section of a scenario."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_validator, model_validator

from dynsim.profiles.ages import FIRST_YEAR, LAST_YEAR
from dynsim.rules import Uprating
from dynsim.rules.catalogue import DEFAULT_SYSTEM
from taxdb.errors import suggestion
from taxdb.support.paths import file_and_name, is_function
from taxdb.support.settings import Settings

FILE_KEYS = ("schedule", "spec")
NAME_OR_FILE_KEYS = ("system", "reform")
"""These hold a path, or a bundled name."""
DATABASE_KEYS = ("spec", "database_years", "indexation", "interpolation", "draw", "fill_gaps", "bootstrap")
"""These have no bearing on the method `function`."""
ENGINE = "engine"
NO_CALCULATOR = "none"
CALCULATORS = (ENGINE, "taxcalc", "policyengine-uk", NO_CALCULATOR)
_WITHOUT_OWN_PENSION_AGE = (ENGINE, "taxcalc", NO_CALCULATOR)
"""The engine is told the scenario's pension age, and the others' law does not turn on one."""
PAPERS_YEARS = (2017, 2057)
"""The databases of van de Ven et al. (2025)."""


class TransfersSettings(Settings):
    """Whose law a scenario runs under, and whether it is calculated or imputed."""

    method: Literal["function", "smooth", "paper", "mahalanobis"] = "smooth"
    calculator: str = ENGINE
    system: str = DEFAULT_SYSTEM
    reform: str | dict[str, Any] | None = None
    announced: bool | int | None = None
    """The year from which people know of the reform: true for from the start, false for a surprise."""
    state_pension_age: int | None = Field(default=None, ge=40, le=100)
    uprating: Uprating | None = None
    schedule: Path | None = None
    prices: Literal["cash", "constant"] | int | None = None
    """The money of a schedule or a user's function: each year's cash, the projection's, or one year's."""
    carry_forward: Literal["wages", "prices"] = "wages"
    """What the amounts in a calculator's law follow after the last year that it knows."""
    employer_contributions: tuple[str, ...] | None = None
    """The programmes that are revenue, though they are outside disposable income."""
    spec: Path | None = None
    database_years: tuple[int, ...] | None = Field(default=None, min_length=1)
    indexation: Literal["wages", "prices"] = "wages"
    interpolation: Literal["geometric", "step"] = "geometric"
    draw: Literal["mean", "random"] = "mean"
    fill_gaps: bool = True
    bootstrap: int | None = Field(default=None, ge=0)
    """A seed with which to resample the donors."""
    _parameters: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def parameters(self) -> dict[str, Any]:
        """What other sections of a scenario change in the engine's law, with a reform or without."""
        return self._parameters

    def with_parameters(self, parameters: dict[str, Any]) -> "TransfersSettings":
        """A copy with these `parameters`."""
        settings = self.model_copy()
        settings._parameters = parameters
        return settings

    @property
    def calculator_file(self) -> Path | None:
        """The file of the calculator, if it is a user's function."""
        return None if self.calculator in CALCULATORS else file_and_name(self.calculator)[0]

    @property
    def has_own_pension_age(self) -> bool:
        """Whether the transfers may go by a pension age that the scenario cannot change."""
        return bool(self.schedule) or self.calculator not in _WITHOUT_OWN_PENSION_AGE

    @model_validator(mode="before")
    @classmethod
    def _nothing_to_impute(cls, data: Any) -> Any:
        is_untaxed = isinstance(data, dict) and data.get("calculator") == NO_CALCULATOR
        return data | {"method": "function"} if is_untaxed and not data.get("schedule") else data

    @field_validator("calculator")
    @classmethod
    def _check_calculator(cls, calculator: str) -> str:
        if calculator not in CALCULATORS and not is_function(calculator):
            raise ValueError(
                f"there is no calculator '{calculator}'.{suggestion(calculator, CALCULATORS)} "
                f"Give one of {', '.join(CALCULATORS)}, or a function as 'file.py:name'"
            )
        return calculator

    @field_validator("prices", mode="before")
    @classmethod
    def _check_prices(cls, prices: Any) -> Any:
        if prices not in (None, "cash", "constant", *range(FIRST_YEAR, LAST_YEAR + 1)):
            raise ValueError(f'{prices!r} is not "cash", "constant" or a year')
        return prices

    @model_validator(mode="after")
    def _check(self) -> "TransfersSettings":
        years = self.database_years or PAPERS_YEARS
        if list(years) != sorted(set(years)) or not FIRST_YEAR <= years[0] <= years[-1] <= LAST_YEAR:
            raise ValueError(f"database_years must rise, and lie from {FIRST_YEAR} to {LAST_YEAR}")
        if self.schedule:
            self._check_with_schedule()
        elif self.calculator == ENGINE:
            self._refuse(["carry_forward"], "is for other calculators: the engine has rules for every year")
        else:
            self._refuse(
                ["system", "uprating"], f"is for the engine, and the calculator is '{self.calculator}'"
            )
        if self.calculator == NO_CALCULATOR:
            self._refuse(["reform", "carry_forward"], "needs a calculator")
        if not (self.schedule or self.calculator_file):
            self._refuse(["prices"], f"is for a schedule or a function: '{self.calculator}' knows its own")
        return self

    def _check_with_schedule(self) -> None:
        if self.method == "function":
            raise ValueError("method 'function' would ignore the schedule; remove one of them")
        if self.reform:
            raise ValueError(
                "a reform changes a calculator, not a schedule's databases; give the reform's own schedule"
            )
        keys = ["calculator", "uprating", "carry_forward", "indexation", "interpolation"]
        # Scenarios from the first release state the paper's years, whether or not they use them.
        keys += [] if self.database_years == PAPERS_YEARS else ["database_years"]
        self._refuse(keys, "is for databases that a calculator builds, not for a schedule")

    def _refuse(self, keys: list[str], reason: str) -> None:
        """Refuse any of these keys that is not at its default, for this reason."""
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} {reason}")
