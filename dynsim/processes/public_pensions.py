"""Public pensions: people accrue a record and claim an award, which goes to the transfers as an input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.draws import FOR_LIFE, Draws
from dynsim.population.people import NOBODY, People
from dynsim.population.survey import Survey
from dynsim.population.units import Options
from dynsim.processes import pension_records as records
from dynsim.processes.pension_awards import AWARD, Awards
from dynsim.processes.pension_law import (
    TYPICAL_BIRTHDAY,
    TYPICAL_RANK,
    PensionLaw,
    ReformTerms,
    Statute,
    changed,
)
from dynsim.processes.pension_records import YEARS_SHARE, career_pay
from dynsim.processes.pension_rule import PensionRule
from dynsim.processes.pension_wealth import expected_surplus
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.wages import hourly_wage
from dynsim.profiles.ages import ADULT_AGE
from dynsim.profiles.economy import Economy
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints

RECORD_HOLDER = "pension_record_holder"
"""Whose record someone began the year with. A migrant's is that of the resident whom they copy."""
WRITTEN = (*records.TOTALS, "stated_pension", "pension_claim_age", "pension_for_disability", RECORD_HOLDER)
"""These are in a run's units, for each adult."""
CREDITED_CHILD_AGE = 12
_HARDLY_ANY = 0.1
_LATEST_PENSION_AGE = 70
_MARRIED_AT = 30
"""The age at which the first year's marriages are taken to have begun."""


class PublicPensions(Process, PensionRule):
    reform: dict[str, Any] | None = None
    """Other values for the rule's keys, and the keys of `ReformTerms`."""
    new_awards_only: bool = False
    """What holds for a reform that does not say."""
    past_spread: float = Field(default=0.0, ge=0, le=1)
    """How far the first year's synthetic pensions, which earlier rules set, vary about this rule's."""
    past_level: float = Field(default=1.0, ge=0, le=3)
    retiring_share: float = Field(default=0.0, ge=0, le=0.9)
    """The share of people who take the pension age as the time to stop work, whatever it pays them."""
    contribution_rate: float | None = Field(default=None, ge=0, le=1)
    """Of pay up to the ceiling. It is for the scheme's accounts: only the transfers levy anything."""
    _keeps_pay: bool = PrivateAttr(default=False)

    @model_validator(mode="after")
    def _check_reform(self) -> "PublicPensions":
        if self.terms.start_year is None and self.terms.phase_in > 1:
            raise ValueError("reform.phase_in needs a start_year")
        reformed = self.reformed_rule  # Making it checks it.
        self._keeps_pay = bool(self.rates or reformed.rates)
        return self

    @property
    def terms(self) -> ReformTerms:
        stated = {key: value for key, value in (self.reform or {}).items() if key in ReformTerms.model_fields}
        return ReformTerms(**{"new_awards_only": self.new_awards_only} | stated)

    @property
    def changes(self) -> dict[str, Any]:
        return {
            key: value for key, value in (self.reform or {}).items() if key not in ReformTerms.model_fields
        }

    @property
    def reformed_rule(self) -> PensionRule:
        return changed(self, self.changes) if self.changes else self

    @property
    def reform_years(self) -> range:
        terms = self.terms
        return range(terms.start_year, terms.start_year + terms.phase_in) if terms.start_year else range(0)

    def without_reform(self) -> "PublicPensions":
        """It keeps the columns that the reform needs, so that the same people serve both."""
        return self.model_copy(update={"reform": None})

    def law_in(
        self, economy: Economy, first_year: int, statutes: tuple[Statute | None, Statute | None]
    ) -> PensionLaw:
        return PensionLaw(self, self.changes, self.terms, economy, first_year, statutes)

    def law(self, world: World) -> PensionLaw:
        law = world.cache.get(PensionLaw)
        if not isinstance(law, PensionLaw) or law.rule is not self:
            law = self.law_in(world.economy, world.start_year, (world.statute, world.reformed_statute))
            world.cache[PensionLaw] = law
        return law

    def attributes(self) -> Sequence[Attribute]:
        return (
            *(Attribute(name, 0.0) for name in records.TOTALS),
            *([records.PAY_BY_AGE] if self._keeps_pay else []),
            *AWARD,
            Attribute(RECORD_HOLDER, NOBODY),
            Attribute("since_birthday", TYPICAL_BIRTHDAY),  # In years. It settles ages such as 66.25.
            # Uniform draws for life: the lower, the sooner someone claims, or the likelier to stop work.
            Attribute("claim_rank", TYPICAL_RANK),
            Attribute("retiring_rank", 1.0),
            ratio_of("pension", "offer_ratio"),
        )

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        """People get the awards of the year before, which no reform has touched."""
        draws = world.draws
        year = world.start_year
        law = self.without_reform().law_in(world.economy, year, (world.statute, world.statute))
        people.pension_record_holder = people.person_id
        _draw_ranks(people, np.flatnonzero(people.adult), draws)
        stated = np.full(len(people), np.nan) if survey is None else survey.of_adults(people, "state_pension")
        pension_age = law.pension_age(people.female, year)
        _fit_birthdays(people, stated, pension_age)
        of_age = people.adult & (people.age + people.since_birthday >= pension_age)
        others = self.claimed_share(people.age)
        later = others + (1 - others) * people.claim_rank
        people.claim_rank = np.where(of_age & (stated == 0) & (others < 1), later, people.claim_rank)

        people.pension_years_married = people.married * np.maximum(people.age - _MARRIED_AT, 0)
        gaps = -np.log(draws.uniform(people.person_id, FOR_LIFE, "gaps in the record")) * (1 - YEARS_SHARE)
        self._give_past(people, np.maximum(1 - gaps, 0.0), law, year, world, records.pay_shape(world))
        if survey is None:
            self._draw_past_pensions(people, law, draws)
        else:
            # Before the last age of claiming, a zero says only that the pension has not begun.
            stated = np.where((stated > 0) | (of_age & (others == 1)), stated, np.nan)
            _state_pensions(people, stated, of_age, law)
            survey.note_people(
                people,
                _waiting(people, people.age),
                "are of pension age but too young for the table's pensions, and get one from the second year",
            )
        # Whoever has a job past pension age is not one of those who stop at it.
        people.retiring_rank = np.where(of_age & people.offered, 1.0, people.retiring_rank)
        self._offset_retirements(people, world)

    def typical(self, people: People, year: int, world: World) -> None:
        self._give_past(people, np.full(len(people), YEARS_SHARE), self.law(world), year, world)

    def _give_past(
        self,
        people: People,
        share: Floats,
        law: PensionLaw,
        year: int,
        world: World,
        shape: Floats | None = None,
    ) -> None:
        """Careers so far, and the awards that they had led to by last year."""
        last_year = law.cohorts(year - 1)
        sex = 1 * people.female
        last_age = np.maximum(people.age - 1, 0)
        people.award_age = np.floor(last_year.pension_age[sex, last_age])
        people.award_index = last_year.award_index[sex, last_age]
        claim_age = np.maximum(last_year.pension_age[sex, last_age], self.chosen_age(people.claim_rank))
        people.pension_claimed = last_age + TYPICAL_BIRTHDAY >= claim_age
        people.pension_claim_age = np.where(people.pension_claimed, claim_age, np.nan)

        ended = np.minimum(people.age, law.claim_age(people.female, people.claim_rank, year))
        pay = career_pay(hourly_wage(people, people.wage_level, world), people.female, people.age, world)
        records.give_careers(people, self, pay, share, ended, shape)

    def _draw_past_pensions(self, people: People, law: PensionLaw, draws: Draws) -> None:
        year = law.first_year
        luck = (
            self.past_spread * draws.normal(people.person_id, year, "past pension") - self.past_spread**2 / 2
        )
        award = self.award(people.pension_years, people.pension_earnings)
        award *= law.claiming_adjustment(
            people.pension_claim_age, year - people.age + np.nan_to_num(people.award_age)
        )
        people.stated_pension = np.where(
            people.pension_claimed, award * self.past_level * np.exp(luck), np.nan
        )

    def _offset_retirements(self, people: People, world: World) -> None:
        """The profile's chances of a job are of all people, so those who do not stop must have better ones.

        This goes by the profile's own pension age, which stays put when a law or a reform moves the real one.
        """
        is_past_it = people.age >= self.age_in(world.economy.base_year)
        people.pension_offer_ratio = np.where(is_past_it, 1 / (1 - self.retiring_share), 1.0)

    def step(self, people: People, year: int, world: World) -> Flows:
        self.advance(people, year, self.law(world), world.draws)
        self._offset_retirements(people, world)
        return {}

    def advance(self, people: People, year: int, law: PensionLaw, draws: Draws) -> None:
        """Bring records up to the start of a year."""
        _draw_ranks(people, np.flatnonzero(people.age == ADULT_AGE), draws)
        if year == law.first_year + 1:
            people.stated_pension[_waiting(people, np.maximum(people.age - 1, 0))] = np.nan
        self.accrue(people, year - 1, law)
        married = np.flatnonzero(people.spouse_id != NOBODY)
        widowed = married[people.rows_of(people.spouse_id[married]) == NOBODY]
        people.pension_widowed_age[widowed] = people.age[widowed]

    def accrue(self, people: People, last_year: int, law: PensionLaw) -> None:
        """Last year's work goes on the record, until a pension is claimed."""
        families = people.families
        accruing = (
            people.adult & (people.age > ADULT_AGE) & ~people.pension_claimed & ~people.pension_for_disability
        )
        cares = (families.total(~people.adult & (people.age < CREDITED_CHILD_AGE)) > 0)[families.unit]
        credited = accruing & (cares | people.columns.get("disabled", False))
        pay = accruing * people.earnings / law.economy.index(last_year)
        award_age = np.fmin(people.award_age, np.floor(law.pension_age(people.female, last_year)))
        reach = law.reach(last_year, last_year + 1 - people.age + award_age)

        counted = law.blend(reach, lambda rule: rule.counted(pay))
        records.record_pay(people, accruing, counted)
        if self.rates:
            rows = np.flatnonzero(counted > 0)
            people.pension_earnings[rows] = records.BestYears(people, rows).total(self.qualifying_years)
        else:
            people.pension_earnings = self.with_a_year(people.pension_years, people.pension_earnings, counted)
        people.pension_years += law.blend(reach, lambda rule: rule.qualifies(pay, credited))
        people.pension_career_pay += np.maximum(pay, 0.0)

    def step_back(self, people: People, year: int, world: World) -> None:
        pension_age = self.law(world).pension_age(people.female, world.start_year)
        too_young = people.age + people.since_birthday < pension_age
        people.stated_pension[too_young] = np.nan
        people.pension_for_disability[too_young] = False
        people.award_age[too_young | (people.award_age >= people.age)] = np.nan
        people.pension_claimed[too_young | (people.pension_claim_age >= people.age)] = False
        self._offset_retirements(people, world)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        families = people.families
        awards = Awards(people, self.law(world), year)
        hidden = {name: families.both(people.columns[name]) for name in (*records.TOTALS, RECORD_HOLDER)}
        hidden |= {name: awards.by_unit(values) for name, values in awards.state.items()}
        hidden["public_pension"] = awards.by_unit(awards.paid)
        if self.retiring_share:
            stays = families.both(people.retiring_rank) >= self.retiring_share * awards.by_unit(awards.of_age)
            hidden |= {name: families.both(people.columns[name]) & stays for name in ("offered", "settled")}
        return Circumstances(as_inputs(people, awards), hidden)

    def settle(self, people: People, chosen: Options, table: Columns, world: World) -> Columns:
        for attribute in AWARD:
            people.families.set_adults(people.columns[attribute.name], getattr(chosen.units, attribute.name))
        people.pension_record_holder = people.person_id
        return {
            f"{name}_{adult + 1}": getattr(chosen.units, name)[adult] for name in WRITTEN for adult in (0, 1)
        }

    def surplus(self, options: Options, typical_wage: Floats, year: int, world: World) -> Floats:
        return expected_surplus(self.law(world), options, typical_wage, year, world)


def as_inputs(people: People, awards: Awards) -> dict[str, Array]:
    """The unit table's columns. With the birthdays, taxes and benefits see the same people as pensioners."""
    pensions = awards.by_unit(awards.paid)
    months = 12 * people.families.both(people.since_birthday)
    return {
        "state_pension_1": pensions[0],
        "state_pension_2": np.where(people.families.couple, pensions[1], np.nan),
        "months_since_birthday_1": months[0],
        "months_since_birthday_2": months[1],
    }


def _draw_ranks(people: People, rows: Ints, draws: Draws) -> None:
    ids = people.pension_record_holder[rows]
    people.since_birthday[rows] = draws.uniform(ids, FOR_LIFE, "birthday")
    people.claim_rank[rows] = draws.uniform(ids, FOR_LIFE, "age of claiming")
    people.retiring_rank[rows] = draws.uniform(ids, FOR_LIFE, "stops at pension age")


def _fit_birthdays(people: People, stated: Floats, pension_age: Floats) -> None:
    """Where the pension age divides those of one age, a table's pensions show who is on which side of it."""
    dividing = pension_age - people.age
    is_divided = (dividing > 0) & (dividing < 1) & ~np.isnan(stated)
    luck = people.since_birthday
    fitted = np.where(stated > 0, dividing + (1 - dividing) * luck, dividing * luck)
    people.since_birthday = np.where(is_divided, fitted, luck)


def _state_pensions(people: People, stated: Floats, of_age: Flags, law: PensionLaw) -> None:
    """A table's pensions are taken as claimed already, and are set so that the first year pays just them."""
    year = law.first_year
    is_stated = ~np.isnan(stated)
    people.pension_for_disability = (
        is_stated & ~of_age & law.rule.disability & people.columns.get("disabled", False)
    )
    people.award_age = np.where(is_stated, np.fmin(people.award_age, people.age - 1), people.award_age)
    claims = is_stated & ~people.pension_for_disability
    people.pension_claim_age = np.where(
        claims, np.fmin(people.pension_claim_age, people.age), people.pension_claim_age
    )
    people.pension_claimed |= claims
    uprating = law.uprating(year, year - people.age + np.nan_to_num(people.award_age))
    people.stated_pension = stated / (people.award_index * uprating)


def _waiting(people: People, age: Ints) -> Flags:
    """Who has no pension only because a table's pensions begin later than the scenario's."""
    adults, paid = (
        np.bincount(age, people.weight * rows) for rows in (people.adult, people.stated_pension > 0)
    )
    too_young = (paid < _HARDLY_ANY * adults)[age] & (age < _LATEST_PENSION_AGE)
    return np.asarray((people.stated_pension == 0) & too_young & paid.any())
