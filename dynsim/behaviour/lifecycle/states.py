"""The solver's states: their grids, and the benefit units that stand for them.

Arrays of states have the axes (kind, children, renter, drawn, wage, pension, wealth). Money is per
adult and relative to the year's wage index.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from pydantic import Field, model_validator

from dynsim.population.people import ADULT_AGE, LAST_AGE, People
from dynsim.population.units import Units
from dynsim.profiles.economy import FIRST_DRAWING_AGE, LAST_WORKING_AGE, Economy
from taxdb.arrays import Array, Floats, Ints
from taxdb.settings import Settings

MAN, WOMAN, COUPLE = KINDS = (0, 1, 2)
CHILD_AGES: tuple[tuple[int, ...], ...] = ((), (11,), (13, 9), (2,), (6, 2))
NO_CHILD, ONE_AT_SCHOOL, MORE_AT_SCHOOL, ONE_YOUNG, MORE_YOUNG = range(len(CHILD_AGES))
DEBT_FREE_AGE = 70
MOST_CELLS = 100_000_000
"""For one cohort."""


class Grids(Settings):
    wealth_points: int = Field(default=28, ge=6, le=1000)
    debt_points: int = Field(default=3, ge=1, le=100)
    pension_points: int = Field(default=12, ge=3, le=200)
    wage_points: int = Field(default=9, ge=3, le=200)
    quadrature_points: int = Field(default=5, ge=1, le=31)
    cohort_step: int = Field(default=25, ge=1, le=100)
    most_wealth: float = Field(default=3_000_000, ge=100_000)

    @model_validator(mode="after")
    def _check_size(self) -> "Grids":
        cells = sum(np.prod(self.shape(age)) for age in range(ADULT_AGE, LAST_AGE + 1))
        if cells > MOST_CELLS:
            raise ValueError(
                f"these grids make {cells:,} cells a cohort; use fewer points, for {MOST_CELLS:,} at most"
            )
        return self

    def shape(self, age: int) -> tuple[int, ...]:
        """States that cannot occur, or do not matter, at this age are left out."""
        children = len(CHILD_AGES) if age < 55 else ONE_YOUNG if age < 65 else 1
        drawn = 2 if age >= FIRST_DRAWING_AGE else 1
        wages = self.wage_points if age <= LAST_WORKING_AGE else 1
        wealth = self.wealth_points + self.debt_points * (age < DEBT_FREE_AGE)
        return len(KINDS), children, 2, drawn, wages, self.pension_points, wealth

    def wealth(self, age: int, borrowing_limit: float) -> Floats:
        """Opening wealth, closest together near zero, where means tests bite."""
        savings = _crowded_near_zero(self.most_wealth, 4_000, self.wealth_points)
        if age >= DEBT_FREE_AGE:
            return savings
        # At least a penny, so that the nodes stay apart.
        debts = max(borrowing_limit, 0.01) * np.linspace(1, 0, self.debt_points, endpoint=False) ** 1.5
        return np.concatenate([-debts, savings])

    def pension(self) -> Floats:
        return _crowded_near_zero(self.most_wealth, 40_000, self.pension_points)

    def wage(self, age: int, economy: Economy) -> Floats:
        if age > LAST_WORKING_AGE:
            return np.zeros(1)
        return np.asarray(economy.wage_spread(np.asarray(age)) * np.linspace(-2.6, 3.2, self.wage_points))


def _crowded_near_zero(most: float, shift: float, points: int) -> Floats:
    return np.asarray(shift * np.expm1(np.linspace(0, np.log1p(most / shift), points)))


@dataclass(frozen=True)
class Between:
    """Where values lie on a grid."""

    lower: Ints
    upper: Ints
    share: Floats
    """Of the upper node."""

    @classmethod
    def of(cls, values: Array, grid: Floats) -> "Between":
        """Values beyond the grid are held at its ends."""
        position = np.interp(values, grid, np.arange(len(grid)))
        lower = position.astype(np.int64)
        return cls(lower, np.minimum(lower + 1, len(grid) - 1), position - lower)

    def read(self, table: Floats, axis: int) -> Floats:
        """Interpolate along one axis of a table, counted from the end."""
        share = self.share.reshape(-1, *[1] * (-1 - axis))
        return np.asarray((1 - share) * table.take(self.lower, axis) + share * table.take(self.upper, axis))


def kind_of(units: Units) -> Ints:
    return np.where(units.adults == 2, COUPLE, np.where(units.female[0], WOMAN, MAN))


def children_of(units: Units, states: int) -> Ints:
    """The nearest of the first `states` child states."""
    count = np.minimum(units.children_under_5 + units.children_5_plus, 2).astype(np.int64)
    young = (units.children_under_5 > 0) & (states > ONE_YOUNG)
    return np.asarray((count + young * (ONE_YOUNG - ONE_AT_SCHOOL)) * (states > 1))


def typical_units(age: int, child_states: int, economy: Economy, annuity_prices: Floats, year: int) -> Units:
    """A unit for each (kind, children, renter), with typical costs and wages, and no wealth."""
    members = []
    for number, (kind, children, renter) in enumerate(itertools.product(KINDS, range(child_states), (0, 1))):
        adults = [False, True] if kind == COUPLE else [kind == WOMAN]
        ages = [(age, True, female) for female in adults] + [(a, False, False) for a in CHILD_AGES[children]]
        members += [(10 * number + place, 10 * number, renter, *person) for place, person in enumerate(ages)]
    ids, unit_id, renter_, ages_, adult, female = np.array(members).T
    people = People.of(
        ids, unit_id=unit_id, renter=renter_, age=ages_, adult=adult, female=female, married=adult
    )
    return Units.of(people, economy, annuity_prices, year)
