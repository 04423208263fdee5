"""Which synthetic people worked in the year before the first.

Jobs last, so today's offers depend on years of study, disability and refusals. A start that ignored them
would have too many offers for graduates and mothers, and employment would sag for the first few years.
So the chain of offers is run through the last few years of each person's circumstances.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from dynsim.population.people import People
from dynsim.processes.process import World
from dynsim.processes.wages import wage_z_score
from dynsim.profiles.ages import ADULT_AGE, AGES, by_sex
from taxdb.support.arrays import Array, Flags, Floats
from taxdb.tables.columns import SCHOOL_AGE

_YEARS = 6
# Reluctance to take a job, as a standard normal: the weights of a taste for leisure, of low wages and of the
# year's luck, and what a child under school age adds for a mother. They are assumptions.
_TASTE = 0.6
_LOW_WAGE = 0.6
_LUCK = float(np.sqrt(1 - _TASTE**2 - _LOW_WAGE**2))
_YOUNG_CHILD = 0.7
_JOBS_LOST = 0.45
"""The share of refusals that break the chain, set to keep the UK's employment level in its first years.

The model of behaviour picks its own refusers. Taking the job of everyone picked here would count them twice.
"""


class LastYear(NamedTuple):
    """Who was in work in the year before the first."""

    worked: Flags
    has_job: Flags
    """Whose chance of an offer in the first year is that of a worker."""


def last_year(people: People, world: World) -> LastYear:
    """Draw offers and refusals through the last few years, and return how the last one ended."""
    economy = world.economy
    draws = world.draws
    families = people.families
    lasting = _TASTE * people.leisure_taste - _LOW_WAGE * wage_z_score(people, world)
    has_job: Flags | None = None
    for ago, ratio in reversed(list(enumerate(_past_offer_ratios(people, world), start=1))):
        year = world.start_year - ago
        age = np.maximum(people.age - ago, 0)
        could_work = people.adult & (age >= ADULT_AGE) & (age <= economy.last_working_age)
        usual_ratio = _mean_by_age_and_sex(ratio, people)
        employed = _employment(people.female, age, world)
        employed_before = _employment(people.female, np.maximum(age - 1, 0), world)
        before = np.minimum(employed_before * ratio / usual_ratio, 1.0) if has_job is None else has_job
        chance = could_work * economy.offer_chance(people.female, age, before, ratio)
        offered = draws.happens(people.person_id, year, "wage offer", chance)

        # As many refuse as there are more offers than workers.
        usual_chance = economy.offer_chance(people.female, age, employed_before, usual_ratio)
        accepting = np.minimum(employed / np.maximum(usual_chance, 1e-9), 1.0)
        young_children = families.total(~people.adult & (people.age >= ago) & (age < SCHOOL_AGE))
        is_mother = 1.0 * (people.female & (young_children > 0)[families.unit])
        reluctance = lasting + _LUCK * draws.normal(people.person_id, year, "refusal")
        reluctance += _YOUNG_CHILD * (is_mother - _mean_by_age_and_sex(is_mother, people))
        has_job = offered & (reluctance < ndtri(1 - _JOBS_LOST * (1 - accepting)))
    return LastYear(offered & (reluctance < ndtri(accepting)), np.asarray(has_job))


def _past_offer_ratios(people: People, world: World) -> list[Floats]:
    """For each of the last few years, latest first, from the processes that alter the chance of a job."""
    processes = [
        process
        for process in world.processes
        if any(each.factor_of == "offer_ratio" for each in process.attributes())
    ]
    past = people.copy()
    ratios = []
    for ago in range(1, _YEARS + 1):
        past.age = np.maximum(past.age - 1, 0)
        for process in processes:
            process.step_back(past, world.start_year - ago, world)
        ratios.append(world.ratio(past, "offer_ratio"))
    return ratios


def _employment(female: Flags, age: Floats, world: World) -> Floats:
    given = world.cross_section
    share = by_sex(given.male_employment, given.female_employment, female, age)
    return np.asarray(share * (age >= ADULT_AGE))


def _mean_by_age_and_sex(values: Array, people: People) -> Floats:
    group = people.age + len(AGES) * people.female
    total, count = (np.bincount(group, people.weight * each)[group] for each in (values, 1.0))
    return np.asarray(np.maximum(total / count, 1e-9))
