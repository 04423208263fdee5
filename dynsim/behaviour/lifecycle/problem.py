"""All that a solution depends on."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import dynsim
from dynsim.behaviour.lifecycle.preferences import Preferences
from dynsim.behaviour.lifecycle.states import Grids
from dynsim.policy.transfers import Transfers
from dynsim.population.people import ADULT_AGE, LAST_AGE
from dynsim.profiles.demography import Demography
from dynsim.profiles.economy import Economy
from taxdb.compiled import source_hash

# Only the population's processes read these.
_NOT_PLANNED_ON = {"young_renters_share"}
_CODE = (
    "behaviour/lifecycle",
    "behaviour/options.py",
    "profiles/economy.py",
    "inequality.py",
    "population/units.py",
)


@dataclass(frozen=True)
class Problem:
    preferences: Preferences
    grids: Grids
    economy: Economy
    demography: Demography
    transfers: Transfers
    first_year: int
    last_year: int
    """People expect later years to be like this one, relative to wages."""

    def year(self, cohort: int, age: int) -> int:
        """The year whose policy and rates a cohort faces at this age."""
        return min(max(cohort + age, self.first_year), self.last_year)

    def cohorts(self, end_year: int) -> list[int]:
        """Birth years to solve, which bracket every adult up to `end_year`."""
        step = self.grids.cohort_step
        # A cohort born before this faces the first year at every age.
        oldest = self.first_year - LAST_AGE
        return list(range(oldest, end_year - ADULT_AGE + step, step))

    def youngest_age(self, cohort: int) -> int:
        """The least age at which anyone in the projection reads this cohort's solution."""
        return max(ADULT_AGE, self.first_year - cohort - self.grids.cohort_step)

    def fingerprint(self, cohort: int) -> str:
        parts = (
            self.preferences.model_dump_json(),
            self.grids.model_dump_json(),
            self.economy.model_dump_json(exclude=_NOT_PLANNED_ON),
            self.demography.risks_fingerprint,
            self.transfers.fingerprint,
            (cohort, self.first_year, self.year(cohort, LAST_AGE + 1)),
            source_hash(*(Path(dynsim.__file__).parent / name for name in _CODE)),
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()
