"""Make reference databases with dynsim's own commands.

python reference_dbs/make.py example reference_dbs    the small donors and recipients beside this file
python reference_dbs/make.py survey reference_dbs     the made-up survey of 2026 that a tutorial projects
python reference_dbs/make.py uk FOLDER                25,000 donors in 2017, with and without a reform
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

YEAR = "2017"
PENSION_AGE = 66
TOP_INCOME = 500_000
"""The survey misses the richest, as real ones do. At an equal weight, one would sway the nation's totals."""
INPUTS = (
    "unit_id weight adults married age age_2 children_under_5 children_5_plus hours_1 hours_2 earnings_1 "
    "earnings_2 self_employed_1 self_employed_2 pension_income_1 pension_income_2 investment_income rent "
    "council_tax childcare savings pension_contributions"
)
# The survey has all that a projection starts from, so that nothing has to be assumed in its place.
SURVEY_INPUTS = (
    "^(unit_id|weight|adults|married|age|age_2|(female|disabled|hours|earnings|self_employed|"
    r"pension_income|state_pension|child_age)_\d+|take_up|investment_income|rent|eligible_rent|council_tax|"
    "childcare|savings|pension_contributions|pension_pot)$"
)


def dynsim(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-c", "from dynsim.cli import main; main()", *arguments], check=True)


def cross_section(units: int, seed: int, scratch: Path) -> pd.DataFrame:
    """The first year of a projection of the synthetic population, in whole pounds."""
    settings = {
        "population.units": units,
        "population.seed": seed,
        "end_year": YEAR,
        "behaviour.model": "static",
    }
    folder = scratch / f"run-{seed}"
    dynsim("run", "base-function", "-o", folder, *(f"--set={key}={value}" for key, value in settings.items()))
    return pd.read_parquet(folder / "units", columns=INPUTS.split()).round().astype("Int64")


def assess(units: Path, output: Path, *flags: str) -> None:
    dynsim("calc", units, "--system", "uk-2016", "--year", YEAR, *flags, "-o", output)


def example(folder: Path, scratch: Path) -> None:
    cross_section(200, 2, scratch).to_csv(folder / "example_recipients.csv", index=False)
    cross_section(3000, 1, scratch).to_parquet(scratch / "donors.parquet")
    assess(scratch / "donors.parquet", scratch / "assessed.parquet")
    database = pd.read_parquet(scratch / "assessed.parquet").round(2)
    database.to_csv(folder / "example.csv.gz", index=False, compression={"method": "gzip", "mtime": 0})


def survey(folder: Path, scratch: Path) -> None:
    """About 3,000 synthetic units of 2026, with equal weights, and what today's law gives them."""
    settings = ("population.units=3000", "sample=false", "end_year=2026", "behaviour.model=static")
    dynsim("run", "uk-2026", "-o", scratch / "run", "--no-report", *(f"--set={each}" for each in settings))
    units = pd.read_parquet(scratch / "run" / "units").filter(regex=SURVEY_INPUTS)
    # A sample of this size has only a couple of pensioners with a child, who are too few to serve as donors.
    is_pensioner = units[["age", "age_2"]].max(axis="columns") >= PENSION_AGE
    units = units[~(is_pensioner & units["child_age_1"].notna())]
    units.dropna(axis="columns", how="all").round().astype("Int64").to_parquet(scratch / "units.parquet")
    dynsim("calc", scratch / "units.parquet", "--system", "uk-2026", "-o", scratch / "assessed.parquet")
    assessed = pd.read_parquet(scratch / "assessed.parquet").round(2)
    assessed = assessed[assessed["private_income"] < TOP_INCOME]
    assessed.to_csv(folder / "survey.csv.gz", index=False, compression={"method": "gzip", "mtime": 0})


def uk(folder: Path, scratch: Path) -> None:
    cross_section(25_000, 1, scratch).to_parquet(scratch / "donors.parquet")
    assess(scratch / "donors.parquet", folder / "uk.parquet")
    assess(scratch / "donors.parquet", folder / "uk_reform.parquet", "--reform", "income-tax-plus-10")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("recipe", choices=["example", "survey", "uk"])
    parser.add_argument("folder", type=Path)
    chosen = parser.parse_args()
    chosen.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        {"example": example, "survey": survey, "uk": uk}[chosen.recipe](chosen.folder, Path(scratch))
