"""Project countries from the UN's tables alone, and compare them with the UN's own projection.

Each is a profile of a few lines that borrows the rest. Nothing is aligned or fitted.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd

import dynsim

START, END = 2025, 2060
MOST_GAP, MOST_POINTS = 0.03, 0.015
# The UN's code, the currency, and a round hourly wage, which only sets the scale of money.
COUNTRIES = {
    "Japan": (392, "JPY", 2_500),
    "Germany": (276, "EUR", 28),
    "Indonesia": (360, "IDR", 20_000),
    "Nigeria": (566, "NGN", 600),
    "Saudi Arabia": (682, "SAR", 40),
}
TRANSFERS = {"Indonesia": 'system = "idn-2022"'}
PROFILE = """
title = "{name}"
borrows_from = "uk"

[demography]
country = {code}
population = '{tables}/population.csv.gz'
mortality = '{tables}/mortality.csv.gz'
fertility = '{tables}/fertility.csv.gz'
migration = '{tables}/totals.csv.gz'

[economy]
currency = "{currency}"
price_year = {start}
inflation = 0.03
wage_growth = 0.015
male_wage = {wage}

[transfers]
{transfers}
"""


def measures(age, people):
    total = people.sum()
    return pd.Series(
        {
            "population": total,
            "under_15": people[age < 15].sum() / total,
            "65_plus": people[age >= 65].sum() / total,
        }
    )


def projected(name, tables, units, seed):
    code, currency, wage = COUNTRIES[name]
    transfers = TRANSFERS.get(name, 'calculator = "none"')
    with tempfile.TemporaryDirectory() as folder:
        values = {"name": name, "code": code, "currency": currency, "wage": wage, "transfers": transfers}
        Path(folder, "profile.toml").write_text(
            PROFILE.format(tables=tables.resolve(), start=START, **values)
        )
        scenario = Path(folder, "scenario.toml")
        scenario.write_text(f'profile = "."\nend_year = {END}\nseed = {seed}')
        quick = {"behaviour.model": "static", "transfers.method": "function", "population.units": units}
        projection = dynsim.Projection(scenario, overrides=quick)
    projection.run_model()
    people = projection.people()
    return measures(people.age, people.weight)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).resolve().parents[2] / "shared" / "oracles" / "wpp"
    parser.add_argument("countries", nargs="*", default=list(COUNTRIES), metavar="COUNTRY")
    parser.add_argument("--tables", type=Path, default=default, help="World Population Prospects 2024")
    parser.add_argument("--units", type=int, default=25_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if not options.tables.is_dir():
        parser.error(f"{options.tables} is not a folder of the UN's tables; see docs/profiles.md")

    population, missed = pd.read_csv(options.tables / "population.csv.gz"), False
    print(f"| In {END} | Population (UN) | Gap | Under 15 (UN) | 65 and over (UN) |\n|---|---|---|---|---|")
    for name in options.countries:
        rows = population[(population.country_code == COUNTRIES[name][0]) & (population.year == END)]
        ours, theirs = (
            projected(name, options.tables, options.units, options.seed),
            measures(rows.age, rows.population),
        )
        gap = ours.population / theirs.population - 1
        shares = " | ".join(f"{ours[key]:.1%} ({theirs[key]:.1%})" for key in ours.index[1:])
        people = f"{ours.population / 1e6:.1f}m ({theirs.population / 1e6:.1f}m)"
        print(f"| {name} | {people} | {gap:+.1%} | {shares} |")
        missed |= abs(gap) > MOST_GAP or (ours - theirs)[1:].abs().max() > MOST_POINTS
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
