"""The year's accounts: what each unit receives, spends and carries forward."""

import numpy as np

from dynsim.behaviour.options import Plan
from dynsim.population.units import Options
from taxdb.arrays import Array, Columns, Floats


def accounts(
    chosen: Options, plan: Plan, table: Columns, disposable_income: Array, year: int
) -> dict[str, Floats]:
    """The flows that take each unit from its opening wealth to its closing wealth.

    A unit always consumes at least subsistence. It saves less than it planned if it must, and what it
    still cannot pay for or borrow is `hardship`: support from outside the tax system.
    """
    units, economy = chosen.units, chosen.economy
    interest = economy.debt_interest(units.wealth, units.adults, year)
    cash = units.wealth + disposable_income - chosen.outgoings(table) - interest
    subsistence = economy.subsistence * economy.index(year) * units.equivalence
    closing = np.maximum(np.minimum(plan.savings, cash - subsistence), -plan.borrowing_limit)
    hardship = np.maximum(subsistence - plan.borrowing_limit - cash, 0.0)
    return {
        "consumption": cash + hardship - closing,
        "hardship": hardship,
        "debt_interest": interest,
        "debt": np.maximum(-units.wealth, 0.0),
        "wealth": units.wealth,
        "closing_wealth": closing,
    }
