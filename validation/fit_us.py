"""Fit the US profile's demographic rates, wages, offers of work and first-year means."""

import numpy as np
import pandas as pd

from dynsim.profiles.ages import ADULT_AGE, curve
from dynsim.profiles.economy import WEEKS
from taxdb.sources import from_taxcalc
from taxdb.support.settings import read_toml
from validation import fitting

YEAR = 2026
AGE_KNOTS = [18, 22, 27, 35, 45, 55, 62, 67, 74]
# Mean undrawn pots of an adult are assumed to rise to what buys the records' pensions at 67, in this shape.
POT_BY_AGE = {18: 0.0, 30: 0.06, 40: 0.22, 50: 0.5, 60: 0.85, 67: 1.0, 80: 0.5, 95: 0.1}
# The share of offers that the model's people take, roughly, by age.
ACCEPTED = {18: 0.92, 27: 0.98, 35: 0.995, 55: 0.99, 65: 0.97}
ANNUITY_PRICE_AT_67 = 15.0
EARLIEST_AGE = 62
NORMAL_AGE = 67


def adults_of(records):
    """The records have no sex. As in a projection, a couple is a man and then a woman."""
    shared = {"weight": records.weight, "couple": records.adults == 2}
    shared |= {name: records[name] / records.adults for name in ("pension_income", "investment_income")}
    first = pd.DataFrame(shared | {"age": records.age, "pay": records.earnings_1, "second": False})
    second = pd.DataFrame(shared | {"age": records.age_2, "pay": records.earnings_2, "second": True})
    first["draws"] = records.state_pension_1 > 0
    second["draws"] = records.state_pension_2 > 0
    return pd.concat([first, second[second.couple]], ignore_index=True).query(f"age >= {ADULT_AGE}")


def fit_rates(folder, adults):
    fertility = pd.read_csv(folder / "fertility_wpp.csv").query(f"year >= {YEAR}")
    total = fertility.groupby("year").rate.sum()
    mean_age = np.average(fertility.age, weights=fertility.rate)
    spread = np.sqrt(np.average((fertility.age - mean_age) ** 2, weights=fertility.rate))
    migration = pd.read_csv(folder / "migration_wpp.csv").query(f"year > {YEAR}")
    # The Trustees' table has single ages to 100, where the Census Bureau's stops at 85.
    start = fitting.by_age(pd.read_csv(folder / "population_ssa.csv.gz"), YEAR)
    start = start * fitting.by_age(pd.read_csv(folder / "population_census.csv.gz"), YEAR).sum() / start.sum()
    rates = {
        "mortality": fitting.fit_mortality(pd.read_csv(folder / "mortality_ssa.csv.gz"), YEAR),
        "fertility": {
            "mean_age": mean_age,
            "age_spread": spread,
            "total": fitting.fit_curve(total.index, total, [YEAR, 2050, 2100]),
        },
        "separation": fitting.SEPARATION,
        "migration": fitting.fit_curve(migration.year, migration.net_migration, [YEAR + 1, 2035, 2060, 2100]),
        "population": fitting.fit_pyramid(start, [0, 10, 18, 27, 34, 50, 56, 63, 72, 80, 90, 98, 104]),
    }
    partnered = np.average(adults.couple, weights=adults.weight)
    return rates | {"partnership": fitting.fit_partnership("us", rates, start, partnered)}


def fit_disability(adults):
    """Whoever draws Social Security before the earliest age is taken to be disabled."""
    young = adults[adults.age < EARLIEST_AGE]
    shares = fitting.fit_curve(young.age, young.draws, [18, 30, 40, 50, EARLIEST_AGE - 1], young.weight)
    return shares | {NORMAL_AGE - 1: shares[EARLIEST_AGE - 1]}


def fit_offers(employment, settings, mean_ratio):
    """The offers that keep each age's employment where it is, given how long jobs last.

    They are those of someone in good health. `mean_ratio` is everyone's over that, by age.
    """
    ages = np.arange(ADULT_AGE, settings["last_working_age"] + 1)
    working, persistence = curve(employment, ages), curve(settings["job_persistence"], ages)
    before = np.concatenate([[0.0], working[:-1]])
    offers = np.clip((working / curve(ACCEPTED, ages) - persistence * before) / (1 - persistence), 0, 1)
    offers = np.minimum(offers / curve(mean_ratio, ages), 1)
    return {age: np.clip(chance, 0, 1) for age, chance in fitting.fit_curve(ages, offers, AGE_KNOTS).items()}


def fit_economy(adults, settings, mean_ratio):
    """Every earner counts as full time, so the wage stands for weeks and hours as well."""
    economy, synthetic = {}, {}
    for sex, rows in (("male", adults[~adults.second]), ("female", adults[adults.second | ~adults.couple])):
        earners = rows[(rows.pay > 0) & (rows.age <= AGE_KNOTS[-1])]
        medians = np.log(earners.groupby("age").pay.median() / (settings["hours"][-1] * WEEKS))
        logs = fitting.fit_curve(medians.index, medians, AGE_KNOTS)
        peak = max(logs.values())
        economy[f"{sex}_wage"] = np.exp(peak)
        economy[f"{sex}_wage_by_age"] = {age: level - peak for age, level in logs.items()}
        working = rows[rows.age <= AGE_KNOTS[-1]]
        synthetic[f"{sex}_employment"] = fitting.fit_curve(
            working.age, working.pay > 0, AGE_KNOTS, working.weight
        )
        economy[f"{sex}_offers"] = fit_offers(synthetic[f"{sex}_employment"], settings, mean_ratio)
    savings = adults.investment_income.clip(lower=0) / settings["savings_return"]
    synthetic["savings"] = fitting.fit_curve(adults.age, savings, [18, 40, 60, 80], adults.weight)
    retired = adults[adults.age.between(67, 72)]
    pot = ANNUITY_PRICE_AT_67 * np.average(retired.pension_income, weights=retired.weight)
    synthetic["pension_wealth"] = {age: share * pot for age, share in POT_BY_AGE.items()}
    return {"economy": economy, "synthetic": synthetic}


if __name__ == "__main__":
    people = adults_of(from_taxcalc(YEAR))
    fitting.save("us", "rates", fit_rates(fitting.statistics_folder(__doc__, "us"), people))
    stated = read_toml(fitting.PROFILES / "us" / "profile.toml")
    disabled = fit_disability(people)
    lost = 1 - stated["health"]["disabled_offer_ratio"]
    fitted = fit_economy(people, stated["economy"], {age: 1 - lost * each for age, each in disabled.items()})
    # Nobody becomes disabled from the normal age, though those who are stay so.
    fitting.save("us", "fitted", fitted | {"health": {"disabled_share": disabled | {NORMAL_AGE: 0.0}}})
