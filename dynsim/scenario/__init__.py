"""The scenario: everything that decides a projection. docs/scenarios.md lists its keys."""

from dynsim.scenario.loading import DEFAULT, load_scenario
from dynsim.scenario.settings import Scenario

__all__ = ["DEFAULT", "Scenario", "load_scenario"]
