"""From people's amounts to their units' columns, with every total kept."""

import numpy as np

from taxdb.sources.families import NOBODY, UnitMembers
from taxdb.support.arrays import Array, Columns, Floats, Ints
from taxdb.tables.columns import CHILD_AGES, INCOME_PARTS, SCHOOL_AGE, Units
from taxdb.tables.kinds import COLUMNS

TRAITS = ("disabled", "carer")
PERSONAL = ("age", "hours", "earnings", "self_employment_income", "pension_income", "state_pension", *TRAITS)
"""What the unit table holds for each adult. A dependant's income is the unit's `other_income`."""


def total(values: Floats, group: Ints, count: int) -> Floats:
    """The sum of `values` in each of `count` groups."""
    return np.bincount(group, values, count).astype(np.float64)


def gather(people: Columns, families: UnitMembers) -> Units:
    """The units' columns. `people` has `age`, any other of PERSONAL, perhaps `sex`, and amounts to add up."""
    count = len(families.first)
    couple = families.second != NOBODY

    def pair(name: str, absent: float = 0.0) -> tuple[Floats, Floats]:
        return people[name][families.first], np.where(couple, people[name][families.second], absent)

    added = [name for name in people if name not in (*PERSONAL, "sex")]
    units: Units = {name: total(people[name], families.unit, count) for name in added}
    units["adults"] = 1 + couple
    units["members"] = np.bincount(families.unit)
    units["age"], units["age_2"] = pair("age", np.nan)
    units |= children_of(families.unit[families.child], people["age"][families.child], count)
    for name in ("hours", "earnings", "pension_income", "state_pension", *TRAITS):
        if name in people:
            units[f"{name}_1"], units[f"{name}_2"] = pair(name)
    if "sex" in people:
        units["sex_1"], units["sex_2"] = pair("sex", np.nan)
    if "self_employment_income" in people:
        own = pair("self_employment_income")
        units["self_employment_income"] = own[0] + own[1]
        for adult, amount in zip("12", own, strict=True):
            earnings = units.setdefault(f"earnings_{adult}", amount)
            units[f"self_employed_{adult}"] = (2 * abs(amount) > abs(earnings)).astype(np.int64)
    dependant = np.ones(len(families.unit), dtype=bool)
    dependant[families.first] = dependant[families.second[couple]] = False
    incomes = people.get("earnings", people.get("self_employment_income", 0))
    incomes = incomes + people.get("pension_income", 0)
    units["other_income"] = units.get("other_income", 0) + total(incomes * dependant, families.unit, count)
    return units


def children_of(unit: Ints, age: Floats, count: int) -> Units:
    """The counts and ages of `count` units' children, youngest first, from each child's unit and age."""
    order = np.lexsort((age, unit))
    unit = unit[order]
    age = age[order]
    place = np.arange(len(unit)) - np.searchsorted(unit, unit)
    columns: Units = {
        "children_under_5": np.bincount(unit[age < SCHOOL_AGE], minlength=count),
        "children_5_plus": np.bincount(unit[age >= SCHOOL_AGE], minlength=count),
    }
    for k, name in enumerate(CHILD_AGES[: place.max(initial=-1) + 1]):
        columns[name] = np.full(count, np.nan)
        columns[name][unit[place == k]] = age[place == k]
    return columns


def remainder(units: Units) -> Array:
    """What `private_income` holds beyond its named parts."""
    parts = [name for name in INCOME_PARTS if name != "other_income"]
    if "pension_income" not in units:
        parts += ["pension_income_1", "pension_income_2"]
    rest = units["private_income"] - sum(units.get(name, 0) for name in parts)
    # Under a unit of money a year is the rounding of the file's amounts, not a source of income.
    return np.where(abs(rest) < 1, 0.0, np.round(rest, 6))


def in_usual_order(units: Units) -> Units:
    """The same columns, with those of the unit table first and in their declared order."""
    return {name: units[name] for name in ("unit_id", *COLUMNS) if name in units} | units
