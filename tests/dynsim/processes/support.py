"""A few people made by hand, and the UK's world to put them in."""

import functools
from dataclasses import replace

import numpy as np

from dynsim.population.people import People
from dynsim.profiles.ages import AGES, Rates
from dynsim.projection.accounts import check_families
from tests.dynsim.projections import inputs


@functools.cache
def _uk(units):
    return inputs(population__units=units)


def world(**rates):
    usual = _uk(100).world
    return replace(usual, demography=replace(usual.demography, **rates))


def many_people():
    return _uk(40_000).population.copy()


def certain_at(*ages):
    return Rates.constant(1.0 * np.isin(AGES, ages))


def population(*people):
    """Each person is (id, unit, age, other columns)."""
    each = [
        world().newcomers(np.array([i]), unit_id=unit, age=age, **{"adult": age >= 18} | more)
        for i, unit, age, more in people
    ]
    return People.joined(*each)


def column(people, name):
    check_families(people)
    return dict(zip(people.person_id.tolist(), people.columns[name].tolist(), strict=True))


def process(kind):
    return next(each for each in world().processes if isinstance(each, kind))
