"""What the budget surface reads: the variables of the unit table and the spec that vary among the donors."""

from collections.abc import Iterable

import numpy as np

from taxdb.matching.base import PENSION, DonorSample
from taxdb.matching.facts import Fact, fact_values
from taxdb.matching.spec import Spec
from taxdb.matching.variables import DERIVED, Categories, sources, variable
from taxdb.support.arrays import Columns, Floats
from taxdb.tables.columns import INCOMES, STATE_PENSIONS
from taxdb.tables.kinds import COLUMNS

EARNINGS = ("higher_earnings", "lower_earnings")
SOURCES = (*EARNINGS, "pension_income", "investment_income", "other_income", PENSION)
WITH_INCOME = ("self_employment_income", "pension_contributions", "dividend_income", "property_income")
"""Amounts that move with an income. Like incomes, they may have kinks but no steps."""
INCOME_COLUMNS = (*INCOMES, *SOURCES, *STATE_PENSIONS, *WITH_INCOME)
SHARES = ("own_pension", "retired_earnings")
AMOUNTS = ("rent", "eligible_rent", "council_tax", "childcare", "savings")
COUNTS = ("adults", "married", "renter", "children_under_5", "children_5_plus", "children")
NEEDS = ("disabled_adults", "carers", "take_up")
AGES = ("older_age", "younger_age")
HOURS = ("longer_hours", "shorter_hours", "joint_hours")
WORK = (*HOURS, "self_employed_adults")
"""Used only if stated: their defaults jump with earnings, which would break continuity in income."""
STEPS_ONLY = ("children", "joint_hours")
"""Rules set thresholds in these, but slopes in them add nothing to those in their sources."""
OPTIONAL = tuple(name for name, column in COLUMNS.items() if column.optional and not column.adult)


def income_sources(donors: Columns, spec: Spec) -> list[str]:
    """The donors' sources of income, largest first. If a spec ignores some, private income leads."""
    given = [name for name in SOURCES if name in DERIVED or name in donors]
    names = sorted(usable(given, donors, spec), key=lambda name: -abs(variable(donors, name)).sum())
    ignored = any(variable(donors, name).any() for name in given if not spec.uses(name))
    return ["private_income", *names] if ignored or not names or names[0] == PENSION else names


def own_columns(donors: Columns, spec: Spec) -> list[str]:
    """The columns that say which partner has which income, if there are couples to tell them apart in."""
    if not (spec.uses("higher_earnings") and (donors["adults"] == 2).any()):
        return []
    pairs = [("earnings_1", "earnings_2")]
    if donors["pension_income_2"].any() or PENSION in donors:
        pairs.append(("pension_income_1", "pension_income_2"))
    if PENSION in donors:
        pairs.append((STATE_PENSIONS[0], STATE_PENSIONS[1]))
    if np.isfinite(donors["age_2"]).any():
        pairs.append(("age", "age_2"))
    return [name for pair in pairs if all(map(spec.uses, pair)) for name in pair]


def circumstances(sample: DonorSample, spec: Spec) -> tuple[list[str], list[str]]:
    """The variables other than income that vary among the donors: the numeric ones, and the categories."""
    donors = sample.units

    def is_stated(name: str) -> bool:
        return all(column in sample.stated or not donors[column].any() for column in sources([name]))

    usual = [*AMOUNTS, *COUNTS, *NEEDS, *AGES, *filter(is_stated, WORK)]
    covered = {*usual, *WORK, *INCOME_COLUMNS, *sources([*usual, *WORK])}
    # A fact says just what matters about its column, such as which of twelve regions have their own law.
    optional = [name for name in OPTIONAL if name in donors and name not in spec.fact_columns]
    own = [
        name for name in dict.fromkeys([*optional, *spec.columns]) if name not in covered and spec.uses(name)
    ]
    exact = [
        name
        for name in own
        if (name in COLUMNS and COLUMNS[name].kind == "category" and name not in (spec.continuous or ()))
        or (name, "exact") in spec.rules
    ]
    wanted = [used for name in (*usual, *own) if name not in exact for used in spec.standing_for(name)]
    numeric = sorted(usable(wanted, donors, spec), key=lambda name: name in STEPS_ONLY)
    return numeric, [name for name in exact if len(Categories(variable(donors, name))) > 1]


def varying_facts(donors: Columns, spec: Spec) -> list[Fact]:
    """The spec's facts in which the donors differ."""
    facts = spec.used_facts
    values = fact_values(facts, donors)
    return [fact for fact in facts if np.ptp(np.nan_to_num(values[fact.name], nan=-1)) > 0]


def usable(names: Iterable[str], donors: Columns, spec: Spec) -> list[str]:
    """The variables among `names` that are not ignored, that vary, and that repeat no earlier one."""
    kept: dict[str, Floats] = {}
    for name in filter(spec.uses, names):
        values = np.nan_to_num(variable(donors, name), nan=-1)
        may_repeat = name in (*DERIVED, "eligible_rent")
        if np.ptp(values) > 0 and not (may_repeat and any(np.array_equal(values, v) for v in kept.values())):
            kept[name] = values
    return list(kept)
