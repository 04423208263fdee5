"""Buying, moving up and repaying, by hand, in a year when wages are well above the base year's."""

from dataclasses import replace

import numpy as np
import pytest

from dynsim.population.units import Options
from dynsim.processes.homes import Homes
from dynsim.processes.migration import Migration
from dynsim.processes.mortgages import Lender
from tests.dynsim.processes.support import column, population, process, world
from tests.dynsim.projections import inputs

ECONOMY = world().economy
YEAR = 2040
INDEX = ECONOMY.index(YEAR)
GROWTH = INDEX / ECONOMY.index(YEAR - 1)
TERMS = {"mortgage_rate": 0.02, "mortgage_years": 25, "most_payment": 0.25, "loan_to_earnings": 4.0}
HOMES = process(Homes).model_copy(update=TERMS | {"repaid_by_age": 67, "price_in_years_of_pay": 12.0})
OWNER = {"owned_before": True, "home_value": 200_000 / GROWTH, "mortgage_years_left": 10}


def stepped(*people):
    people = population(*people)
    before = people.weight @ world().net_wealth(people)
    gains = HOMES.step(people, YEAR, world())["house_price_gains"]
    assert people.weight @ world().net_wealth(people) == pytest.approx(before + gains)
    return people


def earning(pay, **more):
    return {"earnings": pay / GROWTH, "offered": True} | more


def pay_for_a_year(people):
    units = replace(world(), processes=[*world().processes, HOMES]).units(people, YEAR)
    flows = HOMES.settle(people, Options(units, np.arange(len(units)), None, ECONOMY), {}, world())
    return flows["mortgage_interest"] + flows["mortgage_repayment"]


def test_a_loan_is_a_multiple_of_earnings_until_the_term_gets_too_short_to_repay_it():
    lender = Lender(rate=0.02, longest_term=25, repaid_by_age=67, loan_to_earnings=4, most_payment=0.25)
    loans = lender.largest_loan(np.full(3, 40_000.0), np.array([30, 64, 70]))
    assert loans == pytest.approx([160_000, 10_000 * (1 / 1.02 + 1 / 1.02**2 + 1 / 1.02**3), 0])


def test_buyers_get_the_home_that_their_savings_and_the_largest_loan_pay_for():
    couple = stepped(
        (1, 1, 36, earning(25_000, savings=10_000, weight=3)),
        (2, 1, 28, earning(15_000, female=True, weight=3)),
    )
    assert (couple.home_value.sum(), couple.mortgage.sum()) == pytest.approx((170_000, 160_000))
    assert couple.savings.sum() == pytest.approx(0, abs=1e-6)
    assert list(couple.mortgage_years_left) == [25, 25]


def test_someone_well_off_pays_the_usual_deposit_and_keeps_the_rest():
    buyer = stepped((1, 1, 30, earning(900_000, savings=1e6)))
    assert buyer.mortgage[0] == pytest.approx((1 - HOMES.deposit) * buyer.home_value[0])
    assert buyer.home_value[0] == pytest.approx(buyer.wanted_home[0] * INDEX)


def test_those_with_no_job_or_little_pay_go_on_renting_unless_they_can_pay_cash():
    people = stepped(
        (1, 1, 30, earning(40_000, offered=False)), (2, 2, 30, earning(5_000)), (3, 3, 30, {"savings": 2e5})
    )
    assert list(people.renter) == [True, True, False]
    assert not people.mortgage.any()


def test_a_renter_who_moves_in_with_an_owner_shares_the_home():
    people = stepped((1, 1, 40, {"renter": True}), (2, 1, 44, OWNER | {"female": True}))
    assert not people.renter.any()
    assert list(people.home_value) == pytest.approx([100_000, 100_000])


def test_level_payments_clear_a_mortgage_in_its_term():
    buyer = stepped((1, 1, 30, earning(50_000, wage_level=1.5)))
    loan = buyer.mortgage[0]
    paid = [pay_for_a_year(buyer)[0] for _ in range(25)]
    assert paid == pytest.approx([loan * 0.02 / (1 - 1.02**-25)] * 25)
    assert buyer.mortgage[0] == pytest.approx(0, abs=1e-6)


def test_a_mortgage_takes_no_more_than_its_share_of_pay_and_its_term_ends_by_the_last_age():
    owner = OWNER | {"mortgage": 190_000}
    owners = population((1, 1, 47, owner | {"offered": True}), (2, 2, 47, owner), (3, 3, 57, owner))
    bearable = 0.25 * ECONOMY.male_wage * 40 * 52 * INDEX
    assert pay_for_a_year(owners) == pytest.approx([bearable, 3_800, 3_800], rel=1e-3)
    assert list(owners.mortgage_years_left) == [10, 10, 9]


def test_about_a_tenth_of_owners_move_up_as_far_as_their_pay_allows():
    owner = OWNER | earning(50_000, mortgage=120_000, wanted_home=400_000)
    people = stepped(*((k, k, 40, owner) for k in range(1, 401)))
    moved = people.home_value > 200_001
    assert moved.mean() == pytest.approx(0.1, abs=0.04)
    assert people.home_value[moved] == pytest.approx(280_000)
    assert people.mortgage[moved] == pytest.approx(200_000)
    assert set(people.mortgage_years_left[moved]) == {25}


def test_most_of_an_inheritance_goes_on_the_home_and_then_the_mortgage():
    heir = OWNER | {"estates_received": 100_000, "savings": 105_000, "mortgage": 60_000}
    people = stepped((1, 1, 55, heir | {"wanted_home": 250_000 / INDEX}), (2, 2, 55, heir))
    assert list(people.home_value) == pytest.approx([250_000, 200_000])
    assert list(people.mortgage) == pytest.approx([35_000, 0])
    assert list(people.savings) == pytest.approx([30_000, 45_000])


def test_pensioners_repay_from_their_savings_but_keep_a_reserve():
    reserve = 0.5 * ECONOMY.typical_spending * INDEX
    owner = OWNER | {"mortgage": 60_000, "savings": reserve + 45_000}
    people = stepped((1, 1, 62, owner | {"pension_drawn": True}), (2, 2, 62, owner))
    assert list(people.mortgage) == pytest.approx([15_000, 60_000])
    assert people.savings[0] == pytest.approx(reserve)


def test_what_is_left_at_the_end_of_the_term_is_cleared_by_a_smaller_home_or_a_sale():
    due = OWNER | {"mortgage_years_left": 0}
    people = stepped((1, 1, 67, due | {"mortgage": 50_000}), (2, 2, 67, due | {"mortgage": 190_000}))
    assert not people.mortgage.any()
    assert column(people, "home_value") == pytest.approx({1: 150_000, 2: 0})
    assert column(people, "savings") == pytest.approx({1: 0, 2: 10_000})
    assert list(people.renter) == [False, True]


def test_the_first_years_owners_owe_no_more_than_lenders_allow_and_the_old_owe_nothing():
    people = inputs(population__units=2000).population
    assert (people.mortgage <= people.home_value).all()
    assert not people.mortgage[people.families.adults_mean(people.age)[people.families.unit] >= 67].any()
    assert (people.mortgage[people.age < 40] > 0).sum() == (people.home_value[people.age < 40] > 0).sum()


def test_migrants_arrive_as_tenants_and_the_residents_whom_they_copy_keep_their_homes():
    given = inputs(population__units=20_000)
    people = given.population.copy()
    residents, homes = people.person_id.copy(), people.home_value.sum()
    flows = Migration().step(people, 2018, given.world)
    arrivals = people.take(np.flatnonzero(~np.isin(people.person_id, residents) & people.adult))
    assert len(arrivals) > 50
    assert arrivals.renter.all()
    assert not arrivals.mortgage.any()
    assert people.home_value.sum() == pytest.approx(homes)
    assert flows["migrants_wealth"] == pytest.approx(
        arrivals.weight @ (arrivals.savings + arrivals.pension_pot)
    )


def test_a_borrower_in_hardship_moves_to_the_home_that_their_equity_buys():
    owner = stepped((1, 1, 45, OWNER | {"mortgage": 80_000, "had_hardship": True}))
    assert (owner.home_value[0], owner.mortgage[0]) == pytest.approx((120_000, 0))
