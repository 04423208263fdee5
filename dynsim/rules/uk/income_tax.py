"""Income tax: the personal allowance, savings income, pension relief and the marriage allowance."""

from dynsim.rules import Adult, Rules, banded, kernel


@kernel
def relieved_contributions(adult: Adult, rules: Rules) -> float:
    """Pension contributions that earn relief: no more than earnings or the annual allowance."""
    return max(min(adult.pension_contributions, adult.earnings, rules.pension_annual_allowance), 0.0)


@kernel
def non_savings_income(adult: Adult, rules: Rules) -> float:
    """Negative where a trading loss is left to set against interest."""
    other = adult.state_pension + max(adult.pension_income, 0.0) + max(adult.other_income, 0.0)
    return adult.earnings + other - relieved_contributions(adult, rules)


@kernel
def adjusted_net_income(adult: Adult, rules: Rules) -> float:
    """Interest paid on debts is not deductible."""
    return max(non_savings_income(adult, rules) + max(adult.investment_income, 0.0), 0.0)


@kernel
def personal_allowance(income: float, rules: Rules) -> float:
    return max(rules.allowance - rules.allowance_taper * max(income - rules.allowance_income_limit, 0.0), 0.0)


@kernel
def savings_allowance(taxable: float, rules: Rules) -> float:
    if taxable <= rules.higher.threshold:
        return rules.savings_allowance_basic
    return rules.savings_allowance_higher if taxable <= rules.additional.threshold else 0.0


@kernel
def liability(adult: Adult, allowance_given_up: float, rules: Rules) -> tuple[float, float]:
    """Tax in all, and the part that is on savings income, which is the top slice."""
    income = adjusted_net_income(adult, rules)
    allowance = max(personal_allowance(income, rules) - allowance_given_up, 0.0)
    if income <= allowance:
        return 0.0, 0.0
    taxable = income - allowance
    non_savings = max(non_savings_income(adult, rules) - allowance, 0.0)
    tax = banded(non_savings, rules.thresholds, rules.rates)
    tax_free_to = max(non_savings, rules.savings_starting_band) + savings_allowance(taxable, rules)
    if taxable <= tax_free_to:
        return tax, 0.0
    on_savings = banded(taxable, rules.thresholds, rules.rates) - banded(
        tax_free_to, rules.thresholds, rules.rates
    )
    return tax + on_savings, on_savings


@kernel
def is_basic_rate(adult: Adult, rules: Rules) -> bool:
    income = adjusted_net_income(adult, rules)
    return income - personal_allowance(income, rules) <= rules.higher.threshold


@kernel
def with_marriage_allowance(giver: Adult, recipient: Adult, tax: float, rules: Rules) -> tuple[float, float]:
    """The taxes of a giver who owed nothing and a recipient who owed `tax`. They claim only if they gain."""
    if not (is_basic_rate(giver, rules) and is_basic_rate(recipient, rules)):
        return 0.0, tax
    transfer = min(rules.marriage_allowance, rules.allowance)
    givers, recipients = liability(giver, transfer, rules)[0], max(tax - rules.basic.rate * transfer, 0.0)
    return (givers, recipients) if givers + recipients < tax else (0.0, tax)


@kernel
def income_tax(first: Adult, second: Adult, married: float, rules: Rules) -> tuple[float, float, float]:
    """Each adult's tax, and the part of the unit's that is on savings."""
    first_tax, first_savings = liability(first, 0.0, rules)
    if not second.present:
        return first_tax, 0.0, first_savings
    second_tax, second_savings = liability(second, 0.0, rules)
    if married and first_tax == 0 < second_tax:
        first_tax, second_tax = with_marriage_allowance(first, second, second_tax, rules)
    elif married and second_tax == 0 < first_tax:
        second_tax, first_tax = with_marriage_allowance(second, first, first_tax, rules)
    return first_tax, second_tax, min(first_savings + second_savings, first_tax + second_tax)
