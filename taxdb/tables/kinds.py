"""What each column of the unit table is. Readers, matchers and whatever scales money go by this."""

from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["flow", "stock", "flag", "count", "age", "hours", "share", "weight", "category"]
Blank = Literal["refused", "nobody", "by the rules", "unknown"]

MOST_CHILDREN = 10
OLDEST = 130
OLDEST_CHILD = 25
HOURS_IN_WEEK = 168
_ANY = float("inf")


@dataclass(frozen=True)
class Column:
    """One column's declaration."""

    kind: Kind
    """A flow is money for a period, and a stock is money at a date. Only these two move with prices."""
    least: float = -_ANY
    most: float = _ANY
    blank: Blank = "refused"
    """What an empty cell means. It never means zero, except for the second adult of a unit that has none."""
    adult: int = 0
    """1 or 2 if the column describes that adult, and 0 if it describes the unit."""
    optional: bool = False
    """Whether `unit_columns` leaves the column out if the table lacks it, since it has no default."""

    @property
    def is_money(self) -> bool:
        return self.kind in ("flow", "stock")


def _each_adult(stem: str, column: Column) -> dict[str, Column]:
    return {f"{stem}_{adult}": replace(column, adult=adult) for adult in (1, 2)}


_FLAG = Column("flag", 0, 1)
_INCOME = Column("flow")
_COST = Column("flow", 0)
_CATEGORY = Column("category", blank="unknown", optional=True)

_AMOUNT = Column("flow", 0, blank="unknown", optional=True)
_SHARE = Column("share", 0, 1, "unknown", optional=True)
_NUMBER = Column("count", 0, 30, "unknown", optional=True)
_TRAIT = Column("flag", 0, 1, "unknown", optional=True)

# A part of an income is a share, not an amount, so that it stays true when a projection changes the income.
US_COLUMNS: dict[str, Column] = {
    "filing_status": _CATEGORY,
    "claimed_as_dependant": _TRAIT,
    **_each_adult("blind", _TRAIT),
    "children_under_13": _NUMBER,
    "children_under_17": _NUMBER,
    "eitc_children": _NUMBER,
    "other_dependants": _NUMBER,
    "other_dependants_under_21": _NUMBER,
    # One partner's loss can put the other's share above one.
    **_each_adult("profit_share", Column("share", blank="unknown", optional=True)),
    "dividend_share": _SHARE,
    "qualified_dividend_share": _SHARE,
    "exempt_interest_share": _SHARE,
    "capital_gains_share": _SHARE,
    "exempt_pension_share": _SHARE,
    "alimony_share": _SHARE,
    "unemployment_share": _SHARE,
    "claim_draw": _SHARE,
    "itemisable_expenses": _AMOUNT,
    "deductible_medical": _AMOUNT,
    "deductible_state_tax": _AMOUNT,
    "deductible_property_tax": _AMOUNT,
    "deductible_interest": _AMOUNT,
    "deductible_cash_gifts": _AMOUNT,
    "deductible_other_gifts": _AMOUNT,
    "deductible_miscellaneous": _AMOUNT,
    "deductible_ira": _AMOUNT,
    "deductible_student_interest": _AMOUNT,
    "deductible_production": _AMOUNT,
    "deductible_health_insurance": _AMOUNT,
    "deductible_self_employed_plan": _AMOUNT,
}
"""What a United States tax return holds beyond the rest of the table."""

_AWARD = Column("count", 0, 2, "unknown", optional=True)

UK_COLUMNS: dict[str, Column] = {
    # Each part of a disability award is 0 for none, 1 for the standard rate and 2 for the enhanced one.
    **_each_adult("daily_living", _AWARD),
    **_each_adult("mobility", _AWARD),
    # Whether the adult first claimed universal credit for their health in April 2026 or later.
    **_each_adult("new_health_claim", _TRAIT),
    # In the middle of the tax year. With the age it gives a date of birth, by which pension age goes.
    **_each_adult("months_since_birthday", Column("age", 0, 12, "unknown", optional=True)),
    # The annuity that pots left undrawn after pension age would buy. Only means tests count it.
    "notional_pension_income": Column("flow", 0, optional=True),
}
"""What the United Kingdom's benefits turn on beyond the rest of the table."""

COLUMNS: dict[str, Column] = {
    "weight": Column("weight", 0),
    "adults": Column("count", 1, 2),
    "age": Column("age", 0, OLDEST, adult=1),
    "age_2": Column("age", 0, OLDEST, blank="unknown", adult=2),
    **{f"child_age_{k}": Column("age", 0, OLDEST_CHILD, "nobody") for k in range(1, MOST_CHILDREN + 1)},
    "children_under_5": Column("count", 0, 30),
    "children_5_plus": Column("count", 0, 30),
    "married": _FLAG,
    **_each_adult("self_employed", _FLAG),
    "renter": _FLAG,
    **_each_adult("disabled", _FLAG),
    **_each_adult("carer", _FLAG),
    "take_up": _FLAG,
    **_each_adult("hours", Column("hours", 0, HOURS_IN_WEEK)),
    **_each_adult("earnings", _INCOME),
    "pension_income": _INCOME,
    "investment_income": _INCOME,
    # Both are parts of investment income, and the rest of it is interest.
    "dividend_income": Column("flow", 0, optional=True),
    "property_income": Column("flow", optional=True),
    "other_income": _INCOME,
    "self_employment_income": _INCOME,
    **_each_adult("pension_income", _INCOME),
    "private_income": _INCOME,
    **_each_adult("state_pension", Column("flow", 0, blank="by the rules")),
    "rent": _COST,
    "eligible_rent": _COST,
    "council_tax": _COST,
    "childcare": _COST,
    "pension_contributions": _COST,
    "disposable_income": _INCOME,
    "net_tax": _INCOME,
    "savings": Column("stock", 0),
    "region": _CATEGORY,
    **_each_adult("sex", _CATEGORY),
    "legacy_share": _SHARE,
    **UK_COLUMNS,
    **US_COLUMNS,
}


def of_kind(*kinds: Kind) -> tuple[str, ...]:
    """The declared columns of these kinds, optional ones included."""
    return tuple(name for name, column in COLUMNS.items() if column.kind in kinds)


MONEY = of_kind("flow", "stock")
"""Every declared column that is multiplied when prices change."""
CATEGORIES = of_kind("category")
ADULT_PAIRS = tuple(
    zip(*([name for name, each in COLUMNS.items() if each.adult == k] for k in (1, 2)), strict=True)
)
"""The columns that trade places if the other adult is listed first, such as ("age", "age_2")."""
