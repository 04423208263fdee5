"""Which of a reform's parameters change nobody's taxes or benefits, and why."""

from collections.abc import Iterator

import numpy as np

from dynsim.analysis.yearly import least_change
from dynsim.analysis.years import circumstances, units_in
from dynsim.policy.engine import engine_law
from dynsim.policy.settings import ENGINE
from dynsim.policy.tables import scaled
from dynsim.projection.statute import FULL_RATE, law_settings
from dynsim.rules import System
from dynsim.rules.system import PENSION_AGE, WOMENS_PENSION_AGE
from dynsim.runs.reader import Run
from taxdb.errors import InputError, without_warnings

MOST_YEARS = 3
_THROUGH_PENSIONS = (FULL_RATE, PENSION_AGE, WOMENS_PENSION_AGE)
"""The engine is given each person's pension, so these act before it is asked."""


def idle_parts(base: Run, reform: Run) -> list[str]:
    """A sentence for each kind of idle parameter of the engine. Other calculators name their own."""
    scenario = reform.scenario
    if scenario.transfers.calculator != ENGINE or scenario.transfers.reform == base.scenario.transfers.reform:
        return []
    try:
        with without_warnings():  # The run gave the law's warnings.
            law = engine_law(law_settings(scenario), scenario.start_year, scenario.economy.money)
    except InputError:  # The reform's file has gone since the run was made.
        return []
    assert isinstance(law.rules, System) and not callable(law.exchange)  # noqa: PT018
    system = law.rules
    differences = system._years_changed(base.years)
    sentences = [_same_as_the_law(system, key, base.years) for key, years in differences.items() if not years]
    if idle := list(_unfelt(system, law.exchange, base, differences)):
        sentences.append(
            f"The change in {', '.join(idle)} alters no tax or benefit of any unit in the sample. Either "
            "nobody here is within its reach, or the rest of the law leaves it no effect."
        )
    return sentences


def _same_as_the_law(system: System, key: str, years: tuple[int, ...]) -> str:
    """A sentence on why a parameter of the reform never differs from the law's."""
    sentence = f"{key} is the same with and without the reform from {years[0]} to {years[-1]}."
    if system.start_year is not None and system.start_year > years[-1]:
        return f"{sentence} The reform starts in {system.start_year}."
    index = system.parameters(years[-1])[key]["index"]
    if index in ("prices", "cash"):
        return sentence
    return f"{sentence} Under the base's uprating it already follows {index.replace('wages', 'earnings')}."


def _unfelt(system: System, exchange: float, base: Run, differences: dict[str, list[int]]) -> Iterator[str]:
    """The parameters without which the reform does just the same, in its first, middle and last years."""
    keys = [key for key, years in differences.items() if years and key not in _THROUGH_PENSIONS]
    units = {}
    for key in keys:
        years = differences[key]
        try:
            without = system._without_change_in(key)
        except InputError:  # It cannot be left out alone, as a scale's new thresholds cannot.
            continue
        for year in dict.fromkeys(
            years[place] for place in np.linspace(0, len(years) - 1, MOST_YEARS, dtype=int)
        ):
            if year not in units:
                recorded = units_in(base, year)
                units[year] = scaled(circumstances(recorded, base.signs), exchange), least_change(recorded)
            asked, least = units[year]
            whole, rest = (each.assess(asked, year, detail=True) for each in (system, without))
            if any((abs(whole[name] - rest[name]) > least).any() for name in whole):
                break
        else:
            yield key
