"""The donors' stated state pensions, which are matched on as income and pass through exactly."""

from collections.abc import Sequence

import numpy as np

from taxdb.imputation.donors import REMAINDER, Donors, Outcomes, agree
from taxdb.matching import pensions
from taxdb.matching.base import PENSION
from taxdb.support.arrays import Array
from taxdb.tables.columns import STATE_PENSIONS


def matched_units(donors: Donors, outcomes: Outcomes, *, states_pensions: bool) -> dict[str, Array]:
    """The donors' columns as they are matched on. Stated pensions count as income."""
    units = {name: values for name, values in donors.units.items() if name != PENSION}
    if not states_pensions:
        return units
    blanks = pensions.blank_pensions(units)
    if np.any(blanks):
        if PENSION in outcomes.parts:
            paid = donors.units[PENSION]
            rest = np.maximum(paid - pensions.stated_pensions(units), 0)
            shares = pensions.shares_of(units, rest, pensions.earliest_age(units, paid))
            fills = np.where(blanks[0] & blanks[1], shares, rest)
        else:
            fills = pensions.LikeDonors(units).means(units)
        for name, blank, fill in zip(STATE_PENSIONS, blanks, fills, strict=True):
            units[name] = np.where(blank, fill, units[name])
    return pensions.with_pensions_as_income(units)


def pension_part(databases: Sequence[Donors], outcomes: Outcomes, units: dict[str, Array]) -> str | None:
    """The part that is just the sum of the stated pensions, whatever its name."""
    if PENSION not in units:
        return None
    names = [name for name, sign in outcomes.parts.items() if sign == 1 and name != REMAINDER]
    candidates = [name for name in names if name == PENSION or units[PENSION].any()]
    same = (
        name
        for name in candidates
        if all(agree(each.units[name], units[PENSION], True) for each in databases)
    )
    return next(same, None)
