"""Fit the UK profile's demographic rates and first-year means. `dynsim calibrate` then fits the rest."""

import pandas as pd

from dynsim.profiles.demography import SEXES
from validation import fitting

YEAR = 2017
FERTILITY = {"mean_age": 30.7, "age_spread": 5.8}  # The mean age of mothers is the ONS's for 2019.
# Mean wealth of an adult in Great Britain, 2016-20, by the middle of a ten-year band of age. ONS Wealth and
# Assets Survey, as tabulated by the Social Mobility Commission (State of the Nation 2023, indicator MO51).
# Its bands stop at 64, and the other ages are assumed.
SAVINGS = {18: 500, 29.5: 5_360, 39.5: 24_931, 49.5: 34_347, 59.5: 62_127, 70: 65_000, 90: 45_000}
PENSION_WEALTH = {18: 0, 29.5: 16_728, 39.5: 63_724, 49.5: 173_131, 59.5: 305_689}
PENSION_WEALTH |= {65: 240_000, 70: 160_000, 80: 70_000, 95: 15_000}


def fit_rates(folder):
    population = pd.read_csv(folder / "population.csv.gz")
    fertility = pd.read_csv(folder / "fertility_tfr.csv").query(f"year >= {YEAR}")
    partnered = pd.read_csv(folder / "partnered_share_frs.csv").set_index("year").partnered_share_of_adults
    start = fitting.by_age(population, YEAR)
    rates = {
        "mortality": fitting.fit_mortality(pd.read_csv(folder / "mortality.csv.gz"), YEAR),
        "fertility": FERTILITY
        | {"total": fitting.fit_curve(fertility.year, fertility.tfr, [2017, 2019, 2023, 2039])},
        "separation": fitting.SEPARATION,
        "migration": {YEAR: 0},
        "population": fitting.fit_pyramid(start, [0, 5, 15, 26, 37, 41, 46, 53, 64, 70, 73, 82, 90, 98, 104]),
    }
    rates["partnership"] = fitting.fit_partnership("uk", rates, start, partnered[YEAR])
    totals = population.groupby("year").population.sum()
    return rates | {"migration": fitting.fit_migration("uk", rates, start, totals, [2018, 2030, 2055, 2081])}


def fit_cross_section(folder):
    survey = pd.read_csv(folder / "survey_2017.csv").set_index("series").value
    fitted = {"savings": SAVINGS, "pension_wealth": PENSION_WEALTH}
    for sex in SEXES:
        # Nearly all of the youngest band's workers are 18 or 19.
        fitted[f"{sex}_employment"] = {18.5: 5 * survey[f"employed_{sex}_10_19"]} | {
            age + 4.5: survey[f"employed_{sex}_{age}_{age + 9}"] for age in range(20, 80, 10)
        }
    return fitted


if __name__ == "__main__":
    statistics = fitting.statistics_folder(__doc__, "uk-statistics")
    fitting.save("uk", "rates", fit_rates(statistics))
    fitting.save("uk", "fitted", {"synthetic": fit_cross_section(statistics)})
