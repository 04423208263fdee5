"""Who has what in a year. Incomes are equivalised, and their distribution is over people."""

import numpy as np

from dynsim.economics.inequality import Statistic
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints

FAMILY_TYPES = (
    "single, no children",
    "single, with children",
    "couple, no children",
    "couple, with children",
    "single, pensioner",
    "couple, pensioner",
)
COLUMNS = (
    "weight",
    "adults",
    "children_under_5",
    "children_5_plus",
    "equivalence_scale",
    "disposable_income",
)
NOTICED = 0.001
"""A change of this share of income makes someone better or worse off."""


def children(units: Columns) -> Floats:
    """The number of children in each unit."""
    return np.asarray(units["children_under_5"] + units["children_5_plus"])


def people_weights(units: Columns) -> Floats:
    """The number of people that each unit stands for."""
    return np.asarray(units["weight"] * (units["adults"] + children(units)))


def equivalised(units: Columns) -> Floats:
    """Each unit's disposable income, over its equivalence scale."""
    return np.asarray(units["disposable_income"] / units["equivalence_scale"])


def mean(values: Array, weights: Array) -> float:
    """The weighted mean, which is NaN for nobody."""
    total = weights.sum()
    return float((values * weights).sum() / total) if total else np.nan


def family_types(units: Columns, pension_age: int) -> dict[str, Flags]:
    """A unit is a pensioner one if either adult has reached pension age, whichever is listed first."""
    couple = units["adults"] == 2
    is_pensioner = (units["age"] >= pension_age) | (units["age_2"] >= pension_age)
    kind = np.where(is_pensioner, 4 + couple, 2 * couple + (children(units) > 0))
    return {name: kind == number for number, name in enumerate(FAMILY_TYPES)}


def ranks(values: Array, weights: Array) -> Floats:
    """The share of the weight below each value, with half its own. Ties go in the order of the rows."""
    order = np.argsort(values, kind="stable")
    rank = np.empty(len(order))
    rank[order] = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return rank


def deciles(units: Columns) -> Ints:
    """Each unit's decile of equivalised income, from 1 to 10. Each has a tenth of the people."""
    return np.asarray(1 + 10 * ranks(equivalised(units), people_weights(units)), dtype=np.int64)


def work(units: Columns) -> dict[str, Statistic]:
    """The employment rate and mean hours of adults aged 18 to 64."""
    ages = np.stack([units["age"], units["age_2"]])
    counted = (ages >= 18) & (ages <= 64)
    hours = counted * np.stack([units["hours_1"], units["hours_2"]])
    adults = counted.sum(axis=0)
    return {
        name: Statistic(values.sum(axis=0) / np.maximum(adults, 1), units["weight"] * adults)
        for name, values in (("employment_rate", hours > 0), ("mean_hours", hours))
    }


def saving(units: Columns) -> dict[str, Statistic]:
    """Mean consumption and wealth for each adult."""
    return {
        f"mean_{name}": Statistic(units[name] / units["adults"], units["weight"] * units["adults"])
        for name in ("consumption", "wealth", "pension_wealth")
    }
