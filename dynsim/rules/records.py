"""What a country's program sees: one unit, one year's rules, and the result that it fills in.

At run time each is a numpy record of float64. The classes document them, and serve type checkers.
"""

from taxdb.support.arrays import Floats

MOST_CHILDREN = 20
MOST_AGES = 10
# The ages assumed where a table has only the counts of children.
AGE_UNDER_5 = 2.0
AGE_5_PLUS = 10.0
TAKE_UP = "take_up"
"""A country that declares an input of this name gives it its own meaning."""


class Adult:
    """One adult. Money is per year, flags are 0 or 1, and an absent partner is 0 throughout."""

    present: float
    age: float
    female: float
    disabled: float
    """Gets a benefit for the costs of disability."""
    carer: float
    """Cares full time for someone who does."""
    pregnant: float
    new_mother: float
    """The first woman in a unit with a child under one."""
    new_father: float
    """Her partner."""
    hours: float
    """Weekly hours of formal work."""
    earnings: float
    """Formal earnings: `wages` plus `profits`."""
    wages: float
    profits: float
    turnover: float
    informal: float
    informal_earnings: float
    usual_wages: float
    """The yearly rate of formal pay before leave or unemployment, on which benefits for them are based."""
    unemployed: float
    months_unemployed: float
    contribution_months: float
    pension_income: float
    state_pension: float
    """NaN where the table leaves it to the rules."""
    investment_income: float
    """An equal share of the unit's."""
    other_income: float
    """An equal share of the unit's."""
    pension_contributions: float
    """A share of the unit's, in proportion to earnings."""
    medical_expenses: float
    health_insurance: float
    travel_expenses: float


class Unit:
    """One benefit unit. Columns that the country declares under `[inputs]` are attributes too."""

    first: Adult
    second: Adult
    child_ages: Floats
    """Filled from the front, then NaN."""
    children: float
    couple: float
    married: float
    private_income: float
    rent: float
    eligible_rent: float
    council_tax: float
    childcare: float
    savings: float
    take_up: float
    """Whether the unit claims means-tested benefits. If not, the engine pays none."""
    programme_months: float
    """How long the unit has had social assistance."""
    voluntary_contributions: float
    """Whether the self-employed join the schemes that are optional for them."""
    employer_benefits: float
    """Whether leave that the law makes employers pay counts as a benefit, not as earnings."""
    adults: float
    children_under_5: float
    children_5_plus: float
    self_employment_income: float
    investment_income: float
    other_income: float
    pension_contributions: float

    def __getattr__(self, name: str) -> float:
        raise AttributeError(name)


class Rules(float):
    """A section of the parameter file, or a value or list in it, with money per year.

    The whole file also has `year`, the policy year.
    """

    def __getattr__(self, name: str) -> "Rules":
        raise AttributeError(name)

    def __getitem__(self, position: int) -> float:
        raise IndexError(position)


class Result:
    """An attribute for each programme and working of the parameter file, 0 until the program sets it."""

    def __getattr__(self, name: str) -> float:
        raise AttributeError(name)

    def __setattr__(self, name: str, value: float) -> None:
        raise AttributeError(name)
