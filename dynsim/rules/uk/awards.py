"""The order of the means tests for pensioners and under universal credit, in any year's law."""

from dynsim.rules import Result, Rules, Unit, kernel

from .ages import an_adult_was_born_before
from .child_benefit import child_benefit
from .disability import care_premiums
from .housing import applicable_amount, council_tax_support, earnings_and_credits, housing_benefit
from .income_support import (
    has_limited_capability,
    income_support_needs,
    permitted_earnings,
    support_group_needs,
)
from .means_test import Means, counted_earnings, tariff_income
from .pension_credit import pension_credit, reached_mens_pension_age, standard_guarantee
from .universal_credit import childcare_element, maximum_amount, universal_credit


@kernel
def assess_housing(unit: Unit, excess: float, rules: Rules, result: Result) -> None:
    """Set housing benefit and council tax support, from the `excess` of income over needs."""
    excess = max(excess, 0.0)
    result.housing_benefit = housing_benefit(unit.eligible_rent, excess, rules.housing_benefit)
    result.council_tax_support = council_tax_support(unit.council_tax, excess, rules.council_tax_support)


@kernel
def unearned_income(unit: Unit, means: Means, rules: Rules) -> float:
    """Unearned income, with what capital is assumed to yield under a benefit's own `rules`."""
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
    income = earnings_and_credits(unit, means, earnings, tax_credits, rules)
    needs = applicable_amount(adults_amount, unit.children, rules.housing_benefit)
    return income + unearned_income(unit, means, rules.means_test) - needs


@kernel
def other_capped_benefits(unit: Unit, rules: Rules, result: Result) -> float:
    """The benefits that count towards the cap and are not means-tested."""
    return (
        result.jobseekers_allowance
        + result.carers_allowance
        + child_benefit(unit.children, rules.child_benefit)
    )


@kernel
def assess_pension_credit(
    unit: Unit, means: Means, working_tax_credit: float, maximum: float, rules: Rules, result: Result
) -> float:
    """Set pension credit, and return its guarantee part. `maximum` is the most savings credit."""
    earnings = counted_earnings(unit, means, rules.means_test)
    unearned = unearned_income(unit, means, rules.pension_credit)
    guarantee, savings_credit = pension_credit(unit, earnings, unearned, working_tax_credit, maximum, rules)
    result.pension_credit = guarantee + savings_credit
    return guarantee


@kernel
def assess_pensioner_housing(
    unit: Unit,
    means: Means,
    guarantee: float,
    working_tax_credit: float,
    is_scottish: bool,
    rules: Rules,
    result: Result,
) -> None:
    """Guarantee credit is a passport to the most of both benefits, and there is no cap."""
    housing = rules.housing_benefit
    if guarantee > 0:
        assess_housing(unit, 0.0, rules, result)
        return
    if unit.savings > rules.pension_credit.capital_limit:
        return
    earnings = counted_earnings(unit, means, rules.means_test)
    income = earnings_and_credits(unit, means, earnings, working_tax_credit, rules)
    income += unearned_income(unit, means, rules.pension_credit) + result.pension_credit
    excess = income - applicable_amount(care_premiums(unit, rules), unit.children, housing)
    allowance = standard_guarantee(unit, rules.pension_credit)
    higher_allowance = housing.pensioner_couple if unit.couple else housing.pensioner_single
    is_protected = an_adult_was_born_before(unit, housing.higher_allowance_born_before, rules)
    if is_protected and reached_mens_pension_age(unit, rules):
        allowance = higher_allowance
    assess_housing(unit, excess - allowance, rules, result)
    if is_scottish:  # Scotland's council tax support kept the higher allowance for every pensioner.
        result.council_tax_support = council_tax_support(
            unit.council_tax, max(excess - higher_allowance, 0.0), rules.council_tax_support
        )


@kernel
def assess_universal_credit(unit: Unit, means: Means, cap: float, rules: Rules, result: Result) -> None:
    """Universal credit and its cap; then council tax support, with the award as income."""
    test = rules.means_test
    credit = rules.universal_credit
    if unit.savings > test.capital_limit:
        return
    earnings = max(means.take_home_pay - unit.pension_contributions, 0.0)
    unearned = means.gross_unearned
    unearned += tariff_income(unit.savings, test.capital_disregard, test.tariff_step, credit.tariff_income)
    maximum = maximum_amount(unit, rules)
    award = universal_credit(unit, maximum, earnings, unearned, credit)
    if award > 0 and earnings < rules.benefit_cap.earnings_exemption:
        benefits = award - childcare_element(unit, credit) + other_capped_benefits(unit, rules, result)
        result.benefit_cap_reduction = min(max(benefits - cap, 0.0), award)
    result.universal_credit = award - result.benefit_cap_reduction
    if award > 0:
        excess = earnings + unearned + result.universal_credit - maximum
    else:
        excess = excess_income(unit, means, 0.0, rules)
    result.council_tax_support = council_tax_support(
        unit.council_tax, max(excess, 0.0), rules.council_tax_support
    )
