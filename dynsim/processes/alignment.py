"""Who an event happens to: by their own chances, or with their odds scaled to meet outside totals."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dynsim.population.people import People
from dynsim.processes.facts import Facts
from dynsim.processes.process import World
from dynsim.profiles.groups import NO_GROUP
from dynsim.profiles.targets import Target, Targets
from taxdb.errors import DataWarning
from taxdb.support.arrays import Flags, Floats, Ints

TOLERANCE = 0.02


@dataclass(frozen=True)
class Event:
    """One year's event, such as "births". Totals are of the people whom it happens to, by their weights."""

    name: str
    stream: str
    """The name of its draws."""
    people: People
    year: int
    world: World
    targets: Mapping[int, Target] | None = None
    """By year. None is those of `demography.alignment`."""

    @property
    def target(self) -> Target | None:
        """This year's outside totals, if there are any."""
        targets = self.world.demography.totals.get(self.name, {}) if self.targets is None else self.targets
        return targets.get(self.year)

    def happens(self, rows: Ints, chance: Floats) -> Flags:
        """Whether it happens to each of these people. Anyone in no group of the totals keeps their chance."""
        ids = self.people.person_id[rows]
        weight = self.people.weight[rows]
        draws = self.world.draws
        happens = draws.happens(ids, self.year, self.stream, chance)
        if target := self.target:
            group = self._groups(target)[rows]
            for place, total in enumerate(target.totals):
                own = np.flatnonzero(group == place)
                happens[own] = draws.happens(
                    ids[own], self.year, self.stream, chance[own], total, weight[own]
                )
        return happens

    def check(self, rows: Ints) -> None:
        """Warn if these people, to whom it has happened in the end, do not meet the totals."""
        if not (target := self.target):
            return
        group = self._groups(target)[rows]
        weight = self.people.weight
        reached = np.bincount(group - NO_GROUP, weight[rows], minlength=len(target.totals) + 1)[1:]
        allowed = np.maximum(TOLERANCE * target.totals, 2 * weight.max())
        missed = np.flatnonzero(abs(reached - target.totals) > allowed)
        for place in missed[:1]:
            among = "" if target.is_for_everyone else f" for {target.groups.description(place)}"
            more = f" {len(missed) - 1} more of the year's totals are missed." if len(missed) > 1 else ""
            warnings.warn(
                f"{target.source} asks for {target.totals[place]:,.0f} {self.name} in {self.year}{among}, "
                f"and the people to whom they can happen allow {reached[place]:,.0f}.{more}",
                DataWarning,
                stacklevel=2,
            )

    def _groups(self, target: Target) -> Ints:
        return target.groups.rows_of(Facts(self.people, self.year, self.world), len(self.people))


def check_groups(targets: Targets, people: People, world: World) -> None:
    """Refuse totals for groups that nobody could be in."""
    facts = Facts(people, world.start_year, world)
    for target in (target for by_year in targets.values() for target in by_year.values()):
        facts.check(target.groups, target.source)
