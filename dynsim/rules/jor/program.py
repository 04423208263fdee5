"""Taxes and benefits in Jordan."""

from dynsim.rules import Adult, Result, Rules, Unit, band_value, banded, kernel
from dynsim.rules.insurance import (
    DAYS,
    WORKING_DAYS,
    clamp,
    employer_paid_leave,
    is_poor,
    may_take_leave,
    rate_of_pay,
    tested_income,
)


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    first = unit.first
    second = unit.second
    result.leave_1 = assess_insurance(unit, first, rules, result)
    result.leave_2 = assess_insurance(unit, second, rules, result)
    if first.earnings >= second.earnings:
        result.income_tax_1, result.income_tax_2 = income_taxes(unit, first, second, rules.income_tax)
    else:
        result.income_tax_2, result.income_tax_1 = income_taxes(unit, second, first, rules.income_tax)
    result.income_tax = result.income_tax_1 + result.income_tax_2
    income = tested_income(unit, result)
    result.cash_transfer = cash_transfer(income, unit.adults + unit.children, rules.cash_transfer)


@kernel
def assess_insurance(unit: Unit, adult: Adult, rules: Rules, result: Result) -> float:
    """Adds the adult's contributions and insurance benefits to the result, and returns their leave."""
    rates = rules.contributions
    usual = clamp(adult.usual_wages, rates.floor, rates.ceiling)
    maternity = 0.0
    if adult.new_mother and may_take_leave(adult, rules.leave.qualifying_months):
        maternity = min(rules.leave.maternity_days / DAYS, 1.0)
        result.maternity_benefit = maternity * usual
    days = adult.new_father * rules.leave.paternity_days
    paternity = employer_paid_leave(adult, days / WORKING_DAYS, unit.employer_benefits)
    result.paternity_benefit += paternity * adult.usual_wages
    insured = clamp(rate_of_pay(adult, maternity), rates.floor, rates.ceiling) * (1.0 - maternity)
    result.employee_contributions += rates.employee_rate * insured
    result.employer_contributions += rates.employer_rate * insured
    if unit.voluntary_contributions and insured == 0:
        result.self_employed_contributions += rates.self_employed_rate * clamp(
            adult.profits, rates.floor, rates.ceiling
        )
    result.unemployment_benefit += unemployment_benefit(adult, usual, rules.unemployment)
    return maternity + paternity


@kernel
def unemployment_benefit(adult: Adult, insured_wage: float, rules: Rules) -> float:
    duration = rules.long_duration if adult.contribution_months >= rules.long_record else rules.duration
    insured = adult.unemployed and adult.contribution_months >= rules.qualifying_months
    if not insured or adult.months_unemployed > duration:
        return 0.0
    rate = band_value(adult.months_unemployed, rules.month_thresholds, rules.month_rates)
    return min(rate * insured_wage, rules.maximum)


@kernel
def income_taxes(unit: Unit, main: Adult, other: Adult, rules: Rules) -> tuple[float, float]:
    """The main earner claims for the dependants, with what the other leaves of the family's limit."""
    others_exemption = rules.exemption + min(other.medical_expenses, rules.expenses_limit)
    used = unit.married * min(max(other.earnings, 0.0), others_exemption)
    covered = 1.0 + min(unit.children, rules.most_children)
    exemption = rules.exemption + min(main.medical_expenses, covered * rules.expenses_limit)
    if unit.children or (unit.married and other.earnings <= 0):
        exemption += rules.dependants_exemption
    exemption = max(min(exemption, rules.family_limit - used), 0.0)
    return tax_on(main.earnings - exemption, rules), tax_on(other.earnings - others_exemption, rules)


@kernel
def tax_on(taxable: float, rules: Rules) -> float:
    national = rules.national_rate * max(taxable - rules.national_threshold, 0.0)
    return banded(taxable, rules.thresholds, rules.rates) + national


@kernel
def cash_transfer(income: float, people: float, rules: Rules) -> float:
    if not is_poor(income, people, rules.poverty_line):
        return 0.0
    return min(rules.first_member + rules.other_member * (people - 1), rules.maximum)
