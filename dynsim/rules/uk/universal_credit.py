"""Universal credit."""

from dynsim.rules import Rules, Unit, children_aged, kernel

from .disability import anyone_disabled
from .tax_credits import needs_childcare


@kernel
def standard_allowance(unit: Unit, rules: Rules) -> float:
    if max(unit.first.age, unit.second.age) >= rules.adult_age:
        return rules.couple if unit.couple else rules.single
    return rules.young_couple if unit.couple else rules.young_single


@kernel
def childcare_element(unit: Unit, rules: Rules) -> float:
    """A share of childcare costs, for paid work of any hours."""
    children = children_aged(unit.child_ages, 0.0, rules.childcare_age_limit)
    if not children or not needs_childcare(unit, unit.first.earnings > 0, unit.second.earnings > 0):
        return 0.0
    most = rules.childcare_most_for_one if children == 1 else rules.childcare_most_for_more
    return min(rules.childcare_share * unit.childcare, most)


@kernel
def health_and_carer_elements(unit: Unit, rules: Rules) -> float:
    """A couple gets one health element at most, and nobody gets both."""
    first, second = unit.first, unit.second
    carers = first.carer + second.carer
    if not anyone_disabled(unit):
        return carers * rules.carer_element
    claimant_cares = first.carer >= first.disabled and second.carer >= second.disabled
    return rules.health_element + (carers - claimant_cares) * rules.carer_element


@kernel
def maximum_amount(unit: Unit, rules: Rules) -> float:
    children = rules.first_child + rules.other_child * (unit.children - 1) if unit.children else 0.0
    elements = children + childcare_element(unit, rules) + health_and_carer_elements(unit, rules)
    return standard_allowance(unit, rules) + elements + unit.eligible_rent


@kernel
def universal_credit(unit: Unit, earnings: float, other_income: float, rules: Rules) -> float:
    """The maximum amount, less unearned income and a share of net earnings above the work allowance."""
    allowance = rules.work_allowance_with_rent if unit.eligible_rent > 0 else rules.work_allowance
    counted = max(earnings - allowance, 0.0) if unit.children or anyone_disabled(unit) else earnings
    return max(maximum_amount(unit, rules) - other_income - rules.taper * counted, 0.0)
