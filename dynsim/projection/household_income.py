"""Poverty and inequality by household, before and after housing costs.

The definitions are those of the UK's Households Below Average Income: income is net of pension
contributions, and each measure has its own scale. Without households, each unit is one.
"""

import numpy as np

from dynsim.inequality import OLDER_CHILD_AGE, POVERTY_LINE, gini, quantile
from taxdb.arrays import Columns
from taxdb.tables.columns import CHILD_AGES

# The first adult, each other member from 14, and each younger child.
_SCALES = {"": (0.67, 0.33, 0.2), "_after_housing": (0.58, 0.42, 0.2)}


def household_measures(units: Columns) -> dict[str, float]:
    _, first_unit, household = np.unique(
        units.get("household_id", units["unit_id"]), return_index=True, return_inverse=True
    )
    weight = units["weight"][first_unit]
    children = np.bincount(household, units["children_under_5"] + units["children_5_plus"])
    young = np.bincount(
        household, sum((units[name] < OLDER_CHILD_AGE for name in CHILD_AGES), np.zeros(len(household)))
    )
    members = np.bincount(household, units["adults"]) + children
    old = np.bincount(household, 1.0 * (units["age"] >= 65) + (units["age_2"] >= 65))
    groups = {"household": members, "child": children, "old_age": old}
    net = units["disposable_income"] - units["pension_contributions"]
    incomes = {"": net, "_after_housing": net - units["rent"] - units.get("mortgage_interest", 0.0)}

    measures = {"households": float(weight.sum())}
    for suffix, (first, other, child) in _SCALES.items():
        scale = first + other * (members - young - 1) + child * young
        income = np.bincount(household, incomes[suffix]) / scale
        poor = income < POVERTY_LINE * quantile(income, weight * members, 0.5)
        measures[f"household_gini{suffix}"] = gini(income, weight * members)
        for group, count in groups.items():
            rate = np.average(poor, weights=weight * count) if count.any() else np.nan
            measures[f"{group}_poverty_rate{suffix}"] = float(rate)
    return measures
