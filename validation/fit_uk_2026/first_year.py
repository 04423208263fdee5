"""A whole pool's first year under the life-cycle model, as each unit's part in each target."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from dynsim.behaviour.lifecycle.planner import LifeCycleBehaviour
from dynsim.population.attributes import Attribute
from dynsim.processes.margins import margins_of
from dynsim.processes.sample import Sample
from dynsim.projection.inputs import ScenarioInputs
from dynsim.scenario import load_scenario

PENSION_AGE = 66
MEANS_TESTED = ("pension_credit", "housing_benefit")


class WholePool(Sample):
    """Keeps every unit, so that results move smoothly with the settings.

    People can share a home only if their weights are equal, so the true weights are set aside.
    """

    def attributes(self):
        return (Attribute("pool_weight", 0.0),)

    def pool_size(self, units):
        return units

    def start(self, people, survey, world):
        people.pool_weight = people.weight
        people.weight = people.weight.mean()


@dataclass(frozen=True)
class FirstYear:
    weight: np.ndarray
    margins: pd.DataFrame
    numerators: sparse.csr_array
    denominators: sparse.csr_array
    """By target and unit. A target that is a total has an empty row of denominators."""

    def statistics(self, weight=None):
        weight = self.weight if weight is None else weight
        divisors = self.denominators @ weight
        return self.numerators @ weight / np.where(divisors > 0, divisors, 1.0)


class Trials:
    """Projects first years of the profile in a folder. People's plans are solved again only when asked."""

    def __init__(self, folder, year, targets):
        self.settings = {"profile": str(folder), "end_year": year, "behaviour.last_planned_year": year}
        self.targets = targets
        self.outlook = None

    def first_year(self, units, *, solve=False):
        # Another seed than the default run's, whose own luck must not be fitted.
        overrides = self.settings | {"population.units": units, "population.seed": 1}
        scenario = load_scenario("uk-2026", overrides=overrides)
        pool = WholePool(**scenario.sample.model_dump())
        inputs = ScenarioInputs.of(scenario.model_copy(update={"sample": pool}))
        if solve or self.outlook is None:
            self.outlook = inputs.behaviour().outlook
        model = inputs.model(LifeCycleBehaviour(inputs.problem, self.outlook))
        model.step()

        people = inputs.population
        tables = tables_of(model.latest.units, inputs.transfers, scenario.start_year)
        margins = pd.DataFrame(margins_of(people, inputs.world, pool.regions), dtype=float)
        return FirstYear(people.pool_weight[people.families.first], margins, *parts_of(tables, self.targets))


def tables_of(columns, transfers, year):
    units = pd.DataFrame(dict(columns))
    if_claimed = transfers.assess(columns | {"take_up": np.ones(len(units))}, year, detail=True)
    units = units.assign(
        children=units.children_under_5 + units.children_5_plus,
        row=np.arange(len(units)),
        **{f"entitled_to_{name}": if_claimed[name] for name in MEANS_TESTED},
    )
    return {"units": units, "adults": adults_of(units)}


def adults_of(units):
    """A row for each adult. Partners share investment income, as they do for tax."""
    shared = units[["investment_income", "dividend_income", "property_income"]].div(units.adults, axis=0)
    awarded = {k: units[f"daily_living_{k}"] > 0 for k in (1, 2)}
    awards = np.maximum(awarded[1].astype(int) + awarded[2], 1)
    adults = []
    for k, age in ((1, units.age), (2, units.age_2)):
        earnings = units[f"earnings_{k}"]
        profits = earnings * units[f"self_employed_{k}"]
        pension = units[f"pension_income_{k}"]
        own = {
            "row": units.row,
            "region": units.region,
            "age": age,
            "old": age >= PENSION_AGE,
            "female": units[f"female_{k}"] > 0,
            "self_employed": units[f"self_employed_{k}"] > 0,
            "hours": units[f"hours_{k}"],
            "pay": earnings - profits,
            "profits": profits,
            "pension": pension,
            "dividends": shared.dividend_income,
            "rents": shared.property_income,
            "interest": shared.investment_income - shared.dividend_income - shared.property_income,
            "income": earnings + pension + units[f"state_pension_{k}"] + shared.investment_income,
            "own_income": earnings + pension + units[f"state_pension_{k}"],
            "disability_benefits": units.disability_benefits * awarded[k] / awards,
        }
        adults.append(pd.DataFrame(own)[units.adults >= k])
    return pd.concat(adults, ignore_index=True)


def parts_of(tables, targets):
    """What each unit adds to the numerator of each target, and to its denominator."""
    count = len(tables["units"])

    def part(table, expression):
        if expression is None:
            return sparse.csr_array((1, count))
        values = np.asarray(tables[table].eval(expression, engine="python"), dtype=float)
        return sparse.csr_array(np.bincount(tables[table].row, values, count)[None])

    numerators = sparse.vstack([part(each.table, each.of) for each in targets])
    return numerators, sparse.vstack([part(each.table, each.over) for each in targets])
