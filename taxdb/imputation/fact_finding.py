"""Finding the facts that a law turns on from its databases alone, in the errors of held-out donors."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from taxdb.imputation.donors import Donors, agree
from taxdb.imputation.imputer import Imputer
from taxdb.matching.base import Arrays, DonorSample
from taxdb.matching.facts import OF_AN_ADULT, Fact, fact_values, label, pair_of, parse_fact
from taxdb.matching.features import Features
from taxdb.matching.fitting import MANY, donors_to_fit
from taxdb.matching.network import evaluate
from taxdb.matching.training import Examples, Hyperparameters, Training
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.support.cache import cached
from taxdb.tables.checks import column_key
from taxdb.tables.columns import CHILD_AGES, NUMERIC, SCHOOL_AGE
from taxdb.tables.kinds import COLUMNS

FEWEST_DONORS = 200
MOST_DONORS = 16_000
QUICK_FIT = Hyperparameters(rounds=500, decay=0.1, first=32, second=16)
SOFTNESS = 0.01
MOST_VALUES = 20
"""Text with more values than this is taken for names. A column of more numbers is a quantity."""
FEW_NUMBERS = 6
"""A column of floats with more values than this is a quantity, and not a set of codes."""
LIKE_MONEY = 0.01
"""A user's column whose mean size is over this share of the median income may be one of the results."""

LEAST_SHARE = 0.02
"""A fact about a column of the unit table must explain this share of some amount's squared error."""
LEAST_OWN_SHARE = 0.05
"""A fact about a user's own column must explain this share, since the column might be a result."""


SIGNIFICANT = 25.0
"""A fact's squared t statistic must be at least this, which chance does not reach."""
ROBUSTLY_SIGNIFICANT = 8.0
"""So must its squared robust t statistic be at least this, so that odd donors cannot sway the choice."""

MATERIAL = 0.002
"""The mean error that a fact explains must be at least this share of the amount's mean size."""
MOST_FACTS = 16


def with_facts(imputer: Imputer) -> Imputer:
    """The imputer, also matching on the facts that explain its donors' errors, unless its spec has some."""
    if imputer.method != "smooth" or imputer.spec.facts is not None or len(imputer.donors) < FEWEST_DONORS:
        return imputer
    columns = {**imputer.donors.units, **_other_columns(imputer)}
    facts = [fact for fact in _candidates(imputer, columns) if all(map(imputer.spec.uses, fact.columns))]
    if not facts:
        return imputer

    def search() -> Arrays:
        return {"facts": np.array(_explaining(imputer, facts, columns), dtype=str)}

    key = f"{imputer.fingerprint}-{replace(imputer.donors, units=columns).fingerprint()}-facts"
    found = (cached("fits", key, search) if len(imputer.donors) >= MANY else search())["facts"].tolist()
    if not found:
        return imputer
    read = {name: columns[name] for fact in found for name in parse_fact(fact).subject if name in columns}
    databases = [_matching_on(donors, read) for donors in imputer.databases]
    spec = imputer.spec.model_copy(update={"facts": found})
    informed = Imputer(databases, imputer.method, spec, imputer.outcomes, imputer.baseline)
    informed.found = found
    return informed


def _matching_on(donors: Donors, columns: Columns) -> Donors:
    keys = {column_key(name) for name in columns}
    others = {name: values for name, values in donors.others.items() if column_key(name) not in keys}
    return replace(donors.with_units(columns), others=others)


def _other_columns(imputer: Imputer) -> dict[str, Array]:
    """The columns that are not matched on, without those that may be results.

    A result would explain the error best of all, and a recipient's own would be that of some other law.
    So a column is left out if it differs between the databases, or if it looks like money.
    """
    incomes = imputer.donors.units["private_income"]
    small = LIKE_MONEY * np.median(abs(incomes[incomes != 0])) if incomes.any() else 0.0
    taken = {column_key(name) for name in (*imputer.spec.ignore, *imputer.spec.columns)}
    columns = {}
    for name, values in imputer.donors.others.items():
        key = column_key(name)
        if key in taken or not re.fullmatch(r"\w+", key) or values.dtype.kind not in "biufOU":
            continue
        if not all(
            name in each.others and agree(each.others[name], values, False) for each in imputer.databases
        ):
            continue
        if values.dtype.kind in "biuf" and key not in COLUMNS:
            sizes = abs(values[(values != 0) & np.isfinite(values)].astype(np.float64))
            if not len(sizes) or sizes.mean() > max(small, 1.0):
                continue
        columns[key if key in COLUMNS else str(name)] = values
    return columns


def _candidates(imputer: Imputer, columns: Columns) -> Iterator[Fact]:
    """Every fact that could be written about these columns and is not matched on already."""
    ages = np.concatenate([columns[name] for name in CHILD_AGES if name in columns] or [np.zeros(0)])
    for age in np.unique(np.floor(ages[np.isfinite(ages)]))[1:]:
        if age != SCHOOL_AGE:
            yield parse_fact(f"children under {age:.0f}")
    has_ages = "age" in columns
    for name in columns:
        is_other = name not in imputer.donors.units
        if name.endswith("_1") and (is_other or name in ("disabled_1", "carer_1")):
            yield from _of_adults(name.removesuffix("_1"), columns, has_ages)
        elif is_other and not (name.endswith("_2") and f"{name[:-1]}1" in columns):
            values = _values(columns[name])
            if values is None and columns[name].dtype.kind in "iuf":
                yield parse_fact(name)
            yield from (parse_fact(f"{name} = {value}") for value in values or ())


def _of_adults(stem: str, columns: Columns, has_ages: bool) -> Iterator[Fact]:
    first, second = pair_of(stem)
    partners = columns[second][columns["adults"] == 2] if second in columns else columns[first][:0]
    both = np.concatenate([columns[first], partners])
    values = _values(both)
    if values is None and both.dtype.kind in "iuf" and has_ages:
        yield from (parse_fact(f"{stem} of the {adult} adult") for adult in ("older", "younger"))
    for value in values or ():
        if first not in NUMERIC:  # The unit table's own flags are counted in any case.
            yield parse_fact(f"adults with {stem} = {value}")
        measures = [name for name in OF_AN_ADULT if has_ages or name != "age"]
        yield from (parse_fact(f"{name} of adults with {stem} = {value}") for name in measures)


def _values(column: Array) -> list[str] | None:
    """The values worth asking about, or None if they are too many. Of two, one says all."""
    counts = pd.Series(column).value_counts(dropna=False)
    if len(counts) > (FEW_NUMBERS if column.dtype.kind == "f" else MOST_VALUES):
        return None
    labels = sorted({label(value) for value in counts.index})
    return labels[1:] if len(labels) <= 2 else labels


def _explaining(imputer: Imputer, facts: Sequence[Fact], columns: Columns) -> list[str]:
    """Forward selection, with the unit table's facts first so that no flag of a user's hides one."""
    sample = imputer.sample
    features = Features(sample, imputer.spec)
    inputs = features.inputs(sample.units)
    outputs = _amounts(sample) / features.sizes(inputs.rows)[:, None]
    awards = abs(outputs).sum(axis=0) / np.maximum(np.count_nonzero(outputs, axis=0), 1)
    if not (awards > 0).any():
        return []
    examples = Examples(inputs.rows, _amounts(sample)[:, awards > 0] / awards[awards > 0], SOFTNESS, features)
    order = donors_to_fit(inputs, features.edges, examples.outputs)
    rows = order[np.random.default_rng(0).permutation(len(order))[:MOST_DONORS]]
    examples = examples.take(rows)
    sizes = features.sizes(examples.inputs)[:, None]
    with threadpool_limits(1):  # Threads would change the rounding, and so perhaps the choice.
        errors = _held_out_errors(examples) / sizes
        in_sample = np.isin(columns["unit_id"], sample.units["unit_id"])
        values = fact_values(facts, {name: each[in_sample][rows] for name, each in columns.items()})
        table = np.column_stack([_as_regressor(values[fact.name]) for fact in facts])
        known = np.column_stack([np.ones(len(rows)), examples.inputs.T / sizes])
        errors, table = (_residuals(each, known) for each in (errors, table))
        least = MATERIAL * abs(examples.outputs / sizes).mean(axis=0)
        is_own = np.array([not fact.is_declared for fact in facts])
        found: list[str] = []
        for shares in (np.where(is_own, np.inf, LEAST_SHARE), np.where(is_own, LEAST_OWN_SHARE, LEAST_SHARE)):
            while len(found) < MOST_FACTS and (best := _best(errors, table, shares, least)) is not None:
                found.append(facts[best].name)
                errors, table = (_residuals(each, table[:, [best]]) for each in (errors, table))
    return found


def _amounts(sample: DonorSample) -> Floats:
    """A column for the total and for each part, in the first, middle and last databases."""
    databases = np.unique(np.linspace(0, len(sample.transfers) - 1, 3).round().astype(int))
    parts = sample.details[databases][:, sample.is_part].reshape(-1, len(sample))
    return np.vstack([sample.transfers[databases], parts]).T


def _held_out_errors(examples: Examples) -> Floats:
    """The errors of each half of the donors, under a quick fit to the other half."""
    errors = np.empty_like(examples.outputs)
    is_odd = np.arange(len(examples)) % 2 == 1
    for held in (is_odd, ~is_odd):
        network = Training(examples.take(~held), QUICK_FIT).run()
        errors[held] = examples.outputs[held] - evaluate(examples.inputs[:, held], network).T
    return errors


def _as_regressor(values: Floats) -> Floats:
    """In standard units, with blanks at the mean and the very largest values pulled in."""
    known = values[np.isfinite(values)]
    if not len(known):
        return np.zeros(len(values))
    given = known[known != 0]
    held = np.minimum(np.nan_to_num(values, nan=known.mean()), np.quantile(given, 0.98) if len(given) else 0)
    return np.asarray(held / (held.std() or 1.0))


def _residuals(columns: Floats, regressors: Floats) -> Floats:
    return np.asarray(columns - regressors @ np.linalg.lstsq(regressors, columns, rcond=1e-9)[0])


def _best(errors: Floats, table: Floats, shares: Floats, least: Floats) -> int | None:
    """The fact that explains most of some amount's error, if any passes every test."""
    novelty = (table**2).sum(axis=0)[:, None]
    products = table.T @ errors
    explained = products**2 / np.maximum(novelty * (errors**2).sum(axis=0), 1e-300)
    robust = products**2 / np.maximum((table**2).T @ errors**2, 1e-300)
    size = abs(products) / np.maximum(novelty, 1e-300) * abs(table).mean(axis=0)[:, None]
    passes = (explained >= shares[:, None]) & (explained * len(errors) >= SIGNIFICANT)
    passes &= (robust >= ROBUSTLY_SIGNIFICANT) & (size >= least) & (novelty > 1e-6 * len(errors))
    return int((explained * passes).max(axis=1).argmax()) if passes.any() else None
