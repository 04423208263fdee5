"""One pension age and one triple lock, whichever key sets them and whichever calculator is in use.

They are kept in one place, the law of a tax engine. What `[public_pension]` says of them is written into that
law, and public pensions then read it from there, as the means tests and contributions do.
"""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from dynsim.policy.calculators import full_pensions
from dynsim.policy.engine import load_engine
from dynsim.policy.loading import unreformed
from dynsim.policy.settings import ENGINE, TransfersSettings
from dynsim.processes.pension_law import Statute
from dynsim.processes.pension_rule import PensionRule
from dynsim.processes.process import StatutoryPension
from dynsim.processes.public_pensions import PublicPensions
from dynsim.profiles.ages import FIRST_YEAR, LAST_YEAR
from dynsim.profiles.profile import Profile
from dynsim.rules import System
from dynsim.rules.indexation import TRIPLE_LOCK
from dynsim.rules.system import PENSION_AGE, WOMENS_PENSION_AGE
from dynsim.scenario import Scenario
from taxdb.calculators import load_calculator
from taxdb.errors import DataWarning, InputError, without_warnings
from taxdb.tables import unit_columns

FULL_RATE = "state_pension.full_rate"


def law_settings(scenario: Scenario) -> TransfersSettings:
    """The scenario's `[transfers]`, with what `[public_pension]` says of the engine's law."""
    return _with_pensions(scenario.transfers, scenario) if _is_engine(scenario) else scenario.transfers


def statutes(scenario: Scenario) -> tuple[Statute | None, Statute | None]:
    """Without the reform and with it. None if no law but `[public_pension]` says anything of pensions."""
    pensions = scenario.public_pension
    engine = _pensions_engine(scenario)
    before = after = None
    if engine is not None:
        reformed = _with_pensions(engine, scenario)
        before = _of_engine(unreformed(reformed), scenario)
        after = _of_engine(reformed, scenario) if reformed.reform else before
    elif pensions and _names_lock(pensions):
        raise _no_lock()
    if _is_engine(scenario) or pensions is None:
        return before or _fixed_age(scenario), after or _fixed_age(scenario)
    return _of_calculator(scenario, pensions, before, after)


def _is_engine(scenario: Scenario) -> bool:
    return scenario.transfers.calculator == ENGINE and not scenario.transfers.schedule


def _pensions_engine(scenario: Scenario) -> TransfersSettings | None:
    """The calculator, if that is the engine. Otherwise the profile's own system, for its pensions alone."""
    if _is_engine(scenario):
        return scenario.transfers
    pensions = scenario.public_pension
    profile = Profile.load(scenario.profile)
    if pensions is None:
        return None
    own = TransfersSettings(state_pension_age=scenario.transfers.state_pension_age)
    if system := profile.settings.get("transfers.system"):
        folder = profile.folder / system
        return own.model_copy(update={"system": str(folder) if folder.is_dir() else system})
    return own if profile.is_default and _names_lock(pensions) else None


def _names_lock(pensions: PublicPensions) -> bool:
    return TRIPLE_LOCK in (pensions.indexation, pensions.changes.get("indexation"))


def _load(settings: TransfersSettings, scenario: Scenario) -> System:
    with without_warnings():  # The transfers give the law's warnings.
        return load_engine(settings, scenario.start_year, scenario.economy.money)


def _with_pensions(settings: TransfersSettings, scenario: Scenario) -> TransfersSettings:
    pensions = scenario.public_pension
    if pensions:
        settings = settings.with_parameters(_own_parameters(pensions, settings, scenario))
    if pensions and {"age", "indexation"} & set(pensions.changes):
        settings = _and_reform(settings, _reformed_parameters(pensions, settings, scenario))
    return (
        _and_reform(settings, _sparing(_load(settings, scenario), scenario)) if settings.reform else settings
    )


def _and_reform(settings: TransfersSettings, parameters: dict[str, Any]) -> TransfersSettings:
    if not parameters:
        return settings
    reforms = [*([settings.reform] if settings.reform else []), {"parameters": parameters}]
    return settings.model_copy(update={"reform": {"include": reforms}})


def _own_parameters(
    pensions: PublicPensions, settings: TransfersSettings, scenario: Scenario
) -> dict[str, Any]:
    """Where a scenario departs from its profile's pension age or triple lock."""
    usual = _profiles_rule(scenario)
    is_locked = pensions.indexation == TRIPLE_LOCK
    if usual is None or (pensions.age == usual.age and is_locked == (usual.indexation == TRIPLE_LOCK)):
        return {}
    system = _load(unreformed(settings), scenario)
    parameters = {}
    if pensions.age != usual.age and system.pension_age(system.year) is not None:
        if settings.state_pension_age and set(pensions.age.values()) != {settings.state_pension_age}:
            raise InputError("public_pension.age and transfers.state_pension_age differ. Keep one.")
        if not settings.state_pension_age:
            parameters[PENSION_AGE] = _steps(pensions.age, None, 1)
    if is_locked != (usual.indexation == TRIPLE_LOCK):
        parameters |= _index(system, pensions.indexation, None, scenario.start_year)
    return parameters


def _profiles_rule(scenario: Scenario) -> PensionRule | None:
    try:
        settings = Profile.load(scenario.profile).settings
    except InputError:  # A stored run opens without its profile's folder.
        return None
    stated = {key: settings.get(f"public_pension.{key}") for key in ("age", "indexation")}
    stated = {key: value for key, value in stated.items() if value}
    return PensionRule.model_validate(stated | {"qualifying_years": 1}) if "age" in stated else None


def _reformed_parameters(
    pensions: PublicPensions, settings: TransfersSettings, scenario: Scenario
) -> dict[str, Any]:
    terms = pensions.terms
    rule = pensions.reformed_rule
    base = _load(unreformed(settings), scenario)
    parameters = {}
    if "age" in pensions.changes and base.pension_age(base.year) is not None:
        if settings.reform and _ages(_load(settings, scenario), scenario) != _ages(base, scenario):
            raise InputError(
                f"The reform sets the pension age twice, as {PENSION_AGE} and as public_pension's age. "
                "Keep one: either moves the pension, the means tests and contributions together."
            )
        parameters[PENSION_AGE] = _steps(rule.age, terms.start_year, terms.phase_in)
    if "indexation" in pensions.changes:
        parameters |= _index(base, rule.indexation, terms.start_year, scenario.end_year)
    return parameters


def _steps(ages: dict[str, float], start_year: int | None, phase_in: int) -> list[dict[str, Any]]:
    """A timetable of ages, as the engine's dated changes."""
    first = PensionRule(age=ages, qualifying_years=1).age_in(start_year or FIRST_YEAR)
    later = {int(float(year)): age for year, age in list(ages.items())[1:]}
    return [
        {"value": first, "start_year": start_year, "phase_in": phase_in},
        *({"value": age, "start_year": year} for year, age in later.items() if year > (start_year or 0)),
    ]


def _index(system: System, indexation: str, start_year: int | None, year: int) -> dict[str, Any]:
    """The change, if any, that gives the full rate the triple lock or takes it away."""
    full_rate = system.parameters(year).get(FULL_RATE)
    if full_rate is None and indexation == TRIPLE_LOCK:
        raise _no_lock()
    if full_rate is None or (full_rate["index"] == TRIPLE_LOCK) == (indexation == TRIPLE_LOCK):
        return {}
    index = TRIPLE_LOCK if indexation == TRIPLE_LOCK else "earnings"
    return {FULL_RATE: {"index": index, "start_year": start_year}}


def _no_lock() -> InputError:
    return InputError(
        f"public_pension's indexation can be the triple lock only where the profile's law has a {FULL_RATE}, "
        'as the UK\'s has. Use "wages" or "prices", with an indexation_margin.'
    )


def _years(scenario: Scenario) -> range:
    return range(
        scenario.start_year, min(max(scenario.end_year, scenario.behaviour.last_planned_year), LAST_YEAR) + 1
    )


def _ages(system: System, scenario: Scenario) -> list[float | None]:
    return [system.pension_age(year) for year in _years(scenario)]


def _sparing(system: System, scenario: Scenario) -> dict[str, Any]:
    """What holds a rise in the age to a year each year, so that nobody who has reached it loses it."""
    if system.pension_age(system.year) is None:
        return {}
    base = system.reformed(None)
    parameters = {}
    keys = [PENSION_AGE, *({WOMENS_PENSION_AGE} & set(system.parameters()))]
    for key in keys:
        female = key == WOMENS_PENSION_AGE
        age = base.pension_age(scenario.start_year - 1, female=female) or 0.0
        steps = []
        for year in _years(scenario):
            stated = system.pension_age(year, female=female) or 0.0
            age = min(stated, age + 1)
            if age < stated:
                steps.append({"add": age - stated, "start_year": year, "end_year": year})
        parameters[key] = steps
    if not any(parameters.values()):
        return {}
    # A change of men's age alone would be passed on to women's.
    nothing = [{"add": 0.0, "start_year": scenario.start_year}]
    return {key: steps or nothing for key, steps in parameters.items()}


def _of_engine(settings: TransfersSettings, scenario: Scenario) -> Statute | None:
    engine = _load(settings, scenario)
    if engine.pension_age(scenario.start_year) is None:
        return None
    pensioner = unit_columns({"adults": np.ones(1), "age": np.full(1, 100)})

    @functools.cache
    def statute(year: int) -> StatutoryPension:
        ages = (engine.pension_age(year) or 0.0, engine.pension_age(year, female=True) or 0.0)
        paid = engine.assess(pensioner, year, detail=True).get("state_pension")
        return StatutoryPension(ages, None if paid is None else float(paid[0]))

    return statute


def _fixed_age(scenario: Scenario) -> Statute | None:
    age = None if _is_engine(scenario) else scenario.transfers.state_pension_age
    return (lambda _: StatutoryPension((age, age), None)) if age else None


def _of_calculator(
    scenario: Scenario, pensions: PublicPensions, before: Statute | None, after: Statute | None
) -> tuple[Statute | None, Statute | None]:
    """`before` and `after` are the profile's own system's. The calculator's reform is added to them."""
    transfers = scenario.transfers
    economy = scenario.economy
    own_rate, reformed_rate = (
        full_pensions(each, economy.money) for each in (unreformed(transfers), transfers)
    )
    if not (before or own_rate or transfers.state_pension_age):
        return None, None
    has_system = "transfers.system" in Profile.load(scenario.profile).settings
    law = pensions.law_in(economy, scenario.start_year, (None, None))

    def statute(engine: Statute | None, rate: Callable[[int], float] | None, is_reformed: bool) -> Statute:
        def in_year(year: int) -> StatutoryPension:
            age = transfers.state_pension_age or pensions.age_in(year)
            if is_reformed and "age" in pensions.changes:
                age += law.phase(year) * (pensions.reformed_rule.age_in(year) - age)
            ages = engine(year).ages if engine and has_system else (age, age)
            full_rate = engine(year).full_rate if engine else None
            if not (rate and own_rate):
                return StatutoryPension(ages, full_rate)
            if not (full_rate and before):
                return StatutoryPension(ages, rate(year))
            if has_system:
                return StatutoryPension(ages, full_rate * rate(year) / own_rate(year))
            # The calculator has the actual rates, and the engine's lock goes on from the last of them.
            known = min(year, last_year)
            return StatutoryPension(ages, full_rate * rate(known) / (before(known).full_rate or np.nan))

        return functools.cache(in_year)

    last_year = load_calculator(transfers.calculator).years[-1] if own_rate else LAST_YEAR
    if before and own_rate and reformed_rate and scenario.end_year > last_year:
        ratios = [reformed_rate(year) / own_rate(year) for year in range(scenario.start_year, last_year + 1)]
        if np.count_nonzero(abs(np.diff(ratios)) > 1e-4) > 1 and "indexation" not in pensions.changes:
            warnings.warn(
                f"The reform changes how the full pension rises, but the calculator knows no law after "
                f"{last_year}, and the profile's indexation then takes over. To change that too, reform "
                "public_pension's indexation instead.",
                DataWarning,
                stacklevel=2,
            )
    return statute(before, own_rate, False), statute(after, reformed_rate, True)
