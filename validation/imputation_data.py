"""Synthetic UK families with the engine's taxes and benefits, for the imputation's experiments."""

import pandas as pd

from dynsim.projection.inputs import ScenarioInputs
from dynsim.rules import load_system
from dynsim.scenario import load_scenario
from taxdb import unit_columns

YEAR = 2017
SYSTEM = load_system("uk-2016", parameters={"state_pension_age": 67})


def families(size: int, seed: int) -> pd.DataFrame:
    settings = {"population.units": size, "population.seed": seed, "transfers.state_pension_age": 67}
    units = pd.DataFrame(
        ScenarioInputs.of(load_scenario("base-function", overrides=settings)).context.cross_section
    )
    return units.drop(columns=["private_income", "other_income", "pension_income"])


def assessed(units: pd.DataFrame) -> pd.DataFrame:
    columns = unit_columns(units)
    return units.assign(private_income=columns["private_income"], **SYSTEM.assess(columns, YEAR, detail=True))
