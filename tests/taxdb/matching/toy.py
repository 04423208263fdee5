"""A small tax-benefit system with kinks, thresholds and a cliff, and families to run through it."""

import functools

import numpy as np
import pandas as pd

from taxdb import Database

PARTS = {"tax": -1, "allowance": 1, "work_bonus": 1, "rent_aid": 1}


def families(size, seed):
    random = np.random.default_rng(seed)
    couple = random.random(size) < 0.5
    hours_1, hours_2 = random.integers(0, 46, (2, size)) * (random.random((2, size)) < 0.8)
    wage_1, wage_2 = random.lognormal(2.6, 0.5, (2, size))
    return pd.DataFrame(
        {
            "unit_id": np.arange(size),
            "weight": random.uniform(500, 1500, size),
            "adults": 1 + couple,
            "age": random.integers(18, 85, size),
            "children_5_plus": random.choice([0, 0, 1, 2], size),
            "hours_1": hours_1,
            "hours_2": hours_2 * couple,
            "earnings_1": 52 * hours_1 * wage_1,
            "earnings_2": 52 * hours_2 * couple * wage_2,
            "rent": random.uniform(3000, 8000, size) * (random.random(size) < 0.5),
            "savings": random.lognormal(9, 1.2, size),
        }
    )


def assessed(units, rate=0.25):
    """The pension age is 62, the bonus needs 21 hours of either adult, and rent aid stops at 12,000 saved."""
    income = units.earnings_1 + units.earnings_2
    tax = rate * ((units.earnings_1 - 9000).clip(lower=0) + (units.earnings_2 - 9000).clip(lower=0))
    allowance = 3000 * units.adults + 1000 * units.children_5_plus + 4000 * (units.age >= 62)
    bonus = 1500.0 * (np.maximum(units.hours_1, units.hours_2) >= 21)
    aid = (units.rent - 0.4 * income).clip(lower=0) * (units.savings < 12_000)
    parts = {"tax": tax, "allowance": allowance, "work_bonus": bonus, "rent_aid": aid}
    return units.assign(**parts, disposable_income=income - tax + allowance + bonus + aid)


@functools.cache
def donors():
    return assessed(families(8000, seed=1))


@functools.cache
def database(method):
    """Shared between tests, since indexing takes a second."""
    with_extras = donors().assign(
        gets_aid=lambda d: d.rent_aid > 0, band=lambda d: np.where(d.tax > 0, "pays", "exempt")
    )
    return Database(with_extras, method=method, parts=PARTS, columns=["gets_aid", "band"])


def singles(incomes, disposable=None, **columns):
    """Units that differ only in income."""
    frame = pd.DataFrame(
        {"adults": 1, "age": 30, "private_income": np.array(incomes, dtype=float), **columns}
    )
    return frame if disposable is None else frame.assign(disposable_income=disposable)
