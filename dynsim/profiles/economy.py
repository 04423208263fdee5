"""Money, prices, returns and the rules of working life, which the processes and the solver both read."""

import numpy as np
from pydantic import Field, model_validator

from dynsim.economics.inequality import PovertyRules
from dynsim.economics.money import Index, Money
from dynsim.profiles.ages import (
    ADULT_AGE,
    FIRST_YEAR,
    LAST_AGE,
    LAST_YEAR,
    Chances,
    Curve,
    Levels,
    Rates,
    at_ages,
    by_sex,
)
from taxdb.support.arrays import Array, Flags, Floats
from taxdb.support.settings import Settings

WEEKS = 52


class Economy(Settings):
    """Money is per year, at the prices of `price_year` and the wages of `base_year`. Rates are real."""

    currency: str = Field(pattern=r"^[A-Z]{3}$")
    price_year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    base_year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    inflation: float = Field(ge=-0.05, le=0.5)
    prices: Levels | None = None
    """Consumer prices in the years for which they are known. `inflation` goes on from them."""
    wage_growth: float = Field(ge=-0.05, le=0.1)
    real_wages: Levels | None = None
    typical_spending: float = Field(gt=0)
    """The unit in which utility and the solver's grids count money."""
    earnings_share: float = Field(default=0.445, gt=0, le=1)
    """Wages and the profits of the self-employed, over GDP. The default is the UK's."""

    male_wage: float = Field(gt=0)
    female_wage: float = Field(gt=0)
    male_wage_by_age: Curve
    female_wage_by_age: Curve
    entry_wage_spread: float = Field(gt=0, le=2)
    wage_risk: float = Field(ge=0, le=0.5)
    passing_wage_risk: float = Field(ge=0, le=0.5)
    pareto_share: float = Field(ge=0, le=0.3)
    pareto_alpha: float = Field(ge=1.2, le=20)
    beyond_pareto_share: float = Field(default=0.0, ge=0, le=0.001)
    """The very top share of wages, whose tail is lognormal again, so that no one person moves a total."""
    earners_advantage: Curve | None = None
    """By age, the log of the median wage of those who work over everyone's. It is for a starting table."""
    minimum_wage: Curve | None = None
    """By age."""

    hours: tuple[float, ...] = Field(min_length=1, max_length=6)
    """The weekly hours that a worker can choose. The last is full time."""
    last_working_age: int = Field(ge=50, le=90)
    male_offers: Chances
    female_offers: Chances
    job_persistence: Chances
    review_rate: float = Field(ge=0, le=1)
    self_employed_share: float = Field(ge=0, le=1)
    self_employed_wage_spread: float = Field(default=0.0, ge=0, le=1.5)
    self_employed_wage_ratio: float = Field(default=1.0, ge=0.1, le=3)
    self_employed_top_gain: float = Field(default=0.0, ge=0, le=1)
    """The share by which a log wage above the typical one is greater for the self-employed."""

    savings_return: float = Field(ge=0, le=0.2)
    pension_return: float = Field(ge=-0.1, le=0.2)
    lowest_debt_rate: float = Field(ge=0, le=1)
    highest_debt_rate: float = Field(ge=0, le=1)
    dearest_debt: float = Field(gt=0)
    debt_free_age: int = Field(ge=ADULT_AGE + 1, le=100)
    employee_contribution: float = Field(ge=0, le=0.5)
    employer_contribution: float = Field(ge=0, le=0.5)
    first_drawing_age: int = Field(ge=40, le=90)
    last_drawing_age: int = Field(ge=40, le=100)
    retired_drawing_age: int = Field(default=100, ge=40, le=100)
    """From this age, a unit in which nobody works draws its pensions."""
    annuity_return: float = Field(ge=0, le=0.2)
    annuity_charge: float = Field(ge=0, le=1)

    rent: float = Field(ge=0)
    council_tax: float = Field(ge=0)
    housing_scale: float = Field(default=0.7, ge=0, le=1)
    """The power of a unit's equivalence scale to which its rent and council tax are in proportion."""
    childcare: float = Field(ge=0)
    last_childcare_age: int = Field(ge=4, lt=ADULT_AGE)
    young_renters_share: float = Field(ge=0, le=1)
    buying_rate: float = Field(ge=0, le=1)
    subsistence: float = Field(gt=0)
    poverty: PovertyRules = PovertyRules()

    @model_validator(mode="after")
    def _check(self) -> "Economy":
        if self.highest_debt_rate < self.lowest_debt_rate:
            raise ValueError("highest_debt_rate is below lowest_debt_rate")
        if self.last_drawing_age < self.first_drawing_age:
            raise ValueError("last_drawing_age is below first_drawing_age")
        if list(self.hours) != sorted(set(self.hours)) or not 0 < self.hours[0] <= self.hours[-1] <= 100:
            raise ValueError("hours must rise from above 0 to at most 100, as in [20, 40]")
        return self

    @property
    def full_time(self) -> float:
        """The weekly hours of full-time work."""
        return self.hours[-1]

    @property
    def money(self) -> Money:
        """What converts between cash, constant prices and constant wages."""
        prices = Index(self.inflation, self.prices)
        real_wages = Index(self.wage_growth, self.real_wages)
        return Money(self.currency, self.price_year, self.base_year, prices, real_wages)

    def index(self, year: int) -> float:
        """Real average wages, relative to the base year's. Housing and childcare costs follow them."""
        return self.money.wage_level(year)

    def price_level(self, year: int) -> float:
        """Consumer prices, relative to the price year's."""
        return self.money.price_level(year)

    def offer_chance(self, female: Array, age: Array, worked: Array | bool, ratio: Array | float) -> Floats:
        """The chance that a job is open to someone: last year's if they worked, and otherwise a new one.

        If everyone took their offers, the share in work would settle at `ratio` times the sex's offers.
        """
        usual = by_sex(self.male_offers, self.female_offers, female, age) * (age <= self.last_working_age)
        persistence = at_ages(self.job_persistence, age)
        return np.asarray((1 - persistence) * np.minimum(usual * ratio, 1.0) + persistence * worked)

    def buying_probability(self, age: Array, level: Array, adults: Array | int) -> Floats:
        """The chance that a renting unit buys, which is highest at 30, on a high wage and for a couple."""
        by_age = np.interp(age, [20, 30, 45, 60], [0.0, 1.0, 0.4, 0.0])
        means = np.exp(2 * level) * np.where(adults == 2, 1.6, 0.4)
        return np.asarray(np.minimum(self.buying_rate * by_age * means, 0.5))

    def draws_if_retired(self, age: Array | int) -> Flags:
        """Whether a unit of this age draws its pensions if nobody in it works."""
        return np.asarray(age >= max(self.retired_drawing_age, self.first_drawing_age))

    def debt_interest(self, savings: Array, adults: Array, year: int) -> Floats:
        """A year's interest on each unit's debt, at a rate that rises with the debt for each adult."""
        debt = np.maximum(-savings, 0.0)
        dearness = np.minimum(debt / (adults * self.dearest_debt * self.index(year)), 1.0)
        spread = self.highest_debt_rate - self.lowest_debt_rate
        return np.asarray(debt * (self.lowest_debt_rate + spread * dearness))

    def annuity_prices(self, mortality: Rates, year: int) -> Floats:
        """By age, the cost of 1 a year for life, first paid at once. Unisex, on the year's death rates."""
        survival = 1 - mortality.of_year(year).mean(axis=0)
        discounted_survival = (survival / (1 + self.annuity_return)).tolist()
        fair = [1.0] * (LAST_AGE + 1)
        for age in range(LAST_AGE - 1, -1, -1):
            fair[age] += discounted_survival[age] * fair[age + 1]
        return np.multiply(fair, 1 + self.annuity_charge)
