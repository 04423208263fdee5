"""How work, homes and family life go with lasting wages, so that the poor are poor in several ways."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.health import with_mean_of_one
from dynsim.processes.housing import LAST_BUYING_AGE
from dynsim.processes.process import Memoryless, World
from dynsim.processes.wages import above_typical, wage_z_score

_RATIOS = ("wage_ratio", "offer_ratio", "rent_ratio", "buying_ratio", "separation_ratio", "birth_ratio")
_AGE_BAND = 5


class Gradients(Memoryless):
    """A gradient is the change in the log of a chance, for a standard deviation of lasting wages."""

    offers: float = Field(ge=0, le=2)
    """The fall in the chance of a job, below the median."""
    buying: float = Field(ge=0, le=3)
    rent: float = Field(ge=0, le=1)
    """The rise in the chance of buying a home, and in the log of the rent of those who do not."""
    separation: float = Field(ge=0, le=2)
    later_births: float = Field(ge=0, le=2)
    """The fall in the chance of parting, and in that of a third or later child."""
    offer_ratio_per_child: float = Field(gt=0, le=1)
    """What each child after the first multiplies a mother's chance of a job by."""
    disabled_buying_ratio: float = Field(ge=0, le=1)
    """The relative chance of buying of someone who is disabled or a carer."""
    womens_top_gap: float = Field(ge=0, le=0.6)
    """The share of her log wage above the typical one that a woman goes without."""

    def attributes(self) -> Sequence[Attribute]:
        return [ratio_of("gradients", ratio) for ratio in _RATIOS]

    def for_survey(self, survey: Survey) -> None:
        """A table's own wages and employment have the gradients in them."""

    def typical(self, people: People, year: int, world: World) -> None:
        people.gradients_rent_ratio = np.exp(self.rent * wage_z_score(people, world))

    def _update(self, people: People, world: World) -> None:
        families = people.families
        z_score = wage_z_score(people, world)
        couples_z_score = families.adults_mean(z_score)[families.unit]
        partnered = people.adult & families.couple[families.unit]
        later_children = people.female * np.maximum(families.children - 1, 0)[families.unit]
        hindered = people.columns.get("disabled", False) | people.columns.get("carer", False)
        # Infirmity in old age comes too late to have kept anyone from buying.
        hindered &= people.age < LAST_BUYING_AGE

        people.gradients_wage_ratio = np.exp(
            -self.womens_top_gap * people.female * np.maximum(above_typical(people, world), 0.0)
        )
        people.gradients_offer_ratio = (
            np.exp(self.offers * np.minimum(z_score, 0.0)) * self.offer_ratio_per_child**later_children
        )
        people.gradients_rent_ratio = np.exp(self.rent * couples_z_score)
        people.gradients_buying_ratio = np.exp(self.buying * couples_z_score) * np.where(
            hindered, self.disabled_buying_ratio, 1.0
        )
        # The country's rate still sets how many couples of each age part.
        people.gradients_separation_ratio = with_mean_of_one(
            np.exp(-self.separation * couples_z_score), people.age // _AGE_BAND, people.weight * partnered
        )
        people.gradients_birth_ratio = np.exp(-self.later_births * couples_z_score * (people.births >= 2))
