"""The homes and mortgages that owners would have by now, where the projection did not see them buy.

They are the first year's synthetic owners, those of past years, and those who stand for the solver's states.
"""

import numpy as np

from dynsim.population.people import People
from dynsim.processes.mortgages import TRIFLE, Lender, mean_age
from dynsim.processes.process import World
from dynsim.processes.wages import hourly_wage
from dynsim.profiles.ages import curve
from dynsim.profiles.economy import WEEKS
from taxdb.support.arrays import Array, Floats, Ints

# These are all assumptions.
FIRST_BUYING_AGE = 24
LAST_BUYING_AGE = 40
YEARS_BETWEEN_MOVES = 10
_PRIME_AGE = 40
_SHARE_OF_FULL_TIME = 0.85
"""A usual year's earnings, over those of a year of full-time work."""
_WIDOWED = {"55": 0.0, "80": 0.9}
"""By age, the share of single owners who bought with a partner."""
_INHERITED = {"40": 0.0, "70": 0.85}
"""By age, how far inheritances have taken owners from the home that their pay bought to the one they want."""


def drawn_years_owned(people: People, world: World) -> Ints:
    """How long each unit has owned, if it bought at a random age between the first and the last."""
    luck = world.draws.uniform(people.unit_id[people.families.first], world.start_year, "age at buying")
    bought_at = FIRST_BUYING_AGE + (LAST_BUYING_AGE - FIRST_BUYING_AGE) * luck
    return np.maximum(mean_age(people) - bought_at, 0).astype(np.int64)


def typical_years_owned(people: People) -> Ints:
    """How long each unit has owned, if it bought half way between the first age and the last."""
    return np.maximum(mean_age(people) - (FIRST_BUYING_AGE + LAST_BUYING_AGE) // 2, 0)


def adults_who_bought(people: People) -> Floats:
    """The expected number in each unit when it bought. Most of the old bought as couples."""
    return np.where(people.families.couple, 2.0, 1 + curve(_WIDOWED, mean_age(people)))


def with_inheritances(value: Floats, wanted: Floats, age: Ints) -> Floats:
    """Each home's value, raised towards the `wanted` one by what people of this age have inherited."""
    return value + curve(_INHERITED, age) * (wanted - value)


def after_moving_up(
    wanted: Array, pay: Floats, age: Ints, years_owned: Ints, deposit: float, lender: Lender, world: World
) -> tuple[Floats, Floats, Ints]:
    """The home, the mortgage and its years left, of owners who have moved up at the usual pace on steady pay.

    At each move they borrow all that they can, until they have the `wanted` home.
    """
    # Before the first purchase, the deposit is all their equity.
    value = np.minimum(deposit * wanted, pay / 2)
    mortgage = np.zeros(len(wanted))
    years_left = np.zeros(len(wanted), dtype=np.int64)
    for moved_after in range(0, years_owned.max(initial=0) + 1, YEARS_BETWEEN_MOVES):
        age_then = age - years_owned + moved_after
        borrowed = np.clip(lender.largest_loan(pay, age_then) - mortgage, 0.0, wanted - value)
        borrowed *= years_owned >= moved_after
        value = np.minimum(value + borrowed, wanted)
        years_left = np.where(borrowed > TRIFLE * wanted, lender.term(age_then), years_left)
        stayed = np.clip(years_owned - moved_after, 0, YEARS_BETWEEN_MOVES)
        # Homes and pay grow with wages, so against them a debt shrinks.
        erosion = (1 + world.economy.wage_growth) ** stayed
        mortgage = (mortgage + borrowed) * lender.share_left(years_left, stayed) / erosion
        years_left = np.maximum(years_left - stayed, 0)
    return value, mortgage, years_left


def usual_earnings(people: People, world: World) -> Floats:
    """What each unit earns in a usual year, or did in its prime if it is older, at the base year's wages."""
    prime = world.wages.typical(people.female, np.minimum(people.age, _PRIME_AGE))
    wage = (
        hourly_wage(people, people.wage_level, world) * prime / world.wages.typical(people.female, people.age)
    )
    return people.families.total(wage * people.adult) * _SHARE_OF_FULL_TIME * world.economy.full_time * WEEKS
