"""The formula of a public pension. Amounts are a year's, at the base year's wages."""

from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dynsim.profiles.ages import FIRST_YEAR, Chances, Curve
from taxdb.support.arrays import Array, Flags, Floats, Ints
from taxdb.support.settings import Settings

_WORST_YEAR = 0.6
"""The lowest of someone's best years of earnings, over their mean: an assumption, for people's plans."""
# A career cut short by disability or death is judged on the years since 22, less one in five, as in the US.
_COUNTED_FROM_AGE = 22
_FULL_CAREER = 40
_MOST_DROPPED = 5


def _as_timetable(age: Any) -> Any:
    return {str(FIRST_YEAR): age} if isinstance(age, int | float) and not isinstance(age, bool) else age


Timetable = Annotated[Curve, BeforeValidator(_as_timetable)]
"""One age, or the age from each of several years."""


class PensionRule(Settings):
    """A flat part by years of contribution, and a part related to the mean of the best years' earnings."""

    age: Timetable
    """The earliest at which the pension can be claimed."""
    normal_age: Timetable | None = None
    """The age for a full award, by the year in which a cohort reaches `age`."""
    claimed_by_age: Chances | None = None
    """The share of people who have claimed by each age. Without it, all claim as soon as they can."""
    early_reduction: Chances = Field(default_factory=lambda: {"3": 0.2, "5": 0.3})
    """The share of the award that is lost, by years short of the normal age. The default is the US's."""
    late_credit: float = Field(default=0.0, ge=0, le=0.2)
    """The share of the award that is added for each year past the normal age."""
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
    disability: bool = False
    """Whether a disabled adult gets the pension at once, unreduced."""
    spouse_share: float = Field(default=0.0, ge=0, le=1)
    spouse_reduction: Chances | None = None
    survivor_share: float = Field(default=0.0, ge=0, le=1)
    survivor_reduction: Chances | None = None
    """Like `early_reduction`, which stands in for either if it is not given."""
    survivor_floor: float = Field(default=0.0, ge=0, le=1)
    """However early the spouse claimed, this share of their full award can be inherited."""
    divorced_after: int | None = Field(default=None, ge=0, le=60)
    """The years of marriage after which those rights outlast a divorce. By default they never do."""
    child_share: float = Field(default=0.0, ge=0, le=1)
    """Of their full award, it is added for someone who draws a pension and has any children."""
    orphan_share: float = Field(default=0.0, ge=0, le=1)
    """Of a dead spouse's full award, it is paid at any age for each of up to two children."""
    indexation: Literal["wages", "prices", "triple_lock"] = "wages"
    """Of pensions in payment. New awards follow wages, unless this is the triple lock."""
    indexation_margin: float = Field(default=0.0, ge=-0.05, le=0.05)
    """It is added to each year's rise in pensions in payment."""

    @model_validator(mode="after")
    def _check_rule(self) -> "PensionRule":
        for name, ages in (("age", self.age), ("normal_age", self.normal_age or {})):
            if not all(30 <= age <= 100 for age in ages.values()):
                raise ValueError(f"{name} must lie from 30 to 100")
        if (self.rates or self.bend_points) and len(self.rates) != len(self.bend_points) + 1:
            raise ValueError("rates needs one more value than bend_points")
        if any(low >= high for low, high in pairwise((0, *self.bend_points))):
            raise ValueError("bend_points must rise from above 0")
        if not all(0 <= rate <= 2 for rate in self.rates):
            raise ValueError("rates must lie from 0 to 2. Write 90% as 0.9")
        shares = list((self.claimed_by_age or {"": 1.0}).values())
        if shares != sorted(shares) or shares[-1] != 1:
            raise ValueError("claimed_by_age must rise to 1, as in {62 = 0.4, 67 = 0.9, 70 = 1.0}")
        for name in ("early_reduction", "spouse_reduction", "survivor_reduction"):
            if min(map(float, getattr(self, name) or [1])) <= 0:
                raise ValueError(f"{name} goes by years short of the normal age, as in {{3 = 0.2, 5 = 0.3}}")
        return self

    def age_in(self, year: int) -> float:
        return float(in_force(self.age, np.asarray(year)))

    def chosen_age(self, rank: Array) -> Floats:
        """The age at which people would claim, were it allowed. `rank` is from 0, the keenest, to 1."""
        if not self.claimed_by_age:
            return np.zeros(np.shape(rank))
        ages = np.array([float(age) for age in self.claimed_by_age])
        return np.asarray(ages[np.searchsorted(list(self.claimed_by_age.values()), rank)])

    def claimed_share(self, age: Array) -> Floats:
        """The share of people who would have claimed by an age."""
        shares = self.claimed_by_age or {"0": 1.0}
        reached = np.searchsorted([float(each) for each in shares], age, side="right")
        return np.asarray(np.array([0.0, *shares.values()])[reached])

    def counted(self, pay: Array) -> Floats:
        return np.asarray(np.clip(pay, 0.0, self.ceiling))

    def qualifies(self, pay: Array, credited: Array | bool) -> Flags:
        """Whether a year counts towards `qualifying_years`."""
        return np.asarray(((pay > 0) & (pay >= self.qualifying_earnings)) | (self.credits & credited))

    def with_a_year(self, years: Array, earnings: Array, pay: Array) -> Floats:
        """About what one more year makes of the sum of the best years' pay, when only that sum is known."""
        displaced = (years >= self.qualifying_years) * _WORST_YEAR * earnings / self.qualifying_years
        return np.asarray(earnings + np.maximum(self.counted(pay) - displaced, 0.0))

    def years_judged(self, cut_short_at: Floats) -> Ints:
        """How many years make a full record. The age at which a career ended is NaN if it ran its course."""
        elapsed = np.nan_to_num(cut_short_at - _COUNTED_FROM_AGE, nan=np.inf)
        dropped = np.floor(np.clip(elapsed / 5, 0, _MOST_DROPPED))
        return np.asarray(np.minimum(np.maximum(elapsed - dropped, 2), self.qualifying_years), dtype=np.int64)

    def is_insured(self, years: Array, cut_short_at: Floats) -> Flags:
        elapsed = np.nan_to_num(cut_short_at - _COUNTED_FROM_AGE, nan=_FULL_CAREER)
        return np.asarray(years >= self.least_years * np.clip(elapsed, 6, _FULL_CAREER) / _FULL_CAREER)

    def award(self, years: Array, earnings: Array, cut_short_at: Floats | None = None) -> Floats:
        """The full pension that a record earns: its qualifying years, and the sum of its best years' pay."""
        ended = np.asarray(np.nan) if cut_short_at is None else cut_short_at
        judged = self.years_judged(ended)
        pension = self.amount * np.minimum(years / judged, 1.0)
        mean_pay = earnings / judged
        for rate, (low, high) in zip(self.rates, pairwise((0.0, *self.bend_points, np.inf)), strict=False):
            pension = pension + rate * (np.clip(mean_pay, low, high) - low)
        return np.asarray(pension * self.is_insured(years, ended))


def in_force(timetable: dict[str, float], year: Array) -> Floats:
    """The latest value that has begun by each year, or else the first."""
    begun = np.searchsorted([float(first) for first in timetable], year, side="right")
    return np.asarray(np.array(list(timetable.values()))[np.maximum(begun - 1, 0)])


def reduced(reductions: dict[str, float], years_early: Floats) -> Floats:
    """What is left of an award. Beyond the last of the `reductions`, each year costs as the last one did."""
    years = [0.0, *map(float, reductions)]
    lost = [0.0, *reductions.values()]
    last_rate = (lost[-1] - lost[-2]) / (years[-1] - years[-2])
    beyond = last_rate * np.maximum(years_early - years[-1], 0.0)
    return np.asarray(np.maximum(1 - np.interp(years_early, years, lost) - beyond, 0.0))
