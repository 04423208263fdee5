"""The progressivity of income tax over a set of households."""

import numpy as np
import pandas as pd

from dynsim.economics.inequality import concentration, gini
from taxdb import tables

COLUMNS = ("iso3", "year", "gross", "it", "ssc")
OPTIONAL = ("weight", "system")


def progressivity(households: pd.DataFrame) -> pd.DataFrame:
    """A row for each country and year in a result of `hypothetical_households`, using any `weight`.

    `kakwani` is the standard index: the concentration coefficient of income tax, with households ranked
    by gross income, less the Gini of gross income. `kakwani_with_ssc` adds contributions to the tax.
    `gini_ratio` is what the TaxFit guide calls by that name: the Gini of tax over that of gross income.

    Args:
        households: With `iso3`, `year`, `gross`, `it` and `ssc`. Each `system`, if any, has its own row.
    """
    households = tables.named(households, need=COLUMNS, optional=OPTIONAL)
    rows = []
    keys = [name for name in ("iso3", "year", "system") if name in households]
    for place, group in households.groupby(keys, sort=False, dropna=False):
        gross, tax, ssc = (group[name].to_numpy(np.float64) for name in ("gross", "it", "ssc"))
        weights = group["weight"].to_numpy(np.float64) if "weight" in group else np.ones(len(group))
        inequality = gini(gross, weights)
        rows.append(
            {
                **dict(zip(keys, place, strict=True)),
                "gini_gross": inequality,
                "kakwani": concentration(tax, gross, weights) - inequality,
                "kakwani_with_ssc": concentration(tax + ssc, gross, weights) - inequality,
                "gini_ratio": gini(tax, weights) / inequality if inequality > 1e-12 else np.nan,
            }
        )
    return pd.DataFrame(rows)
