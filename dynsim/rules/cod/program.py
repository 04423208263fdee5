"""Taxes and benefits in the Democratic Republic of the Congo."""

from dynsim.rules import Adult, Result, Rules, Unit, banded, children_aged, kernel
from dynsim.rules.insurance import WEEKS, WORKING_DAYS, employer_paid_leave, is_employee, may_take_leave


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    first = unit.first
    second = unit.second
    result.leave_1 = assess_leave(unit, first, rules.leave, result)
    result.leave_2 = assess_leave(unit, second, rules.leave, result)
    assess_family_benefits(unit, rules.family, result)
    assess_contributions(max(first.wages, 0.0) + max(second.wages, 0.0), rules.contributions, result)
    dependants = unit.married + unit.children
    first_claims = first.wages >= second.wages
    result.income_tax_1 = income_tax(first, dependants if first_claims else 0.0, rules)
    result.income_tax_2 = income_tax(second, 0.0 if first_claims else dependants, rules)
    result.income_tax = result.income_tax_1 + result.income_tax_2


@kernel
def assess_leave(unit: Unit, adult: Adult, rules: Rules, result: Result) -> float:
    if adult.new_mother and may_take_leave(adult, rules.qualifying_months):
        leave = min(rules.maternity_weeks / WEEKS, 1.0)
        result.maternity_benefit = rules.maternity_rate * adult.usual_wages * leave
        return leave
    leave = employer_paid_leave(
        adult, adult.new_father * rules.paternity_days / WORKING_DAYS, unit.employer_benefits
    )
    result.paternity_benefit += leave * adult.usual_wages
    return leave


@kernel
def assess_family_benefits(unit: Unit, rules: Rules, result: Result) -> None:
    """Paid once to a family in which either adult is an insured employee."""
    if is_employee(unit.first, rules.qualifying_months) or is_employee(unit.second, rules.qualifying_months):
        result.family_allowance = rules.allowance * children_aged(unit.child_ages, 0.0, rules.age_limit)
        result.birth_grant = rules.birth_grant * children_aged(unit.child_ages, 0.0, 1.0)
        result.prenatal_allowance = rules.prenatal_allowance * (unit.first.pregnant + unit.second.pregnant)


@kernel
def assess_contributions(wages: float, rules: Rules, result: Result) -> None:
    result.employee_contributions = rules.employee_rate * wages
    employers_rates = rules.employer_rate + rules.training_rate + rules.employment_office_rate
    result.employer_contributions = employers_rates * wages


@kernel
def income_tax(adult: Adult, dependants: float, rules: Rules) -> float:
    taxable = adult.wages * (1.0 - rules.contributions.employee_rate)
    return wage_tax(taxable, dependants, rules.income_tax) + business_tax(adult, rules.business_tax)


@kernel
def wage_tax(taxable: float, dependants: float, rules: Rules) -> float:
    """The scale less the reduction for dependants, within a minimum and a highest share of pay."""
    if taxable <= 0:
        return 0.0
    reducible = banded(min(taxable, rules.reduction_limit), rules.thresholds, rules.rates)
    reduction = rules.dependant_reduction * min(dependants, rules.most_dependants) * reducible
    tax = banded(taxable, rules.thresholds, rules.rates) - reduction
    return min(max(tax, rules.minimum), rules.highest_share * taxable)


@kernel
def business_tax(adult: Adult, rules: Rules) -> float:
    turnover = max(adult.turnover, adult.profits)
    if turnover <= 0:
        return 0.0
    if turnover <= rules.micro_limit:
        return rules.micro_tax
    if turnover <= rules.small_limit:
        return rules.small_rate * turnover
    return max(rules.profits_rate * adult.profits, rules.minimum_rate * turnover)
