"""Solving one parameter of a supplement so that a budget balances, with behaviour included.

The budget is a present value over the projection. Each trial value needs a solution and a projection of
its own, so trials are few: the first step takes the slope with behaviour held fixed, and the rest are
secant steps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dynsim.analysis.budget import budget_signs
from dynsim.analysis.years import circumstances
from dynsim.policy.supplements.settings import BalanceSettings, Solved
from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.provenance import code_digest, digest_of
from dynsim.scenario import Scenario
from taxdb.errors import InputError
from taxdb.support.arrays import Array
from taxdb.support.cache import cached
from taxdb.support.fingerprints import fingerprint, source_fingerprint

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Trial:
    """One value of the parameter, and the present value of the surplus that it gives."""

    value: float
    surplus: float
    size: float
    """The larger of what the supplements raise and what they spend."""
    slope: float = np.nan
    """How fast the surplus would rise with the parameter, if nobody responded."""

    @property
    def gap(self) -> float:
        """The surplus as a share of the size."""
        if self.size:
            return self.surplus / self.size
        return np.inf if self.surplus else 0.0


def balanced(scenario: Scenario, progress: Progress | None = None) -> Scenario:
    """The scenario with its parameter solved and `balance.solved` filled in. Any other comes back as it is.

    The answer is cached. `progress` is given a line of text as each trial starts.
    """
    balance = scenario.balance
    if balance is None or balance.solved:
        return scenario
    start = scenario.supplements[balance.supplement].parameters[balance.parameter]
    assert isinstance(start, int | float)

    def solve() -> dict[str, Array]:
        found = _solve(scenario, balance, float(start), progress or (lambda _: None))
        return {name: np.array(value) for name, value in found.model_dump().items()}

    inputs = ScenarioInputs.of(_with_value(scenario, balance, start))
    stored = cached("balances", _key(scenario, inputs), solve)
    solved = Solved(**{name: value.item() for name, value in stored.items()})
    return _with_value(scenario, balance, solved.value).model_copy(
        update={"balance": balance.model_copy(update={"solved": solved})}
    )


def search(attempt: Callable[[float, bool], Trial], start: float, balance: BalanceSettings) -> Solved:
    """Try values until the gap is within the tolerance. `attempt(value, with_slope)` runs one trial."""
    trials = [attempt(start, True)]
    while not abs(trials[-1].gap) <= balance.tolerance:
        value = _next_value(trials)
        if len(trials) == balance.most_trials or not np.isfinite(value):
            best = min(trials, key=lambda trial: abs(trial.gap))
            remedy = (
                "If a balance is within reach, start from there, or raise balance.tolerance or "
                "balance.most_trials. A small population moves in steps."
                if np.isfinite(value)
                else "The budget does not move with that parameter; solve for another, or start elsewhere."
            )
            raise InputError(
                f"No value of {balance.solve} balanced the budget in {len(trials)} trial(s). The closest was "
                f"{best.value:.6g}, with a gap of {best.gap:.2%}. {remedy}"
            )
        trials.append(attempt(value, False))
    return Solved(value=trials[-1].value, gap=trials[-1].gap, trials=len(trials))


def _next_value(trials: list[Trial]) -> float:
    """The secant step from the last trials, or after only one, the step along its slope."""
    last = trials[-1]
    slope = last.slope
    if len(trials) > 1 and (run := last.value - trials[-2].value):
        slope = (last.surplus - trials[-2].surplus) / run
    value = last.value - last.surplus / slope if slope else np.nan
    # Once the answer lies between two trials, stay between them.
    beyond = [trial.value for trial in trials if trial.surplus * last.surplus < 0]
    if beyond:
        low, high = sorted((last.value, min(beyond, key=lambda other: abs(other - last.value))))
        return value if low < value < high else (low + high) / 2
    return value


def _solve(scenario: Scenario, balance: BalanceSettings, start: float, progress: Progress) -> Solved:
    target = 0.0
    if balance.budget == "government":
        progress("Balancing the budget: projecting without the supplements")
        without = scenario.model_copy(update={"supplements": {}, "balance": None})
        target = _project(ScenarioInputs.of(without), balance, None)[0]

    def attempt(value: float, with_slope: bool) -> Trial:
        progress(f"Balancing the budget: trying {balance.solve} = {value:.6g}")
        step = 0.01 * value or 0.001
        nudged = ScenarioInputs.of(_with_value(scenario, balance, value + step)) if with_slope else None
        inputs = ScenarioInputs.of(_with_value(scenario, balance, value))
        revenue, size, change = _project(inputs, balance, nudged)
        return Trial(value, revenue - target, size, change / step)

    return search(attempt, start, balance)


def _project(
    inputs: ScenarioInputs, balance: BalanceSettings, nudged: ScenarioInputs | None
) -> tuple[float, float, float]:
    """Present values of net revenue, of the supplements' size, and of what `nudged` would add to revenue."""
    scenario = inputs.scenario
    signs = budget_signs(scenario, inputs.transfers.signs)
    counted = signs if balance.budget == "government" else scenario.supplements
    totals = dict.fromkeys(signs, 0.0)
    change = 0.0
    model = inputs.model()
    for year in range(scenario.start_year, scenario.end_year + 1):
        model.step()
        units = model.latest.units
        weight = units["weight"] / (1 + balance.discount_rate) ** (year - scenario.start_year)
        for name in signs:
            totals[name] += signs[name] * float((weight * units[name]).sum())
        if nudged:
            name = balance.supplement
            amounts = nudged.transfers.assess(circumstances(units, signs), year, detail=True)[name]
            change += signs[name] * float((weight * (amounts - units[name])).sum())
    own = [totals[name] for name in scenario.supplements]
    size = max(sum(total for total in own if total > 0), -sum(total for total in own if total < 0))
    return sum(totals[name] for name in counted), size, change


def _with_value(scenario: Scenario, balance: BalanceSettings, value: float) -> Scenario:
    supplement = scenario.supplements[balance.supplement]
    changed = supplement.model_copy(update={"parameters": supplement.parameters | {balance.parameter: value}})
    supplements = scenario.supplements | {balance.supplement: changed}
    return scenario.model_copy(update={"supplements": supplements, "balance": None})


def _key(scenario: Scenario, inputs: ScenarioInputs) -> str:
    """All that the answer depends on: the settings, the transfers, the input files and dynsim itself."""
    files = [digest_of(file) for file in scenario.files().values() if file.is_file()]
    settings = scenario.model_dump_json(exclude={"name"})
    return fingerprint(
        settings,
        inputs.transfers.fingerprint,
        files,
        code_digest(),
        source_fingerprint(Path(__file__).parent),
    )
