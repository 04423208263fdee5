"""Work, taxes and pension records, year by year from each adult's 18th birthday.

People choose by the projection's own model. Offers of work follow its chain, but are conditioned on the
first year's (Doob's h-transform). Every year is lived under the first year's law, prices and wages, and its
money is then scaled to its own wages.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dynsim.behaviour.options import Behaviour
from dynsim.past.circumstances import Rewind
from dynsim.past.families import FamilyPast
from dynsim.policy.tables import scaled
from dynsim.policy.transfers import Transfers
from dynsim.population.people import NOBODY, People
from dynsim.population.units import Options, Units, with_every_child
from dynsim.processes.jobs import offer_chances
from dynsim.processes.pension_records import RECORD
from dynsim.processes.process import World
from dynsim.processes.public_pensions import PublicPensions
from dynsim.profiles.ages import ADULT_AGE
from taxdb.support.arrays import Array, Flags

ASSUMPTION = (
    "Past taxes and benefits are those of the first year's law, with all its amounts moved back with wages."
)


@dataclass(frozen=True)
class PastYear:
    """One year of the histories, as it is written."""

    year: int
    units: dict[str, Array]
    people: dict[str, Array]
    """Only the first year's adults."""


class Past:
    """The first adults' histories. Iterate for the years, oldest first, and then ask `with_records`."""

    def __init__(self, people: People, world: World, transfers: Transfers, behaviour: Behaviour) -> None:
        self._first = people
        self._world = world
        self._transfers = transfers
        self._behaviour = behaviour
        self._latest: People | None = None
        self.years = range(world.start_year + ADULT_AGE - int(people.age.max()), world.start_year)

    def __iter__(self) -> Iterator[PastYear]:
        self._latest = None
        for year, people in Rewind(FamilyPast.of(self._first, self._world), self._world).oldest_first():
            self._carry_over(people)
            people.offered = self._offers(people, year)
            people.settled &= people.offered
            yield self._live(people, year)
            self._latest = people

    def with_records(self) -> People:
        """The first year's people, with the public pension records of these histories."""
        people = self._first.copy()
        accrued = self._first.copy()
        self._carry_over(accrued)
        return People(
            people.columns | {name: accrued.columns[name] for name in RECORD if name in people.columns}
        )

    def _carry_over(self, people: People) -> None:
        """Those who come of age start from nothing. A new stand-in keeps what was copied."""
        latest = self._latest
        rows = latest.rows_of(people.person_id) if latest else np.full(len(people), NOBODY)
        is_copied = people.columns.get("stand_in", False)
        for name in ("hours", "earnings", *(name for name in RECORD if name in people.columns)):
            first = np.where(is_copied, people.columns[name], np.zeros_like(people.columns[name]))
            people.columns[name] = (
                np.where(rows == NOBODY, first, latest.columns[name][rows]) if latest else first
            )
        for pensions in self._world.processes:
            if isinstance(pensions, PublicPensions):
                pensions.accrue(people, self._world.start_year, pensions.law(self._world))

    def _offers(self, people: People, year: int) -> Flags:
        """Draw a past year's offers of work, given whether each person has one in the first year."""
        chance = offer_chances(people, people.hours > 0, self._world)
        final = people.final_offer_if_idle + np.array([[0.0], [1.0]]) * people.final_offer_gain
        if_idle, if_working = np.where(people.ends_with_offer, final, 1 - final)
        either = chance * if_working + (1 - chance) * if_idle
        chance = np.divide(chance * if_working, either, out=chance, where=either > 0)
        return self._world.draws.happens(people.person_id, year, "wage offer", chance)

    def _live(self, people: People, year: int) -> PastYear:
        """Have people choose their work for a past year, and assess their taxes and benefits."""
        world = self._world
        first_year = self._world.start_year
        units = world.units(people, first_year)
        choices = self._behaviour.choose(units, first_year).choices
        # When a pension began is one of the circumstances.
        choices = replace(choices, draws_pension=np.zeros(len(units), dtype=bool))
        chosen = Options(units, np.arange(len(units)), choices, world.economy)
        people.families.set_adults(people.hours, choices.hours)
        people.families.set_adults(people.earnings, chosen.earnings)

        table = chosen.table()
        wages = world.economy.index(year) / world.economy.index(first_year)
        incomes = self._transfers.assess(table, first_year, detail=True)
        money = {
            name: wages * incomes[name] for name in ("disposable_income", "net_tax", *self._transfers.signs)
        }
        columns = with_every_child(scaled(table, wages) | {"weight": units.weight})
        columns |= money | {"equivalence_scale": units.equivalence}
        return PastYear(year, columns, self._subjects(people, units, wages))

    def _subjects(self, people: People, units: Units, wages: float) -> dict[str, Array]:
        families = people.families
        partner = np.full(len(people), NOBODY)
        families.set_adults(partner, np.where(families.couple, families.both(people.person_id)[::-1], NOBODY))
        table = self._world.written(people, wages * units.wage) | {"earnings": wages * people.earnings}
        table |= {"partner_id": partner, "children": families.children[families.unit]}
        return {name: values[people.adult & ~people.stand_in] for name, values in table.items()}
