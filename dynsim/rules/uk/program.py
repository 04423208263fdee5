"""The order in which the taxes and benefits of 2016 are assessed."""

from dynsim.rules import Result, Rules, Unit, kernel

from .ages import is_pensioner_unit
from .awards import assess_pension_credit, assess_pensioner_housing, assess_universal_credit
from .disability import carers_allowance
from .housing import benefit_cap
from .income_tax import Scales
from .legacy import assess_legacy_benefits, assess_tax_credits, has_additional_disregard
from .means_test import Means, net_means
from .stages import (
    assess_child_benefit,
    assess_earnings_replacement,
    assess_family,
    assess_taxes,
    may_get_earnings_replaced,
)
from .tax_credits import tax_credit_income


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    """One unit's taxes and benefits."""
    assess_family(unit, rules, result)
    if may_get_earnings_replaced(unit.first):
        carers = carers_allowance(unit.first, rules)
        result.leave_1 = assess_earnings_replacement(unit, unit.first, carers, rules, result)
    if may_get_earnings_replaced(unit.second):
        carers = carers_allowance(unit.second, rules)
        result.leave_2 = assess_earnings_replacement(unit, unit.second, carers, rules, result)
    first_tax, second_tax = assess_taxes(unit, one_scale(rules.income_tax), rules, result)
    assess_child_benefit(unit, rules, result)
    if not unit.take_up:
        return
    means = net_means(unit, first_tax, second_tax, has_additional_disregard(unit, rules.tax_credits), result)
    if is_pensioner_unit(unit, rules):
        assess_pensioner_benefits(unit, means, rules, result)
    elif rules.universal_credit.enabled:
        cap = benefit_cap(unit, rules.benefit_cap.family, rules.benefit_cap.single, rules.benefit_cap)
        assess_universal_credit(unit, means, cap, rules, result)
    else:
        assess_legacy_benefits(unit, means, rules, result)


@kernel
def one_scale(rules: Rules) -> Scales:
    """Rents and interest bore the same rates as earnings, in every nation."""
    thresholds = rules.thresholds
    rates = rules.rates
    return Scales(thresholds, rates, thresholds, rates, thresholds, rates, rules.higher.threshold)


@kernel
def assess_pensioner_benefits(unit: Unit, means: Means, rules: Rules, result: Result) -> None:
    """Pension credit is a passport to the most of tax credits. Child tax credit is not income here."""
    assess_tax_credits(
        unit, tax_credit_income(unit, result.carers_allowance, rules.tax_credits), rules, result
    )
    credit = rules.pension_credit
    maximum = credit.savings_maximum_couple if unit.couple else credit.savings_maximum_single
    guarantee = assess_pension_credit(unit, means, result.working_tax_credit, maximum, rules, result)
    if result.pension_credit > 0:
        assess_tax_credits(unit, 0.0, rules, result)
    assess_pensioner_housing(unit, means, guarantee, result.working_tax_credit, False, rules, result)
