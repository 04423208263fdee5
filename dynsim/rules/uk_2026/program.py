"""The order in which the taxes and benefits of 2026 are assessed. The steps that 2016 had too are in `uk`."""

from dynsim.rules import Adult, Result, Rules, Unit, kernel
from dynsim.rules.uk.ages import is_pensioner_unit
from dynsim.rules.uk.awards import assess_pension_credit, assess_pensioner_housing, assess_universal_credit
from dynsim.rules.uk.means_test import net_means
from dynsim.rules.uk.pension_credit import most_savings_credit
from dynsim.rules.uk.stages import (
    assess_child_benefit,
    assess_earnings_replacement,
    assess_family,
    assess_taxes,
    may_get_earnings_replaced,
)

from .pensioners import pension_tax_allowance, winter_fuel
from .regions import SCOTLAND, regional_cap, regional_carers_allowance, scales, scottish_child_payment


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    """One unit's taxes and benefits."""
    assess_family(unit, rules, result)
    if may_get_earnings_replaced(unit.first):
        result.leave_1 = assess_own_benefits(unit, unit.first, rules, result)
    if may_get_earnings_replaced(unit.second):
        result.leave_2 = assess_own_benefits(unit, unit.second, rules, result)
    first_tax, second_tax = assess_taxes(unit, scales(unit, rules.income_tax), rules, result)
    if rules.income_tax.pension_tax_allowance_rate > 0:
        assess_pension_tax_allowance(unit, rules, result)
    assess_child_benefit(unit, rules, result)
    if unit.take_up:
        disregard = has_additional_disregard(unit, rules.housing_benefit)
        means = net_means(unit, first_tax, second_tax, disregard, result)
        if is_pensioner_unit(unit, rules):
            maximum = most_savings_credit(unit, rules.pension_credit)
            guarantee = assess_pension_credit(unit, means, 0.0, maximum, rules, result)
            assess_pensioner_housing(unit, means, guarantee, 0.0, unit.region == SCOTLAND, rules, result)
        else:
            assess_universal_credit(unit, means, regional_cap(unit, rules.benefit_cap), rules, result)
        if result.universal_credit + result.pension_credit > 0:
            result.scottish_child_payment = scottish_child_payment(unit, rules.scottish_child_payment)
    if max(unit.first.age, unit.second.age) >= min(rules.state_pension_age, rules.womens_pension_age):
        assess_winter_fuel(unit, rules, result)


@kernel
def assess_own_benefits(unit: Unit, adult: Adult, rules: Rules, result: Result) -> float:
    """Returns the share of the year on leave. Scotland's supplement is taxed, but no means test counts it."""
    paid_before = result.carers_allowance
    leave = assess_earnings_replacement(
        unit, adult, regional_carers_allowance(unit, adult, rules), rules, result
    )
    if unit.region == SCOTLAND and result.carers_allowance > paid_before:
        result.carer_supplement += rules.carer_supplement.rate
        adult.other_income += rules.carer_supplement.rate
    return leave


@kernel
def assess_pension_tax_allowance(unit: Unit, rules: Rules, result: Result) -> None:
    result.income_tax_1 = max(result.income_tax_1 - pension_tax_allowance(unit, unit.first, rules), 0.0)
    result.income_tax_2 = max(result.income_tax_2 - pension_tax_allowance(unit, unit.second, rules), 0.0)
    result.income_tax = result.income_tax_1 + result.income_tax_2


@kernel
def assess_winter_fuel(unit: Unit, rules: Rules, result: Result) -> None:
    gets_credit = result.pension_credit > 0
    result.winter_fuel = winter_fuel(unit, unit.first, unit.second, gets_credit, rules)
    result.winter_fuel += winter_fuel(unit, unit.second, unit.first, gets_credit, rules)


@kernel
def has_additional_disregard(unit: Unit, rules: Rules) -> bool:
    """Part-time hours are enough for a parent or a disabled worker."""
    for adult in unit.first, unit.second:
        if adult.hours >= rules.full_time_hours and adult.age >= rules.full_time_age:
            return True
        if adult.hours >= rules.part_time_hours and (unit.children or adult.disabled):
            return True
    return False
