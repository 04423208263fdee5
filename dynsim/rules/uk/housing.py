"""Housing benefit, council tax support, the childcare costs that they allow for, and the benefit cap."""

import math

from dynsim.rules import Rules, Unit, children_aged, kernel

from .disability import anyone_disabled, cannot_work
from .means_test import Means, earnings_disregard


@kernel
def applicable_amount(adults_amount: float, children: float, rules: Rules) -> float:
    return adults_amount + (rules.family_premium + rules.child_allowance * children if children else 0.0)


@kernel
def earnings_and_credits(
    unit: Unit, means: Means, earnings: float, tax_credits: float, rules: Rules
) -> float:
    """Earnings and tax credits after the disregards. What earnings cannot absorb comes off the credits."""
    housing = rules.housing_benefit
    deductions = eligible_childcare(unit, housing.childcare_age_limit, rules.childcare)
    if means.has_additional_disregard:
        deductions += housing.disregard_additional
    return max(max(earnings - earnings_disregard(unit, housing, rules), 0.0) + tax_credits - deductions, 0.0)


@kernel
def housing_benefit(eligible_rent: float, excess_income: float, rules: Rules) -> float:
    """Eligible rent, less a share of income above the applicable amount."""
    award = eligible_rent - rules.taper * excess_income
    return award if award >= rules.minimum_award else 0.0


@kernel
def council_tax_support(council_tax: float, excess_income: float, rules: Rules) -> float:
    return max(rules.share_of_bill * council_tax - rules.taper * excess_income, 0.0)


@kernel
def needs_childcare(unit: Unit, first_works: bool, second_works: bool) -> bool:
    """One adult works, and any other works too, or cannot."""
    if not unit.couple:
        return first_works
    return (first_works and (second_works or cannot_work(unit.second))) or (
        second_works and cannot_work(unit.first)
    )


@kernel
def eligible_childcare(unit: Unit, age_limit: float, rules: Rules) -> float:
    """Childcare costs up to the ceiling."""
    if unit.childcare <= 0 or not needs_childcare(
        unit, unit.first.hours >= rules.hours, unit.second.hours >= rules.hours
    ):
        return 0.0
    children = children_aged(unit.child_ages, 0.0, age_limit)
    return (
        min(unit.childcare, rules.most_for_one if children == 1 else rules.most_for_more) if children else 0.0
    )


@kernel
def benefit_cap(unit: Unit, family: float, single: float, rules: Rules) -> float:
    """The most that this unit may get, given its region's two caps. Disability exempts a unit."""
    cares = unit.first.carer + unit.second.carer > 0
    if not rules.enabled or anyone_disabled(unit) or (rules.exempts_carers and cares):
        return math.inf
    return family if unit.couple or unit.children else single
