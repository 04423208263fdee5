"""Replacing under-reported top incomes with a Pareto tail."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import chi2

from dynsim.economics.inequality import quantile
from dynsim.survey.records import Table, any_table, ids_of, weights_of, with_changes
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array, Flags, Floats
from taxdb.support.draws import hashed
from taxdb.tables import numbers, origin
from taxdb.tables.options import AS_FOUND, ReadOptions

FEWEST_RECORDS = 30
SUB_RANGES = 4


@dataclass(frozen=True)
class ParetoTail:
    """The outcome of `correct_top_incomes`.

    Attributes:
        table: The rows in order, with the column corrected.
        alpha: The Pareto index that was used.
        threshold: Incomes above this were replaced.
        replaced: How many records those were.
        total_before, total_after: The column's weighted totals.
        ranges: `lower`, `upper`, `records`, `alpha` and `standard_error`: for the whole range from the
            bound to the threshold, and then for each quarter of it. Empty if there was no bound.
    """

    table: pd.DataFrame
    alpha: float
    threshold: float
    replaced: int
    total_before: float
    total_after: float
    ranges: pd.DataFrame


def correct_top_incomes(
    table: Table,
    column: str,
    *,
    threshold: float,
    bound: float | None = None,
    mean: float | None = None,
    percentiles: bool = False,
    options: ReadOptions = AS_FOUND,
) -> ParetoTail:
    """Replace the incomes above a threshold by a Pareto tail, keeping their order. Nothing is random.

    Args:
        table: Any table. Its `weight` is used if it has one.
        column: The income to correct.
        threshold: Incomes are under-reported above this.
        bound: From here to the threshold, incomes are right and follow the tail, whose index they give.
        mean: The true mean of the incomes above the threshold, if known. It gives the index instead.
        percentiles: `bound` and `threshold` are percentiles of the positive incomes, not amounts.
        options: How to read a file.
    """
    frame = any_table(table, [column], options)
    incomes = numbers(frame, column)
    weights = weights_of(frame)
    where = f"{origin.source(frame, 'the table')}, column '{column}'"
    if bound is None and mean is None:
        raise InputError("Give --bound, to infer the tail from the incomes above it, or the tail's --mean.")
    if not 0 < (threshold / 2 if bound is None else bound) < threshold < (100 if percentiles else np.inf):
        limit = ", and below 100" if percentiles else ""
        raise InputError(
            f"--bound is {bound} and --threshold is {threshold}. They must be positive and rising{limit}."
        )
    if percentiles:
        threshold = _percentile(incomes, weights, threshold, where)
        bound = None if bound is None else _percentile(incomes, weights, bound, where)
    top = _top(incomes, weights, threshold, where)
    ranges = pd.DataFrame() if bound is None else _ranges(incomes, weights, bound, threshold)
    alpha = _inferred(ranges, where) if mean is None else _from_mean(mean, threshold)
    corrected = incomes.copy()
    corrected[top] = threshold * _tail(incomes[top], weights[top], ids_of(frame)[top], alpha)
    before = float(weights @ incomes)
    after = float(weights @ corrected)
    if not 0.9 < (factor := weights[top] @ corrected[top] / (weights[top] @ incomes[top])) < 3:
        message = f"{where}: the correction multiplies the incomes above the threshold by {factor:.2f}."
        warnings.warn(f"{message} Check it against outside information.", DataWarning, stacklevel=2)
    result = with_changes(frame, {column: corrected})
    return ParetoTail(result, alpha, threshold, int(top.sum()), before, after, ranges)


def _percentile(incomes: Floats, weights: Floats, percent: float, where: str) -> float:
    positive = (incomes > 0) & (weights > 0)
    if not positive.any():
        raise InputError(f"{where}: no income is positive. Check the column.")
    return quantile(incomes[positive], weights[positive], percent / 100)


def _top(incomes: Floats, weights: Floats, threshold: float, where: str) -> Flags:
    """Those above the threshold or, if the file is top-coded at it, those at it."""
    top = incomes > threshold if incomes.max() > threshold else incomes == threshold
    if not weights[top].sum() > 0:
        raise InputError(f"{where}: no income with a weight is above {threshold:,.0f}. Lower --threshold.")
    return top


def _from_mean(mean: float, threshold: float) -> float:
    if not threshold < mean < 1e6 * threshold:
        raise InputError(f"--mean is {mean:,.0f}. Give the mean of only the incomes above {threshold:,.0f}.")
    return mean / (mean - threshold)


def _ranges(incomes: Floats, weights: Floats, bound: float, threshold: float) -> pd.DataFrame:
    edges = np.geomspace(bound, threshold, SUB_RANGES + 1)
    rows = []
    for lower, upper in [(bound, threshold), *itertools.pairwise(edges)]:
        inside = (incomes >= lower) & (incomes < upper) & (weights > 0)
        rows.append((lower, upper, inside.sum(), *_estimate(incomes[inside], weights[inside], lower, upper)))
    return pd.DataFrame(rows, columns=["lower", "upper", "records", "alpha", "standard_error"])


def _estimate(incomes: Floats, weights: Floats, lower: float, upper: float) -> tuple[float, float]:
    """Maximum likelihood for a Pareto distribution truncated at `upper`, with a sandwich standard error.

    With r = lower / upper, alpha solves 1/alpha + r^alpha ln(r) / (1 - r^alpha) = mean ln(x / lower).
    """
    if len(incomes) < FEWEST_RECORDS:
        return np.nan, np.nan
    span = np.log(upper / lower)
    shares = weights / weights.sum()
    places = np.log(incomes / lower) / span
    centre = shares @ places

    def mean_place(slope: float) -> float:
        return 0.5 - slope / 12 if abs(slope) < 1e-4 else float(1 / slope - 1 / np.expm1(slope))

    if not mean_place(500) < centre < mean_place(-500):
        return np.nan, np.nan
    slope = brentq(lambda each: mean_place(each) - centre, -500, 500)
    sensitivity = (mean_place(slope - 0.01) - mean_place(slope + 0.01)) / 0.02
    return slope / span, float(np.linalg.norm(shares * (places - centre)) / sensitivity / span)


def _inferred(ranges: pd.DataFrame, where: str) -> float:
    whole = ranges.iloc[0]
    parts = ranges.iloc[1:].dropna()
    between = f"between {whole.lower:,.0f} and {whole.upper:,.0f}"
    if np.isnan(whole.alpha):
        raise InputError(
            f"{where}: too few distinct incomes ({whole.records:.0f}) are {between}. Lower --bound."
        )
    shown = (
        ", ".join(f"{row.alpha:.2f} from {row.lower:,.0f}" for row in parts.itertuples()) or "too few records"
    )
    if whole.alpha <= 1:
        raise InputError(
            f"{where}: the incomes {between} give a Pareto alpha of {whole.alpha:.2f}. A tail with "
            "an alpha of 1 or less has no finite mean, so totals and revenue would be absurd. These incomes "
            f"are probably not in the tail yet (alpha by sub-range: {shown}). "
            "Raise --bound and --threshold, or give --mean."
        )
    remarks = []
    if whole.alpha - 2 * whole.standard_error <= 1:
        remarks.append(
            f"alpha is {whole.alpha:.2f} +/- {2 * whole.standard_error:.2f}, so totals are unreliable"
        )
    misfit = (((parts.alpha - whole.alpha) / parts.standard_error) ** 2).sum()
    if len(parts) and chi2.sf(misfit, len(parts)) < 0.001:
        remarks.append(f"alpha varies by sub-range ({shown}), so the incomes {between} are not Pareto")
    if remarks:
        warnings.warn(f"{where}: {'; '.join(remarks)}. Try another --bound.", DataWarning, stacklevel=3)
    return float(whole.alpha)


def _tail(incomes: Floats, weights: Floats, ids: Array, alpha: float) -> Floats:
    """Multiples of the threshold: each record has the mean of (1 - u)^(-1/alpha) over its slice of ranks u.

    Random draws would make the total, and so revenue, hang on the largest of them.
    """
    order = np.lexsort((hashed(ids, "ties"), -incomes))
    share = weights[order] / weights.sum()
    above = np.cumsum(share)
    power = 1 - 1 / alpha
    width = np.maximum(share, 1e-9)  # A record with no weight still needs an income.
    start = np.maximum(above - share, 0)
    multiples = np.empty(len(order))
    multiples[order] = ((start + width) ** power - start**power) / (power * width)
    return multiples
