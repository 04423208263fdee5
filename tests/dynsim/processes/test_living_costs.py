"""Childcare, housing and subsistence, by hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from dynsim.processes.childcare import Childcare
from dynsim.processes.housing import Housing
from dynsim.projection.accounts import accounts
from tests.dynsim.processes.support import population, world
from tests.dynsim.projections import inputs

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
ECONOMY = world().economy
YEAR = ECONOMY.base_year


def test_an_infant_needs_a_place_a_pupil_a_fifth_and_a_teenager_none():
    children = [(2, 1, 3, {}), (3, 1, 7, {}), (4, 1, 9, {}), (5, 1, 17, {})]
    family = population((1, 1, 40, {"childcare_price": 1_000}), *children)
    cost = Childcare().circumstances(family, YEAR, world()).hidden["full_time_childcare"]
    assert list(cost) == pytest.approx([1_400])


def test_a_tables_childcare_gives_the_price_of_a_full_time_place(tmp_path):
    row = {"adults": 1, "age": 30, "child_age_1": 2, "earnings_1": 9_000, "childcare": 2_000}
    pd.DataFrame([row | {"hours_1": ECONOMY.full_time / 2}]).to_csv(tmp_path / "units.csv", index=False)
    people = inputs(population__file=tmp_path / "units.csv", population__units=None).population
    assert list(people.childcare_price[people.adult] * ECONOMY.index(2017)) == pytest.approx([4_000])


def test_a_couple_pay_more_for_housing_than_a_single_adult():
    home = {"renter": True, "single_rent": 5_000, "single_council_tax": 1_000}
    people = population((1, 1, 40, home), (2, 2, 40, home), (3, 2, 40, home | {"female": True}))
    shown = Housing().circumstances(people, YEAR, world()).shown
    assert list(shown["rent"]) == pytest.approx([5_000, 5_000 * 1.5**0.7])
    assert list(shown["council_tax"]) == pytest.approx([1_000, 1_000 * 1.5**0.7])


def test_hardship_is_what_subsistence_needs_beyond_income_and_credit():
    need, none = ECONOMY.subsistence, np.zeros(3)
    units = SimpleNamespace(wealth=none, adults=np.ones(3), equivalence=np.ones(3), hidden={})
    units.unit_id = units.weight = np.arange(1, 4)
    chosen = SimpleNamespace(units=units, economy=ECONOMY, outgoings=lambda table: none, lump_sums=none[None])
    plan = SimpleNamespace(savings=none, borrowing_limit=np.full(3, 100.0))
    income = need - np.array([300.0, 60.0, -500.0])
    flows = accounts(chosen=chosen, plan=plan, table={}, disposable_income=income, year=YEAR)
    assert list(flows["hardship"]) == pytest.approx([200, 0, 0])
    assert list(flows["closing_wealth"]) == pytest.approx([-100, -60, 0])
    assert list(flows["consumption"]) == pytest.approx([need, need, need + 500])


def test_parents_keep_their_children_as_far_as_they_can_and_children_who_are_kept_do_not_borrow():
    need = ECONOMY.subsistence * ECONOMY.index(2040)
    parents = [(1, 1, 50, {"weight": 1.0}), (2, 2, 50, {"weight": 2.0})]
    children = [(k, k, 19, {"host_id": host}) for k, host in ((3, 1), (4, 2), (5, 2), (6, 1))]
    units = world().units(population(*parents, *children), 2040)
    chosen = SimpleNamespace(units=units, economy=ECONOMY, outgoings=lambda _: 0, lump_sums=np.zeros((2, 6)))
    plan = SimpleNamespace(
        savings=np.array([500, 0, -900, -900, -900, -900]), borrowing_limit=np.full(6, 100)
    )
    income = need + np.array([5_000, 600, -1_000, -400, -800, 200])
    flows = accounts(chosen, plan, {}, income, 2040)
    assert flows["net_help_from_parents"] == pytest.approx([-1_000, -300, 1_000, 200, 400, 0])
    assert flows["closing_wealth"] == pytest.approx([400, 0, 0, -100, -100, -100])
    assert flows["hardship"] == pytest.approx([0, 0, 0, 100, 300, 0])
    assert flows["consumption"] - need == pytest.approx([3_600, 300, 0, 0, 0, 300])


def test_those_who_have_left_home_can_turn_to_a_parent_until_they_are_25_or_have_a_family():
    child = {"renter": True, "mother_id": 1, "father_id": 2}
    people = population(
        *((1, 1, 50, {"female": True}), (2, 2, 55, {})),
        *((3, 3, 24, child), (4, 4, 24, child | {"mother_id": 99}), (5, 5, 25, child)),
        *((6, 6, 20, child), (7, 6, 1, {})),
    )
    assert list(world().units(people, 2040).parents_unit_id) == [-1, -1, 1, 2, -1, -1]
