"""The transfers that a scenario asks for: the engine, a user's schedule, or databases built to order."""

from typing import Any

import numpy as np
import pandas as pd

from dynsim.policy.context import PolicyContext
from dynsim.policy.databases import build_databases, grown
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.transfers import Imputed, Transfers
from dynsim.rules import System, load_system
from taxdb import Schedule
from taxdb.arrays import Array, Columns
from taxdb.errors import InputError


def load_engine(settings: TransfersSettings, year: int) -> System:
    system = load_system(settings.system)
    has_pension_age = "state_pension_age" in system.parameters(year)
    parameters = {"state_pension_age": settings.state_pension_age} if has_pension_age else None
    return load_system(settings.system, reform=settings.reform, parameters=parameters)


def load_transfers(settings: TransfersSettings, context: PolicyContext) -> Transfers:
    """Databases are built from the starting cross-section, unless a schedule is named."""
    if settings.method == "function":
        return load_engine(settings, context.start_year)
    if settings.schedule:
        given: dict[str, Any] = {"method": settings.method} | (
            {"spec": settings.spec} if settings.spec else {}
        )
        schedule = Schedule.from_file(settings.schedule, **given)
    else:
        donors = _with_gaps_filled(settings, context) if settings.fill_gaps else context.cross_section
        schedule = _built_schedule(settings, context, donors)
    return Imputed(schedule, settings.draw, context.seed)


def _built_schedule(settings: TransfersSettings, context: PolicyContext, donors: Columns) -> Schedule:
    start = context.start_year
    growth = context.wage_level(context.price_year + 1) - 1 if settings.indexation == "wages" else 0.0

    def databases(engine: System) -> dict[int, pd.DataFrame]:
        built = build_databases(donors, start, settings.database_years, engine, growth)
        return {year: pd.DataFrame(database) for year, database in built.items()}

    engine, base = load_engine(settings, start), load_engine(_unreformed(settings), start)
    _check_reform_is_dated(settings, context, engine, base)
    return Schedule(
        databases(engine),
        interpolation=settings.interpolation,
        index=growth or None,
        method=settings.method,
        spec=settings.spec or {"pension_age": settings.state_pension_age},
        parts=engine.signs,
        # Imputing the reform's change apart from the base keeps their errors out of the reform's effects.
        baseline=databases(base) if settings.reform else None,
    )


def _check_reform_is_dated(
    settings: TransfersSettings, context: PolicyContext, reformed: System, base: System
) -> None:
    """A schedule would smear a reform over the gap between two databases, or extrapolate its jump."""
    start, years, donors = reformed.start_year, settings.database_years, context.cross_section
    if start is None or start <= min(context.start_year, years[0]):
        return
    needed = {start - 1, start, max(years[-1], start + 1)}
    if settings.interpolation == "step":
        needed = {min(years[0], start - 1), start}
    changes = any(
        (
            reformed.assess(donors, year)["disposable_income"]
            != base.assess(donors, year)["disposable_income"]
        ).any()
        for year in (start, max(start, context.end_year))
    )
    if changes and not needed <= set(years):
        raise InputError(
            f"The reform starts in {start}, which 'transfers.database_years' cannot show. "
            f"Set it to {sorted({*years, *needed})}, in the base scenario too."
        )


def _unreformed(settings: TransfersSettings) -> TransfersSettings:
    return settings.model_copy(update={"reform": None})


def _with_gaps_filled(settings: TransfersSettings, context: PolicyContext) -> dict[str, Array]:
    """Add those of the units' options that the donors cover badly. Base and reform get the same ones."""
    donors = context.cross_section
    schedule = _built_schedule(_unreformed(settings), context, donors)
    gaps = schedule.diagnose(pd.DataFrame(context.open_options()), context.start_year, folds=0).gap_units
    # They come back in the first database's prices.
    to_start = context.wage_level(context.start_year) / context.wage_level(schedule.years[0])
    added = grown(
        {name: gaps[name].to_numpy() for name in donors}, to_start if settings.indexation == "wages" else 1.0
    )
    return {name: np.concatenate([donors[name], added[name]]) for name in donors}
