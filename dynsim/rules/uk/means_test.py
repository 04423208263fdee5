"""What the means-tested benefits share: net income, capital and disregards."""

import math
from typing import NamedTuple

from dynsim.rules import Result, Rules, Unit, kernel

from .disability import has_higher_disregard
from .income_tax import Liability


class Means(NamedTuple):
    """A unit's income as the means tests count it. Investments are left out: capital is tested instead."""

    earnings: float
    unearned: float
    """These two are after tax, which they share in proportion."""
    take_home_pay: float
    gross_unearned: float
    """Universal credit deducts only the tax on earnings, and counts other income in full."""
    has_additional_disregard: bool
    """Whether its hours of work earn that disregard in housing benefit and council tax support."""


@kernel
def net_means(
    unit: Unit, first_tax: Liability, second_tax: Liability, has_additional_disregard: bool, result: Result
) -> Means:
    """Losses count as nil. An undrawn pension pot counts as the annuity that it would buy."""
    earned = max(unit.first.earnings, 0.0) + max(unit.second.earnings, 0.0)
    unearned = result.state_pension + max(unit.other_income, 0.0)
    unearned += max(unit.first.pension_income, 0.0) + max(unit.second.pension_income, 0.0)
    tax = max(result.income_tax - first_tax.on_investments - second_tax.on_investments, 0.0)
    share_of_earnings = tax * earned / (earned + unearned) if earned > 0 else 0.0
    own_tax_on_earnings = max(tax - first_tax.on_unearned - second_tax.on_unearned, 0.0)
    unearned += unit.notional_pension_income
    return Means(
        max(earned - share_of_earnings - result.national_insurance, 0.0),
        unearned - (tax - share_of_earnings),
        max(earned - own_tax_on_earnings - result.national_insurance, 0.0),
        unearned,
        has_additional_disregard,
    )


@kernel
def tariff_income(savings: float, disregard: float, step: float, per_step: float) -> float:
    """The income assumed for each step of capital, or part of one, above the disregard."""
    return per_step * math.ceil((savings - disregard) / step) if savings > disregard and step > 0 else 0.0


@kernel
def earnings_disregard(unit: Unit, benefit: Rules, rules: Rules) -> float:
    """The benefit's own for this kind of family, or the one for the disabled and carers if that is more."""
    disregard: float = benefit.disregard_lone_parent if unit.children else benefit.disregard_single
    if unit.couple:
        disregard = benefit.disregard_couple
    return (
        max(disregard, rules.premiums.earnings_disregard) if has_higher_disregard(unit, rules) else disregard
    )


@kernel
def counted_earnings(unit: Unit, means: Means, rules: Rules) -> float:
    """Net earnings, less a share of pension contributions."""
    return max(means.earnings - rules.pension_contributions_share * unit.pension_contributions, 0.0)
