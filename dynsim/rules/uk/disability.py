"""Benefits for disability and caring, and the premiums that they bring in the means tests."""

from dynsim.rules import Adult, Rules, Unit, kernel


@kernel
def personal_independence_payment(rules: Rules) -> float:
    """The mean award, since a table does not say who has which rate. It stands for DLA too."""
    enhanced = rules.enhanced_daily_living_share
    daily_living = enhanced * rules.enhanced_daily_living + (1 - enhanced) * rules.standard_daily_living
    mobility = rules.standard_mobility_share * rules.standard_mobility
    return daily_living + mobility + rules.enhanced_mobility_share * rules.enhanced_mobility


@kernel
def attendance_allowance(rules: Rules) -> float:
    """The mean award."""
    return rules.higher_share * rules.higher + (1 - rules.higher_share) * rules.lower


@kernel
def is_entitled_carer(adult: Adult, rules: Rules) -> bool:
    """Within the earnings limit, which is too low for tax to bear on it."""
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

    The second needs all the adults to be disabled, and is lost for one whose carer is paid.
    """
    if not (cannot_work(unit.first) or cannot_work(unit.second)):
        return 0.0
    total = 0.0
    all_disabled = unit.first.disabled + unit.second.disabled == unit.adults and not unit.lives_with_others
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
