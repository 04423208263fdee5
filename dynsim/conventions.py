"""The `[costing]` section of a scenario: how a country's official costings are made and set out."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from taxdb.support.settings import Settings


class CostingSettings(Settings):
    """None of these changes a projection, so a base that was run with other values can be used again."""

    budget_years: int = Field(default=5, ge=1, le=100)
    """The length of the budget window, which starts with the reform."""
    split_years: bool = False
    """Whether a tax year runs into the next calendar year, and so is written as 2027-28."""
    discount_rate: float = Field(default=0.035, ge=-0.05, le=0.5)
    """Real, for present values."""
    elasticity_bands: tuple[float, ...] = ()
    """The lower limits of bands of an adult's private income, at the base year's wages."""
    elasticities: tuple[Annotated[float, Field(ge=0, le=3)], ...] = ()
    """For each band, that of taxable income to the share of an extra pound that is kept."""

    @model_validator(mode="after")
    def _one_for_each_band(self) -> Self:
        if self.elasticities and len(self.elasticities) != len(self.elasticity_bands):
            raise ValueError(
                f"there are {len(self.elasticity_bands)} elasticity_bands and {len(self.elasticities)} "
                "elasticities. Give one for each band, or [] for no response"
            )
        if any(low >= high for low, high in pairwise(self.elasticity_bands)):
            raise ValueError("elasticity_bands must rise")
        return self
