"""Welfare: what the first year's adults would pay for a reform, against what it costs over their lives."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dynsim.analysis.distribution import mean
from dynsim.analysis.lifetime import lifetime_deciles
from dynsim.analysis.lives import COMPLETED_FROM, Lives
from dynsim.analysis.lump_sums import LumpSums, gains_of
from dynsim.analysis.years import people_in, units_in
from dynsim.behaviour.lifecycle.announcements import Outlook, years_about
from dynsim.behaviour.lifecycle.planner import LifeCycleBehaviour
from dynsim.behaviour.lifecycle.welfare import Prospects, equivalent_variations
from dynsim.policy.transfers import Transfers
from dynsim.processes.pension_records import RECORD
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.model import units_of
from dynsim.runs.policy import stored_records
from dynsim.runs.provenance import inputs_again
from dynsim.runs.reader import Run
from dynsim.scenario import Scenario
from taxdb.errors import InputError
from taxdb.support.arrays import Columns, Floats
from taxdb.support.waits import waiting

KEYS = ["by", "group"]
REVENUES = ["net_revenue", "mechanical_revenue"]
SPLIT = ("lost_to_behaviour", "insurance", "insurance_and_timing", "marginal_value_at_face_value")
"""These need the mechanical part of the effect."""
NOTICED = 0.005
"""This share of a year's typical spending makes someone better or worse off."""
AGE_BANDS = (30, 40, 50, 60, 70)


def check_has_values(base: Scenario, reform: Scenario) -> None:
    """Refuse scenarios between which welfare cannot be compared."""
    if "static" in (base.behaviour.model, reform.behaviour.model):
        raise InputError(
            "Static behaviour puts no value on the future, so welfare cannot be measured. "
            'Use behaviour.model = "lifecycle" in both runs.'
        )
    if base.behaviour != reform.behaviour:
        raise InputError("Welfare cannot be compared between runs whose [behaviour] differs. Run both alike.")


@waiting("Valuing the reform")
def unit_variations(base: Run, reform: Run) -> pd.DataFrame:
    """Each of the first year's units, with its `equivalent_variation`.

    `lump_sum_variation` is that of lump sums which give each age, in each year, its mean mechanical gain.
    """
    units = units_in(base, base.years[0])
    gains = gains_of(base, reform)
    before = _with_records(base)
    after = _with_records(reform)
    share = gains.valued_share
    years = _common_years(before, after)
    lump_sums = LumpSums(before.transfers, share * gains.by_age, base.years[0], base.scenario.economy)
    unreformed = _prospects(before, before.transfers, years)
    columns = {name: units[name] for name in ("unit_id", "weight", "adults", "age")}
    columns["equivalent_variation"] = equivalent_variations(
        unreformed, _prospects(after, after.transfers, years)
    )
    benchmark = _prospects(before, lump_sums, years) if gains.by_age.any() else unreformed
    return pd.DataFrame(
        columns | {"lump_sum_variation": equivalent_variations(unreformed, benchmark) / share}
    )


def variations_of(base: ScenarioInputs, reform: ScenarioInputs) -> Floats:
    """Each first-year unit's equivalent variation, from two scenarios' inputs and with no run."""
    years = _common_years(base, reform)
    return equivalent_variations(*(_prospects(each, each.transfers, years) for each in (base, reform)))


def _common_years(base: ScenarioInputs, reform: ScenarioInputs) -> tuple[int, ...]:
    """The years for which both are solved. If theirs differed, interpolation would pass for an effect."""
    steps = sorted({*base.reform_years, *reform.reform_years})
    return years_about(sorted({*base.problem.years, *reform.problem.years}), steps, base.scenario.start_year)


def _prospects(inputs: ScenarioInputs, transfers: Transfers, years: tuple[int, ...]) -> Prospects:
    problem = replace(inputs.problem, transfers=transfers, years=years)
    year = inputs.scenario.start_year
    behaviour = LifeCycleBehaviour(problem, Outlook.steady(problem))
    return Prospects(behaviour, units_of(inputs.population, year, inputs.world), year)


def _with_records(run: Run) -> ScenarioInputs:
    """A run's inputs, with the pension records that it stored, so that its histories are not drawn again."""
    inputs = inputs_again(run)
    stored = stored_records(run)
    people = inputs.population
    if not (inputs.scenario.population.histories and inputs.scenario.public_pension):
        return inputs
    if stored is None:  # An earlier release kept only these totals.
        units = units_in(run, run.years[0])
        for name in ("pension_years", "pension_earnings"):
            people.families.set_adults(
                people.columns[name], np.stack([units[f"{name}_1"], units[f"{name}_2"]])
            )
        return inputs
    for name in stored.keys() & set(RECORD):
        people.columns[name][people.adult] = stored[name]
    return inputs


def revenue_effects(
    units: tuple[Columns, Columns, Columns], signs: Mapping[str, int], in_income: Mapping[str, int]
) -> dict[str, Floats]:
    """What each unit adds to net revenue in a year, given its base, reformed and unresponsive amounts.

    People's values miss services and employers' contributions. So a reform's direct change in those is
    taken to be worth just what it costs, and is left out here too.
    """
    base, reform, unresponsive = units
    effects = {name: np.zeros(len(base["weight"])) for name in REVENUES}
    for name, sign in signs.items():
        before = (base if in_income[name] else unresponsive).get(name, 0.0)
        effects["net_revenue"] += sign * (reform.get(name, 0.0) - before)
        effects["mechanical_revenue"] += sign * (unresponsive.get(name, 0.0) - before)
    return effects


def welfare_of(variations: pd.DataFrame, base: Run, lives: Lives) -> pd.DataFrame:
    """Welfare and revenue for the mean adult of each group. Revenue is blank if a group outlives the run."""
    people = pd.DataFrame(people_in(base, base.years[0], ("person_id", "unit_id", "age", "adult", "weight")))
    adults = people[people["adult"]].set_index("person_id")
    seen = lives.table().loc[adults.index]
    own = variations.set_index("unit_id").loc[adults["unit_id"]]
    adults["variation"] = (own["equivalent_variation"] / own["adults"]).to_numpy()
    adults["lump_sum"] = (own["lump_sum_variation"] / own["adults"]).to_numpy()
    adults[REVENUES] = seen[REVENUES].where(seen["to_the_end"], axis=0)
    adults["outlives"] = base.years[-1] - seen["born"] < COMPLETED_FROM

    band = np.searchsorted(AGE_BANDS, adults["age"], "right")
    names = [f"under {AGE_BANDS[0]}", *(f"{age} to {age + 9}" for age in AGE_BANDS[:-1]), "70 and over"]
    decile = pd.concat(pd.Series(lifetime_deciles(rows), rows.index) for _, rows in seen.groupby(band))
    groups = [("all", "all", adults)]
    groups += [("age", names[number], rows) for number, rows in adults.groupby(band)]
    groups += [("decile", str(number), rows) for number, rows in adults.groupby(decile)]
    noticed = NOTICED * base.scenario.economy.typical_spending
    table = []
    for by, group, rows in groups:
        # A decile is known only afterwards, so its revenue cannot be set against what its people expected.
        revenue = {} if by == "decile" else _against_revenue(rows)
        table.append({"by": by, "group": group} | _worth(rows, noticed) | revenue)
    return pd.DataFrame(table)


def _worth(adults: pd.DataFrame, noticed: float) -> dict[str, float]:
    weight = adults["weight"].to_numpy()
    variation = adults["variation"].to_numpy()
    return {
        "people": weight.sum(),
        "equivalent_variation": mean(variation, weight),
        "better_off": mean(variation > noticed, weight),
        "worse_off": mean(variation < -noticed, weight),
    }


def _against_revenue(adults: pd.DataFrame) -> dict[str, float]:
    """What the reform is worth to these adults, set against the revenue that it raises from them."""
    weight = adults["weight"].to_numpy()
    variation = adults["variation"].to_numpy()
    # Emigrants, whose revenue is blank, are left out of both sides of the comparison.
    staying = weight * adults["net_revenue"].notna().to_numpy() * (not adults["outlives"].any())
    worth = mean(variation, staying)
    revenue, mechanical = (mean(adults[name].fillna(0.0).to_numpy(), staying) for name in REVENUES)
    # What people would give to be spared lump sums with the reform's timing, less the sums' present value.
    timing = -mean(adults["lump_sum"].to_numpy(), staying) - mechanical + 0.0
    timed_revenue = revenue + timing
    return {
        "net_revenue": revenue,
        "timing": timing,
        "deadweight_loss": -worth - timed_revenue + 0.0,
        "lost_to_behaviour": mechanical - revenue,
        "insurance": -worth - mechanical - timing + 0.0,
        "insurance_and_timing": -worth - mechanical + 0.0,
        "marginal_value_of_public_funds": -worth / timed_revenue if worth * timed_revenue < 0 else np.nan,
        "marginal_value_at_face_value": mechanical / revenue if mechanical * revenue > 0 else np.nan,
    }
