"""The order of the means tests that universal credit replaced."""

from dynsim.rules import Result, Rules, Unit, kernel

from .awards import assess_housing, excess_income, other_capped_benefits, unearned_income
from .housing import benefit_cap, eligible_childcare
from .income_support import income_support
from .means_test import Means, counted_earnings
from .tax_credits import (
    maximum_child_tax_credit,
    maximum_working_tax_credit,
    tapered,
    tax_credit_income,
    works_enough,
)


@kernel
def has_additional_disregard(unit: Unit, rules: Rules) -> bool:
    """Working tax credit hours, but a couple with children need only one partner on part-time hours."""
    if unit.children:
        return max(unit.first.hours, unit.second.hours) >= rules.part_time_hours
    return works_enough(unit, rules)


@kernel
def assess_tax_credits(unit: Unit, income: float, rules: Rules, result: Result) -> None:
    credits = rules.tax_credits
    if not unit.children and not works_enough(unit, credits):
        return
    childcare = eligible_childcare(unit, credits.childcare_age_limit, rules.childcare)
    working = maximum_working_tax_credit(unit, childcare, credits)
    child = maximum_child_tax_credit(unit.children, credits)
    result.working_tax_credit, result.child_tax_credit = tapered(working, child, income, credits)


@kernel
def assess_legacy_benefits(unit: Unit, means: Means, rules: Rules, result: Result) -> None:
    """Tax credits, which ignore capital; then income support, help with housing, and the cap."""
    assess_tax_credits(
        unit, tax_credit_income(unit, result.carers_allowance, rules.tax_credits), rules, result
    )
    if unit.savings > rules.means_test.capital_limit:
        return
    earnings = counted_earnings(unit, means, rules.means_test)
    other_income = unearned_income(unit, means, rules.means_test) + result.working_tax_credit
    result.income_support = income_support(unit, earnings, other_income, rules)
    if result.income_support > 0:  # A passport to the most of everything else.
        assess_tax_credits(unit, 0.0, rules, result)
        assess_housing(unit, 0.0, rules, result)
    elif unit.eligible_rent + unit.council_tax > 0:
        tax_credits = result.working_tax_credit + result.child_tax_credit
        assess_housing(unit, excess_income(unit, means, tax_credits, rules), rules, result)
    if result.housing_benefit > 0 and not works_enough(unit, rules.tax_credits):
        cap_housing_benefit(unit, rules, result)


@kernel
def cap_housing_benefit(unit: Unit, rules: Rules, result: Result) -> None:
    means_tested = result.income_support + result.housing_benefit + result.child_tax_credit
    cap = benefit_cap(unit, rules.benefit_cap.family, rules.benefit_cap.single, rules.benefit_cap)
    excess = max(means_tested + other_capped_benefits(unit, rules, result) - cap, 0.0)
    result.benefit_cap_reduction = min(
        excess, max(result.housing_benefit - rules.housing_benefit.minimum_award, 0.0)
    )
    result.housing_benefit -= result.benefit_cap_reduction
