"""What every matching method takes and gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from taxdb.matching.strata import Strata
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints

PENSION = "state_pension"
"""The column of a sample that holds the sum of stated pensions, which `private_income` then includes."""

Arrays = dict[str, Array]
Recall = Callable[[str, Callable[[], Arrays]], Arrays]
"""Given a name and a way to fit, it returns the fit that is kept under that name, making it if need be."""


@dataclass(frozen=True)
class DonorSample:
    """Donors, and what one or more databases say of them. The last axis of an array runs over donors."""

    units: Columns
    stated: frozenset[str]
    """The columns that the table itself has; the others in `units` are defaults or derived."""
    counted: Flags
    """Whether a donor's weight counts in totals. The others were added for coverage."""
    transfers: Floats
    """Disposable less private income, by database. For a reform, its change."""
    details: Floats
    """The other numbers to impute, by database and name."""
    signs: Floats
    """By name: 1 or -1 for the parts that are made to add up, and 0 for the rest."""
    settled: Floats
    """How much of each transfer lies in parts that recipients state for themselves."""
    is_part: Flags
    is_flag: Flags
    is_change: bool = False
    is_award: Flags | None = None
    """By name: whether a unit gets the whole of it or none. None if every amount is to be a mean."""

    def __len__(self) -> int:
        return len(self.counted)

    def take(self, donors: Array) -> "DonorSample":
        return replace(
            self,
            units={name: values[donors] for name, values in self.units.items()},
            counted=self.counted[donors],
            transfers=self.transfers[:, donors],
            details=self.details[:, :, donors],
            settled=self.settled[donors],
        )


class Match(NamedTuple):
    """Imputed values in the databases that were asked for, with the same axes as a `DonorSample`."""

    transfers: Floats
    details: Floats
    donor: Ints
    stratum: Ints
    chances: Floats | None = None
    """Each unit's chance of getting each of the details, if the method gives one."""


class Matcher(Protocol):
    """A method, indexed for one sample of donors."""

    strata: Strata
    variables: list[str]
    """Everything that it reads of a recipient."""
    set_aside: Ints
    """The donors whose results it takes to be impossible."""

    def transfers(self, units: Columns, databases: Sequence[int], *, rough: bool = False) -> Floats:
        """The pool's mean transfer in each database, and nothing else: the fast path."""

    def match(self, units: Columns, databases: Sequence[int], draws: Floats | None) -> Match:
        """The pool's mean of everything, or with uniform `draws`, one donor's."""

    def donors(self, units: Columns, draws: Floats | None) -> Ints:
        """Just the donors that `match` would name."""

    def unexplained(self, database: int) -> list[int]:
        """The details for which no column says who gets them. -1 stands for the transfer itself."""

    def prepare_details(self) -> None:
        """Fit whatever only `match` needs."""
