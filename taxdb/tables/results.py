"""Putting a command's results beside the user's own columns."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from taxdb.errors import DataWarning
from taxdb.support.arrays import Array
from taxdb.tables import origin
from taxdb.tables.checks import UNNAMED, column_key


def with_results(table: pd.DataFrame, results: Mapping[str, Array]) -> pd.DataFrame:
    """The table with the results after it. A warning names any column of the user's that they change."""
    clashes = {name: column_key(name) for name in table if column_key(name) in results}
    if changed := [str(name) for name, key in clashes.items() if not _same(table[name], results[key])]:
        warnings.warn(
            f"{origin.source(table, UNNAMED)}: the results replace its own {', '.join(changed)}. "
            "To keep a column, rename it.",
            DataWarning,
            stacklevel=2,
        )
    added = pd.DataFrame(dict(results), index=table.index, copy=False)
    added.attrs = table.attrs  # They survive only if both sides have them.
    return pd.concat([table.drop(columns=list(clashes)), added], axis="columns")


def _same(own: pd.Series, result: Array) -> bool:
    if own.dtype.kind in "biuf" and result.dtype.kind in "biuf":
        return np.allclose(own.to_numpy(np.float64, na_value=np.nan), result, atol=0.005, equal_nan=True)
    return bool((own.astype(str).to_numpy() == result.astype(str)).all())
