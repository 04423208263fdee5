"""The lives of those born 1980-89 in a UK projection."""

import pandas as pd

from dynsim.projection.inputs import ScenarioInputs

MONEY = ["private_income", "disposable_income", "consumption", "wealth", "pension_wealth"]


def profiles(scenario):
    """By age from 30 to 90: an adult's mean hours, and their mean share of money at the base year's wages."""
    model, totals = ScenarioInputs.of(scenario).model(), []
    while model.year <= scenario.end_year:
        model.step()
        year = model.latest
        people, units = pd.DataFrame(year.people), pd.DataFrame(year.units).set_index("unit_id")
        people = people[people.adult & (year.year - people.age).between(1980, 1989)]
        shares = (
            units[MONEY].div(units.adults * scenario.economy.index(year.year), axis=0).loc[people.unit_id]
        )
        totals.append(
            shares.assign(hours=people.hours.to_numpy(), people=1).groupby(people.age.to_numpy()).sum()
        )
    total = pd.concat(totals).groupby(level=0).sum().loc[30:90]
    return total.drop(columns="people").div(total.people, axis=0)
