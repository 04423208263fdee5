"""State pensions, which a unit table may state for each adult, or leave blank for "by the rules".

Where donors state theirs, a pension is income: it is matched on, and it passes through exactly. A blank is
then given the pensions of like donors. Means tests are not linear, so it is given several in turn, and the
results are averaged. Where donors leave theirs blank, the pension is one more transfer to impute.
"""

import numpy as np

from taxdb.matching.base import PENSION
from taxdb.matching.spec import EMPLOYED, Level
from taxdb.matching.strata import Strata
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints
from taxdb.tables.columns import STATE_PENSIONS

COLUMNS = ("adults", *STATE_PENSIONS)
"""The columns that show whether a pension is stated."""
SLICES = (2, 0, 1, 3, 4)
"""A blank takes each fifth of like donors' pensions in this order. The middle one names the donor."""
PARTNERS_SLICES = (2, 3, 0, 4, 1)
"""A partner's blank takes them in this order, so that the two pensions are not correlated."""
LEAST_ALIKE = 40
"""A group of like donors holds at least this many people."""
BAND = 5
"""Where single years of age have too few, they are grouped in bands of this many."""


def blank_pensions(units: Columns) -> tuple[Flags, Flags]:
    """Whether each adult exists and has no stated pension."""
    first, second = (np.isnan(units[name]) for name in STATE_PENSIONS)
    return first, second & (units["adults"] == 2)


def stated_pensions(units: Columns) -> Floats:
    """Each unit's stated pensions in all. A blank counts as nothing."""
    first, second = (np.fmax(units[name], 0) for name in STATE_PENSIONS)
    return np.asarray(first + second)


def states_pensions(donors: Columns) -> bool:
    """Whether the donors state pensions. Zeros beside blanks do not count: they may be for the young."""
    return bool(stated_pensions(donors).any() or not np.any(blank_pensions(donors)))


def with_pensions_as_income(units: Columns) -> dict[str, Array]:
    """The units, with their stated pensions added to `private_income` and summed under `PENSION`."""
    own = {name: np.fmax(units[name], 0) for name in STATE_PENSIONS}
    total = own[STATE_PENSIONS[0]] + own[STATE_PENSIONS[1]]
    return {**units, **own, PENSION: total, "private_income": units["private_income"] + total}


def ages_of(units: Columns) -> tuple[Floats, Floats]:
    """Each adult's age. A partner's blank age is taken to be the first adult's."""
    first = units["age"] if "age" in units else np.zeros(len(units["adults"]))
    return first, np.where(np.isnan(units["age_2"]), first, units["age_2"])


def shares_of(units: Columns, pensions: Floats, pension_age: float) -> tuple[Floats, Floats]:
    """A unit's pensions, shared equally among its adults of pension age, or else given to the older."""
    first, second = ages_of(units)
    old_enough = np.minimum(pension_age, np.maximum(first, second))
    ours = first >= old_enough
    theirs = (second >= old_enough) & (units["adults"] == 2)
    each = pensions / np.maximum(ours.astype(int) + theirs, 1)
    return each * ours, each * theirs


def earliest_age(donors: Columns, pensions: Floats) -> float:
    """The age from which donors draw a pension. A few, such as widows, may do so sooner."""
    ages = np.maximum(*ages_of(donors))[pensions > 0]
    return float(np.quantile(ages, 0.01, method="lower")) if len(ages) else np.inf


class LikeDonors:
    """The stated pensions of donors, by age, partnership and work."""

    def __init__(self, donors: Columns) -> None:
        first, second = blank_pensions(donors)
        known = np.concatenate([~first, ~second & (donors["adults"] == 2)])
        people = {name: values[known] for name, values in _people(donors).items()}
        pension = np.concatenate([donors[name] for name in STATE_PENSIONS])[known]
        weight = np.tile(donors["weight"], 2)[known]
        self._strata = Strata(_levels(people["years"], pension, weight), people, least=LEAST_ALIKE)
        groups = self._strata.groups(pension, weight)
        runs = (np.split(each, groups.first_group[1:-1]) for each in (groups.income, groups.weight))
        self._slices = np.array([_slice_means(*run) for run in zip(*runs, strict=True)])

    def filled(self, units: Columns, draws: Floats | None) -> tuple[dict[str, Array], Ints]:
        """The units with their blanks filled, then copies with the other slices, and each row's unit.

        With uniform `draws`, each unit gets one slice at random and has no copies.
        """
        size = len(units["adults"])
        blanks = blank_pensions(units)
        slices = self._slices[self._strata.find(_people(units))].reshape(2, size, len(SLICES))
        unit = np.arange(size)
        turn = np.zeros(size, dtype=np.int64)
        if draws is None:
            varying = np.flatnonzero((np.ptp(slices, axis=2) * blanks).any(axis=0))
            unit = np.append(unit, np.repeat(varying, len(SLICES) - 1))
            turn = np.append(turn, np.tile(np.arange(1, len(SLICES)), len(varying)))
        else:  # The draw's later digits, which do not sway the choice of donor.
            turn = (draws * 1000 % 1 * len(SLICES)).astype(np.int64)
        rows = {name: values[unit] for name, values in units.items()}
        orders = (SLICES, PARTNERS_SLICES)
        for name, blank, own, order in zip(STATE_PENSIONS, blanks, slices, orders, strict=True):
            rows[name] = np.where(blank[unit], own[unit, np.array(order)[turn]], rows[name])
        return rows, unit

    def means(self, units: Columns) -> Floats:
        """What like donors get, in a row for each adult."""
        return np.asarray(self._slices.mean(axis=1)[self._strata.find(_people(units))].reshape(2, -1))


def _people(units: Columns) -> dict[str, Array]:
    earnings = np.concatenate([units["earnings_1"], units["earnings_2"]])
    return {
        "years": np.concatenate(ages_of(units)),
        "adults": np.tile(units["adults"], 2),
        "private_income": earnings,
    }


def _levels(ages: Floats, pensions: Floats, weight: Floats) -> list[Level]:
    """Ever coarser groups of like people. No band of age spans the age at which pensions rise most."""
    years = np.floor(ages).astype(np.int64)
    below, paid = (np.cumsum(np.bincount(years, each)) for each in (weight, weight * pensions))
    gap = paid - below * paid[-1] / below[-1]
    spread = below * (below[-1] - below)
    onset = 1 + int(np.divide(gap**2, spread, out=np.zeros_like(gap), where=spread > 0).argmax())
    yearly = range(1, len(below))
    bands = range(onset % BAND, len(below), BAND)
    return [
        {"years": yearly, "private_income": EMPLOYED, "adults": (2,)},
        {"years": bands, "private_income": EMPLOYED, "adults": (2,)},
        {"years": bands},
        {"years": (onset,)},
    ]


def _slice_means(pensions: Floats, weight: Floats) -> Floats:
    """The means of equal shares of the weight, for pensions in rising order."""
    if len(pensions) == 1:
        return np.repeat(pensions, len(SLICES))
    below, paid = (np.append(0, np.cumsum(each)) / weight.sum() for each in (weight, weight * pensions))
    return np.asarray(np.diff(np.interp(np.linspace(0, 1, len(SLICES) + 1), below, paid)) * len(SLICES))
