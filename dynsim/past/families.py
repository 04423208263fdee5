"""When each adult had a partner, and when their children were born.

Partnership is the chain of the yearly processes, at the first year's rates. It is drawn backward from the
observed state by Bayes' rule, given the births that the first year's children show.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dynsim.population.people import NOBODY, People, new_ids
from dynsim.processes.births import is_childfree
from dynsim.processes.process import World
from dynsim.profiles.ages import ADULT_AGE, LAST_AGE
from taxdb.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Children:
    """The subjects' children: those in the first year's units, and those who are drawn."""

    person_id: Ints
    parent: Ints
    """The subject whom each lives with."""
    born: Ints
    """Years before the first."""
    leaves_with_mother: Flags
    """Whether they are the children of a man's former partner."""


@dataclass(frozen=True)
class FamilyPast:
    """The first year's adults are the *subjects*. Tables have a row for each number of years before it."""

    subjects: People
    partnered: Flags
    together: Flags
    """Whether the partner is the first year's."""
    spell: Ints
    """A number that changes whenever `partnered` does."""
    children: Children

    @classmethod
    def of(cls, people: People, world: World) -> Self:
        """Draw the past partners and children of these people's adults."""
        subjects = people.take(np.flatnonzero(people.adult))
        known = _known_children(people, subjects)
        partnered, together = _partnerships(subjects, known, world)
        spell = np.cumsum(np.diff(partnered, axis=0, prepend=partnered[:1]), axis=0)
        drawn = _unseen_children(subjects, partnered, together, people.person_id, world)
        columns = (
            np.concatenate(pair) for pair in zip(vars(known).values(), vars(drawn).values(), strict=True)
        )
        return cls(subjects, partnered, together, spell, Children(*columns))

    def unit_ids(self, years_before: int) -> Ints:
        """Each subject's unit in an earlier year."""
        return np.where(self.together[years_before], self.subjects.unit_id, self.subjects.person_id)

    def at_home(self, years_before: int) -> Ints:
        """The children who lived with an adult subject then."""
        children = self.children
        age = children.born - years_before
        parent = children.parent
        home = (age >= 0) & (age < ADULT_AGE) & (self.subjects.age[parent] - years_before >= ADULT_AGE)
        born = np.minimum(children.born, len(self.spell) - 1)
        same_spell = self.spell[years_before, parent] == self.spell[born, parent]
        return np.flatnonzero(home & (same_spell | ~children.leaves_with_mother))


def _leads(subjects: People) -> Ints:
    """For each subject, the adult of their unit whose age and children decide: the woman, if there is one."""
    families = subjects.families
    hers = families.couple & subjects.female[families.second] & ~subjects.female[families.first]
    return np.where(hers, families.second, families.first)[families.unit]


def _known_children(people: People, subjects: People) -> Children:
    rows = np.flatnonzero(~people.adult)
    lead = _leads(subjects)[subjects.rows_of(people.unit_id[rows])]
    mother = subjects.rows_of(people.mother_id[rows])
    lives_with_her = (mother != NOBODY) & (subjects.unit_id[mother] == people.unit_id[rows])
    parent = np.where(lives_with_her, mother, lead)
    return Children(people.person_id[rows], parent, people.age[rows], np.zeros(len(rows), dtype=bool))


def _womans_age(subjects: People, years_before: int, world: World) -> Ints:
    """Rates go by a woman's age, so a man has those of the woman who would be his partner."""
    gap = world.demography.settings.age_gap * ~subjects.female
    return np.asarray(np.clip(subjects.age - years_before - gap, 0, LAST_AGE))


def _chances(subjects: People, years_before: int, world: World) -> tuple[Floats, Floats]:
    """Of finding a partner in that year, and of losing one by separation or death."""
    demography = world.demography
    year = world.start_year
    age = _womans_age(subjects, years_before, world)
    gap = demography.settings.age_gap
    meets = demography.partnership.at(year, age) * (subjects.age - years_before > ADULT_AGE)
    parts = demography.separation.at(year, np.clip(age + gap // 2, 0, LAST_AGE))
    partners_age = np.clip(age + gap * subjects.female - 1, 0, LAST_AGE)
    widowed = demography.mortality.at(year, partners_age, ~subjects.female)
    return meets, 1 - (1 - parts) * (1 - widowed)


def _filtered(subjects: People, known: Children, world: World) -> Floats:
    """The chance of having had a partner in each year, given the births up to it."""
    years = max(int(subjects.age.max()) - ADULT_AGE, 0) + 1
    chance = np.zeros((years + 1, len(subjects)))
    rates = world.demography.birth_rates(world.start_year)
    for before in reversed(range(years)):
        meets, ends = _chances(subjects, before, world)
        prior = chance[before + 1] * (1 - ends) + (1 - chance[before + 1]) * meets
        gave_birth = np.bincount(known.parent[known.born == before], minlength=len(subjects)) > 0
        rate = np.clip(rates[:, _womans_age(subjects, before, world)], 1e-9, 1 - 1e-9)
        is_seen = subjects.female & (before < ADULT_AGE)
        if_single, if_partnered = np.where(is_seen, np.where(gave_birth, rate, 1 - rate), 1.0)
        chance[before] = prior * if_partnered / (prior * if_partnered + (1 - prior) * if_single)
    return chance[:-1]


def _partnerships(subjects: People, known: Children, world: World) -> tuple[Flags, Flags]:
    chance = _filtered(subjects, known, world)
    families = subjects.families
    lead = _leads(subjects)
    partnered, together = np.zeros((2, *chance.shape), dtype=bool)
    partnered[0] = together[0] = families.couple[families.unit]
    younger_age = families.both(subjects.age).min(axis=0)[families.unit]
    for before in range(1, len(chance)):
        meets, ends = _chances(subjects, before - 1, world)
        now = partnered[before - 1]
        had_one = chance[before] * np.where(now, 1 - ends, ends)
        had_none = (1 - chance[before]) * np.where(now, meets, 1 - meets)
        luck = world.draws.uniform(subjects.person_id, world.start_year - before, "past partner")
        own = luck * (had_one + had_none) < had_one
        together[before] = together[before - 1] & own[lead] & (younger_age - before > ADULT_AGE)
        partnered[before] = np.where(together[before - 1], together[before], own)
    return partnered, together


def _unseen_children(
    subjects: People, partnered: Flags, together: Flags, taken: Ints, world: World
) -> Children:
    """Women's children who have since grown up, and those of men's former partners."""
    rates = world.demography.birth_rates(world.start_year)
    parents = []
    born = []
    childfree_share = world.demography.settings.childfree_share
    willing = ~is_childfree(subjects.person_id, world) / (1 - childfree_share)
    for before in range(len(partnered)):
        is_unseen = np.where(subjects.female, before >= ADULT_AGE, partnered[before] & ~together[before])
        chance = rates[1 * partnered[before], _womans_age(subjects, before, world)] * willing
        chance *= is_unseen & (subjects.age - before >= ADULT_AGE)
        year = world.start_year - before
        parents.append(np.flatnonzero(world.draws.happens(subjects.person_id, year, "unseen birth", chance)))
        born.append(np.full(len(parents[-1]), before))
    parent = np.concatenate(parents)
    years = np.concatenate(born)
    ids = new_ids(subjects.person_id[parent] * (LAST_AGE + 1) + years, taken, "past child")
    return Children(ids, parent, years, ~subjects.female[parent])
