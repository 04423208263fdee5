"""What a reform costs in each of its first years, and in the long run."""

import numpy as np
import pandas as pd

from dynsim.runs.reader import Run

FIRST_YEARS, LONG_RUN_YEARS = 5, 10
AMOUNTS = ["effect", "mechanical", "behavioural", "imputation_error"]


def first_year(budget: pd.DataFrame, *, is_noisy: bool) -> int | None:
    """The first in which policy differs; failing that, in which anything does; or else None.

    Where two sets of databases differ by noise in every year, it is the first with a tenth of the largest
    effect.
    """
    scale = budget["base"].abs().groupby(budget["year"]).sum().clip(lower=1)
    for part in ("mechanical", "effect"):
        size = budget[part].abs().groupby(budget["year"]).sum() / scale
        if size.max() > 1e-9:
            return int((size >= (0.1 * size.max() if is_noisy else 1e-9)).idxmax())
    return None


def costing_of(budget: pd.DataFrame, base: Run, start: int) -> pd.DataFrame:
    """The effect on net revenue: a row for each of the first years, and one for the mean of the last ones."""
    revenue = budget[budget["programme"] == "net_revenue"].set_index("year")
    income, last = base.summary.set_index("year")["private_income"], base.years[-1]
    spans = [(year, year) for year in range(start, min(start + FIRST_YEARS, last + 1))]
    if last >= start + FIRST_YEARS:
        spans.append((max(start + FIRST_YEARS, last - LONG_RUN_YEARS + 1), last))
    rows = []
    for first, final in spans:
        means = revenue.loc[first:final, AMOUNTS].mean()
        share = means["effect"] / (income.loc[first:final].mean() or np.nan)
        rows.append({"first_year": first, "last_year": final, **means, "share_of_income": share})
    return pd.DataFrame(rows)


def with_verdict(table: pd.DataFrame) -> pd.DataFrame:
    """An effect is too small to tell if the imputation's likely error is larger than its mechanical part."""
    size = table["mechanical"].fillna(table["effect"]).abs()
    return table.assign(too_small_to_tell=table["imputation_error"] > size)
