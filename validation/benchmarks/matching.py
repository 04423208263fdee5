"""Imputation, against the same method on general neighbour searches and against gradient boosting."""

import os
import tempfile
from collections.abc import Callable
from unittest import mock

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.neighbors import NearestNeighbors

from taxdb import Database, unit_columns
from taxdb.support.arrays import Array, Columns, Floats, Ints
from validation.benchmarks.timing import Row, best_time, on_two_threads, rate, show
from validation.imputation_data import assessed, families

DONORS, RECIPIENTS, BOOSTED = 25_000, 1_000_000, 50_000
LOW, HIGH, DISREGARD = 225 * 52, 710 * 52, 52

Search = Callable[[Floats], tuple[Array, Array]]


def scikit_learn(incomes: Floats) -> Search:
    index = NearestNeighbors(n_neighbors=min(4, len(incomes))).fit(incomes[:, None])
    return lambda asked: index.kneighbors(asked[:, None])


def scipy_tree(incomes: Floats) -> Search:
    tree, ranks = cKDTree(incomes[:, None]), list(range(1, min(4, len(incomes)) + 1))
    return lambda asked: tree.query(asked[:, None], k=ranks)


class PeerPaper:
    """The paper's method as a careful numpy user would write it: a tree of distinct incomes per stratum."""

    def __init__(self, donors: Columns, searcher: Callable[[Floats], Search]) -> None:
        self._strata = {}
        for level in range(3):
            for key, rows in _split(_keys(donors, level)):
                incomes, group = np.unique(donors["private_income"][rows], return_inverse=True)
                weights = np.bincount(group, donors["weight"][rows])
                taxes = np.bincount(group, (donors["weight"] * donors["net_tax"])[rows]) / weights
                rates = taxes / incomes if incomes[0] >= LOW else taxes
                self._strata[level, key] = searcher(incomes), weights, rates

    def assess(self, units: Columns) -> Floats:
        income = units["private_income"]
        result, left = np.full(len(income), np.nan), np.arange(len(income))
        for level in range(3):
            for key, among in _split(_keys(units, level, left if level else slice(None))):
                if (level, key) in self._strata:
                    (search, weights, rates), own = self._strata[level, key], income[left[among]]
                    distance, pool = search(own)
                    shares = weights[pool] / np.maximum(distance, DISREGARD)
                    mean = (shares * rates[pool]).sum(axis=1) / shares.sum(axis=1)
                    result[left[among]] = own - (mean * own if own[0] >= LOW else mean)
            left = np.flatnonzero(np.isnan(result))
        return result


def _keys(units: Columns, level: int, rows: Ints | slice = slice(None)) -> Array:
    young, older = units["children_under_5"][rows], units["children_5_plus"][rows]
    age, income = np.fmax(units["age"][rows], units["age_2"][rows]), units["private_income"][rows]
    hours = [pick(units["hours_1"][rows], units["hours_2"][rows]) for pick in (np.maximum, np.minimum)]
    bands = [(units["adults"][rows], [2]), (income, [LOW, HIGH]), (age, [67] if level else [45, 67])]
    if level == 2:
        bands += [(young + older, [1, 2, 3])]
    else:
        bands += [(young, [1] if level else [1, 2]), (older, [1, 2, 3])]
        bands += [(each, [1e-9] if level else [1e-9, 30]) for each in hours]
        bands += [] if level else [(units["renter"], [1])]
    keys = np.zeros(len(age), dtype=np.int16)
    for values, cuts in bands:
        keys *= len(cuts) + 1
        for cut in cuts:
            keys += values >= cut
    return keys


def _split(keys: Array) -> list[tuple[int, Ints]]:
    order = np.argsort(keys, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return [(int(keys[rows[0]]), rows) for rows in groups if len(rows)]


def _paper(donors: pd.DataFrame, units: Columns) -> list[Row]:
    beyond_the_paper = ["disabled_adults", "carers", "take_up", "state_pension_1", "state_pension_2"]
    database, rows = Database(donors, method="paper", spec={"ignore": beyond_the_paper}), []
    ours, answer = best_time(lambda: database.assess(units)), database.assess(units)["disposable_income"]
    for name, searcher in (("NearestNeighbors", scikit_learn), ("cKDTree", scipy_tree)):
        peer = PeerPaper(unit_columns(donors), searcher)
        # Not all: ties for the fourth place may fall either way, and the peer has no fourth level.
        assert np.isclose(peer.assess(units), answer).mean() > 0.99, "the peer does different work"
        theirs = best_time(lambda peer=peer: peer.assess(units))
        peer_rate = f"{name}: {rate(RECIPIENTS, theirs)}"
        rows.append(Row("`paper`, one thread", rate(RECIPIENTS, ours), peer_rate, f"{theirs / ours:.1f}"))
    return rows


def _fit_afresh(donors: pd.DataFrame, units: Columns) -> None:
    """In an empty cache, which would otherwise hold the fit."""
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, DYNSIM_CACHE=folder):
        Database(donors).assess(units)


def _smooth(donors: pd.DataFrame, units: Columns, features: list[str]) -> list[Row]:
    few = {name: values[:BOOSTED] for name, values in units.items()}
    one = {name: values[:1] for name, values in units.items()}
    table = np.column_stack([few[name] for name in features])
    boosting = HistGradientBoostingRegressor(max_iter=600, early_stopping=False, random_state=0)
    fitting = best_time(lambda: boosting.fit(donors[features].to_numpy(), donors["net_tax"]), repeats=1)
    predicting = best_time(lambda: boosting.predict(table), repeats=1)
    indexing = best_time(lambda: _fit_afresh(donors, one), repeats=1)
    database = Database(donors)
    ours = best_time(lambda: database.assess(few))
    peer = "Gradient boosting, 600 trees"
    return [
        Row(
            "`smooth`, indexing 25,000 donors",
            f"{indexing:.1f} s",
            f"{peer}: {fitting:.1f} s",
            f"{fitting / indexing:.1f}",
        ),
        Row(
            "`smooth`, one thread",
            rate(BOOSTED, ours),
            f"{peer}: {rate(BOOSTED, predicting)}",
            f"{predicting / ours:.0f}",
        ),
    ]


def _threads(donors: pd.DataFrame, units: Columns, method: str) -> Row:
    database = Database(donors, method=method)
    return on_two_threads(f"`{method}`", lambda: database.assess(units), RECIPIENTS)


def measure() -> list[Row]:
    inputs = families(DONORS, seed=1).dropna(axis=1, how="all")
    inputs = inputs.drop(columns=inputs.filter(like="child_age").columns)
    donors = assessed(inputs)
    recipients = families(100_000, seed=2)[inputs.columns].sample(RECIPIENTS, replace=True, random_state=0)
    units = unit_columns(recipients)
    features = ["private_income", *inputs.columns.drop(["unit_id", "weight"])]
    threads = [_threads(donors, units, method) for method in ("paper", "mahalanobis", "smooth")]
    return [*_paper(donors, units), *_smooth(donors, units, features), *threads]


if __name__ == "__main__":
    show(measure())
