"""The transfers that a scenario asks for: a calculator, a user's schedule, or databases built to order."""

from dataclasses import replace

from dynsim.policy.building import built_transfers
from dynsim.policy.context import PolicyContext
from dynsim.policy.databases import Builder
from dynsim.policy.imported import imported_transfers
from dynsim.policy.law import Law, load_law
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import RISEN_AGES, Imputed, Transfers


def load_transfers(settings: TransfersSettings, context: PolicyContext) -> Transfers:
    """Databases are built from the starting cross-section, unless a schedule is named."""
    if settings.method == "function":
        return load_law(settings, context)
    if settings.schedule:
        return _keeping_pension_ages(imported_transfers(settings, context), context)
    reformed = load_law(settings, context) if settings.reform else None
    built = built_transfers(Builder(settings, context), load_law(unreformed(settings), context), reformed)
    return _keeping_pension_ages(built, context)


def _keeping_pension_ages(transfers: Imputed, context: PolicyContext) -> Imputed:
    """The last database knows nothing of later rises in the pension age."""
    last = transfers.schedule.years[-1]
    if (known := context.pension_age(last)) is None:
        return transfers
    later = {year: context.pension_age(year) for year in range(last + 1, context.last_planned_year + 1)}
    risen = {str(year): [known, age] for year, age in later.items() if age and age > known}
    return replace(transfers, record={**transfers.record, RISEN_AGES: risen}) if risen else transfers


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
