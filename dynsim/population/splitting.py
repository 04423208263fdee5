"""Copies of whole units: to draw one more than once, or to follow it as several lighter ones."""

from collections.abc import Sequence

import numpy as np

from dynsim.population.people import NOBODY, People, new_ids
from taxdb.support.arrays import Ints


def repeat_units(people: People, times: Ints, links: Sequence[str], *context: int | str) -> None:
    """Have each unit this many times, or not at all. The first keeps its ids, and weights do not change.

    `links` names the columns that hold ids, and `context` makes the copies' ids differ from all others.
    """
    times = times[people.families.unit]
    rows = np.repeat(np.arange(len(people)), np.maximum(times - 1, 0))
    if not len(rows):
        people.remove(times == 0)
        return
    first_copy = np.searchsorted(rows, np.arange(len(people)))
    number = np.arange(len(rows)) - first_copy[rows]
    copies = people.take(rows)
    ids = new_ids(copies.person_id ^ (number << 50), people.person_id, "copy", *context)

    # A link within the unit goes to the same copy of that person. Others, as to parents, stay as they are.
    relinked = {}
    for name in links:
        linked = people.rows_of(copies.columns[name])
        within = (linked != NOBODY) & (people.unit_id[linked] == copies.unit_id)
        relinked[name] = copies.columns[name].copy()
        relinked[name][within] = ids[first_copy[linked[within]] + number[within]]
    people.remove(times == 0)
    people.add(People(copies.columns | relinked))


def split_units(people: People, parts: Ints, links: Sequence[str], *context: int | str) -> None:
    """Share each unit's weight among this many copies of it. No total changes."""
    people.weight = people.weight / parts[people.families.unit]
    repeat_units(people, parts, links, *context)
