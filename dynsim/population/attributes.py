"""The declaration of a fact about people."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from taxdb.support.arrays import Floats

RATIOS = (
    *("mortality_ratio", "wage_ratio", "offer_ratio", "housing_cost_ratio", "rent_ratio"),
    *("buying_ratio", "separation_ratio", "birth_ratio"),
)
"""The ways in which one process can scale another's chances or amounts. `World.ratio` gives each in all."""


@dataclass(frozen=True)
class Foresight:
    """How people expect an attribute with the values 0, 1, ... to change, and what it does to their work.

    A couple plans on the higher of their two values.
    """

    transitions: Callable[[int], Floats]
    """Given the age that is reached, the chances of moving from each value (row) to each (column)."""
    wage_ratios: tuple[float, ...]
    offer_ratios: tuple[float, ...]


@dataclass(frozen=True)
class Attribute:
    """A column of people. Checkpoints hold it, and a migrant has that of the resident whom they copy."""

    name: str
    default: bool | int | float | str | np.void
    """What a newborn has. It also fixes the column's type, which may be a record of several numbers."""
    labels: tuple[str, ...] = ()
    """Words for the values 0, 1, ..., to be written in their place."""
    written: bool = False
    """Whether it is a column of a run's people/."""
    shown: Literal["adult", "unit"] | None = None
    """Whether the transfers see it, and a starting table gives it: as name_1 and name_2, or as name."""
    from_mother: bool = False
    """Whether a newborn has the mother's value instead of the default."""
    of_home: bool = False
    """Whether a unit has its first adult's, which a partner keeps when the first has gone."""
    wealth: Literal[-1, 0, 1] = 0
    """1 for an asset and -1 for a debt: it is in the accounts, halved by separation and left to heirs."""
    foresight: Foresight | None = None
    """If given, it is a state of the life-cycle solver."""
    factor_of: str | None = None
    """One of `RATIOS`, if this column is among those that are multiplied together to make it."""
    is_link: bool = False
    """Whether it holds a person's id. When a unit is copied, links within it go to the copies."""

    @property
    def table_names(self) -> tuple[str, ...]:
        """Its columns in a unit table."""
        if self.shown == "adult":
            return f"{self.name}_1", f"{self.name}_2"
        return (self.name,) if self.shown else ()


def ratio_of(process: str, ratio: str) -> Attribute:
    """The column in which a process keeps its factor of one of `RATIOS`."""
    return Attribute(f"{process}_{ratio}", 1.0, factor_of=ratio)
