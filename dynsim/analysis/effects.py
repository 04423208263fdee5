"""The effects of a reform on one base run, year by year and over lives.

The mechanical effect is the reform's taxes and benefits on the base run's units, less the base run's. The
direct effect adds the response of taxable income. The whole effect needs the reform's own run.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dynsim.analysis import cohorts, lifetime, lives, welfare
from dynsim.analysis.costing import EFFECTS, Revenue
from dynsim.analysis.imputation_error import ImputationError
from dynsim.analysis.mechanical import Mechanical
from dynsim.analysis.sampling_error import SamplingError
from dynsim.analysis.yearly import YearEffects
from dynsim.analysis.years import people_in, units_in
from dynsim.runs.reader import Run
from taxdb.errors import InputError
from taxdb.support.arrays import Columns
from taxdb.support.waits import steps

YEARLY_KEYS = {
    "budget": ["year", "side", "programme"],
    "budget_average": ["side", "programme"],
    "indicators": ["year", "indicator"],
    "winners": ["year", "effect", "by", "group"],
}
LIFE_KEYS = {
    "profiles": ["cohort", "age", "measure"],
    "lifetimes": ["cohort", "measure"],
    **lifetime.KEYS,
    "welfare": welfare.KEYS,
}
KEYS = YEARLY_KEYS | LIFE_KEYS
"""The tables, and the columns that name a row of each."""
_LEVELS = ["base", "reform", "unresponsive"]
_NOT_MECHANICAL = ("consumption", "wealth", "pension_wealth")
"""With behaviour fixed, a change in income is neither spent nor saved, so these have no mechanical part."""


@dataclass(frozen=True)
class Pair:
    """A base run, and what is known of its reform."""

    base: Run
    reform: Run | None
    """None if the reform was not projected."""
    mechanical: Mechanical
    signs: Mapping[str, int]
    """The side of the budget of each programme in either run."""
    imputation: ImputationError


class OverLives:
    """Follows people through the base, the reform, and the reform without any response."""

    def __init__(
        self,
        pair: Pair,
        period: lives.Period,
        variations: pd.DataFrame | None,
        chosen: Sequence[cohorts.Cohort],
        discount_rate: float,
    ) -> None:
        """`variations` has each first-year unit's equivalent variation, if welfare is wanted."""
        assert pair.reform is not None
        self._pair = pair
        self._reform = pair.reform
        self._variations = variations
        self._chosen = chosen
        self._discount_rate = discount_rate
        self._cohorts = [cohorts.Cohorts() for _ in _LEVELS]
        past = lives.Lives.from_the_past(period)
        self._lives = past, deepcopy(past), deepcopy(past)

    def add(self, year: int, base: Columns, reform: Columns, unresponsive: Columns) -> None:
        """Add the next year's units: the base's, the reform's, and the base's under the reform's rules."""
        runs = self._pair.base, self._reform
        people = [people_in(run, year, (*cohorts.PEOPLE_COLUMNS, "sex")) for run in runs]
        _check_same_people(*runs, year, *people)
        units = base, reform, unresponsive
        for accounts, its_units, its_people in zip(self._cohorts, units, [*people, people[0]], strict=True):
            accounts.add(year, its_units, its_people)
        revenue = self._discounted_revenue(units, year)
        for its_lives, its_units in zip(self._lives, units, strict=True):
            its_lives.add(year, its_units, people[0], revenue)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of `LIFE_KEYS`, once every year has been added."""
        profiles = [each.profiles(self._chosen) for each in self._cohorts]
        lifetimes = [each.lifetimes(self._discount_rate) for each in self._cohorts]
        tables = {}
        for name, sides in ("profiles", profiles), ("lifetimes", lifetimes):
            table = _side_by_side(sides, KEYS[name])
            table.loc[table["measure"].isin(_NOT_MECHANICAL), "unresponsive"] = np.nan
            tables[name] = _split(table)
        whole_lives = [lifetime.tables_of(each, ranked_as=self._lives[0]) for each in self._lives]
        for name, keys in lifetime.KEYS.items():
            values = [side[name]["value"].astype(float) for side in whole_lives]
            tables[name] = _split(
                whole_lives[0][name][keys].assign(**dict(zip(_LEVELS, values, strict=True)))
            )
        is_split = self._pair.mechanical.reform is not None
        if not is_split:
            tables = {
                name: table.assign(mechanical=np.nan, behavioural=np.nan) for name, table in tables.items()
            }
        if self._variations is None:
            return tables | {"welfare": pd.DataFrame(columns=welfare.KEYS)}
        valued = welfare.welfare_of(self._variations, self._pair.base, self._lives[0])
        return tables | {
            "welfare": valued if is_split else valued.assign(**dict.fromkeys(welfare.SPLIT, np.nan))
        }

    def _discounted_revenue(self, units: tuple[Columns, Columns, Columns], year: int) -> Columns:
        """What each unit adds to revenue in a year, in present value. It is needed only for welfare."""
        if self._variations is None:
            return {}
        base = self._pair.base
        effects = welfare.revenue_effects(units, self._pair.signs, base.signs | self._reform.signs)
        discount = (1 + self._interest) ** (year - base.years[0])
        return {name: values / discount for name, values in effects.items()}

    @cached_property
    def _interest(self) -> float:
        return self._pair.base.scenario.economy.savings_return


def year_effects(pair: Pair, year: int, sampling: SamplingError) -> YearEffects:
    """Read a year of a pair, and assess the base's units under the reform's rules."""
    base = units_in(pair.base, year)
    unresponsive, response = pair.mechanical.in_year(pair.base, base, year)
    reform = units_in(pair.reform, year) if pair.reform else None
    if pair.reform and reform and not np.array_equal(base["unit_id"], reform["unit_id"]):
        raise _other_people(pair.base, pair.reform, year)
    return YearEffects(year, base, unresponsive, reform, response, pair.signs, sampling)


def effects_of(
    pair: Pair, over_lives: OverLives | None, chosen_year: int | None
) -> tuple[dict[str, pd.DataFrame], Revenue]:
    """A pair's tables, and its effects on revenue. Without `over_lives`, only the yearly tables are made.

    Each group's gains have margins in the `chosen_year`, or else in the first that the reform affects.
    """
    sampling = SamplingError.of(pair.base)
    poverty = pair.base.scenario.economy.poverty
    budgets = []
    indicators = []
    by_draw = {}
    winners: list[pd.DataFrame] = []
    for year in steps("Comparing years", pair.base.years):
        effects = year_effects(pair, year, sampling)
        if over_lives and effects.reform:
            over_lives.add(year, effects.base, effects.reform, effects.unresponsive or effects.base)
        budget = effects.budget()
        margins = pair.imputation.margins(effects.base, year, list(budget["programme"]))
        budgets.append(budget.assign(imputation_error=budget["programme"].map(margins)))
        by_draw[year] = effects.revenue_by_draw()
        if chosen_year is None and budget["units"].any():
            chosen_year = year
        pension_age = pair.base.pension_age(year)
        indicators.append(effects.indicators(poverty, pension_age))
        winners += effects.winners(pension_age, in_detail=year == chosen_year)

    budget = pd.concat(budgets, ignore_index=True)
    by_indicator = pd.concat(indicators, ignore_index=True)
    unspent = by_indicator["indicator"].isin([f"mean_{name}" for name in _NOT_MECHANICAL])
    by_indicator.loc[unspent, by_indicator.columns.str.startswith("mechanical")] = np.nan
    # The years' errors are not independent, and only net revenue's are summed draw by draw.
    average = without_intervals(budget).drop(columns=["year", "units"])
    average = average.groupby(KEYS["budget_average"], sort=False).mean().reset_index()
    tables = {"budget": budget, "budget_average": average, "indicators": by_indicator}
    if pair.reform:
        tables = {name: _with_levels(table) for name, table in tables.items()}
    tables["winners"] = pd.concat(winners, ignore_index=True)
    revenue = tables["budget"].query("programme == 'net_revenue'").set_index("year")
    if over_lives:
        tables |= over_lives.tables()
    return tables, Revenue(pair.base, revenue, by_draw, sampling)


def without_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """The table without its NAME_low and NAME_high columns."""
    return table.loc[:, ~table.columns.astype(str).str.endswith(("_low", "_high"))]


def _with_levels(table: pd.DataFrame) -> pd.DataFrame:
    """Add the reform's level, and the behavioural and relative effects. An unknown part is NaN."""
    table = table.assign(mechanical=table.get("mechanical", np.nan))
    table["behavioural"] = table["effect"] - table["mechanical"]
    table["reform"] = table["base"] + table["effect"]
    table["relative_effect"] = table["effect"] / table["base"].where(table["base"] > 0)
    keys = list(table.columns[: table.columns.get_loc("base")])
    first = [*keys, "base", "reform", *EFFECTS[:3], "relative_effect", "imputation_error"]
    return table[[name for name in first if name in table] + [name for name in table if name not in first]]


def _side_by_side(tables: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """The base's, the reform's and the unresponsive table as one long table, with a column for each."""
    long = [table.melt(keys[:-1], var_name=keys[-1]).set_index(keys)["value"] for table in tables]
    return pd.concat(long, axis=1, keys=_LEVELS).reset_index()


def _split(table: pd.DataFrame) -> pd.DataFrame:
    """From the three levels to the whole effect, and its mechanical and behavioural parts."""
    unresponsive = table.pop("unresponsive")
    effects = {"effect": table["reform"] - table["base"], "mechanical": unresponsive - table["base"]}
    return _with_levels(table.assign(**effects)).assign(reform=table["reform"])


def _check_same_people(base: Run, reform: Run, year: int, before: Columns, after: Columns) -> None:
    same = all(np.array_equal(before[name], after[name]) for name in ("person_id", "unit_id", "age"))
    if not (same and np.allclose(before["weight"], after["weight"], rtol=1e-9)):
        raise _other_people(base, reform, year)


def _other_people(base: Run, reform: Run, year: int) -> InputError:
    return InputError(
        f"{base.path} and {reform.path} cannot be compared: their people or families differ in {year}. "
        "Run both with the same settings, apart from policy."
    )
