"""Ages, and quantities that vary with them: curves through a few points, and tables of yearly rates."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from taxdb.support.arrays import Array, Floats

ADULT_AGE = 18
"""A child becomes a benefit unit at this age."""
LAST_AGE = 120
AGES = np.arange(LAST_AGE + 1)
FIRST_YEAR = 1900
LAST_YEAR = 2200


def curve(knots: dict[str, float], at: Array | float) -> Floats:
    """Straight lines between the knots, and flat beyond them."""
    return np.asarray(np.interp(at, [float(knot) for knot in knots], list(knots.values())))


def at_ages(knots: dict[str, float], age: Array) -> Floats:
    """`curve` at whole ages, which is quicker for a column of people."""
    return np.asarray(curve(knots, AGES)[age])


def a_year_before(knots: dict[str, float], age: Array) -> Floats:
    """A curve at these ages, over its value a year later; 0 where that is 0."""
    now = curve(knots, AGES)
    later = curve(knots, AGES + 1)
    return np.asarray(np.divide(now, later, out=np.zeros(len(AGES)), where=later > 0)[age])


def by_sex(male: dict[str, float], female: dict[str, float], is_female: Array, age: Array) -> Floats:
    """Each person's value on their own sex's curve of age."""
    return np.asarray(np.concatenate([curve(male, AGES), curve(female, AGES)])[age + len(AGES) * is_female])


def _with_text_keys(knots: Any) -> Any:
    return {str(key): value for key, value in knots.items()} if isinstance(knots, dict) else knots


def _rising(knots: dict[str, float]) -> dict[str, float]:
    points = [float(key) for key in knots if key.replace(".", "", 1).isdecimal()]
    if not knots or len(points) < len(knots) or points != sorted(set(points)):
        raise ValueError("it must list rising ages or years, such as {18 = 0.5, 30 = 0.9}")
    return knots


def _probabilities(knots: dict[str, float]) -> dict[str, float]:
    if not all(0 <= chance <= 1 for chance in knots.values()):
        raise ValueError("its values must be probabilities, from 0 to 1")
    return knots


def _positive(knots: dict[str, float]) -> dict[str, float]:
    if not all(value > 0 for value in knots.values()):
        raise ValueError("its values must be above zero")
    return knots


Curve = Annotated[dict[str, float], BeforeValidator(_with_text_keys), AfterValidator(_rising)]
Chances = Annotated[Curve, AfterValidator(_probabilities)]
Levels = Annotated[Curve, AfterValidator(_positive)]


@dataclass(frozen=True)
class Rates:
    """Yearly probabilities, or flows. Years before the first and after the last have those years' rates."""

    first_year: int
    values: Floats
    """By year, group (0 or 1) and age."""
    by_group: bool = False

    @classmethod
    def constant(cls, by_age: Floats) -> Self:
        """The same rates in every year, and for both groups."""
        return cls(FIRST_YEAR, np.tile(by_age, (1, 2, 1)))

    def of_year(self, year: int) -> Floats:
        """One year's rates, by group and age."""
        return np.asarray(self.values[min(max(year - self.first_year, 0), len(self.values) - 1)])

    def at(self, year: int, age: Array | int, group: Array | bool = False) -> Floats:
        """Each person's rate in a year."""
        return np.asarray(self.of_year(year)[np.asarray(group, dtype=np.int64), age])
