"""A measure: what one parameter becomes, from when, until when, and in whose money."""

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, StrictFloat, model_validator

from dynsim.rules.country import FIRST_YEAR, LAST_YEAR
from dynsim.rules.parameters import Parameter, Parameters, band_names, has_fixed_bands
from taxdb.errors import InputError, suggestion
from taxdb.support.dotted import is_within
from taxdb.support.settings import Settings, validated

Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]


class Terms(Settings):
    """When a change holds, and the money that it is stated in. A whole file or one change may say."""

    start_year: Year | None = None
    end_year: Year | None = None
    """The last year in force."""
    phase_in: int = Field(1, ge=1, le=100)
    """The number of equal steps, a year apart."""
    cash_year: Year | None = None
    """Amounts are the levels of this year, in its cash."""
    price_year: Year | None = None
    """Amounts are the levels of the first year in full force, in this year's prices."""


class Change(Terms):
    """What happens to one parameter: a new value, then a multiple, then an addition; and a new index."""

    value: Any = None
    multiply: StrictFloat = 1.0
    add: StrictFloat = 0.0
    index: str | None = None
    freeze_until: Year | None = None
    bands: list[str] | None = None

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        if self.cash_year and self.price_year:
            raise ValueError("give cash_year or price_year, not both")
        if self.start_year is None and (self.phase_in > 1 or self.freeze_until):
            raise ValueError("a phase-in or a freeze needs a start_year")
        for name in "end_year", "freeze_until":
            if (getattr(self, name) or LAST_YEAR) < (self.start_year or FIRST_YEAR):
                raise ValueError(f"{name} is before start_year")
        return self

    @property
    def sets_level(self) -> bool:
        """Whether it changes the value, and not only how the value is indexed."""
        return self.value is not None or (self.multiply, self.add) != (1.0, 0.0)

    @property
    def full_year(self) -> int | None:
        """The first year in full force."""
        return None if self.start_year is None else self.start_year + self.phase_in - 1

    def holds_in(self, year: int) -> bool:
        """Whether it is in force in a year."""
        return (self.start_year or year) <= year <= (self.end_year or year)

    def steps(self) -> set[int]:
        """The years in which it departs from the year before, other than by a steady index."""
        years = set() if self.end_year is None else {self.end_year + 1}
        if self.start_year is not None:
            last = max(self.full_year or 0, self.freeze_until or 0)
            years |= set(filter(self.holds_in, range(self.start_year, last + 1)))
        return {year for year in years if year <= LAST_YEAR}


@dataclass(frozen=True)
class Measure:
    """A change to one parameter or to one named band of it, and the file that asked for it."""

    key: str
    band: str | None
    change: Change
    source: str

    @property
    def name(self) -> str:
        """The dotted key that a reform would write for it."""
        return self.key if self.band is None else f"{self.key}.{self.band}"

    @property
    def where(self) -> str:
        """Its file and its name, for messages."""
        return f"{self.source}, '{self.name}'"

    @property
    def order(self) -> tuple[int, bool, bool]:
        """By date; then new values, whole lists first, before the changes that build on them."""
        return self.change.start_year or 0, self.change.value is None, self.band is not None


def read_measures(
    changes: Mapping[str, Any], parameters: Parameters, source: str, terms: Mapping[str, Any]
) -> list[Measure]:
    """The `[parameters]` of one file, each under the file's terms unless it has its own."""
    entries = list(_entries(changes, parameters))
    names = [name for name, _ in entries]
    measures = []
    for name, entry in entries:
        if names.count(name) > 1:
            raise InputError(f"{source}: '{name}' is changed twice. Keep one.")
        dated = isinstance(entry, list) and entry and all(isinstance(step, Mapping) for step in entry)
        for step in entry if dated else [entry]:
            change = _change(step, terms, f"{source}, '{name}'")
            measures += [
                _checked(Measure(key, band, change, source), parameters)
                for key, band in _targets(name, change, parameters, source)
            ]
    changed = {measure.key for measure in measures}
    followers = {key: each.set_by for key, each in parameters.items() if each.set_by and key not in changed}
    return measures + [
        replace(measure, key=key)
        for measure in measures
        for key in followers
        if followers[key] == measure.key
    ]


def _entries(
    section: Mapping[str, Any], parameters: Parameters, prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Nested tables by dotted name. A key of `Change` starts a change, unless a parameter has that name."""
    for name, entry in section.items():
        key = f"{prefix}{name}"
        if not isinstance(entry, Mapping):
            yield key, entry
            continue
        own = {
            field: value
            for field, value in entry.items()
            if field in Change.model_fields and not _within(f"{key}.{field}", parameters)
        }
        if own:
            yield key, own
        rest = {field: value for field, value in entry.items() if field not in own}
        yield from _entries(rest, parameters, f"{key}.")


def _within(name: str, parameters: Parameters) -> list[str]:
    """The keys of the parameters in a section."""
    return [key for key in parameters if is_within(key, name)]


def _change(entry: Any, terms: Mapping[str, Any], where: str) -> Change:
    fields = dict(entry) if isinstance(entry, Mapping) else {"value": entry}
    if isinstance(fields.get("value"), tuple | np.ndarray | np.generic):
        fields["value"] = np.asarray(fields["value"]).tolist()
    money = {"cash_year", "price_year"}
    inherited = {name: value for name, value in terms.items() if not (name in money and money & set(fields))}
    return validated(Change, inherited | fields, where)


def _targets(name: str, change: Change, parameters: Parameters, source: str) -> list[tuple[str, str | None]]:
    """The parameters and bands that a name stands for. A section stands for all its amounts of money."""
    if name in parameters:
        return [(name, None)]
    bands = {f"{key}.{band}": (key, band) for key in parameters for band in band_names(key, parameters)}
    if name in bands:
        return [bands[name]]
    if inside := _within(name, parameters):
        amounts = [key for key in inside if parameters[key].is_money]
        if change.value is not None or change.add or not amounts:
            raise InputError(f"{source}: '{name}' is a section. Name one of: {', '.join(inside)}.")
        return [(key, None) for key in amounts]
    if name in (*Terms.model_fields, "format_version", "description", "include"):
        raise InputError(f"{source}: '{name}' is not a parameter. Put it above [parameters].")
    hint = _nearest(name, [*parameters, *bands]) or " `dynsim parameters` lists them."
    raise InputError(f"{source}: there is no parameter '{name}'.{hint}")


def _nearest(name: str, known: list[str]) -> str:
    """A suggestion by shared words. By letters, `personal_allowance` is near `pension_annual_allowance`."""

    def share(key: str) -> float:
        ours, theirs = (set(re.split(r"[._ -]", each.lower())) for each in (name, key))
        shared = sum(bool(difflib.get_close_matches(word, theirs, 1, 0.8)) for word in ours)
        ends_alike = key.rpartition(".")[2] == re.split(r"[._ -]", name.lower())[-1]
        return shared / (len(ours) + len(theirs) - shared) + ends_alike / 100

    shares = {key: share(key) for key in known}
    best = [key for key in known if shares[key] == max(shares.values()) >= 0.25]
    if not 1 <= len(best) <= 4:
        return suggestion(name, known)
    return " Did you mean " + " or ".join(f"'{key}'" for key in best) + "?"


def in_cash_of_start(measure: Measure, system_year: int) -> Measure:
    """A dated law is stated in cash, so a change to it is too, unless it says whose money it is in."""
    change = measure.change
    if change.cash_year or change.price_year:
        return measure
    return replace(measure, change=change.model_copy(update={"cash_year": change.start_year or system_year}))


def _checked(measure: Measure, parameters: Parameters) -> Measure:
    parameter = parameters[measure.key]
    change = measure.change
    where = measure.where
    if change.value is not None:
        is_list = isinstance(parameter.value, list) and measure.band is None
        if isinstance(change.value, list) != is_list:
            form = parameter.value if measure.band is None else "one number"
            raise InputError(f"{where}: give a value of the same form as {form}.")
        if is_list and has_fixed_bands(measure.key, parameters) and len(change.value) != len(parameter.bands):
            raise InputError(f"{where}: give a rate for each of: {', '.join(parameter.bands)}.")
        validated(Parameter, {"value": change.value, "unit": parameter.unit, "source": ""}, where)
    if change.freeze_until and not parameter.is_money:
        raise InputError(f"{where}: only money can be frozen.")
    if (change.index or change.freeze_until) and measure.band:
        raise InputError(f"{where}: a scale is indexed or frozen as a whole. Name '{measure.key}'.")
    if parameter.unit == "switch" and (change.phase_in > 1 or (change.multiply, change.add) != (1.0, 0.0)):
        raise InputError(f"{where}: must be true or false, and cannot be phased in. Give it phase_in = 1.")
    if change.bands is not None:
        _check_bands(measure, parameter)
    return measure


def _check_bands(measure: Measure, parameter: Parameter) -> None:
    names = measure.change.bands or []
    thresholds = measure.change.value
    if not parameter.bands or not isinstance(thresholds, list) or len(thresholds) != len(names):
        raise InputError(f"{measure.where}: `bands` goes with new thresholds, and has a name for each.")
    kept = [name for name in names if name in parameter.bands]
    if not kept or kept != parameter.bands[: len(kept)]:
        raise InputError(
            f"{measure.where}: among its `bands`, name {', '.join(parameter.bands)} in that order. "
            "Only the last of them can be left out."
        )
