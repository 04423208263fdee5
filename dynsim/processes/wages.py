"""What each adult could earn in an hour: a lasting level that takes a random walk, and a passing shock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from dynsim.population.attributes import Attribute
from dynsim.population.people import People
from dynsim.population.survey import Survey
from dynsim.processes.ageing import entrants
from dynsim.processes.process import Circumstances, Flows, Process, World
from dynsim.profiles.ages import ADULT_AGE, AGES, curve
from dynsim.profiles.economy import WEEKS
from dynsim.profiles.wages import lasting_spread, total_spread
from taxdb.support.arrays import Flags, Floats, Ints

# Correlations of lasting levels: assumptions.
WITH_PARENT = 0.3
WITH_PARTNER = 0.35
SINGLE_MOTHERS_GRADIENT = 0.5
"""How far, in standard deviations, the wages of those who have a child alone are below others'."""
_EDUCATION_SPREAD = {"18": 0.03, "38": 0.21}
"""Roughly the standard deviation that education adds to log wages, by age."""
_ALWAYS_REACHABLE = 3.0
"""Anyone may rise to this z-score, however many real people they stand for."""
_MOST_IF_IDLE = 2.0
"""The highest z-score that is drawn for someone who has no earnings in a starting table."""
_HIGHEST = 5.0
"""The z-score of about the highest paid fifteen in a country of fifty million adults."""
_FEWEST_IDLE = 0.2
"""For each earner. A table with fewer adults out of work at some age must not give them next to no wage."""
_EVERYONE = slice(None)

# In a pool, this share of units have an adult whose wage is drawn this many standard deviations higher.
_OVERSAMPLED_SHARE = 0.2
_OVERSAMPLED_SHIFT = 3.0


class Wages(Process):
    """Each adult's wage is the typical one for their sex and age, moved by their own level and shock."""

    from_survey: bool = True
    """Whether a starting table's earners replace the profile's distribution."""
    oversampled: bool = False
    """Whether synthetic people are a pool, in which high wages are many and have small weights."""

    def attributes(self) -> Sequence[Attribute]:
        return Attribute("wage_level", 0.0), Attribute("wage_shock", 0.0)

    def start(self, people: People, survey: Survey | None, world: World) -> None:
        economy = world.economy
        draws = world.draws
        year = world.start_year
        z_score = np.sqrt(WITH_PARTNER) * draws.normal(people.unit_id, year, "couple's wage")
        z_score += np.sqrt(1 - WITH_PARTNER) * draws.normal(people.person_id, year, "own wage")
        is_pool = self.oversampled and survey is None
        if is_pool:
            z_score = _oversample_top(people, z_score, world)
        z_score -= _family_gaps(people, world)
        # Evenly spaced ranks keep the luck of the draw out of the top tail.
        adults = np.flatnonzero(people.adult)
        adults = adults[np.argsort(z_score[adults])]
        weight = people.weight[adults] if is_pool else np.ones(len(adults))
        z_score[adults] = np.minimum(ndtri((np.cumsum(weight) - weight / 2) / weight.sum()), _HIGHEST)
        people.wage_level = people.adult * z_score * lasting_spread(economy, people.age)
        people.wage_shock = economy.passing_wage_risk * draws.normal(people.person_id, year, "passing wage")
        if survey:
            self._take_from(survey, people, world)

    def _take_from(self, survey: Survey, people: People, world: World) -> None:
        """Earners keep their own wage. It is split at random into a lasting and a passing part."""
        economy = world.economy
        earnings = survey.of_adults(people, "earnings")
        survey.note_people(people, earnings < 0, "have a loss, which lasts for the first year only")
        # The table has its own top earners, and whoever finds work must not add to them.
        people.wage_level = np.minimum(people.wage_level, _MOST_IF_IDLE * lasting_spread(economy, people.age))
        rows = np.flatnonzero(earnings > 0)
        hours = survey.of_adults(people, "hours")[rows]
        female = people.female[rows]
        age = people.age[rows]
        wage = earnings[rows] / (np.where(hours > 0, hours, economy.full_time) * WEEKS)
        wage /= economy.index(world.start_year) * world.ratio(people, "wage_ratio")[rows]
        trade = _luck_in_trade(people, rows, wage, survey, world)
        people.trade_wage_ratio[rows] = trade
        wage = wage / trade
        if self.from_survey and len(rows):
            world.wages = world.wages.fitted_to(female, age, wage, people.weight[rows])
            if economy.earners_advantage:
                _allow_for_selection(people, earnings > 0, curve(economy.earners_advantage, AGES), world)

        spread = total_spread(economy, age)
        both = spread * world.wages.z_score(age, np.log(wage / world.wages.typical(female, age)))
        passing_share = (economy.passing_wage_risk / spread) ** 2
        people.wage_shock[rows] = passing_share * both + np.sqrt(1 - passing_share) * people.wage_shock[rows]
        people.wage_level[rows] = both - people.wage_shock[rows]

    def step(self, people: People, year: int, world: World) -> Flows:
        economy = world.economy
        draws = world.draws
        rows = np.flatnonzero(
            people.adult & (people.age > ADULT_AGE) & (people.age <= economy.last_working_age)
        )
        before = people.wage_level[rows]
        after = before + economy.wage_risk * draws.normal(people.person_id[rows], year, "wage")
        # Nobody rises to a height that fewer real people reach than they stand for, or one person's luck
        # would swing national totals.
        high = np.flatnonzero(after > _ALWAYS_REACHABLE * lasting_spread(economy, people.age[rows]))
        rarest = -ndtri(people.weight[rows[high]] / people.weight[rows].sum())
        ceiling = np.maximum(rarest, _ALWAYS_REACHABLE) * lasting_spread(economy, people.age[rows[high]])
        after[high] = np.minimum(after[high], np.maximum(ceiling, before[high]))
        people.wage_level[rows] = after

        young, parent = entrants(people)
        inherited = WITH_PARENT * people.wage_level[parent] / lasting_spread(economy, people.age[parent])
        luck = np.sqrt(1 - WITH_PARENT**2) * draws.normal(people.person_id[young], year, "first wage")
        people.wage_level[young] = lasting_spread(economy, people.age[young]) * (inherited + luck)
        if economy.passing_wage_risk:
            rows = np.concatenate([rows, young])
            shocks = draws.normal(people.person_id[rows], year, "passing wage")
            people.wage_shock[rows] = economy.passing_wage_risk * shocks
        return {}

    def step_back(self, people: People, year: int, world: World) -> None:
        """Given where a random walk is, its last step is normal, and leads back towards the mean."""
        economy = world.economy
        draws = world.draws
        rows = np.flatnonzero(people.adult & (people.age < economy.last_working_age))
        ids = people.person_id[rows]
        age = people.age[rows]
        later = people.wage_level[rows]
        spread = lasting_spread(economy, age)
        later_spread = lasting_spread(economy, age + 1)
        kept = (spread / later_spread) ** 2
        level = kept * later + economy.wage_risk * np.sqrt(kept) * draws.normal(ids, year, "wage")
        shock = economy.passing_wage_risk * draws.normal(ids, year, "passing wage")
        # The very top rests on a few observed people, whose pay must not be handed to others' pasts.
        highest = np.maximum(later / later_spread, _ALWAYS_REACHABLE)
        people.wage_level[rows] = level = np.minimum(level, highest * spread)
        people.wage_shock[rows] = np.minimum(shock, highest * total_spread(economy, age) - level)

    def circumstances(self, people: People, year: int, world: World) -> Circumstances:
        families = people.families
        index = world.economy.index(year)
        wage = hourly_wage(people, people.wage_level + people.wage_shock, world)
        if year > world.start_year or not world.observed:
            wage = np.maximum(wage, world.wages.minimum[people.age] * ~people.self_employed)
        lasting = hourly_wage(people, people.wage_level, world)
        return Circumstances(
            {}, {"wage": index * families.both(wage), "lasting_wage": families.both(lasting)}
        )


def _allow_for_selection(people: People, earns: Flags, advantage: Floats, world: World) -> None:
    """Lower the distribution from that of a table's earners to everyone's. `advantage` is the gap, by age.

    Those with high wages are the likeliest to work, in the table and again in the projection. Without this
    they would be selected twice, and the pay of the old, of whom few work, would drift far upwards.
    """
    world.wages = replace(world.wages, log_median=world.wages.log_median - advantage)
    idle = people.adult & ~earns
    earners, others = (np.bincount(people.age, people.weight * rows, len(AGES)) for rows in (earns, idle))
    # The others lie as far below the median in all as the earners lie above it.
    shortfall = advantage * earners / np.maximum(others, _FEWEST_IDLE * earners + 1e-9) / world.wages.spread
    people.wage_level -= idle * (shortfall * total_spread(world.economy, AGES))[people.age]


def _family_gaps(people: People, world: World) -> Floats:
    """How far each person's z-score is lowered for the kind of family that they are in."""
    families = people.families
    given = world.cross_section
    alone = np.where(families.children > 0, given.lone_parent_gap, given.single_gap)
    gaps = ~families.couple * alone + given.large_family_gap * (families.children >= 3)
    return np.asarray(gaps[families.unit])


def _oversample_top(people: People, z_score: Floats, world: World) -> Floats:
    """Importance sampling: shift some units' z-scores up, and weight every unit by the likelihood ratio."""
    families = people.families
    ids = people.unit_id
    year = world.start_year
    shifted = world.draws.uniform(ids, year, "oversampled") < _OVERSAMPLED_SHARE
    second_leads = families.couple[families.unit] & (world.draws.uniform(ids, year, "who leads") < 0.5)
    leads = (people.person_id == ids) != second_leads
    z_score = z_score + shifted * _OVERSAMPLED_SHIFT * np.where(leads, 1.0, WITH_PARTNER)
    likelihood = families.adults_mean(np.exp(_OVERSAMPLED_SHIFT * z_score - _OVERSAMPLED_SHIFT**2 / 2))
    weight = people.weight / (1 - _OVERSAMPLED_SHARE + _OVERSAMPLED_SHARE * likelihood)[families.unit]
    people.weight = weight * people.weight.sum() / weight.sum()
    return np.asarray(z_score)


def _luck_in_trade(people: People, rows: Ints, wage: Floats, survey: Survey, world: World) -> Floats:
    """The part of a self-employed earner's wage that goes with the trade, drawn given the whole.

    Taken as lasting, one good year's profit would make a top earner for life.
    """
    own_account = survey.of_adults(people, "self_employed")[rows] > 0
    spread = world.economy.self_employed_wage_spread
    if own_account.all() or not spread:
        return np.ones(len(rows))
    gap = np.log(wage / world.wages.typical(people.female[rows], people.age[rows]))
    gap -= np.median(gap[~own_account])
    share = spread**2 / (spread**2 + total_spread(world.economy, people.age[rows]) ** 2)
    luck = (
        spread * np.sqrt(1 - share) * world.draws.normal(people.person_id[rows], world.start_year, "profit")
    )
    mean = np.log(world.economy.self_employed_wage_ratio) - spread**2 / 2
    return np.where(own_account, np.exp(share * (gap - mean) + mean + luck), 1.0)


def hourly_wage(people: People, level: Floats, world: World) -> Floats:
    """Each person's wage at this `level`, at the base year's wages and before any minimum."""
    relative = world.wages.level(people.age, level / total_spread(world.economy, people.age))
    return np.asarray(
        world.wages.typical(people.female, people.age) * np.exp(relative) * world.ratio(people, "wage_ratio")
    )


def full_time_pay(people: People, level: Floats, world: World) -> Floats:
    """A year's pay for full-time work, at the base year's wages."""
    return hourly_wage(people, level, world) * world.economy.full_time * WEEKS


def above_typical(people: People, world: World) -> Floats:
    """The log of each adult's lasting wage over the typical one, with its Pareto top and education."""
    relative = world.wages.level(people.age, people.wage_level / total_spread(world.economy, people.age))
    return np.asarray(people.adult * (relative - people.wage_level) + lasting_level(people))


def lasting_level(people: People, rows: Ints | slice = _EVERYONE) -> Floats:
    """Each adult's log wage for life, less the typical one: education counts, and a spell's luck does not."""
    level = people.wage_level[rows]
    if "education_wage_ratio" in people.columns:
        level = level + np.log(people.education_wage_ratio[rows])
    return np.asarray(people.adult[rows] * level)


def wage_z_score(people: People, world: World, rows: Ints | slice = _EVERYONE) -> Floats:
    """Each adult's `lasting_level`, in standard deviations among those of the same age."""
    from_education = curve(_EDUCATION_SPREAD, AGES) * ("education_wage_ratio" in people.columns)
    spread = np.hypot(lasting_spread(world.economy, AGES), from_education)
    return np.asarray(lasting_level(people, rows) / spread[people.age[rows]])
