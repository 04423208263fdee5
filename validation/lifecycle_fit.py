"""How the default scenario fits the UK: the figures in docs/life-cycle.md and docs/model.md."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from dynsim.projection.assembly import Inputs
from dynsim.scenario import load_scenario
from validation import moments, targets
from validation.calibrate import MATURE_YEAR
from validation.targets import SEXES

BANDS = range(20, 70, 10)
SUMMARY = ["population", "partnered_share", "employment_rate", "mean_hours", "gini", "poverty_rate"]


def project(model_name):
    """The summary, the first and the mature year, and the age profiles of those born 1980-89."""
    scenario = load_scenario(overrides={"behaviour.model": model_name})
    model, kept, profiles = Inputs.of(scenario).model(), {}, []
    while model.year <= scenario.end_year:
        model.step()
        profiles.append(moments.cohort_totals(model.latest, scenario.economy))
        if model.latest.year in (scenario.start_year, MATURE_YEAR):
            kept[model.latest.year] = model.latest
    summary = pd.DataFrame(model.datacollector.model_vars["summary"]).set_index("year")
    return summary, kept[scenario.start_year], kept[MATURE_YEAR], moments.cohort_profiles(profiles)


def draw(first, wealth, profiles, folder):
    figure, ((work, saved), (flows, stocks)) = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
    wanted, modelled, middles = targets.employment(folder), moments.employment(first), np.array(BANDS) + 4.5
    for sex, colour in zip(SEXES, ("C0", "C1"), strict=True):
        work.plot(middles, [100 * modelled[sex, age] for age in BANDS], color=colour, label=f"{sex}, model")
        work.plot(
            middles, [100 * wanted[sex, age] for age in BANDS], "o", color=colour, label=f"{sex}, survey"
        )
    for column, by_age, name, colour in (
        ("pension_wealth", targets.PENSION_WEALTH, "pension", "C2"),
        ("wealth", targets.FINANCIAL_WEALTH, "financial", "C3"),
    ):
        saved.plot(wealth[column].loc[29:80] / 1000, color=colour, label=f"{name}, model in {MATURE_YEAR}")
        saved.plot(pd.Series(by_age) / 1000, "o", color=colour, label=f"{name}, survey 2016-20")
        stocks.plot(profiles[column] / 1000, color=colour, label=name)
    for column in ("private_income", "disposable_income", "consumption"):
        flows.plot(profiles[column] / 1000, label=column.replace("_", " "))
    money = "£ thousand an adult, at 2017 wages"
    work.set(title="Employment in 2017", ylabel="%")
    saved.set(title="Mean wealth by age", ylabel=money)
    flows.set(title="Born 1980-89: income and consumption", ylabel=money)
    stocks.set(title="Born 1980-89: wealth", ylabel=money)
    for axes in figure.axes:
        axes.set(xlabel="Age", ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    saved.set_ylim(0, 450)
    figure.savefig(targets.IMAGES / "life-cycle-fit.png", dpi=90)


def main():
    pd.set_option("display.width", 200, "display.max_columns", None)
    folder = targets.statistics_folder(__doc__)
    for name in ("static", "lifecycle"):
        summary, first, mature, profiles = project(name)
        employment, _, young_child = moments.work_gaps(first, folder)
        print(f"\n{name}\n{summary.loc[[2017, 2018, 2019, 2037, 2057, 2081], SUMMARY].round(3)}")
        print("employment less survey, men then women, 20s to 60s:", (100 * employment).round(1))
        print("part time:", moments.part_time_share(first), "wages:", moments.mean_wages(first))
        print(f"young-child gap {moments.young_child_gap(first):.3f}, less survey {young_child:.3f}")
    economy = load_scenario().economy
    flows = summary[["earnings", "disposable_income", "consumption", "wealth", "pension_wealth", "hardship"]]
    per_head = flows.div(summary.population * (1 + economy.wage_growth) ** (summary.index - 2017), axis=0)
    print(f"per head at 2017 wages\n{per_head.loc[[2017, 2018, 2019, 2020, 2037, 2081]].round()}")
    wealth = moments.wealth_by_age(mature, economy)
    print(wealth.round(-2), "\nwealth peaks at", (profiles.wealth + profiles.pension_wealth).idxmax())
    draw(first, wealth, profiles, folder)


if __name__ == "__main__":
    main()
