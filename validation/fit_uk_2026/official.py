"""The folder of official tables. Each has the columns statistic, group, year and value."""

import re
from dataclasses import dataclass
from functools import cache

import pandas as pd

COLUMNS = ("statistic", "group", "year", "value")


class Official:
    def __init__(self, folder):
        self.folder = folder
        self.table = cache(self._table)

    def _table(self, name):
        file = self.folder / f"{name}.csv"
        if not file.is_file():
            raise SystemExit(f"{file} is missing. docs/uk-people.md lists the tables.")
        table = pd.read_csv(file, dtype={"year": str})
        if lacking := [column for column in COLUMNS if column not in table]:
            raise SystemExit(f"{file} has no column {', '.join(lacking)}.")
        values = pd.to_numeric(table.value, errors="coerce")
        for row in table.index[values.isna()][:1]:
            raise SystemExit(f"{file}, line {row + 2}: the value '{table.value[row]}' is not a number.")
        return table.assign(value=values)

    def rows(self, name, statistic, year=None):
        """In the name of a statistic, * stands for any words, such as the date of a forecast."""
        table = self.table(name)
        named = table.statistic.str.fullmatch(".*".join(map(re.escape, statistic.split("*"))))
        rows = table[named & ((table.year == str(year)) | (year is None))]
        if rows.empty:
            when = f" for {year}" if year else ""
            raise SystemExit(f"{self.folder / name}.csv has no '{statistic}'{when}.")
        return rows

    def by_group(self, name, statistic, year):
        return self.rows(name, statistic, year).set_index("group").value

    def by_year(self, name, statistic):
        return self.rows(name, statistic).set_index("year").value

    def by_sex_and_age(self, name, statistic, year=None):
        """Rows whose groups are written as 'UK; female; age 90+'."""
        rows = self.rows(name, statistic, year)
        parts = rows.group.str.extract(r"(?P<area>.+); (?P<sex>\w+); age (?P<age>\d+)")
        return parts.assign(age=parts.age.astype(int), year=rows.year.astype(int), value=rows.value)

    def latest(self, name, statistic):
        return self.by_group(name, statistic, self.rows(name, statistic).year.max())

    def total(self, name, statistic, year):
        """A statistic that has one row a year."""
        return self.rows(name, statistic, year).value.item()

    def growth(self, statistic, since, until):
        """Of a series of the OBR's yearly percentages, between two fiscal years."""
        rates = self.by_year("obr", statistic)
        return (1 + rates[(rates.index > since) & (rates.index <= until)] / 100).prod()

    def population_shares(self):
        people = self.by_sex_and_age("population", "population at mid-year").groupby("area").value.sum()
        return people / people["UK"]


@dataclass(frozen=True)
class Dates:
    year: int
    """The profile's first."""
    survey: str
    """The fiscal year of the latest surveys of incomes, housing and take-up."""

    @property
    def fiscal(self):
        return f"{self.year}-{(self.year + 1) % 100:02}"
