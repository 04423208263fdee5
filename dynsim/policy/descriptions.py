"""What a reform changes, from what to what, for a run's manifest and the reports."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dynsim.policy.context import PolicyContext
from dynsim.policy.rules import CalculatorRules
from dynsim.policy.tables import scaled
from dynsim.rules import System
from taxdb.calculators.idle import idle_parameters, warn_of_idle
from taxdb.errors import DataWarning

MOST_STEPS = 5


def engine_reform(system: System, factor: float, context: PolicyContext) -> dict[str, Any]:
    """`factor` is the rules' money for one of the projection's."""
    steps = _steps(system.reform_years, system.start_year, context)
    # A freeze, or a new index, shows only after it has begun.
    years = sorted({*steps, *(min(steps[0] + later, max(context.end_year, steps[0])) for later in (1, 4))})
    changes: list[dict[str, Any]] = []
    for year in years:
        for change in system.changes(year):
            earlier = [each for each in changes if each["parameter"] == change["parameter"]]
            if not earlier or (year in steps and not _alike(earlier[-1], change)):
                changes.append({"year": year} | change)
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


def calculator_reform(rules: CalculatorRules, context: PolicyContext) -> dict[str, Any]:
    calculator = rules.calculator
    reform = rules.reform
    assert reform is not None
    dates = calculator.reform_years(reform) or []
    steps = _steps(dates, min(dates, default=None), context)
    known = calculator.years
    first = min(max(context.start_year, known[0]), known[-1])
    years = range(first, max(min(context.end_year, known[-1]), first) + 1)
    # What follows a parameter may begin to move in any later year, as a threshold that is aligned with it.
    later = [year for year in years if year > steps[0]] if calculator.stated_parameters(reform) else []
    changes: list[dict[str, Any]] = []
    for year in sorted({*steps, *later}):
        listed = {change["parameter"] for change in changes}
        changes += [
            {"year": year} | each
            for each in calculator.changes(rules.reform_in(year) or reform, year)
            if each["parameter"] not in listed
        ]

    def units_in(year: int) -> pd.DataFrame:
        growth = context.wage_level(year)
        prices = context.money.price_level(year) if calculator.cash else 1.0
        return pd.DataFrame(scaled(context.cross_section, growth * prices))

    idle = idle_parameters(calculator, reform, years, units_in, sets_pensions=True)
    late = [year for year in dates if known[-1] < year <= context.end_year]
    for carried in filter(None, map(rules.reform_in, late)):
        still_idle = idle_parameters(calculator, carried, known[-1:], units_in, sets_pensions=True)
        idle = [
            name for name in idle if name in still_idle or name not in calculator.stated_parameters(carried)
        ]
    notes = [_late_dates(rules, late)] if late else []
    if idle:
        whom = f"the first year's units under the law of {years[0]} to {years[-1]}"
        notes.append(warn_of_idle(calculator, reform, idle, whom))
    return {"description": "", "changes": changes, "notes": notes, "in_cash": calculator.cash}


def _late_dates(rules: CalculatorRules, dates: list[int]) -> str:
    """What becomes of a reform's dates after the calculator's last year."""
    assert rules.reform is not None
    last = rules.calculator.years[-1]
    listed = ", ".join(map(str, dates))
    if rules.calculator.carried_reform(rules.reform, dates[0], rules.deflator) is not None:
        return (
            f"The calculator knows no law after {last}, so the reform's steps in {listed} are made to that "
            "year's law as it is carried forward. Amounts are shown in that law's money."
        )
    message = (
        f"{rules.reform.name}: its steps in {listed} have no effect, since the calculator knows no law after "
        f"{last}. Every later year has the reform as it stands in {last}."
    )
    warnings.warn(message, DataWarning, stacklevel=3)
    return message


def _steps(dates: Sequence[int], start: int | None, context: PolicyContext) -> list[int]:
    first = max(start or context.start_year, context.start_year)
    return [first, *(year for year in dates if first < year <= context.end_year)][:MOST_STEPS]


def _alike(earlier: dict[str, Any], later: dict[str, Any]) -> bool:
    """Whether the reform is the same in both years, but for indexation."""
    values = [
        np.asarray(each[side], dtype=float) for each in (earlier, later) for side in ("before", "after")
    ]
    if len({each.shape for each in values}) > 1:
        return True
    return bool(np.allclose(values[0] * values[3], values[1] * values[2], rtol=1e-3))
