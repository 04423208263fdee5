"""From each unit's chance of getting a part to its getting it or not, and its total with it."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from taxdb.imputation.donors import chance_of
from taxdb.imputation.imputer import Results
from taxdb.matching.awards import drawn
from taxdb.support.arrays import Array, Columns, Flags, Floats
from taxdb.support.draws import evenly


def switched(
    result: Results, start: Results, end: Results, share: float, parts: Sequence[str], units: Columns
) -> Results:
    """Between two databases, each unit gets the programmes that it has in one or the other.

    A straight line would give a little of a programme to all who have it in either. The share of units
    that go by the later database grows steadily, so caseloads move in a straight line instead.
    """
    names = [name for name in parts if chance_of(name) in start and chance_of(name) in end]
    if not names:
        return result
    is_later = goes_by_later(units, share)
    result = dict(result)
    for name in names:
        first = start[chance_of(name)]
        last = end[chance_of(name)]
        switches = switchers(start, end, name)
        steady = first + min(share, 1) * (last - first)
        result[chance_of(name)] = np.where(switches, np.where(is_later, last, first), steady)
        if share < 1:
            result[name] = np.where(switches, np.where(is_later, end[name], start[name]), result[name])
    return result


def goes_by_later(units: Columns, share: float) -> Flags:
    """The units that have the later database's programmes, this far from the earlier one."""
    return np.asarray(share > (evenly(units["unit_id"], 0) if "unit_id" in units else 0.5))


def switchers(start: Results, end: Results, name: str) -> Flags:
    """The units that get a part in only one of two databases."""
    first, last = (each.get(chance_of(name), np.ones(1)) for each in (start, end))
    return np.asarray((first == 0) != (last == 0))


def draw_parts(
    results: Results, parts: Sequence[str], rivals: Flags, fixed: Collection[str], units: Columns
) -> dict[str, Floats]:
    """For each part that is only a chance, what turns a unit's mean into the whole award or into none.

    The draw depends on `unit_id` alone, so a unit that claims does so in every year and under any reform.
    `rivals` is by pair of `parts`.
    """
    rows = [
        row
        for row, name in enumerate(parts)
        if name not in fixed and chance_of(name) in results and _is_open(results[chance_of(name)]).any()
    ]
    if not rows or "unit_id" not in units:
        return {}
    chances = np.array([results[chance_of(parts[row])] for row in rows])
    draws = np.array([evenly(units["unit_id"], 1 + row) for row in rows])
    gets = drawn(chances, draws, rivals[np.ix_(rows, rows)])
    factors = np.divide(gets, chances, out=np.ones(chances.shape), where=chances > 0)
    return {parts[row]: factor for row, factor in zip(rows, factors, strict=True)}


def whole_or_none(chances: Floats, units: Columns, stream: int) -> Floats:
    """The factors of `draw_parts` for a single amount, which has no rivals."""
    if "unit_id" not in units or not _is_open(chances).any():
        return np.ones(len(chances))
    gets = evenly(units["unit_id"], stream) < chances
    return np.asarray(np.divide(gets, chances, out=np.ones(len(chances)), where=chances > 0))


def as_drawn(results: Results, factors: Mapping[str, Floats], signs: Mapping[str, int]) -> Results:
    """Amounts, or a reform's changes in them, after `draw_parts`. The total moves with its parts."""
    results = dict(results)
    for name in (name for name in factors if name in results):
        results["transfer"] = results["transfer"] + signs[name] * results[name] * (factors[name] - 1)
        results[name] = results[name] * factors[name]
    return results


def _is_open(chances: Floats) -> Array:
    """Whether each chance is still to be drawn, being neither 0 nor 1."""
    return (chances > 0) & (chances < 1)
