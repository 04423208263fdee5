"""Taxes and benefits in Vietnam."""

import math

from dynsim.rules import Adult, Result, Rules, Unit, banded, children_aged, kernel
from dynsim.rules.insurance import (
    MONTHS,
    WORKING_DAYS,
    clamp,
    is_poor,
    may_take_leave,
    rate_of_pay,
    tested_income,
)


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    first = unit.first
    second = unit.second
    result.leave_1 = assess_leave(first, rules, result)
    result.leave_2 = assess_leave(second, rules, result)
    if result.leave_1 or result.leave_2:
        result.birth_grant = rules.leave.birth_grant * children_aged(unit.child_ages, 0.0, 1.0)
    first_children = unit.children if first.wages >= second.wages else 0.0
    result.income_tax_1 = assess_adult(unit, first, result.leave_1, first_children, rules, result)
    result.income_tax_2 = assess_adult(
        unit, second, result.leave_2, unit.children - first_children, rules, result
    )
    result.income_tax = result.income_tax_1 + result.income_tax_2
    assess_assistance(unit, rules.assistance, result)


@kernel
def assess_leave(adult: Adult, rules: Rules, result: Result) -> float:
    leave = rules.leave
    insured = clamp(adult.usual_wages, rules.contributions.floor, rules.contributions.ceiling)
    if adult.new_mother and may_take_leave(adult, leave.qualifying_months):
        share = min(leave.maternity_months / MONTHS, 1.0)
        result.maternity_benefit = share * insured
        return share
    if adult.new_father and may_take_leave(adult, 0.0):
        result.paternity_benefit = insured / MONTHS * leave.paternity_days / leave.days_in_month
        return leave.paternity_days / WORKING_DAYS
    return 0.0


@kernel
def assess_adult(
    unit: Unit, adult: Adult, leave: float, children: float, rules: Rules, result: Result
) -> float:
    """Adds the adult's contributions and unemployment benefit to the result, and returns their income tax."""
    rates = rules.contributions
    pay = rate_of_pay(adult, leave)
    insured = clamp(pay, rates.floor, rates.ceiling) * (1.0 - leave)
    job_insured = clamp(pay, rates.floor, rates.unemployment_ceiling) * (1.0 - leave)
    own = (rates.social_employee + rates.health_employee) * insured
    own += rates.unemployment_employee * job_insured
    result.employee_contributions += own
    result.employer_contributions += (rates.social_employer + rates.health_employer) * insured
    result.employer_contributions += rates.unemployment_employer * job_insured
    if unit.voluntary_contributions and pay == 0:
        declared = clamp(adult.profits, rates.voluntary_floor, rates.ceiling)
        result.self_employed_contributions += rates.voluntary_rate * declared
    usual = clamp(adult.usual_wages, rates.floor, rates.unemployment_ceiling)
    result.unemployment_benefit += unemployment_benefit(adult, usual, rules.unemployment)
    return income_tax(adult, own, children, rules.income_tax)


@kernel
def unemployment_benefit(adult: Adult, insured_wage: float, rules: Rules) -> float:
    if not adult.unemployed or adult.contribution_months < rules.qualifying_months:
        return 0.0
    earned = math.floor(adult.contribution_months / max(rules.qualifying_months, 1.0))
    due = adult.months_unemployed <= min(max(earned, rules.shortest), rules.longest)
    return min(rules.rate * insured_wage, rules.maximum) if due else 0.0


@kernel
def income_tax(adult: Adult, contributions: float, children: float, rules: Rules) -> float:
    taxable = adult.wages - contributions - rules.personal_relief - rules.dependant_relief * children
    turnover = max(adult.turnover, adult.profits)
    business = rules.business_rate * turnover if turnover > rules.business_threshold else 0.0
    return banded(taxable, rules.thresholds, rules.rates) + business


@kernel
def assess_assistance(unit: Unit, rules: Rules, result: Result) -> None:
    income = tested_income(unit, result)
    if is_poor(income, unit.adults + unit.children, rules.poverty_line):
        result.electricity_subsidy = rules.electricity_subsidy
        if not unit.couple:
            children = children_aged(unit.child_ages, 0.0, rules.age_limit)
            result.lone_parent_allowance = rules.lone_parent_allowance * children
