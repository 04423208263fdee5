"""From a scenario to a model that is ready to step. Every input is read and checked here, first."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

from dynsim.behaviour.lifecycle.planner import LifeCycleBehaviour, Solution
from dynsim.behaviour.lifecycle.problem import Problem
from dynsim.behaviour.options import Behaviour
from dynsim.behaviour.static import StaticBehaviour
from dynsim.policy.context import PolicyContext
from dynsim.policy.loading import load_transfers
from dynsim.policy.supplements.functions import Supplemented
from dynsim.policy.transfers import Transfers
from dynsim.population.draws import Draws
from dynsim.population.from_table import DEFAULT_UNITS, population_from_table
from dynsim.population.people import Population
from dynsim.population.synthetic import synthetic_population
from dynsim.processes.setting import Setting
from dynsim.profiles.demography import Demography
from dynsim.profiles.fitted import BASE_YEAR
from dynsim.projection.allocator import keep_freed_memory
from dynsim.projection.cross_section import cross_section, open_options
from dynsim.projection.model import Projection
from dynsim.scenario import Scenario
from taxdb.arrays import Array, Columns
from taxdb.tables import ReadOptions


@dataclass(frozen=True)
class Inputs:
    """What a scenario names, read and checked. Nothing slow has happened yet."""

    scenario: Scenario
    setting: Setting
    population: Population
    source_ids: dict[str, Array] | None
    """The id that each unit of a user's table has in the projection."""
    transfers: Transfers
    context: PolicyContext

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        keep_freed_memory()
        demography = Demography.load(scenario.demography)
        population, source_ids = starting_population(scenario, demography)
        people = population.weight * len(population.people)
        demography.check_scale(people)
        demography = demography.scaled_to(people)
        setting = Setting(demography, scenario.economy, Draws(scenario.seed))
        context = _policy_context(scenario, population, setting)
        transfers = load_transfers(scenario.transfers, context)
        if scenario.supplements:
            years = range(scenario.start_year, context.last_planned_year + 1)
            transfers = Supplemented.of(transfers, scenario.supplements, context.cross_section, years)
        return cls(scenario, setting, population, source_ids, transfers, context)

    @property
    def problem(self) -> Problem:
        scenario, behaviour = self.scenario, self.scenario.behaviour
        return Problem(
            behaviour.preferences,
            behaviour.grids,
            scenario.economy,
            self.setting.demography,
            self.transfers,
            scenario.start_year,
            max(behaviour.last_planned_year, scenario.end_year),
        )

    def behaviour(self, progress: Callable[[int, int], None] | None = None) -> Behaviour:
        """This solves the life-cycle model, and reports cohorts done and cohorts in all."""
        scenario, draws = self.scenario, self.setting.draws
        if scenario.balance and not scenario.balance.solved:
            raise RuntimeError("Solve the budget first, with dynsim.analysis.balance.balanced.")
        if scenario.behaviour.model == "static":
            return StaticBehaviour(scenario.behaviour.static, self.transfers, scenario.economy, draws)
        return LifeCycleBehaviour(self.problem, Solution.of(self.problem, scenario.end_year, progress), draws)

    def model(self, behaviour: Behaviour | None = None) -> Projection:
        """A projection at its start, with a population of its own."""
        return Projection(
            self.population.copy(),
            self.setting,
            self.transfers,
            behaviour or self.behaviour(),
            start_year=self.scenario.start_year,
        )


def starting_population(
    scenario: Scenario, demography: Demography
) -> tuple[Population, dict[str, Array] | None]:
    settings = scenario.population
    if settings.file is None:
        return synthetic_population(settings.units or DEFAULT_UNITS, scenario.economy, settings.seed), None
    options = ReadOptions(**settings.model_dump(exclude={"units", "seed", "file"}))
    return population_from_table(
        settings.file,
        options,
        settings.units,
        scenario.economy,
        demography,
        scenario.start_year,
        Draws(settings.seed),
    )


def _policy_context(scenario: Scenario, population: Population, setting: Setting) -> PolicyContext:
    economy, start = scenario.economy, scenario.start_year

    def pilot(transfers: Transfers, years: Sequence[int]) -> dict[int, Columns]:
        unseeded = Setting(setting.demography, economy, Draws(0))
        behaviour = StaticBehaviour(scenario.behaviour.static, transfers, economy, unseeded.draws)
        model = Projection(population.copy(), unseeded, transfers, behaviour, start_year=start)
        units: dict[int, Columns] = {}
        while model.year <= max(years):
            model.step()
            if model.latest.year in years:
                units[model.latest.year] = model.latest.units
        return units

    return PolicyContext(
        start_year=start,
        end_year=scenario.end_year,
        last_planned_year=max(scenario.behaviour.last_planned_year, scenario.end_year),
        seed=scenario.seed,
        currency="GBP",
        price_year=BASE_YEAR,
        price_level=lambda year: 1.02 ** (year - BASE_YEAR),
        wage_level=economy.index,
        cross_section=cross_section(population, economy, setting.demography, start),
        open_options=lambda: open_options(population, economy, setting.demography, start),
        pilot=pilot,
    )
