"""Parameters: what makes one valid, and the record of yearly values that a program reads."""

import functools
import itertools
import keyword
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, StrictBool, StrictFloat, model_validator

from taxdb.arrays import Array, Floats
from taxdb.errors import InputError, suggestion
from taxdb.settings import Settings, validated

MOST_BANDS = 24
INDEXATION = "indexation."
CONSTANT, WAGES = "prices", "wages"
UNVERIFIED = "unverified"
PER_YEAR = {"per week": 52.0, "per month": 12.0}
_RANGES = {"rate": (0.0, 1.0), "growth": (-0.2, 0.2)}

Money = Literal["per year", "per month", "per week", "amount"]
Other = Literal["rate", "growth", "factor", "years", "months", "weeks", "days", "hours", "count", "switch"]
Value = StrictBool | StrictFloat | list[StrictFloat]


class Parameter(Settings):
    """A figure as the law states it, in the system's own year."""

    value: Value
    unit: Literal[Money, Other]
    source: str
    index: str = CONSTANT
    note: str = ""
    timetable: dict[int, StrictFloat] = Field(default_factory=dict)
    """The values that the law sets from later years."""
    set_by: str | None = None
    """A parameter whose changes apply to this one too."""
    bands: list[str] = Field(default_factory=list)
    """For thresholds, what the law calls each band."""

    @property
    def is_money(self) -> bool:
        return self.unit in get_args(Money)

    def value_in(self, year: int) -> Value:
        due = [start for start in self.timetable if start <= year]
        return self.timetable[max(due)] if due else self.value

    @model_validator(mode="before")
    @classmethod
    def _numbers_only(cls, data: Any) -> Any:
        # Said here because pydantic would otherwise complain once for each member of the union.
        value = data.get("value", 0) if isinstance(data, dict) else 0
        numbers = value if isinstance(value, list) else [value]
        if not all(isinstance(number, int | float) and np.isfinite(number) for number in numbers):
            raise ValueError(f"{value!r} is not a number, a list of numbers, true or false")
        return data

    @model_validator(mode="after")
    def _fits_unit(self) -> Self:
        if isinstance(self.value, bool) != (self.unit == "switch"):
            raise ValueError("must be true or false" if self.unit == "switch" else "must be a number")
        numbers = self.value if isinstance(self.value, list) else [self.value]
        if not 1 <= len(numbers) <= MOST_BANDS:
            raise ValueError(f"a list holds 1 to {MOST_BANDS} numbers")
        if self.index != CONSTANT and not self.is_money:
            raise ValueError("only money can be indexed")
        if self.timetable and isinstance(self.value, bool | list):
            raise ValueError("only a single number can have a timetable")
        if self.bands and len(set(self.bands)) != len(numbers):
            raise ValueError("give each band a name of its own")
        low, high = _RANGES.get(self.unit, (0.0, np.inf))
        for number in [*numbers, *self.timetable.values()]:
            if number < 0 <= low:
                raise ValueError(f"{number:g} is negative")
            if not low <= number <= high:
                raise ValueError(f"{number:g} is outside {low:g} to {high:g}. Write 5% as 0.05")
        return self


Parameters = Mapping[str, Parameter]
"""By dotted key, such as `income_tax.allowance`."""


def _flatten(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The entries of nested tables by dotted key. A table with a `value` is an entry."""
    for name, entry in section.items():
        if isinstance(entry, Mapping) and "value" not in entry:
            yield from _flatten(entry, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", entry


def read_parameters(section: Mapping[str, Any], sources: Iterable[str], where: str) -> dict[str, Parameter]:
    parameters = {}
    known = [*sources, UNVERIFIED]
    for key, entry in _flatten(section):
        check_names(key.split("."), where)
        if not isinstance(entry, Mapping):
            raise InputError(f'{where}: write \'{key}\' as {{ value = ..., unit = "...", source = "..." }}.')
        parameters[key] = parameter = validated(Parameter, entry, f"{where}, '{key}'")
        if parameter.source not in known:
            raise InputError(
                f"{where}: '{key}' cites '{parameter.source}', which is not under [sources]."
                + (suggestion(parameter.source, known) or f' Add it there, or write "{UNVERIFIED}".')
            )
    for key, parameter in parameters.items():
        _check_references(key, parameter, parameters, where)
    check_scales({key: parameter.value for key, parameter in parameters.items()}, where)
    return parameters


def check_names(names: Iterable[str], where: str) -> None:
    for name in names:
        if not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"{where}: a program cannot use the name '{name}'. Use letters, digits and _.")


def _check_references(key: str, parameter: Parameter, parameters: Parameters, where: str) -> None:
    if key.startswith(INDEXATION) and (parameter.unit != "growth" or isinstance(parameter.value, list)):
        raise InputError(f"{where}: '{key}' must be one number with the unit \"growth\".")
    if parameter.set_by is not None and parameter.set_by not in parameters:
        raise InputError(f"{where}: '{key}' is set by '{parameter.set_by}', which is not a parameter.")
    if parameter.bands and not (key.endswith("thresholds") and scale_of(key, parameters)):
        raise InputError(
            f"{where}: '{key}' has bands, so it must end in thresholds, and have rates beside it."
        )
    check_names(parameter.bands, where)


def scale_of(key: str, parameters: Parameters) -> tuple[str, str] | None:
    """The keys of the thresholds and rates that this is one of, if their bands have names."""
    stem = key.removesuffix("thresholds" if key.endswith("thresholds") else "rates")
    thresholds, rates = f"{stem}thresholds", f"{stem}rates"
    if key in (thresholds, rates) and {thresholds, rates} <= set(parameters) and parameters[thresholds].bands:
        return thresholds, rates
    return None


def check_scales(values: Mapping[str, Any], where: str) -> None:
    """Refuse thresholds that are out of order, or unlike their rates in number."""
    for key, thresholds in values.items():
        if not (key.endswith("thresholds") and isinstance(thresholds, list)):
            continue
        if any(low > high for low, high in itertools.pairwise(thresholds)):
            raise InputError(f"{where}: '{key}' must be in rising order.")
        for partner in (key.removesuffix("thresholds") + ending for ending in ("rates", "amounts")):
            if partner in values and (count := np.size(values[partner])) != len(thresholds):
                raise InputError(
                    f"{where}: '{key}' has {len(thresholds)} entries and '{partner}' has {count}. "
                    "Give one of each for every band."
                )


def as_record(values: Mapping[str, Floats]) -> Array:
    """One record, nested as the dotted keys are. Its type does not depend on the values."""
    dtype, starts = _record_layout(tuple((key, value.ndim > 0) for key, value in values.items()))
    numbers = np.full(dtype.itemsize // 8, np.nan)
    for start, value in zip(starts, values.values(), strict=True):
        numbers[start : start + value.size] = value
    return numbers.view(dtype)


@functools.cache
def _record_layout(is_list: tuple[tuple[str, bool], ...]) -> tuple[np.dtype[Any], list[int]]:
    """The record's type, and where each key starts when it is seen as float64."""
    dtype, starts = _dtype(dict(is_list)), []
    for key, _ in is_list:
        section, offset = dtype, 0
        for name in key.split("."):
            assert section.fields is not None
            section, within = section.fields[name][:2]
            offset += within
        starts.append(offset // 8)
    return dtype, starts


def _dtype(is_list: Mapping[str, bool]) -> np.dtype[Any]:
    fields: list[tuple[str, np.dtype[Any]]] = []
    for name in dict.fromkeys(key.partition(".")[0] for key in is_list):
        if name in is_list:
            fields.append((name, np.dtype((np.float64, MOST_BANDS + 1) if is_list[name] else np.float64)))
        else:
            inside = {key.partition(".")[2]: is_list[key] for key in is_list if key.startswith(f"{name}.")}
            fields.append((name, _dtype(inside)))
    return np.dtype(fields)
