"""Each person's totals over life, gathered a year at a time.

Income is the unit's, equivalised. Taxes and benefits are shared equally between its adults. Money is at the
run's first year's wages, so that growth alone makes no cohort rich.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynsim.analysis.years import as_columns
from dynsim.economics.inequality import gini
from dynsim.profiles.ages import ADULT_AGE, AGES
from dynsim.runs.histories import Histories, open_histories
from dynsim.runs.reader import HISTORIES, Run, emigrants_of
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Columns, Floats, Ints

UNIT_COLUMNS = ("unit_id", "adults", "equivalence_scale", "private_income", "disposable_income", "net_tax")
PEOPLE_COLUMNS = ("person_id", "unit_id", "age", "sex", "adult", "weight")
INCOMES = ("private_income", "disposable_income")
COMPLETED_FROM = 70
"""Someone this old in the last year is taken to go on as they are. A younger cohort is left out."""
STAGES = {"childhood": (13, 17), "early": (30, 34), "prime": (35, 39), "late": (50, 54)}
"""The ages over which income is averaged, for mobility."""
_YEARS_OF_DEATHS = 10
"""Life expectancy at the end comes from the deaths in this many of the run's last years."""
_BINS = 12_000
_BIN_WIDTH = 0.004


class YearlyGini:
    """The Gini coefficient over person-years. They are too many to keep, so they go in bins 0.4% wide."""

    def __init__(self) -> None:
        self._weight, self._total = np.zeros((2, _BINS))

    def add(self, income: Floats, weight: Floats) -> None:
        """Add a year's incomes."""
        place = np.clip(np.arcsinh(income) / _BIN_WIDTH + _BINS // 2, 0, _BINS - 1).astype(np.int64)
        self._weight += np.bincount(place, weight, _BINS)
        self._total += np.bincount(place, weight * income, _BINS)

    def value(self) -> float:
        """The coefficient over all that have been added."""
        used = self._weight > 0
        return gini(self._total[used] / self._weight[used], self._weight[used])


@dataclass(frozen=True)
class Period:
    """What is known of a run before its years are read."""

    years: range
    wages: dict[int, float]
    """The level of wages in each year, over the run's first year's."""
    emigrants: list[int] | None
    histories: Histories | None

    @classmethod
    def of(cls, run: Run, histories: Histories | None = None) -> "Period":
        """A run's years, wages and emigrants, with these `histories`, or else its own if it has any."""
        if histories is None and run.manifest["scenario"]["population"].get("histories"):
            histories = open_histories(run.path / HISTORIES)
        if histories and histories.record["starting_population"] != run.manifest["starting_population"]:
            raise InputError(
                f"{histories.path} holds the histories of other people than those of {run.path}. "
                f"Make its own with: dynsim histories {run.path} -o DIR"
            )
        index = run.scenario.economy.index
        years = (*(histories.years if histories else ()), *run.years)
        wages = {year: index(year) / index(run.years[0]) for year in years}
        return cls(range(run.years[0], run.years[-1] + 1), wages, emigrants_of(run), histories)


class Lives:
    """Each person's totals over life. Give it each year in order."""

    def __init__(self, period: Period) -> None:
        self.period = period
        self.yearly_ginis = {name: YearlyGini() for name in INCOMES}
        """The inequality of single years, among the years of whole lives."""
        self._ids = pd.Index([], dtype=np.int64)
        self._columns: dict[str, Floats] = {}
        self._at_risk, self._deaths = np.zeros((2, 2 * len(AGES)))
        self._before: Columns | None = None

    @classmethod
    def from_the_past(cls, period: Period) -> "Lives":
        """With the years of any histories added, and so ready for the run's first year."""
        lives = cls(period)
        past = period.histories
        if past is not None:
            for year in past.years:
                units = past.units(year, UNIT_COLUMNS)
                people = past.people(year, PEOPLE_COLUMNS)
                lives.add(year, as_columns(units), as_columns(people))
        return lives

    def add(self, year: int, units: Columns, people: Columns, yearly: Columns | None = None) -> None:
        """Add the next year. `yearly` has more amounts of each unit, to share between its adults and sum."""
        rows = self._rows_of(people, year)
        # A life counts with the weight that it came of age with. Copies split from it later are not whole.
        young = people["age"] <= ADULT_AGE
        self._column("weight")[rows[young]] = people["weight"][young]
        unit = pd.Index(units["unit_id"]).get_indexer(people["unit_id"])
        scale = units["equivalence_scale"][unit]
        wages = self.period.wages[year]
        incomes = {name: units[name][unit] / scale / wages for name in INCOMES}
        self._add_to_stages(rows, people["age"], incomes["disposable_income"])

        years = self._years_counted(rows, people, year)
        share = 1 / units["adults"][unit]
        net_tax = share * units["net_tax"][unit] / wages
        sums = incomes | {"years": 1.0, "net_tax": net_tax, "paying_years": net_tax > 0}
        sums |= {"paid": np.maximum(net_tax, 0.0), "received": np.maximum(-net_tax, 0.0)}
        sums |= {name: share * values[unit] for name, values in (yearly or {}).items()}
        for name, values in sums.items():
            self._column(name)[rows] += years * values
        weight = years * self._column("weight")[rows] * self._column("whole")[rows]
        for name, inequality in self.yearly_ginis.items():
            inequality.add(incomes[name], weight)

    def table(self) -> pd.DataFrame:
        """A row for each person, by id. A life is `whole` if it is seen from 18, and ends or is completed."""
        table = pd.DataFrame(self._columns, index=self._ids)
        whole = (table["whole"] > 0) & (table["years"] > 0)
        return table.assign(whole=whole, to_the_end=table["to_the_end"] > 0)

    def _add_to_stages(self, rows: Ints, age: Ints, income: Floats) -> None:
        for stage, (first, last) in STAGES.items():
            within = (first <= age) & (age <= last)
            self._column(f"{stage}_years")[rows] += within
            self._column(f"{stage}_income")[rows] += within * income

    def _years_counted(self, rows: Ints, people: Columns, year: int) -> Floats:
        """How many adult years this one stands for. In the run's last, the old add all that they expect."""
        years = 1.0 * people["adult"]
        if year in self.period.years[-_YEARS_OF_DEATHS - 1 :]:
            self._count_deaths(people)
        if year == self.period.years[-1]:
            remaining = self._remaining_years()[_risk_group(people)] * (people["age"] >= COMPLETED_FROM)
            self._column("completed_years")[rows] = remaining
            years += remaining
        return np.asarray(years)

    def _column(self, name: str) -> Floats:
        if name not in self._columns:
            self._columns[name] = np.zeros(len(self._ids))
        return self._columns[name]

    def _rows_of(self, people: Columns, year: int) -> Ints:
        """Each person's row. Those who are seen for the first time get new ones."""
        new = np.flatnonzero(self._ids.get_indexer(people["person_id"]) < 0)
        ids = people["person_id"][new]
        age = people["age"][new]
        emigrants = self.period.emigrants
        to_the_end = (self.period.years[-1] - (year - age) >= COMPLETED_FROM) & (emigrants is not None)
        # A single year shows no deaths, from which to tell how long lives go on.
        to_the_end &= ~np.isin(ids, emigrants or []) & (len(self.period.years) > 1)
        facts = {"born": year - age, "weight": people["weight"][new], "to_the_end": to_the_end}
        facts["whole"] = to_the_end & (age <= ADULT_AGE)
        self._columns = {
            name: np.append(self._column(name), facts.get(name, np.zeros(len(new))))
            for name in self._columns | facts
        }
        self._ids = self._ids.append(pd.Index(ids))
        return np.asarray(self._ids.get_indexer(people["person_id"]))

    def _count_deaths(self, people: Columns) -> None:
        if (before := self._before) is not None:
            gone = ~np.isin(before["person_id"], people["person_id"])
            died = gone & ~np.isin(before["person_id"], self.period.emigrants or [])
            self._at_risk += np.bincount(_risk_group(before), before["weight"], len(self._at_risk))
            self._deaths += np.bincount(_risk_group(before), before["weight"] * died, len(self._deaths))
        self._before = people

    def _remaining_years(self) -> Floats:
        """Life expectancy by sex and age, at the death rates of the run's own last years."""
        dying = np.divide(
            self._deaths, self._at_risk, out=np.ones(len(self._deaths)), where=self._at_risk > 0
        )
        surviving = 1 - dying.reshape(2, -1)
        remaining = np.zeros((2, len(AGES)))
        for age in reversed(AGES[:-1]):
            remaining[:, age] = surviving[:, age] * (1 + remaining[:, age + 1])
        return remaining.ravel()


def _risk_group(people: Columns) -> Array:
    return np.asarray(people["age"] + len(AGES) * (people["sex"] == "female"))
