"""The figures and the plot of docs/imputation.md.

python -m validation.imputation [FOLDER]

FOLDER, if given, holds other models' results: {uk,us}_donors.csv.gz, {uk,us}_cases.csv.gz and
uk_donors_reform.csv.gz, where the cases have the columns true_disposable_income[_raised|_reform].
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from taxdb import Database, DataWarning
from validation.imputation_data import SYSTEM, assessed, families
from validation.pages import IMAGES, print_row

METHODS = ("paper", "mahalanobis", "smooth")
WEEKS, RAISE = 52, 0.03
PICTURE = IMAGES / "budget-constraints.png"


def imputed(database: Database, units: pd.DataFrame) -> pd.Series:
    return database.impute(units)["disposable_income"]


def raised(units: pd.DataFrame) -> pd.DataFrame:
    """The first adult earns 3% more."""
    more = units.assign(earnings_1=units["earnings_1"] * (1 + RAISE))
    if "private_income" in units:
        more["private_income"] += RAISE * units["earnings_1"]
    return more


def errors(database: Database, units: pd.DataFrame, truth: pd.Series, raised_truth: pd.Series) -> str:
    """Mean absolute errors: of income per week, and of the marginal rate in points."""
    before = imputed(database, units) - truth
    rate = 100 * (imputed(database, raised(units)) - raised_truth - before) / (RAISE * units["earnings_1"])
    return f"{abs(before).mean() / WEEKS:.1f} / {abs(rate[units['earnings_1'] >= 5000]).mean():.1f}"


def other_models(folder: Path) -> None:
    for country in ("uk", "us"):
        cases = pd.read_csv(folder / f"{country}_cases.csv.gz")
        truths = cases["true_disposable_income"], cases["true_disposable_income_raised"]
        databases = [Database(folder / f"{country}_donors.csv.gz", method=method) for method in METHODS]
        print_row(country.upper(), *(errors(database, cases, *truths) for database in databases))


def reform(folder: Path) -> None:
    cases, base = pd.read_csv(folder / "uk_cases.csv.gz"), folder / "uk_donors.csv.gz"
    true_effect = cases["true_disposable_income_reform"] - cases["true_disposable_income"]
    for method, baseline in [*((method, None) for method in METHODS), ("smooth", base)]:
        after = Database(folder / "uk_donors_reform.csv.gz", method=method, baseline=baseline)
        miss = imputed(after, cases) - imputed(Database(base, method=method), cases) - true_effect
        print_row(
            method + (" with a baseline" if baseline else ""),
            f"{cases['weight'] @ miss / (cases['weight'] @ true_effect):+.2%}",
            f"{abs(miss).mean() / WEEKS:.2f}",
            f"{(abs(miss[true_effect == 0]) > WEEKS).mean():.1%}",
        )


def damaged(donors: pd.DataFrame) -> dict[str, pd.DataFrame]:
    random, donors = np.random.default_rng(0), donors.drop(columns="net_tax")
    benefits = sum(donors[name] for name, sign in SYSTEM.signs.items() if sign > 0)
    income, size = donors["disposable_income"], len(donors)
    wild = np.where(random.random(size) < 0.01, random.uniform(-10, 30, size), 1)
    return {
        "As they are": donors,
        "20% given no benefits": donors.assign(
            disposable_income=income - benefits * (random.random(size) < 0.2)
        ),
        "1% given wild values": donors.assign(disposable_income=income * wild),
        "Only 5,000 of them": donors.sample(5000, random_state=0),
        "Only 1,000 of them": donors.sample(1000, random_state=0),
    }


def robustness(donors: pd.DataFrame) -> None:
    cases = families(20_000, seed=2).query("self_employment_income == 0")
    truths = [assessed(units)["disposable_income"] for units in (cases, raised(cases))]
    for name, table in damaged(donors).items():
        databases = [Database(table, method=method) for method in METHODS]
        databases.append(Database(table, spec={"robust": True}))
        print_row(name, *(errors(database, cases, *truths) for database in databases))


def plot(donors: pd.DataFrame) -> None:
    earnings = np.arange(6000, 60_001, 100.0)
    common = {"age": 35, "hours_1": 40, "earnings_1": earnings, "council_tax": 1100, "savings": 0}
    common |= {"state_pension_1": 0, "state_pension_2": 0}
    households = {
        "Lone parent with two children, renting": {"children_5_plus": 2, "rent": 6500},
        "One-earner couple, no children, owning": {"adults": 2, "married": 1, "age_2": 35},
    }
    databases = {method: Database(donors, method=method) for method in ("paper", "smooth")}
    styles = {"true": ("0.75", 5), "paper": ("#D55E00", 0.9), "smooth": ("#0050A0", 1.3)}
    figure, axes = plt.subplots(
        2, 2, figsize=(10, 6), sharex=True, height_ratios=[3, 2], layout="constrained"
    )
    for (top, bottom), (title, columns) in zip(axes.T, households.items(), strict=True):
        units = pd.DataFrame(common | columns)
        lines = {"true": assessed(units)["disposable_income"]}
        lines |= {method: imputed(database, units) for method, database in databases.items()}
        for name, income in lines.items():
            style = {"color": styles[name][0], "linewidth": styles[name][1], "label": name}
            top.plot(earnings / 1000, income / 1000, **style)
            bottom.plot(earnings / 1000, 100 * (1 - income.diff(5) / 500), **style)
        top.set(title=title, ylabel="Disposable income, £000 a year")
        bottom.set(xlabel="Full-time earnings, £000 a year", ylabel="Marginal rate, %", ylim=(-25, 125))
    axes[0, 0].legend(frameon=False)
    figure.savefig(PICTURE, dpi=90)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    if len(sys.argv) > 1:
        other_models(Path(sys.argv[1]))
        reform(Path(sys.argv[1]))
    synthetic = assessed(families(25_000, seed=1))
    robustness(synthetic)
    plot(synthetic)
