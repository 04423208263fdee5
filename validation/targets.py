"""The UK statistics that the model is fitted to, with their sources."""

import argparse
import json
from pathlib import Path

import dynsim.profiles.fitted
import pandas as pd

FITTED = Path(dynsim.profiles.fitted.__file__).parent
IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SEXES = ("male", "female")

# Mean wealth of an adult in Great Britain, 2016-20, by the middle of a ten-year band of age. ONS Wealth and
# Assets Survey, as tabulated by the Social Mobility Commission (State of the Nation 2023, indicator MO51).
FINANCIAL_WEALTH = {29.5: 5_360, 39.5: 24_931, 49.5: 34_347, 59.5: 62_127}
PENSION_WEALTH = {29.5: 16_728, 39.5: 63_724, 49.5: 173_131, 59.5: 305_689}

# Of those in work, April to June 2013. ONS, Women in the Labour Market (2013).
PART_TIME_SHARE = {"male": 0.12, "female": 0.42}

# The DWP's Households Below Average Income has 0.34 before housing costs. Part of that comes from top incomes
# and lasting worklessness, which the model lacks. Reaching it through wages alone takes a standard deviation
# of log wages of 0.8 at age 42, which puts a large share of workers below any minimum wage. So we aim lower.
GINI = 0.315


def statistics_folder(description):
    """The folder of ONS and survey tables that SimPaths' input workbooks were read into."""
    parser = argparse.ArgumentParser(description=description)
    default = Path(__file__).resolve().parents[2] / "shared" / "oracles" / "uk-statistics"
    parser.add_argument("--statistics", type=Path, default=default)
    folder = parser.parse_args().statistics
    if not folder.is_dir():
        parser.error(f"{folder} is not a folder of UK statistics; see docs/model.md")
    return folder


def survey(folder):
    return pd.read_csv(folder / "survey_2017.csv").set_index("series").value


def employment(folder):
    """Rates by sex and the first age of a ten-year band."""
    rates = survey(folder)
    return {
        (sex, age): rates[f"employed_{sex}_{age}_{age + 9}"] for sex in SEXES for age in range(10, 80, 10)
    }


def mean_wages(folder):
    """Hourly, over the three levels of education."""
    figures = survey(folder)
    return {
        sex: sum(
            figures[f"educ_{level}"] * figures[f"hourlywage_{sex}_dehc3_{level}"]
            for level in ("low", "med", "high")
        )
        for sex in SEXES
    }


def save(name, coefficients):
    def rounded(value):
        if isinstance(value, dict):
            return {str(key): rounded(inner) for key, inner in value.items()}
        return value if isinstance(value, int) else float(f"{value:.5g}")

    (FITTED / f"{name}.json").write_text(json.dumps(rounded(coefficients), indent=1) + "\n")
    dynsim.profiles.fitted.fitted.cache_clear()
