"""Putting every person in exactly one benefit unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from taxdb.sources.keys import groups, key_of
from taxdb.support.arrays import Flags, Floats, Ints
from taxdb.tables import numbers, warn_rows
from taxdb.tables.kinds import OLDEST, OLDEST_CHILD

NOBODY = -1
SCHOOL_LEAVING_AGE = 16
MAJORITY = 18
STUDENT_LIMIT = 20
GENERATION = 16


@dataclass(frozen=True)
class PersonTable:
    """A person table, sorted by household and id, and the names of its columns."""

    frame: pd.DataFrame
    household: str
    person: str
    age: str
    partner: str | None = None
    parents: Sequence[str] = ()
    student: str | None = None
    advanced: float = np.inf
    """From this value of `student` up, the education is too advanced for a dependant."""

    def ages(self) -> Floats:
        return numbers(self.frame, self.age, least=0, most=OLDEST)

    def linked(self, column: str | None) -> Ints:
        """The position of the person whom each row names, in the same household. 0 or blank is nobody."""
        if column is None:
            return np.full(len(self.frame), NOBODY)
        named = self.frame[column].astype("string").str.replace(r"\.0$", "", regex=True).fillna("0")
        key = key_of(self.frame, [self.household, self.person])
        found = key.get_indexer(pd.MultiIndex.from_arrays([key.get_level_values(0), named.astype(str)]))
        none = named.str.fullmatch(r"0+|-\d+|NA|\.").to_numpy(dtype=bool)
        lost = ~none & ((found == NOBODY) | (found == np.arange(len(found))))
        warn_rows(
            self.frame, lost, column, "{value} is nobody else in the household, so the link is ignored."
        )
        return np.where(none | lost, NOBODY, found)

    def partners(self) -> Ints:
        """The row of each person's partner, or NOBODY. A link that is not returned is ignored."""
        partner = self.linked(self.partner)
        one_way = (partner != NOBODY) & (partner[partner] != np.arange(len(partner)))
        remark = "{value} does not name this person in return, so they are not taken for a couple."
        warn_rows(self.frame, one_way, self.partner or "", remark)
        return np.where(one_way, NOBODY, partner)

    def of_dependent_age(self) -> Flags:
        """Who is under 16, or under 20 and at school. Where education is not known, who is under 18."""
        age = self.ages()
        if self.student is None:
            return age < MAJORITY
        stage = numbers(self.frame, self.student, blank=True)
        studying = (stage > 0) & (stage < self.advanced)
        return (age < SCHOOL_LEAVING_AGE) | ((age < STUDENT_LIMIT) & studying)


@dataclass(frozen=True)
class UnitMembers:
    """Who is in which benefit unit. People are named by their rows in the person table."""

    unit: Ints
    """Each person's unit, numbered from 0."""
    first: Ints
    """Each unit's reference person."""
    second: Ints
    """Each unit's second adult, or NOBODY."""
    child: Flags


def by_links(people: PersonTable) -> UnitMembers:
    """A unit is a person or a couple, with the dependants of whom one of them is the parent."""
    household = groups(people.frame, [people.household])
    age = people.ages()
    everyone = np.arange(len(age))
    partner = people.partners()
    parents = [people.linked(column) for column in people.parents]
    parent = np.full(len(age), NOBODY)
    for each in reversed(parents):
        parent = np.where(each != NOBODY, each, parent)
    child = people.of_dependent_age() & (partner == NOBODY) & ~np.isin(everyone, parents)
    if parents:
        child &= (parent != NOBODY) | (age < SCHOOL_LEAVING_AGE)
    # In a household of children alone, the eldest heads it.
    householder = _first_by(household, np.where(child, OLDEST + 1 - age, 0))
    child[householder] = False
    unparented = child & (parent == NOBODY)
    remark = "this child names no parent, and so joins the unit of the household's first adult."
    warn_rows(people.frame, unparented, people.person, remark)
    adult = np.where(child, np.where(unparented, householder[household], parent), everyone)
    head = np.where(partner[adult] == NOBODY, adult, np.minimum(adult, partner[adult]))
    first, unit = np.unique(head, return_inverse=True)
    return UnitMembers(unit, first, partner[first], child)


def by_key(people: PersonTable, column: str, *, names_head: bool = False) -> UnitMembers:
    """The units are as the column has them. `names_head` says that it holds the reference person's id."""
    frame = people.frame
    age = people.ages()
    unit = groups(frame, [people.household, column])
    young = people.of_dependent_age()
    partner = people.partners()
    partner[unit[partner] != unit] = NOBODY
    key = key_of(frame, [column, people.person])
    is_head = (key.get_level_values(0) == key.get_level_values(1)) & names_head
    # EUROMOD's head is whoever has most income, who may be a child with a job.
    has_couple = np.bincount(unit, partner != NOBODY)[unit] > 0
    has_elder = age[_first_by(unit, -age)][unit] - age >= GENERATION
    is_head &= (partner != NOBODY) | ~(has_couple | (has_elder & (age <= OLDEST_CHILD)))
    rank = np.select([is_head, partner != NOBODY, age > OLDEST_CHILD], [0, 1, 2], OLDEST + 3 - age)
    first = _first_by(unit, rank)
    others = first[unit] != np.arange(len(age))
    if people.partner is None:
        likely = others & ~young & ((age > OLDEST_CHILD) | (age[first][unit] - age < GENERATION))
        second = _first_by(unit, np.where(likely, abs(age[first][unit] - age), np.inf))
        second = np.where(likely[second], second, NOBODY)
    else:
        second = partner[first]
    others &= second[unit] != np.arange(len(age))
    child = others & (age <= OLDEST_CHILD)
    remark = (
        "this adult is neither the unit's reference person nor their partner. Their income stays in the "
        "unit, as other_income, but they are not counted in adults."
    )
    warn_rows(frame, others & ~child, column, remark)
    return UnitMembers(unit, first, second, child)


def _first_by(group: Ints, rank: Floats) -> Ints:
    """For each group, the position of its member of lowest rank; of equals, the earliest."""
    order = np.lexsort((rank, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]
