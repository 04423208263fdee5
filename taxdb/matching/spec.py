"""What to match on, declared as data."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from taxdb.matching.facts import Fact, parse_fact
from taxdb.matching.variables import sources
from taxdb.support.settings import Format, read_toml, validated

Level = dict[str, Sequence[float] | Literal["exact"]]
"""For each column, the values at which a new band starts, or "exact" for a band to each value."""

WEEKS = 52
EMPLOYED = (1e-9,)
WORK_BANDS = (*EMPLOYED, 30.0)


class Spec(Format):
    """The settings of a match. The defaults are those of van de Ven et al. (2025), in pounds a year."""

    levels: list[dict[str, Any]] | None = Field(None, min_length=1, max_length=10)
    also: dict[str, Any] = Field(default_factory=dict)
    pension_age: float = Field(67, gt=0)
    low_income: float = Field(225.0 * WEEKS, gt=0)
    high_income: float = Field(710.0 * WEEKS, gt=0)
    disregard: float = Field(1.0 * WEEKS, gt=0)
    pool: int = Field(4, ge=1, le=100)
    minimum_pool: int = Field(5, ge=1)
    continuous: list[str] | None = None
    income_weight: float = Field(4, gt=0)
    ignore: list[str] = Field(default_factory=list)
    money: list[str] = Field(default_factory=list)
    robust: bool | None = None
    facts: list[str] | None = None
    """Further inputs for `smooth`. If they are not stated, they are found in the donors' errors."""

    @field_validator("facts")
    @classmethod
    def _readable(cls, facts: list[str] | None) -> list[str] | None:
        return facts and [parse_fact(fact).name for fact in dict.fromkeys(facts)]

    @field_validator("levels")
    @classmethod
    def _ascending(cls, levels: list[dict[str, Any]] | None) -> list[dict[str, Any]] | None:
        for number, level in enumerate(levels or (), start=1):
            for column, cuts in level.items():
                if cuts != "exact" and not _are_cuts(cuts):
                    raise ValueError(
                        f"level {number} has {column} = {cuts!r}. "
                        'Give the starts of its bands in rising order, such as [25, 65], or "exact"'
                    )
        return levels

    @field_validator("also")
    @classmethod
    def _ascending_too(cls, also: dict[str, Any]) -> dict[str, Any]:
        cls._ascending([also])
        return also

    @model_validator(mode="after")
    def _consistent(self) -> "Spec":
        if self.levels is None and self.high_income <= self.low_income:
            raise ValueError(f"high_income ({self.high_income:g}) must be above low_income")
        if "private_income" in self.ignore:
            raise ValueError("private_income cannot be ignored: every method matches on it")
        return self

    @property
    def columns(self) -> list[str]:
        """The columns that the user asked to match on."""
        named = [*itertools.chain(*(self.levels or ())), *self.also, *(self.continuous or ())]
        return [name for name in dict.fromkeys(named) if self.uses(name)]

    @property
    def used_facts(self) -> list[Fact]:
        """The facts that read no ignored column."""
        facts = map(parse_fact, self.facts or ())
        return [fact for fact in facts if set(self.ignore).isdisjoint(fact.columns)]

    @property
    def fact_columns(self) -> list[str]:
        """The columns that those facts are about."""
        return list(dict.fromkeys(name for fact in self.used_facts for name in fact.subject))

    def uses(self, variable: str) -> bool:
        """Whether neither this variable nor a column that it comes from is ignored."""
        return not {variable, *sources([variable])} & set(self.ignore)

    def standing_for(self, variable: str) -> list[str]:
        """The variable if it is used. If only the second adult's column is ignored, the first's."""
        if self.uses(variable):
            return [variable]
        first = sources([variable])[0]
        return [first] if first in ("age", "hours_1") and {first, variable}.isdisjoint(self.ignore) else []

    def matching_levels(self) -> list[Level]:
        """The user's levels, or else the three of the paper's section 3.2.2, with disability and care."""
        income = (self.low_income, self.high_income)
        levels = self.levels or nested_levels(ages=(self.pension_age, 45), hours=WORK_BANDS, income=income)
        return self.as_used(levels)

    def as_used(self, levels: Sequence[Level]) -> list[Level]:
        """With `also` added to each level, and without what is ignored."""
        return [
            {used: cuts for name, cuts in (level | self.also).items() for used in self.standing_for(name)}
            for level in levels
        ]

    @property
    def rules(self) -> list[tuple[str, Any]]:
        """The user's own columns of strata, each with its bands or "exact"."""
        return [rule for level in (*(self.levels or ()), self.also) for rule in level.items()]


def nested_levels(*, ages: Sequence[float], hours: Sequence[float], income: Sequence[float]) -> list[Level]:
    """The paper's three levels. The first of `ages` is the one that the coarser levels keep."""
    broad: Level = {"adults": (2,), "older_age": ages[:1], "private_income": income}
    needs: Level = {"disabled_adults": (1,), "take_up": (1,)}
    return [
        broad
        | {"older_age": sorted(ages), "children_under_5": (1, 2), "children_5_plus": (1, 2, 3)}
        | {"renter": (1,), "longer_hours": sorted(hours), "shorter_hours": sorted(hours)}
        | needs
        | {"carers": (1,)},
        broad
        | {"children_under_5": (1,), "children_5_plus": (1, 2, 3)}
        | {"longer_hours": EMPLOYED, "shorter_hours": EMPLOYED}
        | needs,
        broad | {"children": (1, 2, 3)},
    ]


SpecSource = Spec | Mapping[str, Any] | Path | str | None


def load_spec(source: SpecSource) -> Spec:
    """A spec from a TOML file or a mapping of the same keys."""
    if isinstance(source, Spec):
        return source
    if isinstance(source, str | Path):
        return validated(Spec, read_toml(Path(source)), str(source))
    return validated(Spec, source or {}, "the spec")


def _are_cuts(cuts: Any) -> bool:
    if not isinstance(cuts, list | tuple) or not all(isinstance(cut, int | float) for cut in cuts):
        return False
    return all(low < high for low, high in itertools.pairwise([-float("inf"), *cuts, float("inf")]))
