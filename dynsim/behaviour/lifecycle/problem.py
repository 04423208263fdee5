"""All that a solution depends on."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import dynsim
from dynsim.behaviour.lifecycle.preferences import Preferences
from dynsim.behaviour.lifecycle.states import States
from dynsim.policy.transfers import Transfers
from dynsim.processes.process import World
from dynsim.profiles.ages import ADULT_AGE, LAST_AGE
from taxdb.support.fingerprints import fingerprint, source_fingerprint

# Only the population's processes read these.
_NOT_PLANNED_ON = {"young_renters_share", "review_rate", "self_employed_share", "earnings_share"}
_CODE = ("behaviour", "profiles", "population", "processes", "economics")


@dataclass(frozen=True)
class Problem:
    preferences: Preferences
    states: States
    transfers: Transfers
    years: tuple[int, ...]
    """The years for which every age is solved. People expect later years to be like the last."""

    @property
    def world(self) -> World:
        return self.states.world

    @property
    def fingerprint(self) -> str:
        world = self.world
        ages = range(ADULT_AGE, LAST_AGE + 1)
        foreseen = {
            name: (each.wage_ratios, each.offer_ratios, [each.transitions(age).tolist() for age in ages])
            for name, each in self.states.foreseen.items()
        }
        parts = (
            self.preferences.model_dump_json(),
            self.states.grids.model_dump_json(),
            world.economy.model_dump_json(exclude=_NOT_PLANNED_ON),
            [key for process in world.processes if (key := process.plan_key())],
            foreseen,
            [values.tolist() for values in vars(world.wages).values()],
            [
                statute and [statute(year) for year in self.years]
                for statute in (world.statute, world.reformed_statute)
            ],
            world.demography.risks_fingerprint,
            self.transfers.fingerprint,
            (world.start_year, self.years),
            source_fingerprint(*(Path(dynsim.__file__).parent / name for name in _CODE)),
        )
        return fingerprint(parts)


def evenly_spaced(first_year: int, last_year: int, step: int) -> tuple[int, ...]:
    """Years from the first to the last, at most `step` apart."""
    spans = math.ceil((last_year - first_year) / step)
    return tuple(round(year) for year in np.linspace(first_year, last_year, spans + 1).tolist())
