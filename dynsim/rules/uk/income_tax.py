"""Income tax: the allowances, each kind of income's rates, and relief on pension contributions."""

from typing import NamedTuple

from dynsim.rules import Adult, Rules, Unit, banded, kernel


class Income(NamedTuple):
    """An adult's income for tax, from the bottom slice to the top."""

    earnings: float
    """After relief on pension contributions. A trading loss makes it negative."""
    unearned: float
    """Pensions, taxable benefits and other income."""
    rents: float
    interest: float
    dividends: float


class Scales(NamedTuple):
    """The scales that one year's law, in one nation, applies to each kind of income."""

    thresholds: Rules
    rates: Rules
    property_thresholds: Rules
    property_rates: Rules
    savings_thresholds: Rules
    savings_rates: Rules
    higher_threshold: float
    """Above it, nobody may give or get the marriage allowance."""


class Liability(NamedTuple):
    total: float
    on_unearned: float
    on_investments: float


@kernel
def relieved_contributions(adult: Adult, rules: Rules) -> float:
    """Pension contributions that earn relief: no more than earnings or the annual allowance."""
    return max(min(adult.pension_contributions, adult.earnings, rules.pension_annual_allowance), 0.0)


@kernel
def trading_relief(adult: Adult, rules: Rules) -> float:
    """The allowance stands in for expenses. Without turnover, a small profit is taken to have had none."""
    if adult.turnover > 0:
        return max(adult.profits - max(adult.turnover - rules.trading_allowance, 0.0), 0.0)
    return adult.profits if 0 < adult.profits <= rules.trading_allowance else 0.0


@kernel
def income_for_tax(unit: Unit, adult: Adult, rules: Rules) -> Income:
    """A couple share their investments equally. Interest paid and losses on property are not deductible."""
    share = adult.present / unit.adults
    dividends = share * unit.dividend_income
    rents = share * unit.property_income
    return Income(
        adult.earnings - relieved_contributions(adult, rules) - trading_relief(adult, rules),
        adult.state_pension + max(adult.pension_income, 0.0) + max(adult.other_income, 0.0),
        rents if rents > rules.property_allowance else 0.0,
        max(adult.investment_income - dividends - rents, 0.0),
        dividends,
    )


@kernel
def adjusted_net_income(income: Income) -> float:
    return max(income.earnings + income.unearned + income.rents + income.interest + income.dividends, 0.0)


@kernel
def personal_allowance(income: float, rules: Rules) -> float:
    return max(rules.allowance - rules.allowance_taper * max(income - rules.allowance_income_limit, 0.0), 0.0)


@kernel
def savings_allowance(taxable: float, rules: Rules) -> float:
    if taxable <= rules.higher.threshold:
        return rules.savings_allowance_basic
    return rules.savings_allowance_higher if taxable <= rules.additional.threshold else 0.0


@kernel
def tax_between(bottom: float, top: float, thresholds: Rules, rates: Rules) -> float:
    """The tax on one slice of taxable income."""
    return banded(top, thresholds, rates) - banded(bottom, thresholds, rates) if top > bottom else 0.0


@kernel
def assess_liability(income: Income, allowance_given_up: float, scales: Scales, rules: Rules) -> Liability:
    """The slices are stacked in the order of `Income`, and the allowance goes to the lowest."""
    total = adjusted_net_income(income)
    allowance = max(personal_allowance(total, rules) - allowance_given_up, 0.0)
    if total <= allowance:
        return Liability(0.0, 0.0, 0.0)
    taxable = total - allowance
    to_unearned = income.earnings + income.unearned - allowance
    earnings_top = max(income.earnings - allowance, 0.0)
    unearned_top = max(to_unearned, 0.0)
    on_earnings = banded(earnings_top, scales.thresholds, scales.rates)
    on_unearned = tax_between(earnings_top, unearned_top, scales.thresholds, scales.rates)
    if taxable <= unearned_top:
        return Liability(on_earnings + on_unearned, on_unearned, 0.0)

    rents_top = max(to_unearned + income.rents, 0.0)
    tax_free_to = max(rents_top, rules.savings_starting_band) + savings_allowance(taxable, rules)
    # What is left of the allowance is not wasted on interest that would bear no tax, if dividends can use it.
    spare_allowance = rents_top - (to_unearned + income.rents)
    interest_top = rents_top + max(
        income.interest - spare_allowance, min(income.interest, tax_free_to - rents_top)
    )
    interest_top = min(interest_top, taxable)
    on_investments = (
        tax_between(unearned_top, rents_top, scales.property_thresholds, scales.property_rates)
        + tax_between(tax_free_to, interest_top, scales.savings_thresholds, scales.savings_rates)
        + tax_between(
            interest_top + rules.dividend_allowance, taxable, rules.band_starts, rules.dividend_rates
        )
    )
    if not rules.allowance_goes_first_to_earnings:
        # Some of the allowance is set against interest, if that lifts the tax-free part into the higher band.
        moved = min(
            rules.higher.threshold - rents_top, interest_top - tax_free_to, allowance - spare_allowance
        )
        saved = tax_between(tax_free_to, tax_free_to + moved, scales.savings_thresholds, scales.savings_rates)
        lost = tax_between(rents_top, rents_top + moved, scales.thresholds, scales.rates)
        on_investments -= max(saved - lost, 0.0)
    return Liability(on_earnings + on_unearned + on_investments, on_unearned, on_investments)


@kernel
def is_basic_rate(income: Income, scales: Scales, rules: Rules) -> bool:
    total = adjusted_net_income(income)
    return total - personal_allowance(total, rules) <= scales.higher_threshold


@kernel
def with_marriage_allowance(
    giver: Income, recipient: Income, tax: float, scales: Scales, rules: Rules
) -> tuple[float, float]:
    """The taxes of a giver who owed nothing and a recipient who owed `tax`. They claim only if they gain."""
    if not (is_basic_rate(giver, scales, rules) and is_basic_rate(recipient, scales, rules)):
        return 0.0, tax
    transfer = min(rules.marriage_allowance, rules.allowance)
    givers = assess_liability(giver, transfer, scales, rules).total
    recipients = max(tax - rules.basic.rate * transfer, 0.0)
    return (givers, recipients) if givers + recipients < tax else (0.0, tax)


@kernel
def income_tax(unit: Unit, scales: Scales, rules: Rules) -> tuple[Liability, Liability]:
    """Each adult's income tax. The marriage allowance changes the totals, and not their parts."""
    first_income = income_for_tax(unit, unit.first, rules)
    first = assess_liability(first_income, 0.0, scales, rules)
    if not unit.couple:
        return first, Liability(0.0, 0.0, 0.0)
    second_income = income_for_tax(unit, unit.second, rules)
    second = assess_liability(second_income, 0.0, scales, rules)
    first_tax = first.total
    second_tax = second.total
    if unit.married and first_tax == 0 < second_tax:
        first_tax, second_tax = with_marriage_allowance(
            first_income, second_income, second_tax, scales, rules
        )
    elif unit.married and second_tax == 0 < first_tax:
        second_tax, first_tax = with_marriage_allowance(second_income, first_income, first_tax, scales, rules)
    return (
        Liability(first_tax, first.on_unearned, first.on_investments),
        Liability(second_tax, second.on_unearned, second.on_investments),
    )
