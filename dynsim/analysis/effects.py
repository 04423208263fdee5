"""The effects of a reform on one pair of runs.

The mechanical effect is the reform's taxes and benefits on the base run's units, less the base run's.
The behavioural effect is the rest.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dynsim.analysis import cohorts, distribution, lifetime, lives, welfare
from dynsim.analysis.distribution import NOTICED, mean
from dynsim.analysis.imputation_error import ImputationError
from dynsim.analysis.mechanical import Mechanical
from dynsim.analysis.years import people_in, units_in
from dynsim.runs.reader import Run
from taxdb.arrays import Array, Columns, Floats
from taxdb.errors import InputError

KEYS = {
    "budget": ["year", "side", "programme"],
    "budget_average": ["side", "programme"],
    "indicators": ["year", "indicator"],
    "winners": ["year", "effect", "by", "group"],
    "profiles": ["cohort", "age", "measure"],
    "lifetimes": ["cohort", "measure"],
    **lifetime.KEYS,
    "welfare": welfare.KEYS,
}
"""The tables, and the columns that name a row of each."""
SIDES = {1: "revenue", -1: "spending", 0: "memo"}
TOTALS = ("total_revenue", "total_spending", "net_revenue")
OUTCOMES = ("lose_over_5", "lose_1_to_5", "within_1", "gain_1_to_5", "gain_over_5")
"""Changes in disposable income, in per cent."""


@dataclass(frozen=True)
class Pair:
    base: Run
    reform: Run
    mechanical: Mechanical
    signs: Mapping[str, int]
    """In the budget, for the programmes of both."""
    period: lives.Period
    variations: pd.DataFrame | None
    """Each first-year unit's equivalent variation, if welfare is wanted."""

    def discounted_revenue(self, units: tuple[Columns, Columns, Columns], year: int) -> Columns:
        if self.variations is None:
            return {}
        effects = welfare.revenue_effects(units, self.signs, self.base.signs | self.reform.signs)
        discount = (1 + self.interest) ** (year - self.base.years[0])
        return {name: values / discount for name, values in effects.items()}

    @cached_property
    def interest(self) -> float:
        return self.base.scenario.economy.savings_return


def effects_of(pair: Pair, chosen: Sequence[cohorts.Cohort], discount_rate: float) -> dict[str, pd.DataFrame]:
    years = pair.base.years
    error, is_split = ImputationError.of(pair.base, pair.reform), pair.mechanical.reform is not None
    followed = cohorts.Cohorts(), cohorts.Cohorts(), cohorts.Cohorts()
    past = lives.Lives.from_the_past(pair.period)
    whole_lives = past, deepcopy(past), deepcopy(past)
    budget, indicators, winners = [], [], []
    for year in years:
        base, reform = units_in(pair.base, year), units_in(pair.reform, year)
        people = [people_in(run, year, (*cohorts.PEOPLE_COLUMNS, "sex")) for run in (pair.base, pair.reform)]
        _check_same_people(pair, year, *people)
        units = base, reform, pair.mechanical.units(pair.base, pair.reform, base, year) or base
        people.append(people[0])
        for accounts, its_units, its_people in zip(followed, units, people, strict=True):
            accounts.add(year, its_units, its_people)
        revenue = pair.discounted_revenue(units, year)
        for its_lives, its_units in zip(whole_lives, units, strict=True):
            its_lives.add(year, its_units, people[0], revenue)

        pension_age = pair.base.pension_age(year)
        line = distribution.poverty_line(base)
        measures = [
            distribution.inequality(its_units, pension_age, line) | distribution.work(its_people)
            for its_units, its_people in zip(units, people, strict=True)
        ]
        totals = [_budget(each, pair.signs) for each in units]
        indicators += [(year, name, *(each[name] for each in measures)) for name in measures[0]]
        margins = error.margins(base, year, [name for _, name in totals[0]])
        budget += [(year, *key, *(each[key] for each in totals), margins[key[1]]) for key in totals[0]]
        winners.append(pd.DataFrame(_winners(year, *units, pension_age)))

    levels = ["base", "reform", "unresponsive"]
    by_year = pd.DataFrame(budget, columns=[*KEYS["budget"], *levels, "imputation_error"])
    average = by_year.groupby(KEYS["budget_average"], sort=False).mean().drop(columns="year").reset_index()
    profiles = _side_by_side([each.profiles(chosen) for each in followed], KEYS["profiles"], levels)
    lifetimes = _side_by_side([each.lifetimes(discount_rate) for each in followed], KEYS["lifetimes"], levels)
    # With behaviour fixed, a change in income is neither spent nor saved, so these have no mechanical part.
    for table in (profiles, lifetimes):
        table.loc[table["measure"].isin(["consumption", "wealth", "pension_wealth"]), "unresponsive"] = np.nan
    tables = {
        "budget": _split(by_year),
        "budget_average": _split(average),
        "indicators": _split(pd.DataFrame(indicators, columns=[*KEYS["indicators"], *levels])),
        "winners": pd.concat(winners, ignore_index=True),
        "profiles": _split(profiles),
        "lifetimes": _split(lifetimes),
    }
    sides = [lifetime.tables_of(each, ranked_as=whole_lives[0]) for each in whole_lives]
    for name, keys in lifetime.KEYS.items():
        values = {level: side[name]["value"].astype(float) for level, side in zip(levels, sides, strict=True)}
        tables[name] = _split(sides[0][name][keys].assign(**values))
    tables = tables if is_split else {name: _unsplit(table) for name, table in tables.items()}
    if pair.variations is None:
        return tables | {"welfare": pd.DataFrame(columns=welfare.KEYS)}
    valued = welfare.welfare_of(pair.variations, pair.base, whole_lives[0])
    return tables | {"welfare": valued if is_split else valued.assign(**dict.fromkeys(welfare.SPLIT, np.nan))}


def _budget(units: Columns, signs: Mapping[str, int]) -> dict[tuple[str, str], float]:
    amounts = {name: float((units["weight"] * units.get(name, 0.0)).sum()) for name in signs}
    rows: dict[tuple[str, str], float] = {}
    for sign, side in SIDES.items():
        own = {(side, name): amount for name, amount in amounts.items() if signs[name] == sign}
        rows |= own | ({("total", f"total_{side}"): sum(own.values())} if sign else {})
    return rows | {("total", "net_revenue"): rows["total", "total_revenue"] - rows["total", "total_spending"]}


def _winners(
    year: int, base: Columns, reform: Columns, unresponsive: Columns, pension_age: int
) -> Iterator[dict[str, object]]:
    """Groups are as in the base run. Shares and means are over people."""
    decile, weight = distribution.deciles(base), distribution.people_weights(base)
    groups = {("all", "all"): np.full(len(weight), True)}
    groups |= {("decile", str(number)): decile == number for number in range(1, 11)}
    groups |= {("family", name): rows for name, rows in distribution.family_types(base, pension_age).items()}
    before = distribution.equivalised(base)
    noticed = NOTICED * np.maximum(abs(before), 1.0)
    for effect, after in (("total", reform), ("mechanical", unresponsive)):
        change = distribution.equivalised(after) - before
        outcome, money = outcomes(before, change), after["disposable_income"] - base["disposable_income"]
        for (by, group), rows in groups.items():
            people, income = weight[rows], mean(before[rows], weight[rows])
            gain = mean(change[rows], people)
            shares = np.bincount(outcome[rows], people, len(OUTCOMES)) / (people.sum() or np.nan)
            yield dict(zip(KEYS["winners"], (year, effect, by, group), strict=True)) | {
                "people": people.sum(),
                "base": income,
                "change": gain,
                "relative_change": gain / income if income > 0 else np.nan,
                "losing": shares[:2].sum(),
                "gaining": shares[3:].sum(),
                **dict(zip(OUTCOMES, shares, strict=True)),
                "better_off": mean(change[rows] > noticed[rows], people),
                "worse_off": mean(change[rows] < -noticed[rows], people),
                "change_per_unit": mean(money[rows], base["weight"][rows]),
            }


def outcomes(before: Floats, change: Floats) -> Array:
    """Places in `OUTCOMES`. An income under 1 counts as 1, so that rounding makes no winner."""
    relative = change / np.maximum(abs(before), 1.0)
    return np.asarray(2 + np.sign(relative) * np.searchsorted([0.01, 0.05], abs(relative)), dtype=np.int64)


def _side_by_side(tables: list[pd.DataFrame], keys: list[str], names: list[str]) -> pd.DataFrame:
    long = [table.melt(keys[:-1], var_name=keys[-1]).set_index(keys)["value"] for table in tables]
    return pd.concat(long, axis=1, keys=names).reset_index()


def _split(table: pd.DataFrame) -> pd.DataFrame:
    base, reform, unresponsive = table["base"], table["reform"], table.pop("unresponsive")
    last = {"imputation_error": table.pop("imputation_error")} if "imputation_error" in table else {}
    return table.assign(
        effect=reform - base,
        mechanical=unresponsive - base,
        behavioural=reform - unresponsive,
        relative_effect=(reform - base) / base.where(base > 0),
        **last,
    )


def _unsplit(table: pd.DataFrame) -> pd.DataFrame:
    if "mechanical" in table:
        return table.assign(mechanical=np.nan, behavioural=np.nan)
    return table[table["effect"] == "total"].reset_index(drop=True)


def _check_same_people(pair: Pair, year: int, base: Columns, reform: Columns) -> None:
    same = all(np.array_equal(base[name], reform[name]) for name in ("person_id", "unit_id", "age"))
    if not (same and np.allclose(base["weight"], reform["weight"], rtol=1e-9)):
        raise InputError(
            f"{pair.base.path} and {pair.reform.path} cannot be compared: their people or families differ in "
            f"{year}. Run both with the same settings, apart from policy."
        )
