"""Public pensions: people accrue a record, and the amount that it earns goes to the transfers as an input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import NOBODY, People
from dynsim.population.survey import Survey
from dynsim.population.units import Options
from dynsim.processes.pension_rule import PensionRule
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.wages import hourly_wage
from dynsim.profiles.ages import ADULT_AGE, AGES
from dynsim.profiles.economy import WEEKS
from taxdb.arrays import Array, Columns, Flags, Floats, Ints

RECORD = ("pension_years", "pension_earnings", "stated_pension")
"""With age and sex, these columns of a run's units decide the pension under any rule."""
CREDITED_CHILD_AGE = 12
# A typical career: its first year, the share of years that count, and hours over full time. Assumptions.
_CAREER_START, _YEARS_SHARE, _HOURS_SHARE = 20, 0.85, 0.9
_HARDLY_ANY, _LATEST_PENSION_AGE = 0.1, 70


class PublicPensions(Process, PensionRule):
    reform: dict[str, Any] | None = None
    """Other values for the rule's keys, from its `start_year` if it has one."""
    past_spread: float = Field(default=0.0, ge=0, le=1)
    """How far the first year's synthetic pensions, which earlier rules set, vary about this rule's."""
    past_level: float = Field(default=1.0, ge=0, le=3)

    @model_validator(mode="after")
    def _check_reform(self) -> "PublicPensions":
        if not isinstance((self.reform or {}).get("start_year", 0), int):
            raise ValueError("reform.start_year must be a year")
        self.rule((self.reform or {}).get("start_year", 0))  # Making the reformed rule checks it.
        return self

    def rule(self, year: int) -> PensionRule:
        changes = dict(self.reform or {})
        if not changes or year < changes.pop("start_year", 0):
            return self
        return PensionRule(**self.model_dump(include=set(PensionRule.model_fields)) | changes)

    def without_reform(self) -> "PublicPensions":
        return self.model_copy(update={"reform": None})

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("pension_years", 0.0),
            Attribute("pension_earnings", 0.0),  # At the base year's wages, like the two amounts below.
            Attribute("stated_pension", np.nan),  # It stands in for the record's own award.
            Attribute("spouse_id", NOBODY),
            Attribute("spouses_pension", 0.0),
        )

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        draws, year = world.draws, world.start_year
        gaps = -np.log(draws.uniform(people.person_id, FOR_LIFE, "gaps in the record")) * (1 - _YEARS_SHARE)
        self._give_careers(people, np.maximum(1 - gaps, 0.0), year, world)
        retired = people.adult & (people.age >= self.pension_age(people.female, year, world))
        if survey is None:
            luck = (
                self.past_spread * draws.normal(people.person_id, year, "past pension")
                - self.past_spread**2 / 2
            )
            award = self.award(people.pension_years, people.pension_earnings)
            people.stated_pension = np.where(retired, award * self.past_level * np.exp(luck), np.nan)
        else:
            stated = survey.of_adults(people, "state_pension")
            # Below pension age, a zero says only that the pension has not begun.
            stated = np.where(retired | (stated > 0), stated, np.nan)
            people.stated_pension = stated / self._uprating(people.age, people.female, year, world)
            survey.note_people(
                people,
                _waiting(people, people.age),
                "are of pension age but too young for the table's pensions, and get one from the second year",
            )
        self._remember_spouses(people, year, world)

    def typical(self, people: People, year: int, world: World) -> None:
        self._give_careers(people, _YEARS_SHARE, year, world)

    def _give_careers(self, people: People, share: Floats | float, year: int, world: World) -> None:
        ended = np.minimum(people.age, self.pension_age(people.female, year, world))
        people.pension_years = people.adult * share * np.maximum(ended - _CAREER_START, 0)
        pay = _career_pay(hourly_wage(people, people.wage_level, world), people.female, people.age, world)
        people.pension_earnings = np.minimum(people.pension_years, self.qualifying_years) * self.counted(pay)

    def accrue(self, people: People, last_year: int, world: World) -> None:
        """Last year's work goes on the record."""
        families = people.families
        accruing = people.adult & (people.age > ADULT_AGE)
        accruing &= people.age <= self.pension_age(people.female, last_year, world, reformed=True)
        cares = (families.total(~people.adult & (people.age < CREDITED_CHILD_AGE)) > 0)[families.unit]
        credited = accruing & (cares | people.columns.get("disabled", False))
        pay = accruing * people.earnings / world.economy.index(last_year)
        people.pension_years, people.pension_earnings = self.rule(last_year).accrued(
            people.pension_years, people.pension_earnings, pay, credited
        )

    def step_back(self, people: People, year: int, world: World) -> None:
        people.stated_pension[people.age < self.pension_age(people.female, world.start_year, world)] = np.nan

    def step(self, people: People, year: int, world: World) -> Flows:
        if world.observed and year == world.start_year + 1:
            people.stated_pension[_waiting(people, np.maximum(people.age - 1, 0))] = np.nan
        self.accrue(people, year - 1, world)

        widowed = np.flatnonzero(people.spouse_id != NOBODY)
        widowed = widowed[people.rows_of(people.spouse_id[widowed]) == NOBODY]
        widowed = widowed[people.age[widowed] >= self.pension_age(people.female[widowed], year, world)]
        inherited = self.rule(year - 1).survivor_share * people.spouses_pension[widowed]
        better = inherited > self._own_award(people)[widowed]
        people.stated_pension[widowed[better]] = inherited[better]
        self._remember_spouses(people, year, world)
        return {}

    def _own_award(self, people: People) -> Floats:
        award = self.award(people.pension_years, people.pension_earnings)
        return np.where(np.isnan(people.stated_pension), award, people.stated_pension)

    def _remember_spouses(self, people: People, year: int, world: World) -> None:
        families = people.families
        married = families.couple & people.married[families.first]
        families.set_adults(
            people.spouse_id, np.where(married, families.both(people.person_id)[::-1], NOBODY)
        )
        uprating = self._uprating(families.both(people.age), families.both(people.female), year, world)
        amounts = families.both(self._own_award(people)) * uprating
        families.set_adults(people.spouses_pension, amounts[::-1] / uprating)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        families = people.families
        record = {name: families.both(people.columns[name]) for name in RECORD}
        age, female = families.both(people.age), families.both(people.female)
        married = families.couple & people.married[families.first]
        amounts = self._amounts(record, age, female, married, year, world)
        shown = {
            "state_pension_1": amounts[0],
            "state_pension_2": np.where(families.couple, amounts[1], np.nan),
        }
        return Circumstances(shown, record)

    def settle(self, people: People, chosen: Options, table: Columns, world: World) -> Columns:
        return {
            f"{name}_{adult + 1}": getattr(chosen.units, name)[adult] for name in RECORD for adult in (0, 1)
        }

    def restated(self, units: Columns, year: int, world: World) -> dict[str, Array]:
        """The pensions that the units of a run would have under this rule."""
        record = {name: np.stack([units[f"{name}_1"], units[f"{name}_2"]]) for name in RECORD}
        age = np.nan_to_num(np.stack([units["age"], units["age_2"]])).astype(np.int64)
        female = np.stack([units["female_1"], units["female_2"]]) > 0
        amounts = self._amounts(record, age, female, units["married"] > 0, year, world)
        return {
            "state_pension_1": amounts[0],
            "state_pension_2": np.where(units["adults"] == 2, amounts[1], np.nan),
        }

    def _amounts(
        self, record: Columns, age: Array, female: Array, married: Array, year: int, world: World
    ) -> Floats:
        """A row for each adult. A reform changes a stated pension in proportion to the record's."""
        rule, (years, earnings, stated) = self.rule(year), (record[name] for name in RECORD)
        award, is_stated = rule.award(years, earnings), ~np.isnan(stated)
        if rule is not self:
            unreformed = self.award(years, earnings)
            stated = stated * np.divide(award, unreformed, out=np.ones_like(award), where=unreformed > 0)
        of_age = age >= self.pension_age(female, year, world, reformed=True)
        early = is_stated & (age < self.pension_age(female, year, world))
        own = (
            np.where(is_stated, stated, award)
            * (of_age | early)
            * self._uprating(age, female, year, world, reformed=True)
        )
        as_spouse = rule.spouse_share * own[::-1] * (married & of_age & ~is_stated)
        return np.asarray(np.maximum(own, as_spouse))

    def pension_age(self, female: Array, year: int, world: World, *, reformed: bool = False) -> Floats:
        statute = world.reformed_statute if reformed else world.statute
        if reformed and self.rule(year).age != self.age:
            return np.full(np.shape(female), self.rule(year).age_in(year))
        men, women = statute(year).ages if statute else (self.age_in(year),) * 2
        return np.where(female, women, men)

    def _uprating(
        self, age: Array, female: Array, year: int, world: World, *, reformed: bool = False
    ) -> Floats:
        """What turns an award into this year's amount. Where the law has a full rate, they follow it."""
        economy, statute = world.economy, world.reformed_statute if reformed else world.statute
        if statute and world.statute and (first_rate := world.statute(economy.base_year).full_rate):
            level = (statute(year).full_rate or 0.0) / first_rate
        else:
            level = economy.index(year)
        if (self.rule(year) if reformed else self).indexation == "wages":
            return np.full(np.shape(age), level)
        years_paid = np.maximum(age - self.pension_age(female, year, world), 0)
        return np.asarray(level / (1 + economy.wage_growth) ** years_paid)

    def surplus(self, options: Options, typical_wage: Floats, year: int, world: World) -> Floats:
        """The present value of what each option's unit expects beyond a typical career at `typical_wage`.

        The solver knows only typical careers, so people count this as part of their pension wealth.
        """
        units, economy, rule = options.units, world.economy, self.rule(year)
        pension_age = self.pension_age(units.female, year, world, reformed=True)
        to_go = np.maximum(pension_age - units.age - 1, 0)
        pay = rule.counted(_career_pay(typical_wage, units.female, units.age, world))
        whole = _YEARS_SHARE * (pension_age - _CAREER_START)
        typical = rule.award(whole, np.minimum(whole, rule.qualifying_years) * pay)

        # The rest of the career is typical too, and this year is as the option has it.
        years = units.pension_years + _YEARS_SHARE * to_go
        counted_by_then = np.minimum(years, rule.qualifying_years)
        counted_so_far = np.minimum(units.pension_years, rule.qualifying_years)
        earnings = units.pension_earnings + (counted_by_then - counted_so_far) * pay
        this_year = (
            (units.age < pension_age).take(options.unit, axis=1) * options.earnings / economy.index(year)
        )
        years, earnings = years.take(options.unit, axis=1), earnings.take(options.unit, axis=1)
        expected = rule.award(*rule.accrued(years, earnings, this_year, credited=False))
        expected = np.where(np.isnan(options.of("stated_pension")), expected, options.of("stated_pension"))

        first_age = np.minimum(units.age + 1 + to_go, AGES[-1]).astype(np.int64)
        price = (
            economy.annuity_prices(world.demography.mortality, year)[first_age]
            / (1 + economy.pension_return) ** to_go
        )
        worth = units.present * price * self._uprating(units.age, units.female, year, world, reformed=True)
        return np.asarray(
            (worth.take(options.unit, axis=1) * (expected - typical.take(options.unit, axis=1))).sum(axis=0)
        )


def _waiting(people: People, age: Ints) -> Flags:
    """Who has no pension only because a table's pensions begin later than the scenario's."""
    adults, paid = (
        np.bincount(age, people.weight * rows) for rows in (people.adult, people.stated_pension > 0)
    )
    too_young = (paid < _HARDLY_ANY * adults)[age] & (age < _LATEST_PENSION_AGE)
    return np.asarray((people.stated_pension == 0) & too_young & paid.any())


def _career_pay(wage: Floats, female: Array, age: Array, world: World) -> Floats:
    """The mean yearly pay of a career, for someone who keeps their wage's ratio to their age's."""
    by_sex = np.exp(world.wages.log_median[:, 25:60]).mean(axis=1)
    relative = wage / world.wages.typical(female, age)
    return np.asarray(relative * by_sex[1 * female] * _HOURS_SHARE * world.economy.full_time * WEEKS)
