"""What a reform costs: in each of its first years, over the budget window, and in the long run."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynsim.analysis.sampling_error import SamplingError, with_intervals
from dynsim.runs.reader import Run
from dynsim.scenario.settings import CostingSettings
from taxdb.support.arrays import Array

FIRST_YEARS = 5
LONG_RUN_YEARS = 10
EFFECTS = ("effect", "mechanical", "behavioural", "direct", "avoidance")
SPAN = ["first_year", "last_year"]


def headline_of(table: pd.DataFrame) -> str:
    """The name of the fullest effect that a table has."""
    return next(name for name in ("effect", "direct", "mechanical") if name in table)


def first_year(budget: pd.DataFrame, *, is_noisy: bool) -> int | None:
    """The first year in which policy differs; failing that, in which anything does; or else None.

    Where two sets of databases differ by noise in every year, it is the first with a tenth of the largest
    effect.
    """
    scale = budget["base"].abs().groupby(budget["year"]).sum().clip(lower=1)
    for part in ("mechanical", headline_of(budget)):
        size = budget[part].abs().groupby(budget["year"]).sum() / scale
        if size.max() > 1e-9:
            return int((size >= (0.1 * size.max() if is_noisy else 1e-9)).idxmax())
    return None


@dataclass(frozen=True)
class Revenue:
    """One pair's effects on net revenue, to be summed over any years."""

    base: Run
    by_year: pd.DataFrame
    """The budget's rows for net revenue, by year."""
    by_draw: Mapping[int, Mapping[str, Array]]
    """For each year and kind of effect, its amount in each draw of the sample."""
    sampling: SamplingError

    def less(self, other: "Revenue") -> "Revenue":
        """What one reform adds to another of the same base. How many units that affects is not known."""
        names = [name for name in EFFECTS if name in self.by_year]
        by_year = (self.by_year[names] - other.by_year[names]).assign(
            imputation_error=np.hypot(self.by_year["imputation_error"], other.by_year["imputation_error"]),
            units=np.nan,
        )
        by_draw = {
            year: {name: amounts - other.by_draw[year][name] for name, amounts in effects.items()}
            for year, effects in self.by_draw.items()
        }
        return Revenue(self.base, by_year, by_draw, self.sampling)

    def tables(self, start: int, settings: CostingSettings) -> dict[str, pd.DataFrame]:
        """The `costing`, `scorecard` and `present_value` of a reform that begins in `start`."""
        summary = self.base.summary.set_index("year")
        economy = self.base.scenario.economy
        # Runs of earlier releases have earnings, and no GDP.
        gdp = summary["gdp"] if "gdp" in summary else summary["earnings"] / economy.earnings_share
        last = self.base.years[-1]

        spans = [(year, year) for year in range(start, min(start + FIRST_YEARS, last + 1))]
        if last >= start + FIRST_YEARS:
            spans.append((max(start + FIRST_YEARS, last - LONG_RUN_YEARS + 1), last))
        costing = []
        for first, final in spans:
            weights = pd.Series(1 / (final + 1 - first), range(first, final + 1))
            row = self._sum(weights, gdp)
            income = weights @ summary.loc[weights.index, "private_income"]
            costing.append(row | {"share_of_income": row[headline_of(self.by_year)] / (income or np.nan)})

        window = range(start, min(start + settings.budget_years, last + 1))
        in_cash = pd.Series({year: economy.money.to_cash(1.0, year) for year in window})
        scorecard = [self._sum(in_cash[[year]], gdp) for year in window]
        if len(window) > 1:
            scorecard.append(self._sum(in_cash, gdp))

        discount = pd.Series(
            {year: (1 + settings.discount_rate) ** (start - year) for year in range(start, last + 1)}
        )
        present_value = [self._sum(discount, gdp) | {"discount_rate": settings.discount_rate}]
        rows = {"costing": costing, "scorecard": scorecard, "present_value": present_value}
        return {name: pd.DataFrame(each) for name, each in rows.items()}

    def _sum(self, weights: pd.Series, gdp: pd.Series) -> dict[str, Array | float]:
        """A row with the sum of the years' effects times these weights, and its interval.

        The same people make up every year, so the errors are summed draw by draw, and not as if independent.
        """
        years = self.by_year.loc[weights.index]
        row: dict[str, Array | float] = dict(zip(SPAN, weights.index[[0, -1]], strict=True))
        for name in EFFECTS:
            if name in years:
                half_width = np.nan
                if name in self.by_draw[weights.index[0]]:
                    by_draw = sum(weight * self.by_draw[year][name] for year, weight in weights.items())
                    half_width = self.sampling.half_widths(np.reshape(by_draw, (-1, 1)))[0]
                row |= with_intervals(name, weights @ years[name], half_width)
        row["imputation_error"] = weights @ years["imputation_error"]
        row["units"] = years["units"].mean()
        total_gdp = weights @ gdp[weights.index] or np.nan
        for end in "", "_low", "_high":
            row[f"share_of_gdp{end}"] = row[headline_of(years) + end] / total_gdp
        return row


def with_verdict(table: pd.DataFrame) -> pd.DataFrame:
    """The table, with `too_small_to_tell` where the imputation's error exceeds the mechanical effect."""
    size = table["mechanical"].fillna(table[headline_of(table)]).abs()
    return table.assign(too_small_to_tell=table["imputation_error"] > size)


def is_noise(table: pd.DataFrame | pd.Series, name: str) -> pd.Series:
    """Whether each effect's interval holds both a gain and a loss."""
    return (table[f"{name}_low"] < 0) & (table[f"{name}_high"] > 0)
