"""Imputation as a scikit-learn regressor."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from taxdb.database import Database
from taxdb.errors import InputError
from taxdb.imputation.donors import RESULTS
from taxdb.matching.nearest import MahalanobisDonors
from taxdb.matching.spec import SpecSource, load_spec
from taxdb.support.arrays import Floats
from taxdb.tables import read_units, unit_columns
from taxdb.tables.columns import INCOMES, NUMERIC


class DonorRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Predicts disposable income from donors: `fit(units, disposable_income)`.

    X is a DataFrame with columns of the unit table, `weight` among them if donors have weights. Without
    a spec, its other numeric columns are matched on as well. X may also be any array of numbers, whose
    first column is then private income.

    Args:
        method, spec: As for `Database`.

    Attributes:
        database_: The fitted `Database`, which can also name donors and be diagnosed.
    """

    def __init__(self, *, method: str = "smooth", spec: SpecSource = None) -> None:
        self.method = method
        self.spec = spec

    def fit(self, X: Any, y: Any) -> "DonorRegressor":  # noqa: N803
        """Take the rows of `X`, a unit table, as donors whose outcome is `y`."""
        self._is_unit_table = isinstance(X, pd.DataFrame) and any(name in X for name in INCOMES)
        if self._is_unit_table:
            units = validate_data(self, X, skip_check_array=True)
            target = column_or_1d(y, warn=True)
            if leaks := [name for name in ("disposable_income", "net_tax") if name in units]:
                raise InputError(f"X has the column '{leaks[0]}', which is the answer. Drop it from X.")
        else:
            values, target = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
            units = _as_units(values)
        spec = load_spec(self.spec)
        own = [name for name in units.select_dtypes("number") if name not in ("unit_id", *NUMERIC, *RESULTS)]
        if self.spec is None and own:
            spec = load_spec({"continuous": [*MahalanobisDonors.VARIABLES, *own]})
        self.database_ = Database(units.assign(disposable_income=target), method=self.method, spec=spec)
        self._predict(units.head(1))  # Index now: users expect `fit` to be the slow step.
        return self

    def predict(self, X: Any) -> Floats:  # noqa: N803
        """The imputed outcome of each row of `X`."""
        check_is_fitted(self)
        if not self._is_unit_table:
            return self._predict(_as_units(validate_data(self, X, reset=False, dtype=np.float64)))
        if not isinstance(X, pd.DataFrame):
            raise InputError("The regressor was fitted on a unit table, so X must be a DataFrame too.")
        units = validate_data(self, X, reset=False, skip_check_array=True)
        return np.asarray(
            self.database_.impute(units.drop(columns="unit_id", errors="ignore"))["disposable_income"]
        )

    def _predict(self, units: pd.DataFrame) -> Floats:
        return self.database_.assess(unit_columns(read_units(units, label="X")))["disposable_income"]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # The published methods lean on the first column, which in random test data means nothing.
        tags.regressor_tags.poor_score = self.method != "smooth"
        return tags


def _as_units(values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, columns=["private_income", *(f"x{k}" for k in range(1, values.shape[1]))])
