"""Tenure, rent and local tax."""

from collections.abc import Sequence

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.draws import FOR_LIFE
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.population.synthetic import likelier_with
from dynsim.processes.ageing import entrants, equivalence
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.processes.wages import lasting_level, wage_z_score
from dynsim.profiles.ages import ADULT_AGE, at_ages, curve
from taxdb.support.arrays import Array, Flags, Floats, Ints

# Standard deviations of log costs: assumptions.
_RENT_SPREAD = 0.3
_COUNCIL_TAX_SPREAD = 0.2
LAST_BUYING_AGE = 60
_CHANCES_TAKEN = {"45": 0.6, "70": 1.0}
"""By age now, the share of past chances that count. Some people were refused, single or abroad."""
_KEENEST = 0.5
"""The highest yearly chance of buying."""


class Housing(Process):
    """People start to rent or own when they come of age, and tenants have a yearly chance of buying."""

    def attributes(self) -> Sequence[Attribute]:
        return (
            Attribute("renter", False, of_home=True),
            Attribute("eligible_share", 1.0, of_home=True),
            # What a single adult would pay for such a home, at the base year's wages.
            Attribute("single_rent", 0.0, of_home=True),
            Attribute("single_council_tax", 0.0, of_home=True),
        )

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        families = people.families
        _draw_costs(people, np.flatnonzero(people.adult), world)
        if survey is None:
            renting = _still_renting(*_as_buyers(people, _adults_when_buying(people, world), world), world)
            luck = world.draws.uniform(people.unit_id[families.first], world.start_year, "tenure")
            families.set_adults(people.renter, luck < renting)
            return
        columns = survey.columns
        size = home_size(people, world) * world.economy.index(world.start_year)
        rent = columns["rent"]
        renter = (columns["renter"] > 0) | (columns["rent"] > 0)
        families.set_adults(people.renter, renter)
        families.set_adults(
            people.single_rent, np.where(renter, rent / size, people.single_rent[families.first])
        )
        eligible = np.divide(columns["eligible_rent"], rent, out=np.ones(len(rent)), where=rent > 0)
        families.set_adults(people.eligible_share, eligible)
        families.set_adults(people.single_council_tax, columns["council_tax"] / size)

    def step(self, people: People, year: int, world: World) -> Flows:
        families = people.families
        economy = world.economy
        draws = world.draws
        young, _ = entrants(people)
        people.renter[young] = (
            draws.uniform(people.person_id[young], year, "first tenure") < economy.young_renters_share
        )
        _draw_costs(people, young, world)
        chance = _buying_chance(*_as_buyers(people, families.adults, world), world)
        buying = draws.happens(people.person_id[families.first], year, "home buying", chance)
        families.set_adults(people.renter, people.renter[families.first] & ~buying)
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        families = people.families
        age, *means = _as_buyers(people, families.adults, world)
        rows = np.flatnonzero(~people.renter[families.first] & (age < LAST_BUYING_AGE))
        level, adults, ratio = (each[rows] for each in means)
        renting = _still_renting(age[rows], level, adults, ratio, world)
        buying = renting * _buying_chance(age[rows] + 1, level, adults, ratio, world)
        luck = world.draws.uniform(people.unit_id[families.first[rows]], year, "home buying")
        people.renter[families.first[rows]] = luck * (1 - renting + buying) <= buying
        world.share_home(people, families.first[families.couple], families.second[families.couple])

    def typical(self, people: People, year: int, world: World) -> None:
        people.single_rent = world.economy.rent
        people.single_council_tax = world.economy.council_tax

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        first = people.families.first
        size = home_size(people, world) * world.economy.index(year)
        size = size * world.ratio(people, "housing_cost_ratio")[first]
        rent = (
            people.renter[first] * people.single_rent[first] * world.ratio(people, "rent_ratio")[first] * size
        )
        shown = {
            "renter": 1.0 * people.renter[first],
            "rent": rent,
            "eligible_rent": rent * people.eligible_share[first],
            "council_tax": people.single_council_tax[first] * size,
        }
        return Circumstances(shown, {"mortgage_payment": np.zeros(len(first))})


def home_size(people: People, world: World) -> Floats:
    """Each unit's housing costs, relative to a single adult's."""
    return np.asarray(equivalence(people) ** world.economy.housing_scale)


def draw_landlords(
    people: People, rows: Ints, social_share: float, social_rent_ratio: float, world: World
) -> tuple[Flags, Floats]:
    """Whether each of these people would rent from a social landlord, and their rent over the mean one."""
    luck = world.draws.normal(people.person_id[rows], FOR_LIFE, "landlord")
    social = likelier_with(-wage_z_score(people, world, rows), social_share, luck)
    # The economy's rent is the mean over both kinds of landlord.
    private_ratio = 1 / (1 - social_share * (1 - social_rent_ratio)) if social_share < 1 else 1.0
    return social, private_ratio * np.where(social, social_rent_ratio, 1.0)


def _still_renting(age: Array, level: Array, adults: Array, ratio: Array, world: World) -> Floats:
    """The chance that each unit would still rent, after the chances of buying at all its earlier ages."""
    renting = np.full(len(age), world.economy.young_renters_share)
    ratio = ratio * curve(_CHANCES_TAKEN, age)
    for earlier in range(ADULT_AGE + 1, LAST_BUYING_AGE):
        renting *= 1 - (age >= earlier) * _buying_chance(np.asarray(earlier), level, adults, ratio, world)
    return renting


def _buying_chance(age: Array, level: Array, adults: Array, ratio: Array, world: World) -> Floats:
    return np.asarray(np.minimum(world.economy.buying_probability(age, level, adults) * ratio, _KEENEST))


def _as_buyers(people: People, adults: Ints, world: World) -> tuple[Floats, Floats, Ints, Floats]:
    """What each unit's chance of buying turns on: its age, lasting wages, adults and `buying_ratio`."""
    families = people.families
    age = np.floor(families.adults_mean(people.age))
    level = families.adults_mean(lasting_level(people))
    return age, level, adults, families.adults_mean(world.ratio(people, "buying_ratio"))


def _adults_when_buying(people: People, world: World) -> Ints:
    families = people.families
    once_partnered = world.cross_section.once_partnered
    if once_partnered is None:
        return families.adults
    luck = world.draws.uniform(people.person_id[families.first], FOR_LIFE, "once partnered")
    return np.where(luck < at_ages(once_partnered, people.age[families.first]), 2, families.adults)


def _draw_costs(people: People, rows: Ints, world: World) -> None:
    ids = people.person_id[rows]
    economy = world.economy
    for name, mean, spread in (
        ("single_rent", economy.rent, _RENT_SPREAD),
        ("single_council_tax", economy.council_tax, _COUNCIL_TAX_SPREAD),
    ):
        people.columns[name][rows] = mean * np.exp(
            spread * world.draws.normal(ids, FOR_LIFE, name) - spread**2 / 2
        )
