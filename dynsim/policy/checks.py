"""Imputed amounts against the calculator's own, on units that no database holds."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from taxdb.quality.caseloads import receives
from taxdb.support.arrays import Array, Columns

LEVEL = "level"
"""Marks a check of the amounts under the baseline."""
CHANGE = "change"
"""Marks a check of what a reform does to them."""

COLUMNS = [
    "of",
    "year",
    "programme",
    "true_mean",
    "mean_error",
    "mean_absolute_error",
    "spread",
    "standard_error",
    "true_caseload",
    "caseload_error",
    "caseload_standard_error",
]

MOST_ERROR = 0.05
"""A mean absolute error of more than this share of disposable income gets a warning."""
MOST_BIAS = 0.01
"""So does an error in the total of more than this share."""


MOST_MISCOUNTED = 0.25
"""A caseload that is out by more than this share of itself gets a warning."""
FEW = 0.005
"""A caseload of no more than this share of all units gets none."""
SIGNIFICANT = 4.0
"""Nor does one that is out by no more than this many standard errors."""

TOTALS = ("disposable_income", "total_revenue", "total_spending", "net_revenue")
UNSEEN_MISTAKES = 1.0
"""The errors of a check allow for this many misplaced units beyond those that it saw."""

Row = dict[str, Any]


def caseload(amounts: Array, weight: Array) -> float:
    """How many units get or pay a programme."""
    return float(weight @ receives(amounts))


def check_rows(
    of: str,
    year: int,
    imputed: Columns,
    true: Columns,
    units: Columns,
    sides: Mapping[str, int],
    awards: Mapping[str, float] | None = None,
) -> Iterator[Row]:
    """A row for disposable income, each programme and each total of the budget. Amounts are for each unit.

    The mean error of n such units has a standard error of `spread` over the root of n. `standard_error`
    is that of these units' own mean, in which a family that is seen in several years counts once.
    Caseloads are shares of all units.

    Most of the error in a narrow reform is that of the odd unit which is wrongly put inside or outside it,
    and these units may show no such mistake. So both errors allow for a few more, of the size of `awards`.
    """
    weight = units["weight"]
    family = np.unique(units["unit_id"], return_inverse=True)[1]
    share = weight / weight.sum()
    ours, theirs = (with_totals(each, sides, len(weight)) for each in (imputed, true))
    for name, values in theirs.items():
        error = ours[name] - values
        unseen = UNSEEN_MISTAKES * ((awards or {}).get(name, 0.0) / len(share)) ** 2
        spread = np.sqrt(len(share) * (share**2 @ (error - share @ error) ** 2 + unseen))
        clustered = np.sqrt((np.bincount(family, share * (error - share @ error)) ** 2).sum() + unseen)
        gets = receives(values)
        miscount = 1.0 * receives(ours[name]) - gets
        caseloads = (share @ gets, share @ miscount, np.linalg.norm(np.bincount(family, share * miscount)))
        figures = (share @ values, share @ error, share @ abs(error), spread, clustered, *caseloads)
        yield dict(zip(COLUMNS, (of, year, name, *map(float, figures)), strict=True))


def typical_changes(before: pd.DataFrame, after: pd.DataFrame, sides: Mapping[str, int]) -> dict[str, float]:
    """The root mean square of each amount's change among the donors it affects, for a unit of mean weight."""
    is_weighted = (before.get("coverage_only", before["weight"] * 0) == 0).to_numpy()
    weight = np.where(is_weighted, before["weight"] / before["weight"][is_weighted].mean(), 1.0)
    changes = {name: (after[name] - before[name]).to_numpy() for name in ("disposable_income", *sides)}
    sizes = {}
    for name, change in with_totals(changes, sides, len(weight)).items():
        affected = receives(change)
        among = affected & is_weighted if (affected & is_weighted).any() else affected
        sizes[name] = float(np.sqrt(np.mean((weight * change)[among] ** 2))) if among.any() else 0.0
    return sizes


def income_warnings(checks: pd.DataFrame) -> Iterator[str]:
    """A warning if the checks show disposable income under the baseline to be badly imputed."""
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


def caseload_warnings(checks: pd.DataFrame) -> Iterator[str]:
    """Warnings of the worst caseload under the baseline, and of the worst count of those a reform affects."""
    is_programme = ~checks["programme"].isin((*TOTALS, "other_transfers"))
    is_wanted = np.where(checks["of"] == LEVEL, is_programme, checks["programme"] == "disposable_income")
    rows = checks[is_wanted & (checks["true_caseload"] > FEW)]
    rows = rows.assign(gap=rows["caseload_error"] / rows["true_caseload"])
    is_sure = abs(rows["caseload_error"]) > SIGNIFICANT * rows["caseload_standard_error"]
    for of, miscounted in rows[is_sure & (abs(rows["gap"]) > MOST_MISCOUNTED)].groupby("of"):
        worst = miscounted.loc[abs(miscounted["gap"]).idxmax()]
        what = f"caseload of {worst['programme']}" if of == LEVEL else "number whom the reform touches"
        yield (
            f"On held-out units, the databases put the {what} out by {worst['gap']:+.0%} in {worst['year']}. "
            "Either the donors are too few, or no column that is matched on explains who gets it."
        )


def with_totals(results: Columns, sides: Mapping[str, int], size: int) -> dict[str, Array]:
    """Disposable income and each programme, with the totals of revenue and spending, and their difference."""
    amounts = {name: results.get(name, np.zeros(size)) for name in ("disposable_income", *sides)}
    revenue, spending = (
        sum((amounts[name] for name in sides if sides[name] == side), np.zeros(size)) for side in (1, -1)
    )
    return amounts | {"total_revenue": revenue, "total_spending": spending, "net_revenue": revenue - spending}
