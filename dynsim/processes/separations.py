"""Couples part, divide their wealth and place their children."""

import numpy as np

from dynsim.population.people import NOBODY, People
from dynsim.processes.alignment import Event
from dynsim.processes.process import Flows, Process, World


class Separations(Process):
    def step(self, people: People, year: int, world: World) -> Flows:
        families = people.families
        demography = world.demography
        first = families.first[families.couple]
        second = families.second[families.couple]
        risk = demography.separation.at(year, (people.age[first] + people.age[second]) // 2)
        risk = risk * people.ratio("separation_ratio")[first]
        separations = Event("separations", "separation", people, year, world)
        parting = separations.happens(first, risk)
        first = first[parting]
        second = second[parting]
        separations.check(first)

        # Wealth is halved. An annuity stays with the life that it was bought on.
        for wealth in (people.columns[each.name] for each in world.attributes if each.wealth):
            wealth[first] = wealth[second] = (wealth[first] + wealth[second]) / 2
        people.married[first] = people.married[second] = False
        world.share_home(people, first, second)

        # A child stays with their own parent if only one of the two is, and otherwise with the woman.
        couple_of_unit = np.full(len(families.first), NOBODY)
        couple_of_unit[families.unit[first]] = np.arange(len(first))
        children = np.flatnonzero(~people.adult & (couple_of_unit[families.unit] != NOBODY))
        couple = couple_of_unit[families.unit[children]]
        claims = []
        for adult in (first[couple], second[couple]):
            ids = people.person_id[adult]
            is_parent = (people.mother_id[children] == ids) | (people.father_id[children] == ids)
            claims.append(2 * is_parent + people.female[adult])
        carer = np.where(claims[1] > claims[0], second[couple], first[couple])
        people.move(np.concatenate([second, children]), people.person_id[np.concatenate([second, carer])])
        return {"separations": people.weight[first].sum()}
