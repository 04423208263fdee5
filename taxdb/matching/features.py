"""The inputs of the budget surface: whichever columns vary among the donors, free of currency.

A couple's columns enter as the higher and the lower, or as a sum. So the surface is the same whoever is
listed first, and it stays continuous where one partner's income passes the other's.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from taxdb.arrays import Columns, Flags, Floats, Ints
from taxdb.compiled import kernel
from taxdb.matching.base import PENSION, Sample
from taxdb.matching.spec import Spec
from taxdb.matching.variables import DERIVED, Categories, sources, variable
from taxdb.tables.columns import INCOMES, STATE_PENSIONS
from taxdb.tables.kinds import COLUMNS

EARNINGS = ("higher_earnings", "lower_earnings")
SOURCES = (*EARNINGS, "pension_income", "investment_income", "other_income", PENSION)
WITH_INCOME = ("self_employment_income", "pension_contributions")
"""Amounts that move with earnings. Like incomes, they may have kinks but no steps."""
INCOME_COLUMNS = (*INCOMES, *SOURCES, *STATE_PENSIONS, *WITH_INCOME)
AMOUNTS = ("rent", "eligible_rent", "council_tax", "childcare", "savings")
COUNTS = ("adults", "married", "renter", "children_under_5", "children_5_plus", "children")
NEEDS = ("disabled_adults", "carers", "take_up")
AGES = ("older_age", "younger_age")
HOURS = ("longer_hours", "shorter_hours", "joint_hours")
WORK = (*HOURS, "self_employed_adults")
"""Used only if stated: their defaults jump with earnings, which would break continuity in income."""
STEPS_ONLY = ("children", "joint_hours")
"""Rules set thresholds in these, but slopes in them add nothing to those in their sources."""
OPTIONAL = tuple(name for name, column in COLUMNS.items() if column.optional and not column.adult)
EDGE_RANK = 3
"""The surface ends at this richest donor, so that no one donor sets its last slope."""
MOST_INDICATORS = 60
RICH = 3.0
"""Above this many median incomes, errors count in proportion to income."""


class Inputs(NamedTuple):
    rows: Floats
    """A row for each input, held within the donors' range."""
    flows: Floats
    """The first rows, before they were held."""

    def take(self, units: Ints | Flags) -> "Inputs":
        return Inputs(np.ascontiguousarray(self.rows[:, units]), self.flows[:, units])


class Ranges(NamedTuple):
    """For each variable other than income: the donors' range, and how it is put on a scale of about one."""

    low: Floats
    high: Floats
    mean: Floats
    """It stands in for a blank."""
    unit: Floats
    is_stock: Flags
    """Capital tests bite at small sums, and fortunes are a hundred times those. So x becomes x / (1 + x)."""


class Features:
    """Turns units into rows of inputs: flows of income, their total, shares, indicators, circumstances.

    Money is divided by the donors' median income. Every input is held within the donors' range.
    """

    def __init__(self, sample: Sample, spec: Spec) -> None:
        donors, self._pension_age = sample.units, spec.pension_age
        incomes = (donors["private_income"][sample.counted], sample.transfers[:, sample.counted])
        self.scale = float(np.median(next((abs(each[each != 0]) for each in incomes if each.any()), [1.0])))

        names = _income_sources(donors, spec)
        self._flows = [*names, *_usable(WITH_INCOME, donors, spec)]
        self.incomes, self.flows = len(names), len(self._flows)
        self._earnings = [row for row, name in enumerate(names) if name in EARNINGS]
        flows = np.sort(self._scaled_flows(donors))
        ranks = np.clip(np.count_nonzero(flows, axis=1) // 50, 1, EDGE_RANK)
        self.edges = np.maximum(flows[np.arange(self.flows), -ranks], 0)
        self._lowest = np.minimum(flows[:, 0], 0)
        self.total = self.flows
        """The row of total income."""
        self._own_columns = _own_columns(donors, spec)
        self._shares = {
            name: float(values.max()) / self.scale
            for name, values in self._whose(donors, ("own_pension", "retired_earnings")).items()
            if np.ptp(values) > 0
        }

        self._numeric, exact = _circumstances(sample, spec)
        self._categories = {name: Categories(variable(donors, name)) for name in exact}
        self._indicators = {
            name: _indicators(each, variable(donors, name)) for name, each in self._categories.items()
        }
        self._blanks = [name for name in self._numeric if np.isnan(variable(donors, name)).any()]
        indicators = sum(map(len, self._indicators.values())) + len(self._blanks)
        self.first_circumstance = self.total + 1 + len(self._shares) + indicators
        self._is_money = [_is_money(name) or name in spec.money for name in self._numeric]
        self._ranges = self._ranges_of(donors)
        self.size = self.first_circumstance + len(self._numeric)
        self.sloped = self.size - sum(name in STEPS_ONLY for name in self._numeric)
        """Rows from this one on can have steps, but no slopes."""
        own = self._own_columns if self._shares else []
        self.variables = list(dict.fromkeys(["private_income", *self._flows, *self._numeric, *exact, *own]))

    def inputs(self, units: Columns) -> Inputs:
        flows = self._scaled_flows(units)
        rows = np.empty((self.size, flows.shape[1]))
        row = self.total + 1
        for name, values in self._whose(units, self._shares).items():
            np.clip(values * (1 / self.scale), 0, self._shares[name], out=rows[row])
            row += 1
        np.clip(flows, self._lowest[:, None], self.edges[:, None], out=rows[: self.flows])
        self.fill_totals(rows)
        for name, table in self._indicators.items():
            codes = self._categories[name].codes(variable(units, name)).astype(np.int64)
            rows[row : row + len(table)] = table[:, codes]
            row += len(table)
        for name in self._blanks:
            rows[row] = np.isnan(variable(units, name))
            row += 1
        for number, name in enumerate(self._numeric, row):
            rows[number] = variable(units, name)
        _hold(rows[row:], self._ranges)
        return Inputs(rows, flows)

    def fill_totals(self, rows: Floats) -> None:
        """Make the rows that follow from the flows agree with them."""
        # Added row by row: the rounding of numpy's sum depends on the shape of the batch.
        rows[self.total] = rows[0]
        for row in range(1, self.incomes):
            rows[self.total] += rows[row]
        if "retired_earnings" in self._shares:
            retired = rows[self.total + len(self._shares)]
            np.minimum(retired, np.maximum(sum(rows[row] for row in self._earnings), 0), out=retired)

    def sizes(self, rows: Floats) -> Floats:
        """One for most units, and in proportion to income for the rich, as their errors are."""
        return np.asarray(np.maximum(rows[self.total] * (1 / RICH), 1))

    @property
    def spacing(self) -> Floats:
        """For each input that is not money, what a difference of one in the table comes to."""
        return np.append(
            np.zeros(self.first_circumstance), np.where(self._is_money, 0, 1 / self._ranges.unit)
        )

    def thresholds(self, rows: Ints, cuts: Floats) -> list[tuple[str, float]]:
        """Steps of the inputs, by variable and in the table's own units."""
        stepped = rows - self.first_circumstance
        plain = np.divide(cuts, 1 - cuts, out=cuts.copy(), where=self._ranges.is_stock[stepped])
        values = (plain * self._ranges.unit[stepped]).round(6)
        return [(self._numeric[place], float(value)) for place, value in zip(stepped, values, strict=True)]

    def _scaled_flows(self, units: Columns) -> Floats:
        """The first source of income takes in whatever private income the others leave."""
        flows = np.empty((self.flows, len(units["private_income"])))
        flows[0] = units["private_income"]
        for row, name in enumerate(self._flows[1:], start=1):
            flows[row] = variable(units, name)
            if row < self.incomes:
                flows[0] -= flows[row]
        flows *= 1 / self.scale
        return flows

    def _whose(self, units: Columns, names: Iterable[str]) -> dict[str, Floats]:
        """What matters of how a couple's incomes are shared, for taxes that fall on each adult.

        They are what pensions add to the higher of their incomes, and the earnings of those who are retired.
        """
        known, found = self._own_columns, {}
        if "own_pension" in names and "pension_income_2" in known:
            first, second = (units[f"earnings_{k}"] + units[f"pension_income_{k}"] for k in "12")
            if STATE_PENSIONS[0] in known:
                first, second = first + units[STATE_PENSIONS[0]], second + units[STATE_PENSIONS[1]]
            found["own_pension"] = np.maximum(first, second) - variable(units, "higher_earnings")
        if "retired_earnings" in names and self._earnings and "age_2" in known:
            if STATE_PENSIONS[0] in known:
                retired = [units[name] > 0 for name in STATE_PENSIONS]
            else:
                retired = [units[name] >= self._pension_age for name in ("age", "age_2")]
            found["retired_earnings"] = retired[0] * units["earnings_1"] + retired[1] * units["earnings_2"]
        return found

    def _ranges_of(self, donors: Columns) -> Ranges:
        values = [variable(donors, name) for name in self._numeric]
        low, high, mean = (np.array([f(each) for each in values]) for f in (np.nanmin, np.nanmax, np.nanmean))
        is_stock = np.array(
            [name in COLUMNS and COLUMNS[name].kind == "stock" for name in self._numeric], bool
        )
        unit = np.maximum(np.maximum(abs(low), abs(high)), 1e-9)
        unit[[name in (*COUNTS, *NEEDS) for name in self._numeric]] = 2.0
        unit[[_is_money(name) for name in self._numeric]] = self.scale / 2
        unit[is_stock] = self.scale
        return Ranges(low, high, mean, unit, is_stock)


@kernel
def _hold(rows: Floats, ranges: Ranges) -> None:
    for number in range(len(rows)):
        row, low, high, mean = rows[number], ranges.low[number], ranges.high[number], ranges.mean[number]
        factor = 1 / ranges.unit[number]
        for unit in range(len(row)):
            value = mean if np.isnan(row[unit]) else row[unit]
            value = value if value > low else low
            row[unit] = factor * (value if value < high else high)
        if ranges.is_stock[number]:
            for unit in range(len(row)):
                row[unit] /= 1 + abs(row[unit])


def _is_money(name: str) -> bool:
    return name in COLUMNS and COLUMNS[name].is_money


def _income_sources(donors: Columns, spec: Spec) -> list[str]:
    """The largest first. If a spec ignores some, then what the others leave comes first."""
    given = [name for name in SOURCES if name in DERIVED or name in donors]
    names = sorted(_usable(given, donors, spec), key=lambda name: -abs(variable(donors, name)).sum())
    ignored = any(variable(donors, name).any() for name in given if not spec.uses(name))
    return ["private_income", *names] if ignored or not names or names[0] == PENSION else names


def _own_columns(donors: Columns, spec: Spec) -> list[str]:
    """The columns that say which partner has which income, if there are couples to tell them apart in."""
    if not (spec.uses("higher_earnings") and (donors["adults"] == 2).any()):
        return []
    pairs = [("earnings_1", "earnings_2")]
    if donors["pension_income_2"].any() or PENSION in donors:
        pairs.append(("pension_income_1", "pension_income_2"))
    if PENSION in donors:
        pairs.append((STATE_PENSIONS[0], STATE_PENSIONS[1]))
    if np.isfinite(donors["age_2"]).any():
        pairs.append(("age", "age_2"))
    return [name for pair in pairs if all(map(spec.uses, pair)) for name in pair]


def _circumstances(sample: Sample, spec: Spec) -> tuple[list[str], list[str]]:
    """The numeric variables, and the categories."""
    donors = sample.units

    def is_stated(name: str) -> bool:
        return all(column in sample.stated or not donors[column].any() for column in sources([name]))

    usual = [*AMOUNTS, *COUNTS, *NEEDS, *AGES, *filter(is_stated, WORK)]
    covered = {*usual, *WORK, *INCOME_COLUMNS, *sources([*usual, *WORK])}
    optional = [name for name in OPTIONAL if name in donors]
    own = [
        name for name in dict.fromkeys([*optional, *spec.columns]) if name not in covered and spec.uses(name)
    ]
    exact = [
        name
        for name in own
        if (name in COLUMNS and COLUMNS[name].kind == "category" and name not in (spec.continuous or ()))
        or (name, "exact") in spec.rules
    ]
    wanted = [used for name in (*usual, *own) if name not in exact for used in spec.standing_for(name)]
    numeric = sorted(_usable(wanted, donors, spec), key=lambda name: name in STEPS_ONLY)
    return numeric, [name for name in exact if len(Categories(variable(donors, name))) > 1]


def _usable(names: Iterable[str], donors: Columns, spec: Spec) -> list[str]:
    """Those that are not ignored, that vary, and that do not merely repeat an earlier one."""
    kept: dict[str, Floats] = {}
    for name in filter(spec.uses, names):
        values = np.nan_to_num(variable(donors, name), nan=-1)
        may_repeat = name in (*DERIVED, "eligible_rent")
        if np.ptp(values) > 0 and not (may_repeat and any(np.array_equal(values, v) for v in kept.values())):
            kept[name] = values
    return list(kept)


def _indicators(categories: Categories, values: Floats) -> Floats:
    """A row for each common category, by code. One that no donor has gets the donors' mix of them."""
    counts = np.bincount(categories.codes(values).astype(np.int64), minlength=len(categories) + 1)
    common = np.argsort(-counts, kind="stable")[: min(len(categories), MOST_INDICATORS)]
    table = np.eye(len(counts))[common]
    table[:, 0] = counts[common] / counts.sum()
    return table
