"""Taxes and benefits in the Philippines."""

import math

from dynsim.rules import Adult, Result, Rules, Unit, band_value, banded, children_aged, kernel
from dynsim.rules.insurance import (
    DAYS,
    MONTHS,
    clamp,
    employer_paid_leave,
    is_poor,
    largest_awards,
    may_take_leave,
    rate_of_pay,
    tested_income,
)

DAYS_IN_SSS_MONTH = 30.0


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    result.leave_1, result.income_tax_1 = assess_adult(unit, unit.first, rules, result)
    result.leave_2, result.income_tax_2 = assess_adult(unit, unit.second, rules, result)
    result.income_tax = result.income_tax_1 + result.income_tax_2
    income = tested_income(unit, result)
    if is_poor(income, unit.adults + unit.children, rules.pantawid.poverty_line):
        result.pantawid = pantawid(unit, rules.pantawid)


@kernel
def assess_adult(unit: Unit, adult: Adult, rules: Rules, result: Result) -> tuple[float, float]:
    """Adds the adult's contributions and benefits to the result, and returns their leave and income tax."""
    credit = min(salary_credit(adult.usual_wages, rules.sss), rules.sss.benefit_ceiling)
    insured_leave, employer_leave = assess_leave(unit, adult, credit, rules.leave, result)
    own, employers = contributions(rate_of_pay(adult, insured_leave), rules)
    own *= 1.0 - insured_leave
    result.employee_contributions += own
    result.employer_contributions += employers * (1.0 - insured_leave)
    if own == 0:
        result.self_employed_contributions += self_employed_contributions(adult.profits, rules)
    result.unemployment_benefit += unemployment_benefit(adult, credit, rules.unemployment)
    return insured_leave + employer_leave, income_tax(adult, own, rules.income_tax)


@kernel
def salary_credit(pay: float, rules: Rules) -> float:
    """Pay to the nearest step of the SSS's table."""
    credit = clamp(pay, rules.floor, rules.ceiling)
    return rules.step * math.floor(credit / rules.step + 0.5) if rules.step > 0 else credit


@kernel
def assess_leave(
    unit: Unit, adult: Adult, credit: float, rules: Rules, result: Result
) -> tuple[float, float]:
    """The shares of a year's pay that the SSS and the employer replace."""
    if adult.new_mother and may_take_leave(adult, rules.qualifying_months):
        days = min(rules.maternity_days + (0.0 if unit.couple else rules.solo_parent_days), DAYS)
        benefit = credit / MONTHS * days / DAYS_IN_SSS_MONTH
        insured = min(days / DAYS, benefit / adult.usual_wages)
        differential = employer_paid_leave(adult, days / DAYS - insured, unit.employer_benefits)
        result.maternity_benefit = benefit + differential * adult.usual_wages
        return insured, differential
    if not (adult.new_father and unit.married and unit.children <= rules.paternity_most_children):
        return 0.0, 0.0
    leave = employer_paid_leave(adult, rules.paternity_days / DAYS, unit.employer_benefits)
    result.paternity_benefit = leave * adult.usual_wages
    return 0.0, leave


@kernel
def contributions(pay: float, rules: Rules) -> tuple[float, float]:
    """The employee's and the employer's."""
    if pay <= 0:
        return 0.0, 0.0
    sss = rules.sss
    fund = rules.housing_fund
    credit = salary_credit(pay, sss)
    health = rules.philhealth.rate * clamp(pay, rules.philhealth.floor, rules.philhealth.ceiling) / 2
    own_fund = (fund.low_rate if pay <= fund.low_pay else fund.rate) * min(pay, fund.ceiling)
    compensation = band_value(credit, sss.compensation_thresholds, sss.compensation_amounts)
    employers = sss.employer_rate * credit + compensation + health + fund.rate * min(pay, fund.ceiling)
    return sss.employee_rate * credit + health + own_fund, employers


@kernel
def self_employed_contributions(profits: float, rules: Rules) -> float:
    """Compulsory, with both shares of the SSS and PhilHealth."""
    sss = (rules.sss.employee_rate + rules.sss.employer_rate) * salary_credit(profits, rules.sss)
    health = rules.philhealth.rate * clamp(profits, rules.philhealth.floor, rules.philhealth.ceiling)
    return sss + health + rules.housing_fund.rate * clamp(profits, 0.0, rules.housing_fund.ceiling)


@kernel
def unemployment_benefit(adult: Adult, credit: float, rules: Rules) -> float:
    insured = adult.unemployed and adult.contribution_months >= rules.qualifying_months
    due = insured and adult.months_unemployed <= rules.duration and adult.age <= rules.oldest
    return rules.rate * credit if due else 0.0


@kernel
def income_tax(adult: Adult, contributions: float, rules: Rules) -> float:
    """A small business takes the flat rate on turnover if that costs less than the scale."""
    wages = max(adult.wages - contributions, 0.0)
    turnover = max(adult.turnover, adult.profits, 0.0)
    graduated = banded(wages + max(adult.profits, 0.0), rules.thresholds, rules.rates)
    if turnover > rules.flat_limit:
        return graduated
    flat = rules.flat_rate * max(turnover - (0.0 if adult.wages > 0 else rules.flat_exemption), 0.0)
    return min(
        graduated + rules.percentage_tax * turnover, banded(wages, rules.thresholds, rules.rates) + flat
    )


@kernel
def pantawid(unit: Unit, rules: Rules) -> float:
    if not (
        unit.first.pregnant or unit.second.pregnant or children_aged(unit.child_ages, 0.0, rules.age_limit)
    ):
        return 0.0
    education = largest_awards(unit.child_ages, rules.most_children, rules.age_thresholds, rules.age_amounts)
    return rules.health_grant + rules.rice_subsidy + education
