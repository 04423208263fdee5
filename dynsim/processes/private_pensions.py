"""Pension pots, which workers and employers pay into, and the lump sums and annuities that they give."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.population.synthetic import likelier_with, with_means_by_age
from dynsim.population.units import Options
from dynsim.processes.ageing import entrants
from dynsim.processes.pension_law import TYPICAL_BIRTHDAY
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.wages import wage_z_score
from dynsim.profiles.ages import a_year_before, at_ages
from taxdb.support.arrays import Columns, Floats, Ints

_LOG_NOISE = 0.5
"""The standard deviation of log pension wealth among people who are otherwise alike."""
_LOG_RISE_WITH_WAGE = 0.55
"""The rise in log pension wealth for a standard deviation of lasting wages."""
_MOST_COVER = 2.0
"""The highest cover that a starting table's contributions can show. A drawn one may be twice this."""
_SELF_EMPLOYED_COVER = 0.25
"""What someone's cover is multiplied by while they are self-employed."""


class PrivatePensions(Process):
    """A person's *cover* multiplies both rates of contribution. It is 0 for someone with no scheme."""

    covered_share: float = Field(ge=0, le=1)
    cover_spread: float = Field(ge=0, le=2)
    """The standard deviation of log cover among the covered."""
    lump_sum_share: float = Field(default=0.0, ge=0, lt=1)
    """The share of a pot that is taken as a tax-free lump sum when it is drawn."""
    largest_lump_sum: float | None = Field(default=None, ge=0)
    impute_pots: bool = False
    """Whether to give pots to the people of a starting table that has no pension wealth."""

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("pension_cover", 0.0),
            Attribute("contributes", False),
            Attribute("pension_pot", 0.0, wealth=1),
            Attribute("pension_drawn", False),
            Attribute("annuity", 0.0),
        )

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        adults = np.flatnonzero(people.adult)
        people.pension_cover[adults] = self._cover(people, adults, world)
        if survey is None:
            _draw_pensions(people, world)
        else:
            self._take_from(survey, people, world)

    def _take_from(self, survey: Survey, people: People, world: World) -> None:
        columns = survey.columns
        economy = world.economy
        families = people.families
        people.annuity = np.maximum(survey.of_adults(people, "pension_income"), 0.0)
        people.pension_drawn = (people.annuity > 0) & (people.age >= economy.first_drawing_age)
        if survey.has("pension_pot"):  # As in a run's units, whose pension_wealth counts annuities too.
            # A lump sum of that year is not yet among the table's savings, so it stays in the pot.
            pots = np.maximum(columns["pension_pot"] - columns.get("pension_annuitised", 0.0), 0.0)
            people.pension_pot = survey.shared(people, pots)
        elif survey.has("pension_wealth"):
            people.pension_pot = survey.shared(people, columns["pension_wealth"])
        else:
            saving = (families.total(people.pension_drawn) == 0)[families.unit] & people.adult
            saving &= at_ages(world.cross_section.pension_drawn, people.age) < 1
            treatment = (
                "give no pension_wealth, so they have no pot unless private_pension.impute_pots is set"
            )
            if self.impute_pots:
                people.pension_pot = saving * _drawn_pension_wealth(people, world)
                treatment = "give no pension_wealth, so pots are drawn by age and wage"
            survey.note_people(people, saving, treatment)

        pay = np.maximum(columns["earnings_1"], 0) + np.maximum(columns["earnings_2"], 0)
        paying = (columns["pension_contributions"] > 0) & (pay * economy.employee_contribution > 0)
        rate = columns["pension_contributions"] / np.where(paying, pay * economy.employee_contribution, 1.0)
        people.contributes = people.adult & paying[families.unit]
        cover = np.minimum(rate, _MOST_COVER)[families.unit]
        people.pension_cover = np.where(people.contributes, cover, people.pension_cover)

    def _cover(self, people: People, rows: Ints, world: World) -> Floats:
        ids = people.person_id[rows]
        draws = world.draws
        covered = likelier_with(
            wage_z_score(people, world, rows), self.covered_share, draws.normal(ids, FOR_LIFE, "covered")
        )
        level = self.cover_spread * draws.normal(ids, FOR_LIFE, "cover") - self.cover_spread**2 / 2
        return np.asarray(covered * np.minimum(np.exp(level), 2 * _MOST_COVER))

    def step(self, people: People, year: int, world: World) -> Flows:
        young, _ = entrants(people)
        people.pension_cover[young] = self._cover(people, young, world)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        """Pensions begin at the ages at which the profile's do, and pots grow as its mean pot does."""
        economy = world.economy
        given = world.cross_section
        luck = world.draws.uniform(people.unit_id, year, "drawn")
        had_begun = luck < a_year_before(given.pension_drawn, people.age)
        had_begun &= people.age >= economy.first_drawing_age
        price = economy.annuity_prices(world.demography.mortality, world.start_year)[people.age]
        pot = people.pension_pot + ~had_begun * people.annuity * price / (1 - self.lump_sum_share)
        people.pension_pot = pot * np.minimum(a_year_before(given.pension_wealth, people.age), 1.0)
        people.annuity *= had_begun * economy.index(year + 1) / economy.index(year)
        people.pension_drawn &= had_begun

    def typical(self, people: People, year: int, world: World) -> None:
        people.pension_cover = self.covered_share

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        families = people.families
        hidden = {
            name: families.both(people.columns[name]) for name in ("pension_pot", "annuity", "pension_drawn")
        }
        has_employer = ~people.self_employed | people.settled
        hidden["pension_cover"] = families.both(
            people.pension_cover * np.where(has_employer, 1, _SELF_EMPLOYED_COVER)
        )
        hidden["contributes"] = people.contributes[families.first]
        prices = world.economy.annuity_prices(world.demography.mortality, year)
        age = families.both(people.age)
        hidden["annuity_price"] = prices[age]
        largest = np.inf if self.largest_lump_sum is None else self.largest_lump_sum
        hidden["lump_sum_share"] = np.full(len(families.first), self.lump_sum_share)
        hidden["largest_lump_sum"] = np.full(len(families.first), largest * world.economy.index(year))
        if world.reformed_statute:
            # Pensioners' means tests begin at the lower of men's and women's pension ages.
            exact_age = families.both(people.age + people.columns.get("since_birthday", TYPICAL_BIRTHDAY))
            hidden["pot_is_means_tested"] = exact_age >= min(world.reformed_statute(year).ages)
        return Circumstances({}, hidden)

    def settle(self, people: People, chosen: Options, table: Columns, world: World) -> Columns:
        economy = world.economy
        families = people.families
        units = chosen.units
        pay = chosen.pensionable_pay
        annuitised = chosen.annuitised
        annuities = chosen.pension_income
        first_share = np.divide(pay[0], pay.sum(axis=0), out=np.ones(len(units)), where=pay.any(axis=0))
        own = table["pension_contributions"] * np.stack([first_share, 1 - first_share])
        employers = economy.employer_contribution * pay
        invested = units.pension_pot - chosen.drawn_pots + own + employers
        families.set_adults(people.pension_pot, invested * (1 + economy.pension_return))
        families.set_adults(people.annuity, annuities)
        draws_now = chosen.choices.draws_pension & (units.age >= economy.first_drawing_age)
        families.set_adults(people.pension_drawn, units.pension_drawn | draws_now)
        families.set_adults(people.contributes, chosen.choices.contributes)
        flows = {
            "pension_pot": units.pension_pot,
            "pension_annuitised": annuitised,
            "pension_lump_sum": chosen.lump_sums,
            "employer_pension_contributions": employers,
            "pension_return": invested * economy.pension_return,
            "closing_pension_pot": invested * (1 + economy.pension_return),
            "pension_wealth": units.pension_pot - chosen.drawn_pots + annuities * units.annuity_price,
        }
        return {name: by_adult.sum(axis=0) for name, by_adult in flows.items()}


def _drawn_pension_wealth(people: People, world: World) -> Floats:
    """Means by age are the profile's. Around them, wealth rises with the wage and the cover."""
    luck = world.draws.normal(people.person_id, world.start_year, "pension_wealth")
    relative = people.pension_cover * np.exp(
        _LOG_RISE_WITH_WAGE * wage_z_score(people, world) + _LOG_NOISE * luck
    )
    relative *= world.wages.typical(people.female, np.asarray(45))
    means = at_ages(world.cross_section.pension_wealth, people.age) * world.economy.index(world.start_year)
    return with_means_by_age(people, relative, means)


def _draw_pensions(people: People, world: World) -> None:
    economy = world.economy
    families = people.families
    year = world.start_year
    wealth = _drawn_pension_wealth(people, world)
    mean_age = families.adults_mean(people.age).astype(np.int64)[families.unit]
    drawn_share = at_ages(world.cross_section.pension_drawn, mean_age)
    drawn = world.draws.uniform(people.unit_id, year, "drawn") < drawn_share
    drawn &= mean_age >= economy.first_drawing_age
    people.pension_drawn = people.adult & drawn & (people.age >= economy.first_drawing_age)
    price = economy.annuity_prices(world.demography.mortality, year)[people.age]
    people.annuity = people.pension_drawn * wealth / price
    people.pension_pot = ~people.pension_drawn * wealth
    people.contributes = people.adult & ~drawn
