"""The columns of the unit table, with their defaults and derivations."""

from typing import Any

import numpy as np

from taxdb.support.arrays import Array, Floats
from taxdb.tables.kinds import CATEGORIES, COLUMNS, of_kind
from taxdb.tables.kinds import MOST_CHILDREN as MOST_CHILDREN

SCHOOL_AGE = 5
FULL_TIME_HOURS = 40.0

CHILD_AGES = tuple(f"child_age_{k}" for k in range(1, MOST_CHILDREN + 1))
CHILD_COUNTS = ("children_under_5", "children_5_plus")
INCOME_PARTS = ("earnings_1", "earnings_2", "pension_income", "investment_income", "other_income")
INCOMES = (*INCOME_PARTS, "self_employment_income", "pension_income_1", "pension_income_2", "private_income")
STATE_PENSIONS = ("state_pension_1", "state_pension_2")
COSTS = ("rent", "eligible_rent", "council_tax", "childcare", "pension_contributions")
NUMERIC = tuple(name for name, column in COLUMNS.items() if not column.optional)
"""The columns that every unit has, once `unit_columns` has filled in the defaults."""
FLAGS = tuple(name for name in of_kind("flag") if name in NUMERIC)
FLOWS = tuple(name for name in of_kind("flow") if name in NUMERIC)
HOURS = of_kind("hours")

_NUMBERS = frozenset(name for name, column in COLUMNS.items() if column.kind != "category")
_DEFAULTS = {"weight": 1.0, "take_up": 1.0} | dict.fromkeys(("age_2", *STATE_PENSIONS), np.nan)
_ALWAYS_DERIVED = (
    "adults",
    "pension_income",
    "private_income",
    "eligible_rent",
    "renter",
    *HOURS,
    *CHILD_COUNTS,
)
_FILLED = sorted(set(NUMERIC) - {"age", "disposable_income", "net_tax", *CHILD_AGES, *_ALWAYS_DERIVED})

Units = dict[str, Array]


def unit_columns(table: Any) -> Units:
    """Every numeric column of the unit table as float64, with defaults and derivations filled in.

    `table` is a DataFrame or a mapping of arrays. Nothing is checked or needlessly copied, so treat
    the arrays as read-only. `age` and `child_age_k` stay absent if they are, and so do
    `disposable_income` and `net_tax` if both are. Other columns pass through, and a category headed
    `Region` is given as `region` too.
    """
    units = {name: np.asarray(table[name], dtype=np.float64 if name in _NUMBERS else None) for name in table}
    for name in units.keys() - COLUMNS.keys():
        if (key := str(name).strip().lower().replace(" ", "_")) in CATEGORIES:
            units.setdefault(key, units[name])
    size = len(next(iter(units.values()), ()))
    stated = frozenset(units)
    for name in _FILLED:
        if name not in stated:
            units[name] = np.full(size, _DEFAULTS[name]) if name in _DEFAULTS else np.zeros(size)
    for derive in (_pensions, _work, _totals, _family, _housing):
        derive(units, stated)
    return units


def count_children(units: Units) -> tuple[Floats, Floats]:
    """The numbers of children under five, and of five and over, from their ages."""
    under, over = np.zeros((2, len(units["weight"])), np.int8)
    for name in CHILD_AGES:
        if name in units:
            under += units[name] < SCHOOL_AGE
            over += units[name] >= SCHOOL_AGE
    return under.astype(np.float64), over.astype(np.float64)


def _pensions(units: Units, stated: frozenset[str]) -> None:
    """Fill in whichever of the unit's private pension and the adults' own is not stated."""
    if "pension_income" not in stated:
        units["pension_income"] = units["pension_income_1"] + units["pension_income_2"]
    elif "pension_income_1" not in stated:
        units["pension_income_1"] = units["pension_income"] - units["pension_income_2"]
    elif "pension_income_2" not in stated:
        units["pension_income_2"] = units["pension_income"] - units["pension_income_1"]


def _work(units: Units, stated: frozenset[str]) -> None:
    """Fill in hours, and who is self-employed and how much they earn by it."""
    if "self_employment_income" in stated and not stated & {"earnings_1", "earnings_2"}:
        # It is then all the earnings there are: the first adult's, unless the flags say otherwise.
        share = units["self_employed_2"] / (1 + units["self_employed_1"])
        units["earnings_2"] = share * units["self_employment_income"]
        units["earnings_1"] = units["self_employment_income"] - units["earnings_2"]
    for adult in "12":
        if f"hours_{adult}" not in stated:
            units[f"hours_{adult}"] = FULL_TIME_HOURS * (units[f"earnings_{adult}"] != 0)
    flagged = [adult for adult in "12" if f"self_employed_{adult}" in stated]
    if "self_employment_income" not in stated:
        for adult in flagged:
            units["self_employment_income"] += units[f"earnings_{adult}"] * units[f"self_employed_{adult}"]
    elif not flagged:
        # The self-employed are whichever adults' earnings come nearest to the stated amount.
        first = units["earnings_1"]
        second = units["earnings_2"]
        amount = units["self_employment_income"]
        choice = np.argmin([abs(amount - earned) for earned in (0, first, second, first + second)], axis=0)
        units["self_employed_1"] = choice % 2.0
        units["self_employed_2"] = choice // 2.0


def _totals(units: Units, stated: frozenset[str]) -> None:
    """Fill in private income, or else other income; and disposable income or net tax from the other."""
    if "private_income" not in stated:
        units["private_income"] = units["earnings_1"] + units["earnings_2"]
        for part in INCOME_PARTS[2:]:
            if part in stated or part == "pension_income":
                units["private_income"] += units[part]
    elif "other_income" not in stated:
        rest = units["private_income"] - sum(units[part] for part in INCOME_PARTS)
        # Under a unit of money a year is rounding, not a source of income.
        units["other_income"] = np.where(abs(rest) < 1, 0.0, rest)
    if "disposable_income" in stated and "net_tax" not in stated:
        units["net_tax"] = units["private_income"] - units["disposable_income"]
    if "net_tax" in stated and "disposable_income" not in stated:
        units["disposable_income"] = units["private_income"] - units["net_tax"]


def _family(units: Units, stated: frozenset[str]) -> None:
    """Fill in the number of adults, and the counts of children."""
    if "adults" not in stated:
        partnered = units["age_2"] > 0
        for name in ("married", "earnings_2", "hours_2", "pension_income_2", "disabled_2", "carer_2"):
            partnered |= units[name] != 0
        units["adults"] = 1.0 + (partnered | (units["state_pension_2"] > 0))
    if not stated.issuperset(CHILD_COUNTS):
        for name, count in zip(CHILD_COUNTS, count_children(units), strict=True):
            if name not in stated:
                units[name] = count


def _housing(units: Units, stated: frozenset[str]) -> None:
    """Fill in rent and eligible rent from each other, and whether the unit rents."""
    if "eligible_rent" not in stated:
        units["eligible_rent"] = units["rent"]
    elif "rent" not in stated:
        units["rent"] = units["eligible_rent"]
    if "renter" not in stated:
        units["renter"] = (units["rent"] > 0).astype(np.float64)
