"""The facts that a scenario's law turns on, and those that its reform does."""

import warnings
from collections.abc import Sequence

import numpy as np

from dynsim.policy.databases import Builder
from dynsim.policy.pilot import Pilot
from dynsim.policy.probing import Findings, find_facts
from dynsim.policy.tables import sample
from dynsim.policy.transfers import Law
from taxdb.errors import DataWarning, without_warnings
from taxdb.support.arrays import Columns

MOST_AFFECTED = 3_000
QUICK_SCALE = 2
"""The engine is asked about this many times as many units as another calculator."""

FUNCTIONS_YEARS = 8
"""A user's function is probed in at most this many years. The engine is probed in all."""
SLOW_YEARS = 3
"""Another model, which is slower, is probed in at most this many."""


def facts_of_law(builder: Builder, law: Law, pilot: Pilot, years: Sequence[int]) -> Findings:
    """The facts that the law turns on, found by varying the donors in some of these years."""
    if builder.settings.method != "smooth":
        return Findings({}, [])
    tried = _tried(builder, law, years)
    amounts = builder.answers(law, builder.donors, builder.context.start_year, detail=True)
    units = _to_vary(builder, law, builder.donors)

    def ask(varied: Columns) -> list[Columns]:
        with without_warnings():  # Made-up units may be odd ones, which is no fault of the user's.
            return [builder.answers(law, varied, year, detail=True) for year in tried]

    found = find_facts(ask, units, amounts, pilot.candidates, QUICK_SCALE if law.is_quick else 1)
    _warn_of_chance(found, "The calculator gives")
    return found


def facts_of_reform(
    builder: Builder, laws: tuple[Law, Law], affected: Columns, others: Columns, years: Sequence[int]
) -> Findings:
    """Whatever decides whom a reform affects shows in varying those whom it does affect."""
    if builder.settings.method != "smooth":
        return Findings({}, [])
    tried = _tried(builder, laws[0], years)
    units = _to_vary(builder, laws[0], sample(affected, MOST_AFFECTED, "varied"))

    def ask(varied: Columns) -> list[Columns]:
        with without_warnings():
            return [builder.changes(laws, varied, year) for year in tried]

    found = find_facts(ask, units, {}, others, QUICK_SCALE if laws[0].is_quick else 1)
    _warn_of_chance(found, "The reform makes")
    return found


def _tried(builder: Builder, law: Law, years: Sequence[int]) -> list[int]:
    """The years in which to probe this law, spread evenly over those that it knows."""
    known = [year for year in years if law.last_year is None or year <= law.last_year] or [years[0]]
    most = FUNCTIONS_YEARS if builder.settings.calculator_file else SLOW_YEARS
    count = len(known) if law.is_quick else min(len(known), most)
    return [known[place] for place in np.linspace(0, len(known) - 1, count).round().astype(int)]


def _to_vary(builder: Builder, law: Law, units: Columns) -> Columns:
    """These units with the columns of projected ones. What they borrow is settled now, for every copy."""
    projected = {name: values for name, values in units.items() if name not in builder.unprojected}
    return builder.completed(law, projected)


def _warn_of_chance(found: Findings, who: str) -> None:
    if found.random:
        warnings.warn(
            f"{who} different amounts of {', '.join(found.random)} for units that are alike in every column, "
            "as it would if it drew them by chance or by unit_id. No column explains that error, so the "
            "databases keep the totals but cannot tell which units get them. If a fact decides it, make "
            "that an attribute of the scenario.",
            DataWarning,
            stacklevel=2,
        )
