"""What people expect their public pension to be worth, when they plan."""

import numpy as np

from dynsim.population.units import Options
from dynsim.processes.pension_law import TYPICAL_RANK, PensionLaw
from dynsim.processes.pension_records import CAREER_START, YEARS_SHARE, career_pay
from dynsim.processes.process import World
from dynsim.profiles.ages import LAST_AGE
from taxdb.support.arrays import Array, Floats


def expected_surplus(
    law: PensionLaw, options: Options, typical_wage: Floats, year: int, world: World
) -> Floats:
    """The present value of what each option's unit expects beyond a typical career at `typical_wage`.

    The solver knows only typical careers, so people count this as part of their pension wealth.
    """
    units = options.units
    economy = world.economy
    base = law.rule
    pension_age = law.pension_age(units.female, year)
    claim_age = law.claim_age(units.female, TYPICAL_RANK, year)
    eligible_year = year - units.age + np.floor(pension_age)
    reach = law.reach(year, eligible_year)
    index = law.cohorts(year).award_index[1 * units.female, units.age]
    index *= law.claiming_adjustment(claim_age, eligible_year)

    def award(reach: Floats, years: Floats, earnings: Floats) -> Floats:
        """The best years are those that the unreformed rule counts, and any others are like them."""
        counted = np.clip(years, 1e-9, base.qualifying_years)
        return law.blend(
            reach,
            lambda rule: rule.award(years, earnings * np.minimum(years, rule.qualifying_years) / counted),
        )

    pay = base.counted(career_pay(typical_wage, units.female, units.age, world))
    whole = YEARS_SHARE * (claim_age - CAREER_START)
    typical = index * award(reach, whole, np.minimum(whole, base.qualifying_years) * pay)

    # The rest of the career is typical too, and this year is as the option has it.
    to_go = np.maximum(claim_age - units.age - 1, 0)
    years = units.pension_years + YEARS_SHARE * to_go
    to_be_counted = np.minimum(years, base.qualifying_years)
    to_be_counted -= np.minimum(units.pension_years, base.qualifying_years)
    earnings = units.pension_earnings + to_be_counted * pay
    is_paid = units.pension_claimed | units.pension_for_disability

    def of_options(values: Array) -> Array:
        return np.asarray(values.take(options.unit, axis=1))

    years = of_options(years)
    earnings = of_options(earnings)
    reach = of_options(reach)
    this_year = of_options(~is_paid) * options.earnings / economy.index(year)
    earnings = law.blend(reach, lambda rule: rule.with_a_year(years, earnings, this_year))
    years = years + law.blend(reach, lambda rule: rule.qualifies(this_year, False))

    prices = economy.annuity_prices(world.demography.mortality, year)
    first_age = np.minimum(units.age + 1 + to_go, LAST_AGE).astype(np.int64)
    deferred = prices[first_age] / (1 + economy.pension_return) ** to_go
    in_payment = units.public_pension * prices[np.minimum(units.age + 1, LAST_AGE)]
    expected = of_options(deferred * index) * award(reach, years, earnings)
    expected = np.where(of_options(is_paid), of_options(in_payment), expected)
    return np.asarray((of_options(units.present) * (expected - of_options(deferred * typical))).sum(axis=0))
