"""The quick model of behaviour: a discrete choice of hours, and rules of thumb for the rest."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pydantic import Field

from dynsim.behaviour.options import (
    Plan,
    best_options,
    can_work,
    cash_on_hand,
    hours_level,
    in_parts,
    labour_options,
    observed_options,
    retires,
)
from dynsim.policy.transfers import Transfers
from dynsim.population.draws import FOR_LIFE, Draws
from dynsim.population.units import Choices, Options, Units
from dynsim.profiles.ages import Curve, by_sex
from dynsim.profiles.economy import Economy
from taxdb.support.arrays import Floats
from taxdb.support.settings import Settings


class StaticSettings(Settings):
    income_weight: float = Field(ge=0, le=100)
    income_cushion: float = Field(ge=0, le=10)
    """In years of typical spending. The larger it is, the less a higher income weakens the will to work."""
    contributing_share: float = Field(ge=0, le=1)
    drawing_age: int = Field(ge=40, le=100)
    saving_rate: float = Field(ge=0, le=1)
    spending_rate: float = Field(ge=0, le=1)
    # The utility that is given up by working, by age; more for part time, and for a mother of a young child.
    male_work_cost: Curve
    female_work_cost: Curve
    male_part_time_cost: float
    female_part_time_cost: float
    young_child_cost: float


@dataclass(frozen=True)
class StaticBehaviour:
    """Utility is w ln(income after outgoings + a cushion), less each adult's cost of work, plus a taste.

    Tastes are Gumbel draws that a person keeps for life, so hours change only when circumstances do.
    """

    settings: StaticSettings
    transfers: Transfers
    economy: Economy
    draws: Draws

    def choose(self, units: Units, year: int) -> Plan:
        return in_parts(partial(self._choose, year=year), units)

    def _choose(self, units: Units, year: int) -> Plan:
        settings = self.settings
        economy = self.economy
        options = observed_options(units, economy) if units.observed else self._options(units)
        unit = options.unit
        levels = hours_level(options.choices.hours, economy)
        capital = units.wealth[unit] + options.lump_sums.sum(axis=0)
        income = cash_on_hand(options, self.transfers, year) - capital
        subsistence = economy.subsistence * economy.index(year) * units.equivalence
        appeal = self._tastes(units) - self._work_costs(units)
        cushion = settings.income_cushion * economy.typical_spending * economy.index(year) * units.equivalence
        utility = settings.income_weight * np.log(np.maximum(income, subsistence[unit]) + cushion[unit])
        chosen = best_options(unit, utility + appeal[levels[0], 0, unit] + appeal[levels[1], 1, unit])

        choices = options.choices.take(chosen)
        everyone = np.arange(len(units))
        if not units.observed:
            # This comes after the choice of hours, or a pension would look like a reward for not working.
            retiring = retires(units, everyone, choices.hours, economy)
            choices = replace(choices, draws_pension=choices.draws_pension | retiring)
        lump_sums = Options(units, everyone, choices, economy).lump_sums.sum(axis=0)
        spare = np.maximum(income[chosen] - subsistence, 0.0)
        saving = settings.saving_rate * choices.hours.any(axis=0) * spare
        # Debt is repaid, and savings are spent, at the same pace.
        savings = (1 - settings.spending_rate) * (units.wealth + lump_sums) + saving
        return Plan(choices, savings, np.maximum(-units.wealth, 0.0))

    def _options(self, units: Units) -> Options:
        settings = self.settings
        economy = self.economy
        draws_pension = units.pension_drawn.any(axis=0) | (units.mean_age >= settings.drawing_age)
        willing = self.draws.uniform(units.unit_id, FOR_LIFE, "contributes") < settings.contributing_share
        willing = np.where(units.settled.any(axis=0), units.contributes, willing) & ~draws_pension
        unit, hours = labour_options(units, can_work(units, economy), economy)
        return Options(
            units, unit, Choices(hours, willing[unit] & hours.any(axis=0), draws_pension[unit]), economy
        )

    def _tastes(self, units: Units) -> Floats:
        """By level of hours, adult and unit."""
        menu = (0.0, *self.economy.hours)
        chances = [
            self.draws.uniform(units.adult_id.ravel(), FOR_LIFE, f"taste for {hours}") for hours in menu
        ]
        return np.asarray(-np.log(-np.log(np.reshape(chances, (len(menu), 2, -1)))))

    def _work_costs(self, units: Units) -> Floats:
        """By level of hours, adult and unit."""
        settings = self.settings
        full_time = by_sex(settings.male_work_cost, settings.female_work_cost, units.female, units.age)
        full_time += settings.young_child_cost * (units.female & (units.children_under_5 > 0))
        part_time = full_time + np.where(
            units.female, settings.female_part_time_cost, settings.male_part_time_cost
        )
        return np.stack([np.zeros_like(full_time), *[part_time] * (len(self.economy.hours) - 1), full_time])
