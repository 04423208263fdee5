"""Synthetic families with a country's ages and sexes. No record comes from a real person."""

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from dynsim.population.attributes import Attribute
from dynsim.population.draws import Draws
from dynsim.population.people import MOST_CHILDREN, NOBODY, People
from dynsim.profiles.ages import ADULT_AGE, AGES, Chances, Curve, curve
from dynsim.profiles.demography import Demography
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Flags, Floats, Ints
from taxdb.support.settings import Settings

_AGE_GAP_SPREAD = 3.5
"""The standard deviation, in years, of the gap between partners' ages."""
_Z_SCORE_CORRELATION = 0.35
"""The correlation between someone's wage z-score and the score that decides a trait of theirs."""
_STATUS_MEMORY = 0.93
"""How much of what having a partner today says about an earlier year is left with each year further back."""


class CrossSection(Settings):
    """What people have in the first year, by age, where no survey says."""

    married: Chances
    male_employment: Chances
    female_employment: Chances
    male_part_time: float = Field(ge=0, le=1)
    female_part_time: float = Field(ge=0, le=1)
    savings: Curve
    """The mean for an adult, before debts."""
    in_debt: Chances
    pension_wealth: Curve
    pension_drawn: Chances
    once_partnered: Chances | None = None
    """By age, the share of single adults who had a partner in the years when people buy homes."""
    lone_mothers_ratio: float = Field(default=1.0, gt=0, le=20)
    """What a single mother of two's chance of having had more is multiplied by. Most had a partner then."""
    single_gap: float = Field(default=0.0, ge=0, le=3)
    lone_parent_gap: float = Field(default=0.5, ge=0, le=3)
    large_family_gap: float = Field(default=0.0, ge=0, le=3)
    """How far lasting wages are below others', in standard deviations: those of single adults without a
    child, of lone parents, and of the parents of three or more."""


def synthetic_people(
    units: int, demography: Demography, given: CrossSection, attributes: list[Attribute], draws: Draws
) -> People:
    """About as many people of each age and sex as the country has, in exactly this many units."""
    if (pyramid := demography.pyramid) is None:
        raise InputError("There are no people to start from. Give population.file or demography.population.")
    adults = _adults(units, pyramid, demography, given.married, attributes, draws)
    weight = pyramid[:, ADULT_AGE:].sum() / len(adults)
    children = _children(adults, pyramid / weight, demography, given.lone_mothers_ratio, attributes, draws)
    people = People.joined(adults, children)
    people.weight = weight
    return people


def likelier_with(z_score: Floats, share: Array | float, luck: Floats) -> Flags:
    """True for this `share` of people, and more often the higher their z-score. `luck` is normal."""
    score = _Z_SCORE_CORRELATION * z_score + np.sqrt(1 - _Z_SCORE_CORRELATION**2) * luck
    return np.asarray(ndtr(score) > 1 - share)


def with_means_by_age(people: People, relative: Floats, means: Floats) -> Floats:
    """Amounts in proportion to `relative`, whose mean over the adults of each ten-year band is `means`."""
    wanted = people.adult * means
    band = people.age // 10
    given = np.bincount(band, people.weight * relative * wanted)
    scale = np.divide(
        np.bincount(band, people.weight * wanted), given, out=np.zeros(len(given)), where=given > 0
    )
    return np.asarray(relative * wanted * scale[band])


def _adults(
    units: int,
    pyramid: Floats,
    demography: Demography,
    married_by_age: dict[str, float],
    attributes: list[Attribute],
    draws: Draws,
) -> People:
    """Couples and single adults. Couples come first, and each man is his unit's first adult."""
    year = demography.start_year
    men, women = pyramid * (AGES >= ADULT_AGE)
    gaps = AGES[:, None] - AGES - demography.settings.age_gap
    affinity = np.exp(-0.5 * (gaps / _AGE_GAP_SPREAD) ** 2) * (men * (AGES > ADULT_AGE))[:, None]
    pairs = women * demography.partnered_share * affinity / np.maximum(affinity.sum(axis=0), 1e-300)
    # Where men of some age are too few, the women who would have had them are single.
    pairs *= np.minimum(men / np.maximum(pairs.sum(axis=1), 1e-300), 1.0)[:, None]
    singles = np.maximum(np.stack([men - pairs.sum(axis=1), women - pairs.sum(axis=0)]), 0.0)

    couples = round(units * pairs.sum() / (pairs.sum() + singles.sum()))
    his_age, her_age = _spread_over(pairs, couples, draws.one(year, "couples"))
    single_female, single_age = _spread_over(singles, units - couples, draws.one(year, "singles"))
    ids = np.arange(1, units + couples + 1)
    married = draws.uniform(ids[:couples], year, "married") < curve(married_by_age, her_age)
    return People.of(
        attributes,
        ids,
        unit_id=np.concatenate([ids[:units], ids[:couples]]),
        age=np.concatenate([his_age, single_age, her_age]),
        female=np.concatenate([np.zeros(couples), single_female, np.ones(couples)]),
        married=np.concatenate([married, np.zeros(units - couples), married]),
        adult=True,
    )


def _spread_over(sizes: Floats, count: int, start: float) -> tuple[Ints, ...]:
    """A systematic sample of a table's cells, in proportion to their sizes."""
    points = (np.arange(count) + start) / max(count, 1)
    return np.unravel_index(np.searchsorted(np.cumsum(sizes), points * sizes.sum()), sizes.shape)


def _children(
    adults: People,
    counts: Floats,
    demography: Demography,
    lone_mothers_ratio: float,
    attributes: list[Attribute],
    draws: Draws,
) -> People:
    """Each age's children, eldest first, go to women by their chance of a birth in that year."""
    year = demography.start_year
    settings = demography.settings
    women = np.flatnonzero(adults.female)
    partnered = (adults.unit_id[women] != adults.person_id[women]).astype(np.int64)
    rates = demography.birth_rates(year)
    order_ratios = np.array(settings.birth_order_ratios)
    so_far = np.zeros(len(women), dtype=np.int64)
    mothers = []
    ages = []
    for age in reversed(range(ADULT_AGE)):
        then = np.maximum(adults.age[women] - age, 0)
        # The longer ago the birth, the less today's partnership says about it.
        same_status = 0.5 + 0.5 * _STATUS_MEMORY**age
        chance = same_status * rates[partnered, then] + (1 - same_status) * rates[1 - partnered, then]
        chance *= (so_far < MOST_CHILDREN) * order_ratios[np.minimum(so_far, len(order_ratios) - 1)]
        chance *= np.where((partnered == 0) & (so_far >= 2), lone_mothers_ratio, 1.0)
        born = draws.happens(adults.person_id[women], year - age, "past birth", chance, counts[:, age].sum())
        so_far += born
        mothers.append(women[born])
        ages.append(np.full(born.sum(), age))
    mother = np.concatenate(mothers)
    age_of_child = np.concatenate(ages)
    ids = np.arange(len(mother)) + len(adults) + 1
    unit_id = adults.unit_id[mother]
    mother_id = adults.person_id[mother]
    girls = counts[1] / np.maximum(counts.sum(axis=0), 1e-300)
    return People.of(
        attributes,
        ids,
        unit_id=unit_id,
        mother_id=mother_id,
        father_id=np.where(unit_id == mother_id, NOBODY, unit_id),
        age=age_of_child,
        female=draws.uniform(ids, year, "sex") < girls[age_of_child],
    )
