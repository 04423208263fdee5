"""The transfers that a scenario asks for: a calculator, a user's schedule, or databases built to order."""

from dataclasses import replace

from dynsim.policy.building import built_transfers
from dynsim.policy.context import PolicyContext
from dynsim.policy.databases import Builder
from dynsim.policy.imported import imported_transfers
from dynsim.policy.law import Law, load_law
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import RISEN_AGES, Imputed, Transfers, risen_ages_suffix


def load_transfers(settings: TransfersSettings, context: PolicyContext) -> Transfers:
    """Databases are built from the starting cross-section, unless a schedule is named."""
    if settings.method == "function":
        return _law_keeping_pension_ages(load_law(settings, context), context)
    if settings.schedule:
        return _keeping_pension_ages(imported_transfers(settings, context), context)
    reformed = load_law(settings, context) if settings.reform else None
    built = built_transfers(Builder(settings, context), load_law(unreformed(settings), context), reformed)
    return _keeping_pension_ages(built, context)


def _keeping_pension_ages(transfers: Imputed, context: PolicyContext) -> Imputed:
    last = transfers.schedule.years[-1]
    # A calculator's last law is copied into a database for the last planned year, and knows no more there.
    last = min(last, transfers.record.get("last_law_year", last))
    return replace(transfers, record={**transfers.record, **_risen_ages(last, context)})


def _law_keeping_pension_ages(law: Law, context: PolicyContext) -> Law:
    risen = {} if law.last_year is None else _risen_ages(law.last_year, context)
    return replace(
        law, record={**law.record, **risen}, fingerprint=law.fingerprint + risen_ages_suffix(risen)
    )


def _risen_ages(last: int, context: PolicyContext) -> dict[str, object]:
    """The law of the `last` year that is known says nothing of later rises in the pension age."""
    if last >= context.last_planned_year or (known := context.pension_age(last)) is None:
        return {}
    later = {year: context.pension_age(year) for year in range(last + 1, context.last_planned_year + 1)}
    risen = {str(year): [known, age] for year, age in later.items() if age and age > known}
    return {RISEN_AGES: risen} if risen else {}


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
