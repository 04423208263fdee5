"""Two things that only pensioners get: winter fuel, and relief from tax on a full state pension."""

import math

from dynsim.rules import Adult, Rules, Unit, kernel
from dynsim.rules.uk.ages import pension_age
from dynsim.rules.uk.income_tax import adjusted_net_income, income_for_tax, relieved_contributions

from .regions import SCOTLAND

_PENNY = 0.01


@kernel
def total_income(unit: Unit, adult: Adult, rules: Rules) -> float:
    """Income for tax, before relief on pension contributions."""
    return adjusted_net_income(income_for_tax(unit, adult, rules)) + relieved_contributions(adult, rules)


@kernel
def pension_tax_allowance(unit: Unit, adult: Adult, rules: Rules) -> float:
    """The tax on a full state pension, rounded up to a pound, and withdrawn as income passes that pension."""
    if adult.age < pension_age(adult, rules):
        return 0.0
    tax = rules.income_tax
    pension = rules.state_pension.full_rate
    most = math.ceil(tax.pension_tax_allowance_rate * max(pension - tax.allowance, 0.0) - _PENNY)
    excess = max(total_income(unit, adult, tax) - pension, 0.0)
    return max(most - tax.pension_tax_allowance_taper * excess, 0.0)


@kernel
def winter_fuel(unit: Unit, adult: Adult, partner: Adult, gets_pension_credit: bool, rules: Rules) -> float:
    """An adult's share of the home's payment, unless their own income is so high that it is taxed back."""
    fuel = rules.winter_fuel
    if adult.age < pension_age(adult, rules):
        return 0.0
    is_within_limit = (
        fuel.income_limit > 0 and total_income(unit, adult, rules.income_tax) <= fuel.income_limit
    )
    if not (gets_pension_credit or is_within_limit):
        return 0.0
    lower = fuel.scottish_lower if unit.region == SCOTLAND else fuel.lower
    higher = fuel.scottish_higher if unit.region == SCOTLAND else fuel.higher
    is_older = adult.age >= fuel.higher_age
    if partner.age < pension_age(partner, rules):
        return higher if is_older else lower
    if not is_older:
        return lower / 2
    return higher / 2 if partner.age >= fuel.higher_age else higher - lower / 2
