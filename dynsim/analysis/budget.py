"""Programmes as the government sees them."""

from collections.abc import Mapping

from dynsim.policy.settings import ENGINE
from dynsim.scenario import Scenario


def budget_signs(scenario: Scenario, signs: Mapping[str, int]) -> dict[str, int]:
    """From each programme's sign in disposable income: 1 for revenue, -1 for spending, 0 for a memo item.

    Two things are in the budget though outside disposable income: a supplement's services, and employers'
    contributions, which are the only such programmes in the engine. From elsewhere, they go by their name.
    """
    by_engine = scenario.transfers.calculator == ENGINE and not scenario.transfers.schedule
    services = {name: -1 for name, each in scenario.supplements.items() if each.kind == "service"}
    return {
        name: -sign or int(by_engine or name.startswith("employer_")) for name, sign in signs.items()
    } | services
