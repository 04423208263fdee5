"""What the transfers are told about a projection: its money, its first year, and a quick pilot of it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import dynsim
from dynsim.behaviour.options import all_options
from dynsim.behaviour.static import StaticBehaviour
from dynsim.policy.context import MOST_DONORS, PolicyContext
from dynsim.policy.transfers import Transfers
from dynsim.population.draws import Draws
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.population.units import Choices, Options
from dynsim.processes.pension_records import PAY_BY_AGE
from dynsim.processes.process import World
from dynsim.processes.public_pensions import PublicPensions
from dynsim.projection.model import Simulation, units_of
from dynsim.scenario import Scenario
from taxdb.support.arrays import Array, Columns
from taxdb.support.fingerprints import fingerprint, source_fingerprint
from taxdb.tables.kinds import CATEGORIES, COLUMNS

PILOT_UNITS = 6_000
_PILOT_CODE = (
    "economics",
    "profiles",
    "population",
    "processes",
    "projection",
    "behaviour/static.py",
    "behaviour/options.py",
)


def policy_context(scenario: Scenario, world: World, people: People, survey: Survey | None) -> PolicyContext:
    """What the transfers need to know. A base and its reform get the same, so they share one baseline."""
    economy = scenario.economy
    world = without_reform(world)

    def pilot(transfers: Transfers, years: Sequence[int]) -> dict[int, Columns]:
        few, smaller = _subsample(people, replace(world, draws=Draws(0)))
        behaviour = StaticBehaviour(scenario.behaviour.static, transfers, economy, smaller.draws)
        model = Simulation(few, smaller, transfers, behaviour)
        units: dict[int, Columns] = {}
        while model.year <= max(years):
            model.step()
            if model.latest.year in years:
                units[model.latest.year] = model.latest.units
        return units

    def pension_age(year: int) -> int | None:
        for pensions in world.processes:
            if isinstance(pensions, PublicPensions):
                return round(float(pensions.law(world).pension_age(np.asarray(False), year)))
        return round(world.statute(year).ages[0]) if world.statute else None

    return PolicyContext(
        **years_and_money(scenario),
        cross_section=cross_section(people, world) | _calculators_columns(survey),
        open_options=lambda: open_options(people, world),
        pilot=pilot,
        pension_age=pension_age,
        own_columns=tuple(f"{name}_{adult}" for name in sorted(scenario.attributes) for adult in "12"),
        fingerprint=_fingerprint(scenario, people, world),
    )


def years_and_money(scenario: Scenario) -> dict[str, Any]:
    """The fields of a `PolicyContext` that need no people."""
    return {
        "start_year": scenario.start_year,
        "end_year": scenario.end_year,
        "last_planned_year": max(scenario.behaviour.last_planned_year, scenario.end_year),
        "seed": scenario.seed,
        "money": scenario.economy.money,
    }


def unreformed_columns(people: People) -> dict[str, Array]:
    """The columns of people that a base and its reform share.

    That is all but pay by age, which may be kept for a reform's sake alone, and follows from the rest.
    """
    return {name: values for name, values in people.columns.items() if name != PAY_BY_AGE.name}


def without_reform(world: World) -> World:
    """The same world, with public pensions as they are before any reform."""
    processes = [
        each.without_reform() if isinstance(each, PublicPensions) else each for each in world.processes
    ]
    return replace(world, processes=processes, reformed_statute=world.statute)


def cross_section(people: People, world: World) -> dict[str, Array]:
    """The unit table of the people as they are given, before any model of behaviour chooses for them."""
    units = units_of(people, world.start_year, world)
    choices = Choices(people.families.both(people.hours), units.contributes, np.zeros(len(units), dtype=bool))
    return Options(units, np.arange(len(units)), choices, world.economy).table() | {"weight": units.weight}


def open_options(people: People, world: World) -> dict[str, Array]:
    """The unit table of every choice of hours and pension that the same people could make instead."""
    units = world.units(people, world.start_year)
    if len(units) > MOST_DONORS:
        luck = Draws(0).uniform(units.unit_id, 0, "open options")
        units = units.take(np.flatnonzero(luck < MOST_DONORS / len(units)))
    units = units.but(settled=np.zeros_like(units.settled))
    options = all_options(units, units.present & (units.age <= world.economy.last_working_age), world.economy)
    return options.table() | {"unit_id": np.arange(len(options))}


def _calculators_columns(survey: Survey | None) -> dict[str, Array]:
    """What a starting table holds for a calculator, and the projection does not follow."""
    columns = survey.columns if survey else {}
    return {
        name: columns[name]
        for name in columns
        if name in COLUMNS and COLUMNS[name].optional and name not in CATEGORIES
    }


def _subsample(people: People, world: World) -> tuple[People, World]:
    """About `PILOT_UNITS` of the units, weighted up, and a world that aligns them to no totals."""
    families = people.families
    share = min(PILOT_UNITS / len(families.first), 1.0)
    kept = world.draws.uniform(people.unit_id[families.first], 0, "pilot") < share
    some = people.take(np.flatnonzero(kept[families.unit]))
    some.weight /= share
    demography = replace(world.demography, totals={})
    return some, replace(
        world, demography=demography, observed={name: each[kept] for name, each in world.observed.items()}
    )


def _fingerprint(scenario: Scenario, people: People, world: World) -> str:
    """All that the pilot projection depends on, other than the transfers."""
    return fingerprint(
        scenario.model_dump_json(include={"start_year", "demography", "economy"}),
        scenario.behaviour.static.model_dump_json(),
        [process.model_dump_json() for process in world.processes],
        scenario.transfers.state_pension_age,
        world.demography.risks_fingerprint,
        world.demography.migration,
        source_fingerprint(*(Path(dynsim.__file__).parent / name for name in _PILOT_CODE)),
        unreformed_columns(people),
        world.observed,
        vars(world.wages),
    )
