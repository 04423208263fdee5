"""Adults who care for a disabled person full time, in their own family or outside it."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.health import with_mean_of_one
from dynsim.processes.process import Flows, Process, World
from dynsim.processes.wages import wage_z_score
from dynsim.profiles.ages import Curve, at_ages
from taxdb.support.arrays import Floats

_AGE_BAND = 5


class Carers(Process):
    """Each year some adults' caring is drawn anew, so it lasts, and follows disability in the family."""

    share: float = Field(ge=0, le=0.3)
    by_age: Curve
    """The share of adults who are carers is `share` times this."""
    turnover: float = Field(ge=0, le=1)
    """The yearly chance of a new draw."""
    female_ratio: float = Field(gt=0, le=20)
    single_ratio: float = Field(gt=0, le=20)
    family_ratio: float = Field(gt=0, le=100)
    """The relative chances of a woman, a single adult, and someone whose partner or child is disabled."""
    gradient: float = Field(ge=0, le=2)
    """How much the log of the chance falls with a standard deviation of lasting wages."""
    offer_ratio: float = Field(ge=0, le=1)

    def attributes(self) -> Sequence[Attribute]:
        return Attribute("carer", False, written=True, shown="adult"), ratio_of("carers", "offer_ratio")

    def for_survey(self, survey: Survey) -> None:
        """A table's carers are carried as they are."""

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        self._draw(people, 1.0, world.start_year, world)

    def step(self, people: People, year: int, world: World) -> Flows:
        self._draw(people, self.turnover, year, world)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        self._draw(people, self.turnover, year, world)

    def _draw(self, people: People, turnover: float, year: int, world: World) -> None:
        anew = world.draws.uniform(people.person_id, year, "change in caring") < turnover
        cares = world.draws.happens(people.person_id, year, "caring", self._chances(people, world))
        people.carer = np.where(anew, cares, people.carer)
        people.carers_offer_ratio = np.where(people.carer, self.offer_ratio, 1.0)

    def _chances(self, people: People, world: World) -> Floats:
        families = people.families
        disabled = people.columns.get("disabled", np.zeros(len(people), dtype=bool))
        relative = np.exp(-self.gradient * wage_z_score(people, world)) * ~disabled
        relative *= np.where(people.female, self.female_ratio, 1.0)
        relative *= np.where(families.couple[families.unit], 1.0, self.single_ratio)
        relative *= np.where(families.total(disabled)[families.unit] > 0, self.family_ratio, 1.0)
        relative = with_mean_of_one(relative, people.age // _AGE_BAND, people.weight * people.adult)
        return np.asarray(self.share * at_ages(self.by_age, people.age) * relative * people.adult)
