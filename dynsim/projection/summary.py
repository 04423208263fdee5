"""One year's row of `summary.csv`."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from dynsim.inequality import gini, quantile
from dynsim.profiles.economy import HOURS
from taxdb.arrays import Array, Columns

POVERTY_LINE = 0.6
EVENTS = ("births", "deaths", "net_migration", "partnerships", "separations")
MONEY_EVENTS = ("bequests", "debts_written_off", "migrants_wealth")
TOTALS = (
    "private_income",
    "disposable_income",
    "net_tax",
    "consumption",
    "hardship",
    "wealth",
    "pension_wealth",
)


def summarise(
    year: int, units: Columns, people: Columns, events: Counter[str], weight: float, signs: Mapping[str, int]
) -> dict[str, float]:
    """Rates, and national totals. Income is equivalised, and its distribution is over people."""
    size = units["adults"] + units["children_under_5"] + units["children_5_plus"]
    income = units["disposable_income"] / units["equivalence_scale"]
    median = quantile(income, size, 0.5)
    hours = people["hours"][people["adult"] & (people["age"] >= 18) & (people["age"] <= 64)]
    return {
        "year": year,
        "population": weight * len(people["age"]),
        "units": weight * len(size),
        "employment_rate": _mean(hours > 0),
        "part_time_share": _mean(hours[hours > 0] < HOURS[-1]),
        "mean_hours": _mean(hours),
        "partnered_share": 2 * (units["adults"] == 2).sum() / units["adults"].sum(),
        "share_aged_65_plus": _mean(people["age"] >= 65),
        "gini": gini(income, size),
        "median_income": median,
        "poverty_rate": size[income < POVERTY_LINE * median].sum() / size.sum(),
        **{name: weight * events[name] for name in (*EVENTS, *MONEY_EVENTS)},
        "earnings": weight * (units["earnings_1"] + units["earnings_2"]).sum(),
        **{name: weight * units[name].sum() for name in (*TOTALS, *signs)},
    }


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan
