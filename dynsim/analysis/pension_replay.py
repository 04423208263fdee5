"""A base run's people, taken through their lives again under a reform's rule for public pensions."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from dynsim.population.draws import Draws
from dynsim.population.people import IDENTITY, People
from dynsim.processes.pension_awards import Awards
from dynsim.processes.pension_law import PensionLaw, Statute
from dynsim.processes.process import StatutoryPension
from dynsim.processes.public_pensions import RECORD_HOLDER, PublicPensions, as_inputs
from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.policy import pension_law, stored_pension_law, stored_records
from dynsim.runs.reader import Run
from taxdb.errors import InputError
from taxdb.support.arrays import Array


@dataclass
class PensionReplay:
    """The pensions that a base run's people would have under another rule, if they lived and worked alike.

    An award depends on every year before it, so their lives are gone through again. Asking for the years in
    order goes through them once.
    """

    base: Run
    rule: PublicPensions
    law: PensionLaw
    first_records: dict[str, Array]
    _years: Iterator[tuple[int, dict[str, Array]]] = field(default=iter(()), init=False)
    _latest: tuple[int, dict[str, Array]] | None = field(default=None, init=False)

    @classmethod
    def of(cls, base: Run, reform: Run) -> Self:
        """From the rule and the records that a reform's run stored."""
        scenario = reform.scenario
        tables = stored_pension_law(reform)
        records = stored_records(reform)
        if scenario.public_pension is None or tables is None or records is None:
            raise InputError(
                f"its public pensions differ from the base's, and {reform.path} has no records of them."
            )

        def statute(table: dict[str, Any] | None) -> Statute | None:
            if table is None:
                return None
            return lambda year: StatutoryPension(tuple(table[str(year)][0]), table[str(year)][1])

        statutes = statute(tables[0]), statute(tables[1])
        law = scenario.public_pension.law_in(scenario.economy, scenario.start_year, statutes)
        return cls(base, scenario.public_pension, law, records)

    @classmethod
    def of_inputs(cls, base: Run, reform: ScenarioInputs) -> Self | None:
        """For a reform that has not been projected. None if it leaves public pensions as they are."""
        rule = reform.scenario.public_pension
        is_same_law = json.loads(pension_law(reform)) == stored_pension_law(base)
        if rule is None or (is_same_law and rule == base.scenario.public_pension):
            return None
        return cls(base, rule, rule.law(reform.world), reform.first_people().columns)

    def restated(self, year: int) -> dict[str, Array]:
        """The columns of the base's units that the rule decides."""
        if self._latest is None or year < self._latest[0]:
            self._years = self._lives()
            self._latest = next(self._years)
        while self._latest[0] < year:
            self._latest = next(self._years)
        return self._latest[1]

    def _lives(self) -> Iterator[tuple[int, dict[str, Array]]]:
        """Each year, with the columns that the rule gives its units."""
        draws = Draws(self.base.manifest["seed"])
        carried = [each.name for each in self.rule.attributes()]
        last_year = self.first_records
        for year in self.base.years:
            people, earnings = self._people_in(year)
            is_first = year == self.base.years[0]
            holders = people.person_id if is_first else people.columns[RECORD_HOLDER].copy()
            place = np.searchsorted(last_year["person_id"], holders).clip(max=len(last_year["person_id"]) - 1)
            known = np.flatnonzero(last_year["person_id"][place] == holders)
            for name in carried if is_first else (*carried, "earnings"):
                people.columns[name][known] = last_year[name][place[known]]
            if not is_first:
                people.columns[RECORD_HOLDER] = holders
                self.rule.advance(people, year, self.law, draws)
            awards = Awards(people, self.law, year)
            yield year, as_inputs(people, awards)

            for name, values in awards.state.items():
                people.columns[name][awards.rows] = values
            last_year = people.columns | {"earnings": earnings}

    def _people_in(self, year: int) -> tuple[People, Array]:
        """The base's people of a year with empty pension records, and their earnings in it."""
        table = self.base.people(year)
        units = self.base.units(year)
        if f"{RECORD_HOLDER}_1" not in units:
            raise InputError("the base run's people have no pension records to apply the reform's rule to.")
        given = {name: table[name].to_numpy() for name in ("unit_id", "age", "adult", "weight")}
        given["female"] = (table["sex"] == "female").to_numpy()
        people = People.of((*IDENTITY, *self.rule.attributes()), table["person_id"].to_numpy(), **given)
        people.columns["earnings"] = np.zeros(len(people))
        if "disabled" in table:
            people.columns["disabled"] = table["disabled"].to_numpy()
        earnings = np.zeros(len(people))
        people.families.set_adults(people.married, units["married"].to_numpy() > 0)
        for name, column in (("earnings", earnings), (RECORD_HOLDER, people.columns[RECORD_HOLDER])):
            people.families.set_adults(column, units[[f"{name}_1", f"{name}_2"]].to_numpy().T)
        return people, earnings
