"""The formula of a public pension. Amounts are a year's, at the base year's wages."""

from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dynsim.profiles.ages import FIRST_YEAR, Curve
from taxdb.arrays import Array, Floats
from taxdb.settings import Settings

_WORST_YEAR = 0.6
"""The lowest of someone's best years of earnings, over their mean: an assumption."""


def _as_timetable(age: Any) -> Any:
    return {str(FIRST_YEAR): age} if isinstance(age, int | float) and not isinstance(age, bool) else age


class PensionRule(Settings):
    """A flat part by years of contribution, and a part related to the mean of the best years' earnings."""

    age: Annotated[Curve, BeforeValidator(_as_timetable)]
    """One age, or the age from each of several years."""
    qualifying_years: int = Field(ge=1, le=60)
    least_years: int = Field(default=0, ge=0, le=60)
    qualifying_earnings: float = Field(default=0.0, ge=0)
    credits: bool = False
    """Whether years of disability, or with a young child, count."""
    amount: float = Field(default=0.0, ge=0)
    ceiling: float | None = Field(default=None, gt=0)
    bend_points: tuple[float, ...] = ()
    rates: tuple[float, ...] = ()
    """The shares of mean earnings that are replaced below, between and above the bend points."""
    spouse_share: float = Field(default=0.0, ge=0, le=1)
    survivor_share: float = Field(default=0.0, ge=0, le=1)
    indexation: Literal["wages", "prices"] = "wages"
    """Of pensions in payment."""

    @model_validator(mode="after")
    def _check_rule(self) -> "PensionRule":
        if not all(30 <= age <= 100 for age in self.age.values()):
            raise ValueError("age must lie from 30 to 100")
        if (self.rates or self.bend_points) and len(self.rates) != len(self.bend_points) + 1:
            raise ValueError("rates needs one more value than bend_points")
        if any(low >= high for low, high in pairwise((0, *self.bend_points))):
            raise ValueError("bend_points must rise from above 0")
        if not all(0 <= rate <= 2 for rate in self.rates):
            raise ValueError("rates must lie from 0 to 2. Write 90% as 0.9")
        return self

    def age_in(self, year: int) -> float:
        begun = [age for first, age in self.age.items() if float(first) <= year]
        return begun[-1] if begun else next(iter(self.age.values()))

    def counted(self, pay: Array) -> Floats:
        return np.asarray(np.clip(pay, 0.0, self.ceiling))

    def accrued(
        self, years: Array, earnings: Array, pay: Array, credited: Array | bool
    ) -> tuple[Floats, Floats]:
        """A record after one more year. Once it is full, a year's pay counts only for beating the worst."""
        displaced = (years >= self.qualifying_years) * _WORST_YEAR * earnings / self.qualifying_years
        qualifies = ((pay > 0) & (pay >= self.qualifying_earnings)) | (self.credits & credited)
        return years + qualifies, earnings + np.maximum(self.counted(pay) - displaced, 0.0)

    def award(self, years: Array, earnings: Array) -> Floats:
        """The pension that a record earns: its qualifying years, and the sum of its best years' pay."""
        pension = self.amount * np.minimum(years / self.qualifying_years, 1.0)
        mean_pay, edges = earnings / self.qualifying_years, (0.0, *self.bend_points, np.inf)
        for rate, (low, high) in zip(self.rates, pairwise(edges), strict=False):
            pension = pension + rate * (np.clip(mean_pay, low, high) - low)
        return np.asarray(pension * (years >= self.least_years))
