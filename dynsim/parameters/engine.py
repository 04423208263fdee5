"""The engine's parameters, in the money that a reform of them is typed in."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from dynsim.parameters.entry import Entry, as_toml, key_as_label
from dynsim.rules import System, load_system
from dynsim.rules.catalogue import later_system
from dynsim.rules.parameters import Money
from dynsim.rules.system import TIMETABLE


def is_money(unit: str) -> bool:
    """Whether a parameter of this unit is an amount of money."""
    return unit in get_args(Money)


def whose_money(system: System, year: int) -> str:
    """A sentence that says which year's money a listing's amounts are in."""
    if system.long_run_year is None:
        return f"Amounts are in the prices of {system.year}."
    return "Amounts are in the cash of that year."


def engine_entries(system: System, year: int) -> Iterator[Entry]:
    """Each parameter, followed by any of its bands that a reform can name."""
    # A later law's labels help to find the same keys in an older one, though they may not be true of it.
    later = later_system(system.name)
    todays = load_system(later).parameters() if later else {}
    for key, parameter in _as_typed(system, year).items():
        entry = Entry(
            key,
            parameter["label"] or key_as_label(key),
            parameter["value"],
            parameter["unit"],
            parameter["note"],
            also_called=todays[key]["label"] if key in todays else "",
        )
        yield entry
        for band, position in parameter["bands"].items():
            if position > 0 or not key.endswith("thresholds"):  # The first band always starts at nothing.
                yield replace(
                    entry,
                    key=f"{key}.{band}",
                    label=f"{entry.label} ({band} rate)",
                    value=entry.value[position],
                    band=band,
                )


def whole_list(system: System, year: int) -> Iterator[str]:
    """Lines of TOML: every parameter with all that is known of it, and then the sources."""
    if system.long_run_year is not None:
        yield f"# {system.name} in {year}. {whose_money(system, year)}"
    for key, parameter in _as_typed(system, year).items():
        notes = [
            parameter["label"],
            parameter["unit"],
            f"index: {parameter['index']}",
            f"source: {parameter['source']}",
            parameter["note"],
        ]
        # The list serves as a reform, in which a stated value would replace the law's timetable.
        mark = "# " if TIMETABLE in parameter["note"] else ""
        yield f"{mark}{key} = {as_toml(parameter['value'])}  # {'; '.join(filter(None, notes))}"
    for key, source in system.sources.items():
        yield f"# {key}: {source}"


def reform_opening(system: System, year: int, *, dated: bool) -> list[str]:
    """What must stand above the lines, for their amounts to mean what they say in a `dated` listing."""
    if not dated:
        return ["[parameters]"]
    money = [f"price_year = {system.year}"] if system.long_run_year is None and year != system.year else []
    return [f"start_year = {year}", *money, "[parameters]"]


def _as_typed(system: System, year: int) -> dict[str, dict[str, Any]]:
    """A reform of a law that is set in cash is typed in cash, so that is how its amounts are given."""
    parameters = system.parameters(year)
    if system.long_run_year is not None and (prices := system.price_level(year)):
        for parameter in parameters.values():
            if is_money(parameter["unit"]):
                parameter["value"] = np.round(np.multiply(parameter["value"], prices), 2).tolist()
    return parameters
