"""The starting population as unit tables."""

import numpy as np

from dynsim.behaviour.options import all_options
from dynsim.population.people import Families, Population
from dynsim.population.units import Choices, Units
from dynsim.profiles.demography import Demography
from dynsim.profiles.economy import Economy
from taxdb.arrays import Array


def cross_section(
    population: Population, economy: Economy, demography: Demography, year: int
) -> dict[str, Array]:
    """The unit table of the people as they are given, before any model of behaviour chooses for them."""
    people = population.people
    families = Families.of(people)
    units = Units.of(people, economy, economy.annuity_prices(demography.mortality, year), year)
    hours = np.stack([people.hours[families.first], families.couple * people.hours[families.second]])
    choices = Choices(hours, people.contributes[families.first], np.zeros(len(units), dtype=bool))
    return units.table(choices, economy) | {"weight": np.full(len(units), population.weight)}


def open_options(
    population: Population, economy: Economy, demography: Demography, year: int
) -> dict[str, Array]:
    """The unit table of every choice of hours and pension that the same people could make instead."""
    units = Units.of(population.people, economy, economy.annuity_prices(demography.mortality, year), year)
    unit, choices = all_options(units, units.offer_probability(economy) > 0)
    return units.take(unit).table(choices, economy) | {"unit_id": np.arange(len(unit))}
