"""The inputs of the budget surface: whichever columns vary among the donors, free of currency.

A couple's columns enter as the higher and the lower, or as a sum. So the surface is the same whoever is
listed first, and it stays continuous where one partner's income passes the other's.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from taxdb.matching.base import DonorSample
from taxdb.matching.facts import Fact, fact_values
from taxdb.matching.recipe import COPY, OPERATIONS, InputRecipe, addresses, fill_inputs
from taxdb.matching.selection import (
    COUNTS,
    EARNINGS,
    NEEDS,
    SHARES,
    STEPS_ONLY,
    WITH_INCOME,
    circumstances,
    income_sources,
    own_columns,
    usable,
    varying_facts,
)
from taxdb.matching.spec import Spec
from taxdb.matching.variables import DERIVED, Categories, sources, variable
from taxdb.support.arrays import Columns, Flags, Floats, Ints
from taxdb.tables.columns import STATE_PENSIONS
from taxdb.tables.kinds import COLUMNS

EDGE_RANK = 3
"""The surface ends at this richest donor, so that no one donor sets its last slope."""
MOST_INDICATORS = 60
"""A column of categories gets an indicator for at most this many of them, the commonest."""
RICH = 3.0
"""Above this many median incomes, errors count in proportion to income."""
MOST_OWN_INCOME = 6.0
"""A fact about one adult's income is capped at this many median incomes. Only totals go past the donors."""


class NetworkInputs(NamedTuple):
    """Some units as the network reads them. Each array has a column for each unit."""

    rows: Floats
    """A row for each input, held within the donors' range."""
    flows: Floats
    """The flows of income, which are the first rows, before they were held within that range."""

    def take(self, units: Ints | Flags) -> "NetworkInputs":
        return NetworkInputs(np.ascontiguousarray(self.rows[:, units]), self.flows[:, units])


class Row(NamedTuple):
    """One input: the variable that it holds, and the terms of `InputRecipe`."""

    name: str
    low: float
    high: float
    unit: float
    mean: float = 0.0


class Features:
    """Turns units into rows of inputs: flows of income, their total, shares, indicators, circumstances.

    Money is divided by the donors' median income. Every input is held within the donors' range.
    """

    def __init__(self, sample: DonorSample, spec: Spec) -> None:
        donors = sample.units
        self._pension_age = spec.pension_age
        incomes = (donors["private_income"][sample.counted], sample.transfers[:, sample.counted])
        self.scale = float(np.median(next((abs(each[each != 0]) for each in incomes if each.any()), [1.0])))

        names = income_sources(donors, spec)
        with_income = [name for name in WITH_INCOME if name in donors]
        flows = self._flow_rows(donors, names, usable(with_income, donors, spec))
        self.incomes = len(names)
        self.flows = len(flows)
        self.total = len(flows)
        self.edges = np.array([row.high for row in flows])
        self._earnings = [row for row, name in enumerate(names) if name in EARNINGS]
        self._own_columns = own_columns(donors, spec)
        self._shares = [name for name, values in self._whose(donors, SHARES).items() if np.ptp(values) > 0]

        numeric, exact = circumstances(sample, spec)
        self._categories = {name: Categories(variable(donors, name)) for name in exact}
        self._indicators = {
            name: _indicators(each, variable(donors, name)) for name, each in self._categories.items()
        }
        blanks = {np.isnan(variable(donors, name)).tobytes(): name for name in numeric}
        self._blanks = [name for name in blanks.values() if np.isnan(variable(donors, name)).any()]
        self._facts = varying_facts(donors, spec)
        columns = self._made(donors)
        facts = {fact: self._fact_row(fact, columns.pop(fact.name)) for fact in self._facts}
        made = [
            Row(name, 0, values.max(), self.scale) if name in SHARES else Row(name, 0, 1, 1)
            for name, values in columns.items()
        ]
        made += [row for fact, row in facts.items() if fact.is_income]
        last = [row for fact, row in facts.items() if not fact.is_income]
        last += [self._circumstance(name, variable(donors, name)) for name in numeric]
        self._rows = [*flows, Row("private_income", 0, 0, 1), *made, *last]
        self._is_money = np.array([_is_money(row.name) or row.name in spec.money for row in self._rows])
        self.size = len(self._rows)
        self.first_circumstance = self.size - len(last)
        self.sloped = self.size - sum(name in STEPS_ONLY for name in numeric)
        """Rows from this one on can have steps, but no slopes."""

        own = self._own_columns if self._shares else []
        own = [*own, *(name for fact in self._facts for name in fact.columns)]
        self.variables = list(dict.fromkeys([*(row.name for row in flows), *numeric, *exact, *own]))
        self._columns = sources(row.name for row in self._rows)
        self.recipe = self._recipe()

    def table(self, units: Columns) -> AbstractContextManager[Ints]:
        """The addresses of the columns that the recipe reads, which hold for as long as the block lasts."""
        columns = {**units, **self._made(units)}
        return addresses([columns[name] for name in self._columns])

    def inputs(self, units: Columns) -> NetworkInputs:
        """These units as the network reads them."""
        size = len(units["private_income"])
        inputs = NetworkInputs(np.empty((self.size, size)), np.empty((self.flows, size)))
        with self.table(units) as table:
            fill_inputs(table, self.recipe, 0, size, *inputs)
        return inputs

    def sizes(self, rows: Floats) -> Floats:
        """The scale of each unit's likely error, from its rows of inputs. See `sizes_of`."""
        return sizes_of(rows[self.total])

    @property
    def spacing(self) -> Floats:
        """For each input that is not money, what a difference of one in the table comes to."""
        return np.where(self._is_money, 0, 1 / self.recipe.unit)

    def thresholds(self, rows: Ints, cuts: Floats) -> list[tuple[str, float]]:
        """Steps of the inputs, by variable and in the table's own units."""
        plain = np.divide(cuts, 1 - cuts, out=cuts.copy(), where=self.recipe.is_stock[rows])
        values = (plain * self.recipe.unit[rows]).round(6)
        return [(self._rows[row].name, float(value)) for row, value in zip(rows, values, strict=True)]

    def _flow_rows(self, donors: Columns, incomes: list[str], others: list[str]) -> list[Row]:
        """The first is private income, less the other sources. Their limits are already scaled."""
        names = ["private_income", *incomes[1:], *others]
        flows = np.array([variable(donors, name) for name in names])
        for row in range(1, len(incomes)):
            flows[0] -= flows[row]
        flows = np.sort(flows * (1 / self.scale))
        ranks = np.clip(np.count_nonzero(flows, axis=1) // 50, 1, EDGE_RANK)
        return [
            Row(name, min(values[0], 0), max(values[-rank], 0), self.scale)
            for name, values, rank in zip(names, flows, ranks, strict=True)
        ]

    def _circumstance(self, name: str, values: Floats) -> Row:
        low = np.nanmin(values)
        high = np.nanmax(values)
        unit = 2.0 if name in (*COUNTS, *NEEDS) else max(abs(low), abs(high), 1e-9)
        if _is_money(name):
            unit = self.scale if _is_stock(name) else self.scale / 2
        return Row(name, low, high, unit, float(np.nanmean(values)))

    def _fact_row(self, fact: Fact, values: Floats) -> Row:
        if fact.is_income:
            return Row(fact.name, 0, min(values.max(), MOST_OWN_INCOME * self.scale), self.scale)
        row = self._circumstance(fact.name, values)
        return row._replace(unit=2.0) if fact.is_count else row

    def _recipe(self) -> InputRecipe:
        names = [row.name for row in self._rows]
        low, high, unit, mean = np.array([row[1:] for row in self._rows], dtype=np.float64).T.copy()
        return InputRecipe(
            operation=np.array([OPERATIONS[DERIVED[name][0]] if name in DERIVED else COPY for name in names]),
            first=np.array([self._columns.index(sources([name])[0]) for name in names]),
            second=np.array([self._columns.index(sources([name])[-1]) for name in names]),
            low=low,
            high=high,
            mean=mean,
            unit=unit,
            is_stock=np.array([_is_stock(name) for name in names]),
            incomes=np.arange(self.incomes),
            total=self.total,
            earnings=np.array(self._earnings, dtype=np.int64),
            of_earnings=names.index("retired_earnings") if "retired_earnings" in self._shares else -1,
        )

    def _made(self, units: Columns) -> dict[str, Floats]:
        """The columns that a recipe cannot make: shares, facts, categories, and whether a column is blank."""
        made = self._whose(units, self._shares) | fact_values(self._facts, units)
        for name, table in self._indicators.items():
            codes = self._categories[name].codes(variable(units, name)).astype(np.int64)
            made |= {f"{name} = {number}": row[codes] for number, row in enumerate(table)}
        return made | {f"{name} is blank": np.isnan(variable(units, name)) for name in self._blanks}

    def _whose(self, units: Columns, names: Iterable[str]) -> dict[str, Floats]:
        """The inputs that say how a couple's incomes are shared, for taxes that fall on each adult.

        `own_pension` is what pensions add to the higher of their incomes, and `retired_earnings` is the
        earnings of those who are retired.
        """
        known = self._own_columns
        found = {}
        if "own_pension" in names and "pension_income_2" in known:
            first, second = (units[f"earnings_{k}"] + units[f"pension_income_{k}"] for k in "12")
            if STATE_PENSIONS[0] in known:
                first = first + units[STATE_PENSIONS[0]]
                second = second + units[STATE_PENSIONS[1]]
            found["own_pension"] = np.maximum(first, second) - variable(units, "higher_earnings")
        if "retired_earnings" in names and self._earnings and "age_2" in known:
            if STATE_PENSIONS[0] in known:
                retired = [units[name] > 0 for name in STATE_PENSIONS]
            else:
                retired = [units[name] >= self._pension_age for name in ("age", "age_2")]
            found["retired_earnings"] = retired[0] * units["earnings_1"] + retired[1] * units["earnings_2"]
        return found


def sizes_of(incomes: Floats) -> Floats:
    """The scale of each unit's likely error: 1 for most units, and in proportion to income for the rich."""
    return np.asarray(np.maximum(incomes * (1 / RICH), 1))


def _is_stock(name: str) -> bool:
    return name in COLUMNS and COLUMNS[name].kind == "stock"


def _is_money(name: str) -> bool:
    return name in COLUMNS and COLUMNS[name].is_money


def _indicators(categories: Categories, values: Floats) -> Floats:
    """A row for each common category, by code. One that no donor has gets the donors' mix of them."""
    counts = np.bincount(categories.codes(values).astype(np.int64), minlength=len(categories) + 1)
    common = np.argsort(-counts, kind="stable")[: min(len(categories), MOST_INDICATORS)]
    table = np.eye(len(counts))[common]
    table[:, 0] = counts[common] / counts.sum()
    return table
