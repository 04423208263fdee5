"""Inequality and poverty, as every command measures them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from taxdb.support.arrays import Array, Columns, Floats
from taxdb.support.settings import Settings
from taxdb.tables.columns import CHILD_AGES

OLDER_CHILD_AGE = 14
OLD_AGE = 65
AFTER_HOUSING = "_after_housing"
POVERTY_LINE = 0.6
"""The default poverty line, as a share of median income."""


def oecd_scale(adults: Array, younger_children: Array, older_children: Array) -> Floats:
    """The modified OECD scale: 1 for the first adult, 0.5 for others from 14, 0.3 for a younger child."""
    return np.asarray(0.5 + 0.5 * (adults + older_children) + 0.3 * younger_children, dtype=np.float64)


def concentration(values: Array, ranking: Array, weights: Array) -> float:
    """The concentration coefficient of `values` when people are ordered by `ranking`; ties share a rank."""
    _, group = np.unique(ranking, return_inverse=True)
    share = np.bincount(group, weights) / weights.sum()
    rank = (np.cumsum(share) - share / 2)[group]
    total = (weights * values).sum()
    return float(2 * (weights * values * rank).sum() / total - 1) if total else float("nan")


def gini(values: Array, weights: Array) -> float:
    """Half the mean absolute difference between two people, over the mean."""
    return concentration(values, values, weights)


def quantile(values: Array, weights: Array, share: float) -> float:
    """The least value with at least this share of the weight at or below it."""
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


class PovertyRules(Settings):
    """A country's official measure of poverty, which goes by household.

    A scale gives the first adult's needs, each other member's from 14, and each younger child's. The default
    is the modified OECD scale, with a couple's needs as 1.
    """

    line: float = Field(default=POVERTY_LINE, gt=0, lt=1)
    """As a share of the median."""
    scale: tuple[PositiveFloat, NonNegativeFloat, NonNegativeFloat] = (0.67, 0.33, 0.2)
    scale_after_housing: tuple[PositiveFloat, NonNegativeFloat, NonNegativeFloat] = (0.67, 0.33, 0.2)


@dataclass(frozen=True)
class Statistic:
    """A weighted figure about a year's units. Nothing is worked out until it is asked for."""

    values: Array
    weights: Array
    kind: Literal["mean", "total", "median", "gini"] = "mean"

    @cached_property
    def value(self) -> float:
        """The figure itself. The mean of nobody is NaN."""
        match self.kind:
            case "mean":
                total = self.weights.sum()
                return float(self.values @ self.weights / total) if total else np.nan
            case "total":
                return float(self.values @ self.weights)
            case "median":
                return quantile(self.values, self.weights, 0.5)
            case "gini":
                return gini(self.values, self.weights)

    def influence(self) -> Floats:
        """What each unit adds to the figure's sampling error, to a first order."""
        match self.kind:
            case "mean":
                return np.asarray(self.weights * (self.values - self.value) / (self.weights.sum() or np.nan))
            case "total":
                return np.asarray(self.weights * self.values, dtype=np.float64)
            case "median":  # Its error turns on the density about it, which is not estimated.
                return np.full(len(self.values), np.nan)
            case "gini":
                return _influence_on_gini(self.values, self.weights, self.value)


def _influence_on_gini(values: Array, weights: Array, coefficient: float) -> Floats:
    order = np.argsort(values, kind="stable")
    share = weights[order] / weights.sum()
    relative = values[order] / ((share @ values[order]) or np.nan)
    below = relative * np.cumsum(share) - np.cumsum(share * relative)
    influence = np.empty(len(order))
    influence[order] = share * (2 * below + 1 - coefficient - relative * (1 + coefficient))
    return influence


class Incomes:
    """Who has what in one year. Incomes are equivalised, and their distribution is over people.

    Household incomes are as in the UK's Households Below Average Income: they are net of pension
    contributions, and those after housing costs are net of rent and mortgage interest too. Without a
    `household_id`, each unit is a household.
    """

    def __init__(self, units: Columns, rules: PovertyRules) -> None:
        self._units = units
        self._rules = rules
        children = units["children_under_5"] + units["children_5_plus"]
        members = units["adults"] + children
        self._children = units["weight"] * children
        self._people = units["weight"] * members
        _, first_units, household = np.unique(
            units.get("household_id", units["unit_id"]), return_index=True, return_inverse=True
        )
        self.households = float(units["weight"][first_units].sum())

        young = np.bincount(household, np.sum([units[name] < OLDER_CHILD_AGE for name in CHILD_AGES], axis=0))
        others = np.bincount(household, members) - young - 1
        net = units["disposable_income"] - units["pension_contributions"]
        after_housing = net - units["rent"] - units.get("mortgage_interest", 0.0)
        self._of_unit = units["disposable_income"] / units["equivalence_scale"]
        self._of_household = {
            suffix: (np.bincount(household, income) / (first + other * others + child * young))[household]
            for suffix, income, (first, other, child) in (
                ("", net, rules.scale),
                (AFTER_HOUSING, after_housing, rules.scale_after_housing),
            )
        }
        self._median = Statistic(self._of_unit, self._people, "median")
        self._lines = {
            suffix: rules.line * quantile(income, self._people, 0.5)
            for suffix, income in self._of_household.items()
        }

    def by_unit(self) -> dict[str, Statistic]:
        """Inequality and poverty with each benefit unit on its own, on the modified OECD scale."""
        return {
            "gini": Statistic(self._of_unit, self._people, "gini"),
            "median_income": self._median,
            "poverty_rate": Statistic(self._of_unit < self._rules.line * self._median.value, self._people),
        }

    def by_household(self) -> dict[str, Statistic]:
        """Inequality and poverty by household, before and after housing costs."""
        groups = {"household": self._people, "child": self._children, "old_age": self._aged(OLD_AGE)}
        statistics: dict[str, Statistic] = {}
        for suffix, income in self._of_household.items():
            statistics[f"household_gini{suffix}"] = Statistic(income, self._people, "gini")
            for group, weights in groups.items():
                statistics[f"{group}_poverty_rate{suffix}"] = Statistic(income < self._lines[suffix], weights)
        return statistics

    def against(self, base: "Incomes", pension_age: float) -> dict[str, Statistic]:
        """All that a costing reports. A reform moves the median, so poverty is also at the `base` line."""
        statistics = {"mean_income": Statistic(self._of_unit, self._people), **self.by_unit()}
        poor = self._of_unit < base._rules.line * base._median.value
        statistics["poverty_rate_at_base_line"] = Statistic(poor, self._people)
        statistics |= self.by_household()
        for suffix, income in self._of_household.items():
            poor = income < self._lines[suffix]
            below_base_line = income < base._lines[suffix]
            statistics[f"pensioner_poverty_rate{suffix}"] = Statistic(poor, self._aged(pension_age))
            for group, weights in ("people", self._people), ("children", self._children):
                statistics[f"{group}_in_poverty{suffix}"] = Statistic(poor, weights, "total")
                statistics[f"{group}_in_poverty_at_base_line{suffix}"] = Statistic(
                    below_base_line, weights, "total"
                )
        return statistics

    def _aged(self, least: float) -> Floats:
        """For each unit, the weight of its adults who are at `least` this old."""
        units = self._units
        return np.asarray(units["weight"] * (1.0 * (units["age"] >= least) + (units["age_2"] >= least)))
