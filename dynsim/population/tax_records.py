"""Tax-Calculator's survey records as a starting table, for `population.records = "taxcalc"`."""

import pandas as pd

from taxdb.errors import InputError

LABEL = "Tax-Calculator's records"


def read(year: int, currency: str, disabled_below: float | None) -> pd.DataFrame:
    """The unit table of a year, in that year's cash.

    The records do not say who is disabled. Given the pension age as `disabled_below`, it is taken to be
    whoever has a public pension before that age.
    """
    from taxdb.sources import from_taxcalc

    if currency != "USD":
        raise InputError(f'{LABEL} are in USD, not {currency}. Set profile = "us".')
    records = from_taxcalc(year)
    if disabled_below is None:
        return records
    return records.assign(
        disabled_1=(records["state_pension_1"] > 0) & (records["age"] < disabled_below),
        disabled_2=(records["state_pension_2"] > 0) & (records["age_2"] < disabled_below),
    )
