"""A survey's amounts, through the processes and into a later year of the awkward economy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dynsim.processes import births
from dynsim.processes.health import Health, _onset
from dynsim.processes.partnerships import Separations
from dynsim.processes.public_pensions import PublicPensions
from dynsim.profiles.ages import AGES, Rates
from tests.dynsim import awkward
from tests.dynsim.awkward import YEAR, prices, wages
from tests.dynsim.processes import support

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


def test_rates_of_birth_by_partnership_hold_for_each_group_by_weight():
    people = awkward.people()
    people.age = np.where(people.adult, 30 + people.person_id % 2, people.age)
    rates = Rates(YEAR, np.outer([0.02, 0.1], np.ones(len(AGES)))[None], by_group=True)
    world = replace(awkward.world(), demography=replace(awkward.world().demography, fertility=rates))
    women = np.flatnonzero(people.adult & people.female)
    partnered = people.families.couple[people.families.unit[women]]
    chances = births._chances(people, women, partnered, LATER, world)
    for is_partnered, rate in (False, 0.02), (True, 0.1):
        rows = (partnered == is_partnered) & (people.age[women] == 31)
        assert np.average(chances[rows], weights=people.weight[women][rows]) == pytest.approx(rate)


def test_a_child_with_the_same_claim_on_both_partners_stays_with_the_first():
    people = support.population((1, 1, 44, {"female": True}), (2, 1, 36, {"female": True}), (3, 1, 6, {}))
    Separations().step(people, LATER, support.world(separation=support.certain_at(40)))
    assert support.column(people, "unit_id") == {1: 1, 2: 2, 3: 1}


def test_a_reform_for_new_awards_changes_what_counts_only_for_the_cohorts_that_it_reaches():
    """They reach 65 in the year before it starts, at its first step, at its second, and after that."""
    reform = {"start_year": LATER, "phase_in": 2, "new_awards_only": True, "qualifying_earnings": 20_000}
    pensions = PublicPensions(age=65, qualifying_years=35, qualifying_earnings=5_000, reform=reform)
    law = pensions.law_in(awkward.world().economy, YEAR, (None, None))
    pay = {"earnings": 15_000 * wages(LATER)}
    people = support.population(*((k, k, age, pay) for k, age in enumerate((67, 66, 65, 64), 1)))
    pensions.accrue(people, LATER, law)
    assert people.pension_years == pytest.approx([1, 0.5, 0, 0])
    assert people.pension_career_pay == pytest.approx([15_000] * 4)


def test_more_become_disabled_where_the_disabled_die_sooner():
    """A fifth were. Their extra risk of 0.2 leaves 0.2 * (1 - 0.2 * 0.8), of whom a tenth recover."""
    rates = {"disabled_share": {"0": 0.2}, "recovery": 0.1, "disabled_mortality_ratio": 3}
    health = Health(**rates, mortality_gradient=0, care_share={"0": 0}, care_recovery=0)
    world = support.world(mortality=Rates.constant(np.full(len(AGES), 0.1)))
    ids = np.arange(50_000)
    people = world.newcomers(ids, unit_id=ids, age=50, adult=True)
    health.step(people, LATER, world)
    assert people.disabled.mean() == pytest.approx((0.2 - 0.9 * 0.168) / (1 - 0.168), abs=0.003)


def test_a_new_index_for_new_awards_leaves_older_pensions_rising_with_wages():
    reform = {
        "start_year": LATER,
        "new_awards_only": True,
        "indexation": "prices",
        "indexation_margin": 0.004,
    }
    pensions = PublicPensions(age=65, qualifying_years=35, reform=reform)
    law = pensions.law_in(awkward.world().economy, YEAR, (None, None))
    assert law.uprating(LATER + 2, np.array([LATER - 1, LATER])) == pytest.approx([1.023, 1.004])


def test_a_chance_that_would_pass_one_is_certain_and_the_rest_goes_to_others():
    """Half of a weight of 4 are to give birth. The first would have a chance of 20/14."""
    relative = np.array([10.0, 1, 2])
    chances = births._shared_out(np.full(3, 0.5), relative, np.array([1.0, 2, 1]), np.zeros(3, dtype=int))
    assert chances == pytest.approx([1, 0.25, 0.5])
    assert _onset({"0": 0.5}, 0.0, 0.0, level=2.2)[40] == 1


def test_no_pot_is_imputed_at_an_age_by_which_everyone_has_drawn_theirs():
    people = awkward.inputs(
        population__file=awkward.table().drop(columns="pension_wealth"), private_pension__impute_pots=True
    ).population
    assert people.pension_pot[people.age < 50].any()
    assert not people.pension_pot[people.age >= 68].any()
