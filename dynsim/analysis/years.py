"""One year of a run at a time, so that memory does not grow with the horizon."""

from collections.abc import Sequence

from dynsim.policy.supplements.functions import CIRCUMSTANCES
from dynsim.runs.reader import Run
from taxdb.arrays import Array, Columns


def units_in(run: Run, year: int, columns: Sequence[str] | None = None) -> dict[str, Array]:
    return {name: values.to_numpy() for name, values in run.units(year, columns).items()}


def people_in(run: Run, year: int, columns: Sequence[str]) -> dict[str, Array]:
    return {name: values.to_numpy() for name, values in run.people(year, columns).items()}


def circumstances(units: Columns) -> dict[str, Array]:
    """A year's units without their results, ready to be assessed again."""
    return {name: units[name] for name in ("unit_id", "weight", *CIRCUMSTANCES)}
