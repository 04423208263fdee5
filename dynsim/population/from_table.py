"""The families of a user's table as people. The processes then give them the rest."""

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.draws import Draws
from dynsim.population.people import MOST_CHILDREN, NOBODY, People, new_ids
from dynsim.population.survey import Survey
from dynsim.profiles.ages import ADULT_AGE, LAST_AGE
from taxdb.support.arrays import Flags
from taxdb.tables.columns import CHILD_AGES, SCHOOL_AGE

LONE_MOTHERS_SHARE = 0.9
YOUNGEST_WORKER = 16


def people_of(
    survey: Survey, attributes: list[Attribute], girls_share: float, year: int, draws: Draws
) -> People:
    """Everyone in the table, with the attributes that it gives and defaults for the others."""
    female = _sexes(survey, year, draws)
    adults = [_adults(survey, place, female[place], attributes) for place in (0, 1)]
    people = People.joined(*adults, _children(survey, adults, attributes, girls_share, year, draws))
    for attribute in attributes:
        name = attribute.name
        if attribute.shown == "adult" and survey.has(f"{name}_1", f"{name}_2"):
            absent = np.full(len(survey.source_ids), attribute.default)
            both = np.stack([survey.columns.get(f"{name}_{adult}", absent) for adult in "12"])
            people.families.set_adults(people.columns[name], both)
        elif attribute.shown == "unit" and name in survey.columns:
            setattr(people, name, survey.columns[name][people.families.unit])
    return people


def _adults(survey: Survey, place: int, female: Flags, attributes: list[Attribute]) -> People:
    """The first or the second adults."""
    columns = survey.columns
    there = columns["adults"] > place
    age = columns["age_2" if place else "age"]
    survey.note(
        there & np.isnan(age), "are couples with no age_2, so the second adult is as old as the first"
    )
    age = np.where(np.isnan(age), columns["age"], age)
    survey.note(
        there & (age < YOUNGEST_WORKER),
        f"have an adult under {YOUNGEST_WORKER}, who keeps that age and is a unit apart from any parent",
    )
    survey.note(there & (age > LAST_AGE), f"have an adult over {LAST_AGE}, who is taken to be {LAST_AGE}")
    unit_id = columns["unit_id"][there]
    return People.of(
        attributes,
        new_ids(unit_id, columns["unit_id"], "partner") if place else unit_id,
        unit_id=unit_id,
        weight=columns["weight"][there],
        age=np.minimum(age[there], LAST_AGE),
        female=female[there],
        adult=True,
        married=columns["married"][there],
    )


def _sexes(survey: Survey, year: int, draws: Draws) -> tuple[Flags, Flags]:
    """Whether each adult is female. Unless stated, a couple's first adult is a man and the second is not."""
    columns = survey.columns
    couple = survey.columns["adults"] == 2
    first, second = (columns.get(f"sex_{adult}", np.full(len(couple), "")) for adult in "12")
    known_first = first != ""
    known_second = second != ""
    parent = columns["children_under_5"] + columns["children_5_plus"] > 0
    drawn = draws.uniform(columns["unit_id"], year, "sex") < np.where(parent, LONE_MOTHERS_SHARE, 0.5)
    guess = np.where(couple, second == "male", drawn)
    female = np.where(known_first, first == "female", guess)
    survey.note(~known_first & ~(couple & known_second), "give no sex, so it is assumed")
    return female, np.where(known_second, second == "female", ~female)


def _children(
    survey: Survey,
    adults: list[People],
    attributes: list[Attribute],
    girls_share: float,
    year: int,
    draws: Draws,
) -> People:
    columns = survey.columns
    unit_id = columns["unit_id"]
    young = columns["children_under_5"]
    school = columns["children_5_plus"]
    ages = np.stack([columns.get(name, np.full(len(unit_id), np.nan)) for name in CHILD_AGES])
    only_counts = np.isnan(ages).all(axis=0) & (young + school > 0)
    survey.note(only_counts, "give only counts of children, whose ages are drawn")
    survey.note(
        young + school > MOST_CHILDREN,
        f"have over {MOST_CHILDREN} children, of whom the youngest {MOST_CHILDREN} are kept",
    )
    for k in range(MOST_CHILDREN):
        chance = draws.uniform(unit_id, year, f"age of child {k}")
        drawn = np.where(k < young, SCHOOL_AGE * chance, SCHOOL_AGE + (ADULT_AGE - SCHOOL_AGE) * chance)
        ages[k] = np.where(only_counts & (k < young + school), np.floor(drawn), ages[k])
    place, unit = np.nonzero(~np.isnan(ages))
    taken = np.concatenate([group.person_id for group in adults])
    ids = new_ids(unit_id[unit] * MOST_CHILDREN + place, taken, "dependant")

    parents = np.full((2, len(unit_id)), NOBODY)
    for group in adults:
        parents[group.female.astype(np.int64), np.searchsorted(unit_id, group.unit_id)] = group.person_id
    return People.of(
        attributes,
        ids,
        unit_id=unit_id[unit],
        weight=columns["weight"][unit],
        father_id=parents[0, unit],
        mother_id=parents[1, unit],
        age=ages[place, unit],
        female=draws.uniform(ids, year, "sex") < girls_share,
    )
