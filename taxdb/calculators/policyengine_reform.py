"""A reform for PolicyEngine: a JSON or TOML file of its parameter paths, each with dated values."""

import calendar
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from taxdb.errors import InputError
from taxdb.support.files import read_bytes
from taxdb.support.settings import read_toml

ALWAYS = date(2015, 1, 1)
FOREVER = date(2100, 12, 31)
_COUNTED = re.compile(r"(year|month|day):([\d-]+)(?::(\d+))?")
_EXAMPLE = '{"gov.hmrc.income_tax.allowances.personal_allowance.amount": {"2027-04-06": 15000}}'


@dataclass(frozen=True)
class DatedChange:
    """One parameter's new value between two days."""

    parameter: str
    start: date
    stop: date
    """The last day."""
    value: Any
    by_year: bool = False
    """Whether its dates were given as years, which are calendar years for a series such as a growth rate."""

    @property
    def years(self) -> range:
        """The tax years that it sets: PolicyEngine takes a year's law from 30 April."""
        first = self.start.year + (self.start > date(self.start.year, 4, 30))
        last = self.stop.year - (self.stop < date(self.stop.year, 4, 30))
        return range(first, last + 1)


def stated_in(path: Path) -> Any:
    """The file's parameters and their values, as it gives them."""
    return read_toml(path) if path.suffix.lower() == ".toml" else json.loads(read_bytes(path))


def read_reform(path: Path) -> list[DatedChange]:
    """A reform file's changes.

    A value from a year, a month or a date holds until the parameter's next. Other periods have their own end.
    """
    try:
        changes = [change for name, values in stated_in(path).items() for change in _changes(name, values)]
    except InputError:
        raise
    except (ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{path}: not a PolicyEngine reform ({error}). Write JSON such as {_EXAMPLE}."
        ) from error
    for change in changes:
        if not change.years:
            raise InputError(
                f"{path}: the change to {change.parameter} from {change.start} to {change.stop} covers no "
                "30 April, from which a tax year's law is taken. Start it on 6 April."
            )
    return changes


def as_dictionary(
    changes: list[DatedChange], by_calendar: Callable[[str], bool] = lambda _: False
) -> dict[str, dict[str, Any]]:
    """The changes as PolicyEngine takes them, with both ends of every period, which all of it reads alike.

    `by_calendar` tells the parameters that it reads on 1 January, which a change from 6 April would miss.
    """
    reform: dict[str, dict[str, Any]] = {}
    for change in changes:
        if change.by_year and by_calendar(change.parameter):
            change = replace(change, start=date(change.years[0], 1, 1), stop=date(change.years[-1], 12, 31))
        reform.setdefault(change.parameter, {})[f"{change.start}.{change.stop}"] = change.value
    return reform


def as_of(
    changes: list[DatedChange], year: int, last: int, worth: Callable[[DatedChange], Any]
) -> list[DatedChange]:
    """Changes under which the tax year `last` has the values that these give to a later `year`.

    `worth` gives the value, in `last`, of a change that starts after it.
    """
    moved = []
    for parameter in dict.fromkeys(change.parameter for change in changes):
        own = [change for change in changes if change.parameter == parameter]
        then, now = ([change for change in own if each in change.years] for each in (last, year))
        if then == now:
            moved += [change for change in own if change.years.start <= last]
        else:  # The earlier ones are left out too, or a threshold would go on from its changed amount.
            moved += [
                DatedChange(parameter, date(last, 4, 6), FOREVER, worth(each), by_year=True) for each in now
            ]
    return moved


def _changes(parameter: str, values: Any) -> list[DatedChange]:
    if not isinstance(values, dict):
        values = {str(ALWAYS): values}
    spans = {period: _span(period.strip()) for period in values}
    changes = []
    for period, value in values.items():
        if not isinstance(value, int | float | list) or value != value:
            raise ValueError(f"{parameter} is given {value!r}, which is no number")
        start, stop = spans[period]
        if stop is None:
            stop = min(
                (later - timedelta(1) for later, _ in spans.values() if later > start), default=FOREVER
            )
        changes.append(DatedChange(parameter, start, stop, value, period.replace(".", "").isdigit()))
    return sorted(changes, key=lambda change: change.start)


def _span(period: str) -> tuple[date, date | None]:
    """A period's first day, and its last if it has one of its own."""
    if period.upper() == "ETERNITY":
        return ALWAYS, FOREVER
    if counted := _COUNTED.fullmatch(period):
        unit, first, count = counted.groups("1")
        start = date.fromisoformat(f"{first}-01-01"[:10])  # In this form, a year is a calendar year.
        return start, _after(start, unit, int(count)) - timedelta(1)
    first, _, last = period.partition(".")
    if not last:
        return _first_day(first), None
    unit = ("year", "month", "day")[min(last.count("-"), 2)]
    return _first_day(first), _after(_first_day(last), unit, 1) - timedelta(1)


def _first_day(text: str) -> date:
    """Of a tax year, a month or a day."""
    if text.isdigit():
        return date(int(text), 4, 6)
    return date.fromisoformat(text if text.count("-") == 2 else f"{text}-01")


def _after(start: date, unit: str, count: int) -> date:
    if unit == "day":
        return start + timedelta(count)
    year, month = divmod(12 * start.year + start.month - 1 + count * (12 if unit == "year" else 1), 12)
    return date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))
