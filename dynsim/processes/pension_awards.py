"""A year's public pensions, from people's records and from the awards that they had a year ago.

An award is fixed in the year that someone becomes eligible, by age or by disability. From then on its
`award_index` is uprated year by year, whenever they claim.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.people import NOBODY, People
from dynsim.processes.pension_law import PensionLaw
from dynsim.processes.pension_records import BestYears
from dynsim.processes.pension_rule import PensionRule, reduced
from taxdb.support.arrays import Array, Flags, Floats

AWARD = (
    Attribute("award_age", np.nan),  # The whole age at which someone became eligible.
    Attribute("award_index", np.nan),  # What turns the formula's amount into the year's money.
    Attribute("pension_claim_age", np.nan),
    Attribute("pension_claimed", False),
    Attribute("pension_for_disability", False),
    Attribute("stated_pension", np.nan),  # It stands in for the record's own award.
    # What a survivor needs to know of their spouse. It is renewed each year until the spouse dies.
    Attribute("spouse_id", NOBODY, is_link=True),
    Attribute("pension_years_married", 0),
    Attribute("pension_widowed_age", np.nan),
    Attribute("spouses_pension", 0.0),  # In the year's money, before any adjustment for claiming.
    Attribute("spouses_change", 0.0),  # What a reform that reaches pensions in payment adds to that.
    Attribute("spouses_adjustment", 1.0),
)
"""What one year hands to the next."""
_LEAST_PAYMENT = 1e-4
_MOST_ORPHANS = 2
"""It stands for a limit on what one record pays a family."""


class Awards:
    """One year's pensions of the adults among some people. Working them out changes nobody.

    Attributes:
        rows: The adults' rows among the people. Every other array has a value for each.
        state: The columns of `AWARD` as they are at the end of the year.
        of_age: Who has reached pension age.
        paid: Each adult's pension for the year.
    """

    def __init__(self, people: People, law: PensionLaw, year: int) -> None:
        self.rows = np.flatnonzero(people.adult)
        self._people = people
        self._law = law
        self._year = year
        self._age = people.age[self.rows]
        self._female = people.female[self.rows]
        self.state = {each.name: people.columns[each.name][self.rows] for each in AWARD}

        self._pension_age = law.pension_age(self._female, year)
        reached = law.cohorts(year).pension_age[1 * self._female, self._age]
        self._cohorts_age = np.where(np.isnan(reached), self._pension_age, reached)
        self._cohorts_year = year - self._age + np.floor(self._cohorts_age)
        self._exact_age = self._age + self._own("since_birthday")
        self.of_age = self._exact_age >= self._pension_age

        self._award_disability_pensions()
        self._award_and_uprate()
        self._claim()
        unreformed, reformed = self._full_pensions()
        full = unreformed + self._reach * (reformed - unreformed)
        adjustment = self._own_adjustment()
        paid = np.maximum(self._with_spouses_share(full, adjustment), self._survivors_pension())
        paid = paid + self._for_children(full)
        self.paid = np.where(paid < _LEAST_PAYMENT, 0.0, paid)
        self._remember_spouses(unreformed, reformed, adjustment)

    def by_unit(self, values: Array) -> Array:
        """A row for each of a unit's adults."""
        column = np.zeros(len(self._people), values.dtype)
        column[self.rows] = values
        return self._people.families.both(column)

    @property
    def _eligible_year(self) -> Floats:
        own = self._year - self._age + self.state["award_age"]
        return np.asarray(np.where(np.isnan(own), self._cohorts_year, own))

    @property
    def _year_of_age(self) -> Floats:
        """That in which someone reaches pension age, even if disability made them eligible sooner."""
        return np.where(self.state["pension_for_disability"], self._cohorts_year, self._eligible_year)

    @property
    def _reach(self) -> Floats:
        return self._law.reach(self._year, self._eligible_year)

    def _own(self, column: str) -> Array:
        return np.asarray(self._people.columns[column][self.rows])

    def _award_disability_pensions(self) -> None:
        """One lasts while the disability does, and for life if that is until pension age."""
        law = self._law
        state = self.state
        had_one = state["pension_for_disability"]
        if "disabled" not in self._people.columns or not (law.rule.disability or law.reformed.disability):
            return
        years = self._own("pension_years")
        is_insured = law.blend(
            self._reach, lambda rule: rule.disability & rule.is_insured(years, 1.0 * self._age)
        )
        qualifies = self._own("disabled") & (had_one | ((is_insured >= 0.5) & (years > 0)))
        qualifies &= law.blend(self._reach, lambda rule: rule.disability) >= 0.5
        qualifies &= ~self.of_age | (self._years_early(self._age) > 0)
        has_one = np.where(state["pension_claimed"], had_one, qualifies)
        for name in ("award_age", "award_index", "stated_pension"):
            state[name] = np.where(had_one & ~has_one, np.nan, state[name])
        state["pension_for_disability"] = has_one

    def _award_and_uprate(self) -> None:
        law = self._law
        state = self.state
        has_award = ~np.isnan(state["award_age"])
        uprating = law.uprating(self._year, self._eligible_year)
        state["award_index"] = np.where(has_award, state["award_index"] * uprating, law.level(self._year))
        for name in ("spouses_pension", "spouses_change"):
            state[name] = state[name] * uprating
        is_eligible = self.of_age | state["pension_for_disability"]
        state["award_age"] = np.where(is_eligible & ~has_award, self._age, state["award_age"])

    def _claim(self) -> None:
        state = self.state
        rank = self._own("claim_rank")
        chosen = self._by_cohort(lambda rule: rule.chosen_age(rank)) * ~state["pension_for_disability"]
        age = np.maximum(self._pension_age, chosen)
        begins = (self._exact_age >= age) & ~state["pension_claimed"]
        state["pension_claim_age"] = np.where(begins, np.maximum(age, self._age), state["pension_claim_age"])
        state["pension_claimed"] = state["pension_claimed"] | begins

    def _full_pensions(self) -> tuple[Floats, Floats]:
        """Without the reform and with it. For someone who is not yet eligible, it is what they would leave.

        A reform changes a stated pension in proportion to the record's.
        """
        law = self._law
        state = self.state
        years = self._own("pension_years")
        cut_short_at = np.where(np.isnan(state["award_age"]), self._age, np.nan)
        cut_short_at = np.where(state["pension_for_disability"], state["award_age"], cut_short_at)
        best = BestYears(self._people, self.rows)

        def award(rule: PensionRule) -> Floats:
            return rule.award(years, best.total(rule.years_judged(cut_short_at)), cut_short_at)

        before = award(law.rule)
        after = before if law.reformed is law.rule else award(law.reformed)
        stated = state["stated_pension"]
        ratio = np.divide(after, before, out=np.ones_like(after), where=before > 0)
        return (
            np.where(np.isnan(stated), before, stated) * state["award_index"],
            np.where(np.isnan(stated), after, stated * ratio) * state["award_index"],
        )

    def _by_cohort(self, of: Callable[[PensionRule], Array]) -> Floats:
        return self._law.blend(self._law.cohort_reach(self._year_of_age), of)

    def _years_early(self, age: Array) -> Floats:
        return np.asarray(np.nan_to_num(self._law.years_early(age, self._year_of_age)))

    def _own_adjustment(self) -> Floats:
        """For claiming before or after the normal age. A stated pension has had its own."""
        state = self.state
        adjustment = self._law.claiming_adjustment(state["pension_claim_age"], self._year_of_age)
        return np.where(state["pension_for_disability"] | ~np.isnan(state["stated_pension"]), 1.0, adjustment)

    def _with_spouses_share(self, full: Floats, adjustment: Floats) -> Floats:
        """A spouse's own pension is topped up once both draw one. The top-up has a reduction of its own."""
        law = self._law
        state = self.state
        spouse = self._spouse
        drawing = state["pension_for_disability"] | state["pension_claimed"]
        own = full * adjustment * drawing
        if not (law.rule.spouse_share or law.reformed.spouse_share):
            return np.asarray(own)
        share = law.blend(self._reach, lambda rule: rule.spouse_share)
        excess = np.maximum(share * full[spouse] - full, 0.0)
        excess *= self._has_spouse & np.isnan(state["stated_pension"])
        began = np.where(state["pension_for_disability"], state["award_age"], state["pension_claim_age"])
        both_began = np.maximum(state["pension_claim_age"], began[spouse] + self._age - self._age[spouse])
        early = self._years_early(both_began)
        excess *= self._by_cohort(lambda rule: reduced(rule.spouse_reduction or rule.early_reduction, early))
        topped_up = full * np.minimum(adjustment, 1.0) * drawing
        topped_up += excess * (state["pension_claimed"] & drawing[spouse])
        return np.asarray(np.maximum(own, topped_up))

    def _survivors_pension(self) -> Floats | float:
        """From pension age, however long before it the spouse died."""
        law = self._law
        state = self.state
        if not (law.rule.survivor_share or law.reformed.survivor_share):
            return 0.0
        early = self._years_early(np.maximum(state["pension_widowed_age"], self._cohorts_age))
        kept = self._by_cohort(lambda rule: reduced(rule.survivor_reduction or rule.early_reduction, early))
        spouses = state["spouses_adjustment"]
        share = law.blend(
            self._reach,
            lambda rule: (
                rule.survivor_share
                * np.minimum(kept * np.maximum(spouses, 1.0), np.maximum(spouses, rule.survivor_floor))
            ),
        )
        return np.asarray(share * self._inherited * (self.of_age | state["pension_claimed"]))

    def _for_children(self, full: Floats) -> Floats:
        law = self._law
        state = self.state
        families = self._people.families
        children = families.children[families.unit[self.rows]]
        drawing = (state["pension_for_disability"] | state["pension_claimed"]) & np.isnan(
            state["stated_pension"]
        )
        own = law.blend(self._reach, lambda rule: rule.child_share) * full * drawing * (children > 0)
        orphans = law.blend(self._reach, lambda rule: rule.orphan_share) * np.minimum(children, _MOST_ORPHANS)
        return np.asarray(np.maximum(own, orphans * self._inherited))

    @property
    def _inherited(self) -> Floats:
        """The full award of a spouse who has died."""
        change = self._law.phase(self._year) * self.state["spouses_change"]
        return np.asarray(self._is_survivor * (self.state["spouses_pension"] + change))

    def _remember_spouses(self, unreformed: Floats, reformed: Floats, adjustment: Floats) -> None:
        state = self.state
        change = reformed - unreformed
        if self._law.terms.new_awards_only:
            unreformed = unreformed + self._reach * change
            change = 0 * change
        known = {"spouses_pension": unreformed, "spouses_change": change, "spouses_adjustment": adjustment}
        for name, values in known.items():
            state[name] = np.where(self._is_survivor, state[name], values[self._spouse] * self._has_spouse)
        years = state["pension_years_married"]
        is_new = self._is_married & (self._last_spouse != self._partner) & (self._year > self._law.first_year)
        state["pension_years_married"] = np.where(is_new, 0, years) + self._is_married
        follows_spouse = self._has_spouse & ~self._is_survivor
        state["spouse_id"] = np.where(follows_spouse, self._own("person_id")[self._spouse], NOBODY)
        state["pension_widowed_age"] = np.where(self._is_survivor, state["pension_widowed_age"], np.nan)

    @cached_property
    def _is_survivor(self) -> Flags:
        """Marrying again before pension age ends the right."""
        return np.asarray(~np.isnan(self.state["pension_widowed_age"]) & ~(self._is_married & ~self.of_age))

    @cached_property
    def _is_married(self) -> Flags:
        families = self._people.families
        married = families.couple & self._people.married[families.first]
        return np.asarray(married[families.unit[self.rows]])

    @cached_property
    def _has_spouse(self) -> Flags:
        """A living one, or a former one whose record still counts."""
        years = self._own("pension_years_married")
        lasts = self._law.blend(
            self._reach, lambda rule: rule.divorced_after is not None and years >= rule.divorced_after
        )
        return np.asarray(self._is_married | ((lasts >= 0.5) & (self._last_spouse != NOBODY)))

    @cached_property
    def _spouse(self) -> Array:
        return np.where(self._has_spouse & ~self._is_married, self._last_spouse, self._partner)

    @cached_property
    def _last_spouse(self) -> Array:
        """The place among the adults of last year's spouse, or NOBODY."""
        rows = self._people.rows_of(self._own("spouse_id"))
        return np.where(rows == NOBODY, NOBODY, np.cumsum(self._people.adult)[rows] - 1)

    @cached_property
    def _partner(self) -> Array:
        """Each adult's partner's place among the adults, or else their own."""
        families = self._people.families
        unit = self._people.families.unit[self.rows]
        partner = np.where(families.first[unit] == self.rows, families.second[unit], families.first[unit])
        place = np.cumsum(self._people.adult) - 1
        return np.asarray(place[np.where(partner == NOBODY, self.rows, partner)])
