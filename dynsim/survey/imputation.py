"""Missing variables by chained equations.

Each equation is a small forest of regression trees. A record takes the value of a donor drawn from
its leaf, so every imputed value is one that was observed: zeros stay zeros, and tails stay tails.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import rankdata
from sklearn.ensemble import RandomForestRegressor

from dynsim.survey.records import Table, any_table, ids_of, income_change, weights_of, with_changes
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Flags, Floats
from taxdb.support.draws import uniform
from taxdb.tables import named, numbers, origin, warn_rows
from taxdb.tables.cells import MISSING, NO, YES
from taxdb.tables.checks import column_key
from taxdb.tables.columns import NUMERIC
from taxdb.tables.options import AS_FOUND, ReadOptions

TREES = 8
LEAF = 10
ROUNDS = 5
MOST_CATEGORIES = 200


def impute_variables(
    recipients: Table,
    donors: Table,
    columns: Sequence[str],
    predictors: Sequence[str],
    *,
    where: str | None = None,
    seed: int = 0,
    options: ReadOptions = AS_FOUND,
) -> pd.DataFrame:
    """Fill in the recipients' absent columns, or their blanks, from another table's records.

    One pass is made if the pattern of missing values is monotone, and otherwise five. Any private income
    that is imputed is also added up in `imputed_income`.

    Args:
        recipients, donors: Any tables. Donors are drawn in proportion to `weight`, and may have blanks.
        columns: What to impute: amounts, flags or text.
        predictors: Columns that both tables have, with no blanks.
        where: A 0/1 column. Recipients with 0 get 0, or blank text, in place of a draw.
        seed: A recipient's draws depend on this and its `unit_id` alone.
        options: How to read files.
    """
    columns = list(columns)
    predictors = list(predictors)
    if not columns or not predictors or len({*columns, *predictors}) < len(columns) + len(predictors):
        raise InputError("Name at least one column to impute and one predictor, and no column twice.")
    frame = named(any_table(recipients, [*predictors, *filter(None, [where])], options), optional=columns)
    given = any_table(donors, [*predictors, *columns], options)
    chosen = numbers(frame, where, least=0, most=1) > 0 if where else np.ones(len(frame), dtype=bool)
    variables = {name: _Variable(name, given, frame, blank=name in columns) for name in predictors + columns}
    weights = np.concatenate([weights_of(given), np.zeros(len(frame))])
    ids = ids_of(given), ids_of(frame)
    _chain(
        [variables[name] for name in predictors], [variables[name] for name in columns], weights, ids, seed
    )
    changes = {name: variables[name].result(len(given), chosen) for name in columns}
    added = income_change(frame, changes)
    if added.any():
        earlier = numbers(frame, "imputed_income") if "imputed_income" in frame else 0
        changes["imputed_income"] = added + earlier
    return with_changes(frame, changes)


class _Variable:
    """A column of the donors and then the recipients, as numbers. Text is numbered."""

    def __init__(self, name: str, donors: pd.DataFrame, recipients: pd.DataFrame, *, blank: bool) -> None:
        self.name = name
        self.labels = None
        if name not in NUMERIC and _is_text(donors[name]):
            cells = _categories(name, donors, recipients, blank)
            codes, self.labels = pd.factorize(cells, sort=True)
            if len(self.labels) > MOST_CATEGORIES:
                raise InputError(
                    f"'{name}' has over {MOST_CATEGORIES} kinds of text. Group them, or leave it out."
                )
            self.values: Floats = np.where(codes < 0, np.nan if blank else -1, codes)
        else:
            own = (
                numbers(recipients, name, blank=blank)
                if name in recipients
                else np.full(len(recipients), np.nan)
            )
            self.values = np.concatenate([numbers(donors, name, blank=blank), own])
        self.missing: Flags = np.isnan(self.values)
        if np.count_nonzero(~self.missing[: len(donors)] & (weights_of(donors) > 0)) < 2 * LEAF:
            source = origin.source(donors, "the donors")
            raise InputError(
                f"{source}: fewer than {2 * LEAF} donors have '{name}' and a weight. Add donors."
            )

    def features(self) -> Array:
        if self.labels is None:
            return self.values[:, None]
        return np.asarray(self.values[:, None] == np.arange(len(self.labels)))

    def result(self, start: int, chosen: Flags) -> Array:
        values = self.values[start:]
        skipped = self.missing[start:] & ~chosen
        if self.labels is None:
            return np.where(skipped, 0.0, values)
        return np.asarray(np.array([*self.labels, None], object)[np.where(skipped, -1, values).astype(int)])


def _categories(name: str, donors: pd.DataFrame, recipients: pd.DataFrame, blank: bool) -> pd.Series:
    """The donors' text and then the recipients'. In a predictor, theirs is spelt as the donors spell it."""
    given, own = (
        each.reindex(columns=[name])[name].astype(object).map(str, na_action="ignore").astype(object)
        for each in (donors, recipients)
    )
    if not blank:
        seen = sorted(set(given.dropna()))
        spellings = {column_key(word): word for word in seen}
        respelt = own.map(lambda word: spellings.get(column_key(word), word), na_action="ignore")
        own = own.where(own.isin(seen), respelt)
        unseen = ~own.isin(seen) & (own.notna() | given.notna().all())
        remark = (
            f"no donor has '{{value}}', so this predictor cannot guide the draw. The donors have: "
            f"{', '.join(seen[:10])}{', ...' * (len(seen) > 10)}. Use the same categories in both tables."
        )
        warn_rows(recipients, unseen, name, remark, label="the recipients")
    return pd.concat([given, own])


def _is_text(cells: pd.Series) -> bool:
    """Words, as opposed to amounts that are spelt oddly or have a fault among them."""
    if cells.dtype.kind in "biuf":
        return False
    words = cells.dropna().astype(str).str.lower()
    words = words[~words.isin(MISSING)]
    return bool(words.str.contains(r"[^\W\d]").mean() > 0.5) and not words.isin([*YES, *NO]).all()


def _chain(
    known: list[_Variable], wanted: list[_Variable], weights: Floats, ids: tuple[Array, Array], seed: int
) -> None:
    wanted = sorted(wanted, key=lambda variable: variable.missing.sum())
    monotone = all((a.missing <= b.missing).all() for a, b in itertools.pairwise(wanted))
    for turn in range(1 if monotone else ROUNDS):
        for place, variable in enumerate(wanted):
            others = wanted[:place] + (wanted[place + 1 :] if turn else [])
            features = np.hstack([each.features() for each in known + others])
            draws = [
                np.concatenate([uniform(each, seed, purpose, variable.name, turn) for each in ids])
                for purpose in ("tree", "donor")
            ]
            _draw(variable, features, weights, draws, seed)


def _draw(variable: _Variable, features: Array, weights: Floats, draws: list[Floats], seed: int) -> None:
    donors = np.flatnonzero(~variable.missing & (weights > 0))
    takers = np.flatnonzero(variable.missing)
    values = variable.values[donors]
    # Ranks, so that a few huge amounts do not decide every split.
    target = rankdata(values) if variable.labels is None else variable.features()[donors].squeeze()
    forest = RandomForestRegressor(
        TREES, min_samples_leaf=LEAF, max_features=0.75, bootstrap=False, random_state=seed % 2**32
    ).fit(features[donors], target)
    for number, tree in enumerate(forest.estimators_):
        rows = takers[(draws[0][takers] * TREES).astype(np.int64) == number]
        if len(rows) == 0:
            continue
        leaves = tree.apply(features[donors])
        own = tree.apply(features[rows])
        order = np.lexsort((values, leaves))
        mass = np.concatenate([[0], np.cumsum(weights[donors][order])])
        start, end = (np.searchsorted(leaves[order], own, side) for side in ("left", "right"))
        picked = np.searchsorted(mass, mass[start] + draws[1][rows] * (mass[end] - mass[start])) - 1
        variable.values[rows] = values[order][np.clip(picked, start, end - 1)]
