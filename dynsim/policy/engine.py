"""The engine's law, in a projection's constant prices."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dynsim.economics.money import Money
from dynsim.parameters.entry import key_as_label
from dynsim.policy.context import PolicyContext
from dynsim.policy.settings import ENGINE, TransfersSettings
from dynsim.policy.transfers import Law
from dynsim.profiles.ages import LAST_YEAR
from dynsim.rules import System, load_system
from dynsim.rules.inputs import money_columns
from taxdb.support.fingerprints import fingerprint


def load_engine(settings: TransfersSettings, start_year: int, money: Money | None = None) -> System:
    """The scenario's system. With a projection's `money`, it is uprated by those prices and wages."""
    system = load_system(settings.system)
    options: dict[str, Any] = {"parameters": settings.parameters}
    if settings.state_pension_age and system.pension_age(start_year) is not None:
        options["parameters"] = settings.parameters | {"state_pension_age": settings.state_pension_age}
    if money:
        years = range(min(system.year, start_year), LAST_YEAR + 1)
        options["prices"] = {year: money.price_level(year) for year in years}
        options["prices"][system.year] = engine_exchange(system, start_year, money)
        options["wages"] = {year: money.wage_level(year) for year in years}
    return load_system(settings.system, reform=settings.reform, uprating=settings.uprating, **options)


def engine_exchange(system: System, start_year: int, money: Money) -> float:
    """The engine's money for one of the projection's.

    A tax year that runs into the people's base year is taken to be in that year's prices, as the law of April
    2016 is for the people of 2017. A dated law states each year's amounts, so it needs no such rule.
    """
    runs_into_base_year = system.year + 1 == money.base_year <= start_year and system.long_run_year is None
    return money.price_level(money.base_year if runs_into_base_year else system.year)


def engine_law(settings: TransfersSettings, start_year: int, money: Money) -> Law:
    """The engine as `Transfers`, asked in a projection's money."""
    system = load_engine(settings, start_year, money)
    factor = engine_exchange(system, start_year, money)
    folder = Path(settings.system)
    own = folder.rglob("*") if folder.is_absolute() else ()
    return Law(
        system,
        factor,
        fingerprint(system.fingerprint, factor),
        {"calculator": ENGINE, "version": system.name},
        timetable_years=tuple(system.timetable_years),
        reform_years=tuple(system.reform_years),
        files=(*(file for file in own if file.suffix in (".py", ".toml")), *system.reform_files),
        money_columns=money_columns(system.inputs),
    )


def load_engine_law(settings: TransfersSettings, context: PolicyContext) -> Law:
    """`engine_law`, checked against the projection, and with a record of what any reform changes."""
    law = engine_law(settings, context.start_year, context.money)
    system = law.rules
    assert isinstance(system, System)
    context.check_currency(system.currency, f"the {system.name} rules")
    if not settings.reform:
        return law
    factor = engine_exchange(system, context.start_year, context.money)
    return replace(law, record={**law.record, "reform": _described_reform(system, factor, context)})


def _described_reform(system: System, factor: float, context: PolicyContext) -> dict[str, Any]:
    """What a reform changes, for the manifest. `factor` is the rules' money for one of the projection's."""
    steps = context.reform_steps(system.reform_years, system.start_year)
    # A freeze, or a new index, shows only after it has begun.
    years = sorted({*steps, *(min(steps[0] + later, max(context.end_year, steps[0])) for later in (1, 4))})
    changes: list[dict[str, Any]] = []
    for year in years:
        for change in system.changes(year):
            earlier = [each for each in changes if each["parameter"] == change["parameter"]]
            if not earlier or (year in steps and not _alike(earlier[-1], change)):
                changes.append({"year": year} | change)
    parameters = system.parameters(steps[0])
    for change in changes:
        key = change["parameter"]
        change["label"] = parameters[key]["label"] or key_as_label(key)
    for change in (each for each in changes if each["before_cash"] is not None):
        change |= {side: np.divide(change[side], factor).tolist() for side in ("before", "after")}
    notes = system.notes(changes[0]["year"] if changes else steps[0])
    if factor == 1:  # The rules' prices are then taken to be the projection's.
        notes = [
            each.replace(f"{system.year} prices, ", f"{context.money.price_year} prices, ") for each in notes
        ]
    if len(steps) > 1 and not system.changes(steps[-1]):
        notes.append(f"From {steps[-1]} the law is as it would be without the reform.")
    return {"description": system.description, "changes": changes, "notes": notes}


def _alike(earlier: dict[str, Any], later: dict[str, Any]) -> bool:
    """Whether the reform is the same in both years, but for indexation."""
    values = [
        np.asarray(each[side], dtype=float) for each in (earlier, later) for side in ("before", "after")
    ]
    if len({each.shape for each in values}) > 1:
        return True
    return bool(np.allclose(values[0] * values[3], values[1] * values[2], rtol=1e-3))
