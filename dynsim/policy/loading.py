"""The transfers that a scenario asks for: a calculator, a user's schedule, or databases built to order."""

from dataclasses import replace

from dynsim.policy.building import built_transfers, unchecked_transfers
from dynsim.policy.calculators import Untaxed, load_calculator_law
from dynsim.policy.context import PolicyContext
from dynsim.policy.databases import Builder
from dynsim.policy.engine import load_engine_law
from dynsim.policy.imported import imported_transfers
from dynsim.policy.settings import ENGINE, NO_CALCULATOR, TransfersSettings
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import RISEN_AGES, Imputed, Law, Transfers, risen_ages_suffix


def load_transfers(settings: TransfersSettings, context: PolicyContext) -> Transfers:
    """The scenario's transfers: the law itself, a user's schedule, or databases that the law builds."""
    if settings.method == "function":
        return _law_keeping_pension_ages(load_law(settings, context), context)
    if settings.schedule:
        return _keeping_pension_ages(imported_transfers(settings, context), context)
    reformed = load_law(settings, context) if settings.reform else None
    built = built_transfers(Builder(settings, context), load_law(unreformed(settings), context), reformed)
    return _keeping_pension_ages(built, context)


def load_unchecked(settings: TransfersSettings, context: PolicyContext) -> Transfers:
    """The databases of a law with no reform, for a caller that measures their error itself."""
    built = unchecked_transfers(Builder(settings, context), load_law(settings, context))
    return _keeping_pension_ages(built, context)


def load_law(settings: TransfersSettings, context: PolicyContext) -> Law:
    """The law itself, from whichever calculator the scenario names."""
    if settings.calculator == NO_CALCULATOR:
        return Law(Untaxed(), 1.0, NO_CALCULATOR, {"calculator": NO_CALCULATOR})
    load = load_engine_law if settings.calculator == ENGINE else load_calculator_law
    return load(settings, context)


def _keeping_pension_ages(transfers: Imputed, context: PolicyContext) -> Imputed:
    """The same transfers, with a record of how the pension age rises after their last law."""
    last = transfers.schedule.years[-1]
    # A calculator's last law is copied into a database for the last planned year, and knows no more there.
    last = min(last, transfers.record.get("last_law_year", last))
    return replace(transfers, record={**transfers.record, **_risen_ages(last, context)})


def _law_keeping_pension_ages(law: Law, context: PolicyContext) -> Law:
    """The same law, with a record of how the pension age rises after its last year."""
    risen = {} if law.last_year is None else _risen_ages(law.last_year, context)
    return replace(
        law, record={**law.record, **risen}, fingerprint=law.fingerprint + risen_ages_suffix(risen)
    )


def _risen_ages(last: int, context: PolicyContext) -> dict[str, object]:
    """A record's entry for the years after `last` in which the pension age is higher than it was then."""
    if last >= context.last_planned_year or (known := context.pension_age(last)) is None:
        return {}
    later = {year: context.pension_age(year) for year in range(last + 1, context.last_planned_year + 1)}
    risen = {str(year): [known, age] for year, age in later.items() if age and age > known}
    return {RISEN_AGES: risen} if risen else {}


def unreformed(settings: TransfersSettings) -> TransfersSettings:
    """The same settings without their reform."""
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
