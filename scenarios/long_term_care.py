"""Long-term care, which the reference databases know nothing of. long-term-care.toml names these functions.

Each takes the units' columns and the year, and returns a yearly amount for each unit.
"""

import numpy as np

PRICE_YEAR = 2017


def care_costs(units, year, *, ages, shares_in_care, yearly_cost, growth, shares_in_need=None):
    """The expected cost of the adults' care.

    Those who need help are in paid care with the chance `shares_in_care / shares_in_need`, and nobody else
    is. Without `shares_in_need`, everyone of an age has the same chance.
    """
    age = np.array([units["age"], units["age_2"]])
    shares = np.interp(age, ages, shares_in_care, left=0.0)
    if shares_in_need:
        needs_care = np.array([units["needs_care_1"], units["needs_care_2"]])
        shares *= needs_care / np.interp(age, ages, shares_in_need)
    # A single adult's age_2 is NaN.
    return np.nansum(shares, axis=0) * yearly_cost * (1 + growth) ** (year - PRICE_YEAR)


def levy(units, year, *, rate, allowance, growth):
    """A share of private income above an allowance for each adult."""
    exempt = allowance * units["adults"] * (1 + growth) ** (year - PRICE_YEAR)
    return rate * np.maximum(units["private_income"] - exempt, 0.0)
