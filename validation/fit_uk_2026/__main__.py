"""Fit the profile `uk-2026` to official tables: its demography, its mechanisms, and then its weights."""

import argparse
import json
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from dynsim.profiles.profile import flat
from dynsim.scenario import load_scenario
from validation import fitting
from validation.fit_uk_2026 import direct, mechanisms
from validation.fit_uk_2026.demography import fit_rates
from validation.fit_uk_2026.first_year import Trials
from validation.fit_uk_2026.official import Dates, Official
from validation.fit_uk_2026.targets import ASSUMED, employment_by_age, targets_of
from validation.fit_uk_2026.weights import log_weights

PROFILE = "uk-2026"
UNITS_FOR_SLOPES, UNITS_FOR_STEPS, UNITS_FOR_WEIGHTS = 15_000, 60_000, 150_000


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--statistics", type=Path, default=fitting.SHARED_STATISTICS / PROFILE)
    parser.add_argument("--profile", type=Path, default=fitting.PROFILES / PROFILE, help="the folder to fit")
    parser.add_argument("--survey", default="2023-24", help="the year of HMRC's Survey of Personal Incomes")
    parser.add_argument("--steps", type=int, default=8, help="of the search; with 0, only weights are fitted")
    parser.add_argument("--slopes", type=Path, help="a .npy file in which to keep the slopes between fits")
    args = parser.parse_args()
    if not args.statistics.is_dir():
        parser.error(f"{args.statistics} is not a folder of statistics; see docs/uk-people.md")
    return args


def fit(official, folder, args):
    """Write the coefficients into this copy of the profile, and return how near they come."""
    dates = Dates(fitting.stated(folder)["economy"]["price_year"], args.survey)
    cross_section = load_scenario(PROFILE, overrides={"profile": str(folder)}).synthetic
    targets = [*targets_of(official, dates), *employment_by_age(cross_section), *ASSUMED]
    wanted, tolerances = np.array([(each.value, each.tolerance) for each in targets]).T
    trials = Trials(folder, dates.year, targets)

    def misses_of(statistics):
        return (statistics / wanted - 1) / tolerances

    def first_year(values, units, solve=False):
        settings = mechanisms.settings_of(values)
        trend = direct.disabled_trend(official, dates, settings["health.disabled_share"])
        given = {"health.disabled_trend": trend, "regions.areas": direct.regions(official, dates)}
        fitting.save(folder, "fitted", given | settings)
        return trials.first_year(units, solve=solve)

    def misses(values, units):
        return misses_of(first_year(values, units).statistics())

    values = mechanisms.values_in(flat(json.loads((folder / "fitted.json").read_text("utf-8"))))
    first_settings = mechanisms.settings_of(values)
    fitting.save(folder, "fitted", first_settings)
    fitting.save(folder, "rates", fit_rates(official, folder, dates.year))
    if args.steps:
        if args.slopes and args.slopes.exists():
            jacobian = np.load(args.slopes)
        else:
            jacobian = mechanisms.slopes(partial(misses, units=UNITS_FOR_SLOPES), values)
        if args.slopes:
            np.save(args.slopes, jacobian)
        values = mechanisms.fitted(partial(misses, units=UNITS_FOR_STEPS), values, jacobian, args.steps)

    pool = first_year(values, UNITS_FOR_WEIGHTS, solve=True)
    coefficients = log_weights(pool, misses_of)
    fitting.save(folder, "fitted", {"sample.log_weights": coefficients})
    weight = pool.weight * np.exp(pool.margins.to_numpy() @ list(coefficients.values()))
    gaps = {"mechanisms": pool.statistics() / wanted - 1, "weighted": pool.statistics(weight) / wanted - 1}
    return pd.DataFrame(
        {"official": wanted, "tolerance": tolerances, **gaps}, [each.name for each in targets]
    )


def main():
    args = arguments()
    with tempfile.TemporaryDirectory() as temporary:
        # Trials are made on a copy, so a fit that is stopped leaves the profile as it was.
        folder = Path(shutil.copytree(args.profile, Path(temporary) / "profile"))
        table = fit(Official(args.statistics), folder, args)
        for name in ("rates.json", "fitted.json"):
            shutil.copyfile(folder / name, args.profile / name)
    formats = dict.fromkeys(table.columns, "{:+.1%}".format) | {
        "official": "{:.4g}".format,
        "tolerance": "{:.1%}".format,
    }
    print(table.to_string(formatters=formats))


if __name__ == "__main__":
    main()
