"""The transfers that a scenario asks for: a calculator, a user's schedule, or databases built to order."""

from dynsim.policy.building import built_transfers
from dynsim.policy.context import PolicyContext
from dynsim.policy.databases import Builder
from dynsim.policy.imported import imported_transfers
from dynsim.policy.law import Law, load_law
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import Imputed, Transfers


def load_transfers(settings: TransfersSettings, context: PolicyContext) -> Transfers:
    """Databases are built from the starting cross-section, unless a schedule is named."""
    if settings.method == "function":
        return load_law(settings, context)
    if settings.schedule:
        return imported_transfers(settings, context)
    reformed = load_law(settings, context) if settings.reform else None
    return built_transfers(Builder(settings, context), load_law(unreformed(settings), context), reformed)


def unreformed(settings: TransfersSettings) -> TransfersSettings:
    return settings.model_copy(update={"reform": None, "announced": None})


def load_baseline(settings: TransfersSettings, context: PolicyContext) -> Transfers:
    """The transfers as they would be without the reform."""
    return load_transfers(unreformed(settings), context)


def reform_years(settings: TransfersSettings, context: PolicyContext) -> list[int]:
    """The years after the first in which the reform starts, takes a step or ends."""
    dates = load_law(settings, context).reform_years if settings.reform else ()
    return [year for year in dates if context.start_year < year <= context.last_planned_year]


def beneath(transfers: Transfers) -> Law | Imputed:
    """What `load_transfers` gave, without any supplements."""
    found = transfers.beneath if isinstance(transfers, Supplemented) else transfers
    assert isinstance(found, Law | Imputed)
    return found
