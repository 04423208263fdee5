"""The order in which UK taxes and benefits are assessed."""

import math

from dynsim.rules import Adult, Result, Rules, Unit, children_aged, kernel

from .awards import assess_legacy_benefits, assess_pensioner_benefits, assess_universal_credit
from .child_benefit import child_benefit, high_income_charge
from .disability import attendance_allowance, carers_allowance, personal_independence_payment
from .earnings_replacement import is_insured_jobseeker, parental_pay
from .income_tax import adjusted_net_income, income_tax
from .means_test import net_means
from .national_insurance import employee_contributions, employer_contributions, self_employed_contributions


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    unit.children = children_aged(unit.child_ages, 0.0, rules.child_age_limit)
    assess_state_pension(unit, rules, result)
    if may_get_own_benefits(unit.first):
        result.leave_1 = assess_own_benefits(unit, unit.first, rules, result)
    if may_get_own_benefits(unit.second):
        result.leave_2 = assess_own_benefits(unit, unit.second, rules, result)
    tax_on_savings = assess_taxes(unit, rules, result)
    assess_child_benefit(unit, rules, result)
    if not unit.take_up:
        return
    means = net_means(unit, tax_on_savings, result)
    if is_pensioner_unit(unit, rules):
        assess_pensioner_benefits(unit, means, rules, result)
    elif rules.universal_credit.enabled:
        assess_universal_credit(unit, means, rules, result)
    else:
        assess_legacy_benefits(unit, means, rules, result)


@kernel
def pension_age(adult: Adult, rules: Rules) -> float:
    return rules.womens_pension_age if adult.female else rules.state_pension_age


@kernel
def is_pensioner_unit(unit: Unit, rules: Rules) -> bool:
    """Men too could claim pension credit from women's pension age."""
    ages = unit.first.age, unit.second.age
    age = min(ages) if unit.couple and not rules.pension_credit.mixed_age_couples else max(ages)
    return age >= rules.womens_pension_age


@kernel
def assess_state_pension(unit: Unit, rules: Rules, result: Result) -> None:
    """The amount in the table or, where that is blank, the full rate from pension age."""
    for adult in unit.first, unit.second:
        if math.isnan(adult.state_pension):
            adult.state_pension = (
                rules.state_pension.full_rate if adult.age >= pension_age(adult, rules) else 0.0
            )
        result.state_pension += adult.state_pension


@kernel
def may_get_own_benefits(adult: Adult) -> bool:
    return adult.disabled + adult.carer + adult.usual_wages > 0


@kernel
def assess_own_benefits(unit: Unit, adult: Adult, rules: Rules, result: Result) -> float:
    """An adult's benefits that have no means test. Returns the share of the year on leave."""
    if adult.disabled and adult.age < rules.state_pension_age:
        result.disability_benefits += personal_independence_payment(rules.pip)
    elif adult.disabled:
        result.disability_benefits += attendance_allowance(rules.attendance_allowance)
    jobseekers, leave = 0.0, 0.0
    insured = adult.usual_wages >= rules.national_insurance.lower_earnings_limit and adult.usual_wages > 0
    if insured and not adult.unemployed:
        pay, leave = parental_pay(adult, rules.parental_pay)
        result.parental_pay += pay
        adult.wages += pay
        adult.earnings += pay
    elif insured and is_insured_jobseeker(adult, pension_age(adult, rules), rules.jobseekers_allowance):
        young = adult.age < rules.income_support.adult_age
        jobseekers = rules.income_support.young_single if young else rules.income_support.single
    if jobseekers or adult.carer:  # The two overlap, and are taxed and tested as income.
        carers = max(carers_allowance(adult, rules) - jobseekers, 0.0)
        result.jobseekers_allowance += jobseekers
        result.carers_allowance += carers
        adult.other_income = max(adult.other_income, 0.0) + jobseekers + carers
        unit.other_income = max(unit.other_income, 0.0) + jobseekers + carers
    return leave


@kernel
def assess_taxes(unit: Unit, rules: Rules, result: Result) -> float:
    """Returns the tax on savings income, which the means tests leave out."""
    first, second, on_savings = income_tax(unit.first, unit.second, unit.married, rules.income_tax)
    result.income_tax_1, result.income_tax_2, result.income_tax = first, second, first + second
    result.council_tax = unit.council_tax
    for adult in unit.first, unit.second:
        if adult.wages > 0 or adult.profits > 0:
            assess_national_insurance(adult, rules, result)
    result.national_insurance = result.employee_national_insurance + result.self_employed_national_insurance
    return on_savings


@kernel
def assess_national_insurance(adult: Adult, rules: Rules, result: Result) -> None:
    insurance = rules.national_insurance
    result.employer_national_insurance += employer_contributions(adult, insurance)
    if adult.age < pension_age(adult, rules):
        result.employee_national_insurance += employee_contributions(adult, insurance)
        if adult.profits > 0:
            result.self_employed_national_insurance += self_employed_contributions(adult, insurance)


@kernel
def assess_child_benefit(unit: Unit, rules: Rules, result: Result) -> None:
    if unit.children:
        benefit = child_benefit(unit.children, rules.child_benefit)
        first = adjusted_net_income(unit.first, rules.income_tax)
        second = adjusted_net_income(unit.second, rules.income_tax)
        result.child_benefit_charge = high_income_charge(benefit, max(first, second), rules.child_benefit)
        result.child_benefit_after_charge = benefit - result.child_benefit_charge
