"""What every kind of user's process shares: its draws, its totals, and the check of what it changes."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field, InstanceOf

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.formula import FaultError
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.alignment import Event
from dynsim.processes.facts import Facts
from dynsim.processes.own.declared import Declared, check_numbers
from dynsim.processes.own.settings import OPEN_RATIOS, ProcessSettings
from dynsim.processes.process import Flows, Process, World
from dynsim.profiles.targets import Targets
from taxdb.errors import DataWarning, InputError, suggestion
from taxdb.support.arrays import Array, Flags, Floats


class OwnDraws:
    """Each person's draws, which depend only on the seed, the person, the year, the process and a name."""

    def __init__(self, process: str, people: People, year: int, world: World, targets: Targets) -> None:
        self._process = process
        self._people = people
        self._year = year
        self._world = world
        self._targets = targets
        self.events: set[str] = set()

    def uniform(self, name: str) -> Floats:
        """A number between 0 and 1 for each person."""
        return self._world.draws.uniform(self._people.person_id, self._year, self._stream(name))

    def normal(self, name: str) -> Floats:
        """A standard normal number for each person."""
        return self._world.draws.normal(self._people.person_id, self._year, self._stream(name))

    def happens(self, name: str, chance: Any) -> Flags:
        """`uniform(name) < chance`, unless the process's alignment has totals under this name."""
        chance = np.broadcast_to(np.asarray(chance, dtype=np.float64), len(self._people))
        if (bad := ~((chance >= 0) & (chance <= 1))).any():
            raise ValueError(f"the chance of '{name}' is {chance[bad][0]:g} for someone, not from 0 to 1")
        self.events.add(name)
        targets = self._targets.get(name, {})
        event = Event(name, self._stream(name), self._people, self._year, self._world, targets)
        happens = event.happens(np.arange(len(chance)), chance)
        event.check(np.flatnonzero(happens))
        return happens

    def _stream(self, name: str) -> str:
        if not isinstance(name, str):
            raise TypeError(f'a draw takes a name, as in draws.uniform("onset"), and not {name!r}')
        return f"process {self._process}: {name}"


class Rule:
    """How a process works out its changes."""

    def changes(self, people: Facts, year: int, draws: OwnDraws) -> Any:
        """New columns by name. Raises `FaultError` if it cannot tell."""
        raise NotImplementedError


class OwnProcess(Process):
    """One of a scenario's `processes`. Caches know it by its `digest`, wherever its files are kept."""

    name: str
    digest: str
    settings: ProcessSettings = Field(exclude=True)
    rule: InstanceOf[Rule] = Field(exclude=True)
    declared: dict[str, Declared] = Field(exclude=True)
    targets: dict[str, Any] = Field(exclude=True)

    def attributes(self) -> Sequence[Attribute]:
        return [ratio_of(f"process {self.name}", ratio) for ratio in self._ratios]

    def plan_key(self) -> str:
        return ""

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        if self.settings.first_year:
            self.step(people, world.start_year, world)

    def step(self, people: People, year: int, world: World) -> Flows:
        ratios = {ratio: each.name for ratio, each in zip(self._ratios, self.attributes(), strict=True)}
        draws = OwnDraws(self.name, people, year, world, self.targets)
        try:
            changes = self.rule.changes(Facts(people, year, world, ratios), year, draws)
            for name, values in self._columns(changes, len(people), year).items():
                self._assign(people, ratios.get(name, name), values, f"returned '{name}' in {year}, which")
        except FaultError as fault:
            raise self.error(str(fault)) from fault.__cause__
        for event in (each for each in self.targets if year in self.targets[each]):
            if event not in draws.events:
                warnings.warn(
                    f"{self.settings.alignment}: the total of '{event}' in {year} is not used, since the "
                    f"process '{self.name}' did not call draws.happens with that name."
                    + suggestion(event, draws.events),
                    DataWarning,
                    stacklevel=2,
                )
        return {}

    def error(self, problem: str) -> InputError:
        """An error that names this process. `problem` goes on from its name."""
        return fault_of(self.name, self.settings, problem)

    @property
    def _ratios(self) -> tuple[str, ...]:
        return OPEN_RATIOS if self.settings.function else ()

    def _columns(self, changes: Any, size: int, year: int) -> dict[str, Array]:
        """Check what a rule returned, and give it as a whole column for each name."""
        if not (isinstance(changes, Mapping) or hasattr(changes, "columns")):
            raise FaultError(
                f"returned {type(changes).__name__} in {year}. Return the columns that change in a dict, "
                "which may be empty."
            )
        allowed = (*self.declared, *OPEN_RATIOS)
        columns = {}
        for name, values in changes.items():
            if name not in allowed:
                raise FaultError(
                    f"returned '{name}' in {year}.{suggestion(str(name), allowed)} It may set only the "
                    f"scenario's [attributes] and the two ratios: {', '.join(allowed)}."
                )
            if name in self.declared and self.declared[name].foresight and self.settings.function:
                raise FaultError(f"returned '{name}', which people plan on. Only its transitions may set it.")
            if not getattr(getattr(values, "index", None), "is_monotonic_increasing", True):
                raise FaultError(
                    f"returned '{name}' in {year} with its rows in another order. Sort its index."
                )
            if np.ma.is_masked(values):
                raise FaultError(f"returned '{name}' in {year} with masked values. Give everyone a value.")
            try:
                column = np.asarray(values)
            except ValueError:
                column = np.empty((len(values), 0))
            if column.shape not in ((), (size,)):
                raise FaultError(
                    f"returned '{name}' in {year} with the shape {column.shape}, for {size:,} people. "
                    "Return a value for everyone, children included."
                )
            columns[name] = np.broadcast_to(column, size)
        return columns

    def _assign(self, people: People, name: str, values: Array, opening: str) -> None:
        try:
            if name in self.declared:
                self.declared[name].assign(people, values)
                return
            check_numbers(values)
            if (values < 0).any():
                raise ValueError(f"has the value {values.min():g}. A ratio cannot be below zero.")
        except ValueError as error:
            raise FaultError(f"{opening} {error}") from None
        setattr(people, name, values)


def fault_of(name: str, settings: ProcessSettings, problem: str) -> InputError:
    """An error that names a process and its file. `problem` goes on from them."""
    source = settings.function or settings.transitions
    return InputError(f"The process '{name}'{f' ({source})' if source else ''} {problem}")
