"""Outside totals of yearly events, for everyone or by group."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dynsim.profiles.groups import Groups
from dynsim.profiles.rate_tables import read_years
from taxdb.errors import DataWarning, InputError, suggestion
from taxdb.support.arrays import Floats
from taxdb.tables import named, numbers, read_table, refuse_rows


@dataclass(frozen=True)
class Target:
    """One event's totals in one year."""

    source: Path
    groups: Groups
    totals: Floats

    @property
    def is_for_everyone(self) -> bool:
        """Whether it is one total, and not one for each of several groups."""
        return not self.groups.description(0)


Targets = dict[str, dict[int, Target]]
"""By event and year."""


def read_targets(path: Path, events: Collection[str] | None, facts: Collection[str]) -> Targets:
    """Read a column of totals for each event, by `year` and by any of these facts about people.

    A blank total is no target. If `events` is None, every other column is one.
    """
    facts = (*facts, "region")  # Only a starting table can say whether people have one.
    label = str(path)
    known = (*facts, *(events or ()))
    table = named(read_table(path), need=("year",), optional=known, label=label)
    grouping = [name for name in table.columns if name in facts and name not in (events or ())]
    others = [name for name in table.columns if name not in ("year", *grouping)]
    for name in others:
        if events is None or name in events:
            continue
        # A label that is the same in every row, such as the country's code, does no harm.
        if (hint := suggestion(name, known)) or len(table) == 1 or table[name].nunique(dropna=False) > 1:
            raise InputError(
                f"{path}: the column '{name}' is neither an event nor a fact about people."
                + (hint or f" The events are: {', '.join(events)}.")
            )
    wanted = [name for name in others if events is None or name in events]
    if not wanted:
        names = " or ".join(events or ["one that is named after an event, and not after an attribute"])
        raise InputError(f"{path} has no column of totals. Add: {names}.")

    years = read_years(table, label)
    groups = Groups.of(table, grouping, label)
    targets: Targets = {}
    for event in wanted:
        totals = numbers(table, event, least=0, blank=True, label=label)
        targets[event] = {}
        repeated = np.zeros(len(table), dtype=bool)
        for year in np.unique(years[~np.isnan(totals)]):
            rows = np.flatnonzero((years == year) & ~np.isnan(totals))
            targets[event][int(year)] = target = Target(path, groups.take(rows), totals[rows])
            repeated[rows] = target.groups.overlapping()
        problem = "repeats an earlier row, or some of its people. Keep one of them."
        refuse_rows(table, repeated, "year", problem, label=label)
    return targets


def warn_of_unused(targets: Targets, source: Path | None, years: range) -> None:
    """Warn of each event that has no total in any of the `years` in which events happen."""
    for event in (each for each in targets if not any(year in years for year in targets[each])):
        warnings.warn(
            f"{source}: no total of {event} is used. Events happen from {years.start}, and the projection "
            f"ends in {years.stop - 1}.",
            DataWarning,
            stacklevel=2,
        )
