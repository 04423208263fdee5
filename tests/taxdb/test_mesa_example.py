import numpy as np
import pytest

from examples import mesa_agents


@pytest.mark.slow
def test_agents_get_the_rules_incomes_and_work_less_under_a_higher_tax():
    hours = {}
    for rate in (0.3, 0.6):
        workers = mesa_agents.run(mesa_agents.made_up_donors(rate), years=2).agents
        earnings = np.array([52 * worker.hours * worker.wage for worker in workers])
        true_incomes = 5000 + earnings - rate * np.maximum(earnings - 10_000, 0)
        assert workers.get("income") == pytest.approx(true_incomes, rel=0.005)
        hours[rate] = np.mean(workers.get("hours"))
    assert hours[0.6] < hours[0.3] - 2
