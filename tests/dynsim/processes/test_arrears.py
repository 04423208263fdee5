import numpy as np
import pytest

from dynsim.processes.arrears import Arrears
from tests.dynsim.processes.support import population, world

YEAR = 2040
TENANT = {"renter": True, "single_rent": 10_000, "take_up": False, "offered": True}


def after_a_year(people, hardship):
    Arrears().settle(people, None, {"hardship": np.array(hardship)}, world())
    Arrears().step(people, YEAR, world())
    units = world().units(people, YEAR)
    return list(units.rent / world().economy.index(YEAR)), list(units.take_up)


def test_hardship_sends_a_tenant_to_a_cheaper_home_and_to_claim_until_they_have_savings():
    people = population((1, 1, 40, TENANT), (2, 2, 40, TENANT))
    assert after_a_year(people, [50, 0]) == (pytest.approx([6_000, 10_000]), [1, 0])
    assert after_a_year(people, [0, 0]) == (pytest.approx([6_000, 10_000]), [1, 0])
    for _ in range(2):
        assert after_a_year(people, [50, 0]) == (pytest.approx([3_600, 10_000]), [1, 0])
    people.savings = 10_000
    assert after_a_year(people, [0, 0]) == (pytest.approx([10_000, 10_000]), [0, 0])
