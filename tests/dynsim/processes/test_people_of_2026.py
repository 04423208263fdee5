"""Regions, disability awards, carers, investments, gradients and claims, each against a hand calculation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from dynsim import InputError
from dynsim.population.people import People
from dynsim.processes.carers import Carers
from dynsim.processes.claims import Claims
from dynsim.processes.disability_awards import DisabilityAwards
from dynsim.processes.gradients import Gradients
from dynsim.processes.health import Health
from dynsim.processes.investments import Investments
from dynsim.processes.regions import Regions
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.start import first_year
from tests.dynsim.processes.test_sample import scenario, start

YEAR = 2045


def world():
    return start(300).world


def process(kind, **settings):
    usual = next(each for each in world().processes if isinstance(each, kind))
    return kind(**usual.model_dump() | settings)


def singles(count, age, first_id=1, **columns):
    ids = np.arange(count) + first_id
    return world().newcomers(ids, unit_id=ids, age=age, adult=True, **columns)


def test_a_bride_moves_to_her_husbands_region_and_its_rent():
    areas = {"england": {"share": 0.9}, "london": {"share": 0.1, "rent_ratio": 1.5, "wage_ratio": 1.2}}
    people = world().newcomers(
        np.array([1, 2, 3]),
        unit_id=np.array([1, 1, 3]),
        age=np.array([40, 33, 50]),
        adult=True,
        region=np.array(["london", "england", "england"]),
    )
    process(Regions, areas=areas).step(people, YEAR, world())
    assert people.region.tolist() == ["london", "london", "england"]
    assert world().ratio(people, "rent_ratio").tolist() == [1.5, 1.5, 1.0]
    assert world().ratio(people, "wage_ratio") == pytest.approx([1.2, 1.2, 1.0])


def test_regions_start_with_their_shares_of_people():
    people = start(4000).people
    assert np.average(people.region == "scotland", weights=people.weight) == pytest.approx(0.08, abs=0.012)


def test_an_award_is_set_at_onset_kept_past_pension_age_and_ended_by_recovery():
    awards = process(
        DisabilityAwards,
        enhanced_daily_living=1,
        enhanced_mobility=1,
        standard_mobility=0,
        higher_attendance=0,
        unawarded=0,
    )
    people = singles(
        4,
        np.array([40, 80, 70, 50]),
        disabled=np.array([True, True, True, False]),
        daily_living=np.array([0, 0, 1, 2]),
        mobility=np.array([0, 0, 1, 2]),
        new_health_claim=np.array([False, False, False, True]),
        health_assessed=np.array([False, False, True, True]),
    )
    awards.step(people, YEAR, world())
    assert people.daily_living.tolist() == [2, 1, 1, 0]
    assert people.mobility.tolist() == [2, 0, 1, 0]
    assert people.new_health_claim.tolist() == [True, True, False, False]


def test_those_without_an_award_keep_an_old_health_claim_and_get_attendance_allowance_when_old():
    awards = process(DisabilityAwards, unawarded=1, higher_attendance=1)
    people = singles(3, np.array([40, 41, 66]), disabled=True, health_assessed=np.array([False, True, True]))
    awards.step(people, YEAR, world())
    assert people.daily_living.tolist() == [0, 0, 2]
    assert not people.mobility.any()
    assert people.new_health_claim.tolist() == [True, False, False]


def test_disability_follows_its_trend():
    health = process(
        Health, disabled_share={0: 0.1}, disabled_trend={2044: 1.0, 2045: 1.3}, disabled_mortality_ratio=1
    )
    people = singles(20_000, 41, disabled=np.arange(20_000) % 10 == 0)
    health.step(people, YEAR, world())
    assert people.disabled.mean() == pytest.approx(0.13, abs=0.005)


def test_carers_have_their_share_by_weight_and_women_are_likelier():
    carers = process(Carers, share=0.1, by_age={0: 1}, turnover=1, female_ratio=3)
    people = People.joined(singles(10_000, 42, weight=3.0), singles(10_000, 42, 20_000, female=True))
    carers.step(people, YEAR, world())
    # Three men at p and a woman at 3p make four people at 0.1.
    assert people.carer[~people.female].mean() == pytest.approx(0.4 / 6, abs=0.008)
    assert people.carer[people.female].mean() == pytest.approx(0.2, abs=0.012)


def test_dividends_and_rents_are_parts_of_investment_income_and_grow_with_wages():
    def holding(share, income):
        return {"holders": {0: share}, "correlation": 0, "income": income, "elasticity": 0, "spread": 0}

    investments = process(
        Investments,
        dividends=holding(1, 0.5),
        rents=holding(1, 0.25),
        other=holding(0, 1),
        savings_in_shares=0.2,
        owners_pay_ratio=0.4,
    )
    own = replace(
        world(), processes=[investments if isinstance(p, Investments) else p for p in world().processes]
    )
    people, economy = singles(1, 50, savings=10_000.0), own.economy
    investments.step(people, YEAR, own)
    units = own.units(people, YEAR)
    pay, interest = economy.male_wage * 40 * 52 * economy.index(YEAR), 10_000 * economy.savings_return
    assert units.property_income == pytest.approx([0.25 * pay])
    assert units.dividend_income == pytest.approx([0.5 * pay + 0.2 * interest])
    assert units.investment_income == pytest.approx([0.75 * pay + interest])
    assert units.take_up.tolist() == [0]
    assert own.ratio(people, "wage_ratio") == pytest.approx([0.4])


def test_gradients_move_separations_to_the_poor_and_keep_their_number():
    people = start(4000).people.copy()
    process(Gradients).step(people, YEAR, world())
    families = people.families
    first = families.first[families.couple]
    ratio, poor = world().ratio(people, "separation_ratio")[first], people.wage_level[first] < 0
    assert np.average(ratio, weights=people.weight[first]) == pytest.approx(1, abs=0.02)
    assert ratio[poor].mean() > 1.3 * ratio[~poor].mean()


@pytest.mark.parametrize("award", [0.0, 0.05, 0.1, 0.4])
def test_the_share_who_claim_is_lognormal_in_the_award(award):
    economy = world().economy
    amount = award * economy.typical_spending * economy.index(YEAR)
    own = replace(world(), awards=lambda table, year: {"pension_credit": amount * table["take_up"]})
    people = singles(5000, 75, take_up=False)
    process(Claims, median_cost={"pension_credit": 0.1}, spread=1.5).step(people, YEAR, own)
    expected = norm.cdf(np.log(award / 0.1) / 1.5) if award else 0
    assert own.units(people, YEAR).take_up.mean() == pytest.approx(expected, abs=0.02)


def test_a_cost_of_claiming_for_no_programme_is_refused():
    with pytest.raises(InputError, match=r"no programme of uk-2026\. Did you mean 'pension_credit'"):
        first_year(scenario(300, claims__median_cost__pension_credits=0.1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "part", ["sample", "regions", "gradients", "health", "carers", "investments", "take_up", "education"]
)
def test_each_part_can_be_switched_off(part):
    model = ScenarioInputs.of(scenario(200, **{part: False})).model()
    model.step()
    model.step()
    assert model.latest.summary["population"] == pytest.approx(69.7e6, rel=0.03)
