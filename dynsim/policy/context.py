"""What the transfers are told about the projection that they serve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dynsim.economics.money import Money
from dynsim.policy.transfers import Transfers
from taxdb.errors import InputError
from taxdb.support.arrays import Columns

MOST_DONORS = 100_000
"""A larger population is sampled for its databases: more donors cost gigabytes, and add little."""
MOST_STEPS = 5
"""A reform is described in at most this many of the years in which it takes a step."""


@dataclass(frozen=True)
class PolicyContext:
    """The years, money and starting units of a projection, and ways to ask it for more units."""

    start_year: int
    end_year: int
    last_planned_year: int
    """The last year that anyone asks the transfers about."""
    seed: int
    money: Money
    cross_section: Columns
    """The first year's units, with their weights and any further columns of the starting table."""
    open_options: Callable[[], Columns]
    """Every other choice of hours and pension that the first year's units could make."""
    pilot: Callable[[Transfers, Sequence[int]], dict[int, Columns]]
    """The units of these years in a quick projection on these transfers, which ignores `seed`."""
    pension_age: Callable[[int], int | None]
    """Men's pension age in a year, without any reform. It is None if there is no public pension."""
    fingerprint: str
    """A digest of all that the pilot depends on, other than its transfers."""
    own_columns: tuple[str, ...] = ()
    """The unit table's columns for a user's own attributes, which their calculator may read."""

    def wage_level(self, year: int) -> float:
        """Real average wages in a year, over those of the first."""
        return self.money.wage_level(year, since=self.start_year)

    def reform_steps(self, dates: Sequence[int], start: int | None) -> list[int]:
        """The projected years in which to describe a reform: its first, and then its later `dates`."""
        first = max(start or self.start_year, self.start_year)
        return [first, *(year for year in dates if first < year <= self.end_year)][:MOST_STEPS]

    def check_currency(self, currency: str | None, source: str) -> None:
        """Refuse rules or databases that state another currency than the population's."""
        ours = self.money.currency
        if currency is not None and currency != ours:
            raise InputError(
                f"The currency of {source} is {currency}, and the population's is {ours}, so every "
                f"amount would be misread. Give the scenario a profile in {currency}, or rules in {ours}."
            )
