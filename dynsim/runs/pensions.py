"""A run's rule for public pensions, kept so that another run's units can be given them."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, cast

from dynsim.processes.process import StatutoryPension, World
from dynsim.processes.public_pensions import PublicPensions
from dynsim.profiles.economy import Economy
from dynsim.projection.assembly import Inputs
from dynsim.runs.reader import PENSION_LAW, Run
from taxdb.arrays import Array, Columns
from taxdb.errors import InputError

Statute = Callable[[int], StatutoryPension]


def pension_law(inputs: Inputs) -> str:
    """As JSON: the ages and rates that the engine's rules set, before and after any reform."""
    scenario, world = inputs.scenario, inputs.world
    years = [scenario.economy.base_year, *range(scenario.start_year, scenario.end_year + 1)]
    tables = [
        statute and {year: [statute(year).ages, statute(year).full_rate] for year in years}
        for statute in (world.statute, world.reformed_statute)
    ]
    return json.dumps(tables)


@dataclass(frozen=True)
class Pensions:
    """It has what the rule reads of a `World`."""

    rule: PublicPensions
    economy: Economy
    statute: Statute | None
    reformed_statute: Statute | None

    @classmethod
    def of(cls, run: Run) -> Self:
        scenario, tables = run.scenario, _stored(run)
        if scenario.public_pension is None or tables is None:
            raise InputError(
                f"its public pensions differ from the base's, and {run.path} holds no rule for them."
            )

        def statute(table: dict[str, Any]) -> Statute:
            return lambda year: StatutoryPension(tuple(table[str(year)][0]), table[str(year)][1])

        return cls(scenario.public_pension, scenario.economy, *(table and statute(table) for table in tables))

    def restated(self, units: Columns, year: int) -> dict[str, Array]:
        if "pension_years_1" not in units:
            raise InputError("the base run's people have no pension records to apply the reform's rule to.")
        return self.rule.restated(units, year, cast(World, self))


def pensions_differ(base: Run, reform: Run) -> bool:
    """Whether the same people would be paid other public pensions."""
    before, after = ((run.manifest["scenario"].get("public_pension"), _stored(run)) for run in (base, reform))
    return before != after and bool(before[0] or after[0])


def _stored(run: Run) -> Any:
    try:
        return json.loads((run.path / PENSION_LAW).read_bytes())
    except (OSError, ValueError):
        return None
