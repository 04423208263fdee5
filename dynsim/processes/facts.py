"""People as a user's functions, formulas and tables see them."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from dynsim.population.people import IDENTITY, People
from dynsim.processes.process import Process, World
from dynsim.processes.wages import Wages
from dynsim.profiles.demography import SEXES
from dynsim.profiles.groups import Groups
from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Array

_UNWRITTEN = ("earnings", "savings", "renter", "births")
_DERIVED = ("sex", "partnered", "children", "wage")


def fact_names(processes: Iterable[Process]) -> list[str]:
    """What can be known of people under these processes, as far as they can say before they start."""
    declared = (each for process in processes for each in process.attributes())
    own = (each.name for each in declared if each.written or each.shown or each.name in _UNWRITTEN)
    return [*(each.name for each in IDENTITY), *own, *_DERIVED]


class Facts(Mapping[str, Array]):
    """Read-only columns, each made when it is first asked for. Labels stand in place of their codes."""

    def __init__(self, people: People, year: int, world: World, renamed: Mapping[str, str] | None = None):
        """`renamed` gives more columns of people, by the name that each is seen under."""
        self._people = people
        self._year = year
        self._world = world
        self._renamed = renamed or {}
        self._attributes = {each.name: each for each in world.attributes}
        self._names = [*fact_names(world.processes), *self._renamed]
        self._made: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._made:
            self._made[name] = np.array(self._column(name))
            self._made[name].flags.writeable = False
        return self._made[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def labels(self, name: str) -> tuple[str, ...]:
        """The words that a column can hold, if they are known."""
        return SEXES if name == "sex" else getattr(self._attributes.get(name), "labels", ())

    def check(self, groups: Groups, source: object) -> None:
        """Refuse a table whose rows name people in a way that could match nobody."""
        for name, cells in groups.cells.items():
            if name not in self._names:
                hint = suggestion(name, self) or f" Use: {', '.join(self)}."
                raise InputError(f"{source}: the column '{name}' is not a fact about people.{hint}")
            if labels := self.labels(name):
                for word in sorted(set(cells) - {"", *labels}):
                    raise InputError(f"{source}: the {name} '{word}' is none of: {', '.join(labels)}.")
            elif self[name].dtype.kind != "U" and name not in groups.ranges:
                raise InputError(f"{source}: the column '{name}' must hold numbers, or ranges such as 1-3.")

    def _column(self, name: str) -> Array:
        people = self._people
        families = self._people.families
        derived: dict[str, Callable[[], Array]] = {
            "sex": lambda: np.array(SEXES)[1 * people.female],
            "partnered": lambda: people.adult & families.couple[families.unit],
            "children": lambda: people.adult * families.children[families.unit],
            "wage": self._wages,
        }
        if name in derived:
            return derived[name]()
        attribute = self._attributes[self._renamed.get(name, name)]
        values = people.columns[attribute.name]
        if attribute.of_home:
            values = values[families.first][families.unit]
        return np.array(attribute.labels)[values] if attribute.labels else values

    def _wages(self) -> Array:
        wages = next(each for each in self._world.processes if isinstance(each, Wages))
        column = np.zeros(len(self._people))
        by_adult = wages.circumstances(self._people, self._year, self._world).hidden["wage"]
        self._people.families.set_adults(column, by_adult)
        return column
