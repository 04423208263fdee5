"""The stages that every year's UK law has before its means tests."""

import math

from dynsim.rules import Adult, Result, Rules, Unit, children_aged, kernel

from .ages import HALF_A_YEAR, pension_age, set_exact_ages
from .child_benefit import child_benefit, high_income_charge
from .disability import disability_award
from .earnings_replacement import is_insured_jobseeker, parental_pay
from .income_tax import Liability, Scales, adjusted_net_income, income_for_tax, income_tax
from .national_insurance import employee_contributions, employer_contributions, self_employed_contributions


@kernel
def assess_family(unit: Unit, rules: Rules, result: Result) -> None:
    """Who counts as a child, and the benefits that turn on age or disability alone."""
    unit.children = children_aged(unit.child_ages, 0.0, rules.child_age_limit)
    set_exact_ages(unit)
    for adult in unit.first, unit.second:
        if math.isnan(adult.state_pension):
            is_due = adult.age >= pension_age(adult, rules)
            adult.state_pension = rules.state_pension.full_rate if is_due else 0.0
        result.state_pension += adult.state_pension
    if unit.first.disabled:
        result.disability_benefits += disability_award(
            unit.first, unit.daily_living_1, unit.mobility_1, rules
        )
    if unit.second.disabled:
        result.disability_benefits += disability_award(
            unit.second, unit.daily_living_2, unit.mobility_2, rules
        )


@kernel
def may_get_earnings_replaced(adult: Adult) -> bool:
    return adult.carer + adult.usual_wages > 0


@kernel
def assess_earnings_replacement(
    unit: Unit, adult: Adult, carers: float, rules: Rules, result: Result
) -> float:
    """Parental pay, jobseeker's allowance and carer's allowance. Returns the share of the year on leave."""
    jobseekers = 0.0
    leave = 0.0
    insured = adult.usual_wages >= rules.national_insurance.lower_earnings_limit and adult.usual_wages > 0
    if insured and not adult.unemployed:
        pay, leave = parental_pay(adult, rules.parental_pay)
        result.parental_pay += pay
        adult.wages += pay
        adult.earnings += pay
    elif insured and is_insured_jobseeker(adult, pension_age(adult, rules), rules.jobseekers_allowance):
        young = adult.age < rules.income_support.adult_age
        jobseekers = rules.income_support.young_single if young else rules.income_support.single
    if jobseekers or carers:  # The two overlap, and are taxed and tested as income.
        carers = max(carers - jobseekers, 0.0)
        result.jobseekers_allowance += jobseekers
        result.carers_allowance += carers
        adult.other_income = max(adult.other_income, 0.0) + jobseekers + carers
        unit.other_income = max(unit.other_income, 0.0) + jobseekers + carers
    return leave


@kernel
def assess_taxes(unit: Unit, scales: Scales, rules: Rules, result: Result) -> tuple[Liability, Liability]:
    """Returns each adult's income tax, in the parts that the means tests tell apart."""
    first, second = income_tax(unit, scales, rules.income_tax)
    result.income_tax_1 = first.total
    result.income_tax_2 = second.total
    result.income_tax = first.total + second.total
    result.council_tax = unit.council_tax
    for adult in unit.first, unit.second:
        if adult.wages > 0 or adult.profits > 0:
            assess_national_insurance(adult, rules, result)
    result.national_insurance = result.employee_national_insurance + result.self_employed_national_insurance
    return first, second


@kernel
def assess_national_insurance(adult: Adult, rules: Rules, result: Result) -> None:
    """The self-employed pay for the whole of the tax year in which they reach pension age."""
    insurance = rules.national_insurance
    result.employer_national_insurance += employer_contributions(adult, insurance)
    if adult.age < pension_age(adult, rules):
        result.employee_national_insurance += employee_contributions(adult, insurance)
    if adult.profits > 0 and adult.age - HALF_A_YEAR < pension_age(adult, rules):
        result.self_employed_national_insurance += self_employed_contributions(adult, insurance)


@kernel
def assess_child_benefit(unit: Unit, rules: Rules, result: Result) -> None:
    if unit.children:
        benefit = child_benefit(unit.children, rules.child_benefit)
        first = adjusted_net_income(income_for_tax(unit, unit.first, rules.income_tax))
        second = adjusted_net_income(income_for_tax(unit, unit.second, rules.income_tax))
        result.child_benefit_charge = high_income_charge(benefit, max(first, second), rules.child_benefit)
        result.child_benefit_after_charge = benefit - result.child_benefit_charge
