"""Wages, prices and returns, which the processes and the solver both read."""

import numpy as np
from pydantic import Field, model_validator

from dynsim.population.people import ADULT_AGE
from dynsim.profiles.demography import curve
from dynsim.profiles.fitted import BASE_YEAR, fitted
from dynsim.profiles.rate_tables import Rates
from taxdb.arrays import Array, Floats
from taxdb.settings import Settings

WEEKS = 52
HOURS = np.array([0.0, 20.0, 40.0])
"""No work, part time and full time."""
LAST_WORKING_AGE = 74
FIRST_DRAWING_AGE = 55
LAST_DRAWING_AGE = 75
SCHOOL_AGE = 5
LAST_CHILDCARE_AGE = 11

_WAGES = fitted("behaviour")["wages"]


class Economy(Settings):
    """Money is per year in the base year's prices, and rates are real."""

    wage_growth: float = Field(default=0.0129, ge=-0.05, le=0.1)
    male_wage: float = Field(default=_WAGES["male_wage"], gt=0)
    female_wage: float = Field(default=_WAGES["female_wage"], gt=0)
    entry_wage_spread: float = Field(default=_WAGES["entry_wage_spread"], gt=0, le=2)
    wage_risk: float = Field(default=_WAGES["wage_risk"], ge=0, le=0.5)
    male_offers: dict[str, float] = _WAGES["male_offers"]
    female_offers: dict[str, float] = _WAGES["female_offers"]

    savings_return: float = Field(default=0.0152, ge=0, le=0.2)
    pension_return: float = Field(default=0.035, ge=-0.1, le=0.2)
    lowest_debt_rate: float = Field(default=0.084, ge=0, le=1)
    highest_debt_rate: float = Field(default=0.154, ge=0, le=1)
    dearest_debt: float = Field(default=10_000, gt=0)
    employee_contribution: float = Field(default=0.08, ge=0, le=0.5)
    employer_contribution: float = Field(default=0.14, ge=0, le=0.5)
    annuity_return: float = Field(default=0.015, ge=0, le=0.2)
    annuity_charge: float = Field(default=0.047, ge=0, le=1)

    rent: float = Field(default=4_400, gt=0)
    council_tax: float = Field(default=900, gt=0)
    childcare: float = Field(default=4_500, gt=0)
    young_renters_share: float = Field(default=0.6, ge=0, le=1)
    buying_rate: float = Field(default=fitted("cross_section")["buying_rate"], ge=0, le=1)
    subsistence: float = Field(default=1_500, gt=0)

    @model_validator(mode="after")
    def _check(self) -> "Economy":
        if self.highest_debt_rate < self.lowest_debt_rate:
            raise ValueError("highest_debt_rate is below lowest_debt_rate")
        for name in ("male_offers", "female_offers"):
            offers = getattr(self, name)
            ages = [int(age) for age in offers if age.isdecimal()]
            if not offers or len(ages) < len(offers) or ages != sorted(ages):
                raise ValueError(f"{name} must list rising ages, such as {{18 = 0.5, 30 = 0.9}}")
            if not all(0 <= chance <= 1 for chance in offers.values()):
                raise ValueError(f"{name} must be probabilities, from 0 to 1")
        return self

    def index(self, year: int) -> float:
        """Average wages, relative to the base year's. Housing and childcare costs follow them."""
        return float((1 + self.wage_growth) ** (year - BASE_YEAR))

    def wage(self, female: Array, age: Array, level: Array | float, year: int) -> Floats:
        """Hourly wage potential. Its drift is an assumed hump in age, which peaks at the sex's wage."""
        peak_age, rise = np.where(female, 44.0, 47.0), np.where(female, 0.55, 0.72)
        from_peak = (np.minimum(age, LAST_WORKING_AGE) - peak_age) / (peak_age - ADULT_AGE)
        hump = np.where(from_peak < 0, rise * from_peak**3, -0.5 * from_peak**2)
        peak = np.where(female, self.female_wage, self.male_wage) * self.index(year)
        return np.asarray(peak * np.exp(hump + level))

    def wage_spread(self, age: Array) -> Floats:
        """The standard deviation of wage levels that the random walk has reached by this age."""
        steps = np.clip(age, ADULT_AGE, LAST_WORKING_AGE) - ADULT_AGE
        return np.asarray(np.sqrt(self.entry_wage_spread**2 + steps * self.wage_risk**2))

    def offer_probability(self, female: Array, age: Array) -> Floats:
        chance = np.where(female, curve(self.female_offers, age), curve(self.male_offers, age))
        return np.where(age <= LAST_WORKING_AGE, chance, 0.0)

    def buying_probability(self, age: Array, level: Array) -> Floats:
        """That a renting unit becomes an owner: likeliest at 30 and on a high wage."""
        by_age = np.interp(age, [20, 30, 45, 60], [0.0, 1.0, 0.4, 0.0])
        return np.asarray(np.minimum(self.buying_rate * by_age * np.exp(level), 1.0))

    def debt_interest(self, savings: Array, adults: Array, year: int) -> Floats:
        debt = np.maximum(-savings, 0.0)
        dearness = np.minimum(debt / (adults * self.dearest_debt * self.index(year)), 1.0)
        spread = self.highest_debt_rate - self.lowest_debt_rate
        return np.asarray(debt * (self.lowest_debt_rate + spread * dearness))

    def annuity_prices(self, mortality: Rates, year: int) -> Floats:
        """By age, the cost of 1 a year for life, first paid at once. Unisex, on the year's death rates."""
        survival = 1 - mortality.of_year(year).mean(axis=0)
        fair = np.ones(len(survival))
        for age in range(len(survival) - 2, -1, -1):
            fair[age] += survival[age] * fair[age + 1] / (1 + self.annuity_return)
        return fair * (1 + self.annuity_charge)
