"""Columns that the match leaves out, but that would explain much of its error."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from taxdb.imputation.imputer import Imputer
from taxdb.matching.adults import partner_of
from taxdb.support.arrays import Array, Floats, Ints
from taxdb.tables.checks import column_key
from taxdb.tables.columns import CHILD_AGES

MUCH = 0.1
"""The share of the error's variance that a column must explain."""
MATERIAL = 0.002
"""The mean amount that it explains must also be at least this share of mean income."""
BINS = 10
MOST_CATEGORIES = 60
MOST_DONORS = 50_000
SIGNIFICANT = 5.0
"""An F statistic that chance does not reach."""


def explaining_columns(
    imputer: Imputer, place: int, shared: Collection[str]
) -> Iterator[tuple[str, float, str]]:
    """Each column of `shared` that explains much error, the share that it does, and a spec that uses it."""
    donors = imputer.databases[place]
    keys = {column_key(name) for name in shared}
    unused = {name: values for name, values in donors.units.items() if name in CHILD_AGES} | {**donors.others}
    unused = {name: values for name, values in unused.items() if name not in imputer.spec.fact_columns}
    ignored = {column_key(name) for name in (*imputer.spec.ignore, *imputer.spec.columns)}
    candidates = [name for name in unused if column_key(name) in keys - ignored]
    if not candidates:
        return
    rows = np.setdiff1d(np.arange(0, len(donors), 1 + len(donors) // MOST_DONORS), imputer.matcher.set_aside)
    some = donors.take(rows)
    errors = some.transfer - _imputed(imputer, place, rows)
    errors = np.clip(errors, *np.quantile(errors, [0.005, 0.995]))
    least = MATERIAL * abs(some.units["disposable_income"]).mean()
    for name in candidates:
        values = unused[name][rows]
        if (bins := _bins(values)) is not None:
            share, amount = _explained(errors, bins)
            if share >= MUCH and amount >= least:
                names = sorted({name, partner_of(str(name)) or name} & set(candidates))
                yield name, share, _spec_lines(imputer, names, values)


def _imputed(imputer: Imputer, place: int, rows: Ints) -> Floats:
    """A published method would give each donor nearly its own result, so it goes by the other half."""
    donors = imputer.databases[place]
    if imputer.method == "smooth" or not (donors.counted[::2].any() and donors.counted[1::2].any()):
        return np.asarray(imputer.transfers(donors.take(rows).units, [place], 1.0)[0])
    imputed = np.empty(len(rows))
    is_odd = np.arange(len(donors)) % 2 == 1
    for half in (is_odd, ~is_odd):
        other = Imputer([donors.take(~half)], imputer.method, imputer.spec, imputer.outcomes)
        imputed[half[rows]] = other.transfers(donors.take(rows[half[rows]]).units, [0], 1.0)[0]
    return imputed


def _bins(values: Array) -> Ints | None:
    """Categories, or tenths of a number with its commonest value apart. None for names and the like."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    if len(distinct) <= (BINS if values.dtype.kind == "f" else MOST_CATEGORIES):
        return np.asarray(codes)
    if values.dtype.kind not in "iuf":
        return None
    apart = (codes == np.bincount(codes).argmax()) | np.isnan(values)
    cuts = np.unique(np.quantile(values[~apart], np.arange(1, BINS) / BINS))
    return np.where(np.isnan(values), 0, np.where(apart, 1, 2 + np.searchsorted(cuts, values)))


def _explained(errors: Floats, bins: Ints) -> tuple[float, float]:
    """The share of variance between the bins, less what chance gives, and the mean amount between them."""
    counts = np.bincount(bins)
    centred = errors - errors.mean()
    between = (np.bincount(bins, centred) / np.maximum(counts, 1))[bins]
    free = np.count_nonzero(counts) - 1
    left = len(errors) - np.count_nonzero(counts)
    noise = ((centred - between) ** 2).sum() / max(left, 1)
    if min(free, left) < 1 or between @ between <= SIGNIFICANT * (free + 2) * noise:
        return 0.0, 0.0
    return float((between @ between - free * noise) / (centred @ centred)), float(abs(between).mean())


def _spec_lines(imputer: Imputer, names: list[str], values: Array) -> str:
    spec = imputer.spec
    is_number = values.dtype.kind in "biuf"
    if is_number and imputer.method != "paper":
        usual = imputer.matcher.variables[1:] if imputer.method == "mahalanobis" else []
        usual = [name for name in usual if name not in imputer.matcher.strata.variables]
        listed = [*(usual if spec.continuous is None else spec.continuous), *names]
        return "continuous = [" + ", ".join(f'"{name}"' for name in listed) + "]"
    if is_number and len(np.unique(values)) > BINS:
        cuts = np.unique(np.nanquantile(values, [0.25, 0.5, 0.75]).round(2)).tolist()
        return "also = { " + ", ".join(f'"{name}" = {cuts}' for name in names) + " }"
    return "also = { " + ", ".join(f'"{name}" = "exact"' for name in names) + " }"
