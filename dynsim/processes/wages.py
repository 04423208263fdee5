"""Wage potential takes a step of its random walk. The drift is in `Economy.wage`."""

import numpy as np

from dynsim.population.people import ADULT_AGE, Population
from dynsim.processes.setting import Flows, Setting
from dynsim.profiles.economy import LAST_WORKING_AGE


def wages(population: Population, year: int, setting: Setting) -> Flows:
    people = population.people
    rows = np.flatnonzero(people.adult & (people.age > ADULT_AGE) & (people.age <= LAST_WORKING_AGE))
    shocks = setting.draws.normal(people.person_id[rows], year, "wage")
    people.wage_level[rows] += setting.economy.wage_risk * shocks
    return {}
