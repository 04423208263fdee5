"""Choosing how earnings are split and who files, so that a survey meets published tax statistics."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynsim.rules import System
from dynsim.survey import search
from dynsim.survey.couples import SplitRule
from dynsim.survey.filing import FilingRule, Targets
from dynsim.survey.problem import USUAL_START, CalibrationProblem, Imputation
from dynsim.survey.records import Table
from taxdb.errors import DataWarning, InputError


@dataclass(frozen=True)
class Calibration:
    """The outcome of `calibrate`.

    Attributes:
        units: The filing units, with `filer`.
        split, filing: The seven parameters.
        statistics: Each statistic's `target`, `simulated` value and relative `miss`.
        rank: How many combinations of the free parameters the targets determine, near this solution.
        ranges: Each free parameter's least and greatest value over the solutions that met the targets.
    """

    units: pd.DataFrame
    split: SplitRule
    filing: FilingRule
    statistics: pd.DataFrame
    rank: int
    ranges: dict[str, tuple[float, float]]


def calibrate(
    units: Table,
    system: System,
    targets: Targets,
    *,
    fixed: Mapping[str, float] | None = None,
    tolerance: float = 0.01,
    amounts: Sequence[str] = (),
    impute: Imputation | None = None,
    seed: int = 0,
) -> Calibration:
    """Split couples and draw filers, with the parameters that meet the targets.

    Targets that cannot be met are an error. Parameters that they do not pin down are a warning.

    Args:
        units: A unit table, with couples together.
        system: The tax law.
        targets: The published statistics.
        fixed: Values for any of level, sfraclo, sfrachi, fp0, fpm, txm and tx1.
        tolerance: The largest relative miss to accept.
        amounts: As for `split_couples`.
        impute: Adds tax variables to filing units. Filers keep them, and pay tax on them.
        seed: For the draws of who files, which stay the same throughout.
    """
    if not 0 < tolerance < 1:
        raise InputError(f"The tolerance is {tolerance}. Give a share, such as 0.01 for 1%.")
    problem = CalibrationProblem(units, system, targets, fixed or {}, amounts, seed)
    point = np.array([USUAL_START[name] for name in problem.free])
    close = tolerance / 10
    if impute:  # Imputed values depend on earnings, so they are drawn again once the split has settled.
        problem.hold_imputed(impute, point)
        point = search.first_within(search.solutions(problem.misses, point, close), tolerance).point
        problem.hold_imputed(impute, point)
    found = list(search.solutions(problem.misses, point, close))
    point, worst = search.first_within(found, tolerance if impute else close)
    statistics = problem.statistics(point)
    if worst > tolerance:
        raise InputError(_unmet(statistics, tolerance))
    met = pd.DataFrame([problem.values(each.point) for each in found if each.worst <= tolerance])
    ranges = {name: (float(met[name].min()), float(met[name].max())) for name in problem.free}
    # A direction counts if crossing a quarter of the parameters' range would break the tolerance.
    rank = int(np.linalg.matrix_rank(search.slopes(problem.misses, point), tol=4 * tolerance))
    if rank < len(problem.free):
        warnings.warn(_undetermined(rank, ranges, len(met)), DataWarning, stacklevel=2)
    return Calibration(problem.units(point), *problem.rules(point), statistics, rank, ranges)


def _unmet(statistics: pd.DataFrame, tolerance: float) -> str:
    nearest = "; ".join(
        f"{row.Index} {row.simulated:,.0f} against {row.target:,.0f} ({row.miss:+.1%})"
        for row in statistics.itertuples()
    )
    return (
        f"The targets cannot be met within {tolerance:.1%}. The nearest found is: {nearest}. Check "
        "that the targets are in whole units and for the survey's population. If the survey misses top "
        "incomes, correct them first. Or free a fixed parameter, or raise the tolerance."
    )


def _undetermined(rank: int, ranges: Mapping[str, tuple[float, float]], solutions: int) -> str:
    spread = ", ".join(f"{name} {low:.4g} to {high:.4g}" for name, (low, high) in ranges.items())
    return (
        f"The targets do not pin the parameters down: they determine {rank} combinations of the "
        f"{len(ranges)} that are free. "
        + (f"{solutions} solutions were found, with {spread}. " if solutions > 1 else "")
        + "Do not read the values as estimates. Fix some, or add targets."
    )
