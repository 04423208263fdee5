"""A user's attributes: their columns, their starting values, and what they do to deaths and wages."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field, InstanceOf

from dynsim.population.attributes import Attribute, Foresight, ratio_of
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.own.settings import AttributeSettings
from dynsim.processes.process import Flows, Process, World
from dynsim.profiles.ages import at_ages
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array


class Declared(Process):
    """One attribute. It comes before wages, so that a table's earners keep theirs whatever its ratios."""

    name: str
    settings: AttributeSettings
    foresight: InstanceOf[Foresight] | None = Field(default=None, exclude=True)

    @property
    def attribute(self) -> Attribute:
        """The column of people that the settings describe."""
        settings = self.settings
        return Attribute(
            self.name,
            settings.code(settings.default) if settings.labels else settings.default,
            settings.labels,
            written=True,
            shown="adult",
            from_mother=settings.from_mother,
            foresight=self.foresight,
        )

    def attributes(self) -> Sequence[Attribute]:
        return self.attribute, *(ratio_of(f"attribute {self.name}", ratio) for ratio in self.settings.ratios)

    def plan_key(self) -> str:
        """The solver's people have the default, unless it is foreseen. Zero is as good as no column."""
        default = self.attribute.default
        return f"{self.name} = {default}" if default else ""

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        unstated = people.adult.copy()
        if survey:
            self._check_table(survey)
            stated = [[survey.has(f"{self.name}_{adult}")] for adult in "12"]
            people.families.set_adults(unstated, ~np.array(stated))
        if self.settings.shares and not unstated.any():
            message = f"attributes.{self.name}.shares has no effect, since the starting table has the values."
            warnings.warn(message, DataWarning, stacklevel=2)
        draw = world.draws.uniform(people.person_id, world.start_year, f"attribute {self.name}")
        for value, by_age in self.settings.shares.items():
            share = at_ages(by_age, people.age)
            people.columns[self.name][unstated & (draw >= 0) & (draw < share)] = self.settings.code(value)
            draw = draw - share
        self._set_ratios(people)

    def step(self, people: People, year: int, world: World) -> Flows:
        self._set_ratios(people)  # For the newborn.
        return {}

    def assign(self, people: People, values: Array) -> None:
        """Set the attribute. Raises ValueError, in words that go on from its name, for a bad value."""
        setattr(people, self.name, self._codes(values))
        self._set_ratios(people)

    def _codes(self, values: Array) -> Array:
        labels = self.settings.labels
        if labels and values.dtype.kind in "OUT":
            words, places = np.unique(values.astype(str), return_inverse=True)
            for word in (word for word in words if word not in labels):
                raise ValueError(f"has the value '{word}', which is none of its labels: {', '.join(labels)}.")
            return np.asarray(np.array([labels.index(word) for word in words])[places])
        check_numbers(values)
        if isinstance(self.settings.default, float):
            return values
        count = len(self.foresight.wage_ratios) if self.foresight else self.settings.count
        if count and (outside := (values < 0) | (values > count - 1) | (values % 1 != 0)).any():
            raise ValueError(
                f"has the value {values[outside][0]:g}, and may have whole numbers from 0 to {count - 1}."
            )
        if (fractions := (values % 1 != 0) | (abs(1.0 * values) >= 2**63)).any():
            raise ValueError(
                f"has the value {values[fractions][0]:g}, and holds whole numbers, as its default is one. "
                f"For any number, write default = {float(self.settings.default)}."
            )
        return values

    def _set_ratios(self, people: People) -> None:
        for name, ratios in self.settings.ratios.items():
            column = ratio_of(f"attribute {self.name}", name).name
            setattr(people, column, np.take(ratios, 1 * people.columns[self.name]))

    def _check_table(self, survey: Survey) -> None:
        columns = [f"{self.name}_{adult}" for adult in "12"]
        for column in filter(survey.has, columns):
            try:
                self._codes(survey.columns[column])
            except ValueError as error:
                raise InputError(f"{survey.label}: the column '{column}' {error}") from None
        if survey.has(self.name) and not survey.has(*columns):
            warnings.warn(
                f"{survey.label}: the column '{self.name}' is not used. An attribute starts from a column "
                f"for each adult: {' and '.join(columns)}.",
                DataWarning,
                stacklevel=2,
            )
        elif survey.has(*columns):
            for adult, column in enumerate(columns, start=1):
                lacking = (survey.columns["adults"] >= adult) & (not survey.has(column))
                source = "shares" if self.settings.shares else "default"
                survey.note(
                    lacking, f"have an adult with no {column}, which is set by the attribute's {source}"
                )


def check_numbers(values: Any) -> None:
    """Raise ValueError, in words that go on from a column's name, unless all are finite numbers."""
    if values.dtype.kind not in "biuf":
        example = values.ravel().tolist()[0]
        raise ValueError(f"has values such as {example!r}, and must have numbers.")
    if (bad := ~np.isfinite(values)).any():
        raise ValueError(f"is {values[bad][0]} for {bad.sum():,} people. Give everyone a number.")
