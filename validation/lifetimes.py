"""Whole lives beside other people's figures, for docs/lifetimes.md."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import dynsim
from dynsim.analysis.welfare import variations_of
from dynsim.economics.inequality import gini
from dynsim.projection.inputs import ScenarioInputs
from validation.pages import IMAGES

LAGS, LEAST_YEARS = (2, 10, 20), 10
LEAST_EARNINGS = 0.1
"""Of the year's mean. The panel leaves out families with hardly any, so both sides count only earners."""


def persistence(men):
    """From a table of `person_id`, `year`, `age` and `earnings`."""
    men = men[men.age.between(25, 54) & (men.earnings > 0)]
    men = men.assign(earnings=men.earnings / men.groupby("year").earnings.transform("mean"))
    men = men[men.earnings > LEAST_EARNINGS]
    logs = np.log(men.earnings)
    gaps = (logs - logs.groupby(men.age).transform("mean")).set_axis(
        pd.MultiIndex.from_frame(men[["person_id", "year"]])
    )
    found = {
        f"correlation after {lag} years": gaps.corr(
            gaps.rename(lambda year, lag=lag: year + lag, level="year")
        )
        for lag in LAGS
    }
    followed = men[men.groupby("person_id").year.transform("size") >= LEAST_YEARS]
    means = followed.groupby("person_id").earnings.mean()
    for name, values in (("Gini in a year", followed.earnings), ("Gini of each man's mean", means)):
        found[name] = gini(values.to_numpy(), np.ones(len(values)))
    return found | {"men": len(means)}


def against_the_panel(histories, panel):
    """`panel` is psid_lifetime_income.csv.gz, from the package ogusa 0.6.2."""
    columns = {"head_id": "person_id", "year_data": "year", "age": "age", "head_labor_inc": "earnings"}
    heads = (
        pd.read_csv(panel, usecols=[*columns, "head_gender"])
        .query("head_gender == 1")
        .rename(columns=columns)
    )
    heads = heads.drop_duplicates(["person_id", "year"])
    drawn = dynsim.open_histories(histories).people().query("sex == 'male'")
    # Top earners are over-sampled, with lower weights, and the panel has hardly any of them.
    drawn = drawn[drawn.weight == drawn.weight.max()]
    return pd.DataFrame({"PSID": persistence(heads), "histories": persistence(drawn)})


def by_both_routes():
    """The ten-point reform's mean equivalent variation for each adult, by age."""
    found = {}
    for route in ("function", "database"):
        base, reform = (
            ScenarioInputs.of(dynsim.load_scenario(f"{side}-{route}")) for side in ("base", "reform")
        )
        units = base.world.units(base.population, base.scenario.start_year)
        table = pd.DataFrame({"worth": variations_of(base, reform), "adults": units.adults})
        totals = table.groupby(np.minimum(units.mean_age // 10 * 10, 80)).sum()
        totals.loc["all"] = totals.sum()
        found[route] = totals.worth / totals.adults
    return pd.DataFrame(found).eval("ratio = database / function")


def chart(comparison):
    """From the folder of a comparison that has welfare."""
    winners, groups, welfare = (
        pd.read_csv(comparison / f"{name}.csv") for name in ("winners", "lifetime_groups", "welfare")
    )
    yearly = winners[winners.year == winners.year.min()].query("by == 'decile' and effect == 'total'")
    lifetime = groups.query("by == 'decile' and measure == 'disposable_income'")
    cohorts = groups.query("by == 'cohort' and measure == 'net_tax_over_life'")
    ages = welfare.query("by == 'age'")

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    left.plot(yearly.group, 100 * yearly.relative_change, "o-", label="In the first year")
    left.plot(lifetime.group, 100 * lifetime.relative_effect, "o-", label="Over life")
    left.set(title="Change in income, %", xlabel="Tenths of people, poorest first")
    left.legend(frameon=False)
    middle.barh(cohorts.group.str[:4] + "s", cohorts.effect / 1000)
    middle.set(title="Extra net tax over life, £000", ylabel="Born")
    right.barh(ages.group, ages.equivalent_variation / 1000)
    right.set(title="What it is worth to an adult, £000", ylabel="Age in the first year")
    for panel in (middle, right):
        panel.invert_yaxis()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    tasks = parser.add_mutually_exclusive_group(required=True)
    tasks.add_argument("--panel", nargs=2, type=Path, metavar=("HISTORIES", "PSID"))
    tasks.add_argument("--welfare", action="store_true", help="by the function and by databases")
    tasks.add_argument("--chart", type=Path, metavar="COMPARISON")
    asked = parser.parse_args()
    if asked.chart:
        chart(asked.chart).savefig(IMAGES / "lifetimes.png", dpi=100)
    else:
        print((against_the_panel(*asked.panel) if asked.panel else by_both_routes()).round(3).to_string())


if __name__ == "__main__":
    main()
