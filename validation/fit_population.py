"""Fit the demographic rates and the synthetic cross-section, and write dynsim/fitted/."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq, least_squares

from dynsim.population.people import ADULT_AGE, Families
from dynsim.population.synthetic import synthetic_population
from dynsim.profiles.demography import AGES, curve, fitted_demography, migrant_profile, partnered_share
from dynsim.profiles.economy import Economy
from dynsim.profiles.fitted import BASE_YEAR
from validation import targets
from validation.targets import SEXES

# Assumed shapes. The level of partnering is fitted; the mean age of mothers is the ONS's for 2019.
PARTNERSHIP = {18: 0.02, 22: 0.08, 27: 0.15, 32: 0.15, 40: 0.1, 50: 0.055, 60: 0.025, 70: 0.008, 85: 0.0}
SEPARATION = {18: 0.12, 25: 0.06, 35: 0.026, 45: 0.018, 55: 0.009, 65: 0.003, 80: 0.0}
FERTILITY = {"mean_age": 30.7, "age_spread": 5.8, "single_ratio": 0.25}
# The survey's bands stop at 64. Later cohorts of pensioners are assumed to hold less.
SAVINGS_BEYOND = {18: 500, 70: 65_000, 90: 45_000}
PENSION_BEYOND = {18: 0, 65: 240_000, 70: 160_000, 80: 70_000, 95: 15_000}


def basis(points, knots):
    """Columns whose coefficients are the values at the knots of a piecewise linear curve."""
    return np.column_stack([np.interp(points, knots, row) for row in np.eye(len(knots))])


def fit_curve(points, values, knots):
    return dict(zip(knots, np.linalg.lstsq(basis(points, knots), values)[0], strict=True))


def fit_mortality(folder):
    table = pd.read_csv(folder / "mortality.csv.gz")
    knots, trend_knots = [0, 1, 10, 19, 30, 45, 60, 70, 80, 90, 100], [0, 20, 40, 60, 80, 90, 100]
    coefficients = {"last_year": int(table.year.max())}
    for sex, rows in table.groupby("sex"):
        observed, first = np.log(-np.log1p(-rows.qx.to_numpy())), (rows.year == BASE_YEAR).to_numpy()
        level = fit_curve(rows.age[first], observed[first], knots)
        # Past the table's last age the hazard is assumed to double once more.
        log_hazard = level | {110: level[100] + np.log(2)}
        design = (rows.year - BASE_YEAR).to_numpy()[:, None] * basis(rows.age, trend_knots)
        slopes = np.linalg.lstsq(design, observed - curve(level, rows.age))[0]
        trend = dict(zip(trend_knots, slopes, strict=True))
        coefficients[sex] = {"log_hazard": log_hazard, "trend": trend}
    return coefficients


def by_age(population, year):
    """People by sex and age."""
    rows = population[population.year == year].pivot_table(index="age", columns="sex", values="population")
    return rows.reindex(AGES, fill_value=0)[list(SEXES)].to_numpy().T


def fit_partnership(coefficients, start, target):
    def scaled(factor):
        return {age: factor * rate for age, rate in PARTNERSHIP.items()}

    def gap(factor):
        rates = fitted_demography(coefficients | {"partnership": scaled(factor)})
        couples = start[1] @ partnered_share(rates.mortality, rates.partnership, rates.separation)
        return 2 * couples / start[:, ADULT_AGE:].sum() - target

    return scaled(brentq(gap, 0.2, 4))


def expected_totals(coefficients, start, end_year):
    """A cohort-component projection on the model's own rates."""
    rates = fitted_demography(coefficients)
    partnered = partnered_share(rates.mortality, rates.partnership, rates.separation)
    girls = rates.settings.girls_share
    people, totals = start.copy(), []
    for year in range(BASE_YEAR + 1, end_year + 1):
        people = np.roll(people * (1 - rates.mortality.of_year(year - 1)), 1, axis=1)
        fertility = np.average(rates.fertility.of_year(year), axis=0, weights=[1 - partnered, partnered])
        people[:, 0] = people[1] @ fertility * np.array([1 - girls, girls])
        # Couples move on the man's age, and children with their mothers.
        moving = people * (AGES >= ADULT_AGE) * migrant_profile(AGES + partnered * np.array([[0], [2]]))
        for age in range(ADULT_AGE):
            moving[:, age] = moving[1, age:] @ fertility[: len(AGES) - age] / 2
        people += rates.net_migration(year) * moving / moving.sum()
        totals.append(people.sum())
    return np.array(totals)


def fit_migration(coefficients, start, population):
    totals = population.groupby("year").population.sum()
    knots = [2018, 2030, 2055, 2081]

    def gaps(thousands):
        trial = coefficients | {"migration": dict(zip(knots, 1000 * thousands, strict=True))}
        return (expected_totals(trial, start, totals.index[-1]) - totals.to_numpy()[1:]) / 1e6

    return dict(zip(knots, 1000 * least_squares(gaps, np.full(len(knots), 200.0)).x, strict=True))


def fit_demography(folder, population):
    fertility = pd.read_csv(folder / "fertility_tfr.csv").query(f"year >= {BASE_YEAR}")
    partnered = pd.read_csv(folder / "partnered_share_frs.csv").set_index("year").partnered_share_of_adults
    start = by_age(population, BASE_YEAR)
    coefficients = {
        "mortality": fit_mortality(folder),
        "fertility": FERTILITY
        | {"total": fit_curve(fertility.year, fertility.tfr, [2017, 2019, 2023, 2039])},
        "separation": SEPARATION,
        "migration": {BASE_YEAR: 0},
    }
    coefficients["partnership"] = fit_partnership(coefficients, start, partnered[BASE_YEAR])
    coefficients["migration"] = fit_migration(coefficients, start, population)
    return coefficients


def fit_cross_section(folder, population):
    knots = [0, 5, 15, 26, 37, 41, 46, 53, 64, 70, 73, 82, 90, 98, 104]
    employment = targets.employment(folder)
    coefficients = {"people": {}, "employment": {}, "part_time": {}}
    for sex, people in zip(SEXES, by_age(population, BASE_YEAR), strict=True):
        coefficients["people"][sex] = fit_curve(AGES, people, knots) | {knots[-1]: 0}
        # Nearly all of the youngest band's workers are 18 or 19.
        rates = {18.5: 5 * employment[sex, 10]} | {
            age + 4.5: employment[sex, age] for age in range(20, 80, 10)
        }
        coefficients["employment"][sex] = rates
        coefficients["part_time"][sex] = {ADULT_AGE: targets.PART_TIME_SHARE[sex]}
    coefficients["savings"] = dict(sorted((targets.FINANCIAL_WEALTH | SAVINGS_BEYOND).items()))
    coefficients["pension_wealth"] = dict(sorted((targets.PENSION_WEALTH | PENSION_BEYOND).items()))

    def gap(buying_rate):
        people = synthetic_population(50_000, Economy(buying_rate=buying_rate), 0, coefficients).people
        families = Families.of(people)
        renting = people.renter[families.first][families.unit]
        return 1 - renting[people.adult].mean() - targets.survey(folder)["dhh_owned"]

    return coefficients | {"buying_rate": brentq(gap, 0.005, 0.3, xtol=1e-4)}


def main():
    folder = targets.statistics_folder(__doc__)
    population = pd.read_csv(folder / "population.csv.gz")
    targets.save("demography", fit_demography(folder, population))
    targets.save("cross_section", fit_cross_section(folder, population))


if __name__ == "__main__":
    main()
