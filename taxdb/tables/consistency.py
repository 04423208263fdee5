"""Rows whose columns contradict each other. Either column could be the right one, so neither is mended."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from taxdb.support.arrays import Flags, Floats
from taxdb.tables.checks import describe_rows, refuse_rows
from taxdb.tables.columns import (
    CHILD_AGES,
    CHILD_COUNTS,
    INCOME_PARTS,
    MOST_CHILDREN,
    Units,
    count_children,
    unit_columns,
)
from taxdb.tables.kinds import ADULT_PAIRS, COLUMNS

SECOND_ADULT = tuple(second for _, second in ADULT_PAIRS if COLUMNS[second].blank != "unknown")

Finding = tuple[Flags, str, str]
"""The rows at fault, the column to show, and what to say."""


def check_consistency(frame: pd.DataFrame, periods: int, label: str) -> dict[str, str]:
    """Refuse contradictions, and return a warning, by column, for whatever is only odd."""
    units = unit_columns(frame)
    stated = frozenset(frame.columns)
    for bad, column, problem in (*_family(units, stated), *_totals(units, stated, periods)):
        refuse_rows(frame, bad, column, problem, label=label)
    return {
        column: describe_rows(frame, rows, column, problem, label=label)
        for rows, column, problem in _oddities(units, stated, periods)
        if rows.any()
    }


def _differs(total: Floats, parts: list[Floats], periods: int) -> Flags:
    """Where a total and its parts differ by more than rounding each to whole money, or float32, explains."""
    gap = abs(total - sum(parts))
    suspect = np.flatnonzero(gap > periods)
    amounts = np.abs([total[suspect], *(part[suspect] for part in parts)])
    differs = np.zeros(len(total), dtype=bool)
    differs[suspect] = gap[suspect] > 0.5 * periods * (amounts > 0).sum(axis=0) + 1e-6 * amounts.sum(axis=0)
    return differs


def _family(units: Units, stated: frozenset[str]) -> Iterator[Finding]:
    single = units["adults"] == 1
    for name in SECOND_ADULT:
        if name in stated:
            problem = "{value} is for a second adult, but adults is 1. Set adults to 2, or clear the cell."
            yield single & (abs(units[name]) > 0), name, problem
    if stated.intersection(CHILD_AGES) and stated.intersection(CHILD_COUNTS):
        counts = count_children(units)
        no_room = counts[0] + counts[1] == MOST_CHILDREN
        for name, count in zip(CHILD_COUNTS, counts, strict=True):
            problem = (
                "{value} disagrees with the child_age columns. Correct one, or keep only ages or counts."
            )
            yield (units[name] < count) | ((units[name] > count) & ~no_room), name, problem


def _totals(units: Units, stated: frozenset[str], periods: int) -> Iterator[Finding]:
    remedy = "Correct it, or drop the column to have it worked out."
    if stated >= {"pension_income", "pension_income_1", "pension_income_2"}:
        bad = _differs(
            units["pension_income"], [units["pension_income_1"], units["pension_income_2"]], periods
        )
        yield bad, "pension_income", f"{{value}} a year is not pension_income_1 + pension_income_2. {remedy}"
    elif "pension_income" in stated and "pension_income_1" in stated:
        bad = (units["adults"] == 1) & _differs(units["pension_income"], [units["pension_income_1"]], periods)
        yield bad, "pension_income", f"{{value}} a year is not the only adult's pension_income_1. {remedy}"
    if stated >= {"private_income", "other_income"}:
        bad = _differs(units["private_income"], [units[part] for part in INCOME_PARTS], periods)
        yield bad, "private_income", f"{{value}} a year is not {' + '.join(INCOME_PARTS)}. {remedy}"
    if stated >= {"net_tax", "disposable_income"}:
        bad = _differs(units["private_income"], [units["net_tax"], units["disposable_income"]], periods)
        yield bad, "net_tax", f"{{value}} a year is not private_income less disposable_income. {remedy}"


def _oddities(units: Units, stated: frozenset[str], periods: int) -> Iterator[Finding]:
    if "private_income" in stated and "other_income" not in stated and stated.intersection(INCOME_PARTS):
        parts = [units[part] for part in INCOME_PARTS if part != "other_income"]
        yield (
            _differs(units["private_income"], parts, periods),
            "private_income",
            "{value} a year is not the sum of its parts, so the difference counts as other_income. "
            "If the total is out of date, drop the column.",
        )
    if "self_employment_income" in stated:
        profits = units["self_employment_income"]
        earnings = units["earnings_1"] + units["earnings_2"]
        earned = np.maximum(units["earnings_1"], 0) + np.maximum(units["earnings_2"], 0)
        yield (
            (profits > earned + 2 * periods) | ((earnings == 0) & (profits < -2 * periods)),
            "self_employment_income",
            "{value} a year is not within earnings_1 and earnings_2. It only says how much of those is "
            "profit, and is not added to income. Add it to the earnings.",
        )
    if "age_2" in stated:
        yield (units["adults"] == 1) & (units["age_2"] > 0), "age_2", "{value} is ignored, since adults is 1."
