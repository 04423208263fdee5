"""The `[attributes.NAME]` and `[processes.NAME]` sections of a scenario."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, JsonValue, field_validator, model_validator

from dynsim.profiles.ages import AGES, Chances, curve
from taxdb.errors import suggestion
from taxdb.support.paths import file_and_name, is_function
from taxdb.support.scripts import neighbours
from taxdb.support.settings import Settings
from taxdb.tables.cells import MISSING

OPEN_RATIOS = ("mortality_ratio", "wage_ratio")
"""Those that a user's attribute or process may set."""
KINDS = ("function", "transitions", "logit", "probit")
Ratios = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=2)]


class AttributeSettings(Settings):
    """One `[attributes.NAME]` section of a scenario."""

    default: bool | int | float | str
    """What a newborn has. It fixes the column's type."""
    labels: tuple[str, ...] = ()
    from_mother: bool = False
    shares: dict[str, Chances] = Field(default_factory=dict)
    """The share of the first year's adults with each value, by age, where no table says."""
    mortality_ratios: Ratios | None = None
    wage_ratios: Ratios | None = None
    planned: bool = False

    @field_validator("shares", mode="before")
    @classmethod
    def _as_curves(cls, shares: Any) -> Any:
        if not isinstance(shares, dict):
            raise ValueError("it must give a share for each value, such as { 1 = 0.2 }")
        return {str(value): each if isinstance(each, dict) else {"0": each} for value, each in shares.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        labels = self.labels
        if len(set(labels)) < len(labels) or not all(re.fullmatch(r"[a-z][a-z0-9_]*", w) for w in labels):
            raise ValueError("labels must be distinct words in the style of heavy_smoker")
        for word in set(labels) & set(MISSING):
            raise ValueError(f"a table's '{word}' is read as a blank, so give that label another word")
        if (labels or isinstance(self.default, str)) and self.default not in labels:
            raise ValueError(
                f"the default {self.default!r} is not one of its labels. List them all in labels"
            )
        ratios = [each for each in (self.mortality_ratios, self.wage_ratios) if each]
        if isinstance(self.default, float) and (ratios or self.shares or self.planned):
            raise ValueError("shares, ratios and planned are for whole numbers or labels. Write 0, not 0.0")
        if any(len(each) != self.count for each in ratios):
            raise ValueError(f"a list of ratios needs one for each of its {self.count} values")
        if ratios:
            self.code(self.default)
        for value in self.shares:
            self.code(value)
        if np.max(sum(curve(each, AGES) for each in self.shares.values())) > 1 + 1e-9:
            raise ValueError("its shares add up to more than 1")
        if self.planned and (self.code(self.default) or (self.wage_ratios or (1,))[0] != 1):
            raise ValueError("to be planned on, its default must be its first value, with a wage ratio of 1")
        return self

    @property
    def count(self) -> int | None:
        """How many values it can have, if they are just 0, 1 and so on."""
        if isinstance(self.default, bool):
            return 2
        return len(self.labels or self.mortality_ratios or self.wage_ratios or ()) or None

    @property
    def ratios(self) -> dict[str, tuple[float, ...]]:
        """For each ratio that the attribute moves, its factor at each of the attribute's values."""
        given = zip(OPEN_RATIOS, (self.mortality_ratios, self.wage_ratios), strict=True)
        return {name: ratios for name, ratios in given if ratios}

    def code(self, value: object) -> int:
        """The number that stands for a value as a user wrote it."""
        word = str(value).strip().lower().removesuffix(".0")
        if self.labels and word not in self.labels:
            raise ValueError(f"'{value}' is none of its labels: {', '.join(self.labels)}")
        if self.labels:
            return self.labels.index(word)
        word = {"false": "0", "no": "0", "true": "1", "yes": "1"}.get(word, word)
        if not word.isdecimal() or int(word) >= (self.count or np.inf):
            most = f"to {self.count - 1}" if self.count else "up"
            raise ValueError(f"'{value}' is not one of its values, which are whole numbers from 0 {most}")
        return int(word)


class ProcessSettings(Settings):
    """One `[processes.NAME]` section of a scenario."""

    function: str | None = None
    """`file.py:name`."""
    parameters: dict[str, JsonValue] = Field(default_factory=dict)
    files: dict[str, Path] = Field(default_factory=dict)
    """What the function reads. Each is passed to it as a parameter."""
    attribute: str | None = None
    """What a table or a regression sets."""
    transitions: Path | None = None
    logit: dict[str, float] | None = Field(default=None, min_length=1)
    probit: dict[str, float] | None = Field(default=None, min_length=1)
    among: str | None = None
    alignment: Path | None = None
    first_year: bool = False
    """Whether it also happens to the starting people."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(kinds := [kind for kind in KINDS if getattr(self, kind) is not None]) != 1:
            raise ValueError(f"give just one of: {', '.join(kinds or KINDS)}")
        others = ("parameters", "files") if self.function is None else ("attribute", "among")
        for key in others:
            if getattr(self, key):
                raise ValueError(f"{key} has no use with {kinds[0]}. Remove it")
        if self.function is None and not self.attribute:
            raise ValueError("name the attribute that it sets, as in attribute = 'smoker'")
        if self.function and not is_function(self.function):
            raise ValueError(f"'{self.function}' is not a file and a function; write it as 'smoking.py:step'")
        if both := set(self.parameters) & set(self.files):
            raise ValueError(f"'{min(both)}' is both a parameter and a file")
        return self

    def paths(self) -> dict[str, Path]:
        """All the files that it depends on, by key."""
        paths = {"transitions": self.transitions, "alignment": self.alignment}
        paths |= {f"files.{name}": file for name, file in self.files.items()}
        if self.function:
            paths["function"] = file = file_and_name(self.function)[0]
            paths |= {f"imports.{each.stem}": each for each in neighbours(file)}
        return {key: path for key, path in paths.items() if path}


def check_own(attributes: Mapping[str, AttributeSettings], processes: Mapping[str, ProcessSettings]) -> None:
    """What can be told from the scenario alone."""
    for name in (*attributes, *processes):
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise ValueError(f"'{name}' cannot be the name of a column. Write it in the style of has_asthma")
    for name, process in processes.items():
        if process.attribute is None:
            continue
        if not (attribute := attributes.get(process.attribute)):
            raise ValueError(
                f"the process '{name}' sets '{process.attribute}', which is not declared."
                f"{suggestion(process.attribute, attributes)} Declare it in [attributes.{process.attribute}]"
            )
        if isinstance(attribute.default, float):
            raise ValueError(f"'{name}' moves people between whole values, so give a default of 0, not 0.0")
        if not process.transitions and attribute.count not in (None, 2):
            raise ValueError(f"'{name}' chooses between two values, and its attribute has {attribute.count}")
    for name in (name for name, each in attributes.items() if each.planned):
        if [bool(each.transitions) for each in processes.values() if each.attribute == name] != [True]:
            raise ValueError(f"to be planned on, '{name}' needs just one process, with transitions")
