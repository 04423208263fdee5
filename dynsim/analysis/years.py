"""One year of a run at a time, so that memory does not grow with the horizon."""

from collections.abc import Collection, Sequence

import pandas as pd

from dynsim.policy.supplements.functions import CIRCUMSTANCES, RESERVED
from dynsim.runs.reader import Run
from taxdb.support.arrays import Array, Columns
from taxdb.tables.kinds import COLUMNS

_SHOWN_BY_PROCESSES = ("female_1", "female_2", "needs_care_1", "needs_care_2", "lives_with_others")


def as_columns(table: pd.DataFrame) -> dict[str, Array]:
    """A DataFrame as a dict of arrays."""
    return {name: values.to_numpy() for name, values in table.items()}


def units_in(run: Run, year: int, columns: Sequence[str] | None = None) -> dict[str, Array]:
    """A year of a run's units, as arrays."""
    return as_columns(run.units(year, columns))


def people_in(run: Run, year: int, columns: Sequence[str]) -> dict[str, Array]:
    """A year of a run's people, as arrays."""
    return as_columns(run.people(year, columns))


def circumstances(units: Columns, programmes: Collection[str] | None = None) -> dict[str, Array]:
    """A year's units without their results, ready to be assessed again.

    Given the names of their `programmes`, it can tell and keep columns of the user's own too.
    """
    declared = {"unit_id", *_SHOWN_BY_PROCESSES, *CIRCUMSTANCES, *COLUMNS} - {"disposable_income", "net_tax"}

    def is_own(name: str) -> bool:
        return programmes is not None and name not in RESERVED and name not in programmes

    return {name: values for name, values in units.items() if name in declared or is_own(name)}
