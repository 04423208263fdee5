"""Programmes as the government sees them."""

from collections.abc import Mapping

from dynsim.policy.transfers import budget_sides
from dynsim.scenario import Scenario


def budget_signs(scenario: Scenario, signs: Mapping[str, int]) -> dict[str, int]:
    """Each programme's side: 1 for revenue, -1 for spending, 0 for a memo item. Services are spending."""
    services = {name: -1 for name, each in scenario.supplements.items() if each.kind == "service"}
    return budget_sides(scenario.transfers, signs) | services
