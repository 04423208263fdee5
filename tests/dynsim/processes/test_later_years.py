"""A survey's amounts, through the processes and into a later year of the awkward economy."""

import numpy as np
import pandas as pd
import pytest

from tests.dynsim import awkward
from tests.dynsim.awkward import YEAR, prices, wages

LATER = YEAR + 9
GROWTH = wages(LATER) / wages(YEAR)


@pytest.fixture(scope="module")
def started():
    """The table's row for each of the projection's units, in cash, and those units' people and world."""
    given = awkward.inputs()
    ids = pd.Series(given.source_ids["source_unit_id"], given.source_ids["unit_id"]).sort_index()
    return awkward.table().set_index("unit_id").loc[ids].reset_index(), given.population, given.world


@pytest.mark.parametrize("name", ["rent", "council_tax", "other_income"])
def test_a_units_costs_and_other_income_are_deflated_and_then_follow_wages(started, name):
    rows, people, world = started
    np.testing.assert_allclose(world.units(people, LATER).shown[name], GROWTH * rows[name] / prices(YEAR))


def test_each_partner_keeps_their_own_wage_and_it_grows(started):
    rows, people, world = started
    pay, hours = (rows[[f"{stem}_1", f"{stem}_2"]].to_numpy().T for stem in ("earnings", "hours"))
    expected = GROWTH * pay[hours > 0] / (52 * hours[hours > 0]) / prices(YEAR)
    np.testing.assert_allclose(world.units(people, LATER).wage[hours > 0], expected, rtol=1e-6)


def test_savings_keep_a_low_yield_and_any_excess_over_the_usual_one_follows_wages(started):
    rows, people, world = started
    usual = 0.0152 * rows["savings"]
    expected = np.minimum(rows["investment_income"], usual)
    expected += GROWTH * np.maximum(rows["investment_income"] - usual, 0)
    np.testing.assert_allclose(world.units(people, LATER).investment_income, expected / prices(YEAR))


def test_childcare_is_priced_by_the_hours_for_which_both_partners_are_away(started):
    rows, people, world = started
    away = np.where(rows["adults"] == 2, rows[["hours_1", "hours_2"]].min(axis=1), rows["hours_1"])
    pays = (away > 0) & (rows.filter(like="child_age").min(axis=1) <= 11)
    expected = GROWTH * (rows["childcare"] * 40 / np.maximum(away, 1))[pays] / prices(YEAR)
    assert expected.max() > 0
    np.testing.assert_allclose(world.units(people, LATER).full_time_childcare[pays], expected)


def test_wealth_is_the_tables_in_the_price_years_money(started):
    rows, people, world = started
    wealth = rows.eval("savings + pension_wealth + home_value - mortgage") / prices(YEAR)
    np.testing.assert_allclose(people.families.total(world.net_wealth(people)), wealth)
