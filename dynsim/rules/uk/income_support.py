"""Income support, income-based jobseeker's allowance, and income-related employment and support allowance."""

from dynsim.rules import Adult, Rules, Unit, kernel

from .disability import anyone_disabled, care_premiums, disability_premium
from .means_test import earnings_disregard


@kernel
def personal_allowance(unit: Unit, rules: Rules) -> float:
    if unit.couple:
        return rules.couple
    return rules.single if unit.children or unit.first.age >= rules.adult_age else rules.young_single


@kernel
def income_support_needs(unit: Unit, rules: Rules) -> float:
    premiums = disability_premium(unit, rules.premiums) + care_premiums(unit, rules)
    return personal_allowance(unit, rules.income_support) + premiums


@kernel
def income_support(unit: Unit, earnings: float, other_income: float, rules: Rules) -> float:
    """Needs less income. In a couple, the one who works less claims; jobseekers get the same."""
    support = rules.income_support
    hours = (unit.first.hours, unit.second.hours)
    claimant, partner = (min(hours), max(hours)) if unit.couple else (hours[0], 0.0)
    if claimant >= support.hours_limit or partner >= support.partner_hours_limit:
        return 0.0
    income = max(earnings - earnings_disregard(unit, support, rules), 0.0) + other_income
    award = income_support_needs(unit, rules) - support.taper * income
    if anyone_disabled(unit) and has_limited_capability(unit, rules):
        counted = max(earnings - permitted_earnings(unit, rules) - rules.premiums.earnings_disregard, 0.0)
        award = max(award, support_group_needs(unit, rules) - support.taper * (counted + other_income))
    return max(award, 0.0)


@kernel
def in_support_group(adult: Adult, rules: Rules) -> bool:
    """Disabled, and doing no more than permitted work."""
    few_hours = adult.hours < rules.income_support.hours_limit
    return adult.disabled > 0 and few_hours and adult.earnings <= rules.esa.permitted_earnings


@kernel
def has_limited_capability(unit: Unit, rules: Rules) -> bool:
    return in_support_group(unit.first, rules) or in_support_group(unit.second, rules)


@kernel
def permitted_earnings(unit: Unit, rules: Rules) -> float:
    """The earnings of a claimant in the support group, which are disregarded in full."""
    first = unit.first.earnings if in_support_group(unit.first, rules) else 0.0
    second = unit.second.earnings if in_support_group(unit.second, rules) else 0.0
    return max(first, second, 0.0)


@kernel
def support_group_needs(unit: Unit, rules: Rules) -> float:
    """The adult rate at any age, the support component, and the enhanced disability premium with it."""
    if unit.couple:
        needs = rules.income_support.couple + rules.premiums.enhanced_disability_couple
    else:
        needs = rules.income_support.single + rules.premiums.enhanced_disability_single
    return needs + rules.esa.support_component + care_premiums(unit, rules)
