"""Small projections for tests."""

import pandas as pd

from dynsim.projection.inputs import ScenarioInputs
from dynsim.scenario import load_scenario

TINY_GRIDS = {"wealth_points": 8, "debt_points": 2, "pension_points": 4, "wage_points": 3, "cohort_step": 100}
BARE = dict.fromkeys(("public_pension", "education", "health", "homes", "households", "take_up"), False)
"""Without the parts of life that a profile may lack."""


def inputs(scenario="base-function", **overrides):
    """Write a dot in a key as two underscores."""
    settings = {"population.units": 1000, "end_year": 2024, "behaviour.model": "static"}
    settings |= {"behaviour.grids": dict(TINY_GRIDS)} | {
        k.replace("__", "."): v for k, v in overrides.items()
    }
    return ScenarioInputs.of(
        load_scenario(scenario, overrides={k: v for k, v in settings.items() if v is not None})
    )


def years(given):
    model = given.model()
    while model.year <= given.scenario.end_year:
        model.step()
        yield model.latest


def project(scenario="base-function", **overrides):
    """Units, people and the summary, each with a `year` column."""
    results = list(years(inputs(scenario, **overrides)))
    units = pd.concat(
        [pd.DataFrame(year.units).assign(year=year.year) for year in results], ignore_index=True
    )
    people = pd.concat(
        [pd.DataFrame(year.people).assign(year=year.year) for year in results], ignore_index=True
    )
    return units, people, pd.DataFrame([year.summary for year in results]).set_index("year")
