"""The one question that the simulator asks of tax policy.

`Law` answers it by calculating, and `Imputed` from reference databases.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np
import pandas as pd

from dynsim.policy.checks import COLUMNS
from dynsim.policy.settings import ENGINE, TransfersSettings
from dynsim.policy.tables import scaled
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Columns
from taxdb.support.fingerprints import fingerprint
from taxdb.tables.kinds import MONEY

if TYPE_CHECKING:
    from taxdb import Schedule

RESIDUAL = "other_transfers"
"""The part of an imputed net transfer that no named programme accounts for."""
RISEN_AGES = "risen_pension_ages"
"""In a record: for each year in which they differ, the pension age that the law knows and the true one."""


class Assessor(Protocol):
    """Anything that gives benefit units their taxes and benefits, in whatever money it works in."""

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        """These units' `disposable_income` in this year.

        Without `detail` it is what people expect when they weigh an option. With it, it is what they
        get, along with `net_tax` and a column for each programme.
        """

    @property
    def signs(self) -> Mapping[str, int]:
        """For each programme: 1 for a benefit, -1 for a tax, 0 if it is outside disposable income."""


class Transfers(Assessor, Protocol):
    """An assessor that works in the projection's constant prices."""

    @property
    def fingerprint(self) -> str:
        """A digest of all that the expected answers depend on."""


@dataclass(frozen=True)
class Law:
    """Transfers that are calculated: by the engine or another calculator, with or without a reform.

    Attributes:
        rules: They answer in their own money, for years up to `last_year`. Later years get that year's.
        exchange: Their money for one of the projection's: one rate, or a rate for each year.
        record: What they are, for the manifest.
        last_year: None if the rules go on for ever.
        timetable_years: Those in which the unreformed law is known to take a step.
        reform_years: Those in which the reform is known to start, take a step or end.
        files: The user's files that the rules are read from.
        money_columns: The columns that are exchanged.
        completed: Gives a year's units the columns that only the starting table has.
        is_cacheable: Whether `fingerprint` is sure to change if any answer does.
        is_quick: Whether a million units can be assessed in about a second.
    """

    rules: Assessor
    exchange: Callable[[int], float] | float
    fingerprint: str
    record: Mapping[str, Any]
    last_year: int | None = None
    timetable_years: tuple[int, ...] = ()
    reform_years: tuple[int, ...] = ()
    files: tuple[Path, ...] = ()
    money_columns: Collection[str] = MONEY
    completed: Callable[[Columns, int], Columns] | None = None
    is_cacheable: bool = True
    is_quick: bool = True

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        factor = self.exchange(year) if callable(self.exchange) else self.exchange
        units = self.completed(units, year) if self.completed else units
        units = with_ages_of_last_law(units, year, self.record)
        results = self.rules.assess(scaled(units, factor, self.money_columns), year, detail=detail)
        return results if factor == 1 else {name: values / factor for name, values in results.items()}

    @property
    def signs(self) -> Mapping[str, int]:
        return self.rules.signs


@dataclass(frozen=True)
class Imputed:
    """Transfers from a schedule of reference databases."""

    schedule: "Schedule"
    draw: Literal["mean", "random"] = "mean"
    seed: int = 0
    record: Mapping[str, Any] = field(default_factory=dict)
    """Where the databases came from and how well they checked, for the manifest."""
    checks: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS), compare=False)

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        units = with_ages_of_last_law(units, year, self.record)
        if not detail:
            return self.schedule.assess(units, year, rough=True)
        incomes = self.schedule.assess(units, year, detail=True, draw=self.draw, seed=self.seed)
        # A unit keeps its own amount of a part that is also an input, as council tax is.
        residual = incomes.get(RESIDUAL, np.zeros(len(incomes["net_tax"])))
        for name in [name for name in self.schedule.parts if name in units and name != RESIDUAL]:
            residual = residual + self.schedule.parts[name] * (incomes[name] - units[name])
            incomes[name] = units[name]
        return incomes | {RESIDUAL: residual if self.schedule.parts else -incomes["net_tax"]}

    @property
    def signs(self) -> Mapping[str, int]:
        return {**self.schedule.parts, RESIDUAL: 1}

    @property
    def fingerprint(self) -> str:
        return self.schedule.fingerprint + risen_ages_suffix(self.record)


def with_ages_of_last_law(units: Columns, year: int, record: Mapping[str, Any]) -> Columns:
    """The units, with older people made younger by as much as the pension age has risen since the last law.

    A law that is carried forward knows only its own pension age. This keeps each person as far from that age
    as they are from this year's.
    """
    if not (risen := record.get(RISEN_AGES, {}).get(str(year))):
        return units
    then, now = risen
    return {
        **units,
        **{name: units[name] - (now - then) * (units[name] >= min(then, now)) for name in ("age", "age_2")},
    }


def risen_ages_suffix(record: Mapping[str, Any]) -> str:
    """What a record's risen pension ages add to a fingerprint, since they change the answers."""
    risen = record.get(RISEN_AGES)
    return f"+{fingerprint(risen)}" if risen else ""


def budget_sides(settings: TransfersSettings, signs: Mapping[str, int]) -> dict[str, int]:
    """From each programme's sign in disposable income: 1 for revenue, -1 for spending, 0 for a memo item."""
    contributions = employer_contributions(settings, signs)
    return {name: 1 if name in contributions else -sign for name, sign in signs.items()}


def employer_contributions(settings: TransfersSettings, signs: Mapping[str, int]) -> Sequence[str]:
    """The programmes that are revenue, though they are outside disposable income."""
    outside = [name for name, sign in signs.items() if sign == 0]
    if settings.employer_contributions is not None:
        for name in settings.employer_contributions:
            if name not in outside:
                raise InputError(
                    f"transfers.employer_contributions names '{name}', which is not a programme with the "
                    f"sign 0. Those are: {', '.join(outside) or 'none'}."
                )
        return settings.employer_contributions
    if settings.calculator == ENGINE and not settings.schedule:
        return outside  # The engine has no memo items.
    # Released scenarios and stored runs do not have the key, and relied on this way of naming them.
    return [name for name in outside if name.startswith("employer_")]
