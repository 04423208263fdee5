"""Whether the people of a `uk-2026` run stay as they start: the table in docs/uk-people.md."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import dynsim
from validation.fit_uk_2026.first_year import adults_of

YEARS = (2026, 2029, 2041, 2056)


def statistics(units):
    """Shares, which neither wages nor the size of the population move."""
    units = units.assign(children=units.children_under_5 + units.children_5_plus, row=np.arange(len(units)))
    adults = adults_of(units)
    adults["weight"] = units.weight.to_numpy()[adults.row]
    adults["earnings"] = adults.pay + adults.profits
    earners = adults[adults.hours > 0]
    top = np.quantile(earners.earnings, 0.99, weights=earners.weight, method="inverted_cdf")
    young = units[units.age < 66]
    parents = young[young.children > 0]
    working_age = adults[~adults.old]

    def share(rows, part, whole="weight > 0"):
        part, whole = (rows.weight @ rows.eval(each, engine="python") for each in (part, whole))
        return 100 * part / whole

    tax = units.weight * units.income_tax
    return {
        "In work, % of adults under 66": share(working_age, "hours > 0"),
        "Profits, % of earnings": share(earners, "profits", "earnings"),
        "Top 1% of earners, % of earnings": share(earners, f"earnings * (earnings > {top})", "earnings"),
        "Women, % of that top 1%": share(earners[earners.earnings > top], "female"),
        "The ten units that pay most, % of income tax": 100 * tax.nlargest(10).sum() / tax.sum(),
        "Dividends, % of earnings": share(adults, "dividends", "earnings"),
        "Rents, % of earnings": share(adults, "rents", "earnings"),
        "Interest, % of earnings": share(adults, "interest", "earnings"),
        "Private pensions, % of earnings": share(adults, "pension", "earnings"),
        "In Scotland, % of adults": share(adults, "region == 'scotland'"),
        "In London, % of adults": share(adults, "region == 'london'"),
        "Disabled, % of adults under 66": share(working_age, "disability_benefits > 0"),
        "With a carer, % of units under 66": share(young, "carer_1 + carer_2 > 0"),
        "Renting, % of units under 66": share(young, "rent > 0"),
        "Renting, % of older units": share(units[units.age >= 66], "rent > 0"),
        "Lone parents, % of families with children": share(parents, "adults == 1"),
        "Three or more children, % of those families": share(parents, "children > 2"),
        "On universal credit, % of units under 66": share(young, "universal_credit > 1"),
        "On it, % of lone parents": share(parents[parents.adults == 1], "universal_credit > 1"),
        "On it, % of families with three or more": share(
            parents[parents.children > 2], "universal_credit > 1"
        ),
        "On pension credit, % of older units": share(units[units.age >= 66], "pension_credit > 1"),
        "Units in the sample, thousands": len(units) / 1e3,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    run = dynsim.open_run(parser.parse_args().run)
    print(pd.DataFrame({year: statistics(run.units(year)) for year in YEARS}).round(1).to_string())


if __name__ == "__main__":
    main()
