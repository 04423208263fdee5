"""The experiment's tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynsim.experiment import published

LARGE_CASELOAD = 500_000

# Databases as a run of the scenario builds them, or the two of the published experiment.
OWN = "own"
PAPERS = "paper's"


@dataclass(frozen=True)
class Experiment:
    """The tables that `validate` gives, named as their CSV files. docs/validation.md lists the columns.

    Attributes:
        headline: The main figures for each scenario and method, and those that were published.
        table1: Imputed against calculated net tax in the cross-section of `year`, per week.
        profiles: Means by age for those born from 1980 to 1989.
        timings: The seconds that each of the six runs took.
        errors_by_year: The error in each year, and its matching and interpolation parts.
        errors_by_donors: The error against the number of donors.
        errors_by_databases: The error against the number of year databases.
        year: Twenty years after the first, or the nearest year that the projections cover.
        caseloads: Each programme's recipients and total in `year`, calculated and imputed.
    """

    headline: pd.DataFrame
    table1: pd.DataFrame
    profiles: pd.DataFrame
    timings: pd.DataFrame
    errors_by_year: pd.DataFrame
    errors_by_donors: pd.DataFrame
    errors_by_databases: pd.DataFrame
    year: int
    caseloads: pd.DataFrame

    def __str__(self) -> str:
        errors = self.headline[self.headline["method"] == "smooth"].set_index("scenario")
        lines = []
        for scenario, rows in self.caseloads.query(f"method == 'smooth' and databases == '{OWN}'").groupby(
            "scenario"
        ):
            line = (
                f"In the {scenario}, `smooth` misses a unit's net tax in {self.year} by "
                f"{errors.loc[scenario, 'mean_absolute_difference']:.2f} a week on average."
            )
            large = rows[rows["recipients"] > LARGE_CASELOAD].set_index("programme")
            if len(gaps := large["imputed_recipients"] / large["recipients"] - 1):
                worst = gaps.abs().idxmax()
                line += (
                    f" With an ordinary run's databases, the worst caseload of over {LARGE_CASELOAD:,} is "
                    f"that of {worst}, at {gaps[worst]:+.1%}."
                )
            lines.append(line)
        return "\n".join(lines)


def headline(table1: pd.DataFrame, profiles: pd.DataFrame, timings: pd.DataFrame) -> pd.DataFrame:
    """The main figures for each scenario and method, with the published ones first."""
    rows = []
    for (scenario, method), groups in pd.concat([published.table1(), table1]).groupby(["scenario", "method"]):
        figures = groups.set_index("group")
        times = published.timings() if method == "published" else timings
        seconds = times[times["scenario"] == scenario].set_index("method").sum(axis=1, numeric_only=True)
        rows.append(
            {
                "scenario": scenario,
                "method": method,
                "correlation": figures.loc["all", "correlation"],
                "worst_subgroup_correlation": figures["correlation"].drop("all").min(),
                "mean_absolute_difference": figures.loc["all", "mean_absolute_difference"],
                "mean_difference": figures.loc["all", "mean_difference"],
                "largest_hours_gap": _largest_hours_gap(profiles, scenario, method),
                "run_time_ratio": seconds[method] / seconds["function"],
            }
        )
    rows.sort(key=lambda row: (row["scenario"], row["method"] != "published"))
    return pd.DataFrame(rows)


def _largest_hours_gap(profiles: pd.DataFrame, scenario: str, method: str) -> float:
    if method == "published":
        return published.LARGEST_HOURS_GAP.get(scenario, np.nan)
    hours = profiles[profiles["scenario"] == scenario].pivot(index="age", columns="method", values="hours")
    return float((hours[method] - hours["function"]).abs().max()) if len(hours) else np.nan
