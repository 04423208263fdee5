"""Taxes and benefits in Indonesia."""

from dynsim.rules import Adult, Result, Rules, Unit, band_value, banded, kernel
from dynsim.rules.insurance import (
    MONTHS,
    WORKING_DAYS,
    employer_paid_leave,
    is_poor,
    largest_awards,
    tested_income,
)


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    first = unit.first
    second = unit.second
    result.leave_1 = assess_leave(unit, first, rules.leave, result)
    result.leave_2 = assess_leave(unit, second, rules.leave, result)
    family = family_allowances(unit, rules.income_tax)
    first_claims = is_head(first, second)
    result.income_tax_1 = assess_adult(unit, first, family if first_claims else 0.0, rules, result)
    result.income_tax_2 = assess_adult(unit, second, 0.0 if first_claims else family, rules, result)
    result.income_tax = result.income_tax_1 + result.income_tax_2
    income = tested_income(unit, result)
    if is_poor(income, unit.adults + unit.children, rules.family_hope.poverty_line):
        result.family_hope = family_hope(unit, rules.family_hope)


@kernel
def assess_leave(unit: Unit, adult: Adult, rules: Rules, result: Result) -> float:
    share = (
        adult.new_mother * rules.maternity_months / MONTHS
        + adult.new_father * rules.paternity_days / WORKING_DAYS
    )
    leave = employer_paid_leave(adult, min(share, 1.0), unit.employer_benefits)
    result.maternity_benefit += adult.new_mother * leave * adult.usual_wages
    result.paternity_benefit += adult.new_father * leave * adult.usual_wages
    return leave


@kernel
def is_head(adult: Adult, partner: Adult) -> bool:
    """The husband has the family's allowances, unless only the wife earns."""
    if min(adult.earnings, partner.earnings) <= 0 or adult.female == partner.female:
        return adult.earnings >= partner.earnings
    return not adult.female


@kernel
def family_allowances(unit: Unit, rules: Rules) -> float:
    return rules.spouse_allowance * unit.married + rules.child_allowance * min(
        unit.children, rules.most_children
    )


@kernel
def assess_adult(unit: Unit, adult: Adult, allowances: float, rules: Rules, result: Result) -> float:
    """Adds the adult's contributions and unemployment benefit to the result, and returns their income tax."""
    rates = rules.contributions
    wages = max(adult.wages, 0.0)
    pensionable = min(wages, rates.pension_ceiling)
    covered = min(wages, rates.health_ceiling)
    deductible = rates.savings_employee * wages + rates.pension_employee * pensionable
    premiums = (rates.accident_employer + rates.death_employer) * wages + rates.health_employer * covered
    result.employee_contributions += deductible + rates.health_employee * covered
    result.employer_contributions += (
        rates.savings_employer * wages + rates.pension_employer * pensionable + premiums
    )
    if unit.voluntary_contributions and adult.profits > 0 and wages == 0:
        result.self_employed_contributions += (
            rates.self_employed_rate * adult.profits + rates.self_employed_health
        )
    result.unemployment_benefit += unemployment_benefit(adult, rules.unemployment)
    # The employer's insurance premiums are taxable pay.
    return income_tax(adult, wages + premiums, deductible + allowances, rules.income_tax)


@kernel
def income_tax(adult: Adult, pay: float, deductions: float, rules: Rules) -> float:
    """A small business pays a final tax on turnover; a larger one's profits join wages on the scale."""
    taxable = pay - min(rules.expenses_rate * pay, rules.expenses_limit) - deductions - rules.allowance
    turnover = max(adult.turnover, adult.profits)
    if turnover > rules.small_business_limit:
        return banded(taxable + adult.profits, rules.thresholds, rules.rates)
    final = rules.small_business_rate * max(turnover - rules.small_business_exemption, 0.0)
    return banded(taxable, rules.thresholds, rules.rates) + final


@kernel
def unemployment_benefit(adult: Adult, rules: Rules) -> float:
    if not adult.unemployed or adult.contribution_months < rules.qualifying_months:
        return 0.0
    rate = band_value(adult.months_unemployed, rules.month_thresholds, rules.month_rates)
    return rate * min(adult.usual_wages, rules.ceiling)


@kernel
def family_hope(unit: Unit, rules: Rules) -> float:
    """An amount for each pregnancy and child, for the few who bring the most."""
    pregnancies = min(unit.first.pregnant + unit.second.pregnant, rules.most_people)
    children = largest_awards(
        unit.child_ages, rules.most_people - pregnancies, rules.age_thresholds, rules.age_amounts
    )
    return pregnancies * rules.pregnancy + children
