"""The `[uncertainty]` section of a scenario: what replications redraw, besides chance."""

from statistics import NormalDist
from typing import Any

import numpy as np
from pydantic import Field, field_validator, model_validator

from taxdb.support.dotted import flattened
from taxdb.support.draws import hashed, uniform
from taxdb.support.settings import Settings

SAMPLE = "sample"
DONORS = "donors"
PARAMETERS = "parameters"
_KINDS = ("normal", "uniform", "triangular")


class Distribution(Settings):
    """The distribution of an uncertain setting. Exactly one of the three kinds is given."""

    normal: tuple[float, float] | None = None
    """The mean and the standard deviation."""
    uniform: tuple[float, float] | None = None
    triangular: tuple[float, float, float] | None = None
    """The least, the likeliest and the most."""

    @model_validator(mode="after")
    def _check(self) -> "Distribution":
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(
                "give one of normal = [mean, sd], uniform = [low, high], triangular = [low, mode, high]"
            )
        if self.normal and self.normal[1] <= 0:
            raise ValueError("a normal's second number is its standard deviation, and must be above zero")
        bounds = self.uniform or self.triangular
        if bounds and (list(bounds) != sorted(bounds) or bounds[0] == bounds[-1]):
            raise ValueError(f"{list(bounds)} must rise")
        return self

    def quantile(self, share: float) -> float:
        """The value that this share of draws fall below."""
        if self.normal:
            return NormalDist(*self.normal).inv_cdf(share)
        if self.uniform:
            return self.uniform[0] + share * (self.uniform[1] - self.uniform[0])
        assert self.triangular
        low, mode, high = self.triangular
        if share < (mode - low) / (high - low):
            return float(low + np.sqrt(share * (high - low) * (mode - low)))
        return float(high - np.sqrt((1 - share) * (high - low) * (high - mode)))


class UncertaintySettings(Settings):
    """Which sources of uncertainty each replication draws anew."""

    sample: bool = False
    donors: bool = False
    parameters: dict[str, Distribution] = Field(default_factory=dict)
    """The distribution of each uncertain number of the scenario, by its dotted key."""
    by_source: bool = True
    """Whether to make the extra runs that tell how much each source adds."""

    @field_validator("parameters", mode="before")
    @classmethod
    def _by_dotted_key(cls, parameters: Any) -> Any:
        """TOML reads an unquoted `economy.wage_growth = ...` as a table within a table."""
        if not isinstance(parameters, dict):
            return parameters
        return flattened(
            parameters, lambda table: bool(table) and all(isinstance(each, dict) for each in table.values())
        )

    @property
    def sources(self) -> list[str]:
        """The names of those that are switched on."""
        return [source for source in (SAMPLE, DONORS, PARAMETERS) if getattr(self, source)]

    def drawn(self, source: str, seed: int) -> dict[str, Any]:
        """The scenario keys that one replication draws for a source. A base and its reform draw the same."""
        seeds = np.array([seed])
        if source == PARAMETERS:
            shares = {key: float(uniform(seeds, "uncertainty", key)[0]) for key in self.parameters}
            return {key: self.parameters[key].quantile(share) for key, share in shares.items()}
        own = int(hashed(seeds, "uncertainty", source)[0] >> np.uint64(33))
        if source == SAMPLE:
            return {"population.seed": own, "population.bootstrap": True}
        return {"transfers.bootstrap": own}
