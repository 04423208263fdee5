"""What `dynsim parameters` prints: all of a model's parameters, or the lines to paste for a search."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from dynsim.parameters.engine import engine_entries, reform_opening, whole_list, whose_money
from dynsim.parameters.entry import Entry, as_toml
from dynsim.parameters.search import search
from dynsim.rules import bundled_systems, load_system
from dynsim.rules.calculate import policy_year
from dynsim.rules.catalogue import DEFAULT_SYSTEM, later_system
from taxdb.calculators.loading import BUNDLED, ENGINE
from taxdb.errors import InputError, note, suggestion

MOST_SHOWN = 12


def parameter_lines(
    model: str, words: Sequence[str], year: int | None, reform: list[str] | None, uprating: str | None
) -> list[str]:
    """The lines to print. A `model` that is no system or calculator is the first word of the search."""
    if _is_a_word(model):
        words = [model, *words]
        model = DEFAULT_SYSTEM
    text = " ".join(" ".join(words).split())
    if model in BUNDLED and model != ENGINE:
        return list(_of_calculator(model, text, year, reform or [], uprating))
    return list(_of_system(DEFAULT_SYSTEM if model == ENGINE else model, text, year, reform, uprating))


def _is_a_word(model: str) -> bool:
    """A misspelt system or a wrong path must get its error, and not a search of another country's law."""
    systems = bundled_systems()
    names = [*systems, *BUNDLED]
    looks_like_a_name = re.search(r"[\\/\d]|^[A-Z]{3}$", model) or suggestion(model.lower(), systems)
    if hint := suggestion(model, BUNDLED.keys() - {ENGINE}) if model not in names else "":
        raise InputError(f"There is no system or calculator called '{model}'.{hint}")
    is_known = model.lower() in names or model.upper() in systems.values() or Path(model).exists()
    return not (is_known or looks_like_a_name)


def _of_system(
    name: str, text: str, year: int | None, reform: list[str] | None, uprating: str | None
) -> Iterator[str]:
    system = load_system(name, reform=reform, uprating=uprating)
    dated = year is not None
    year = policy_year(system, year)
    if later := later_system(system.name):
        note(f"This is the law of {system.year}. For today's: dynsim parameters {later} {text}".rstrip())
    if not text:
        yield from whole_list(system, year)
        return
    lines = _matches(
        list(engine_entries(system, year)), text, lambda entry: f"{entry.key} = {as_toml(entry.value)}"
    )
    yield f"# {system.name} in {year}. {whose_money(system, year)}"
    yield "# Paste a line into a reform's file, with your own value."
    yield from reform_opening(system, year, dated=dated)
    yield from lines


def _of_calculator(
    name: str, text: str, year: int | None, reforms: list[str], uprating: str | None
) -> Iterator[str]:
    from dynsim.parameters.other_models import as_reform, calculator_entries
    from taxdb.calculators import load_calculator

    if uprating or len(reforms) > 1:
        raise InputError(f"{name} takes one reform, in its own format, and no --uprating.")
    calculator = load_calculator(name)
    if year is None:
        year = min(datetime.date.today().year, calculator.years[-1])
    entries = calculator_entries(calculator, year, Path(reforms[0]) if reforms else None)
    lines = _matches(entries, text, lambda entry: as_reform(entry, year))
    yield f"# {name} {calculator.version} in {year}. Amounts are in the cash of that year."
    yield "# Each line is a whole reform: paste it into a .json file, with your own value."
    yield from lines


def _matches(entries: list[Entry], text: str, line_of: Callable[[Entry], str]) -> list[str]:
    """Each entry's line under a comment that says what it is. Without words, that is every entry."""
    lines = []
    shown = entries
    if text:
        found = search(entries, text)
        if not found.entries:
            raise InputError(f"No parameter has any of the words '{text}'. Give no words to list them all.")
        if not found.has_every_word:
            lines += ["", f"# No parameter has all of the words '{text}'. These have the most."]
        entries = found.entries
        shown = entries[:MOST_SHOWN]
    for entry in shown:
        about = "; ".join(filter(None, [entry.unit, entry.note]))
        lines += ["", f"# {entry.label}" + (f" [{about}]" if about else ""), line_of(entry)]
    if len(entries) > len(shown):
        lines += ["", f"# {len(entries) - len(shown):,} more match. Add a word to narrow the search."]
    return lines
