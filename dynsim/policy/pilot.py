"""Units from a quick projection, which show whom the databases will have to serve."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dynsim.policy.databases import Builder
from dynsim.policy.tables import from_bytes, joined, sample, scaled, take, to_bytes
from dynsim.policy.transfers import Imputed, Law, Transfers
from taxdb.support.arrays import Array, Columns, Ints
from taxdb.support.cache import cached
from taxdb.support.draws import uniform
from taxdb.support.waits import waiting
from taxdb.tables.columns import CHILD_AGES

YEARS_ON = (1, 3, 6, 10, 15, 20, 30, 40)
"""By the last of these, hardly anybody who started the projection is still at work."""
NEAR_YEARS = 3
_YEARS_ON = "pilot_years_on"


@dataclass(frozen=True)
class Pilot:
    """Half of the families may become donors, and the other half check them. Money is the first year's."""

    candidates: Columns
    _held_out: Columns
    _years_on: Ints

    @classmethod
    def of(cls, builder: Builder, base: Law, key: str | None) -> Self:
        """It is kept in the cache under `key`, if there is one."""

        def project() -> dict[str, Array]:
            return {"units": to_bytes(_projected(builder, base))}

        units = from_bytes((cached("pilots", key, project) if key else project())["units"])
        years_on = units.pop(_YEARS_ON)
        is_held = uniform(units["unit_id"], "held out") < 0.5
        return cls(take(units, ~is_held), take(units, is_held), years_on[is_held])

    def held_out(self, years_on: int, most: int) -> Columns:
        """Units that are like those of this many years after the first."""
        nearest = sorted(np.unique(self._years_on), key=lambda each: abs(each - years_on))[:NEAR_YEARS]
        return sample(take(self._held_out, np.isin(self._years_on, nearest)), most, "check")


@waiting("Projecting a pilot for the databases")
def _projected(builder: Builder, base: Law) -> dict[str, Array]:
    context = builder.context
    transfers = _rough(builder, base)
    start = context.start_year
    years = [start + later for later in YEARS_ON if start + later <= context.last_planned_year] or [start]
    wanted = {*context.cross_section, *CHILD_AGES}
    return joined(
        scaled({name: units[name] for name in units if name in wanted}, 1 / builder.index(year))
        | {_YEARS_ON: np.full(len(units["weight"]), year - start)}
        for year, units in context.pilot(transfers, years).items()
    )


def _rough(builder: Builder, base: Law) -> Transfers:
    """Any plausible transfers will do, since only the people are wanted."""
    if base.is_quick:
        return base
    tables = builder.tables(base, [builder.donors], [builder.context.start_year])
    return Imputed(builder.schedule(base, tables, method="mahalanobis", spec=None))
