"""Which rule holds for whom in which year, and how pension ages and amounts move over the years."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pydantic import Field, StrictBool, StrictInt

from dynsim.processes.pension_rule import PensionRule, in_force, reduced
from dynsim.processes.process import StatutoryPension
from dynsim.profiles.ages import AGES, FIRST_YEAR, LAST_AGE, LAST_YEAR
from dynsim.profiles.economy import Economy
from taxdb.support.arrays import Array, Floats
from taxdb.support.settings import Settings

Statute = Callable[[int], StatutoryPension]
TYPICAL_BIRTHDAY = 0.5
"""The part of a year by which the middle of a cohort is older than its age in whole years."""
TYPICAL_RANK = 0.5
"""The middle of the order in which people claim."""
_NEXT_TO_NOTHING = 1e-12
"""It stands for a full rate of zero, from which a later one could not otherwise be reached by uprating."""


class ReformTerms(Settings):
    """The keys of a reform that say when and for whom it holds. Its other keys are the rule's."""

    start_year: StrictInt | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    phase_in: StrictInt = Field(default=1, ge=1, le=100)
    """The number of equal steps, a year apart."""
    new_awards_only: StrictBool = False
    cash_year: StrictInt | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)
    """If given, amounts are this year's, in its cash. Otherwise they are in the rule's own money."""


@dataclass(frozen=True)
class CohortTerms:
    """By sex and age, in one year. For those who have yet to reach pension age, the age is NaN."""

    pension_age: Floats
    """The age at which they reached it, which may have a fraction."""
    award_index: Floats
    """What turns an award made then into this year's amount."""


class PensionLaw:
    """A rule and its reform, in an economy.

    A tax engine's statute, where there is one, sets the pension ages and the path of the full rate.
    """

    def __init__(
        self,
        rule: PensionRule,
        changes: dict[str, Any],
        terms: ReformTerms,
        economy: Economy,
        first_year: int,
        statutes: tuple[Statute | None, Statute | None],
    ) -> None:
        self.rule = rule
        self.terms = terms
        self.economy = economy
        self.first_year = first_year
        self._statute, self._reformed_statute = statutes
        self._start = terms.start_year or first_year
        self._level = cache(self._level_in)
        self._ages: dict[int, Floats] = {}
        self._cohorts: dict[int, CohortTerms] = {}
        self.reformed = changed(rule, self._in_rules_money(changes)) if changes else rule

    def reach(self, year: int, eligible_year: Array) -> Floats:
        """How far the reform holds, from 0 to 1, for people who are first eligible in these years."""
        if self.terms.new_awards_only:
            return self.cohort_reach(eligible_year) * self._has_begun(year)
        return np.full(np.shape(eligible_year), self.phase(year))

    def cohort_reach(self, eligible_year: Array) -> Floats:
        """The reach of what always goes by cohort: the normal age, and the cost of claiming before it."""
        steps = (eligible_year - self._start + 1) / self.terms.phase_in
        return np.asarray(np.clip(steps, 0.0, 1.0) * (eligible_year >= self.first_year))

    def phase(self, year: int) -> float:
        return float(self.cohort_reach(np.asarray(year)))

    def blend(self, reach: Array | float, of: Callable[[PensionRule], Array | float]) -> Floats:
        """What follows from the rule, moved towards what follows from the reformed one."""
        before = np.asarray(of(self.rule), dtype=np.float64)
        if self.reformed is self.rule:
            return before
        return np.asarray((1 - reach) * before + reach * np.asarray(of(self.reformed), dtype=np.float64))

    def pension_age(self, female: Array, year: int) -> Floats:
        """It rises by a year each year at most, which is just what spares those who have reached it."""
        year = max(year, self.first_year - 1)
        for each in range(self.first_year - 1, year + 1) if year not in self._ages else ():
            if each not in self._ages:
                self._ages[each] = np.minimum(self._stated_ages(each), self._ages.get(each - 1, np.inf) + 1)
        return np.asarray(self._ages[year][1 * female])

    def claim_age(self, female: Array, rank: Array | float, year: int) -> Floats:
        """For people of this rank in the order of claiming, at this year's pension age."""
        return np.asarray(np.maximum(self.pension_age(female, year), self.rule.chosen_age(np.asarray(rank))))

    def years_early(self, age: Array, eligible_year: Array) -> Floats:
        """How far an age is short of the normal one. Without a normal age, nobody is early or late."""
        return self.blend(
            self.cohort_reach(eligible_year),
            lambda rule: in_force(rule.normal_age, eligible_year) - age if rule.normal_age else 0.0 * age,
        )

    def claiming_adjustment(self, claim_age: Array, eligible_year: Array) -> Floats:
        """The pension over the full one, for those who claim at these ages; 1 for those who have yet to."""
        early = np.nan_to_num(self.years_early(claim_age, eligible_year))
        return self.blend(
            self.cohort_reach(eligible_year),
            lambda rule: reduced(rule.early_reduction, early) + rule.late_credit * np.maximum(-early, 0.0),
        )

    def level(self, year: int) -> float:
        """What turns an award that is made in this year into money."""
        return self._level(year, year >= self.first_year)

    def uprating(self, year: int, eligible_year: Array) -> Floats:
        """This year's pensions in payment over last year's. So a new index acts only from its start."""
        new_awards = self.level(year) / self.level(year - 1)
        unreformed = self._level(year, False) / self._level(year - 1, False)
        spared = self.terms.new_awards_only & self._has_begun(year) & (eligible_year < self._start)
        growth = np.where(spared, unreformed, new_awards)
        return self.blend(
            self.reach(year, eligible_year),
            lambda rule: np.where(rule.indexation == "prices", 1.0, growth) + rule.indexation_margin,
        )

    def cohorts(self, year: int) -> CohortTerms:
        for each in range(self.first_year - LAST_AGE, year + 1) if year not in self._cohorts else ():
            if each not in self._cohorts:
                self._cohorts[each] = self._a_year_on(self._cohorts.get(each - 1), each)
        return self._cohorts[year]

    def _a_year_on(self, last_year: CohortTerms | None, year: int) -> CohortTerms:
        reached, index = np.full((2, 2, len(AGES)), np.nan)
        if last_year is not None:
            reached[:, 1:] = last_year.pension_age[:, :-1]
            index[:, 1:] = last_year.award_index[:, :-1]
        is_eligible = ~np.isnan(reached)
        eligible_year = np.where(is_eligible, year - AGES + np.floor(reached), year)
        index = np.where(is_eligible, index * self.uprating(year, eligible_year), self.level(year))
        pension_age = self.pension_age(np.array([[False], [True]]), year)
        arrives = ~is_eligible & (pension_age <= AGES + TYPICAL_BIRTHDAY)
        return CohortTerms(np.where(arrives, np.maximum(pension_age, AGES), reached), index)

    def _has_begun(self, year: int) -> bool:
        return year >= max(self._start, self.first_year)

    def _stated_ages(self, year: int) -> Floats:
        """For men and women. A statute has had the reform's age written into it."""
        statute = self._reformed_statute if year >= self.first_year else self._statute
        if statute:
            return np.array(statute(year).ages)
        return np.full(2, self.blend(self.phase(year), lambda rule: rule.age_in(year)))

    def _level_in(self, year: int, is_reformed: bool) -> float:
        economy = self.economy
        statute = self._reformed_statute if is_reformed else self._statute
        first_rate = self._statute(economy.base_year).full_rate if self._statute else None
        if not (statute and first_rate):
            return economy.index(year)
        known_year = max(year, self.first_year - 1)
        level = max((statute(known_year).full_rate or 0.0) / first_rate, _NEXT_TO_NOTHING)
        return level * economy.index(year) / economy.index(known_year)

    def _in_rules_money(self, changes: dict[str, Any]) -> dict[str, Any]:
        year = self.terms.cash_year
        if year is None:
            return changes
        of_awards = self.economy.price_level(year) * self.level(year)
        of_pay = self.economy.price_level(year) * self.economy.index(year)
        levels = {
            "amount": of_awards,
            "bend_points": of_pay,
            "ceiling": of_pay,
            "qualifying_earnings": of_pay,
        }
        return changes | {
            key: np.divide(changes[key], level).tolist() for key, level in levels.items() if changes.get(key)
        }


def changed(rule: PensionRule, changes: dict[str, Any]) -> PensionRule:
    return PensionRule(**rule.model_dump(include=set(PensionRule.model_fields)) | changes)
