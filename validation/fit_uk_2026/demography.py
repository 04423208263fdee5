"""The pyramid and mortality are the ONS's. Fertility and migration are what reproduce its projection."""

import numpy as np
import pandas as pd

from dynsim.profiles.ages import ADULT_AGE
from dynsim.profiles.demography import SEXES
from dynsim.profiles.profile import Profile
from validation import fitting

PROJECTION = "population, *-based principal projection"
MORTALITY = "period death probability qx, *-based principal projection"
MOTHERS = {"mean_age": 31.0, "age_spread": 5.7}  # An assumed bell by age.
LAST_YEAR = 2073


def fit_rates(official, profile, year):
    people = official.by_sex_and_age("population", PROJECTION).rename(columns={"value": "population"})
    start = fitting.by_age(people, year)
    rates = {
        "mortality": fitting.fit_mortality(_death_rates(official), year),
        "fertility": MOTHERS | {"total": {year: 1.4}},
        "separation": fitting.SEPARATION,
        "migration": {year: 0},
        "population": {
            sex: dict(enumerate(np.round(row[:107]))) for sex, row in zip(SEXES, start, strict=True)
        },
    }
    families = official.latest("households", "families") * 1e3
    couples = families["all families"] - families["lone parent family"]
    share = 2 * couples / start[:, ADULT_AGE:].sum()
    rates["partnership"] = fitting.fit_partnership(profile, rates, start, share)
    rates["fertility"]["total"] = _total_fertility(profile, rates, people)
    totals = start.sum() * _growth_since(official, year)
    knots = [year + 1, year + 4, 2050, LAST_YEAR]
    return rates | {"migration": fitting.fit_migration(profile, rates, start, totals, knots)}


def _death_rates(official):
    """The table starts at 16. Children have the rates of the profile `uk`, from an earlier projection."""
    adults = official.by_sex_and_age("demography", MORTALITY).rename(columns={"value": "qx"})
    earlier = fitting.demography_of("uk", Profile.load("uk").rates).mortality
    children = [
        {"year": year, "sex": sex, "age": age, "qx": earlier.of_year(year)[female, age]}
        for year in adults.year.unique()
        for female, sex in enumerate(SEXES)
        for age in range(adults.age.min())
    ]
    return pd.concat([adults, pd.DataFrame(children)], ignore_index=True)


def _total_fertility(profile, rates, people):
    """In each projected year, the rate at which its women would bear its infants."""
    shape = fitting.demography_of(profile, rates).fertility.of_year(people.year.min())[0]
    pyramids = {int(year): fitting.by_age(people, year) for year in sorted(people.year.unique())}
    return {year: each[:, 0].sum() / (each[1] @ shape / shape.sum()) for year, each in pyramids.items()}


def _growth_since(official, year):
    names = ("population growth (* outlook)", "population growth (long term)")
    growth = pd.concat(official.by_year("obr", name) for name in names).rename(int)
    return pd.concat([pd.Series({year: 1.0}), (1 + growth.loc[year + 1 : LAST_YEAR] / 100).cumprod()])
