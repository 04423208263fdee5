"""Steps that recur in social insurance: insured pay, paid leave and conditional cash transfers.

A program reports the share of the year that each adult is on leave in the workings `leave_1` and
`leave_2`. The adult's `wages` are already without that share, and `usual_wages` are with it.
"""

import math

from dynsim.rules.compiling import kernel
from dynsim.rules.law import band_value
from dynsim.rules.records import Adult, Result, Rules, Unit
from taxdb.support.arrays import Floats

MONTHS = 12.0
WEEKS = 52.0
DAYS = 365.0
WORKING_DAYS = 260.0


@kernel
def clamp(amount: float, floor: float, ceiling: float) -> float:
    """An amount between a floor and a ceiling, except that nothing stays nothing."""
    return min(max(amount, floor), ceiling) if amount > 0 else 0.0


@kernel
def rate_of_pay(adult: Adult, leave: float) -> float:
    """Wages at a yearly rate over the part of the year worked, since limits apply month by month."""
    return max(adult.wages, 0.0) / (1.0 - leave) if leave < 1 else 0.0


@kernel
def is_employee(adult: Adult, months: float) -> bool:
    """In a formal job, with these months of contributions."""
    paid = adult.usual_wages > 0 or adult.wages > 0
    return paid and not adult.unemployed and adult.contribution_months >= months


@kernel
def may_take_leave(adult: Adult, months: float) -> bool:
    """Leave is assessed only for those whose usual wages are known."""
    return adult.usual_wages > 0 and is_employee(adult, months)


@kernel
def employer_paid_leave(adult: Adult, share: float, counted: float) -> float:
    """The share of the year on full pay that counts as a benefit, if such leave is `counted` at all.

    The pay is put back in the adult's wages, because tax and contributions are still due on it.
    """
    if not (counted and may_take_leave(adult, 0.0)):
        return 0.0
    adult.wages += share * adult.usual_wages
    adult.earnings += share * adult.usual_wages
    return share


@kernel
def tested_income(unit: Unit, result: Result) -> float:
    """What a means test counts: private income, and the benefits that replace earnings."""
    replaced = result.maternity_benefit + result.paternity_benefit + result.unemployment_benefit
    return unit.private_income + replaced


@kernel
def is_poor(income: float, people: float, poverty_line: float) -> bool:
    """Income a head, informal earnings included, stands in for a proxy means test."""
    return income < poverty_line * people


@kernel
def largest_awards(ages: Floats, places: float, thresholds: Rules, amounts: Rules) -> float:
    """The sum of the children's amounts by age, for the `places` children who bring the most."""
    total = 0.0
    previous = math.inf
    while places > 0:
        best = 0.0
        ties = 0.0
        for age in ages:
            amount = band_value(age, thresholds, amounts)
            if best < amount < previous:
                best = amount
                ties = 0.0
            ties += amount == best
        if best == 0:
            break
        total += best * min(ties, places)
        places = places - ties
        previous = best
    return total
