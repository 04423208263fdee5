"""A table's earners are a selected few, and the wages of everyone are lower than theirs."""

import numpy as np
import pandas as pd
import pytest

import dynsim

pytestmark = pytest.mark.filterwarnings("ignore::dynsim.DataWarning")


def test_earners_keep_their_wages_and_the_others_lie_as_far_below_the_median():
    earns = np.arange(6000) % 3 == 0
    wage = 20 * np.exp(np.random.default_rng(0).normal(0, 0.5, len(earns)))
    table = pd.DataFrame({"adults": 1, "age": 60, "sex_1": "male", "hours_1": 40.0 * earns})
    table["earnings_1"] = table.hours_1 * 52 * wage
    settings = {"behaviour.model": "static", "transfers.method": "function"}
    settings["economy.earners_advantage"] = {"60": 0.3}
    projection = dynsim.Projection("uk-2026", population=table, overrides=settings)
    projection.step()
    people = projection.people()
    assert np.sort(people.wage[people.hours > 0]) == pytest.approx(np.sort(wage[earns]))
    # A third are 0.3 above everyone's median, so two thirds are 0.15 below it.
    assert np.log(people.wage[people.hours == 0].median() / 20) == pytest.approx(-0.45, abs=0.06)
