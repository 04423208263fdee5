"""Small runs of every bundled scenario, and costings, whose results are stored in tests/stored/.

They show that a change moves no number by accident. They do not show that a number is right: hand
calculations do that. To accept a change that is meant, and see what it moved:

    python -m tests.baselines [NAME ...]     # or: make baselines
"""

import argparse
import importlib.util
import io
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import dynsim
from tests.dynsim import awkward

STORED = Path(__file__).with_name("stored")
NEWLINE = "\n"
STATIC = {"population.units": 300, "behaviour.model": "static"}
GRIDS = {"wealth_points": 6, "debt_points": 1, "pension_points": 3, "wage_points": 3, "cohort_step": 100}
LIFE_CYCLE = {"population.units": 300, "behaviour.grids": GRIDS}

EXACT = 1e-7
"""The engine's arithmetic differs between processors only by the rounding of float64."""
SOLVED = 1e-4
"""Another processor's life-cycle solution moves figures by a few parts in a million."""
FITTED = 1e-2
"""The smooth method is fitted in float32, by many steps that each round differently on another processor."""
ROBUST = ["population", "earnings", "private_income", "disposable_income", "income_tax", "consumption"]
"""Under that method, these totals are too large for one family's change of mind to move them much."""


@dataclass(frozen=True)
class Baseline:
    scenario: str
    settings: dict
    reform: dict | Path | None = None
    """With a reform, it is a costing."""
    tolerance: float = EXACT
    needs: str | None = None
    """The module of the extra that the scenario needs."""

    @property
    def can_run(self):
        return self.needs is None or importlib.util.find_spec(self.needs) is not None

    def tables(self, folder):
        """Its results in brief, as tables of numbers with named rows."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dynsim.DataWarning)  # So few people are too few to publish.
            return self._costing(folder) if self.reform else self._run(folder)

    def _run(self, folder):
        run = dynsim.run(self.scenario, folder, overrides=self.settings, report=False, workers=1)
        tables = _of_run(run)
        return tables if self.tolerance < FITTED else {"summary": tables["summary"].loc[ROBUST]}

    def _costing(self, folder):
        dynsim.cost(self.reform, folder, scenario=self.scenario, overrides=self.settings, workers=1)
        tables = {file.stem: pd.read_csv(file) for file in sorted(folder.glob("*.csv"))}
        tables = {name: _over_years(table) for name, table in tables.items() if len(table)}
        return tables | _of_run(dynsim.open_run(folder / "runs" / "reform"))


ONE_DATABASE = {"transfers.database_years": [2017]}
INCOME_TAX = {"income_tax.allowance": 15000, "income_tax.rates": [0.2, 0.45, 0.5]}
SOCIAL_SECURITY = {"normal_age": 69, "ceiling": 250_000, "indexation_margin": -0.004, "spouse_share": 0.4}
BASELINES = {
    "base-function": Baseline("base-function", LIFE_CYCLE | {"end_year": 2021}, tolerance=SOLVED),
    "reform-function": Baseline("reform-function", STATIC | {"end_year": 2021}),
    "base-database": Baseline("base-database", STATIC | ONE_DATABASE | {"end_year": 2019}, tolerance=FITTED),
    "reform-database": Baseline("reform-database", STATIC | {"end_year": 2019, "transfers.method": "paper"}),
    "long-term-care": Baseline("long-term-care", STATIC | {"end_year": 2019, "transfers.method": "function"}),
    "uk-2026": Baseline("uk-2026", STATIC | {"end_year": 2033}),
    "uk-2026-database": Baseline(
        "uk-2026-database", STATIC | {"end_year": 2028, "transfers.method": "mahalanobis"}
    ),
    # With histories, those who are old by the last year have whole lives, for the lifetime tables.
    "costing": Baseline(
        "uk-2026",
        STATIC | {"population.units": 400, "population.histories": True, "end_year": 2033},
        reform={"start_year": 2028, "parameters": INCOME_TAX},
    ),
    # The rest reach what no bundled scenario does: a user's table and law, and pensions related to earnings.
    "survey": Baseline("base-function", awkward.settings(), reform=awkward.REFORM),
    "own-law": Baseline(
        "base-function",
        awkward.settings(
            end_year=awkward.YEAR + 2,
            behaviour__last_planned_year=awkward.YEAR + 4,
            # With gaps filled, this one's results differ between processors.
            transfers={"calculator": f"{awkward.LAW}:law", "method": "paper", "fill_gaps": False},
        ),
        reform=awkward.LAW.with_suffix(".json"),
    ),
    "us-pensions": Baseline(
        "base-function",
        STATIC | {"profile": "us", "transfers": {"calculator": "none"}, "start_year": 2026, "end_year": 2040},
        reform={"start_year": 2029, "phase_in": 3, "public_pension": SOCIAL_SECURITY},
    ),
}


def _of_run(run):
    years = [run.years[0], run.years[-1]]
    tables = {
        "summary": run.summary.set_index("year").loc[years].T.rename(columns=str),
        "units": pd.DataFrame({str(year): _numbers(run.units(year)).mean() for year in years}),
        "people": pd.DataFrame({str(year): _numbers(run.people(year)).mean() for year in years}),
    }
    if (checks := run.path / "policy" / "checks.csv").exists():
        tables["checks"] = _over_years(pd.read_csv(checks))
    return tables


def _numbers(table):
    return table.select_dtypes(["number", "bool"]).astype(float)


def _over_years(table):
    """The mean over years or ages, for each combination of a table's other keys."""
    numbers = _numbers(table)
    keys = [
        name for name in table if name not in numbers or name in ("first_year", "last_year", "from_fifth")
    ]
    rows = np.array([" ".join(map(str, row)) or "all" for row in table[keys].to_numpy()])
    return numbers.drop(columns=keys, errors="ignore").groupby(rows, sort=False).mean()


def write(name, tables):
    parts = [
        f"# {title}\n{table.to_csv(index_label='row', float_format='%.9g', lineterminator=NEWLINE)}"
        for title, table in tables.items()
    ]
    (STORED / f"{name}.txt").write_text(NEWLINE.join(parts), "utf-8", newline=NEWLINE)


def read(name):
    parts = (part.partition(NEWLINE) for part in (STORED / f"{name}.txt").read_text("utf-8").split("\n\n"))
    return {
        title.removeprefix("# "): pd.read_csv(io.StringIO(text), index_col="row", dtype={"row": str})
        for title, _, text in parts
    }


def differences(stored, found, tolerance):
    """A line for each figure that has moved, come or gone."""
    before = _figures(stored)
    after = _figures(found)
    lines = [f"{' / '.join(key)}: gone" for key in before if key not in after]
    lines += [f"{' / '.join(key)}: new" for key in after if key not in before]
    for key in (key for key in before if key in after):
        if np.isclose(after[key], before[key], rtol=tolerance, atol=0, equal_nan=True):
            continue
        # An effect is a difference of levels, and so has their rounding error even where it is nil.
        title, row, column = key
        sizes = stored[title].abs()
        rounding = 1e-9 * max(1.0, min(sizes.loc[row].max(), sizes[column].max()))
        if not abs(after[key] - before[key]) <= rounding:
            lines.append(f"{' / '.join(key)}: {before[key]:.9g} -> {after[key]:.9g}")
    return lines


def _figures(tables):
    return {
        (title, row, column): value
        for title, table in tables.items()
        for column, values in table.items()
        for row, value in values.items()
    }


def main():
    parser = argparse.ArgumentParser(description="Store today's results as the baselines.")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(BASELINES)}; by default, all"
    )
    names = parser.parse_args().names or list(BASELINES)
    if unknown := set(names) - set(BASELINES):
        parser.error(f"there is no baseline {', '.join(sorted(unknown))}")
    for name in names:
        baseline = BASELINES[name]
        if not baseline.can_run:
            print(f"{name}: left as it was, since {baseline.needs} is not installed")
            continue
        with tempfile.TemporaryDirectory() as folder:
            tables = baseline.tables(Path(folder) / name)
        stored = read(name) if (STORED / f"{name}.txt").exists() else {}
        moved = differences(stored, tables, baseline.tolerance)
        if moved:  # Otherwise the file stays, so that another processor's rounding makes no change to commit.
            write(name, tables)
        print(f"{name}: {len(moved)} figures changed", *moved[:5], sep="\n  ", flush=True)


if __name__ == "__main__":
    main()
