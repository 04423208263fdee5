"""The experiment's timed projections."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from dynsim.policy.transfers import Transfers
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.model import Year
from dynsim.scenario import Scenario

_SMALLEST_GRIDS = {"wealth_points": 6, "debt_points": 1, "pension_points": 3, "wage_points": 3}
_WARM_UP_UNITS = 300


@dataclass(frozen=True)
class Timed:
    """How long a projection took, and the transfers that it built."""

    transfers: Transfers
    solve_seconds: float
    """All before the first year: reading the inputs, building databases and solving behaviour."""
    project_seconds: float


def project(scenario: Scenario, observe: Callable[[Year], None]) -> Timed:
    """Run with nothing cached. The time that `observe` takes is not counted."""
    with empty_cache():
        start = perf_counter()
        inputs = ScenarioInputs.of(scenario)
        model = inputs.model()
        solving = perf_counter() - start
        projecting = 0.0
        for _ in range(scenario.start_year, scenario.end_year + 1):
            start = perf_counter()
            model.step()
            projecting += perf_counter() - start
            observe(model.latest)
    return Timed(inputs.transfers, solving, projecting)


def warm_up(scenario: Scenario) -> None:
    """Compile and import all that this scenario needs, on a miniature of it, so that no timing pays."""
    grids = scenario.behaviour.grids.model_copy(update=_SMALLEST_GRIDS | {"cohort_step": 100})
    # The solver's kernels are the same for every method, so the function's run compiles them for all.
    model = scenario.behaviour.model if scenario.transfers.method == "function" else "static"
    small = with_settings(scenario, "behaviour", grids=grids, model=model)
    small = with_settings(
        small, "population", units=min(scenario.population.units or _WARM_UP_UNITS, _WARM_UP_UNITS)
    )
    projection = ScenarioInputs.of(small.model_copy(update={"end_year": scenario.start_year + 1})).model()
    projection.step()
    projection.step()


def with_settings(scenario: Scenario, section: str, **values: Any) -> Scenario:
    """A copy of a scenario, with these values in one section. They are not checked."""
    return scenario.model_copy(update={section: getattr(scenario, section).model_copy(update=values)})


@contextmanager
def empty_cache() -> Iterator[None]:
    """The user's own cache is neither read nor filled. Kernels that are already loaded stay compiled."""
    before = os.environ.get("DYNSIM_CACHE")
    with tempfile.TemporaryDirectory(prefix="dynsim-", ignore_cleanup_errors=True) as folder:
        os.environ["DYNSIM_CACHE"] = folder
        try:
            yield
        finally:
            if before is None:
                del os.environ["DYNSIM_CACHE"]
            else:
                os.environ["DYNSIM_CACHE"] = before
