"""Parameters: what makes one valid, and the record of yearly values that a program reads."""

import functools
import itertools
import keyword
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, StrictBool, StrictFloat, model_validator

from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Array, Floats
from taxdb.support.dotted import flattened
from taxdb.support.settings import Settings, validated

MOST_BANDS = 24
INDEXATION = "indexation."
CONSTANT = "prices"
WAGES = "wages"
UNVERIFIED = "unverified"
PER_YEAR = {"per week": 52.0, "per month": 12.0}
_RANGES = {"rate": (0.0, 1.0), "growth": (-0.2, 0.2)}

Money = Literal["per year", "per month", "per week", "amount"]
Other = Literal[
    "rate", "growth", "factor", "year", "years", "months", "weeks", "days", "hours", "count", "switch"
]
Value = StrictBool | StrictFloat | list[StrictFloat]
_DATED_FIELDS = {"fixed_until", "rounding", "rounds_up", "uplift", "long_run"}


class LaterValue(Settings):
    """A value that is set for a later year. An amount is in that year's cash."""

    year: int
    value: Value
    source: str
    announced: bool = False
    """Whether it is the government's policy, and not yet law."""


class Parameter(Settings):
    """A figure as the law states it, in the system's own year."""

    value: Value
    unit: Literal[Money, Other]
    source: str
    index: str = CONSTANT
    label: str = ""
    note: str = ""
    timetable: dict[int, StrictFloat] = Field(default_factory=dict)
    """The values that the law sets from later years."""
    set_by: str | None = None
    """A parameter whose changes apply to this one too."""
    bands: list[str] = Field(default_factory=list)
    """For thresholds, or rates that have no thresholds of their own, what the law calls each band."""
    changes: list[LaterValue] = Field(default_factory=list)
    by_birth_year: dict[int, StrictFloat] = Field(default_factory=dict)
    """An age that the law sets by date of birth: that of people born at the start of each tax year."""
    fixed_until: int | list[int] = 0
    """The last year in which an amount, or each of a list, stays the same in cash."""
    rounding: float = Field(default=0.0, ge=0)
    """The multiple to which an uprated amount is rounded."""
    rounds_up: bool = False
    uplift: dict[int, float] = Field(default_factory=dict)
    """The share by which the law holds an amount above the path of its index, from each year."""
    long_run: str | None = None
    """What an amount follows in the long run, if not earnings."""

    @property
    def is_money(self) -> bool:
        return self.unit in get_args(Money)

    @property
    def long_run_index(self) -> str:
        return self.long_run or WAGES

    @property
    def later_values(self) -> dict[int, Value]:
        """Every value that the law sets for a later year, however the file states it."""
        changes = {change.year: change.value for change in self.changes}
        return {**self.timetable, **_ages_reached(self.by_birth_year), **changes}

    def value_in(self, year: int) -> Value:
        """The value that the law states for a year, before any indexation."""
        later = self.later_values
        due = [start for start in later if start <= year]
        return later[max(due)] if due else self.value

    def uplift_in(self, year: int) -> float:
        """The share by which the law holds the amount above its index in a year."""
        due = [start for start in self.uplift if start <= year]
        return self.uplift[max(due)] if due else 0.0

    @model_validator(mode="before")
    @classmethod
    def _numbers_only(cls, data: Any) -> Any:
        # Said here because pydantic would otherwise complain once for each member of the union.
        value = data.get("value", 0) if isinstance(data, dict) else 0
        numbers = value if isinstance(value, list) else [value]
        if not all(isinstance(number, int | float) and abs(number) < 1e300 for number in numbers):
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
        for later in self.later_values.values():
            if np.shape(later) != np.shape(self.value) or isinstance(later, bool) != (self.unit == "switch"):
                raise ValueError(f"the later value {later} has another form than {self.value}")
        if isinstance(self.fixed_until, list) and np.shape(self.fixed_until) != np.shape(self.value):
            raise ValueError("fixed_until is one year, or a year for each entry of a list")
        low, high = _RANGES.get(self.unit, (0.0, np.inf))
        for number in np.hstack([numbers, *self.later_values.values()]):
            if number < 0 <= low:
                raise ValueError(f"{number:g} is negative")
            if not low <= number <= high:
                raise ValueError(f"{number:g} is outside {low:g} to {high:g}. Write 5% as 0.05")
        return self


def _ages_reached(by_birth_year: Mapping[int, float]) -> dict[int, float]:
    """The age at which people reach a limit in the middle of each tax year, for the years in which it moves.

    Between the stated years of birth the limit rises evenly, as the law's monthly steps do.
    """
    if not by_birth_year:
        return {}
    births, ages = np.array(sorted(by_birth_year.items()), np.float64).T
    reached = births + ages
    years = np.arange(int(reached[0]), int(np.ceil(reached[-1])) + 1)
    limits = np.interp(years + 0.5, reached, ages)
    moves = np.diff(limits, prepend=np.nan) != 0
    return dict(zip(years[moves].tolist(), limits[moves].tolist(), strict=True))


Parameters = Mapping[str, Parameter]
"""By dotted key, such as `income_tax.allowance`."""


def read_parameters(section: Mapping[str, Any], sources: Iterable[str], where: str) -> dict[str, Parameter]:
    """The `[parameters]` of a country's file by dotted key, checked against its `sources`."""
    parameters = {}
    known = [*sources, UNVERIFIED]
    for key, entry in flattened(section, lambda table: "value" not in table).items():
        check_names(key.split("."), where)
        if not isinstance(entry, Mapping):
            raise InputError(f'{where}: write \'{key}\' as {{ value = ..., unit = "...", source = "..." }}.')
        parameters[key] = parameter = validated(Parameter, entry, f"{where}, '{key}'")
        for source in parameter.source, *(change.source for change in parameter.changes):
            if source not in known:
                raise InputError(
                    f"{where}: '{key}' cites '{source}', which is not under [sources]."
                    + (suggestion(source, known) or f' Add it there, or write "{UNVERIFIED}".')
                )
    for key, parameter in parameters.items():
        _check_references(key, parameter, parameters, where)
    check_scales({key: parameter.value for key, parameter in parameters.items()}, where)
    return parameters


def check_dates(parameters: Parameters, year: int, long_run_year: int | None, where: str) -> None:
    """Amounts in the cash of later years make sense only between a dated law's own year and its long run."""
    for key, parameter in parameters.items():
        fields = sorted(_DATED_FIELDS & parameter.model_fields_set)
        if fields and not parameter.is_money:
            raise InputError(f"{where}: '{key}' is not money, so it cannot have {fields[0]}.")
        if not parameter.is_money:
            continue
        if long_run_year is None:
            if fields or parameter.changes:
                field = (*fields, "changes")[0]
                raise InputError(f"{where}: '{key}' has {field}, which needs uprating.long_run_year.")
            continue
        if parameter.timetable:
            raise InputError(f"{where}: '{key}' has a timetable. Give later amounts as changes, in cash.")
        last_fixed = int(np.max(parameter.fixed_until))
        for later in [*parameter.later_values, *([last_fixed] if last_fixed > year else [])]:
            if not year < later < long_run_year:
                raise InputError(
                    f"{where}: '{key}' is set for {later}. Give a year from {year + 1} to "
                    f"{long_run_year - 1}, or move uprating.long_run_year."
                )


def check_names(names: Iterable[str], where: str) -> None:
    """Refuse a name that a program could not write as an attribute."""
    for name in names:
        if not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"{where}: a program cannot use the name '{name}'. Use letters, digits and _.")


def _check_references(key: str, parameter: Parameter, parameters: Parameters, where: str) -> None:
    if key.startswith(INDEXATION) and (parameter.unit != "growth" or isinstance(parameter.value, list)):
        raise InputError(f"{where}: '{key}' must be one number with the unit \"growth\".")
    if parameter.set_by is not None and parameter.set_by not in parameters:
        raise InputError(f"{where}: '{key}' is set by '{parameter.set_by}', which is not a parameter.")
    is_scale = key.endswith("thresholds") and scale_of(key, parameters)
    if parameter.bands and not (is_scale or has_fixed_bands(key, parameters)):
        raise InputError(
            f"{where}: '{key}' has bands, so it must end in thresholds, and have rates beside it."
        )
    check_names(parameter.bands, where)


def scale_of(key: str, parameters: Parameters) -> tuple[str, str] | None:
    """The keys of the thresholds and rates that this is one of, if their bands have names."""
    stem = key.removesuffix("thresholds" if key.endswith("thresholds") else "rates")
    thresholds = f"{stem}thresholds"
    rates = f"{stem}rates"
    if key in (thresholds, rates) and {thresholds, rates} <= set(parameters) and parameters[thresholds].bands:
        return thresholds, rates
    return None


def has_fixed_bands(key: str, parameters: Parameters) -> bool:
    """Whether these are rates with no thresholds of their own, one for each band that the law names."""
    has_thresholds = key.removesuffix("rates") + "thresholds" in parameters
    return key.endswith("rates") and bool(parameters[key].bands) and not has_thresholds


def band_names(key: str, parameters: Parameters) -> list[str]:
    """What the law calls the bands of these thresholds or rates, if it names them."""
    scale = scale_of(key, parameters)
    return parameters[scale[0] if scale else key].bands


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
    dtype = _dtype(dict(is_list))
    starts = []
    for key, _ in is_list:
        section = dtype
        offset = 0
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
