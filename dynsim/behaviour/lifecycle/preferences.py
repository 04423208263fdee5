"""Nested CES utility over equivalised consumption and leisure, and the value of a bequest."""

import numpy as np
from pydantic import Field

from dynsim.behaviour.lifecycle.utility import Utility, utility_of, value_of
from dynsim.population.units import Units
from dynsim.profiles.economy import HOURS
from dynsim.profiles.fitted import fitted
from taxdb.arrays import Floats, Ints
from taxdb.settings import Settings

MONEY_UNIT = 20_000.0
"""Utility counts money in this unit, which grows with wages so that growth alone does not change hours."""

FULL_TIME_COST = 0.4
WORK_HARDENS_AT = 50

_FITTED = fitted("behaviour")["preferences"]


class Preferences(Settings):
    risk_aversion: float = Field(default=1.55, ge=1, le=8)
    elasticity: float = Field(default=0.6, ge=0.2, le=3)
    discount_factor: float = Field(default=_FITTED["discount_factor"], ge=0.5, le=1.1)
    single_leisure_weight: float = Field(default=_FITTED["single_leisure_weight"], gt=0, le=100)
    couple_leisure_weight: float = Field(default=_FITTED["couple_leisure_weight"], gt=0, le=100)
    female_time_cost: float = Field(default=_FITTED["female_time_cost"], gt=0, le=2)
    male_part_time_cost: float = Field(default=_FITTED["male_part_time_cost"], gt=0, le=1)
    female_part_time_cost: float = Field(default=_FITTED["female_part_time_cost"], gt=0, le=1)
    young_child_time_cost: float = Field(default=_FITTED["young_child_time_cost"], ge=0, le=2)
    ageing_time_cost: float = Field(default=_FITTED["ageing_time_cost"], ge=0, le=2)
    bequest_weight: float = Field(default=_FITTED["bequest_weight"], gt=0, le=10_000)
    bequest_shift: float = Field(default=120_000, gt=0)

    @property
    def utility(self) -> Utility:
        return utility_of(self.risk_aversion, 1 - 1 / self.elasticity)

    def leisure(self, units: Units, unit: Ints, hours: Floats) -> Floats:
        """The share of time left free by each option, averaged over the adults."""
        mother = units.female & (units.children_under_5 > 0)
        full_time = (
            FULL_TIME_COST
            * np.where(units.female, self.female_time_cost, 1.0)
            * (1 + self.young_child_time_cost * mother)
            * (1 + self.ageing_time_cost * np.maximum(units.age - WORK_HARDENS_AT, 0) / 10)
        )
        part_time = np.where(units.female, self.female_part_time_cost, self.male_part_time_cost)
        cost = full_time[:, unit] * np.where(hours == HOURS[1], part_time[:, unit], hours > 0)
        return np.asarray(1 - np.minimum(cost, 0.95).sum(axis=0) / units.adults[unit])

    def scale_and_level(self, units: Units, unit: Ints, hours: Floats) -> tuple[Floats, Floats]:
        """Each option's utility in the form that `Utility` describes, for consumption per adult.

        [(c/t)^p + a^(1/e) l^p]^(1/p) is k g(c / (t k)), with k = a^(1/(e p)) l. At e = 1 it is (c/t) l^a.
        """
        leisure = self.leisure(units, unit, hours)
        weight = np.where(units.adults == 2, self.couple_leisure_weight, self.single_leisure_weight)[unit]
        needs = (MONEY_UNIT * units.equivalence / units.adults)[unit]
        if self.elasticity == 1:
            return needs, leisure**weight
        level = weight ** (1 / (self.elasticity - 1)) * leisure
        return needs * level, level

    def bequest_value(self, estate: Floats) -> Floats:
        """The shift makes a bequest a luxury, and leaving nothing bearable."""
        return value_of((estate + self.bequest_shift) / MONEY_UNIT, self.risk_aversion, self.bequest_weight)
