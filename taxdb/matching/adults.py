"""Putting a couple's main earner first, so that it cannot matter who was listed first."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from taxdb.support.arrays import Array, Columns, Flags

DECIDING = ("earnings_1", "hours_1", "age", "pension_income_1", "state_pension_1")
"""The main earner is the adult with more in the first of these columns in which the two differ."""


def partner_of(name: str) -> str | None:
    """The other adult's column, such as `age_2` for `age`. A user's own pairs end in _1 and _2 as well."""
    if name in ("age", "age_2"):
        return "age" if name == "age_2" else "age_2"
    if name.startswith("child_age") or not name.endswith(("_1", "_2")):
        return None
    return name[:-1] + ("2" if name.endswith("1") else "1")


def pairs_in(names: Collection[str]) -> list[tuple[str, str]]:
    """The first and second adults' columns, in the order in which they decide."""
    firsts = dict.fromkeys([*DECIDING, *sorted(name for name in names if str(name).endswith("_1"))])
    return [
        (name, other) for name in firsts if name in names and (other := partner_of(name)) and other in names
    ]


def listed_second(units: Columns) -> Flags:
    """The couples whose main earner is listed second."""
    undecided = np.flatnonzero(units["adults"] == 2)
    turned = np.zeros(len(units["adults"]), dtype=bool)
    for first, second in pairs_in(units):
        ours, theirs = _ranks(units[first][undecided], units[second][undecided])
        if first == "age":
            theirs = np.where(np.isnan(units[second][undecided]), ours, theirs)
        turned[undecided[theirs > ours]] = True
        undecided = undecided[ours == theirs]
    return turned


def exchanged(units: Columns, turned: Flags) -> dict[str, Array]:
    """The units, with the adults of the `turned` ones trading places. A lone known age stays first."""
    result = dict(units)
    for first, second in pairs_in(units) if turned.any() else ():
        among = turned & ~np.isnan(units[second]) if first == "age" else turned
        result[first] = np.where(among, units[second], units[first])
        result[second] = np.where(among, units[first], units[second])
    return result


def main_earner_first(units: Columns) -> dict[str, Array]:
    """The same units, with each couple's main earner as the first adult."""
    return exchanged(units, listed_second(units))


def _ranks(first: Array, second: Array) -> tuple[Array, Array]:
    """Two columns as numbers that can be compared, with a blank below every value."""
    if first.dtype.kind in "biuf" and second.dtype.kind in "biuf":
        return np.where(np.isnan(first), -np.inf, first), np.where(np.isnan(second), -np.inf, second)
    both = np.concatenate([first, second], dtype=object)
    codes = pd.factorize(np.where(pd.isna(both), "", both.astype(str)), sort=True)[0]
    return codes[: len(first)], codes[len(first) :]
