"""One year's row of `summary.csv`."""

from collections.abc import Mapping

import numpy as np

from dynsim.economics.inequality import Incomes
from dynsim.profiles.economy import Economy
from taxdb.support.arrays import Array, Columns, Flags

PART_TIME = 0.75
"""Hours up to this share of full time are part time."""
EVENTS = ("births", "deaths", "net_migration", "partnerships", "separations")
MONEY_EVENTS = ("bequests", "debts_written_off", "migrants_wealth", "house_price_gains")
TOTALS = (
    "private_income",
    "disposable_income",
    "net_tax",
    "consumption",
    "hardship",
    "wealth",
    "pension_wealth",
)


def summarise(
    year: int,
    units: Columns,
    people: Columns,
    events: Mapping[str, float],
    economy: Economy,
    signs: Mapping[str, int],
) -> dict[str, float]:
    """A year's rates and national totals. Income is equivalised, and its distribution is over people."""
    weight = units["weight"]
    age = people["age"]
    hours = people["hours"]
    incomes = Incomes(units, economy.poverty)
    working_age = people["adult"] & (age >= 18) & (age <= 64)
    earnings = (weight * (units["earnings_1"] + units["earnings_2"])).sum()

    def mean(values: Array, among: Flags) -> float:
        return float(np.average(values[among], weights=people["weight"][among])) if among.any() else np.nan

    return {
        "year": year,
        "population": people["weight"].sum(),
        "units": weight.sum(),
        "employment_rate": mean(hours > 0, working_age),
        "part_time_share": mean(hours <= PART_TIME * economy.full_time, working_age & (hours > 0)),
        "mean_hours": mean(hours, working_age),
        "partnered_share": 2 * weight[units["adults"] == 2].sum() / (weight * units["adults"]).sum(),
        "share_aged_65_plus": mean(age >= 65, age >= 0),
        **{name: statistic.value for name, statistic in incomes.by_unit().items()},
        "households": incomes.households,
        **{name: statistic.value for name, statistic in incomes.by_household().items()},
        **{name: events.get(name, 0.0) for name in (*EVENTS, *MONEY_EVENTS)},
        "earnings": earnings,
        "gdp": earnings / economy.earnings_share,
        **{name: (weight * units[name]).sum() for name in (*TOTALS, *signs)},
    }
