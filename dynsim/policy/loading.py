"""The transfers that a scenario asks for: a calculator, a user's schedule, or databases built to order."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dynsim.policy.context import PolicyContext
from dynsim.policy.databases import Builder
from dynsim.policy.law import Law, load_law
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import Imputed, Transfers
from taxdb import Schedule


def load_transfers(settings: TransfersSettings, context: PolicyContext) -> Transfers:
    """Databases are built from the starting cross-section, unless a schedule is named."""
    if settings.method == "function":
        return load_law(settings, context)
    if settings.schedule:
        given = {"spec": settings.spec} if settings.spec else {}
        schedule = Schedule.from_file(settings.schedule, method=settings.method, **given)
        record: Mapping[str, Any] = {}
    else:
        schedule, record = _built(settings, context), load_law(settings, context).record
    return Imputed(schedule, settings.draw, context.seed, {**record, "database_years": list(schedule.years)})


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


def _built(settings: TransfersSettings, context: PolicyContext) -> Schedule:
    builder, donors = Builder(settings, context), [context.cross_section]
    law, base = load_law(settings, context), load_law(unreformed(settings), context)
    if settings.fill_gaps:
        start = context.start_year
        first = builder.schedule(base, builder.tables(base, donors, [start]))
        gaps = first.diagnose(pd.DataFrame(context.open_options()), start, folds=0).gap_units
        donors.append({name: gaps[name].to_numpy() for name in context.cross_section})
    steps = [year - lag for year in reform_years(settings, context) for lag in (0, 1)]
    years = sorted({*builder.years(base), *builder.years(law), *steps})
    # Imputing the reform's change apart from the base keeps their errors out of the reform's effects.
    baseline = builder.tables(base, donors, years) if settings.reform else None
    return builder.schedule(law, builder.tables(law, donors, years), baseline=baseline)
