"""Universal credit."""

from dynsim.rules import Rules, Unit, children_aged, kernel

from .ages import children_born_before
from .disability import anyone_disabled
from .housing import needs_childcare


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
    """A couple gets one health element at most, at the higher of their rates, and nobody gets both."""
    first = unit.first
    second = unit.second
    carers = first.carer + second.carer
    if not anyone_disabled(unit):
        return carers * rules.carer_element
    claimant_cares = first.carer >= first.disabled and second.carer >= second.disabled
    has_old_claim = (first.disabled and unit.new_health_claim_1 != 1) or (
        second.disabled and unit.new_health_claim_2 != 1
    )
    health = rules.health_element if has_old_claim else rules.new_health_element
    return health + (carers - claimant_cares) * rules.carer_element


@kernel
def child_elements(unit: Unit, rules: Rules) -> float:
    """Children born before a date are protected: they escape the limit, and the eldest has a higher rate."""
    credit = rules.universal_credit
    if not unit.children:
        return 0.0
    protected = children_born_before(unit, credit.protected_born_before, rules)
    supported = max(min(unit.children, credit.child_limit), protected)
    return credit.other_child * supported + (credit.first_child - credit.other_child if protected else 0.0)


@kernel
def maximum_amount(unit: Unit, rules: Rules) -> float:
    credit = rules.universal_credit
    elements = (
        child_elements(unit, rules)
        + childcare_element(unit, credit)
        + health_and_carer_elements(unit, credit)
    )
    return standard_allowance(unit, credit) + elements + unit.eligible_rent


@kernel
def universal_credit(unit: Unit, maximum: float, earnings: float, other_income: float, rules: Rules) -> float:
    """The maximum amount, less unearned income and a share of net earnings above the work allowance."""
    allowance = rules.work_allowance_with_rent if unit.eligible_rent > 0 else rules.work_allowance
    counted = max(earnings - allowance, 0.0) if unit.children or anyone_disabled(unit) else earnings
    return max(maximum - other_income - rules.taper * counted, 0.0)
