"""How often a costing's stated margin covers the truth, over fresh starting populations.

python -m validation.sampling_error [--populations 40] [--units 2000]

The truth for each population is the mean over all the others.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import dynsim

YEAR = 2027
REFORMS = {
    "allowance": {"income_tax.allowance": 15000},
    "top rate": {"income_tax.rates.additional": 0.5},
}
EFFECTS = ("mechanical", "direct", "effect")


def costings(seed: int, units: int, folder: Path) -> pd.DataFrame:
    """A row for each reform and effect, with its value and margin."""
    settings = {"seed": seed, "population.seed": seed, "population.units": units, "end_year": YEAR}
    settings_of_all = {**settings, "behaviour.model": "static"}
    dynsim.run("uk-2026", folder / "base", overrides=settings_of_all, report=False, overwrite=True)
    rows = []
    for name, parameters in REFORMS.items():
        overrides = settings_of_all | {"transfers.reform": {"start_year": YEAR, "parameters": parameters}}
        dynsim.run("uk-2026", folder / "reform", overrides=overrides, report=False, overwrite=True)
        first = dynsim.compare(folder / "base", folder / "reform").costing.iloc[0]
        rows += [(name, effect, first[effect], first[f"{effect}_high"] - first[effect]) for effect in EFFECTS]
    return pd.DataFrame(rows, columns=["reform", "effect", "value", "margin"])


def coverage(results: pd.DataFrame) -> pd.DataFrame:
    values = results.groupby(["reform", "effect"])["value"]
    others = (values.transform("sum") - results["value"]) / (values.transform("size") - 1)
    groups = results.assign(covered=abs(results["value"] - others) <= results["margin"]).groupby(
        ["reform", "effect"], sort=False
    )
    return groups.agg(
        mean=("value", "mean"),
        standard_deviation=("value", "std"),
        median_margin=("margin", "median"),
        covered=("covered", "sum"),
        of=("covered", "size"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, default=40)
    parser.add_argument("--units", type=int, default=2000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        results = [costings(seed, options.units, Path(folder)) for seed in range(1, options.populations + 1)]
    print(coverage(pd.concat(results, ignore_index=True)).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
