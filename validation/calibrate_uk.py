"""Fit the UK profile to its targets, as `dynsim calibrate` does, and write its fitted.json.

The life-cycle model comes first. The static one then fits only its own costs of work. That is all that is
fitted here for `uk-2026`, whose other settings come from `validation.fit_uk_2026`.
"""

import argparse
from pathlib import Path

import numpy as np

from dynsim.calibration.moments import calibrate
from dynsim.calibration.targets import read_targets
from dynsim.profiles.ages import curve
from dynsim.scenario import load_scenario
from validation import fitting

# One year of the solver stands for all, and the grids are coarse.
QUICK = {
    "population.units": 10_000,
    "behaviour.grids": {"wealth_points": 14, "debt_points": 2, "pension_points": 5, "wage_points": 6},
}
SCENARIOS = {"uk": ("base-function", 2017), "uk-2026": ("uk-2026", 2026)}
# Each setting's step. Take-up, and the spreads of profits and past pensions, are assumed instead:
# left free, they go to implausible values to make up for the poverty that the model lacks. Patience and
# bequests are set by `validation.drift`, since they show only over decades.
PREFERENCES = {
    "elasticity": 0.15,
    "single_leisure_weight": 0.1,
    "couple_leisure_weight": 0.1,
    "male_part_time_cost": 0.03,
    "female_part_time_cost": 0.03,
    "young_child_time_cost": 0.08,
    "ageing_time_cost": 0.1,
    "time_cost_spread": 0.07,
    "female_time_cost": 0.06,
}
ECONOMY = {
    "male_wage": 0.4,
    "female_wage": 0.4,
    "wage_risk": 0.004,
    "male_offers.35": 0.01,
    "female_offers.35": 0.015,
}
COSTS = [f"{sex}_work_cost.{age}" for sex in ("male", "female") for age in (18, 50, 62, 70)]
COSTS += ["male_part_time_cost", "female_part_time_cost", "young_child_cost"]
VARIED = {
    "lifecycle": {
        **{f"behaviour.preferences.{key}": step for key, step in PREFERENCES.items()},
        **{f"economy.{key}": step for key, step in ECONOMY.items()},
    },
    "static": {f"behaviour.static.{key}": 0.4 for key in COSTS},
}


def moved_to(scenario, targets):
    """The targets of 2017 for a later start, with employment by age and sex from that profile's curves."""
    targets = targets.assign(year=targets.year + scenario.start_year - SCENARIOS["uk"][1])
    for sex in ("male", "female"):
        employment = getattr(scenario.synthetic, f"{sex}_employment")
        for age in range(20, 70, 10):
            targets.loc[f"employed_{sex}_{age}s", "value"] = curve(
                employment, np.arange(age, age + 10)
            ).mean()
    return targets


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=VARIED)
    parser.add_argument("--profile", choices=SCENARIOS, default="uk")
    arguments = parser.parse_args()
    model, profile = arguments.model, arguments.profile
    if profile != "uk" and model != "static":
        parser.error(f"python -m validation.fit_uk_2026 fits the life-cycle model of {profile}.")
    name, year = SCENARIOS[profile]
    one_year = {"behaviour.model": model, "behaviour.last_planned_year": year, "end_year": year}
    scenario = load_scenario(name, overrides=QUICK | one_year)

    targets = read_targets(Path(__file__).with_name("uk_targets.csv"))
    if model == "static":
        targets = targets[targets.index.str.match("employed|part_time")]
    if profile != "uk":
        targets = moved_to(scenario, targets)
    fit = calibrate(scenario, targets, VARIED[model], 7, print)
    print(fit.statistics.round(3).to_string())
    fitting.save(profile, "fitted", fit.settings)


if __name__ == "__main__":
    main()
