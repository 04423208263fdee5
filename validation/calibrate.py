"""Fit a bundled profile to its targets, as `dynsim calibrate` does, and write its fitted.json.

The life-cycle model comes first. The static one then fits only its own costs of work.
"""

import argparse
import warnings
from pathlib import Path

from dynsim.calibration.moments import calibrate
from dynsim.calibration.targets import read_targets
from dynsim.scenario import load_scenario
from taxdb.errors import DataWarning
from validation import fitting

SCENARIOS = {"uk": "base-function", "us": "us-taxcalc"}
# One year of the solver stands for all, and the grids are coarse.
QUICK = {
    "population.units": 10_000,
    "behaviour.grids": {
        "wealth_points": 14,
        "debt_points": 2,
        "pension_points": 5,
        "wage_points": 6,
        "cohort_step": 100,
    },
}
PREFERENCES = {
    "discount_factor": 0.004,
    "single_leisure_weight": 0.1,
    "couple_leisure_weight": 0.1,
    "male_part_time_cost": 0.03,
    "ageing_time_cost": 0.1,
}
UK_PREFERENCES = {
    "elasticity": 0.15,
    "female_part_time_cost": 0.03,
    "young_child_time_cost": 0.08,
    "time_cost_spread": 0.06,
}
UK_ECONOMY = {
    "male_wage": 0.4,
    "female_wage": 0.4,
    "entry_wage_spread": 0.03,
    "pareto_alpha": 0.12,
    "self_employed_wage_spread": 0.1,
    "rent": 400,
    "buying_rate": 0.012,
}
UK_OTHERS = {"take_up.share": 0.04, "homes.price_in_years_of_pay": 0.8, "public_pension.past_spread": 0.05}
COSTS = [f"{sex}_work_cost.{age}" for sex in ("male", "female") for age in (18, 50, 62, 70)]
COSTS += ["male_part_time_cost", "female_part_time_cost"]


def under(section, steps):
    return {f"{section}.{key}": step for key, step in steps.items()}


VARIED = {
    ("uk", "lifecycle"): under("behaviour.preferences", PREFERENCES | UK_PREFERENCES)
    | under("economy", UK_ECONOMY)
    | UK_OTHERS,
    ("us", "lifecycle"): under("behaviour.preferences", PREFERENCES),
    ("uk", "static"): under(
        "behaviour.static", dict.fromkeys([*COSTS, "young_child_cost", "income_weight"], 0.4)
    ),
    ("us", "static"): under("behaviour.static", dict.fromkeys(COSTS, 0.4)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("profile", choices=SCENARIOS)
    parser.add_argument("model", choices=("lifecycle", "static"))
    arguments = parser.parse_args()
    profile, model = arguments.profile, arguments.model
    warnings.simplefilter("ignore", DataWarning)
    year = load_scenario(SCENARIOS[profile]).start_year
    quick = QUICK | {"behaviour.model": model, "end_year": year, "behaviour.last_planned_year": year}
    if profile == "us":  # One database, so that no trial calls Tax-Calculator again.
        quick |= {"population.units": 6_000, "transfers.fill_gaps": False, "transfers.database_years": [year]}
    targets = read_targets(Path(__file__).with_name("targets") / f"{profile}.csv")
    if model == "static":
        targets = targets[targets.index.str.match("employed|part_time|.*participation|.*hours|pay_")]
    fit = calibrate(
        load_scenario(SCENARIOS[profile], overrides=quick), targets, VARIED[profile, model], 6, print
    )
    print(fit.statistics.round(3).to_string(), fit.settings, sep="\n")
    fitting.save(profile, "fitted", fit.settings)


if __name__ == "__main__":
    main()
