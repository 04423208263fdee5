"""Facts that a law may turn on, beyond the columns that every match reads.

A fact is one more input of the budget surface, written as a spec states it:

    children under 3                      how many children are younger than that
    commute_km                            a number that describes the unit
    region = scotland or wales            whether a column has one of these values
    adults with sex = female              how many adults do, from the columns sex_1 and sex_2
    earnings of adults with carer = 1     their earnings; or their hours, pensions or age
    service_years of the older adult      a number that describes one adult; or "of the younger adult"

None depends on which adult is listed first, and all are continuous in income.
"""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from taxdb.support.arrays import Array, Columns, Flags, Floats
from taxdb.tables.categories import SEXES, as_word
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS, SCHOOL_AGE
from taxdb.tables.kinds import COLUMNS

BLANK = "blank"
OLDEST_USUAL_CHILD = 18
OF_AN_ADULT = {
    "earnings": ("earnings",),
    "hours": ("hours",),
    "pensions": ("pension_income", "state_pension"),
    "age": ("age",),
}
"""What may be asked of the adults who have some trait, and the stems of the columns that hold it."""
OTHER_ENCODING = {"sex_1": "female_1", "sex_2": "female_2", "female_1": "sex_1", "female_2": "sex_2"}
"""A table may give each adult's sex as a word or as a flag, and either serves a fact about the other."""
_AS_OTHER = {"female": "1", "male": "0", "1": "female", "0": "male"}
_PATTERNS = (
    r"children under (?P<under>\d+)",
    rf"(?:(?P<measure>{'|'.join(OF_AN_ADULT)}) of )?adults with (?P<stem>.+?) = (?P<values>.+)",
    r"(?P<stem>.+) of the (?P<adult>older|younger) adult",
    r"(?P<column>.+?) = (?P<values>.+)",
    r"(?P<column>[^=]+)",
)


def pair_of(stem: str) -> tuple[str, str]:
    """The first and the second adult's columns."""
    return ("age", "age_2") if stem == "age" else (f"{stem}_1", f"{stem}_2")


@dataclass(frozen=True)
class Fact:
    """A fact, parsed. The fields that its kind lacks are empty."""

    name: str
    under: str = ""
    column: str = ""
    stem: str = ""
    values: str = ""
    measure: str = ""
    adult: str = ""

    @property
    def subject(self) -> list[str]:
        """The columns that it is about."""
        if self.under:
            return list(CHILD_AGES)
        return list(pair_of(self.stem)) if self.stem else [self.column]

    @property
    def columns(self) -> list[str]:
        """Every column that is read to work it out."""
        if self.under:
            return [*CHILD_AGES, *CHILD_COUNTS]
        stems = ("age",) if self.adult else OF_AN_ADULT.get(self.measure, ())
        others = [name for stem in stems for name in pair_of(stem)]
        others += [OTHER_ENCODING[name] for name in self.subject if name in OTHER_ENCODING]
        return [*self.subject, *others, *(["adults"] if self.stem else [])]

    @property
    def is_declared(self) -> bool:
        """Whether it is about a column of the unit table, and not one of a user's own."""
        return self.subject[0] in COLUMNS or self.stem == "female"

    @property
    def is_income(self) -> bool:
        return self.measure in ("earnings", "pensions") or self.stem == "earnings"

    @property
    def is_count(self) -> bool:
        return bool(self.under or (self.values and not self.measure))


@functools.lru_cache(1024)
def parse_fact(name: str) -> Fact:
    """The fact that a spec writes as `name`."""
    for pattern in _PATTERNS:
        if found := re.fullmatch(pattern, name.strip()):
            return Fact(name, **found.groupdict(default=""))
    raise ValueError(
        f'"{name}" is not a fact. Write one such as "children under 3", "region = wales" or '
        '"adults with sex = female"'
    )


def label(value: object) -> str:
    """A value as a fact writes it. Region 7 in one file is region 7.0 or "07" in another."""
    text = "" if pd.isna(value) else str(value).strip().lower()
    text = {"true": "1", "false": "0"}.get(text, text)
    try:
        return f"{float(text):.12g}"
    except ValueError:
        return as_word(text) or BLANK


def _meaning(column: str, value: object) -> str:
    word = label(value)
    return SEXES.get(word, word) if column in OTHER_ENCODING else word


def one_of(labels: Iterable[str]) -> str:
    """Several values as a fact writes them, such as scotland or wales."""
    return " or ".join(sorted(labels))


def fact_values(facts: Iterable[Fact], units: Columns) -> dict[str, Floats]:
    """Each fact's value for each unit, by the fact's name."""
    table = _Table(units)
    return {fact.name: table.value(fact) for fact in facts}


class _Table:
    """Some units, with the work that several facts share done once."""

    def __init__(self, units: Columns) -> None:
        self._units = units
        self._coded: dict[str, tuple[Array, list[str]]] = {}

    def value(self, fact: Fact) -> Floats:
        if fact.under:
            return self._children_under(int(fact.under))
        if fact.adult:
            return self._of_one_adult(fact.stem, is_older=fact.adult == "older")
        if fact.stem:
            return self._of_adults_with(fact)
        if fact.values:
            return self._has(fact.column, fact.values).astype(np.float64)
        return np.asarray(self._units[fact.column], dtype=np.float64)

    def _has(self, column: str, values: str) -> Flags:
        wanted = [_meaning(column, each) for each in values.split(" or ")]
        if column not in self._units and OTHER_ENCODING.get(column) in self._units:
            column = OTHER_ENCODING[column]
            wanted = [_AS_OTHER.get(each, each) for each in wanted]
        if column not in self._units:  # A table of single people has no columns for a partner.
            return np.zeros(len(self._units["adults"]), dtype=bool)
        given = self._units[column]
        if given.dtype.kind in "biuf":
            found = np.isnan(given) if BLANK in wanted else np.zeros(len(given), dtype=bool)
            for number in _numbers(*wanted):
                found |= given == number
            return found
        if column not in self._coded:
            codes, distinct = pd.factorize(given, use_na_sentinel=False)
            self._coded[column] = codes, [_meaning(column, each) for each in distinct]
        codes, labels = self._coded[column]
        return np.asarray(np.isin(labels, wanted)[codes])

    def _of_adults_with(self, fact: Fact) -> Floats:
        first, second = (self._has(column, fact.values) for column in fact.subject)
        second &= self._units["adults"] == 2
        if not fact.measure:
            return np.asarray(first + second.astype(np.float64))
        if fact.measure == "age":
            ages = self._ages
            return np.asarray(np.maximum(first * ages[0], second * ages[1]))
        total = np.zeros(len(first))
        for stem in OF_AN_ADULT[fact.measure]:
            for has_it, column in zip((first, second), pair_of(stem), strict=True):
                total += has_it * np.fmax(self._units[column], 0)
        return total

    def _of_one_adult(self, stem: str, *, is_older: bool) -> Floats:
        """Of partners who are of an age, the one with more counts as the older. A single adult is both."""
        names = pair_of(stem)
        first = np.asarray(self._units[names[0]], dtype=np.float64)
        second = np.where(self._units["adults"] == 2, self._units.get(names[1], np.nan), first)
        gap = self._ages[0] - self._ages[1]
        if_tied = np.fmax(first, second) if is_older else np.fmin(first, second)
        return np.where(gap == 0, if_tied, np.where((gap > 0) == is_older, first, second))

    def _children_under(self, age: int) -> Floats:
        """Children whose ages are not given are taken to be spread evenly over those of their count."""
        count = np.zeros(len(self._units[CHILD_COUNTS[0]]), dtype=np.int8)
        for ages in self._child_ages:
            count += ages < age
        if self._unlisted is None:
            return count.astype(np.float64)
        younger = min(age / SCHOOL_AGE, 1)
        older = np.clip((age - SCHOOL_AGE) / (OLDEST_USUAL_CHILD - SCHOOL_AGE), 0, 1)
        return np.asarray(count + younger * self._unlisted[0] + older * self._unlisted[1])

    @functools.cached_property
    def _ages(self) -> tuple[Floats, Floats]:
        first, second = (self._units[name] for name in pair_of("age"))
        return first, np.where(np.isnan(second), first, second)

    @functools.cached_property
    def _child_ages(self) -> list[Floats]:
        given = (self._units[name] for name in CHILD_AGES if name in self._units)
        return [ages for ages in given if not np.isnan(ages).all()]

    @functools.cached_property
    def _unlisted(self) -> list[Floats] | None:
        """The two counts of the units that give no child's age, if any of them has children."""
        counts = [self._units[name] for name in CHILD_COUNTS]
        is_unlisted = counts[0] + counts[1] > 0
        for ages in self._child_ages:
            is_unlisted &= np.isnan(ages)
        return [each * is_unlisted for each in counts] if is_unlisted.any() else None


@functools.lru_cache(1024)
def _numbers(*labels: str) -> list[float]:
    numbers = pd.to_numeric(pd.Series(labels), errors="coerce")
    return list(numbers.dropna())
