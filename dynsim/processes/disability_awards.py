"""The rates at which disabled adults are paid, and whose claim began under newer rules."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.process import Flows, Process, World
from dynsim.profiles.ages import FIRST_YEAR, LAST_AGE, LAST_YEAR, Chances, at_ages
from taxdb.support.arrays import Flags

NONE, STANDARD, ENHANCED = range(3)
_YEARS_TO_REPLACE_HALF = 5
"""Roughly how long it takes for new claims to outnumber old ones."""

Share = Annotated[float, Field(ge=0, le=1)]


class DisabilityAwards(Process):
    """An award has a part for daily living and one for mobility. It is set at onset, and then kept."""

    enhanced_daily_living: Share
    standard_mobility: Share
    enhanced_mobility: Share
    """Shares of the awards that begin before `attendance_age`."""
    unawarded: Share = 0.0
    """The share of the disabled below that age who have no award. They still count as unable to work."""
    attendance_age: int = Field(ge=0, le=LAST_AGE)
    """From this age a new award has no mobility part."""
    higher_attendance: Share
    """The share of those later awards that are at the enhanced rate."""
    begun_before_attendance_age: Chances
    """By age in the first year, the share of awards that began before that age."""
    new_claims_from: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    new_in_first_year: Share
    """The share of the first year's awards that are new claims."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.standard_mobility + self.enhanced_mobility > 1:
            raise ValueError("standard_mobility and enhanced_mobility add up to more than 1")
        return self

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("daily_living", NONE, shown="adult"),
            Attribute("mobility", NONE, shown="adult"),
            Attribute("new_health_claim", False, shown="adult"),
            Attribute("health_assessed", False),
        )

    def for_survey(self, survey: Survey) -> Self | None:
        """A table that gives no rates has the law's default for everyone, and must not drift from it."""
        return self if survey.has("daily_living_1") and survey.has("disabled_1", "disabled_2") else None

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        if survey is not None:
            people.health_assessed = people.adult & people.disabled
            return
        luck = world.draws.uniform(people.person_id, FOR_LIFE, "age at onset")
        began_young = luck < at_ages(self.begun_before_attendance_age, people.age)
        is_new = world.draws.uniform(people.person_id, FOR_LIFE, "new claim") < self.new_in_first_year
        self._award(people, began_young | (people.age < self.attendance_age), is_new, world)

    def step(self, people: People, year: int, world: World) -> Flows:
        self._award(people, people.age < self.attendance_age, year >= self.new_claims_from, world)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        self._award(people, people.age < self.attendance_age, False, world)

    def typical(self, people: People, year: int, world: World) -> None:
        """The rates nearest to the mean award."""
        people.daily_living = ENHANCED * people.disabled
        people.mobility = STANDARD * (people.disabled & (people.age < self.attendance_age))
        people.new_health_claim = people.disabled & (year >= self.new_claims_from + _YEARS_TO_REPLACE_HALF)

    def _award(self, people: People, began_young: Flags, is_new: Flags | bool, world: World) -> None:
        """Assess each adult who has become disabled, and end the awards of people who have recovered."""
        disabled = people.adult & people.disabled
        is_first_assessment = disabled & ~people.health_assessed
        people.new_health_claim = disabled & np.where(is_first_assessment, is_new, people.new_health_claim)
        people.health_assessed = disabled

        passed_over = world.draws.uniform(people.person_id, FOR_LIFE, "no award") < self.unawarded
        entitled = disabled & ~(passed_over & (people.age < self.attendance_age))
        begins = entitled & (people.daily_living == NONE) & (people.mobility == NONE)
        # One draw sets both parts, since those with the greatest needs get the most of each.
        mildness = world.draws.uniform(people.person_id, FOR_LIFE, "severity")
        enhanced_share = np.where(began_young, self.enhanced_daily_living, self.higher_attendance)
        daily_living = np.where(mildness < enhanced_share, ENHANCED, STANDARD)
        mobility = np.where(mildness < self.enhanced_mobility, ENHANCED, STANDARD)
        mobility *= began_young & (mildness < self.enhanced_mobility + self.standard_mobility)
        people.daily_living = entitled * np.where(begins, daily_living, people.daily_living)
        people.mobility = entitled * np.where(begins, mobility, people.mobility)
