"""Working tax credit and child tax credit."""

from dynsim.rules import Adult, Rules, Unit, kernel

from .disability import cannot_work


@kernel
def qualifies_childless(adult: Adult, rules: Rules) -> bool:
    full_time = adult.age >= rules.childless_age and adult.hours >= rules.full_time_hours
    part_time_is_enough = adult.age >= rules.older_worker_age or adult.disabled > 0
    return full_time or (part_time_is_enough and adult.hours >= rules.part_time_hours)


@kernel
def works_enough(unit: Unit, rules: Rules) -> bool:
    """The hours condition of working tax credit."""
    first = unit.first
    second = unit.second
    if unit.children and max(first.hours, second.hours) >= rules.part_time_hours:
        excused = cannot_work(first) if first.hours < second.hours else cannot_work(second)
        if not unit.couple or excused or first.hours + second.hours >= rules.couple_hours:
            return True
    return qualifies_childless(first, rules) or qualifies_childless(second, rules)


@kernel
def maximum_working_tax_credit(unit: Unit, childcare: float, rules: Rules) -> float:
    if not works_enough(unit, rules):
        return 0.0
    award = rules.basic_element + rules.childcare_share * childcare
    if unit.couple or unit.children:
        award += rules.couple_or_lone_parent_element
    first = unit.first.hours
    second = unit.second.hours
    if (first + second if unit.children else max(first, second)) >= rules.full_time_hours:
        award += rules.full_time_element
    for adult in unit.first, unit.second:
        if adult.disabled and adult.hours >= rules.part_time_hours:
            award += rules.disabled_worker_element
    return award


@kernel
def maximum_child_tax_credit(children: float, rules: Rules) -> float:
    return rules.family_element + rules.child_element * children if children else 0.0


@kernel
def tax_credit_income(unit: Unit, carers_allowance: float, rules: Rules) -> float:
    """Joint gross income, less pension contributions and the first slice of unearned income.

    Carer's allowance is within `other_income`, but counts in full.
    """
    earned = unit.first.earnings + unit.second.earnings - unit.pension_contributions + carers_allowance
    unearned = max(unit.investment_income, 0.0) + max(unit.other_income, 0.0) - carers_allowance
    for adult in unit.first, unit.second:
        unearned += adult.state_pension + max(adult.pension_income, 0.0)
    return max(earned + max(unearned - rules.other_income_disregard, 0.0), 0.0)


@kernel
def tapered(working: float, child: float, income: float, rules: Rules) -> tuple[float, float]:
    """The two awards. Working tax credit goes first; child tax credit is whole up to its own threshold."""
    child_threshold: float = rules.child_only_threshold
    if working > 0 and rules.taper > 0:
        child_threshold = max(child_threshold, rules.threshold + working / rules.taper)
    working = max(working - rules.taper * max(income - rules.threshold, 0.0), 0.0)
    child = max(child - rules.taper * max(income - child_threshold, 0.0), 0.0)
    return (working, child) if working + child >= rules.minimum_award else (0.0, 0.0)
