"""Who has what in a year. Incomes are equivalised, and their distribution is over people."""

import numpy as np

from dynsim.inequality import POVERTY_LINE, gini, quantile
from taxdb.arrays import Array, Columns, Flags, Floats, Ints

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
    return np.asarray(units["children_under_5"] + units["children_5_plus"])


def people_weights(units: Columns) -> Floats:
    return np.asarray(units["weight"] * (units["adults"] + children(units)))


def equivalised(units: Columns) -> Floats:
    return np.asarray(units["disposable_income"] / units["equivalence_scale"])


def mean(values: Array, weights: Array) -> float:
    """NaN for nobody."""
    total = weights.sum()
    return float((values * weights).sum() / total) if total else np.nan


def family_types(units: Columns, pension_age: int) -> dict[str, Flags]:
    """A unit is a pensioner one if its reference person has reached pension age."""
    couple = units["adults"] == 2
    kind = np.where(units["age"] >= pension_age, 4 + couple, 2 * couple + (children(units) > 0))
    return {name: kind == number for number, name in enumerate(FAMILY_TYPES)}


def ranks(values: Array, weights: Array) -> Floats:
    """The share of the weight below each value, with half its own. Ties go in the order of the rows."""
    order = np.argsort(values, kind="stable")
    rank = np.empty(len(order))
    rank[order] = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return rank


def deciles(units: Columns) -> Ints:
    """From 1 to 10, each with a tenth of the people."""
    return np.asarray(1 + 10 * ranks(equivalised(units), people_weights(units)), dtype=np.int64)


def poverty_line(units: Columns) -> float:
    return POVERTY_LINE * quantile(equivalised(units), people_weights(units), 0.5)


def inequality(units: Columns, pension_age: int, base_line: float) -> dict[str, float]:
    """Poverty is below 60% of these units' median, except for the rate at `base_line`."""
    income, weight = equivalised(units), people_weights(units)
    poor = income < poverty_line(units)
    pensioners = 1.0 * (units["age"] >= pension_age) + (units["age_2"] >= pension_age)
    return {
        "mean_income": mean(income, weight),
        "median_income": quantile(income, weight, 0.5),
        "gini": gini(income, weight),
        "poverty_rate": mean(poor, weight),
        "poverty_rate_at_base_line": mean(income < base_line, weight),
        "child_poverty_rate": mean(poor, units["weight"] * children(units)),
        "pensioner_poverty_rate": mean(poor, units["weight"] * pensioners),
    }


def work(people: Columns) -> dict[str, float]:
    """Of adults aged 18 to 64."""
    weight = people["weight"] * (people["adult"] & (people["age"] >= 18) & (people["age"] <= 64))
    return {"employment_rate": mean(people["hours"] > 0, weight), "mean_hours": mean(people["hours"], weight)}
