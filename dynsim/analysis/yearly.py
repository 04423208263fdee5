"""A reform's effects in one year, each with its sampling error: the budget, indicators, and who gains."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from dynsim.analysis import distribution
from dynsim.analysis.distribution import NOTICED
from dynsim.analysis.sampling_error import SamplingError, with_intervals
from dynsim.analysis.taxable_income import Response
from dynsim.economics.inequality import Incomes, PovertyRules, Statistic
from taxdb.support.arrays import Array, Columns, Flags, Floats

SIDES = {1: "revenue", -1: "spending", 0: "memo"}
TOTALS = ("total_revenue", "total_spending", "net_revenue")
OUTCOMES = ("lose_over_5", "lose_1_to_5", "within_1", "gain_1_to_5", "gain_over_5")
"""Changes in disposable income, in per cent."""
LEAST_CHANGE = 1e-7
"""A change of less than this share of mean income is rounding, and leaves a unit unaffected."""


@dataclass(frozen=True)
class YearEffects:
    """The same units in one year. A side that a costing does not have is None.

    Attributes:
        unresponsive: The base's units under the reform's rules.
        reform: Those of the reform's own projection.
        response: That of taxable income, if the scenario has elasticities.
        signs: Each programme's, in the budget.
    """

    year: int
    base: Columns
    unresponsive: Columns | None
    reform: Columns | None
    response: Response | None
    signs: Mapping[str, int]
    sampling: SamplingError

    @cached_property
    def _tracing(self) -> sparse.csr_array:
        return self.sampling.tracing(self.base["unit_id"])

    @cached_property
    def _lines(self) -> dict[tuple[str, str], Floats]:
        """Each line of the budget, as what it counts of each programme."""
        signs = np.array(list(self.signs.values()))
        alone = dict(zip(self.signs, np.eye(len(signs)), strict=True))
        lines: dict[tuple[str, str], Floats] = {}
        for sign, side in SIDES.items():
            lines |= {(side, name): alone[name] for name in self.signs if self.signs[name] == sign}
            if sign:
                lines["total", f"total_{side}"] = 1.0 * (signs == sign)
        return lines | {("total", "net_revenue"): 1.0 * signs}

    def _by_line(self, programmes: Columns) -> Floats:
        """A row for each unit, with its weighted amount in each line of the budget."""
        nil = np.zeros(len(self.base["weight"]))
        amounts = np.array([programmes.get(name, nil) * self.base["weight"] for name in self.signs])
        return np.asarray(amounts.T @ np.array(list(self._lines.values())).T)

    @cached_property
    def _base_lines(self) -> Floats:
        return self._by_line(self.base)

    @cached_property
    def _changes(self) -> dict[str, Floats]:
        """Each kind of effect that there is, by unit and line."""
        changes = {}
        if self.unresponsive is not None:
            changes["mechanical"] = self._by_line(self.unresponsive) - self._base_lines
        response = self._by_line(self.response.programmes) if self.response else 0.0 * self._base_lines
        if self.unresponsive is not None:
            changes["direct"] = changes["mechanical"] + response
        if self.reform is not None:
            share = self.response.beyond_hours(self.base, self.reform)[:, None] if self.response else 0.0
            changes["avoidance"] = share * response
            changes["effect"] = self._by_line(self.reform) - self._base_lines + changes["avoidance"]
            if self.unresponsive is not None:
                changes["behavioural"] = changes["effect"] - changes["mechanical"]
        return changes

    def revenue_by_draw(self) -> dict[str, Array]:
        """Each kind of effect on net revenue, ready to be summed over years."""
        return {
            name: (self._tracing @ each[:, -1]).astype(np.float32) for name, each in self._changes.items()
        }

    def budget(self) -> pd.DataFrame:
        """The year's rows of `budget`: each programme and total, with each kind of effect."""
        table = pd.DataFrame(list(self._lines), columns=["side", "programme"])
        table.insert(0, "year", self.year)
        table["base"] = self._base_lines.sum(axis=0)
        columns: dict[str, Array | float] = {}
        for name, changes in self._changes.items():
            columns |= self._with_margins(name, changes.sum(axis=0), changes)
        changes = self._changes["mechanical" if "mechanical" in self._changes else "effect"]
        columns["units"] = (abs(changes) > least_change(self.base) * self.base["weight"][:, None]).sum(axis=0)
        return table.assign(**columns)

    def indicators(self, rules: PovertyRules, pension_age: int) -> pd.DataFrame:
        """The year's rows of `indicators`: income, inequality, poverty, work and saving."""
        base = Incomes(self.base, rules)

        def measured(units: Columns) -> dict[str, Statistic]:
            incomes = base if units is self.base else Incomes(units, rules)
            return incomes.against(base, pension_age) | distribution.work(units) | distribution.saving(units)

        before = measured(self.base)
        table = pd.DataFrame({"year": self.year, "indicator": list(before)})
        table["base"] = [each.value for each in before.values()]
        influence = np.column_stack([each.influence() for each in before.values()])
        columns: dict[str, Array | float] = {}
        for name, units in self._sides("effect").items():
            after = measured(units).values()
            changes = np.column_stack([each.influence() for each in after]) - influence
            columns |= self._with_margins(name, [each.value for each in after] - table["base"], changes)
        return table.assign(**columns)

    def winners(self, pension_age: int, *, in_detail: bool) -> Iterator[pd.DataFrame]:
        """The year's rows of `winners`. Groups are as in the base, and shares and means are over people.

        Only everyone's figures have margins, unless the year is wanted `in_detail`, since they take a while.
        """
        base = self.base
        decile = distribution.deciles(base)
        groups = {("all", "all"): np.full(len(decile), True)}
        groups |= {("decile", str(number)): decile == number for number in range(1, 11)}
        groups |= {
            ("family", name): rows for name, rows in distribution.family_types(base, pension_age).items()
        }
        members = np.column_stack(list(groups.values()))
        people = distribution.people_weights(base)
        before = distribution.equivalised(base)
        noticed = NOTICED * np.maximum(abs(before), 1.0)
        income = _means(before, people, members)
        for effect, after in self._sides("total").items():
            change = distribution.equivalised(after) - before
            outcome = outcomes(before, change)
            shares = {name: _means(outcome == place, people, members) for place, name in enumerate(OUTCOMES)}
            columns: dict[str, Array | float] = {"people": people @ members, "base": income}
            columns |= self._group_means("change", change, people, members, in_detail)
            for end in "", "_low", "_high":
                columns[f"relative_change{end}"] = columns[f"change{end}"] / np.where(
                    income > 0, income, np.nan
                )
            columns["losing"] = shares[OUTCOMES[0]] + shares[OUTCOMES[1]]
            columns["gaining"] = shares[OUTCOMES[3]] + shares[OUTCOMES[4]]
            columns |= shares
            columns |= self._group_means("better_off", change > noticed, people, members, in_detail)
            columns |= self._group_means("worse_off", change < -noticed, people, members, in_detail)
            money = after["disposable_income"] - base["disposable_income"]
            columns |= self._group_means("change_per_unit", money, base["weight"], members, in_detail)
            columns["units"] = members.sum(axis=0)
            table = pd.DataFrame(list(groups), columns=["by", "group"]).assign(**columns)
            table.insert(0, "effect", effect)
            table.insert(0, "year", self.year)
            yield table

    def _sides(self, name_of_total: str) -> dict[str, Columns]:
        """The tables of units to set against the base, by the name of the effect that each gives."""
        sides = {name_of_total: self.reform, "mechanical": self.unresponsive}
        return {name: units for name, units in sides.items() if units is not None}

    def _group_means(
        self, name: str, values: Array, weights: Floats, members: Flags, in_detail: bool
    ) -> dict[str, Array | float]:
        means = _means(values, weights, members)
        count = len(means) if in_detail else 1
        totals = weights @ members[:, :count]
        shares = members[:, :count] * weights[:, None] / np.where(totals > 0, totals, np.nan)
        half_widths = np.full(len(means), np.nan)
        influence = shares * (values[:, None] - means[:count])
        half_widths[:count] = self.sampling.half_widths(self._tracing @ influence)
        return with_intervals(name, means, half_widths)

    def _with_margins(self, name: str, values: Array, by_unit: Floats) -> dict[str, Array | float]:
        return with_intervals(name, values, self.sampling.half_widths(self._tracing @ by_unit))


def least_change(units: Columns) -> float:
    """The smallest change in an amount that is not taken for rounding."""
    return LEAST_CHANGE * float(abs(units["disposable_income"]).mean())


def outcomes(before: Floats, change: Floats) -> Array:
    """Each unit's place in `OUTCOMES`. An income under 1 counts as 1, so that rounding makes no winner."""
    relative = change / np.maximum(abs(before), 1.0)
    return np.asarray(2 + np.sign(relative) * np.searchsorted([0.01, 0.05], abs(relative)), dtype=np.int64)


def _means(values: Array, weights: Floats, members: Flags) -> Floats:
    """The weighted mean in each group, which is a column of `members`. It is NaN for an empty group."""
    totals = weights @ members
    return np.asarray((values * weights) @ members / np.where(totals > 0, totals, np.nan))
