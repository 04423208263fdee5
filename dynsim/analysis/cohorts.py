"""Adults by birth cohort: age profiles, and totals over life. A couple share their money equally."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.support.arrays import Array, Columns

FLOWS = ("private_income", "disposable_income", "net_tax", "consumption")
MONEY = (*FLOWS, "wealth", "pension_wealth")
MEASURES = ("hours", "employment_rate", *MONEY)
UNIT_COLUMNS = ("unit_id", "adults", *MONEY)
PEOPLE_COLUMNS = ("person_id", "unit_id", "age", "adult", "hours", "weight")
TYPICAL_AGE = 33


class Cohort(NamedTuple):
    """Those born from the `first` year to the `last`."""

    first: int
    last: int

    @classmethod
    def of(cls, given: int | str) -> "Cohort":
        """From a year of birth, or a span such as "1980-1989" or "1980-89"."""
        found = re.fullmatch(r"(\d{4})(?:\s*[-\u2013]\s*(\d{2}|\d{4}))?", str(given).strip())
        if found:
            last = found[2] or found[1]
            cohort = cls(int(found[1]), int(found[1][: 4 - len(last)] + last))
            if cohort.first <= cohort.last:
                return cohort
        raise InputError(f"The cohort '{given}' is not a year of birth or a span of them, such as 1980-1989.")

    @classmethod
    def decade(cls, born: int) -> "Cohort":
        """The decade that a year of birth is in."""
        return cls(born // 10 * 10, born // 10 * 10 + 9)

    def __str__(self) -> str:
        return f"{self.first}-{self.last}" if self.last > self.first else str(self.first)


def usual_cohorts(start_year: int) -> list[Cohort]:
    """The three decades that are near retirement, early in their careers, and about to come of age."""
    return [Cohort.decade(start_year - TYPICAL_AGE + later) for later in (-20, 0, 20)]


class Cohorts:
    """Weighted sums of adults' hours and money, by year of birth and age. Give it each year in order."""

    def __init__(self) -> None:
        self._everyone: list[pd.DataFrame] = []
        self._panel: list[pd.DataFrame] = []
        self._followed = pd.Series(dtype=float)
        """The weight with which each person entered, by id. They keep it even if they are later split."""
        self._children: Array | None = None

    def add(self, year: int, units: Columns, people: Columns) -> None:
        """Add the next year."""
        adults = {name: people[name][people["adult"]] for name in PEOPLE_COLUMNS}
        unit = pd.Index(units["unit_id"]).get_indexer(adults["unit_id"])
        values = {"hours": adults["hours"], "employment_rate": adults["hours"] > 0}
        values |= {name: units[name][unit] / units["adults"][unit] for name in MONEY}

        ids = adults["person_id"]
        enters = np.full(len(ids), True) if self._children is None else np.isin(ids, self._children)
        first_weight = np.where(enters, adults["weight"], self._followed.reindex(ids, fill_value=0.0))
        self._followed = pd.Series(first_weight, ids)
        self._children = people["person_id"][~people["adult"]]

        self._everyone.append(_sums(year, adults["age"], adults["weight"], values))
        flows = {"entrants": enters} | {name: values[name] for name in FLOWS}
        self._panel.append(_sums(year, adults["age"], first_weight, flows))

    def profiles(self, cohorts: Iterable[Cohort]) -> pd.DataFrame:
        """Means for each `cohort` and `age`."""
        sums = pd.concat(self._everyone)
        tables = []
        for cohort in cohorts:
            by_age = sums[sums["born"].between(*cohort)].groupby("age").sum()
            means = by_age[list(MEASURES)].div(by_age["weight"], axis=0)
            tables.append(means.reset_index().assign(cohort=str(cohort)))
        return pd.concat(tables, ignore_index=True)[["cohort", "age", *MEASURES]]

    def lifetimes(self, discount_rate: float = 0.0) -> pd.DataFrame:
        """The mean, by decade of birth, of what a person has over the adult years that the run covers.

        People count from the first year, or from when they become adults, until they die or leave. Those
        who arrive as adults are left out. Money is discounted to the cohort's first adult year in the run.
        """
        sums = pd.concat(self._panel, ignore_index=True)
        waited = sums["age"] - sums.groupby("born")["age"].transform("min")
        sums[list(FLOWS)] = sums[list(FLOWS)].div((1 + discount_rate) ** waited, axis=0)
        decades = sums.groupby(sums["born"].map(lambda born: str(Cohort.decade(born))).rename("cohort"))
        means = decades[["weight", *FLOWS]].sum().div(decades["entrants"].sum(), axis=0)
        return means.rename(columns={"weight": "years_covered"}).reset_index()


def _sums(year: int, age: Array, weight: Array, values: Columns) -> pd.DataFrame:
    total = np.bincount(age, weight)
    ages = np.flatnonzero(total)
    sums = {name: np.bincount(age, weight * column)[ages] for name, column in values.items()}
    return pd.DataFrame({"born": year - ages, "age": ages, "weight": total[ages], **sums})
