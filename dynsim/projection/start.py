"""The world of a scenario, and its people in the first year."""

import functools
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dynsim.policy.engine import engine_law
from dynsim.policy.settings import TransfersSettings
from dynsim.population import tax_records
from dynsim.population.draws import Draws
from dynsim.population.from_table import people_of
from dynsim.population.people import People
from dynsim.population.survey import DEFAULT_UNITS, Survey
from dynsim.population.synthetic import synthetic_people
from dynsim.processes.ageing import Ageing
from dynsim.processes.alignment import check_groups
from dynsim.processes.arrears import Arrears
from dynsim.processes.births import Births
from dynsim.processes.carried import Carried
from dynsim.processes.childcare import Childcare
from dynsim.processes.deaths import Deaths
from dynsim.processes.facts import fact_names
from dynsim.processes.housing import Housing
from dynsim.processes.jobs import Jobs
from dynsim.processes.migration import Migration
from dynsim.processes.own.building import own_processes
from dynsim.processes.partnerships import Partnerships, Separations
from dynsim.processes.process import Process, World
from dynsim.processes.savings import Savings
from dynsim.processes.wages import Wages
from dynsim.profiles.demography import Demography
from dynsim.profiles.profile import Profile
from dynsim.profiles.wages import WageDistribution
from dynsim.projection.statute import statutes
from dynsim.scenario import Scenario
from dynsim.scenario.settings import READING_KEYS
from taxdb.errors import DataWarning
from taxdb.support.arrays import Array, Columns
from taxdb.tables import ReadOptions, read_units
from taxdb.tables.columns import COSTS, HOURS, INCOMES

_OFFER_KEYS = ("economy.male_offers", "economy.female_offers")
_WAGE_KEYS = (
    "male_wage",
    "female_wage",
    "male_wage_by_age",
    "female_wage_by_age",
    "entry_wage_spread",
    "pareto_share",
    "pareto_alpha",
)


def processes_of(scenario: Scenario) -> list[Process]:
    """A scenario's processes, in the order in which they start people and step each year."""
    families = (
        Deaths(),
        Ageing(),
        Separations(),
        Partnerships(),
        Births(),
        scenario.education,
    )
    livelihoods = (
        Wages(
            from_survey=not scenario.overrides(*(f"economy.{key}" for key in _WAGE_KEYS)),
            oversampled=scenario.sample is not None,
        ),
        scenario.regions,
        scenario.health,
        scenario.disability_awards if scenario.health and scenario.health.disabled_share else None,
        scenario.carers,
        scenario.gradients,
        scenario.take_up,
        # A profile that comes with its own records was fitted to them.
        Jobs(from_survey=bool(scenario.population.file) and not scenario.overrides(*_OFFER_KEYS)),
        Housing(),
        Savings(),
        scenario.investments,
        scenario.private_pension,
        scenario.public_pension,
        Arrears(),
        scenario.homes,
        Childcare(),
    )
    moves = (scenario.sample, Migration(), scenario.households, scenario.take_up and scenario.claims)
    ours: list[Process] = [process for process in (*families, *livelihoods, *moves) if process is not None]
    if not (scenario.attributes or scenario.processes):
        return ours
    years = range(scenario.start_year, scenario.end_year + 1)
    declared, own = own_processes(scenario.attributes, scenario.processes, ours, years)
    year = (*families, *declared, *livelihoods, *own, *moves)
    return [process for process in year if process is not None]


def first_year(scenario: Scenario) -> tuple[World, People, Survey | None]:
    """A scenario's world and starting people, and the table that they came from if they are not synthetic.

    The people depend on `population.seed` alone, so replications and reforms all start from the same ones.
    """
    world = _world(scenario)
    survey = _survey(scenario, world)
    if survey is None:
        units = scenario.sample.pool_size(world.sample_size) if scenario.sample else world.sample_size
        people = synthetic_people(units, world.demography, scenario.synthetic, world.attributes, world.draws)
    else:
        world = _for_survey(world, survey, scenario)
        people = people_of(
            survey, world.attributes, scenario.demography.girls_share, world.start_year, world.draws
        )
    for process in world.processes:
        process.start(people, survey, world)
    if survey:
        survey.warn()

    demography = world.demography
    if not scenario.overrides("demography.migration"):
        demography = demography.scaled_to(people.weight.sum())
    if demography.totals:
        check_groups(demography.totals, people, world)
    demography.check_totals(people.weight.sum(), scenario.end_year)
    return replace(world, demography=demography, draws=Draws(scenario.seed)), people, survey


def _world(scenario: Scenario) -> World:
    processes = processes_of(scenario)
    rates = Profile.load(scenario.profile).rates
    grouping_facts = fact_names(processes) if scenario.demography.alignment else []
    return World(
        processes,
        Demography.load(scenario.demography, rates, scenario.start_year, grouping_facts),
        scenario.economy,
        WageDistribution.of(scenario.economy),
        scenario.synthetic,
        Draws(scenario.population.seed),
        *statutes(scenario),
        sample_size=scenario.population.units or DEFAULT_UNITS,
        awards=_awards(scenario),
    )


def _awards(scenario: Scenario) -> Callable[[Columns, int], Columns] | None:
    """How people work out what they could claim, if the scenario models their claims."""
    if not (scenario.take_up and scenario.claims):
        return None
    settings = TransfersSettings(system=scenario.claims.system)
    law = engine_law(settings, scenario.start_year, scenario.economy.money)
    return functools.partial(law.assess, detail=True)


def _survey(scenario: Scenario, world: World) -> Survey | None:
    """The starting table, checked and sampled, or None if the people are synthetic."""
    settings = scenario.population
    economy = scenario.economy
    if settings.file:
        options = ReadOptions(**settings.model_dump(include=set(READING_KEYS)))
        table: Any = read_units(settings.file, options, need=("adults", "age"))
        label = str(settings.file)
        price_year = settings.price_year
        units = settings.units
        if price_year is None and scenario.start_year != economy.price_year:
            warnings.warn(
                f"{label}: its money is taken to be in the projection's {economy.price_year} prices. "
                f"If it is in the cash of its year, set population.price_year = {scenario.start_year}.",
                DataWarning,
                stacklevel=2,
            )
    elif settings.records:
        pensions = scenario.public_pension
        disabled_below = pensions.age_in(scenario.start_year) if pensions and pensions.disability else None
        table = tax_records.read(scenario.start_year, economy.currency, disabled_below)
        label = tax_records.LABEL
        price_year = scenario.start_year
        units = settings.units or DEFAULT_UNITS
    else:
        return None
    prices = economy.money.from_cash(1.0, price_year or economy.price_year)
    return Survey.of(table, label, units, prices, world.attributes, world.draws, settings.bootstrap)


def _for_survey(world: World, survey: Survey, scenario: Scenario) -> World:
    """The world, with its processes and wages suited to a starting table."""
    suited = (process.for_survey(survey) for process in world.processes)
    world = replace(world, processes=[process for process in suited if process is not None])
    regions, counts = np.unique(np.asarray(survey.columns.get("region", [""]), dtype=str), return_counts=True)
    carried = Carried.of(
        survey.stated, [each.name for each in world.attributes], str(regions[counts.argmax()])
    )
    wages = world.wages
    if not scenario.overrides("economy.minimum_wage"):  # The table's own wages show what the minimum does.
        wages = replace(wages, minimum=np.zeros_like(wages.minimum))
    return replace(world, processes=[*world.processes, carried], wages=wages, observed=_observed(survey))


def _observed(survey: Survey) -> dict[str, Array]:
    """The columns of the first year's units that a starting table fixes.

    If it gives no investment income, that is left out, so its savings yield the usual return at once.
    """
    derived = (
        () if survey.has("investment_income", "private_income") else ("investment_income", "private_income")
    )
    return {name: survey.columns[name] for name in (*HOURS, *INCOMES, *COSTS) if name not in derived}
