"""The years in which a law takes a step, found by asking it. A user's own calculator need not say."""

from collections.abc import Sequence

import numpy as np

from dynsim.policy.context import PolicyContext
from dynsim.policy.tables import sample, scaled
from dynsim.policy.transfers import Transfers
from taxdb.support.arrays import Floats

_PROBES = 300
_QUIET_YEARS = 6
"""This many years of no change are added to those from which the usual drift is found."""
_LEAST_OF_INCOME = 0.002
"""A step in a law moves incomes by this share of their mean, beyond their usual drift."""
_LEAST_OF_REFORM = 0.1
"""A step in a reform is judged against its own largest effect, however small that is."""


def law_steps(law: Transfers, context: PolicyContext) -> list[int]:
    """The years in which the law moves incomes by more than its usual drift."""
    incomes = _incomes(law, context)
    return _steps(incomes, _LEAST_OF_INCOME * abs(incomes).mean(), _years(context))


def reform_steps(base: Transfers, reform: Transfers, context: PolicyContext) -> list[int]:
    """The years in which a reform's effect on incomes moves by more than its usual drift."""
    changes = _incomes(reform, context) - _incomes(base, context)
    return _steps(changes, max(_LEAST_OF_REFORM * abs(changes).mean(axis=1).max(), 1e-6), _years(context))


def _years(context: PolicyContext) -> range:
    return range(context.start_year, context.last_planned_year + 1)


def _incomes(law: Transfers, context: PolicyContext) -> Floats:
    """The disposable incomes of a few units in each year, with their money grown and deflated by wages."""
    probes = sample(context.cross_section, _PROBES, "probes")
    incomes = []
    for year in _years(context):
        wages = context.money.wage_level(year, since=context.start_year)
        incomes.append(law.assess(scaled(probes, wages), year)["disposable_income"] / wages)
    return np.array(incomes)


def _steps(amounts: Floats, least: float, years: Sequence[int]) -> list[int]:
    moves = abs(np.diff(amounts, axis=0)).mean(axis=1)
    # Padding keeps a lone move in a short horizon from being taken for the usual drift.
    drift = np.median(np.append(moves, np.zeros(_QUIET_YEARS)))
    return [year for year, move in zip(years[1:], moves, strict=True) if move > 2 * drift + least]
