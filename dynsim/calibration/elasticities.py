"""How work responds when it pays more, for good and as a surprise in the first year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dynsim.policy.transfers import Transfers
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.model import Year
from taxdb.support.arrays import Array, Columns
from taxdb.support.waits import waiting
from taxdb.tables.columns import CHILD_AGES, HOURS

RISE = 0.1
YEARS = 5
_WORK = (*HOURS, "earnings_1", "earnings_2", "self_employment_income", "childcare", "pension_contributions")
_PRIME = "25 <= age <= 54"
_WOMEN = f"{_PRIME} and sex == 'female'"
GROUPS = {
    "Men": f"{_PRIME} and sex == 'male'",
    "Single women without children": f"{_WOMEN} and adults == 1 and children == 0",
    "Women in couples without children": f"{_WOMEN} and adults == 2 and children == 0",
    "Women in couples, youngest child under 5": f"{_WOMEN} and adults == 2 and youngest < 5",
    "Women in couples, youngest child 5 or over": f"{_WOMEN} and adults == 2 and youngest >= 5",
    "Lone parents, youngest child under 5": f"{_PRIME} and adults == 1 and youngest < 5",
    "Lone parents, youngest child 5 or over": f"{_PRIME} and adults == 1 and youngest >= 5",
    "All aged 25 to 54": _PRIME,
    "All aged 55 to 69": "55 <= age <= 69",
}


@dataclass(frozen=True)
class BetterPaid:
    """Transfers under which each unit's gain from work, and so each net wage, is higher by `RISE`."""

    beneath: Transfers

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        incomes = self.beneath.assess(units, year, detail=detail)
        idle = {**units, **dict.fromkeys(_WORK, np.zeros(len(units["adults"])))}
        idle["private_income"] = units["private_income"] - units["earnings_1"] - units["earnings_2"]
        gain = incomes["disposable_income"] - self.beneath.assess(idle, year)["disposable_income"]
        return incomes | {"disposable_income": incomes["disposable_income"] + RISE * gain}

    @property
    def signs(self) -> Mapping[str, int]:
        return self.beneath.signs

    @property
    def fingerprint(self) -> str:
        return f"{self.beneath.fingerprint}+{RISE}"


def better_paid(inputs: ScenarioInputs) -> ScenarioInputs:
    """The same inputs, with every gain from work higher by `RISE`."""
    return replace(inputs, transfers=BetterPaid(inputs.transfers))


def simulate(inputs: ScenarioInputs, last_year: int) -> dict[int, Year]:
    """Every year's results up to `last_year`, in memory."""
    model = inputs.model()
    years = {}
    while model.year <= last_year:
        model.step()
        years[model.latest.year] = model.latest
    return years


def people_of(year: Year) -> pd.DataFrame:
    """The year's people, each with their unit's `adults`, `children` and `youngest` child's age."""
    units = year.units
    unit = np.searchsorted(units["unit_id"], year.people["unit_id"])
    family = {
        "adults": units["adults"],
        "children": units["children_under_5"] + units["children_5_plus"],
        "youngest": np.fmin.reduce([units[name] for name in CHILD_AGES]),
    }
    return pd.DataFrame(year.people | {name: values[unit] for name, values in family.items()})


def elasticities_of(before: pd.DataFrame, after: pd.DataFrame) -> dict[str, float]:
    """The elasticities of participation, and of the hours of those who work either way.

    The two tables have the same people, before and after the rise in pay.
    """
    weight = before["weight"]
    old = before["hours"]
    new = after["hours"]
    both = weight * ((old > 0) & (new > 0))
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = {
            "participation": weight @ (new > 0) / (weight @ (old > 0)),
            "hours": both @ new / (both @ old),
        }
    return {name: float(np.log(ratio) / np.log1p(RISE)) for name, ratio in ratios.items()}


def pooled(years: Sequence[Year]) -> pd.DataFrame:
    """The people of the first `YEARS` years, as one table."""
    return pd.concat([people_of(year) for year in years[:YEARS]], ignore_index=True)


@waiting("Measuring how work responds to pay")
def elasticities(inputs: ScenarioInputs) -> pd.DataFrame:
    """Uncompensated elasticities by group, over the first `YEARS` years."""
    last_year = inputs.scenario.start_year + YEARS - 1
    before, after = (
        pooled(list(simulate(each, last_year).values())) for each in (inputs, better_paid(inputs))
    )
    rows = {group: before.eval(where) & before["adult"] for group, where in GROUPS.items()}
    table = {group: elasticities_of(before[chosen], after[chosen]) for group, chosen in rows.items()}
    return pd.DataFrame.from_dict(table, orient="index").rename_axis("group")
