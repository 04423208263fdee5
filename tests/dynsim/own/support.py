import numpy as np
import pandas as pd

import dynsim
from dynsim.projection.inputs import ScenarioInputs
from tests.dynsim.projections import TINY_GRIDS

QUICK = {"behaviour.model": "static", "end_year": 2019, "population.units": 400}


def settings(**more):
    """Write a dot in a key as two underscores."""
    return QUICK | {key.replace("__", "."): value for key, value in more.items()}


def model(attributes=None, processes=None, population=None, **more):
    overrides = settings(**more) | ({} if population is None else {"population.units": None})
    given = {"attributes": attributes, "processes": processes, "population": population}
    return dynsim.Projection("base-function", overrides=overrides, **given)


def history(*arguments, **more):
    """Each year's people, by id."""
    projection, years = model(*arguments, **more), {}
    while projection.running:
        projection.step()
        years[projection.year - 1] = projection.people().set_index("person_id")
    return years


def inputs(**more):
    overrides = settings(behaviour__grids=dict(TINY_GRIDS), **more)
    return ScenarioInputs.of(dynsim.load_scenario("base-function", overrides=overrides))


def singles(count, **columns):
    """Men of 40 in full-time work."""
    usual = {"adults": 1, "age": 40, "sex_1": "male", "earnings_1": 30_000.0, "hours_1": 40.0}
    return pd.DataFrame({"unit_id": np.arange(1, count + 1), **usual, **columns})


def near(count, trials, chance):
    """Within four standard errors."""
    return abs(count - trials * chance) < 4 * np.sqrt(trials * chance * (1 - chance))
