"""A reform for PolicyEngine: a JSON or TOML file of its parameter paths, each with dated values."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from taxdb.errors import InputError
from taxdb.files import read_bytes
from taxdb.settings import read_toml

ALWAYS, FOREVER = date(2015, 1, 1), date(2100, 12, 31)
_EXAMPLE = '{"gov.hmrc.income_tax.allowances.personal_allowance.amount": {"2027-04-06": 15000}}'


@dataclass(frozen=True)
class Change:
    parameter: str
    start: date
    stop: date
    """The last day."""
    value: Any

    @property
    def years(self) -> range:
        """The tax years that it sets: PolicyEngine takes a year's law from 30 April."""
        first = self.start.year + (self.start > date(self.start.year, 4, 30))
        last = self.stop.year - (self.stop < date(self.stop.year, 4, 30))
        return range(first, last + 1)


def read_reform(path: Path) -> list[Change]:
    """A year or a date holds from then until the parameter's next. "start.stop" holds between two dates."""
    try:
        stated = read_toml(path) if path.suffix.lower() == ".toml" else json.loads(read_bytes(path))
        changes = [change for name, values in stated.items() for change in _changes(name, values)]
    except InputError:
        raise
    except (ValueError, AttributeError, RecursionError) as error:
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


def as_dictionary(changes: list[Change]) -> dict[str, dict[str, Any]]:
    """With both ends of every period, since that is the one form that all of PolicyEngine reads alike."""
    reform: dict[str, dict[str, Any]] = {}
    for change in changes:
        reform.setdefault(change.parameter, {})[f"{change.start}.{change.stop}"] = change.value
    return reform


def _changes(parameter: str, values: Any) -> list[Change]:
    if not isinstance(values, dict):
        values = {str(ALWAYS): values}
    starts = {period: _day(period.partition(".")[0]) for period in values}
    changes = []
    for period, value in values.items():
        if not isinstance(value, int | float | list) or value != value:
            raise ValueError(f"{parameter} is given {value!r}, which is no number")
        if "." in period:
            stop = date.fromisoformat(period.partition(".")[2])
        else:
            later = [start - timedelta(1) for start in starts.values() if start > starts[period]]
            stop = min(later, default=FOREVER)
        changes.append(Change(parameter, starts[period], stop, value))
    return sorted(changes, key=lambda change: change.start)


def _day(text: str) -> date:
    return date(int(text), 4, 6) if text.isdigit() else date.fromisoformat(text)
