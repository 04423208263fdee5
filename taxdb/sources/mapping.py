"""The file that says how a survey's columns become a unit table's."""

from typing import ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from taxdb.errors import suggestion
from taxdb.sources.gathering import PERSONAL, TRAITS
from taxdb.support.settings import Format, Settings
from taxdb.tables import columns

Terms = str | list[str]
"""A column, or several to add up. A leading minus subtracts."""

SHARED = ("weight", "married", "renter", "take_up")
"""The columns that are true of a unit as a whole, and so are never added up."""
_ADDED = ("investment_income", "other_income", "private_income", "disposable_income", "net_tax", "savings")
_MAY_BE_KEPT = ("take_up", *(f"{trait}{ending}" for trait in TRAITS for ending in ("", "_1", "_2")))
"""A flag needs no conversion, so to copy one is to map it."""


class SurveyLevel(Settings):
    """One file of a survey, and what its columns become. `[household]` needs no more than this."""

    targets: ClassVar[tuple[str, ...]] = columns.NUMERIC

    file: str
    id: str
    period: Literal["year", "month", "week"] | None = None
    sheet: str | None = None
    columns: dict[str, Terms] = Field(default_factory=dict)
    amounts: dict[str, Terms] = Field(default_factory=dict)
    keep: list[str] = Field(default_factory=list)

    @field_validator("columns")
    @classmethod
    def _known(cls, mapped: dict[str, Terms]) -> dict[str, Terms]:
        for name in mapped:
            if name not in cls.targets:
                hint = suggestion(name, cls.targets) or " Other money goes under `amounts`."
                raise ValueError(f"'{name}' cannot be mapped at this level.{hint}".rstrip("."))
        return mapped

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for name in (*self.amounts, *self.keep):
            if name in (*columns.NUMERIC, *PERSONAL, "unit_id") and name not in _MAY_BE_KEPT:
                raise ValueError(f"'{name}' is a column of the unit table, so map it under `columns`")
        if [] in (*self.columns.values(), *self.amounts.values()):
            raise ValueError("a list of columns is empty")
        return self


class UnitLevel(SurveyLevel):
    """The `[unit]` table: a file with a row for each benefit unit."""

    household: str | None = None


class PersonLevel(SurveyLevel):
    """The `[person]` table: a file with a row for each person, and how people form units."""

    targets: ClassVar[tuple[str, ...]] = (*PERSONAL, *SHARED, *_ADDED, *columns.COSTS)

    household: str | None = None
    unit: str | None = None
    partner: str | None = None
    parents: list[str] = Field(default_factory=list)
    student: str | None = None

    @model_validator(mode="after")
    def _can_form_units(self) -> Self:
        if "age" not in self.columns or not isinstance(self.columns["age"], str):
            raise ValueError("`columns` needs `age`, as one column, to tell adults from children")
        if not self.unit and not (self.household and self.partner):
            raise ValueError("give `unit`, or give `household` and `partner` to form units from links")
        return self


class Mapping(Format):
    """The whole file."""

    period: Literal["year", "month", "week"] = "year"
    household: SurveyLevel | None = None
    unit: UnitLevel | None = None
    person: PersonLevel | None = None

    @model_validator(mode="after")
    def _can_join(self) -> Self:
        below = self.unit or self.person
        if not (below or self.household):
            raise ValueError("give at least one of [household], [unit] and [person]")
        if self.household and below and not below.household:
            raise ValueError(f"[{'unit' if self.unit else 'person'}] needs `household`, to join on")
        if not (self.unit and self.person):
            return self
        if not self.person.unit or (self.unit.household and not self.person.household):
            raise ValueError("[person] needs `unit`, and `household` if [unit] has it, to join on")
        return self
