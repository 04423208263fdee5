"""The quick model of behaviour: a discrete choice of hours, and rules of thumb for the rest."""

from dataclasses import dataclass, field

import numpy as np
from pydantic import Field

from dynsim.behaviour.options import Plan, best_options, cash_on_hand, labour_options, wage_offers
from dynsim.policy.transfers import Transfers
from dynsim.population.draws import Draws
from dynsim.population.units import Choices, Units
from dynsim.profiles.demography import curve
from dynsim.profiles.economy import FIRST_DRAWING_AGE, HOURS, LAST_DRAWING_AGE, Economy
from dynsim.profiles.fitted import fitted
from taxdb.arrays import Floats, Ints
from taxdb.settings import Settings

WorkCosts = dict[str, dict[str, dict[str, float]]]
"""Utility, by kind of cost, sex and age."""


class StaticSettings(Settings):
    income_weight: float = Field(default=2.5, ge=0, le=100)
    contributing_share: float = Field(default=0.75, ge=0, le=1)
    drawing_age: int = Field(default=65, ge=FIRST_DRAWING_AGE, le=LAST_DRAWING_AGE)
    saving_rate: float = Field(default=0.09, ge=0, le=1)
    spending_rate: float = Field(default=0.04, ge=0, le=1)


@dataclass(frozen=True)
class StaticBehaviour:
    """Utility is w ln(income after rent and childcare), less each adult's cost of working, plus a taste.

    Tastes are Gumbel draws that a person keeps for life, so hours change only when circumstances do.
    """

    settings: StaticSettings
    transfers: Transfers
    economy: Economy
    draws: Draws
    costs: WorkCosts = field(default_factory=lambda: fitted("behaviour")["static"])

    def choose(self, units: Units, adult_ids: Ints, year: int) -> Plan:
        settings, economy = self.settings, self.economy
        draws_pension = units.pension_drawn.any(axis=0) | (units.mean_age >= settings.drawing_age)
        willing = self.draws.uniform(units.unit_id, 0, "contributes") < settings.contributing_share

        unit, hours = labour_options(wage_offers(units, adult_ids, year, economy, self.draws))
        options = Choices(hours, (willing & ~draws_pension)[unit] & hours.any(axis=0), draws_pension[unit])
        income = cash_on_hand(units, unit, options, self.transfers, economy, year) - units.savings[unit]
        subsistence = economy.subsistence * economy.index(year) * units.equivalence
        utility = settings.income_weight * np.log(np.maximum(income, subsistence[unit]))
        appeal = self.tastes(adult_ids) - work_costs(units, self.costs)
        for adult in (0, 1):
            utility += appeal[np.searchsorted(HOURS, hours[adult]), adult, unit]
        chosen = best_options(unit, utility)

        choices = options.take(chosen)
        spare = np.maximum(income[chosen] - subsistence, 0.0)
        saving = settings.saving_rate * choices.hours.any(axis=0) * spare
        # Debt is repaid, and savings are spent, at the same pace.
        savings = (1 - settings.spending_rate) * units.savings + saving
        return Plan(choices, savings, np.maximum(-units.savings, 0.0))

    def tastes(self, adult_ids: Ints) -> Floats:
        """By hours, adult and unit."""
        chances = [self.draws.uniform(adult_ids.ravel(), 0, f"taste for {hours}") for hours in HOURS]
        return -np.log(-np.log(np.reshape(chances, (len(HOURS), 2, -1))))


def work_costs(units: Units, costs: WorkCosts) -> Floats:
    """The utility given up, by hours, adult and unit."""

    def by_sex(name: str) -> Floats:
        return np.where(
            units.female, curve(costs[name]["female"], units.age), curve(costs[name]["male"], units.age)
        )

    working = by_sex("work") + by_sex("young_child") * (units.children_under_5 > 0)
    return np.stack([np.zeros_like(working), working + by_sex("part_time"), working])
