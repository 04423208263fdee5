"""Plot a UK projection's profiles by age in its first year and 30 years on, with money in wage terms.

A model that drifts shows it here first. It also prints the totals that should hold from year to year.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import dynsim

YEARS_ON = 30
AGE_BANDS = [18, 22, 26, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 131]
MEANS_TESTED = (
    *("universal_credit", "income_support", "housing_benefit", "pension_credit"),
    *("child_tax_credit", "working_tax_credit"),
)
SHARES = {
    "Men in work": "works.where(sex == 'male')",
    "Women in work": "works.where(sex == 'female')",
    "Workers who are part time": "part_time.where(hours > 0)",
    "In a couple": "adults == 2",
    "Own a home": "home_value > 0",
    "Have a mortgage": "mortgage > 1",
    "In debt": "debt > 1",
    "Have a private pension": "pension_income > 0",
    "On a means-tested benefit": "means_tested > 1",
    "In hardship": "hardship > 1",
}
AMOUNTS = {
    "Earnings": "earnings_1 + earnings_2",
    "Disposable income": "disposable_income",
    "Consumption": "consumption",
    "Private pension": "pension_income",
    "State pension": "state_pension",
    "Means-tested benefits": "means_tested",
    "Financial wealth": "wealth",
    "Pension wealth": "pension_wealth",
    "Home": "home_value",
    "Mortgage": "mortgage",
}


def with_means_tested(units):
    return units.copy().assign(means_tested=units.filter(MEANS_TESTED).sum(axis=1))


def age_profiles(units, people, wage_level):
    """By band of age: percentages of adults, and thousands for an adult over the year's `wage_level`."""
    own = people.loc[people.adult, ["unit_id", "age", "sex", "hours", "weight"]]
    adults = own.merge(with_means_tested(units).drop(columns=["age", "weight"]), on="unit_id").copy()
    adults = adults.assign(works=1.0 * (adults.hours > 0), part_time=1.0 * (adults.hours <= 30))
    values = {name: 100.0 * adults.eval(rule, engine="python") for name, rule in SHARES.items()}
    values |= {name: adults.eval(rule) / adults.adults / wage_level / 1e3 for name, rule in AMOUNTS.items()}
    table = pd.DataFrame(values)
    band = pd.cut(adults.age, AGE_BANDS, right=False, labels=AGE_BANDS[:-1]).astype(int)
    totals = table.mul(adults.weight, axis=0).groupby(band).sum()
    return totals / table.notna().mul(adults.weight, axis=0).groupby(band).sum()


def indicators(units, people):
    """What should not move much, in percent unless its name says otherwise."""
    units = with_means_tested(units)

    def share(table, among, condition):
        rows = table.query(among)
        return 100 * np.average(rows.eval(condition), weights=rows.weight)

    def over_earnings(amount):
        return units.weight @ units.eval(amount) / (units.weight @ (units.earnings_1 + units.earnings_2))

    lone_parent = "adults == 1 and children_under_5 + children_5_plus > 0"
    return {
        "In work, aged 18 to 64": share(people, "adult and age < 65", "hours > 0"),
        "Lone parents in work": share(units, lone_parent, "hours_1 > 0"),
        "Units on a means-tested benefit": share(units, "adults > 0", "means_tested > 1"),
        "Units in hardship": share(units, "adults > 0", "hardship > 1"),
        "Units that own a home": share(units, "adults > 0", "home_value > 0"),
        "Units aged 65 or over with a mortgage": share(units, "age >= 65", "mortgage > 1"),
        "Units aged 65 to 69 in debt": share(units, "65 <= age <= 69", "debt > 1"),
        "Financial wealth, in years of earnings": over_earnings("wealth"),
        "Net property wealth, in years of earnings": over_earnings("home_value - mortgage"),
        "Pension wealth, in years of earnings": over_earnings("pension_wealth"),
    }


def draw(profiles, path):
    figure = Figure(figsize=(11, 11), layout="constrained")
    axes = figure.subplots(5, 4, sharex=True)
    middles = np.minimum(np.convolve(AGE_BANDS, [0.5, 0.5], "valid"), 89)
    for chart, name in zip(axes.flat, (*SHARES, *AMOUNTS), strict=True):
        for year, table in profiles.items():
            chart.plot(middles, table[name].reindex(AGE_BANDS[:-1]), label=year)
        chart.set_title(f"{name}, {'%' if name in SHARES else '£000'}", fontsize=10, loc="left")
        chart.set_ylim(bottom=min(0, chart.get_ylim()[0]))
        chart.spines[["top", "right"]].set_visible(False)
    axes[0, 0].legend(frameon=False)
    figure.supxlabel("Age. Money is for an adult, at the first year's wages.", fontsize=10)
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help=f"a run's folder, of at least {YEARS_ON + 1} years")
    parser.add_argument("picture", type=Path)
    arguments = parser.parse_args()
    run = dynsim.open_run(arguments.run)
    first, index = run.scenario.start_year, run.scenario.economy.index
    tables = {year: (run.units(year), run.people(year)) for year in first + np.array([0, 3, 15, YEARS_ON])}
    print(pd.DataFrame({year: indicators(*each) for year, each in tables.items()}).round(1).to_string())
    years = (first, first + YEARS_ON)
    draw({year: age_profiles(*tables[year], index(year) / index(first)) for year in years}, arguments.picture)


if __name__ == "__main__":
    main()
