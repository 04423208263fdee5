"""The benchmark of a deadweight loss: a lump sum that takes the same money at the same times of life.

People who are short of credit, or whose pension earns more than savings do, mind any later tax less than its
present value. That says nothing of how a tax distorts, so a reform is set against a lump sum with its timing.
"""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dynsim.analysis.mechanical import Mechanical
from dynsim.analysis.years import units_in
from dynsim.policy.transfers import Transfers
from dynsim.profiles.ages import AGES
from dynsim.profiles.economy import Economy
from dynsim.runs.reader import Run
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.support.fingerprints import fingerprint

_BEARABLE = 0.01
"""In years of typical spending: how far a lump sum may be from the mean person's own gain or loss."""


@dataclass(frozen=True)
class LumpSums:
    """A policy, and an amount for each adult that depends on nothing but their age and the year."""

    beneath: Transfers
    amounts: Floats
    """By year from the first, and by age. Later years have the last one's, in proportion to wages."""
    first_year: int
    economy: Economy

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        known_year = min(year, self.first_year + len(self.amounts) - 1)
        by_age = self.amounts[known_year - self.first_year]
        paid = np.nansum([np.interp(units[name], AGES, by_age) for name in ("age", "age_2")], axis=0)
        paid *= self.economy.money.wage_level(year, since=known_year)
        results = self.beneath.assess(units, year, detail=detail)
        return results | {"disposable_income": results["disposable_income"] + paid}

    @property
    def signs(self) -> Mapping[str, int]:
        return self.beneath.signs

    @property
    def fingerprint(self) -> str:
        return f"{self.beneath.fingerprint}+{fingerprint(self.amounts)}"


class Gains(NamedTuple):
    """What a reform gives the mean adult of each age."""

    by_age: Floats
    """By year and age, the mean adult's mechanical gain. Partners share theirs equally."""
    valued_share: float
    """The share of these that is valued as a lump sum, to be scaled up afterwards.

    The mean of a tax that falls on the rich could ruin the poor, who would not then value it as money.
    """


def gains_of(base: Run, reform: Run) -> Gains:
    """The reform's mechanical gains by year and age, and how much of them can be valued as a lump sum."""
    economy = base.scenario.economy
    by_age = []
    spread = 0.0
    with ExitStack() as stack:
        mechanical = replace(Mechanical.of(base, reform, stack), taxable_income=None)
        for year in base.years:
            units = units_in(base, year)
            after = mechanical.in_year(base, units, year)[0] or units_in(reform, year)
            gains = (units["net_tax"] - after["net_tax"]) / units["adults"]
            by_age.append(_by_age(units, gains))
            gaps = abs(gains - np.interp(units["age"], AGES, by_age[-1]))
            spread = max(spread, np.average(gaps, weights=units["weight"]) / economy.index(year))
    bearable = _BEARABLE * economy.typical_spending
    return Gains(np.array(by_age), bearable / max(spread, bearable))


def _by_age(units: Columns, amounts: Floats) -> Floats:
    """The mean of the units' amounts over adults of each age. Ages that nobody has are interpolated."""
    ages = np.concatenate([units["age"], units["age_2"]])
    present = ~np.isnan(ages)
    weight = np.tile(units["weight"], 2)[present]
    people = np.bincount(ages[present].astype(np.int64), weight, len(AGES))
    totals = np.bincount(ages[present].astype(np.int64), weight * np.tile(amounts, 2)[present], len(AGES))
    seen = people > 0
    return np.asarray(np.interp(AGES, AGES[seen], totals[seen] / people[seen]))
