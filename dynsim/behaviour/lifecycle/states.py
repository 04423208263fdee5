"""The solver's states: their axes and grids, and the benefit units that stand for them.

Money is per adult and relative to the year's wage index.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from dynsim.behaviour.lifecycle.axes import Axes
from dynsim.population.attributes import Foresight
from dynsim.population.people import People
from dynsim.population.units import Units
from dynsim.processes.process import World
from dynsim.profiles.ages import ADULT_AGE, LAST_AGE
from dynsim.profiles.wages import lasting_spread
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Flags, Floats, Ints
from taxdb.support.settings import Settings

MAN = 0
WOMAN = 1
COUPLE = 2
KINDS = (MAN, WOMAN, COUPLE)
# The axis "adults" is the kind of family together with who in it works, or has an offer of work.
KIND_OF_ADULTS = np.array([MAN, MAN, WOMAN, WOMAN, COUPLE, COUPLE, COUPLE, COUPLE])
WORKING = np.array([[0, 1, 0, 1, 0, 1, 0, 1], [0, 0, 0, 0, 0, 0, 1, 1]], dtype=bool)
ADULTS_OF_KIND = (slice(0, 2), slice(2, 4), slice(4, 8))

CHILD_AGES: tuple[tuple[int, ...], ...] = ((), (11,), (13, 9), (2,), (6, 2))
NO_CHILD, ONE_AT_SCHOOL, MORE_AT_SCHOOL, ONE_YOUNG, MORE_YOUNG = range(len(CHILD_AGES))
_NO_YOUNG_CHILD_FROM = 50
_NO_CHILD_FROM = 60

CUBIC = 4
LOWEST_Z_SCORE = -2.6
HIGHEST_Z_SCORE = 3.2
# Grids are evenly spaced in ln(amount + shift). The shifts are multiples of typical spending.
_WEALTH_SHIFT = 0.2
_PENSION_SHIFT = 1.5
MOST_CELLS = 200_000_000
"""For one year."""


class Grids(Settings):
    wealth_points: int = Field(default=24, ge=6, le=1000)
    debt_points: int = Field(default=3, ge=1, le=100)
    pension_points: int = Field(default=8, ge=3, le=200)
    wage_points: int = Field(default=7, ge=3, le=200)
    quadrature_points: int = Field(default=5, ge=1, le=31)
    cohort_step: int = Field(default=25, ge=1, le=100)
    most_wealth: float = Field(gt=0)


@dataclass(frozen=True)
class States:
    """The states of each age. Those that cannot occur at an age, or cannot matter, are left out."""

    grids: Grids
    world: World

    def __post_init__(self) -> None:
        if self.grids.most_wealth < 5 * self.world.economy.typical_spending:
            raise InputError("'behaviour.grids.most_wealth' is under five years' typical spending. Raise it.")
        if (cells := self.first_rows[-1] * len(self.unit_wealth)) > MOST_CELLS:
            raise InputError(
                f"The solver would have {cells:,} cells a year, and holds {MOST_CELLS:,} at most. "
                "Use fewer points in behaviour.grids, or plan on fewer attributes."
            )

    @cached_property
    def foreseen(self) -> dict[str, Foresight]:
        return {each.name: each.foresight for each in self.world.attributes if each.foresight}

    def family_axes(self, age: int) -> dict[str, int]:
        children = len(CHILD_AGES)
        if age >= _NO_CHILD_FROM:
            children = NO_CHILD + 1
        elif age >= _NO_YOUNG_CHILD_FROM:
            children = MORE_AT_SCHOOL + 1
        foreseen = {name: len(each.wage_ratios) for name, each in self.foreseen.items()}
        return {"children": children, "renter": 2 if self.world.economy.rent else 1, **foreseen}

    def axes(self, age: int) -> Axes:
        return Axes(
            {
                "adults": len(KIND_OF_ADULTS),
                **self.family_axes(age),
                "drawn": len(self.drawn(age)),
                "wage": self.grids.wage_points,
                "pension": self.grids.pension_points,
                "wealth": len(self.unit_wealth),
            }
        )

    @cached_property
    def first_rows(self) -> Ints:
        """Where each age starts in a table of all ages; the last is the number of rows."""
        rows = [math.prod(self.axes(age).shape[:-1]) * (age >= ADULT_AGE) for age in range(LAST_AGE + 1)]
        return np.concatenate([[0], np.cumsum(rows)])

    def drawn(self, age: int) -> tuple[bool, ...]:
        """Whether the pension may have been drawn by the end of this age."""
        economy = self.world.economy
        return (False,) * (age < economy.last_drawing_age) + (True,) * (age >= economy.first_drawing_age)

    @cached_property
    def unit_wealth(self) -> Floats:
        """Debts as shares of the limit, and then savings: closest near zero, where means tests bite."""
        debts = np.linspace(1, 0, self.grids.debt_points, endpoint=False) ** 1.5
        return np.concatenate([-debts, self._crowded_near_zero(_WEALTH_SHIFT, self.grids.wealth_points)])

    def wealth(self, borrowing_limit: Array | float) -> Floats:
        """Opening wealth, along a last axis."""
        # At least a trifle, so that the nodes stay apart.
        limit = np.maximum(borrowing_limit, 1e-6 * self.world.economy.typical_spending)[..., None]
        return np.where(self.unit_wealth < 0, limit * self.unit_wealth, self.unit_wealth)

    @cached_property
    def pension(self) -> Floats:
        return self._crowded_near_zero(_PENSION_SHIFT, self.grids.pension_points)

    def pension_scale(self, pension: Floats) -> Floats:
        """What pensions are interpolated in. A cubic in it fits both a straight line and a concave one."""
        return np.sqrt(np.maximum(pension, 0.0) + _PENSION_SHIFT * self.world.economy.typical_spending)

    @cached_property
    def z_scores(self) -> Floats:
        """Lasting wage levels, in standard deviations of the age's."""
        return np.linspace(LOWEST_Z_SCORE, HIGHEST_Z_SCORE, self.grids.wage_points)

    def _crowded_near_zero(self, multiple: float, points: int) -> Floats:
        shift = multiple * self.world.economy.typical_spending
        return np.asarray(shift * np.expm1(np.linspace(0, np.log1p(self.grids.most_wealth / shift), points)))

    def typical_units(self, age: int, year: int) -> tuple[Units, dict[str, Ints]]:
        """A unit for each kind of family at each wage, with no wealth, and its position on those axes."""
        sizes = {"kind": len(KINDS), **self.family_axes(age), "wage": self.grids.wage_points}
        at = dict(zip(sizes, np.indices(tuple(sizes.values())).reshape(len(sizes), -1), strict=True))
        people = self._typical_people(age, at)
        world = self.world
        for process in world.processes:
            process.typical(people, year, world)
        units = world.units(people, year)
        wage = units.wage * math.prod(
            np.take(each.wage_ratios, at[name]) ** [[1], [0]] for name, each in self.foreseen.items()
        )
        return units.but(wage=wage), at

    def _typical_people(self, age: int, at: dict[str, Ints]) -> People:
        """Each unit has places for two adults and two children. What is foreseen is the first adult's."""
        child_ages = np.array([(*ages, -1, -1)[:2] for ages in CHILD_AGES])[at["children"]]
        ages = np.column_stack(
            [np.full(len(child_ages), age), np.where(at["kind"] == COUPLE, age, -1), child_ages]
        )
        unit, place = np.nonzero(ages >= 0)
        return self.world.newcomers(
            4 * unit + place,
            unit_id=4 * unit,
            age=ages[unit, place],
            adult=place < 2,
            married=place < 2,
            female=(place == 1) | (at["kind"][unit] == WOMAN),
            renter=at["renter"][unit],
            wage_level=(place < 2)
            * self.z_scores[at["wage"][unit]]
            * lasting_spread(self.world.economy, np.asarray(age)),
            **{name: (place == 0) * at[name][unit] for name in self.foreseen},
        )


def kind_of(units: Units) -> Ints:
    return np.where(units.adults == 2, COUPLE, np.where(units.female[0], WOMAN, MAN))


def adults_state(kind: Ints, working: Flags) -> Ints:
    """The position on the axis "adults"."""
    return np.asarray(2 * kind + working[0] + 2 * working[1])


def children_state(units: Units, states: Array) -> Ints:
    """The nearest of the first `states` child states."""
    count = np.minimum(units.children_under_5 + units.children_5_plus, 2).astype(np.int64)
    young = (units.children_under_5 > 0) & (states > ONE_YOUNG)
    return np.asarray((count + young * (ONE_YOUNG - ONE_AT_SCHOOL)) * (states > 1))
