"""Where the law differs between London, Scotland and the other parts of the UK."""

from dynsim.rules import Adult, Rules, Unit, banded, children_aged, kernel
from dynsim.rules.uk.disability import carers_allowance
from dynsim.rules.uk.housing import benefit_cap
from dynsim.rules.uk.income_tax import Scales
from dynsim.rules.uk.national_insurance import employee_contributions, self_employed_contributions

# The numbers that parameters.toml gives the labels of `region`. The rest of England and Wales are 0.
LONDON = 1
SCOTLAND = 2
NORTHERN_IRELAND = 3


@kernel
def scales(unit: Unit, rules: Rules) -> Scales:
    """Scotland sets the rates on all income but interest and dividends."""
    if unit.region == SCOTLAND:
        return Scales(
            rules.scottish_thresholds,
            rules.scottish_rates,
            rules.scottish_thresholds,
            rules.scottish_rates,
            rules.band_starts,
            rules.savings_rates,
            rules.scottish_higher.threshold,
        )
    return Scales(
        rules.thresholds,
        rules.rates,
        rules.band_starts,
        rules.property_rates,
        rules.band_starts,
        rules.savings_rates,
        rules.higher.threshold,
    )


@kernel
def regional_cap(unit: Unit, rules: Rules) -> float:
    if unit.region == LONDON:
        return benefit_cap(unit, rules.london_family, rules.london_single, rules)
    return benefit_cap(unit, rules.family, rules.single, rules)


@kernel
def regional_carers_allowance(unit: Unit, adult: Adult, rules: Rules) -> float:
    """Where the allowance tapers, in England and Wales, net earnings above the limit are taken off it."""
    allowance = rules.carers_allowance
    if not (allowance.tapers and adult.carer) or unit.region in (SCOTLAND, NORTHERN_IRELAND):
        return carers_allowance(adult, rules)
    tax = rules.income_tax
    deductions = banded(
        adult.earnings - adult.pension_contributions - tax.allowance, tax.thresholds, tax.rates
    )
    deductions += employee_contributions(adult, rules.national_insurance)
    deductions += self_employed_contributions(adult, rules.national_insurance)
    deductions += rules.means_test.pension_contributions_share * adult.pension_contributions
    excess = max(adult.earnings - deductions - allowance.earnings_limit, 0.0)
    return max(allowance.rate - allowance.taper * excess - adult.state_pension, 0.0)


@kernel
def scottish_child_payment(unit: Unit, rules: Rules) -> float:
    """The payment to a family in Scotland, if it gets universal credit or pension credit."""
    return (
        rules.rate * children_aged(unit.child_ages, 0.0, rules.age_limit) if unit.region == SCOTLAND else 0.0
    )
