"""What every yearly process is given, and what it reports."""

from collections.abc import Callable
from dataclasses import dataclass

from dynsim.population.draws import Draws
from dynsim.population.people import Population
from dynsim.profiles.demography import Demography
from dynsim.profiles.economy import Economy


@dataclass(frozen=True)
class Setting:
    demography: Demography
    economy: Economy
    draws: Draws


Flows = dict[str, float]
"""Simulated people, events and money, unweighted, under their names in the summary."""

Process = Callable[[Population, int, Setting], Flows]
