"""Imputed amounts against the calculator's own, on units that no database holds."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from taxdb.arrays import Array, Columns

LEVEL, CHANGE = "level", "change"
"""A check is of the amounts under the baseline, or of what a reform does to them."""
COLUMNS = [
    "of",
    "year",
    "programme",
    "true_mean",
    "mean_error",
    "mean_absolute_error",
    "spread",
    "standard_error",
]
MOST_ERROR, MOST_BIAS = 0.05, 0.01
"""Of disposable income, for the average unit and in total. More than this gets a warning."""

LEAST_AWARD = 1.0
"""A unit counts in a programme's caseload if its amount for the year is over this."""

Row = dict[str, Any]


def caseload(amounts: Array, weight: Array) -> float:
    """How many units get or pay a programme."""
    return float(weight @ (abs(amounts) > LEAST_AWARD))


def check_rows(
    of: str, year: int, imputed: Columns, true: Columns, units: Columns, sides: Mapping[str, int]
) -> Iterator[Row]:
    """A row for disposable income, each programme and each total of the budget. Amounts are for each unit.

    The mean error of n such units has a standard error of `spread` over the root of n. `standard_error`
    is that of these units' own mean, in which a family that is seen in several years counts once.
    """
    weight, family = units["weight"], np.unique(units["unit_id"], return_inverse=True)[1]
    share = weight / weight.sum()
    ours, theirs = (with_totals(each, sides, len(weight)) for each in (imputed, true))
    for name, values in theirs.items():
        error = ours[name] - values
        spread = np.sqrt(len(share) * share**2 @ (error - share @ error) ** 2)
        clustered = np.linalg.norm(np.bincount(family, share * (error - share @ error)))
        figures = (share @ values, share @ error, share @ abs(error), spread, clustered)
        yield dict(zip(COLUMNS, (of, year, name, *map(float, figures)), strict=True))


def doubts(checks: pd.DataFrame) -> Iterator[str]:
    """What the checks show to be wrong with the amounts under the baseline."""
    rows = checks[(checks["of"] == LEVEL) & (checks["programme"] == "disposable_income")]
    rows = rows[rows["true_mean"] > 0].set_index("year")
    error, bias = (rows[name] / rows["true_mean"] for name in ("mean_absolute_error", "mean_error"))
    advice = "Use more donors, or a spec that matches on whatever else decides taxes and benefits."
    if (abs(bias) > MOST_BIAS).any():
        year = abs(bias).idxmax()
        yield (
            f"On held-out units, the databases put total disposable income out by {bias[year]:+.1%} in "
            f"{year}. {advice}"
        )
    elif (error > MOST_ERROR).any():
        yield (
            f"On held-out units, the databases miss disposable income by {error.max():.0%} on average in "
            f"{error.idxmax()}. Totals are sound, but the distribution is blurred. {advice}"
        )


def with_totals(results: Columns, sides: Mapping[str, int], size: int) -> dict[str, Array]:
    amounts = {name: results.get(name, np.zeros(size)) for name in ("disposable_income", *sides)}
    revenue, spending = (
        sum((amounts[name] for name in sides if sides[name] == side), np.zeros(size)) for side in (1, -1)
    )
    return amounts | {"total_revenue": revenue, "total_spending": spending, "net_revenue": revenue - spending}
