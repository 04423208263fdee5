"""A reform's `[balance]`: the value of one parameter at which its direct effect comes to nothing.

The balance is over the budget window, in present value. It needs no projection but the base's, so a trial
takes seconds.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from dynsim.analysis.balance import Trial, search
from dynsim.analysis.budget import budget_signs
from dynsim.analysis.effects import Pair, year_effects
from dynsim.analysis.imputation_error import ImputationError
from dynsim.analysis.mechanical import Mechanical
from dynsim.analysis.sampling_error import SamplingError
from dynsim.costing.base import Base
from dynsim.costing.reforms import Reform, as_overrides
from dynsim.policy.engine import load_engine
from dynsim.policy.reform_files import parts_of
from dynsim.policy.settings import ENGINE
from dynsim.policy.supplements.settings import BalanceSettings
from dynsim.projection.inputs import ScenarioInputs
from dynsim.report.headline_tables import stated_value
from dynsim.report.wording import MoneyUnit, tax_year
from dynsim.runs.reader import Run
from dynsim.scenario import Scenario
from taxdb.errors import InputError, suggestion, without_warnings
from taxdb.support.settings import Settings, validated
from taxdb.support.waits import waiting

TOLERANCE = 0.001
MOST_TRIALS = 12
FIRST_STEP = 0.02
"""As a share of the parameter's value. The slope over it starts the search."""


class Balance(Settings):
    solve: str
    """A parameter of the engine or one band of it, or NAME.PARAMETER of the reform's own tax or benefit."""


@dataclass(frozen=True)
class Unknown:
    """The number that is solved for."""

    start: float
    unit: str
    overrides: Callable[[float], dict[str, Any]]
    """The scenario keys of the whole reform, with the number at a value."""


def balanced(
    reforms: Sequence[Reform], stated: Mapping[str, Any], base: Base, run: Run
) -> tuple[dict[str, Any], str]:
    """The scenario keys of the reform, balanced on this base `run`, and a sentence that says how."""
    name = validated(Balance, stated, "The reform's [balance]").solve
    first = _first_year(reforms, run)
    unknown = _unknown(name, reforms, base, first)
    settings = base.settings().costing
    years = range(first, min(first + settings.budget_years, run.years[-1] + 1))
    sampling = SamplingError.of(run)

    def surplus(value: float) -> float:
        with without_warnings(), ExitStack() as stack:  # The costing will give the reform's warnings.
            inputs = ScenarioInputs.of(base.settings(unknown.overrides(value)))
            signs = budget_signs(run.scenario, run.signs) | budget_signs(
                inputs.scenario, inputs.transfers.signs
            )
            pair = Pair(run, None, Mechanical.of_inputs(run, inputs, stack), signs, ImputationError(None))
            effects = [year_effects(pair, year, sampling).revenue_by_draw()["direct"] for year in years]
        discounts = (1 + settings.discount_rate) ** -np.arange(len(years), dtype=np.float64)
        return float(discounts @ np.sum(effects, axis=1, dtype=np.float64))

    with waiting(f"Balancing the budget by {name}"):
        unbalanced = surplus(unknown.start)

        def attempt(value: float, is_first: bool) -> Trial:
            if is_first:
                step = FIRST_STEP * (abs(value) or 1.0)
                return Trial(value, unbalanced, abs(unbalanced), (surplus(value + step) - unbalanced) / step)
            try:
                return Trial(value, surplus(value), abs(unbalanced))
            except InputError as error:
                raise InputError(
                    f"{name} cannot balance this reform: it would have to be {value:.4g}. {error}"
                ) from error

        limits = BalanceSettings(solve=name, tolerance=TOLERANCE, most_trials=MOST_TRIALS)
        value = search(attempt, unknown.start, limits).value
    new, old = (stated_value(each, unknown.unit, MoneyUnit.of(run)) for each in (value, unknown.start))
    sentence = (
        f"To pay for the reform, {name} is {new} in {tax_year(run, first)}, in place of {old}. That balances "
        f"the direct effect from {tax_year(run, years[0])} to {tax_year(run, years[-1])}, in present value."
    )
    return unknown.overrides(value), sentence


def _first_year(reforms: Sequence[Reform], run: Run) -> int:
    first = max(min(parts_of(each).start_year or run.years[0] for each in reforms), run.years[0])
    if first > run.years[-1]:
        raise InputError(f"The reform starts in {first}, after the scenario ends, so it cannot be balanced.")
    return first


def _unknown(name: str, reforms: Sequence[Reform], base: Base, first: int) -> Unknown:
    unreformed = base.settings()
    overrides = as_overrides(reforms, unreformed, balance=False)
    scenario = base.settings(overrides)
    own = {
        f"{supplement}.{key}": (f"supplements.{supplement}.parameters.{key}", float(value))
        for supplement, settings in scenario.supplements.items()
        for key, value in settings.parameters.items()
        if isinstance(value, int | float)
    }
    if name in own:
        key, start = own[name]
        return Unknown(start, "", lambda value: overrides | {key: value})
    numbers = _engines_numbers(scenario, first)
    if name not in numbers:
        hint = suggestion(name, [*own, *numbers]) or " `dynsim parameters` lists the engine's."
        raise InputError(f"The reform's [balance] solves for '{name}', which is no number of this law.{hint}")
    start, unit = numbers[name]

    def with_value(value: float) -> dict[str, Any]:
        # It is an addition, so that whatever the law or the reform does to it later still happens.
        change = {"start_year": first, "cash_year": first, "parameters": {name: {"add": value - start}}}
        return as_overrides([*reforms, change], unreformed, balance=False)

    return Unknown(start, unit, with_value)


def _engines_numbers(scenario: Scenario, year: int) -> dict[str, tuple[float, str]]:
    if scenario.transfers.calculator != ENGINE or scenario.transfers.schedule:
        return {}
    with without_warnings():
        return load_engine(scenario.transfers, scenario.start_year, scenario.economy.money)._numbers(year)
