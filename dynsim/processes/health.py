"""Lasting disability, a need for care in old age, and longer lives for the better off."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute, Foresight, ratio_of
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.process import Flows, Process, World
from dynsim.processes.wages import wage_z_score
from dynsim.profiles.ages import AGES, LAST_AGE, Chances, Levels, at_ages, curve
from taxdb.support.arrays import Array, Flags, Floats

_CARE_RISK_IF_DISABLED = 2.0
"""An assumption."""


class Health(Process):
    """The life table still sets how many die. Health and wages set who they are."""

    disabled_share: Chances | None = None
    """The share of people who are disabled, by age."""
    disabled_trend: Levels | None = None
    """By year, what `disabled_share` is multiplied by."""
    single_disability_ratio: float = Field(default=1.0, gt=0, le=10)
    """The relative risk of an adult with no partner."""
    recovery: float = Field(default=0.0, ge=0, le=1)
    disability_gradient: float = Field(default=0.0, ge=0, le=2)
    mortality_gradient: float = Field(ge=0, le=2)
    """How much the log of each risk falls with a standard deviation of lasting wages."""
    disabled_mortality_ratio: float = Field(default=1.0, ge=1, le=10)
    disabled_offer_ratio: float = Field(default=1.0, ge=0, le=1)
    foreseen: bool = True
    """Whether people plan on disability."""
    care_share: Chances
    care_recovery: float = Field(ge=0, le=1)

    def attributes(self) -> Sequence[Attribute]:
        always = (
            Attribute("needs_care", False, written=True, shown="adult"),
            ratio_of("health", "mortality_ratio"),
        )
        if self.disabled_share is None:
            return always
        foresight = Foresight(self._transitions, (1.0, 1.0), (1.0, self.disabled_offer_ratio))
        disabled = Attribute(
            "disabled", False, written=True, shown="adult", foresight=foresight if self.foreseen else None
        )
        return *always, disabled, ratio_of("health", "offer_ratio")

    def for_survey(self, survey: Survey) -> Self:
        """A table that is silent on disability has nobody on its benefits, and must not drift."""
        if survey.has("disabled_1", "disabled_2"):
            return self
        return self.model_copy(update={"disabled_share": None})

    def _transitions(self, age: int) -> Floats:
        """The chances, on reaching an age, of moving between being well and being disabled."""
        onset = _onset(self.disabled_share or {}, self.recovery, 0.0)[age]
        return np.array([[1 - onset, onset], [self.recovery, 1 - self.recovery]])

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        everyone = np.ones(len(people), dtype=bool)
        year = world.start_year
        z_score = wage_z_score(people, world)
        if self.disabled_share and survey is None:
            chance = at_ages(self.disabled_share, people.age) * self._trend(year)
            chance *= self._relative_risk(people, everyone, z_score)
            people.disabled = world.draws.happens(people.person_id, year, "disability", chance)
        if not (survey and survey.has("needs_care_1", "needs_care_2")):
            chance = at_ages(self.care_share, people.age) * _care_risk(people, everyone)
            people.needs_care = world.draws.happens(people.person_id, year, "care", chance)
        self._set_ratios(people, z_score)

    def step(self, people: People, year: int, world: World) -> Flows:
        dying = world.demography.mortality.of_year(year - 1).mean(axis=0)
        z_score = wage_z_score(people, world)
        extra_deaths = dying * (self.disabled_mortality_ratio - 1)
        if self.disabled_share:
            levels = self._trend(year - 1), self._trend(year)
            onset = _onset(self.disabled_share, self.recovery, extra_deaths, *levels)[people.age]
            onset *= self._relative_risk(people, ~people.disabled, z_score)
            change = np.where(people.disabled, self.recovery, onset)
            people.disabled ^= world.draws.happens(people.person_id, year, "disability", change)
        onset = _onset(self.care_share, self.care_recovery, 0.0)[people.age]
        onset *= _care_risk(people, ~people.needs_care)
        change = np.where(people.needs_care, self.care_recovery, onset)
        people.needs_care ^= world.draws.happens(people.person_id, year, "care", change)
        self._set_ratios(people, z_score)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        luck = partial(world.draws.uniform, people.person_id, year)
        z_score = wage_z_score(people, world)
        next_age = np.minimum(people.age + 1, LAST_AGE)
        if self.disabled_share:
            levels = self._trend(year), self._trend(year + 1)
            share = at_ages(self.disabled_share, people.age) * levels[0]
            share *= self._relative_risk(people, people.adult, z_score)
            onset = _onset(self.disabled_share, self.recovery, 0.0, *levels)[next_age]
            onset *= self._relative_risk(people, ~people.disabled, z_score)
            chance = _chance_before(people.disabled, share, onset, self.recovery)
            people.disabled = luck("disability") < chance
        share = at_ages(self.care_share, people.age)
        onset = _onset(self.care_share, self.care_recovery, 0.0)[next_age]
        people.needs_care = luck("care") < _chance_before(people.needs_care, share, onset, self.care_recovery)
        self._set_ratios(people, z_score)

    def _trend(self, year: int) -> float:
        return float(curve(self.disabled_trend, year)) if self.disabled_trend else 1.0

    def _relative_risk(self, people: People, at_risk: Flags, z_score: Floats) -> Floats:
        """The risk of disability, over the mean among those of the same age who are `at_risk`."""
        single = people.adult & ~people.families.couple[people.families.unit]
        risk = np.exp(-self.disability_gradient * z_score) * np.where(
            single, self.single_disability_ratio, 1.0
        )
        return with_mean_of_one(risk, people.age, people.weight * at_risk)

    def _set_ratios(self, people: People, z_score: Floats) -> None:
        ratio = np.exp(-self.mortality_gradient * z_score)
        if self.disabled_share:
            ratio *= np.where(people.disabled, self.disabled_mortality_ratio, 1.0)
            people.health_offer_ratio = np.where(people.disabled, self.disabled_offer_ratio, 1.0)
        age_and_sex = 2 * people.age + people.female
        people.health_mortality_ratio = with_mean_of_one(ratio, age_and_sex, people.weight)


def _onset(
    share: dict[str, float],
    recovery: float,
    extra_deaths: Floats | float,
    level_before: float = 1.0,
    level: float = 1.0,
) -> Floats:
    """By the age reached, the chance of entering a lasting state that keeps its share at each age.

    The share was `level_before` times the curve last year, and is to be `level` times it now.
    """
    last_year = np.minimum(level_before * curve(share, AGES), 1.0)
    wanted = level * curve(share, AGES)
    surviving = last_year * np.maximum(1 - extra_deaths * (1 - last_year), 0.0)
    before = np.concatenate([[0.0], surviving[:-1]])
    return np.asarray(np.clip((wanted - before * (1 - recovery)) / np.maximum(1 - before, 1e-9), 0.0, 1.0))


def _chance_before(now: Flags, share: Floats, onset: Floats, recovery: float) -> Floats:
    """The chance of having been in a lasting state a year ago, when this `share` were, by Bayes' rule."""
    share = np.minimum(share, 1.0)
    onset = np.minimum(onset, 1.0)
    was = share * np.where(now, 1 - recovery, recovery)
    return np.asarray(was / np.maximum(was + (1 - share) * np.where(now, onset, 1 - onset), 1e-12))


def _care_risk(people: People, at_risk: Flags) -> Floats:
    disabled = people.columns.get("disabled", np.zeros(len(people), dtype=bool))
    return with_mean_of_one(
        np.where(disabled, _CARE_RISK_IF_DISABLED, 1.0), people.age, people.weight * at_risk
    )


def with_mean_of_one(values: Floats, group: Array, weight: Floats) -> Floats:
    """The values, scaled so that their weighted mean in each group is 1."""
    total = np.bincount(group, weight * values)
    count = np.bincount(group, weight)
    return np.asarray(values * np.divide(count, total, out=np.ones(len(total)), where=total > 0)[group])
