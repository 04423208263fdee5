"""The method of simulated moments: settings that bring a projection nearest to its targets.

It minimises the sum of squared misses, each over its tolerance, by Gauss-Newton. Choices are discrete, so
slopes are taken once, over wide steps, and then kept up to date by Broyden's (1965) rule.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsim.calibration.elasticities import YEARS
from dynsim.calibration.targets import Measurement
from dynsim.projection.inputs import ScenarioInputs
from dynsim.scenario import Scenario
from dynsim.scenario.loading import resolve_scenario
from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Floats
from taxdb.support.waits import waiting

USUAL_STEP = 0.05
"""The step for a setting's slopes, as a share of its value, if the user gives none."""
_STEPS_PER_MISS = 4.0
"""Moving a setting this many steps costs as much as missing a target by its tolerance."""
_MOST_STEPS = 4.0


@dataclass(frozen=True)
class Fit:
    """The fitted settings, and how near they bring the projection to its targets."""

    settings: dict[str, float]
    statistics: pd.DataFrame
    """For each target, its `value` and `tolerance`, and the projection's figure `before` and `after`."""


@waiting("Calibrating")
def calibrate(
    scenario: Scenario,
    targets: pd.DataFrame,
    vary: Mapping[str, float | None],
    rounds: int,
    report: Callable[[str], None] = lambda _: None,
) -> Fit:
    """Fit settings to the `targets`. `vary` gives each one's dotted key, and the step for its slopes."""
    keys = list(vary)
    aimed = targets[targets["value"].notna()]
    if scenario.transfers.method != "function":  # Databases are built only as far as the scenario goes.
        scenario = _with(
            scenario,
            {"end_year": max(scenario.end_year, int(targets["year"].max()), scenario.start_year + YEARS)},
        )
    start = np.array([_value_of(scenario, key) for key in keys])
    steps = np.array(
        [step or USUAL_STEP * (abs(value) or 1) for step, value in zip(vary.values(), start, strict=True)]
    )

    def settings(moves: Floats) -> dict[str, float]:
        return dict(zip(keys, (start + steps * moves).tolist(), strict=True))

    def allowed(moves: Floats) -> bool:
        try:
            return bool(_with(scenario, settings(moves)))
        except InputError:
            return False

    def misses(moves: Floats) -> Floats:
        inputs = ScenarioInputs.of(_with(scenario, settings(moves)))
        measured = Measurement(inputs, targets).statistics()[aimed.index]
        if (undefined := ~np.isfinite(measured)).any():
            raise InputError(
                f"The target '{undefined.idxmax()}' is undefined in the projection. Check its row."
            )
        return np.concatenate([(measured - aimed["value"]) / aimed["tolerance"], moves / _STEPS_PER_MISS])

    moves = np.zeros(len(keys))
    slopes = []
    best = first = misses(moves)
    for key, step in zip(keys, np.eye(len(keys)), strict=True):
        sign = 1 if allowed(step) else -1
        slopes.append(sign * (misses(sign * step) - first))
        report(
            f"{key}: "
            + ("slopes taken" if slopes[-1][: len(aimed)].any() else "it moves no target, so it stays")
        )
    jacobian = np.array(slopes).T
    reach = _MOST_STEPS

    for _ in range(rounds):
        change = _step(jacobian, best, moves, reach, allowed)
        if not change.any():
            break
        trial = misses(moves + change)
        jacobian += np.outer(trial - best - jacobian @ change, change) / (change @ change)
        report(f"Squared misses: {best @ best:.1f} -> {trial @ trial:.1f}")
        if trial @ trial < best @ best:
            moves = moves + change
            best = trial
        else:
            reach = np.abs(change).max() / 2

    table = aimed[["value", "tolerance"]].copy()
    for name, gaps in (("before", first), ("after", best)):
        table[name] = aimed["value"] + aimed["tolerance"] * gaps[: len(aimed)]
    return Fit(settings(moves), table)


def _step(
    jacobian: Floats, misses: Floats, moves: Floats, reach: float, allowed: Callable[[Floats], bool]
) -> Floats:
    """The least-squares step, with any setting that it would take out of its range held still."""
    free = np.ones(jacobian.shape[1], dtype=bool)
    each = np.eye(jacobian.shape[1])
    while True:
        change = np.zeros(len(free))
        change[free] = np.linalg.lstsq(jacobian[:, free], -misses)[0]
        change /= max(1.0, np.abs(change).max() / reach)
        if allowed(moves + change):
            return change
        outside = np.array([not allowed(moves + change * one) for one in each])
        free &= ~outside if outside.any() else False


def _with(scenario: Scenario, settings: Mapping[str, float]) -> Scenario:
    return resolve_scenario(scenario.model_dump(mode="json"), Path(), settings, scenario.name)


def _value_of(scenario: Scenario, key: str) -> float:
    value: Any = scenario.model_dump(mode="json")
    for name in key.split("."):
        if not isinstance(value, dict) or name not in value:
            hint = suggestion(name, value) if isinstance(value, dict) else ""
            raise InputError(f"'{key}' cannot be varied: the scenario has no '{name}' there.{hint}")
        value = value[name]
    if not isinstance(value, float):
        raise InputError(
            f"'{key}' cannot be varied: it is {value!r}, and not a number that can take any value."
        )
    return value
