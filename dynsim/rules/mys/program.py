"""Personal income tax in Malaysia."""

from dynsim.rules import Adult, Result, Rules, Unit, banded, kernel


@kernel
def assess(unit: Unit, rules: Rules, result: Result) -> None:
    first = unit.first
    second = unit.second
    relief = rules.relief
    children = unit.children * relief.child
    higher_is_first = not unit.couple or first.earnings >= second.earnings
    own_1 = own_reliefs(first, unit.disabled_1, relief) + (children if higher_is_first else 0.0)
    own_1 += spending_reliefs(unit.life_insurance_1, unit.other_insurance_1, unit.lifestyle_1, relief)
    supports = has_dependent_spouse(unit, second) if unit.couple else unit.dependent_spouse > 0
    result.income_tax_1 = income_tax(total_income(first) - own_1, supports, rules)
    if unit.couple:
        own_2 = own_reliefs(second, unit.disabled_2, relief) + (0.0 if higher_is_first else children)
        own_2 += spending_reliefs(unit.life_insurance_2, unit.other_insurance_2, unit.lifestyle_2, relief)
        result.income_tax_2 = income_tax(
            total_income(second) - own_2, has_dependent_spouse(unit, first), rules
        )
    result.income_tax = result.income_tax_1 + result.income_tax_2
    result.transfers = unit.transfers


@kernel
def total_income(adult: Adult) -> float:
    """`investment_income` stands for rents and taxable interest."""
    return adult.earnings + adult.investment_income + adult.other_income


@kernel
def has_dependent_spouse(unit: Unit, spouse: Adult) -> bool:
    return unit.married > 0 and total_income(spouse) + spouse.pension_income <= 0


@kernel
def own_reliefs(adult: Adult, disabled: float, relief: Rules) -> float:
    saving = min(adult.pension_contributions, relief.provident_fund_limit)
    return relief.individual + (relief.disability if disabled > 0 else 0.0) + saving


@kernel
def spending_reliefs(life_insurance: float, other_insurance: float, lifestyle: float, relief: Rules) -> float:
    return (
        min(max(life_insurance, 0.0), relief.life_insurance_limit)
        + min(max(other_insurance, 0.0), relief.other_insurance_limit)
        + min(max(lifestyle, 0.0), relief.lifestyle_limit)
    )


@kernel
def income_tax(after_reliefs: float, supports_spouse: bool, rules: Rules) -> float:
    chargeable = after_reliefs - supports_spouse * rules.relief.spouse
    tax = banded(chargeable, rules.income_tax.thresholds, rules.income_tax.rates)
    if chargeable <= rules.income_tax.rebate_limit:
        tax -= rules.income_tax.rebate * (1 + supports_spouse)
    return max(tax, 0.0)
