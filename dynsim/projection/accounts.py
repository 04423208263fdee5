"""The year's accounts: what each unit receives, spends and carries forward."""

import numpy as np

from dynsim.behaviour.options import Plan
from dynsim.population.people import NOBODY
from dynsim.population.units import Options, Units
from taxdb.support.arrays import Array, Columns, Floats

_MOST_GIVEN = 0.5
"""The share of what parents have to spare that they will give."""
_ROUNDING = 1e-12


def accounts(
    chosen: Options, plan: Plan, table: Columns, disposable_income: Array, year: int
) -> dict[str, Floats]:
    """The flows that take each unit from its opening wealth to its closing wealth.

    A unit always consumes at least subsistence, and saves less than it planned if it must. A grown child who
    cannot pay for that much is kept by the parents, and does not borrow. What a unit
    still cannot pay for or borrow is `hardship`: support from outside the tax system.
    """
    units = chosen.units
    economy = chosen.economy
    interest = economy.debt_interest(units.wealth, units.adults, year)
    lump_sums = chosen.lump_sums.sum(axis=0)
    cash = units.wealth + disposable_income + lump_sums - chosen.outgoings(table) - interest
    subsistence = economy.subsistence * economy.index(year) * units.equivalence

    rolled_over = np.minimum(np.maximum(-units.wealth, 0.0), plan.borrowing_limit)
    spare = cash + rolled_over - subsistence
    support = net_help_from_parents(units, spare)
    cash = cash + support
    # Parents cut their spending and their saving in the same proportion.
    share_given = np.divide(-support, spare, out=np.zeros(len(spare)), where=support < 0)
    planned = plan.savings - share_given * np.maximum(plan.savings + rolled_over, 0.0)
    planned = np.where(support > 0, np.maximum(planned, -rolled_over), planned)

    closing = np.maximum(np.minimum(planned, cash - subsistence), -plan.borrowing_limit)
    shortfall = subsistence - plan.borrowing_limit - cash
    hardship = np.where(shortfall > _ROUNDING * subsistence, shortfall, 0.0)
    return {
        "consumption": cash + hardship - closing,
        "net_help_from_parents": support,
        "hardship": hardship,
        "debt_interest": interest,
        "debt": np.maximum(-units.wealth, 0.0),
        "wealth": units.wealth,
        "closing_wealth": closing,
    }


def net_help_from_parents(units: Units, spare: Floats) -> Floats:
    """What each unit gets from its parents, less what it gives to its children.

    `spare` is what each would have beyond subsistence with no new debt. Parents make up their children's
    shortfalls from part of their own `spare`, and in equal proportions if that does not cover them all.
    """
    parents_unit_id = units.hidden.get("parents_unit_id", np.full(len(spare), NOBODY))
    children = np.flatnonzero((parents_unit_id != NOBODY) & (spare < 0))
    parents = np.searchsorted(units.unit_id, parents_unit_id[children])
    # One simulated parent may stand for more real people than the child does, or for fewer.
    cost = -spare[children] * units.weight[children] / units.weight[parents]
    asked = np.bincount(parents, cost, len(spare))
    given = np.minimum(asked, _MOST_GIVEN * np.maximum(spare, 0.0))
    received = np.zeros(len(spare))
    received[children] = -spare[children] * given[parents] / asked[parents]
    return np.asarray(received - given)
