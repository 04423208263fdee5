"""Benefits for disability and caring, and the premiums that they bring in the means tests."""

import math

from dynsim.rules import Adult, Rules, Unit, kernel


@kernel
def personal_independence_payment(rules: Rules) -> float:
    """The mean award of those whose rates the table does not state. It stands for DLA too."""
    enhanced = rules.enhanced_daily_living_share
    daily_living = enhanced * rules.enhanced_daily_living + (1 - enhanced) * rules.standard_daily_living
    mobility = rules.standard_mobility_share * rules.standard_mobility
    return daily_living + mobility + rules.enhanced_mobility_share * rules.enhanced_mobility


@kernel
def attendance_allowance(rules: Rules) -> float:
    """The mean award of those whose rate the table does not state."""
    return rules.higher_share * rules.higher + (1 - rules.higher_share) * rules.lower


@kernel
def at_rate(rate: float, standard: float, enhanced: float) -> float:
    return enhanced if rate == 2 else standard if rate == 1 else 0.0


@kernel
def disability_award(adult: Adult, daily_living: float, mobility: float, rules: Rules) -> float:
    """Attendance allowance has no mobility part, so a pensioner with one has kept an award from before."""
    is_pensioner = adult.age >= rules.state_pension_age
    pip = rules.pip
    allowance = rules.attendance_allowance
    if math.isnan(daily_living) and math.isnan(mobility):
        return attendance_allowance(allowance) if is_pensioner else personal_independence_payment(pip)
    daily_living = 1.0 if math.isnan(daily_living) else daily_living
    if is_pensioner and not mobility > 0:
        return at_rate(daily_living, allowance.lower, allowance.higher)
    return at_rate(daily_living, pip.standard_daily_living, pip.enhanced_daily_living) + at_rate(
        mobility, pip.standard_mobility, pip.enhanced_mobility
    )


@kernel
def is_entitled_carer(adult: Adult, rules: Rules) -> bool:
    """Whether an adult cares, and earns within the limit, which is too low for tax to bear on it."""
    earnings = adult.earnings - rules.means_test.pension_contributions_share * adult.pension_contributions
    return adult.carer > 0 and earnings <= rules.carers_allowance.earnings_limit


@kernel
def carers_allowance(adult: Adult, rules: Rules) -> float:
    """The state pension overlaps with it, and is taken off."""
    return (
        max(rules.carers_allowance.rate - adult.state_pension, 0.0)
        if is_entitled_carer(adult, rules)
        else 0.0
    )


@kernel
def anyone_disabled(unit: Unit) -> bool:
    return unit.first.disabled + unit.second.disabled > 0


@kernel
def cannot_work(adult: Adult) -> bool:
    """The hours conditions for couples excuse a partner who is disabled or caring."""
    return adult.disabled + adult.carer > 0


@kernel
def care_premiums(unit: Unit, rules: Rules) -> float:
    """The carer and severe disability premiums, which every legacy means test has at every age.

    The second needs every adult to have an award for daily living, and is lost for one whose carer is paid.
    """
    if not (cannot_work(unit.first) or cannot_work(unit.second)):
        return 0.0
    total = 0.0
    need_help = unit.first.disabled * (unit.daily_living_1 != 0) + unit.second.disabled * (
        unit.daily_living_2 != 0
    )
    all_disabled = need_help == unit.adults and not unit.lives_with_others
    for adult in unit.first, unit.second:
        if is_entitled_carer(adult, rules):
            total += rules.premiums.carer
        paid_for_partner = unit.couple and carers_allowance(adult, rules) > 0
        if adult.present and all_disabled and not paid_for_partner:
            total += rules.premiums.severe_disability
    return total


@kernel
def disability_premium(unit: Unit, rules: Rules) -> float:
    """Below pension age, for those who are not on employment and support allowance."""
    if not anyone_disabled(unit):
        return 0.0
    return rules.disability_couple if unit.couple else rules.disability_single


@kernel
def has_higher_disregard(unit: Unit, rules: Rules) -> bool:
    return (
        anyone_disabled(unit) or is_entitled_carer(unit.first, rules) or is_entitled_carer(unit.second, rules)
    )
