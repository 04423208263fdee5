"""A part of life, and the world that it happens in."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.draws import Draws
from dynsim.population.people import IDENTITY, People
from dynsim.population.survey import Survey
from dynsim.population.synthetic import CrossSection
from dynsim.population.units import Options, Units
from dynsim.profiles.demography import SEXES, Demography
from dynsim.profiles.economy import Economy
from dynsim.profiles.wages import WageDistribution
from taxdb.support.arrays import Array, Columns, Floats, Ints
from taxdb.support.settings import Settings

Flows = dict[str, float]
"""Weighted totals of events and money, under their names in the summary."""


class Circumstances(NamedTuple):
    """What a process adds to `Units`."""

    shown: Columns
    hidden: Columns


class Process(Settings):
    """One part of life. Its fields are its settings, and it overrides only the methods that it needs."""

    def attributes(self) -> Sequence[Attribute]:
        """The columns of people that it owns."""
        return ()

    def for_survey(self, survey: Survey) -> "Process | None":
        """The process that suits this starting table, or None if the table gives it nothing to go on."""
        return self

    def start(self, people: People, survey: Survey | None, world: "World") -> None:
        """Give the first year's people their values: from the starting table, or else by drawing them."""

    def step(self, people: People, year: int, world: "World") -> Flows:
        """Take people from last year to this one."""
        return {}

    def step_back(self, people: People, year: int, world: "World") -> None:
        """Take adults from next year back to this one, for their histories. By default nothing changes.

        They are already a year younger, and in this year's families. Money stays at the first year's wages.
        """

    def circumstances(self, people: People, year: int, world: "World") -> Circumstances:
        """What it adds to each unit, besides the attributes that are `shown`."""
        return Circumstances({}, {})

    def settle(self, people: People, chosen: Options, table: Columns, world: "World") -> Columns:
        """Carry the year's choices over to people. What it returns goes into the run's units/.

        `table` is the unit table, with the year's accounts.
        """
        return {}

    def plan_key(self) -> str:
        """A text that changes whenever the solver's answer would. It is empty if people do not plan on it."""
        return self.model_dump_json()

    def typical(self, people: People, year: int, world: "World") -> None:
        """Set the values of the people who stand for the solver's states, given their `wage_level`."""


class StatutoryPension(NamedTuple):
    """What a tax engine's law says of public pensions in some year."""

    ages: tuple[float, float]
    """The pension ages of men and of women."""
    full_rate: float | None


@dataclass
class World:
    """All that the processes and the solver know, other than people and taxes."""

    processes: Sequence[Process]
    demography: Demography
    economy: Economy
    wages: WageDistribution
    """The profile's distribution, until a starting table's own wages replace it as its people start."""
    cross_section: CrossSection
    draws: Draws
    statute: Callable[[int], StatutoryPension] | None = None
    reformed_statute: Callable[[int], StatutoryPension] | None = None
    """What the engine's law says of public pensions by year, without the reform and with it."""
    observed: Columns = field(default_factory=dict)
    """The columns of the first year's unit table that a starting table fixes."""
    sample_size: int = 0
    """How many synthetic units the first year is to have."""
    awards: Callable[[Columns, int], Columns] | None = None
    """What units would get from each programme in a year, under the rules by which people judge a claim."""
    cache: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """What processes have worked out from the rest. A changed copy of the world starts with none."""

    @property
    def start_year(self) -> int:
        """The first year of the projection."""
        return self.demography.start_year

    @cached_property
    def attributes(self) -> list[Attribute]:
        return [*IDENTITY, *(each for process in self.processes for each in process.attributes())]

    def newcomers(self, person_id: Ints, **given: Any) -> People:
        """People with the `given` columns, and every other attribute at its default."""
        return People.of(self.attributes, person_id, **given)

    @property
    def links(self) -> list[str]:
        """The columns of people that hold ids."""
        return [each.name for each in self.attributes if each.is_link]

    def ratio(self, people: People, name: str) -> Floats:
        """One of `RATIOS` for each person: the product of the factors that the processes keep for it."""
        product = np.ones(len(people))
        for attribute in self.attributes:
            if attribute.factor_of == name:
                product *= people.columns[attribute.name]
        return product

    def net_wealth(self, people: People) -> Floats:
        """Each person's assets less their debts."""
        held = (each.wealth * people.columns[each.name] for each in self.attributes if each.wealth)
        return np.asarray(sum(held, np.zeros(len(people))))

    def share_home(self, people: People, first: Ints, second: Ints) -> None:
        """Give each second adult the first's tenure and costs, to keep when the first has gone."""
        for column in (people.columns[each.name] for each in self.attributes if each.of_home):
            column[second] = column[first]

    def units(self, people: People, year: int) -> Units:
        """Every unit's circumstances. A later process may replace what an earlier one gave."""
        shown = self._shown_attributes(people)
        hidden: dict[str, Array] = {}
        for process in self.processes:
            added = process.circumstances(people, year, self)
            shown |= added.shown
            hidden |= added.hidden
        return Units(shown, hidden)

    def written(self, people: People, wages: Floats) -> dict[str, Array]:
        """A year of people/, given the wages of each unit's adults."""
        wage = np.full(len(people), np.nan)
        people.families.set_adults(wage, wages)
        table = {name: people.columns[name].copy() for name in ("person_id", "unit_id", "age")}
        table["sex"] = _words(SEXES, 1 * people.female)
        table |= {"weight": people.weight.copy(), "adult": people.adult.copy(), "wage": wage}
        for attribute in self.attributes:
            if attribute.written:
                values = people.columns[attribute.name]
                table[attribute.name] = (
                    _words(attribute.labels, values) if attribute.labels else values.copy()
                )
        return table

    def _shown_attributes(self, people: People) -> dict[str, Array]:
        families = people.families
        shown = {}
        for attribute in self.attributes:
            if attribute.shown:
                column = people.columns[attribute.name]
                rows = families.both(column) if attribute.shown == "adult" else [column[families.first]]
                for name, row in zip(attribute.table_names, rows, strict=True):
                    shown[name] = row if isinstance(attribute.default, str) else row.astype(np.float64)
        return shown


class Memoryless(Process):
    """A process whose columns follow from who people are now, and not from their own past values.

    So it does the same at the start, in each later year and in each earlier one.
    """

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        self._update(people, world)

    def step(self, people: People, year: int, world: World) -> Flows:
        self._update(people, world)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        self._update(people, world)

    @abstractmethod
    def _update(self, people: People, world: World) -> None: ...


def _words(labels: Sequence[str], codes: Ints) -> Array:
    """The label of each code, as objects, which Arrow converts several times as fast as numpy's text."""
    return np.array(labels, dtype=object).take(codes)
