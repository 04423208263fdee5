"""The UK's disability awards as weekly amounts, which is how its surveys and UKMOD hold them."""

import numpy as np

from taxdb.support.arrays import Floats, Ints

# Personal independence payment, from April of each year (the DWP's benefit and pension rates). The
# daily-living rates are those of attendance allowance too.
_RATES = {  # Standard and enhanced daily living, then standard and enhanced mobility.
    2016: (55.10, 82.30, 21.80, 57.45),
    2017: (55.65, 83.10, 22.00, 58.00),
    2018: (57.30, 85.60, 22.65, 59.75),
    2019: (58.70, 87.65, 23.20, 61.20),
    2020: (59.70, 89.15, 23.60, 62.25),
    2021: (60.00, 89.60, 23.70, 62.55),
    2022: (61.85, 92.40, 24.45, 64.50),
    2023: (68.10, 101.75, 26.90, 71.00),
    2024: (72.65, 108.55, 28.70, 75.75),
    2025: (73.90, 110.40, 29.20, 77.05),
    2026: (76.70, 114.60, 30.30, 80.00),
}
INFLATION = 0.02
"""In years beyond the table, the rates are taken to grow by this."""

# Each is above the standard rate and below the enhanced one in all these years, so no year need be known.
DAILY_LIVING_DIVIDE = 80.0
MOBILITY_DIVIDE = 45.0


def weekly_rates(year: int) -> tuple[Floats, Floats]:
    """Daily living and mobility, each for no award, the standard rate and the enhanced one."""
    known = min(max(year, min(_RATES)), max(_RATES))
    rates = np.array(_RATES[known]) * (1 + INFLATION) ** (year - known)
    return np.append(0.0, rates[:2]), np.append(0.0, rates[2:])


def rate_of(weekly: Floats, divide: float) -> Ints:
    """0 for no award, 1 for the standard rate or less, and 2 for the enhanced one."""
    return np.asarray(1 * (weekly > 0) + (weekly > divide), dtype=np.int64)
