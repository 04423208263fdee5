"""Columns that a starting table has and projected units lack, such as a US return's deductions.

A calculator would take them for nothing, and overstate tax. So each unit borrows them from a starting unit
like it: a hot deck.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from taxdb.support.arrays import Columns, Floats, Ints
from taxdb.support.draws import uniform
from taxdb.tables.kinds import COLUMNS

AGE_BANDS = (25, 45, 65)
POOL = 9
"""A unit borrows from one of this many, who are the nearest in income among those of its kind."""
MOST_SCALING = 2.0
"""A borrowed amount is scaled with income, by no more than this factor either way."""
_TOLD_BY_THE_FAMILY = (
    "filing_status",
    "children_under_13",
    "children_under_17",
    "eitc_children",
    "sex_1",
    "sex_2",
    "notional_pension_income",
    "dividend_income",
    "property_income",
)
"""The optional columns that are never borrowed, since a projection works them out from its own people."""
_AWARDS = {
    f"{stem}_{k}": f"disabled_{k}" for stem in ("daily_living", "mobility", "new_health_claim") for k in "12"
}
"""Each means something only if its adult is disabled, so a donor who is not has none to lend."""
_KIND_APART = 100.0
"""The gap between kinds in `_places`, which is more than any two incomes differ by there."""


@dataclass(frozen=True)
class HotDeck:
    """The starting units as donors of some `columns`, in order of `places`: by kind, and then by income."""

    donors: Columns
    places: Floats
    columns: tuple[str, ...]

    @classmethod
    def of(cls, units: Columns) -> Self | None:
        """The deck of these starting units, or None if they have no column to lend."""
        optional = [name for name in units if name in COLUMNS and COLUMNS[name].optional]
        if not (columns := tuple(name for name in optional if name not in _TOLD_BY_THE_FAMILY)):
            return None
        places = _places(units, 1.0)
        order = np.lexsort([units["unit_id"], places])
        donors = {name: units[name][order] for name in (*columns, "unit_id", "private_income")}
        for name in (name for name in columns if name in _AWARDS):
            donors[name] = np.where(units[_AWARDS[name]][order] > 0, donors[name], np.nan)
        return cls(donors, places[order], columns)

    def filled(self, units: Columns, growth: float) -> Columns:
        """The units with the columns that they lack. `growth` is that of wages since the donors' year."""
        if not (lacking := [name for name in self.columns if name not in units]):
            return units
        rows = self._donors_of(units, growth)
        ours = units["private_income"] / growth
        theirs = self.donors["private_income"][rows]
        ratio = np.divide(ours, theirs, out=np.ones(len(rows)), where=theirs > 0)
        factor = growth * np.clip(ratio, 1 / MOST_SCALING, MOST_SCALING)
        lent = {name: self.donors[name][rows] for name in lacking}
        return {
            **units,
            **{k: values * factor if COLUMNS[k].is_money else values for k, values in lent.items()},
        }

    def _donors_of(self, units: Columns, growth: float) -> Ints:
        places = _places(units, growth)
        last = len(self.places) - 1
        kind = np.round(places / _KIND_APART) * _KIND_APART
        first, end = (np.searchsorted(self.places, kind + side * _KIND_APART / 2) for side in (-1, 1))
        # Many have the same income, often none, and any of them will do.
        low = np.maximum(np.searchsorted(self.places, places, "left") - POOL // 2, first)
        high = np.minimum(np.searchsorted(self.places, places, "right") + POOL // 2, end)
        if "unit_id" not in units:
            return np.asarray(np.minimum((low + high) // 2, last))
        ids = np.asarray(units["unit_id"])
        drawn = np.minimum(low + (uniform(ids, "hot deck") * (high - low)).astype(np.int64), last)
        # A starting unit that is still as it was has its own.
        by_id = np.argsort(self.donors["unit_id"])
        own = by_id[np.minimum(np.searchsorted(self.donors["unit_id"], ids, sorter=by_id), last)]
        return np.where(
            (self.donors["unit_id"][own] == ids) & (abs(self.places[own] - places) < 0.1), own, drawn
        )


def _places(units: Columns, growth: float) -> Floats:
    """One number for each unit that sorts it by its kind of family, and then by income."""
    has_children = units["children_under_5"] + units["children_5_plus"] > 0
    kind = 2 * (2 * np.searchsorted(AGE_BANDS, units["age"], "right") + (units["adults"] == 2)) + has_children
    return np.asarray(_KIND_APART * kind + np.arcsinh(units["private_income"] / growth))
