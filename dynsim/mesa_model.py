"""A projection as a Mesa model. Mesa is slow to import, so nothing else in dynsim imports this module."""

import inspect
from collections.abc import Mapping
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import mesa
import pandas as pd

from dynsim.analysis.balance import balanced
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.model import Simulation
from dynsim.runs.design import Design
from dynsim.scenario import DEFAULT, Scenario
from dynsim.scenario.loading import as_overrides
from taxdb.errors import InputError


class Projection(Simulation, mesa.Model):  # type: ignore[misc]
    """A scenario as a Mesa model, to step and inspect. It gives the numbers of `run`, and writes no folder.

    Making it builds the databases and solves the life-cycle model, if the scenario has them. Each `step()`
    simulates a year, and `run_model()` all that are left.

    Args:
        scenario, overrides, population, reform, attributes, processes: As for `run`.
        seed: The seed of the life events. By default it is the scenario's, and the iterations of
            `mesa.batch_run` get `seed`, `seed + 1` and so on, as the replications of `run` do.
        rng: Mesa's other name for `seed`. It too is a whole number.

    Attributes:
        year: The year that the next step will simulate.
        running: False once the scenario's last year is done.
        datacollector: From the first step on, it has a column for each of `summary`'s, and one for the seed.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario = DEFAULT,
        *,
        overrides: Mapping[str, Any] | None = None,
        population: pd.DataFrame | str | Path | None = None,
        reform: Mapping[str, Any] | str | Path | None = None,
        attributes: Mapping[str, Any] | None = None,
        processes: Mapping[str, Any] | None = None,
        seed: int | None = None,
        rng: int | None = None,
    ) -> None:
        design = Design.of(scenario, as_overrides(overrides, population, reform, attributes, processes), None)
        if design.is_study:
            raise InputError("A Projection is of one scenario, not a sweep. Pin the swept keys in overrides.")
        checked = design.variants[0].scenario
        seed = _chosen_seed(seed, rng, checked)
        # The budget is balanced under the scenario's own seed, so that every seed simulates the same policy.
        inputs = ScenarioInputs.of(balanced(checked).model_copy(update={"seed": seed}))
        inputs.try_every_year()
        mesa.Model.__init__(self, rng=seed)
        Simulation.__init__(self, inputs.first_people(), inputs.world, inputs.transfers, inputs.behaviour())
        # Earlier releases had only the column "summary", which holds a year's statistics as one dict.
        self.datacollector = mesa.DataCollector(
            {"seed": lambda _: seed, "summary": lambda model: model.latest.summary}
        )
        self._end_year = checked.end_year
        self._is_broken = False

    def step(self) -> None:
        """Simulate one year."""
        if self._is_broken:
            raise InputError(f"The step to {self.year} stopped half way. Make a new Projection.")
        if self.year > self._end_year:
            raise InputError(f"The projection has reached {self._end_year}. For more, set a later end_year.")
        self._is_broken = True
        Simulation.step(self)
        self._is_broken = False
        self.running = self.year <= self._end_year
        self._collect()

    @property
    def summary(self) -> pd.DataFrame:
        """One row for each year so far."""
        return pd.DataFrame(self.datacollector.model_vars["summary"])

    def units(self) -> pd.DataFrame:
        """The benefit units of the latest year, as in a run's units/."""
        return self._latest("units")

    def people(self) -> pd.DataFrame:
        """The people of the latest year, as in a run's people/."""
        return self._latest("people")

    def _latest(self, table: str) -> pd.DataFrame:
        if self.year == self.world.start_year:
            raise InputError(f"No year has been simulated yet. Call step() for {self.year}.")
        return pd.DataFrame({"year": self.latest.year, **getattr(self.latest, table)})

    def _collect(self) -> None:
        """Which statistics there are depends on the scenario, so the first year's summary names them."""
        collector = self.datacollector
        for name in self.latest.summary:
            if name not in collector.model_reporters:
                collector.model_reporters[name] = partial(_statistic, name)
                collector.model_vars[name] = []
        collector.collect(self)


def _statistic(name: str, model: Projection) -> float:
    return model.latest.summary[name]


def _chosen_seed(seed: object, rng: object, scenario: Scenario) -> int:
    if seed is not None and rng is not None:
        raise InputError("`seed` and `rng` are two names for one thing. Give one of them.")
    given = rng if seed is None else seed
    if given is None:
        return scenario.seed + _batch_iteration()
    if isinstance(given, bool) or not isinstance(given, Integral) or not 0 <= int(given) < 2**63:
        raise InputError(f"The seed is {given!r}. Give a whole number from 0 up.")
    return int(given)


def _batch_iteration() -> int:
    """The iteration of `mesa.batch_run` that is making the model, or 0 if none is.

    Mesa does not pass it on, and expects a model without a seed to pick one at random. Ours cannot, since a
    base and its reform must meet the same events. So the number is read from Mesa's own frame: otherwise
    every iteration would be the same, and their spread would claim that there is no uncertainty.
    """
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") == "mesa.batchrunner" and "iteration" in frame.f_locals:
            return int(frame.f_locals["iteration"])
        frame = frame.f_back
    return 0
