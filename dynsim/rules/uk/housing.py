"""Housing benefit, council tax support and the benefit cap."""

from dynsim.rules import Rules, Unit, kernel

from .disability import anyone_disabled
from .means_test import earnings_disregard
from .tax_credits import eligible_childcare, works_enough


@kernel
def applicable_amount(adults_amount: float, children: float, rules: Rules) -> float:
    return adults_amount + (rules.family_premium + rules.child_allowance * children if children else 0.0)


@kernel
def has_additional_disregard(unit: Unit, rules: Rules) -> bool:
    """Working tax credit hours, but a couple with children need only one partner on part-time hours."""
    if unit.children:
        return max(unit.first.hours, unit.second.hours) >= rules.part_time_hours
    return works_enough(unit, rules)


@kernel
def earnings_and_credits(unit: Unit, earnings: float, tax_credits: float, rules: Rules) -> float:
    """Earnings and tax credits after the disregards. What earnings cannot absorb comes off the credits."""
    housing = rules.housing_benefit
    deductions = eligible_childcare(unit, housing.childcare_age_limit, rules.childcare)
    if has_additional_disregard(unit, rules.tax_credits):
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
def excess_over_cap(unit: Unit, benefits: float, rules: Rules) -> float:
    """Disability exempts a unit. Caring did not until November 2016."""
    cap = rules.family if unit.couple or unit.children else rules.single
    return max(benefits - cap, 0.0) if rules.enabled and not anyone_disabled(unit) else 0.0
