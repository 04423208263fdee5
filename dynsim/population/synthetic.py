"""A synthetic UK cross-section for the base year. No record in it comes from a real person."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from dynsim.population.draws import Draws
from dynsim.population.people import ADULT_AGE, MOST_CHILDREN, NOBODY, Families, People, Population
from dynsim.population.units import cost_levels
from dynsim.profiles.demography import AGES, Demography, curve, fitted_demography, partnered_share
from dynsim.profiles.economy import HOURS, Economy
from dynsim.profiles.fitted import BASE_YEAR, fitted
from taxdb.arrays import Array, Flags, Floats, Ints

# Assumptions, where the statistics are silent.
PARTNERS_WAGE_CORRELATION = 0.35
AGE_GAP_SPREAD = 3.5
SELF_EMPLOYED_SHARE = 0.12
CONTRIBUTING_SHARE = 0.75
MARRIED_BY_AGE = {"20": 0.1, "30": 0.6, "45": 0.85, "65": 0.95}
DRAWN_BY_AGE = {"54": 0.0, "60": 0.3, "65": 0.75, "72": 1.0}


def synthetic_population(
    units: int, economy: Economy, seed: int, coefficients: dict[str, Any] | None = None
) -> Population:
    """About as many people of each age and sex as the UK had, in exactly this many units."""
    coefficients = coefficients or fitted("cross_section")
    demography, draws = fitted_demography(fitted("demography")), Draws(seed)
    counts = np.stack([curve(coefficients["people"][sex], AGES) for sex in ("male", "female")])
    people = _adults(units, counts, demography, draws)
    weight = counts[:, ADULT_AGE:].sum() / len(people)
    people = People.joined(people, _children(people, counts.sum(axis=0) / weight, demography, draws))
    _give_wages_and_work(people, economy, coefficients, draws)
    _give_homes(people, economy, draws)
    _give_wealth(people, economy, demography, coefficients, draws)
    return Population(people, weight)


def _adults(units: int, counts: Floats, demography: Demography, draws: Draws) -> People:
    """Couples and single adults. Couples come first, and each man is his unit's first adult."""
    men, women = counts * (AGES >= ADULT_AGE)
    partnered_women = women * partnered_share(
        demography.mortality, demography.partnership, demography.separation
    )
    gaps = AGES[:, None] - AGES - demography.settings.age_gap
    affinity = np.exp(-0.5 * (gaps / AGE_GAP_SPREAD) ** 2) * (men * (AGES > ADULT_AGE))[:, None]
    pairs = partnered_women * affinity / np.maximum(affinity.sum(axis=0), 1e-300)
    singles = np.stack([np.maximum(men - pairs.sum(axis=1), 0.0), women - partnered_women])

    couples = round(units * pairs.sum() / (pairs.sum() + singles.sum()))
    his_age, her_age = np.unravel_index(_spread_over(pairs.ravel(), couples, draws, "couples"), pairs.shape)
    single_female, single_age = np.unravel_index(
        _spread_over(singles.ravel(), units - couples, draws, "singles"), singles.shape
    )
    ids = np.arange(1, units + couples + 1)
    married = draws.uniform(ids[:couples], BASE_YEAR, "married") < curve(MARRIED_BY_AGE, her_age)
    return People.of(
        ids,
        unit_id=np.concatenate([ids[:units], ids[:couples]]),
        age=np.concatenate([his_age, single_age, her_age]),
        female=np.concatenate([np.zeros(couples), single_female, np.ones(couples)]),
        married=np.concatenate([married, np.zeros(units - couples), married]),
        adult=True,
    )


def _spread_over(sizes: Floats, count: int, draws: Draws, name: str) -> Ints:
    """A systematic sample of cells, in proportion to their sizes."""
    start = draws.uniform(np.zeros(1, dtype=np.int64), BASE_YEAR, name)[0]
    points = (np.arange(count) + start) / max(count, 1)
    return np.asarray(np.searchsorted(np.cumsum(sizes) / sizes.sum(), points))


def _children(adults: People, counts: Floats, demography: Demography, draws: Draws) -> People:
    """Each age's children go to women by their chance of a birth in that year."""
    women = np.flatnonzero(adults.female)
    partnered = adults.unit_id[women] != adults.person_id[women]
    so_far = np.zeros(len(women), dtype=np.int64)
    mothers, ages = [], []
    for age in range(ADULT_AGE):
        then = np.maximum(adults.age[women] - age, 0)
        # The longer ago the birth, the less today's partnership says about it.
        same_status = 0.5 + 0.5 * 0.88**age
        chance = (so_far < MOST_CHILDREN) * (
            same_status * demography.fertility.at(BASE_YEAR, then, partnered)
            + (1 - same_status) * demography.fertility.at(BASE_YEAR, then, ~partnered)
        )
        born = draws.happens(
            adults.person_id[women], BASE_YEAR - age, "past birth", chance, round(counts[age])
        )
        so_far += born
        mothers.append(women[born])
        ages.append(np.full(born.sum(), age))
    mother = np.concatenate(mothers)
    ids = np.arange(len(mother)) + len(adults) + 1
    unit_id, mother_id = adults.unit_id[mother], adults.person_id[mother]
    return People.of(
        ids,
        unit_id=unit_id,
        mother_id=mother_id,
        father_id=np.where(unit_id == mother_id, NOBODY, unit_id),
        age=np.concatenate(ages),
        female=draws.uniform(ids, BASE_YEAR, "sex") < demography.settings.girls_share,
    )


def _give_wages_and_work(
    people: People, economy: Economy, coefficients: dict[str, Any], draws: Draws
) -> None:
    """These hours are only the donors'. The projection's people choose their own from the first year."""
    ids, shared = people.person_id, PARTNERS_WAGE_CORRELATION
    standing = np.sqrt(shared) * draws.normal(people.unit_id, BASE_YEAR, "couple's wage")
    standing += np.sqrt(1 - shared) * draws.normal(ids, BASE_YEAR, "own wage")
    people.wage_level = np.where(people.adult, standing * economy.wage_spread(people.age), 0.0)
    people.self_employed = people.adult & (draws.uniform(ids, BASE_YEAR, "trade") < SELF_EMPLOYED_SHARE)

    def by_sex(name: str) -> Floats:
        knots = coefficients[name]
        return np.where(people.female, curve(knots["female"], people.age), curve(knots["male"], people.age))

    works = _likelier_with(standing, by_sex("employment"), draws.normal(ids, BASE_YEAR, "work"))
    works &= people.adult & (economy.offer_probability(people.female, people.age) > 0)
    part_time = draws.uniform(ids, BASE_YEAR, "part time") < by_sex("part_time")
    people.hours = works * np.where(part_time, HOURS[1], HOURS[2])
    people.contributes = draws.uniform(people.unit_id, BASE_YEAR, "contributes") < CONTRIBUTING_SHARE


def _give_homes(people: People, economy: Economy, draws: Draws) -> None:
    """Renters are those whom the yearly chances of buying would have left."""
    families = Families.of(people)
    first, adults = families.first, 1 + families.couple
    age, level = (
        families.total(people.age * people.adult) // adults,
        families.total(people.wage_level) / adults,
    )
    renting = np.full(len(first), economy.young_renters_share)
    for earlier in range(ADULT_AGE + 1, int(age.max()) + 1):
        renting *= 1 - (age >= earlier) * economy.buying_probability(np.asarray(earlier), level)
    people.renter[first] = draws.uniform(people.person_id[first], BASE_YEAR, "tenure") < renting
    for name, levels in cost_levels(people.person_id, BASE_YEAR, draws).items():
        setattr(people, name, levels)


def _give_wealth(
    people: People, economy: Economy, demography: Demography, coefficients: dict[str, Any], draws: Draws
) -> None:
    """Means by age are the survey's. Around them, wealth is skewed and rises with the wage."""
    families = Families.of(people)
    spread = economy.wage_spread(people.age)

    def holdings(name: str, keys: Ints, share_with_any: float, noise: float, wage_power: float) -> Floats:
        has_any = _likelier_with(
            people.wage_level / spread, share_with_any, draws.normal(keys, BASE_YEAR, f"any {name}")
        )
        wage = economy.wage(people.female, np.asarray(45), people.wage_level, BASE_YEAR)
        relative = (
            people.adult * has_any * wage**wage_power * np.exp(noise * draws.normal(keys, BASE_YEAR, name))
        )
        wanted = people.adult * curve(coefficients[name], people.age)
        band = people.age // 10
        scale = np.bincount(band, wanted) / np.maximum(np.bincount(band, relative * wanted), 1e-300)
        return np.asarray(relative * wanted * scale[band])

    savings = families.total(holdings("savings", people.unit_id, 0.8, 1.2, 1.2))
    people.savings = np.where(people.adult, (savings / (1 + families.couple))[families.unit], 0.0)

    pension_wealth = holdings("pension_wealth", people.person_id, 0.85, 0.6, 1.1)
    mean_age = (families.total(people.age * people.adult) // (1 + families.couple))[families.unit]
    drawn = draws.uniform(people.unit_id, BASE_YEAR, "drawn") < curve(DRAWN_BY_AGE, mean_age)
    people.pension_drawn = people.adult & drawn & (curve(DRAWN_BY_AGE, people.age) > 0)
    price = economy.annuity_prices(demography.mortality, BASE_YEAR)[people.age]
    people.annuity = people.pension_drawn * pension_wealth / price
    people.pension_pot = ~people.pension_drawn * pension_wealth
    people.contributes &= people.adult & ~drawn


def _likelier_with(standing: Floats, share: Array | float, luck: Floats) -> Flags:
    """True for this share of people, more often for those of high standing (a standard normal)."""
    return np.asarray(ndtr(0.35 * standing + np.sqrt(1 - 0.35**2) * luck) > 1 - share)
