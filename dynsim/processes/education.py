"""Students, and three levels of education that follow parents' and set wages, work and partners."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtr, ndtri

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.ageing import entrants
from dynsim.processes.process import Flows, Process, World
from dynsim.profiles.ages import ADULT_AGE, Chances, Curve, at_ages
from taxdb.support.arrays import Floats, Ints
from taxdb.tables.columns import SCHOOL_AGE

LEVELS = ("low", "medium", "high")
LOW, MEDIUM, HIGH = range(len(LEVELS))
# Correlations of schooling: assumptions.
_WITH_PARTNER = 0.5
_WITH_WAGE = 0.4


class Education(Process):
    """Schooling is a normal score. Each generation's shares cut it into the three levels."""

    high_share: Chances
    low_share: Chances
    """By age in the first year. Those who come of age later have the youngest's."""
    parent_correlation: float = Field(ge=0, le=1)
    first_graduation_age: int = Field(ge=ADULT_AGE, le=40)
    years_of_graduation: int = Field(ge=1, le=20)
    high_premium: Curve
    low_premium: Curve
    """Log wages, less those with the medium level, by age."""
    low_offer_ratio: float = Field(ge=0, le=1)
    student_offer_ratio: float = Field(ge=0, le=1)

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("education", LOW, labels=LEVELS, written=True),
            Attribute("student", False, written=True),
            Attribute("schooling", 0.0),
            Attribute("final_education", LOW),
            Attribute("graduation_age", 0),
            ratio_of("education", "wage_ratio"),
            ratio_of("education", "offer_ratio"),
        )

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        draws = world.draws
        year = world.start_year
        schooling = np.sqrt(_WITH_PARTNER) * draws.normal(people.unit_id, year, "couple's schooling")
        schooling += np.sqrt(1 - _WITH_PARTNER) * draws.normal(people.person_id, year, "schooling")
        earners = (
            np.flatnonzero(survey.of_adults(people, "earnings") > 0) if survey else np.zeros(0, np.int64)
        )
        if survey:
            pay = survey.of_adults(people, "earnings")[earners] / world.wages.typical(
                people.female[earners], people.age[earners]
            )
            score = ndtri((pd.Series(pay).rank().to_numpy() - 0.5) / len(earners))
            schooling[earners] = _WITH_WAGE * score + np.sqrt(1 - _WITH_WAGE**2) * schooling[earners]
        adults = np.flatnonzero(people.adult)
        self._enrol(people, adults, schooling[adults], world)
        people.graduation_age[earners] = np.minimum(people.graduation_age, people.age)[earners]
        self._update(people)

    def step(self, people: People, year: int, world: World) -> Flows:
        young, parent = entrants(people)
        luck = world.draws.normal(people.person_id[young], year, "schooling")
        inherited = self.parent_correlation
        self._enrol(
            people, young, inherited * people.schooling[parent] + np.sqrt(1 - inherited**2) * luck, world
        )
        self._update(people)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        self._update(people)

    def _enrol(self, people: People, rows: Ints, schooling: Floats, world: World) -> None:
        rank = ndtr(schooling)
        age = people.age[rows]
        level = np.where(rank > 1 - at_ages(self.high_share, age), HIGH, rank > at_ages(self.low_share, age))
        luck = world.draws.uniform(people.person_id[rows], FOR_LIFE, "graduation")
        with_degree = self.first_graduation_age + np.floor(luck * self.years_of_graduation)
        people.schooling[rows] = schooling
        people.final_education[rows] = level
        people.graduation_age[rows] = np.where(
            level == HIGH, with_degree, ADULT_AGE + level * np.floor(3 * luck)
        )

    def _update(self, people: People) -> None:
        age = people.age
        people.student = np.where(people.adult, age < people.graduation_age, age >= SCHOOL_AGE)
        people.education = np.where(
            people.student, np.minimum(people.final_education, MEDIUM), people.final_education
        )
        high = at_ages(self.high_premium, age)
        low = at_ages(self.low_premium, age)
        # The profile's wages are for a population as educated as those who now come of age.
        usual = (
            at_ages(self.high_share, np.asarray(ADULT_AGE)) * high
            + at_ages(self.low_share, np.asarray(ADULT_AGE)) * low
        )
        premium = high * (people.final_education == HIGH) + low * (people.final_education == LOW)
        people.education_wage_ratio = np.exp(premium - usual)
        unqualified = np.where(people.final_education == LOW, self.low_offer_ratio, 1.0)
        people.education_offer_ratio = np.where(people.student, self.student_offer_ratio, unqualified)
