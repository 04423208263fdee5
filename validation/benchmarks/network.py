"""The network of `smooth`, against the nearest fits in scikit-learn, on another model's results.

python -m validation.benchmarks.network FOLDER

FOLDER is that of `validation.imputation`. All three fits get the same inputs and one thread.
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from taxdb import Database, unit_columns
from taxdb.matching.features import Features
from taxdb.matching.surface import fit_budget_surface
from taxdb.support.arrays import Columns, Floats
from validation.benchmarks.timing import threads
from validation.imputation import RAISE, WEEKS, raised
from validation.pages import print_row

Fitted = Callable[[Columns], Floats]


def fits(donors: Path) -> dict[str, Callable[[], Fitted]]:
    imputer = Database(donors)._schedule._system.imputers[0]
    sample = imputer.sample
    features = Features(sample, imputer.spec)
    inputs = features.inputs(sample.units)

    def ours() -> Fitted:
        surface = fit_budget_surface(features, inputs, sample.transfers)
        return lambda units: surface.at(features, units, [0], rough=False)[0][0]

    def theirs(model: MLPRegressor | HistGradientBoostingRegressor) -> Fitted:
        fitted = make_pipeline(StandardScaler(), model).fit(
            inputs.rows.T, sample.transfers[0] / features.scale
        )
        return lambda units: features.scale * fitted.predict(features.inputs(units).rows.T)

    network = MLPRegressor(
        hidden_layer_sizes=(64, 32), alpha=0, max_iter=200, tol=0, n_iter_no_change=200, random_state=0
    )
    trees = HistGradientBoostingRegressor(max_iter=600, early_stopping=False, random_state=0)
    return {
        "The surface of `smooth`": ours,
        "`MLPRegressor`, the same layers, 200 epochs of Adam": lambda: theirs(network),
        "`HistGradientBoostingRegressor`, 600 trees": lambda: theirs(trees),
    }


def compare(folder: Path) -> None:
    cases = pd.read_csv(folder / "uk_cases.csv.gz")
    before, after = unit_columns(cases), unit_columns(raised(cases))
    for name, fit in fits(folder / "uk_donors.csv.gz").items():
        start = time.process_time()
        transfers = fit()
        fitting = time.process_time() - start
        error = before["private_income"] + transfers(before) - cases["true_disposable_income"]
        start = time.process_time()
        later = after["private_income"] + transfers(after) - cases["true_disposable_income_raised"]
        asking = (time.process_time() - start) / len(cases)
        rate = (100 * (later - error) / (RAISE * cases["earnings_1"]))[cases["earnings_1"] >= 5000]
        errors = f"{abs(error).mean() / WEEKS:.1f} / {abs(rate).mean():.1f}"
        print_row(name, errors, f"{fitting:.0f} s", f"{1e6 * asking:.1f} µs")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    with threads(1):
        compare(Path(sys.argv[1]))
