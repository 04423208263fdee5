"""Pension credit: the guarantee credit and the savings credit."""

from dynsim.rules import Rules, Unit, kernel

from .ages import an_adult_was_born_before, children_born_before
from .disability import care_premiums
from .means_test import earnings_disregard


@kernel
def standard_guarantee(unit: Unit, rules: Rules) -> float:
    return rules.guarantee_couple if unit.couple else rules.guarantee_single


@kernel
def savings_threshold(unit: Unit, rules: Rules) -> float:
    return rules.savings_threshold_couple if unit.couple else rules.savings_threshold_single


@kernel
def most_savings_credit(unit: Unit, rules: Rules) -> float:
    """What income between the threshold and the guarantee earns, so a higher guarantee raises it."""
    return rules.savings_rate * max(standard_guarantee(unit, rules) - savings_threshold(unit, rules), 0.0)


@kernel
def reached_mens_pension_age(unit: Unit, rules: Rules) -> bool:
    """The guarantee starts at women's pension age; the savings credit, and the allowance for it, at men's."""
    return max(unit.first.age, unit.second.age) >= rules.state_pension_age


@kernel
def child_additions(unit: Unit, rules: Rules) -> float:
    credit = rules.pension_credit
    if not unit.children:
        return 0.0
    is_protected = children_born_before(unit, rules.universal_credit.protected_born_before, rules) > 0
    return credit.other_child * (unit.children - 1) + (
        credit.first_child if is_protected else credit.other_child
    )


@kernel
def pension_credit(
    unit: Unit, earnings: float, other_income: float, working_tax_credit: float, maximum: float, rules: Rules
) -> tuple[float, float]:
    """The two credits. Working tax credit counts as income, but earns no savings credit.

    `maximum` is the most savings credit that the unit can get.
    """
    credit = rules.pension_credit
    qualifying = max(earnings - earnings_disregard(unit, credit, rules), 0.0) + other_income
    income = qualifying + working_tax_credit
    guarantee = standard_guarantee(unit, credit) + care_premiums(unit, rules) + child_additions(unit, rules)
    is_open = an_adult_was_born_before(unit, credit.savings_born_before, rules)
    if not (is_open and reached_mens_pension_age(unit, rules)):
        return max(guarantee - income, 0.0), 0.0
    reward = min(credit.savings_rate * max(qualifying - savings_threshold(unit, credit), 0.0), maximum)
    savings_credit = reward - credit.savings_taper * max(income - guarantee, 0.0)
    return max(guarantee - income, 0.0), max(savings_credit, 0.0)
