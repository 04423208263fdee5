"""The year's accounts: what each unit receives, spends and carries forward."""

import numpy as np

from dynsim.behaviour.options import Plan
from dynsim.population.people import Families, People
from dynsim.population.units import Units
from dynsim.profiles.economy import FIRST_DRAWING_AGE, Economy
from taxdb.arrays import Array, Floats


def accounts(
    units: Units, plan: Plan, table: dict[str, Array], disposable_income: Array, economy: Economy, year: int
) -> dict[str, Floats]:
    """The flows that take each unit from its opening wealth to its closing wealth.

    A unit always consumes at least subsistence. It saves less than it planned if it must, and what it
    still cannot pay for or borrow is `hardship`: support from outside the tax system.
    """
    cash = units.cash(table, disposable_income, economy, year)
    subsistence = economy.subsistence * economy.index(year) * units.equivalence
    closing = np.maximum(np.minimum(plan.savings, cash - subsistence), -plan.borrowing_limit)
    hardship = np.maximum(subsistence - plan.borrowing_limit - cash, 0.0)

    choices = plan.choices
    employers = choices.contributes * economy.employer_contribution * units.earnings(choices).sum(axis=0)
    annuitised = units.annuitised(choices).sum(axis=0)
    pot = units.pension_pot.sum(axis=0)
    invested = pot - annuitised + table["pension_contributions"] + employers
    annuities = (units.pension_income(choices) * units.annuity_price).sum(axis=0)
    return {
        "consumption": cash + hardship - closing,
        "hardship": hardship,
        "debt_interest": economy.debt_interest(units.savings, units.adults, year),
        "debt": np.maximum(-units.savings, 0.0),
        "wealth": units.savings,
        "closing_wealth": closing,
        "pension_pot": pot,
        "pension_annuitised": annuitised,
        "employer_pension_contributions": employers,
        "pension_return": invested * economy.pension_return,
        "closing_pension_pot": invested * (1 + economy.pension_return),
        "pension_wealth": pot - annuitised + annuities,
    }


def carry_forward(people: People, units: Units, plan: Plan, closing_wealth: Floats, economy: Economy) -> None:
    """Write the year's choices and closing wealth back to the adults, who share savings equally."""
    families, choices = Families.of(people), plan.choices
    paid_in = choices.contributes * (economy.employee_contribution + economy.employer_contribution)
    pots = units.pension_pot - units.annuitised(choices) + paid_in * units.earnings(choices)
    annuities = units.pension_income(choices)
    drawn = units.pension_drawn | (choices.draws_pension & (units.age >= FIRST_DRAWING_AGE))
    for adult, rows in enumerate((families.first, families.second)):
        there = np.flatnonzero(adult < units.adults)
        rows = rows[there]
        people.savings[rows] = (closing_wealth / units.adults)[there]
        people.pension_pot[rows] = pots[adult, there] * (1 + economy.pension_return)
        people.annuity[rows] = annuities[adult, there]
        people.pension_drawn[rows] = drawn[adult, there]
        people.hours[rows] = choices.hours[adult, there]
        people.contributes[rows] = choices.contributes[there]
