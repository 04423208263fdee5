"""The units that a scenario needs databases of, as input for a model that cannot be called from here."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dynsim.policy.building import donor_groups
from dynsim.policy.databases import Builder
from dynsim.policy.loading import load_law, unreformed
from dynsim.policy.pilot import Pilot
from dynsim.policy.tables import joined, scaled
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.statute import law_settings
from dynsim.scenario import Scenario
from taxdb.errors import InputError
from taxdb.sources import to_euromod
from taxdb.support.waits import waiting
from taxdb.tables import write_table

POLICIES = "policies.csv"


@waiting("Making the units to export")
def export_units(scenario: Scenario, years: Sequence[int], folder: Path, country: str) -> list[Path]:
    """A EUROMOD person file in each year's cash, and the policy schedule that will list the results."""
    years = sorted(set(years)) or [scenario.start_year]
    if not scenario.start_year <= years[0] <= years[-1] <= scenario.end_year:
        raise InputError(
            f"Give years from {scenario.start_year} to {scenario.end_year}, which the scenario covers."
        )
    if not country.isalnum():
        raise InputError(f"--country is '{country}'. Give the model's short code, such as uk.")
    files = [*(folder / f"{country}_{year}_a1.txt" for year in years), folder / POLICIES]
    for file in files:
        if file.exists():
            raise InputError(f"{file} is there already. Give a new folder.")

    settings = unreformed(law_settings(scenario))
    if settings.schedule:
        raise InputError(
            "The scenario has a schedule already. Give it without one, and add the schedule later."
        )
    calculated = scenario.model_copy(update={"transfers": settings.model_copy(update={"method": "function"})})
    context = ScenarioInputs.of(calculated).context
    # The scenario's own law only stands in, to project who will need a donor.
    law = load_law(settings, context)
    builder = Builder(settings.model_copy(update={"method": "smooth"}), context)
    groups = donor_groups(builder, law, Pilot.of(builder, law, None))
    donors = joined({"coverage_only": 0 * group["weight"], **group} for group in groups)
    for year, file in zip(years, files, strict=False):
        cash = scaled(donors, context.money.to_cash(builder.index(year), year))
        write_table(to_euromod(pd.DataFrame(cash), year=year), file)
    results = [f"{country}_{year}_std.txt" for year in years]
    write_table(
        pd.DataFrame({"Filename": results, "Policy_Start_Year": years, "Policy_System_Year": years}),
        files[-1],
    )
    return files
