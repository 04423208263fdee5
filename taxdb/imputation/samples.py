"""Databases of the same units, side by side in the form that the matching methods take."""

from collections.abc import Sequence

import numpy as np

from taxdb.imputation.donors import REMAINDER, Donors, Outcomes, agree
from taxdb.matching import pensions
from taxdb.matching.base import PENSION, Sample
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


def as_sample(
    databases: Sequence[Donors],
    outcomes: Outcomes,
    units: dict[str, Array],
    known: Sequence[str],
    *,
    is_change: bool,
    counts_caseloads: bool = False,
) -> Sample:
    """`known` are the parts that recipients state for themselves, and that are not imputed."""
    first = databases[0]
    names = [name for name in first.numeric(outcomes) if name not in known]
    passed = units[PENSION] if PENSION in units and not is_change else np.zeros(len(first))
    # A remainder is whatever the named parts leave, so they need no adjusting.
    signs = {} if any(name.endswith(REMAINDER) for name in outcomes.signs) else outcomes.signs
    details = [[donors.units[name] for name in names] for donors in databases]
    return Sample(
        units=units,
        stated=first.stated,
        counted=first.counted,
        transfers=np.array([donors.transfer - passed for donors in databases]),
        details=np.array(details, dtype=np.float64).reshape(len(databases), len(names), len(first)),
        signs=np.array([signs.get(name, 0) for name in names], dtype=np.float64),
        settled=sum((outcomes.parts[name] * first.units[name] for name in known), -passed),
        is_part=np.array([name in outcomes.parts for name in names], dtype=bool),
        is_flag=np.array([name in first.flags for name in names], dtype=bool),
        is_change=is_change,
        is_award=np.array([name in outcomes.awards for name in names], bool) if counts_caseloads else None,
    )
