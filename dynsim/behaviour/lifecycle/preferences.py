"""Nested CES utility over equivalised consumption and leisure, and the value of a bequest."""

import numpy as np
from pydantic import Field

from dynsim.behaviour.lifecycle.utility import Utility, utility_of, value_of
from dynsim.population.units import Options
from taxdb.support.arrays import Floats
from taxdb.support.settings import Settings

FULL_TIME_COST = 0.4
"""The share of a young man's leisure that full-time work takes."""
WORK_HARDENS_AT = 50
_MOST_TIME = 0.95
_AS_GOOD_AS_LOGARITHMIC = 1e-4


class Preferences(Settings):
    risk_aversion: float = Field(ge=1, le=8)
    elasticity: float = Field(ge=0.2, le=3)
    discount_factor: float = Field(ge=0.5, le=1.1)
    single_leisure_weight: float = Field(gt=0, le=100)
    couple_leisure_weight: float = Field(gt=0, le=100)
    female_time_cost: float = Field(gt=0, le=2)
    male_part_time_cost: float = Field(gt=0, le=1)
    female_part_time_cost: float = Field(gt=0, le=1)
    young_child_time_cost: float = Field(ge=0, le=2)
    ageing_time_cost: float = Field(ge=0, le=2)
    time_cost_spread: float = Field(ge=0, le=1.5)
    bequest_weight: float = Field(gt=0, le=10_000)
    bequest_shift: float = Field(gt=0)

    @property
    def gamma(self) -> float:
        """Risk aversion. So near to 1, the powers would lose more to rounding than they differ from logs."""
        return 1.0 if self.risk_aversion - 1 < _AS_GOOD_AS_LOGARITHMIC else self.risk_aversion

    def utility(self, adults: int) -> Utility:
        weight = self.couple_leisure_weight if adults == 2 else self.single_leisure_weight
        return utility_of(self.gamma, 1 - 1 / self.elasticity, weight ** (1 / self.elasticity))

    def leisure(self, options: Options) -> Floats:
        """The share of time left free by each option, averaged over the adults."""
        units = options.units
        spread = self.time_cost_spread
        full_time = (
            FULL_TIME_COST
            * np.where(units.female, self.female_time_cost, 1.0)
            * (1 + self.young_child_time_cost * (units.female & (units.children_under_5 > 0)))
            * (1 + self.ageing_time_cost * np.maximum(units.age - WORK_HARDENS_AT, 0) / 10)
            * np.exp(spread * units.leisure_taste)
        )
        # The share of that time is a straight line up to half of full-time hours, and another from there.
        part_time_cost = np.where(units.female, self.female_part_time_cost, self.male_part_time_cost)
        half_time = part_time_cost.take(options.unit, axis=1)
        halves = 2 * options.choices.hours / options.economy.full_time
        share = np.where(halves < 1, half_time * halves, half_time + (1 - half_time) * (halves - 1))
        taken = np.minimum(full_time.take(options.unit, axis=1) * share, _MOST_TIME)
        return np.asarray(1 - taken.sum(axis=0) / options.of("adults"))

    def scale_and_level(self, options: Options) -> tuple[Floats, Floats]:
        """Each option's utility in the form that `Utility` describes, for consumption per adult.

        Money is counted in a unit that grows with wages, so that growth alone does not change hours.
        """
        units = options.units
        leisure = self.leisure(options)
        needs = options.economy.typical_spending * units.equivalence / units.adults
        return needs[options.unit] * leisure, leisure

    def bequest_value(self, estate: Floats, money_unit: float) -> Floats:
        """The shift makes a bequest a luxury, and leaving nothing bearable."""
        return value_of((estate + self.bequest_shift) / money_unit, self.gamma, self.bequest_weight)
