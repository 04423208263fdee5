"""Telling from a database's columns which model made it, and so what its programmes and money are."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Maker:
    """A model whose output is in the cash of its year."""

    name: str
    currency: str | None
    parts: Mapping[str, int]
    """For each programme: 1 for a benefit, -1 for a tax, 0 if it is outside disposable income."""
    marks: tuple[str, ...]
    """The columns by which its databases are known."""


EUROMOD = Maker(
    "EUROMOD",
    None,
    {
        "income_tax": -1,
        "council_tax": -1,
        "social_contributions": -1,
        "employer_contributions": 0,
        "state_pension": 1,
        "means_tested_benefits": 1,
        "other_benefits": 1,
    },
    ("ils_origy", "ils_dispy"),
)
TAX_CALCULATOR = Maker(
    "Tax-Calculator",
    "USD",
    {
        "income_tax": -1,
        "payroll_tax": -1,
        "employer_payroll_tax": 0,
        "state_pension": 1,
        "basic_income": 1,
        "other_transfers": 1,
    },
    ("income_tax", "payroll_tax", "basic_income"),
)
POLICYENGINE_UK = Maker(
    "PolicyEngine UK",
    "GBP",
    {
        "income_tax": -1,
        "national_insurance": -1,
        "council_tax": -1,
        "employer_national_insurance": 0,
        "state_pension": 1,
        "child_benefit_after_charge": 1,
        "universal_credit": 1,
        "tax_credits": 1,
        "income_support": 1,
        "pension_credit": 1,
        "housing_benefit": 1,
        "council_tax_support": 1,
        "disability_benefits": 1,
        "carers_allowance": 1,
        "carer_supplement": 1,
        "scottish_child_payment": 1,
        "winter_fuel": 1,
        "other_transfers": 1,
        "benefit_cap_reduction": 0,
        "unlisted_transfers": 0,
    },
    # The engine's `uk-2026` has all of these but tax credits.
    ("universal_credit", "tax_credits", "scottish_child_payment", "carer_supplement"),
)


def maker_of(columns: Iterable[str]) -> Maker | None:
    """The model that made a database with these columns, with only those parts that are among them."""
    present = set(columns)
    for maker in EUROMOD, TAX_CALCULATOR, POLICYENGINE_UK:
        if present.issuperset(maker.marks):
            return replace(maker, parts={name: sign for name, sign in maker.parts.items() if name in present})
    return None
