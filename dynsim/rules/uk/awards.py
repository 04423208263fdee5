"""The order of the means tests: for pensioners, under the legacy benefits, and under universal credit."""

from dynsim.rules import Result, Rules, Unit, kernel

from .child_benefit import child_benefit
from .disability import care_premiums
from .housing import (
    applicable_amount,
    council_tax_support,
    earnings_and_credits,
    excess_over_cap,
    housing_benefit,
)
from .income_support import (
    has_limited_capability,
    income_support,
    income_support_needs,
    permitted_earnings,
    support_group_needs,
)
from .means_test import Means, counted_earnings, tariff_income
from .pension_credit import pension_credit, reached_mens_pension_age, standard_guarantee
from .tax_credits import (
    eligible_childcare,
    maximum_child_tax_credit,
    maximum_working_tax_credit,
    tapered,
    tax_credit_income,
    works_enough,
)
from .universal_credit import childcare_element, maximum_amount, universal_credit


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
def assess_housing(unit: Unit, excess: float, rules: Rules, result: Result) -> None:
    excess = max(excess, 0.0)
    result.housing_benefit = housing_benefit(unit.eligible_rent, excess, rules.housing_benefit)
    result.council_tax_support = council_tax_support(unit.council_tax, excess, rules.council_tax_support)


@kernel
def unearned_income(unit: Unit, means: Means, rules: Rules) -> float:
    """With the income that capital is assumed to yield below pension age."""
    return means.unearned + tariff_income(
        unit.savings, rules.capital_disregard, rules.tariff_step, rules.tariff_income
    )


@kernel
def excess_income(unit: Unit, means: Means, tax_credits: float, rules: Rules) -> float:
    """Income above the applicable amount, below pension age."""
    earnings = counted_earnings(unit, means, rules.means_test)
    adults_amount = income_support_needs(unit, rules)
    if has_limited_capability(unit, rules):
        adults_amount = max(adults_amount, support_group_needs(unit, rules))
        earnings -= permitted_earnings(unit, rules)
    income = earnings_and_credits(unit, earnings, tax_credits, rules)
    needs = applicable_amount(adults_amount, unit.children, rules.housing_benefit)
    return income + unearned_income(unit, means, rules.means_test) - needs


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
def other_capped_benefits(unit: Unit, rules: Rules, result: Result) -> float:
    return (
        result.jobseekers_allowance
        + result.carers_allowance
        + child_benefit(unit.children, rules.child_benefit)
    )


@kernel
def cap_housing_benefit(unit: Unit, rules: Rules, result: Result) -> None:
    means_tested = result.income_support + result.housing_benefit + result.child_tax_credit
    excess = excess_over_cap(
        unit, means_tested + other_capped_benefits(unit, rules, result), rules.benefit_cap
    )
    result.benefit_cap_reduction = min(
        excess, max(result.housing_benefit - rules.housing_benefit.minimum_award, 0.0)
    )
    result.housing_benefit -= result.benefit_cap_reduction


@kernel
def assess_pensioner_benefits(unit: Unit, means: Means, rules: Rules, result: Result) -> None:
    """Pension credit and help with housing. Child tax credit is not income here, and there is no cap."""
    assess_tax_credits(
        unit, tax_credit_income(unit, result.carers_allowance, rules.tax_credits), rules, result
    )
    credit, housing = rules.pension_credit, rules.housing_benefit
    earnings = counted_earnings(unit, means, rules.means_test)
    tariff = tariff_income(unit.savings, credit.capital_disregard, credit.tariff_step, credit.tariff_income)
    unearned = means.unearned + tariff
    guarantee, savings_credit = pension_credit(unit, earnings, unearned, result.working_tax_credit, rules)
    result.pension_credit = guarantee + savings_credit
    if result.pension_credit > 0:
        assess_tax_credits(unit, 0.0, rules, result)
    if guarantee > 0:
        assess_housing(unit, 0.0, rules, result)
    elif unit.savings <= credit.capital_limit:
        income = earnings_and_credits(unit, earnings, result.working_tax_credit, rules)
        adults_amount = standard_guarantee(unit, credit)
        if reached_mens_pension_age(unit, rules):
            adults_amount = housing.pensioner_couple if unit.couple else housing.pensioner_single
        needs = applicable_amount(adults_amount + care_premiums(unit, rules), unit.children, housing)
        assess_housing(unit, income + unearned + savings_credit - needs, rules, result)


@kernel
def assess_universal_credit(unit: Unit, means: Means, rules: Rules, result: Result) -> None:
    """Universal credit and its cap; then council tax support, with the award as income."""
    test, credit = rules.means_test, rules.universal_credit
    if unit.savings > test.capital_limit:
        return
    earnings = max(means.earnings - unit.pension_contributions, 0.0)
    tariff = tariff_income(unit.savings, test.capital_disregard, test.tariff_step, credit.tariff_income)
    award = universal_credit(unit, earnings, means.unearned + tariff, credit)
    if earnings < rules.benefit_cap.earnings_exemption:
        benefits = award - childcare_element(unit, credit) + other_capped_benefits(unit, rules, result)
        result.benefit_cap_reduction = min(excess_over_cap(unit, benefits, rules.benefit_cap), award)
    result.universal_credit = award - result.benefit_cap_reduction
    if award > 0:
        excess = earnings + means.unearned + tariff + result.universal_credit - maximum_amount(unit, credit)
    else:
        excess = excess_income(unit, means, 0.0, rules)
    result.council_tax_support = council_tax_support(
        unit.council_tax, max(excess, 0.0), rules.council_tax_support
    )
