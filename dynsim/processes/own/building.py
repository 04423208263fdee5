"""From a scenario's sections to processes, which are tried before anything slow happens."""

import warnings
from collections.abc import Mapping, Sequence

from pydantic import Field

from dynsim.population.attributes import RATIOS
from dynsim.population.formula import FaultError
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.alignment import check_groups
from dynsim.processes.facts import fact_names
from dynsim.processes.own.base import OwnProcess, Rule, fault_of
from dynsim.processes.own.declared import Declared
from dynsim.processes.own.function import Function
from dynsim.processes.own.regression import Regression
from dynsim.processes.own.settings import AttributeSettings, ProcessSettings
from dynsim.processes.own.transitions import Transitions
from dynsim.processes.process import Process, World
from dynsim.profiles.targets import Targets, read_targets, warn_of_unused
from taxdb.errors import DataWarning, InputError
from taxdb.support.files import read_bytes
from taxdb.support.fingerprints import fingerprint
from taxdb.support.paths import file_and_name
from taxdb.tables.kinds import COLUMNS

# The run's own columns, the solver's axes, and the words of formulas and tables of rates.
_RESERVED = "year adults kind drawn pension wealth region take_up constant const from to rate cls attributes"
_OPEN = ("carer", "disabled")
"""Columns of the unit table that may be a user's attributes, if no process of ours has them."""


def own_processes(
    attributes: Mapping[str, AttributeSettings],
    processes: Mapping[str, ProcessSettings],
    ours: Sequence[Process],
    years: range,
) -> tuple[list[Process], list[Process]]:
    """The processes that hold a user's attributes, and those that change them, over these `years`."""
    taken = {*_RESERVED.split(), *fact_names(ours), *(each.name for one in ours for each in one.attributes())}
    for name in attributes:
        if name in taken or name.endswith(RATIOS) or (f"{name}_1" in COLUMNS and name not in _OPEN):
            raise _clash(name)

    rules = {}
    foreseen = {}
    for name, settings in processes.items():
        try:
            rules[name] = rule = _rule(settings, attributes)
            if isinstance(rule, Transitions) and attributes[str(settings.attribute)].planned:
                foreseen[settings.attribute] = rule.foresight(years.start)
        except FaultError as fault:
            raise fault_of(name, settings, str(fault)) from fault.__cause__
    # In order of name, so that the order of a scenario's sections moves no column.
    declared = {
        name: Declared(name=name, settings=attributes[name], foresight=foreseen.get(name))
        for name in sorted(attributes)
    }
    facts = fact_names([*ours, *declared.values()])
    own = [
        OwnProcess(
            name=name,
            digest=_digest(settings),
            settings=settings,
            rule=rules[name],
            declared=declared,
            targets=_targets(settings, rules[name], facts, years),
        )
        for name, settings in processes.items()
    ]
    return [*declared.values()], [*own, Rehearsal(last_year=years[-1])]


class Rehearsal(Process):
    """It starts after the user's processes, and tries their first and last steps on copies of the people."""

    last_year: int = Field(exclude=True)

    def plan_key(self) -> str:
        return ""

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        self._check_names(people, world)
        own = [each for each in world.processes if isinstance(each, OwnProcess)]
        for process in own:
            check_groups(process.targets, people, world)
        first_year = world.start_year + 1
        if self.last_year < first_year:
            for process in own:
                if not process.settings.first_year:
                    message = f"The process '{process.name}' has no effect: it first happens in {first_year}."
                    warnings.warn(message, DataWarning, stacklevel=2)
            return
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The real steps give them.
            for year in sorted({first_year, self.last_year}):
                once = people.copy()
                again = people.copy()
                for process in own:
                    process.step(once, year, world)
                    process.step(again, year, world)
                    if any(
                        each.tobytes() != again.columns[name].tobytes() for name, each in once.columns.items()
                    ):
                        raise process.error(
                            f"gave the same people two different answers in {year}, so its runs could not "
                            "be repeated or compared. Take random numbers from `draws`, and keep what must "
                            "be remembered in an attribute."
                        )

    def _check_names(self, people: People, world: World) -> None:
        """Some of our processes add columns to the unit table without declaring them."""
        added: set[str] = set()
        for process in world.processes:
            added = added.union(*process.circumstances(people, world.start_year, world))
        for each in world.processes:
            if isinstance(each, Declared) and added & set(each.attribute.table_names):
                raise _clash(each.name)


def _clash(name: str) -> InputError:
    return InputError(
        f"The attribute '{name}' has the name of a column that the model has already. "
        f"Give it another, such as own_{name.removesuffix('_ratio')}."
    )


def _rule(settings: ProcessSettings, attributes: Mapping[str, AttributeSettings]) -> Rule:
    if settings.function:
        return Function(settings)
    kind = Transitions if settings.transitions else Regression
    return kind(settings, attributes[str(settings.attribute)])


def _targets(settings: ProcessSettings, rule: Rule, facts: list[str], years: range) -> Targets:
    if not settings.alignment:
        return {}
    if isinstance(rule, Transitions):
        events: list[str] | None = list(rule.events.values())
    else:
        events = None if settings.function else [str(settings.attribute)]
    targets = read_targets(settings.alignment, events, facts)
    warn_of_unused(targets, settings.alignment, years if settings.first_year else years[1:])
    return targets


def _digest(settings: ProcessSettings) -> str:
    """A fingerprint of a process's settings and of its files' contents, wherever they are kept."""
    stated = settings.model_dump_json(exclude={"function", "files", "transitions", "alignment"})
    contents = {}
    for key, path in settings.paths().items():
        files = sorted(path.rglob("*")) if path.is_dir() else [path]
        contents[key] = [read_bytes(file) for file in files if file.is_file() and file.suffix != ".pyc"]
    return fingerprint(stated, file_and_name(str(settings.function))[1], contents)
