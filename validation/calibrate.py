"""Fit wages, preferences, wage offers and the static model's costs of work.

It starts from the coefficients in dynsim/fitted/behaviour.json and rewrites them, in about ten minutes.
"""

import copy
from dataclasses import replace

import numpy as np
from dynsim.profiles.fitted import BASE_YEAR, fitted
from scipy.special import logit

from dynsim.experiment.projections import empty_cache
from dynsim.projection.assembly import Inputs
from dynsim.scenario import load_scenario
from validation import moments, targets
from validation.targets import SEXES

# Preferences are fitted with these offers, which stand for study, unemployment and ill health. Free offers
# could explain all non-employment, and leave the taste for leisure unidentified.
ASSUMED_OFFERS = {"18": 0.3, "25": 0.83, "35": 0.95, "45": 0.94, "55": 0.9, "65": 0.65, "74": 0.3}
# The employment band that moves each knot of offers or of the static model's costs.
BANDS = {"18": 10, "25": 20, "35": 30, "45": 40, "55": 50, "65": 60, "74": 70}
# The step for derivatives, and its weak prior's centre and spread. Step and spread are in logs.
PREFERENCES = {
    "discount_factor": (0.005, 0.97, 0.03),
    "single_leisure_weight": (0.15, 1.0, 0.7),
    "couple_leisure_weight": (0.15, 1.0, 0.7),
    "female_time_cost": (0.06, 1.0, 0.3),
    "male_part_time_cost": (0.04, 0.5, 0.3),
    "female_part_time_cost": (0.04, 0.5, 0.3),
    "young_child_time_cost": (0.5, 0.15, 1.0),
    "ageing_time_cost": (0.3, 0.2, 1.0),
    "bequest_weight": (0.4, 20.0, 0.7),
}
COARSE = {"wealth_points": 18, "debt_points": 2, "pension_points": 8, "wage_points": 5, "cohort_step": 50}
# By then all who are under 65 have done nearly all their saving inside the model.
MATURE_YEAR = 2052


def inputs_for(coefficients, **overrides):
    settings = {"economy": coefficients["wages"], "behaviour.preferences": coefficients["preferences"]}
    return Inputs.of(load_scenario("base-function", overrides=settings | {"end_year": BASE_YEAR} | overrides))


def simulate(inputs, behaviour, until=BASE_YEAR):
    model = inputs.model(behaviour)
    while model.year <= until:
        model.step()
    return model.latest


def preference_gaps(coefficients, folder):
    """Gaps from the targets, each over the error that we would put up with."""
    inputs = inputs_for(coefficients, **{"behaviour.grids": COARSE, "end_year": MATURE_YEAR})
    behaviour = inputs.behaviour()
    first = simulate(inputs, behaviour)
    employment, part_time, young_child = moments.work_gaps(first, folder)
    small = inputs_for(coefficients, **{"population.units": 3000})
    wealth = moments.wealth_by_age(simulate(small, behaviour, MATURE_YEAR), inputs.scenario.economy)
    wealth_gaps = [
        (wealth[column][age] - wanted) / (0.2 * wanted + 5_000)
        for column, by_age in (
            ("wealth", targets.FINANCIAL_WEALTH),
            ("pension_wealth", targets.PENSION_WEALTH),
        )
        for age, wanted in by_age.items()
    ]
    priors = [np.log(coefficients["preferences"][name] / c) / s for name, (_, c, s) in PREFERENCES.items()]
    return np.concatenate(
        [employment / 0.03, part_time / 0.015, [young_child / 0.015], wealth_gaps, priors]
    ), first


def with_preferences(coefficients, log_changes):
    now = coefficients["preferences"]
    changed = {
        name: now[name] * np.exp(change) for name, change in zip(PREFERENCES, log_changes, strict=True)
    }
    return coefficients | {"preferences": changed}


def fit_wages(coefficients, first, folder):
    """Move wage levels to workers' mean wages, and their spread towards the Gini coefficient."""
    wages, modelled = coefficients["wages"], moments.mean_wages(first)
    widening = (targets.GINI / first.summary["gini"]) ** 1.3
    variance = wages["entry_wage_spread"] ** 2 + 24 * wages["wage_risk"] ** 2
    for sex, wanted in targets.mean_wages(folder).items():
        wages[f"{sex}_wage"] *= wanted / modelled[sex] / np.exp((widening**2 - 1) * variance / 2)
    wages["entry_wage_spread"] *= widening
    wages["wage_risk"] *= widening


def fit_preferences(coefficients, folder):
    """Damped Gauss-Newton. Choices are discrete, so derivatives are taken over wide steps."""
    coefficients["wages"] |= {f"{sex}_offers": dict(ASSUMED_OFFERS) for sex in SEXES}
    steps = np.array([step for step, _, _ in PREFERENCES.values()])
    first = preference_gaps(coefficients, folder)[1]
    for _ in range(3):
        fit_wages(coefficients, first, folder)
        gaps, first = preference_gaps(coefficients, folder)
        moved = [preference_gaps(with_preferences(coefficients, row), folder)[0] for row in np.diag(steps)]
        change = np.linalg.lstsq((np.array(moved) - gaps).T, -gaps)[0]
        change = steps * change / max(1, np.abs(change).max() / 4)
        for share in (1, 0.5, 0.25):
            trial = with_preferences(coefficients, share * change)
            trial_gaps, trial_first = preference_gaps(trial, folder)
            if trial_gaps @ trial_gaps < gaps @ gaps:
                print(f"squared gaps {gaps @ gaps:.1f} -> {trial_gaps @ trial_gaps:.1f}", flush=True)
                coefficients, first = trial, trial_first
                break
    return coefficients


def fit_offers(coefficients, folder):
    """On the default grids, move offers to close what preferences leave of the gaps in employment."""
    wanted = targets.employment(folder)
    for _ in range(2):
        solved = inputs_for(coefficients).behaviour()
        for _ in range(6):
            inputs = inputs_for(coefficients)
            first = simulate(inputs, replace(solved, problem=inputs.problem))
            modelled = moments.employment(first)
            for sex in SEXES:
                offers = coefficients["wages"][f"{sex}_offers"]
                for knot, band in BANDS.items():
                    offers[knot] = min(offers[knot] * wanted[sex, band] / modelled[sex, band], 0.99)
        fit_wages(coefficients, first, folder)


def fit_static(coefficients, folder):
    """Move each cost by the log odds that its moment is out, as for a logit's constants."""
    wanted, inputs = targets.employment(folder), inputs_for(coefficients, **{"behaviour.model": "static"})
    costs = coefficients["static"] = {
        "work": {sex: dict.fromkeys(BANDS, -1.0) for sex in SEXES},
        "part_time": {sex: {"18": 0.0} for sex in SEXES},
        "young_child": {sex: {"18": 0.0} for sex in SEXES},
    }
    for _ in range(25):
        first = simulate(inputs, replace(inputs.behaviour(), costs=costs))
        modelled, part_time = moments.employment(first), moments.part_time_share(first)
        for sex in SEXES:
            for knot, band in BANDS.items():
                gap = logit(modelled[sex, band]) - logit(wanted[sex, band])
                # Where offers alone hold employment down, no cost is low enough.
                costs["work"][sex][knot] = max(costs["work"][sex][knot] + 1.5 * gap, -3.0)
            costs["part_time"][sex]["18"] += logit(part_time[sex]) - logit(targets.PART_TIME_SHARE[sex])
        costs["young_child"]["female"]["18"] += 5 * moments.work_gaps(first, folder)[2]


def main():
    folder = targets.statistics_folder(__doc__)
    with empty_cache():
        coefficients = fit_preferences(copy.deepcopy(fitted("behaviour")), folder)
        fit_offers(coefficients, folder)
        fit_static(coefficients, folder)
    targets.save("behaviour", coefficients)


if __name__ == "__main__":
    main()
