"""Noticing a column that was meant for one of ours, and would pass through while the default is used."""

import re
import warnings
from collections.abc import Collection, Iterable

import pandas as pd

from taxdb.errors import DataWarning, InputError, note
from taxdb.tables import origin
from taxdb.tables.checks import UNNAMED, column_key
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS, INCOMES, NUMERIC, STATE_PENSIONS
from taxdb.tables.kinds import ADULT_PAIRS, CATEGORIES, COLUMNS

_KNOWN = ("unit_id", *COLUMNS)
_CHILDREN = (*CHILD_AGES, *CHILD_COUNTS)
_OTHER_NAMES = {
    ("earnings_1",): "earn earning wages salary pay gross_pay employment_income labour_income labor_income "
    "earned_income earn_p yem",
    ("earnings_2",): "earn_s earnsp",
    ("self_employment_income",): "self_employment profit profits business_income yse",
    ("pension_income", "pension_income_1"): "pension pensions private_pension private_pension_income "
    "occupational_pension ypp",
    ("investment_income",): "interest dividends capital_income property_income rental_income savings_income",
    ("disposable_income", "net_tax"): "net_income",
    ("hours_1",): "hours_worked weekly_hours lhw",
    ("weight",): "weights wgt wt dwt gross4 survey_weight sample_weight household_weight",
    ("savings",): "capital afc",
    ("childcare",): "child_care childcare_cost childcare_costs childcare_expenses",
    ("rent", "eligible_rent"): "housing_costs",
    ("married",): "marital_status",
    ("sex_1", "female_1"): "gender female male",
    ("disabled_1",): "disability",
    ("age",): "age_1 age_head",
    _CHILDREN: "children child kids nchild nchildren nkids n_children n_kids num_children num_kids "
    "number_of_children dependants dependents child_age child_ages ach1 child1 child_1",
}
"""Other names for the first of these columns, which matter if the table has none of them."""
_MEANINGS = {name: ours for ours, names in _OTHER_NAMES.items() for name in names.split()}
_SECOND = re.compile(r"(?:spouse|partner)s?_(\w+)|(\w+)_(?:spouse|partner)")
_PAIRS = {
    second.removesuffix("_2"): (first, second)
    for first, second in ADULT_PAIRS
    if first in (*NUMERIC, *CATEGORIES)
}


def check_spelling(columns: Iterable[object], source: str) -> None:
    """Refuse a near miss of an income, since nothing would be right without it. Warn of the others."""
    keys = {column_key(name): name for name in columns}
    absent = [name for name in ("unit_id", *NUMERIC, *CATEGORIES) if name not in keys]
    for key, name in keys.items():
        if key in _KNOWN:
            continue
        nearest = min(absent, key=lambda known: _edits(key, known), default="")
        if _is_slip(key, nearest) and nearest in INCOMES:
            raise InputError(
                f"{source}: the column '{name}' is not known. Did you mean '{nearest}'? "
                "Rename it to that, or to something less like it."
            )
        if advice := f"Did you mean '{nearest}'?" if _is_slip(key, nearest) else _advice(key, keys):
            message = f"{source}: the column '{name}' is not known, and only passes through. {advice}"
            warnings.warn(message, DataWarning, stacklevel=2)
    for adult in "12":
        if f"self_employment_income_{adult}" in keys and f"earnings_{adult}" not in keys:
            warnings.warn(
                f"{source}: 'self_employment_income_{adult}' only says how much of 'earnings_{adult}' is "
                "profit, and adds nothing to income. Add that column, with pay and profit together.",
                DataWarning,
                stacklevel=2,
            )


def note_unused(table: pd.DataFrame, used: Collection[str]) -> None:
    """Tell the user of a command, in one line, which of a unit table's columns it made no use of.

    `used` need not list ids, weights, or the columns that those which it lists may be derived from.
    """
    implied = {"unit_id", "weight", *INCOMES, *used}
    for group in _CHILDREN, ("rent", "eligible_rent"), ("disposable_income", "net_tax"):
        implied |= set(group) if implied.intersection(group) else set()
    keys = set(map(column_key, implied))
    if unused := [str(name) for name in table if column_key(name) not in keys]:
        listed = ", ".join(unused[:30]) + (f" and {len(unused) - 30:,} more" if len(unused) > 30 else "")
        note(f"{origin.source(table, UNNAMED)}: not used: {listed}.")


def _advice(key: str, present: Collection[str]) -> str:
    """What to call a column that has another usual name for one that is absent. Empty if it has not."""
    ours = _MEANINGS.get(key, ())
    if second := _SECOND.fullmatch(key):
        stem = second[1] or second[2]
        stem = _MEANINGS.get(stem, (stem,))[0].removesuffix("_1")
        ours = _PAIRS.get(stem, ())[1:]
    elif key in _PAIRS and _PAIRS[key] != STATE_PENSIONS:  # `state_pension` is a programme.
        ours = _PAIRS[key][:1]
    if not ours or any(name in present for name in ours):
        return ""
    if ours == _CHILDREN:
        return (
            "Give the children's ages in 'child_age_1', 'child_age_2' and so on, or count them in "
            "'children_under_5' and 'children_5_plus'."
        )
    partner = f" A partner's goes in '{ours[0][:-1]}2'." if ours[0].endswith("_1") else ""
    return f"Did you mean '{ours[0]}'?{partner}"


def _is_slip(key: str, known: str) -> bool:
    if key.rstrip("0123456789") == known.rstrip("0123456789") or key == "state_pension":
        return False  # `earnings_3` is no slip for `earnings_2`, and `state_pension` is a programme.
    if known.startswith(f"{key}_") or key.startswith(f"{known}_"):
        return False
    return len(known) > 3 and _edits(key, known) <= (2 if len(known) > 12 else 1)


def _edits(first: str, second: str) -> int:
    """The Damerau-Levenshtein distance: letters added, dropped, changed or swapped. Over 2 counts as 3."""
    if abs(len(first) - len(second)) > 2:
        return 3
    rows = [list(range(len(second) + 1))]
    for i, a in enumerate(first, 1):
        row = [i]
        for j, b in enumerate(second, 1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (a != b)))
            if i > 1 and j > 1 and (a, first[i - 2]) == (second[j - 2], b):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return min(rows[-1][-1], 3)
