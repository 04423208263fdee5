"""What the means-tested benefits share: net income, capital and disregards."""

import math
from typing import NamedTuple

from dynsim.rules import Result, Rules, Unit, kernel

from .disability import has_higher_disregard


class Means(NamedTuple):
    """A unit's income after tax. Interest is left out, because capital is tested instead."""

    earnings: float
    unearned: float


@kernel
def net_means(unit: Unit, tax_on_savings: float, result: Result) -> Means:
    """Income tax is shared between earned and unearned income in proportion. Losses count as nil."""
    earned = max(unit.first.earnings, 0.0) + max(unit.second.earnings, 0.0)
    unearned = result.state_pension + max(unit.other_income, 0.0)
    unearned += max(unit.first.pension_income, 0.0) + max(unit.second.pension_income, 0.0)
    tax = result.income_tax - tax_on_savings
    on_earnings = tax * earned / (earned + unearned) if earned > 0 else 0.0
    return Means(max(earned - on_earnings - result.national_insurance, 0.0), unearned - (tax - on_earnings))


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
