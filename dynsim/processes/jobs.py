"""Lasting jobs and lasting worklessness: whether work is open to someone depends on whether they worked."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from dynsim.population.attributes import Attribute, ratio_of
from dynsim.population.draws import FOR_LIFE
from dynsim.population.from_table import YOUNGEST_WORKER
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.population.units import Options
from dynsim.processes.ageing import entrants
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.recent_work import last_year
from dynsim.processes.wages import above_typical
from dynsim.profiles.ages import ADULT_AGE, AGES, at_ages
from dynsim.profiles.demography import SEXES
from taxdb.support.arrays import Columns, Flags, Floats, Ints

TRADE_CHANGE = 0.1
"""The yearly chance that whether someone is self-employed is drawn anew."""

_TOP_GAIN_RANGE = (0.7, 2.7)
"""The log wages, over the typical one, between which the self-employed gain on employees."""

# What a table's employment by age is estimated from.
_ENOUGH_ADULTS = 500
_SMOOTHING_YEARS = 3.0


class Jobs(Process):
    """Each year a job is open to some people, and a few move into or out of self-employment."""

    from_survey: bool = True
    """Whether a starting table's employment replaces the profile's chances of a job."""
    varied_profits: bool = True
    """False if a starting table has no self-employed: its wages then have that spread in them."""
    top_gain: bool = True
    """False for a starting table, whose wages have the gains of the self-employed at the top in them."""

    def for_survey(self, survey: Survey) -> Self:
        has_profits = [
            (survey.columns[f"self_employed_{k}"] * survey.columns[f"earnings_{k}"] > 0) for k in "12"
        ]
        return self.model_copy(update={"varied_profits": bool(np.any(has_profits)), "top_gain": False})

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("hours", 0.0, written=True),
            Attribute("earnings", 0.0),
            Attribute("offered", False),
            Attribute("self_employed", False, written=True, shown="adult"),
            # A starting table's hours take the place of the nearest of the profile's.
            Attribute("own_hours", 0.0),
            # Whether someone still works as the starting table had it, without having chosen again.
            Attribute("settled", False),
            Attribute("leisure_taste", 0.0),  # A standard normal, for life.
            ratio_of("trade", "wage_ratio"),
            ratio_of("partners", "wage_ratio"),
        )

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        people.leisure_taste = world.draws.normal(people.person_id, FOR_LIFE, "taste for leisure")
        if survey is None:
            self._take_up_trades(people, np.flatnonzero(people.adult), world.start_year, world)
            before = last_year(people, world)
            _draw_last_years_hours(people, before.worked, world)
            people.offered = _offers(people, before.has_job, world.start_year, world)
            return
        earnings = survey.of_adults(people, "earnings")
        hours = survey.of_adults(people, "hours")
        survey.note_people(
            people,
            (earnings > 0) & (hours == 0),
            "have earnings without hours, and count as full time after the first year",
        )
        survey.note_people(
            people,
            (earnings == 0) & (hours > 0),
            "have hours without earnings, and are paid a drawn wage after the first year",
        )
        people.hours = hours
        people.self_employed = survey.of_adults(people, "self_employed")
        people.offered = (hours > 0) | (earnings > 0)
        people.settled = people.offered & (earnings > 0)
        if self.from_survey and people.adult.sum() >= _ENOUGH_ADULTS:
            offers = {f"{sex}_offers": _steady_offers(people, sex == "female", world) for sex in SEXES}
            world.economy = world.economy.model_copy(update=offers)
        people.own_hours = people.settled * np.where(hours > 0, hours, world.economy.full_time)

    def step(self, people: People, year: int, world: World) -> Flows:
        draws = world.draws
        worked = (people.hours > 0) | people.settled
        young, _ = entrants(people)
        people.offered = _offers(people, worked, year, world)
        people.leisure_taste[young] = draws.normal(people.person_id[young], FOR_LIFE, "taste for leisure")

        rows = np.flatnonzero(people.settled)
        reviews = draws.uniform(people.person_id[rows], year, "review") < world.economy.review_rate
        has_baby = people.families.total(people.age == 0)[people.families.unit[rows]] > 0
        people.settled[rows] = people.offered[rows] & ~reviews & ~(has_baby & people.female[rows])
        self._take_up_trades(people, np.union1d(_changing_trade(people, year, world), young), year, world)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        people.settled &= world.draws.uniform(people.person_id, year, "review") >= world.economy.review_rate
        self._take_up_trades(people, _changing_trade(people, year, world), year, world)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        names = ("offered", "own_hours", "settled", "leisure_taste")
        return Circumstances({}, {name: people.families.both(people.columns[name]) for name in names})

    def settle(self, people: People, chosen: Options, table: Columns, world: World) -> Columns:
        people.families.set_adults(people.hours, chosen.choices.hours)
        people.families.set_adults(people.earnings, chosen.earnings)
        return {}

    def _take_up_trades(self, people: People, rows: Ints, year: int, world: World) -> None:
        """On average the self-employed earn a share of an employee's wage. A few earn much more."""
        economy = world.economy
        ids = people.person_id[rows]
        people.self_employed[rows] = world.draws.uniform(ids, year, "trade") < economy.self_employed_share
        spread = people.self_employed[rows] * self.varied_profits * economy.self_employed_wage_spread
        luck = np.exp(spread * world.draws.normal(ids, year, "profit") - spread**2 / 2)
        own_account = people.self_employed[rows] & self.varied_profits
        people.trade_wage_ratio[rows] = luck * np.where(own_account, economy.self_employed_wage_ratio, 1.0)
        if self.top_gain and economy.self_employed_top_gain:
            height = np.clip(above_typical(people, world), *_TOP_GAIN_RANGE) - _TOP_GAIN_RANGE[0]
            people.partners_wage_ratio = np.exp(
                economy.self_employed_top_gain * height * people.self_employed
            )


def offer_chances(people: People, worked: Flags | bool, world: World) -> Floats:
    """Each person's chance that a job is open to them, given whether they `worked` last year."""
    chance = world.economy.offer_chance(people.female, people.age, worked, world.ratio(people, "offer_ratio"))
    return np.asarray(chance * (people.adult & (worked | (people.age >= YOUNGEST_WORKER))))


def _offers(people: People, worked: Flags, year: int, world: World) -> Flags:
    return world.draws.happens(people.person_id, year, "wage offer", offer_chances(people, worked, world))


def _changing_trade(people: People, year: int, world: World) -> Ints:
    rows = np.flatnonzero(people.adult & (people.age <= world.economy.last_working_age))
    return np.asarray(rows[world.draws.uniform(people.person_id[rows], year, "new trade") < TRADE_CHANGE])


def _steady_offers(people: People, female: bool, world: World) -> dict[str, float]:
    """The chances of a job that, if all took them, would keep employment steady at each age."""
    economy = world.economy
    rows = people.adult & (people.female == female)
    ages = np.arange(ADULT_AGE, economy.last_working_age + 1)
    nearness = np.exp(-0.5 * ((ages[:, None] - AGES) / _SMOOTHING_YEARS) ** 2)
    count, working, ratio = (
        nearness @ np.bincount(people.age[rows], (people.weight * values)[rows], len(AGES))
        for values in (1.0, people.offered, world.ratio(people, "offer_ratio"))
    )
    known = count > 1e-3 * count.max()
    if not known.any():
        return economy.female_offers if female else economy.male_offers
    share = working[known] / count[known]
    persistence = at_ages(economy.job_persistence, ages[known])
    last_year = np.concatenate([share[:1], share[:-1]])
    offers = (share - persistence * last_year) / np.maximum(1 - persistence, 1e-9)
    offers = np.clip(offers * count[known] / np.maximum(ratio[known], 1e-9), 0.0, 1.0)
    return dict(zip(map(str, ages[known]), offers.tolist(), strict=True))


def _draw_last_years_hours(people: People, works: Flags, world: World) -> None:
    """Give hours to those who worked last year.

    The donors of the databases have these hours. The projection's people choose their own from the first
    year.
    """
    economy = world.economy
    given = world.cross_section
    draws = world.draws
    ids = people.person_id
    year = world.start_year
    part_time_share = np.where(people.female, given.female_part_time, given.male_part_time)
    part_time = draws.uniform(ids, year, "part time") < part_time_share
    shorter = np.array(economy.hours[:-1] or economy.hours)
    which = (draws.uniform(ids, year, "how short") * len(shorter)).astype(np.int64)
    people.hours = works * np.where(part_time, shorter[which], economy.full_time)
