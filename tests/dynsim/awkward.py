"""One awkward population and economy, on which a dropped weight, deflator or partner changes the answer.

Prices are those of 2021, the profile's amounts go with the wages of 2017, and the people are of 2032. Prices
and real wages both grow, at different rates. Weights are unequal. Partners are never of an age, and either
may be the elder, the woman or the higher earner.
"""

import functools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from dynsim.projection.inputs import ScenarioInputs
from dynsim.scenario import load_scenario
from taxdb.errors import DataWarning

BASE_YEAR = 2017
PRICE_YEAR = 2021
YEAR = 2032
INFLATION = 0.04
WAGE_GROWTH = 0.023
ECONOMY = {
    "economy.price_year": PRICE_YEAR,
    "economy.inflation": INFLATION,
    "economy.prices": {"2016": 100.0, "2017": 100 * (1 + INFLATION)},
    "economy.wage_growth": WAGE_GROWTH,
}
"""The settings of the economy alone, which suit synthetic people too."""
REFORM = {
    "start_year": YEAR + 1,
    "parameters": {"income_tax.allowance": 31_000, "income_tax.rates": [0.23, 0.47, 0.5]},
    "benefits": {"grant": {"formula": "900 * children + 0.1 * rent", "phase_in": 2}},
}
LAW = Path(__file__).with_name("awkward_law.py")
"""A user's calculator, with a reform of its own beside it."""


def prices(year):
    """Over those of the price year."""
    return (1 + INFLATION) ** (year - PRICE_YEAR)


def wages(year):
    """Real wages, over those of the base year."""
    return (1 + WAGE_GROWTH) ** (year - BASE_YEAR)


def table(size=240):
    """A survey in the cash of `YEAR`. Its richest few rows keep small weights in a projection's sample."""
    random = np.random.default_rng(32)

    def some(share):
        return random.random(size) < share

    def about(median, spread=0.6):
        return (median * random.lognormal(0, spread, size)).round()

    couple = some(0.55)
    age = random.integers(20, 88, size)
    gap = random.integers(1, 12, size)
    age_2 = np.where(some(0.5) | (age - gap < 19), age + gap, age - gap)
    female = some(0.5)
    columns = {
        "unit_id": 7 * random.permutation(size) + 3,
        "weight": about(90_000, 0.8),
        "adults": 1 + couple,
        "married": 1 * (couple & some(0.7)),
        "age": age,
        "age_2": np.where(couple, age_2, np.nan),
        "sex_1": np.where(female, "female", "male"),
        "sex_2": np.where(couple, np.where(female, "male", "female"), None),
    }
    for adult, its_age, is_there in (1, age, True), (2, age_2, couple):
        works = is_there & some(np.where(its_age < 66, 0.75, 0.08)) & (its_age < 74)
        hours = works * random.choice([12, 25, 37, 45], size)
        columns |= {
            f"hours_{adult}": hours,
            f"earnings_{adult}": 52 * hours * about(30),
            f"self_employed_{adult}": 1 * (works & some(0.2)),
            f"disabled_{adult}": 1 * (is_there & ~works & some(0.3)),
            f"pension_income_{adult}": (is_there & (its_age >= 62) & some(0.6)) * about(12_000),
            f"state_pension_{adult}": np.where(is_there, (its_age >= 67) * about(17_000, 0.2), np.nan),
        }
    children = (np.minimum(age, age_2) < 48) * random.choice([0, 0, 1, 2, 3], size)
    child_ages = -np.sort(-random.integers(0, 18, (3, size)), axis=0)
    columns |= {f"child_age_{k + 1}": np.where(k < children, child_ages[k], np.nan) for k in range(3)}

    rents = some(0.4)
    home = ~rents * about(450_000, 0.4)
    savings = some(0.75) * about(25_000, 1.3)
    pay = columns["earnings_1"] + columns["earnings_2"]
    columns |= {
        "rent": rents * about(13_000, 0.3),
        "council_tax": about(2_500, 0.2),
        "childcare": ((children > 0) & (pay > 0) & some(0.5)) * about(4_000),
        "home_value": home,
        "mortgage": (home * np.clip(55 - age, 0, 30) / 45).round(),
        "savings": savings,
        "investment_income": (savings * random.uniform(0.005, 0.04, size)).round(),
        "other_income": some(0.15) * about(3_000),
        "pension_contributions": (some(0.6) * pay * random.uniform(0.02, 0.08, size)).round(),
        "pension_wealth": (age < 62) * (age - 19) * about(3_000),
        "take_up": 1 * some(0.85),
    }
    units = pd.DataFrame(columns)
    richest = units.nlargest(3, "earnings_1").index
    units.loc[richest, "earnings_1"] *= 12
    units.loc[richest, "weight"] = 15_000
    return units


def settings(**overrides):
    """For the scenario base-function. Write a dot in a key as two underscores."""
    usual = {
        "start_year": YEAR,
        "end_year": YEAR + 3,
        "behaviour.model": "static",
        "behaviour.last_planned_year": YEAR + 8,
        "population.file": table(),
        "population.units": 260,
        "population.price_year": YEAR,
    }
    return usual | ECONOMY | {key.replace("__", "."): value for key, value in overrides.items()}


def inputs(**overrides):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # They say how the table was sampled and completed.
        return ScenarioInputs.of(load_scenario("base-function", overrides=settings(**overrides)))


@functools.cache
def _usual():
    return inputs()


def world():
    return _usual().world


def context():
    """What transfers are told of this projection."""
    return _usual().context


def people():
    """The first year's, with families' weights that differ by up to sixteen times."""
    everyone = _usual().population.copy()
    everyone.weight = everyone.weight * 4.0 ** (everyone.unit_id % 3 - 1)
    return everyone


def with_partners_swapped(units):
    """A unit table, as a mapping of columns, with each couple's second adult listed first."""
    couple = np.asarray(units["adults"]) == 2
    swapped = {name: np.asarray(units[name]) for name in units}
    for second in (name for name in units if name.endswith("_2") and not name.startswith("child_age")):
        first = "age" if second == "age_2" else f"{second[:-1]}1"
        swapped[first] = np.where(couple, units[second], units[first])
        swapped[second] = np.where(couple, units[first], units[second])
    return swapped


def with_rows_split(units, rows):
    """A unit table in which each of these rows is two of half the weight, in households of their own."""
    split = {name: np.concatenate([units[name], np.asarray(units[name])[rows]]) for name in units}
    size = len(units["weight"])
    split["weight"] = split["weight"].astype(float)
    split["weight"][np.r_[rows, size : size + len(rows)]] /= 2
    for name in {"unit_id", "household_id"} & set(split):
        split[name][size:] += 1 << 61
    return split
