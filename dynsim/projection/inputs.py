"""From a scenario to a simulation that is ready to step. Every input is read and checked here, first."""

import warnings
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from dynsim.behaviour.lifecycle.announcements import Outlook, years_about
from dynsim.behaviour.lifecycle.planner import LifeCycleBehaviour
from dynsim.behaviour.lifecycle.problem import Problem, evenly_spaced
from dynsim.behaviour.lifecycle.solver import Progress
from dynsim.behaviour.lifecycle.states import States
from dynsim.behaviour.options import Behaviour
from dynsim.behaviour.static import StaticBehaviour
from dynsim.past.work import Past
from dynsim.policy.context import PolicyContext
from dynsim.policy.loading import beneath, load_baseline, load_law, load_transfers, reform_years, unreformed
from dynsim.policy.steps import law_steps, reform_steps
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import Transfers, employer_contributions
from dynsim.population.people import People
from dynsim.processes.process import World
from dynsim.projection.allocator import keep_freed_memory
from dynsim.projection.context import cross_section, policy_context, without_reform
from dynsim.projection.model import Simulation
from dynsim.projection.pension_reform import warn_of_idle_keys, with_pension_changes, with_reformed_ages
from dynsim.projection.start import first_year
from dynsim.projection.statute import law_settings
from dynsim.scenario import Scenario
from taxdb.errors import DataWarning, without_warnings
from taxdb.support.arrays import Array, Columns


@dataclass(frozen=True)
class ScenarioInputs:
    """All that a scenario names, read and checked: its world, its starting people and its transfers."""

    scenario: Scenario
    world: World
    population: People
    source_ids: dict[str, Array] | None
    """The id that each unit of a user's table has in the projection, and what was done with it."""
    transfers: Transfers
    context: PolicyContext

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Make the starting people, and load the transfers. This builds the databases, if there are any."""
        keep_freed_memory()
        world, people, survey = first_year(scenario)
        context = policy_context(scenario, world, people, survey)
        transfers = load_transfers(law_settings(scenario), context)
        if scenario.transfers.employer_contributions:  # A wrong name is refused now, and not in the report.
            employer_contributions(scenario.transfers, transfers.signs)
        pensions = scenario.public_pension
        if pensions and pensions.changes:
            transfers = with_reformed_ages(transfers, pensions, scenario, world)
            warn_of_idle_keys(pensions, world, context.last_planned_year)
        transfers = _supplemented(transfers, scenario, context)
        inputs = cls(scenario, world, people, survey.key() if survey else None, transfers, context)
        is_announced_late = scenario.transfers.announced not in (None, True)
        if is_announced_late and not (scenario.transfers.reform or inputs.reform_years):
            warnings.warn(
                "transfers.announced has no effect, since there is no reform.", DataWarning, stacklevel=2
            )
        return inputs

    def try_every_year(self) -> None:
        """Assess a few units in each year that will be needed, so that a fault shows now and not hours in."""
        scenario = self.scenario
        units = self.few_units()
        last = (
            self.context.last_planned_year if scenario.behaviour.model == "lifecycle" else scenario.end_year
        )
        for year in range(scenario.start_year, last + 1):
            self.transfers.assess(units, year)

    def few_units(self) -> Columns:
        """The first ten starting units, to try the transfers on."""
        return {name: values[:10].copy() for name, values in self.context.cross_section.items()}

    @property
    def policy_record(self) -> dict[str, Any]:
        """What a manifest says of the law and its reform, public pensions included."""
        record = dict(beneath(self.transfers).record)
        pensions = self.scenario.public_pension
        if pensions and pensions.changes:
            return with_pension_changes(record, pensions, self.scenario, self.world)
        return record

    @property
    def problem(self) -> Problem:
        """The life-cycle problem that people solve, with extra years on its grid wherever the law jumps."""
        behaviour = self.scenario.behaviour
        years = evenly_spaced(
            self.scenario.start_year, self.context.last_planned_year, behaviour.grids.cohort_step
        )
        if isinstance(self.transfers, Supplemented):
            years = years_about(years, self.transfers.step_years, years[0])
        years = years_about(years, self._undeclared_steps[0], years[0])
        return Problem(behaviour.preferences, States(behaviour.grids, self.world), self.transfers, years)

    @cached_property
    def _undeclared_steps(self) -> tuple[list[int], list[int]]:
        """The years in which a user's own law jumps, and those in which its reform does.

        They are found by trial. The bundled calculators declare their dates, so they have none here.
        """
        settings = self.scenario.transfers
        context = self.context
        if self.scenario.behaviour.model == "static" or not (settings.schedule or settings.calculator_file):
            return [], []
        with without_warnings():  # The projection gives the law's warnings, of its own units.
            if settings.schedule:
                return law_steps(beneath(self.transfers), context), []
            base = load_law(unreformed(settings), context)
            changes = reform_steps(base, load_law(settings, context), context) if settings.reform else []
            return law_steps(base, context), changes

    @property
    def reform_years(self) -> list[int]:
        """The years after the first in which a reform of taxes, benefits or public pensions takes a step."""
        pensions = self.scenario.public_pension
        years = {
            *reform_years(law_settings(self.scenario), self.context),
            *(pensions.reform_years if pensions else ()),
            *self._undeclared_steps[1],
        }
        return sorted(
            year for year in years if self.scenario.start_year < year <= self.context.last_planned_year
        )

    def behaviour(self, progress: Progress | None = None) -> Behaviour:
        """How people choose. A life-cycle model is solved here, and tells `progress` of each age."""
        scenario = self.scenario
        if scenario.balance and not scenario.balance.solved:
            raise RuntimeError("Solve the budget first, with dynsim.analysis.balance.balanced.")
        if scenario.behaviour.model == "static":
            return StaticBehaviour(
                scenario.behaviour.static, self.transfers, scenario.economy, self.world.draws
            )
        return LifeCycleBehaviour(self.problem, self._outlook(progress))

    def _outlook(self, progress: Progress | None) -> Outlook:
        """What people expect: the base law until the reform is announced, and the reformed one after."""
        scenario = self.scenario
        problem = self.problem
        steps = self.reform_years
        announced = scenario.transfers.announced
        if announced is None or announced is True:
            announced = scenario.start_year
        elif announced is False:  # A surprise, on the day that the law first differs.
            announced = steps[0] if steps and self._starts_unreformed() else scenario.start_year
        if not steps and announced <= scenario.start_year:
            return Outlook.steady(problem, progress)
        base = replace(
            problem,
            states=States(problem.states.grids, without_reform(self.world)),
            transfers=self._baseline(),
        )
        return Outlook.of_reform(base, problem, steps, max(announced, scenario.start_year), progress)

    def _baseline(self) -> Transfers:
        return _supplemented(
            load_baseline(law_settings(self.scenario), self.context), self.scenario, self.context
        )

    def _starts_unreformed(self) -> bool:
        """Whether the reform leaves every unit's income in the first year as it was."""
        units = cross_section(self.population, without_reform(self.world))
        year = self.scenario.start_year
        before = self._baseline().assess(units, year)["disposable_income"]
        after = self.transfers.assess(cross_section(self.population, self.world), year)["disposable_income"]
        return bool((after == before).all())

    def past(self, progress: Progress | None = None) -> Past:
        """The first adults' histories. No reform or supplement has any part in them."""
        scenario = self.scenario
        plain = scenario.model_copy(
            update={
                "transfers": unreformed(scenario.transfers),
                "public_pension": scenario.public_pension and scenario.public_pension.without_reform(),
                "supplements": {},
                "balance": None,
            }
        )
        transfers = self.transfers if plain == scenario else load_transfers(law_settings(plain), self.context)
        base = replace(self, scenario=plain, world=without_reform(self.world), transfers=transfers)
        return Past(self.population, base.world, transfers, base.behaviour(progress))

    def first_people(self) -> People:
        """A copy of the starting population, with its histories' pension records if it is to have them."""
        if not self.scenario.population.histories:
            return self.population.copy()
        past = self.past()
        deque(past, maxlen=0)
        return past.with_records()

    def model(self, behaviour: Behaviour | None = None) -> Simulation:
        """A simulation at its start, with a population of its own."""
        return Simulation(self.first_people(), self.world, self.transfers, behaviour or self.behaviour())


def _supplemented(transfers: Transfers, scenario: Scenario, context: PolicyContext) -> Transfers:
    if not scenario.supplements:
        return transfers
    years = range(scenario.start_year, context.last_planned_year + 1)
    return Supplemented.of(transfers, scenario.supplements, context.cross_section, years, context)
