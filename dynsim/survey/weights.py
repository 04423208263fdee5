"""Uniform weights, and weights that meet known margins."""

import warnings
from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator
from scipy.optimize import minimize

from dynsim.survey.records import Table, any_table, ids_of, weights_of
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Flags, Floats, Ints
from taxdb.support.draws import hashed
from taxdb.support.settings import Settings
from taxdb.tables import numbers

MOST_RECORDS = 20_000_000
_SWAPS = 300
_CANDIDATES = 2000
_LARGE_FACTOR = 10.0


def uniform_weights(table: Table, weight: float, *, seed: int = 0) -> pd.DataFrame:
    """Copy each record in proportion to its weight, and give all the copies one weight, near `weight`.

    The total weight is kept exactly. Each record's number of copies is rounded up or down so as to keep
    the weighted totals of the numeric columns, and a total that moves by over 0.1% is reported.
    The copies get new ids, and `copied_from`.

    Args:
        table: Records, with `weight`.
        weight: About what each copy is to have.
        seed: Of the rounding.
    """
    frame = any_table(table, ["weight"])
    weights = weights_of(frame)
    ids = ids_of(frame)
    if not weight > 0 or not 1 <= weights.sum() / weight <= MOST_RECORDS:
        raise InputError(
            f"The uniform weight is {weight:g}, and the weights add up to {weights.sum():,.0f}. "
            f"Choose one that makes from 1 to {MOST_RECORDS:,} records."
        )
    count = round(weights.sum() / weight)
    wanted = weights * (count / weights.sum())
    values = frame.select_dtypes("number").drop(columns=["unit_id", "weight"], errors="ignore").fillna(0)
    values = values.loc[:, np.isfinite(values).all()]
    shares = values.to_numpy(np.float64) / np.maximum(wanted @ values.abs().to_numpy(np.float64), 1e-300)
    order = np.argsort(hashed(ids, seed, "copies"))
    copies = np.empty(len(frame), dtype=np.int64)
    copies[order] = _balanced_rounding(wanted[order], shares[order], seed)
    _report_losses(copies, weights, pd.Series((copies - wanted) @ shares, values.columns))
    rows = np.repeat(np.arange(len(frame)), copies)
    by_id = np.argsort(np.argsort(ids[rows], kind="stable"))
    result = frame.iloc[rows].reset_index(drop=True)
    result.attrs = {}
    return result.assign(unit_id=by_id + 1, weight=weights.sum() / count, copied_from=ids[rows])


def _balanced_rounding(wanted: Floats, shares: Floats, seed: int) -> Ints:
    """Systematic rounding, and then swaps of a record rounded up for one rounded down, while they help."""
    whole = np.floor(wanted + 1e-9)
    fraction = np.maximum(wanted - whole, 0)
    up = np.diff(np.round(np.cumsum(fraction)), prepend=0) > 0
    gap = (whole + up - wanted) @ shares
    random = np.random.default_rng(abs(seed))
    ups = np.flatnonzero(up)
    downs = np.flatnonzero(~up & (fraction > 1e-9))
    for _ in range(_SWAPS if len(ups) and len(downs) else 0):
        lower = random.integers(len(ups), size=_CANDIDATES)
        lift = random.integers(len(downs), size=_CANDIDATES)
        gaps = gap - shares[ups[lower]] + shares[downs[lift]]
        best = np.argmin((gaps**2).sum(axis=1))
        if gaps[best] @ gaps[best] < gap @ gap:
            gap = gaps[best]
            ups[lower[best]], downs[lift[best]] = downs[lift[best]], ups[lower[best]]
    whole[ups] += 1
    return whole.astype(np.int64)


def _report_losses(copies: Ints, weights: Floats, gaps: pd.Series) -> None:
    remarks = [f"the total of '{name}' moves by {gap:+.2%}" for name, gap in gaps.items() if abs(gap) > 1e-3]
    if lost := np.count_nonzero((copies == 0) & (weights > 0)):
        remarks.append(f"{lost:,} records with a smaller weight are left out")
    if remarks:
        message = f"With this uniform weight, {'; '.join(remarks)}. A smaller one would keep more."
        warnings.warn(message, DataWarning, stacklevel=3)


class Margin(Settings):
    """A known total: of the column `sum`, or else of the weights.

    It is over the records whose `column` `equals` a value, or is `at_least` one and `below` another.
    With no `column`, it is over all of them.
    """

    total: float
    sum: str | None = None
    column: str | None = None
    equals: float | str | None = None
    at_least: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        ranged = self.at_least is not None or self.below is not None
        if (self.equals is not None) + ranged != (self.column is not None):
            raise ValueError("`column` goes with either `equals`, or `at_least` and `below`")
        return self

    def __str__(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.model_dump(exclude_none=True).items())


def reweight(table: Table, margins: Sequence[Margin]) -> pd.DataFrame:
    """The weights nearest to the `table`'s, in relative entropy, that meet the `margins`: raking."""
    if not margins:
        raise InputError("There are no margins to reweight to. Give at least one.")
    frame = any_table(table, [name for each in margins for name in (each.sum, each.column) if name])
    weights = weights_of(frame)
    totals = np.array([margin.total for margin in margins])
    terms = np.column_stack([_members(frame, m) * (numbers(frame, m.sum) if m.sum else 1.0) for m in margins])
    sizes = weights @ abs(terms)
    if not sizes.all():
        raise InputError(
            f"No record with a weight counts towards the margin ({margins[int(sizes.argmin())]}). Check it."
        )
    factors = _raking_factors(weights / weights.sum(), terms / sizes * weights.sum(), totals / sizes)
    gaps = ((weights * factors) @ terms - totals) / np.maximum(sizes, abs(totals))
    if not abs(gaps).max() < 1e-6:
        worst = margins[int(abs(gaps).argmax())]
        raise InputError(
            f"No positive weights meet all the margins; the worst missed is ({worst}). "
            "Check that they agree with each other, and that the table has records of each kind."
        )
    relative = (factors / np.average(factors, weights=weights))[weights > 0]
    if relative.max() > _LARGE_FACTOR or relative.min() < 1 / _LARGE_FACTOR:
        message = f"Reweighting multiplies relative weights by {relative.min():.2g} to {relative.max():.3g}."
        warnings.warn(f"{message} Check the margins' units.", DataWarning, stacklevel=2)
    return frame.assign(weight=weights * factors)


def _members(frame: pd.DataFrame, margin: Margin) -> Flags:
    if margin.column is None:
        return np.ones(len(frame), dtype=bool)
    if isinstance(margin.equals, str):
        return np.asarray(frame[margin.column].astype(str) == margin.equals)
    values = numbers(frame, margin.column, blank=True)
    if margin.equals is not None:
        return np.asarray(values == margin.equals)
    least = -np.inf if margin.at_least is None else margin.at_least
    return (values >= least) & (values < (np.inf if margin.below is None else margin.below))


def _raking_factors(weights: Floats, terms: Floats, totals: Floats) -> Floats:
    """exp(terms . m), where m minimises the convex dual, sum(weights exp(terms . m)) - totals . m."""

    def factors(m: Floats) -> Floats:
        return np.exp(np.minimum(terms @ m, 50))

    found = minimize(
        lambda m: weights @ factors(m) - totals @ m,
        np.zeros(len(totals)),
        jac=lambda m: (weights * factors(m)) @ terms - totals,
        hess=lambda m: terms.T @ (terms * (weights * factors(m))[:, None]),
        method="trust-ncg",
        options={"gtol": 1e-11, "maxiter": 200},
    )
    return factors(found.x)
