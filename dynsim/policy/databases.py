"""Reference databases that the engine builds from a starting cross-section."""

import hashlib
from collections.abc import Iterable
from functools import partial

import numpy as np

from dynsim.policy.transfers import Transfers
from taxdb.arrays import Array, Columns
from taxdb.cache import cached
from taxdb.tables.columns import FLOWS


def build_databases(
    donors: Columns, donors_year: int, years: Iterable[int], engine: Transfers, growth: float
) -> dict[int, dict[str, Array]]:
    """The same donors under each year's rules, with their money grown by `growth` a year."""
    digest = hashlib.sha256(repr((engine.fingerprint, list(donors), donors_year, growth)).encode())
    for values in donors.values():
        digest.update(np.ascontiguousarray(values).tobytes())
    return {
        year: cached(
            "databases",
            f"{digest.hexdigest()}-{year}",
            partial(_assessed, donors, (1 + growth) ** (year - donors_year), engine, year),
        )
        for year in years
    }


def grown(units: Columns, factor: float) -> dict[str, Array]:
    """The same units with all their money multiplied."""
    return {
        name: values * factor if name in (*FLOWS, "savings") else values for name, values in units.items()
    }


def _assessed(donors: Columns, factor: float, engine: Transfers, year: int) -> dict[str, Array]:
    units = grown(donors, factor)
    return units | engine.assess(units, year, detail=True)
