"""Each part of life, against its settings and the arithmetic that they imply."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from dynsim.processes.ageing import Ageing
from dynsim.processes.births import _chances
from dynsim.processes.education import Education
from dynsim.processes.health import Health
from dynsim.processes.housing import Housing
from dynsim.processes.jobs import Jobs
from dynsim.processes.partnerships import Separations
from dynsim.processes.wages import Wages, wage_z_score
from dynsim.profiles.ages import curve
from dynsim.profiles.wages import WageDistribution
from tests.dynsim.processes.support import certain_at, column, many_people, population, process, world
from tests.dynsim.projections import inputs, project

ECONOMY = world().economy


@pytest.fixture
def uk():
    return many_people()


@pytest.fixture(scope="module")
def later():
    """The UK after 30 years, when most of what the start gave it has been replaced."""
    units, people, _ = project(population__units=6000, end_year=2047)
    return units[units.year >= 2045], people[people.year >= 2045]


def test_wages_take_steps_of_the_stated_size(uk):
    before = uk.wage_level.copy()
    Wages().step(uk, 2018, world())
    steps = (uk.wage_level - before)[(uk.age > 18) & (uk.age < 75)]
    assert steps.std() == pytest.approx(ECONOMY.wage_risk, rel=0.02)
    assert abs(steps.mean()) < 0.002
    assert uk.wage_shock[(uk.age > 18) & (uk.age < 75)].std() == pytest.approx(
        ECONOMY.passing_wage_risk, rel=0.02
    )


def test_children_take_after_their_parents_in_wages_and_schooling(uk):
    uk.age[~uk.adult] = 17
    young, parent = np.flatnonzero(~uk.adult), uk.rows_of(uk.unit_id[~uk.adult])
    for each in (Ageing(), process(Education), Wages()):
        each.step(uk, 2018, world())
    assert np.corrcoef(uk.wage_level[young], uk.wage_level[parent])[0, 1] == pytest.approx(0.3, abs=0.04)
    assert np.corrcoef(uk.schooling[young], uk.schooling[parent])[0, 1] == pytest.approx(0.45, abs=0.04)
    assert (uk.final_education[young] == 2).mean() == pytest.approx(0.46, abs=0.02)


def test_the_wage_z_score_is_about_standard_normal_at_every_age(uk):
    """Risks are exponential in it, so a wide tail would give a few people nearly all of them."""
    scores = pd.Series(wage_z_score(uk, world()))[uk.adult]
    assert scores.groupby(np.minimum(uk.age[uk.adult], 80) // 10).std().between(0.7, 1.2).all()
    assert scores.abs().max() < 5


def test_the_top_of_the_wage_distribution_is_pareto():
    wages = WageDistribution.of(ECONOMY)
    rare, rarer = wages.level(np.array([45, 45]), -ndtri(np.array([1e-3, 1e-4])))
    assert rarer - rare == pytest.approx(np.log(10) / ECONOMY.pareto_alpha, rel=1e-3)
    scores, age = np.linspace(-8, 8, 50), np.full(50, 30)
    np.testing.assert_allclose(wages.z_score(age, wages.level(age, scores)), scores)


def test_a_fitted_distribution_has_the_earners_medians_and_spread():
    rng = np.random.default_rng(0)
    age, female = rng.integers(20, 65, 20_000), rng.random(20_000) < 0.5
    wage = np.exp(5 + 0.01 * age - 0.4 * female + 0.9 * rng.normal(size=20_000))
    fitted = WageDistribution.of(ECONOMY).fitted_to(female, age, wage, np.ones(20_000))
    ages = np.array([30, 50, 50])
    np.testing.assert_allclose(
        np.log(fitted.typical(np.array([False, False, True]), ages)), [5.3, 5.5, 5.1], atol=0.06
    )
    np.testing.assert_allclose(fitted.level(ages, np.array([-1.0, 1.0, 2.0])), [-0.9, 0.9, 1.8], atol=0.08)


def test_offers_depend_on_last_years_work(uk):
    men = ~uk.female & (uk.age >= 35) & (uk.age < 45) & (world().ratio(uk, "offer_ratio") == 1)
    worked = uk.hours > 0
    Jobs().step(uk, 2018, world())
    usual, persistence = curve(ECONOMY.male_offers, 40), curve(ECONOMY.job_persistence, 40)
    assert uk.offered[men & worked].mean() == pytest.approx(usual + persistence * (1 - usual), abs=0.01)
    assert uk.offered[men & ~worked].mean() == pytest.approx(usual * (1 - persistence), abs=0.08)


def test_no_employee_is_paid_below_the_minimum_and_self_employment_lasts(later):
    adults = later[1].query("adult and 25 <= age <= 45")
    relative = adults.wage / 1.0129 ** (adults.year - 2017)
    assert relative[~adults.self_employed].min() == pytest.approx(7.5)
    assert relative[adults.self_employed].min() < 5
    assert adults.self_employed.mean() == pytest.approx(0.15, abs=0.02)


def test_disability_and_care_keep_their_shares_and_last(later):
    people, health = later[1], process(Health)
    for name, share, low, high in (
        ("disabled", health.disabled_share, 35, 75),
        ("needs_care", health.care_share, 65, 90),
    ):
        group = people[people.age.between(low, high)]
        assert group[name].mean() == pytest.approx(curve(share, group.age).mean(), rel=0.15)
    states = people.pivot_table(index="person_id", columns="year", values="disabled").dropna()
    assert states[2046][states[2045] == 1].mean() == pytest.approx(1 - health.recovery, abs=0.03)
    working_age = people[people.age.between(25, 55)]
    assert (working_age.hours[working_age.disabled] > 0).mean() < 0.5 * (working_age.hours > 0).mean()


def test_health_changes_who_dies_but_not_how_many(uk):
    ratio, old = pd.Series(world().ratio(uk, "mortality_ratio")), (uk.age >= 65) & (uk.age < 80)
    np.testing.assert_allclose(ratio.groupby([uk.age, uk.female]).mean(), 1)
    assert ratio[old & uk.disabled].mean() > 1.9 * ratio[old & ~uk.disabled].mean()
    assert np.corrcoef(ratio[old], uk.wage_level[old])[0, 1] < -0.3


def test_renters_buy_at_the_stated_rate(uk):
    first = uk.families.first
    renting = uk.renter[first] & uk.families.couple & (np.abs(uk.families.adults_mean(uk.age) - 30) < 4)
    level = uk.families.adults_mean(uk.wage_level + np.log(uk.education_wage_ratio))[renting]
    expected = ECONOMY.buying_probability(uk.families.adults_mean(uk.age)[renting] // 1, level, 2).mean()
    Housing().step(uk, 2018, world())
    assert expected > 0.05
    assert (~uk.renter[first][renting]).mean() == pytest.approx(expected, rel=0.25)


def test_ownership_holds_in_the_long_run(later):
    owners = later[0].query("45 <= age <= 55 and adults == 2")
    assert 0.6 < (owners.home_value > 0).mean() < 0.95
    assert ((later[0].home_value > 0) == (later[0].renter == 0)).all()


def test_a_couple_who_part_halve_their_home():
    couple = population((1, 1, 40, {"home_value": 300, "mortgage": 100}), (2, 1, 40, {"female": True}))
    Separations().step(couple, 2020, world(separation=certain_at(40)))
    assert (column(couple, "home_value"), column(couple, "mortgage")) == ({1: 150, 2: 150}, {1: 50, 2: 50})


def test_young_adults_live_free_with_their_parents_and_then_leave(later):
    units, people = later
    eldest = people.groupby(["year", "household_id"]).age.transform("max")
    at_home = (eldest >= people.age + 16) & (people.household_id != people.unit_id) & people.adult
    share = at_home.groupby(people.age).mean()
    assert share[18] > 0.75 > share[24] > 0.2 > share[34]
    guests = units.merge(people[at_home][["year", "unit_id"]])
    assert (guests.rent + guests.council_tax == 0).mean() > 0.99
    assert (guests.adults + guests.children_under_5 + guests.children_5_plus == 1).all()


def test_take_up_is_for_life_and_decides_means_tested_benefits(later):
    singles = later[0].query("adults == 1 and age > 26 and (hours_1 > 0 or age >= 65)")
    # A few claim only after hardship.
    assert (singles.groupby("unit_id").take_up.nunique() == 1).mean() > 0.98
    assert singles.take_up.mean() == pytest.approx(inputs().scenario.take_up.share, abs=0.04)
    assert singles.housing_benefit[singles.take_up == 0].sum() == 0 < singles.housing_benefit.sum()


def test_a_destitute_tenant_claims_whatever_their_trait():
    reluctant = {"take_up": False, "renter": True}
    others = ({"offered": True}, {"savings": 5_000}, {"renter": False}, {"annuity": 100})
    people = population(
        (1, 1, 40, reluctant),
        (2, 2, 70, reluctant),
        *((k, k, 40, reluctant | each) for k, each in enumerate(others, 3)),
    )
    assert world().units(people, 2017).take_up.tolist() == [1, 0, 0, 0, 0, 0]


def test_employment_starts_near_where_it_settles():
    rates = project(population__units=6000, end_year=2025)[2].employment_rate
    assert rates[2017] == pytest.approx(rates[2025], abs=0.02)


def test_an_annuity_and_a_lump_sum_replace_the_pot(later):
    drawing = later[0].query("year > 2044 and adults == 1 and pension_annuitised > 0 and age == 65")
    assert len(drawing) > 10
    np.testing.assert_allclose(drawing.pension_wealth + drawing.pension_lump_sum, drawing.pension_pot)
    assert not drawing.closing_pension_pot.any()


def test_the_onset_of_disability_makes_up_for_the_deaths_of_the_disabled(uk):
    health = process(Health)
    uk.age[uk.adult] = 88
    health.start(uk, None, world())
    surviving = 1 - world().demography.mortality.of_year(2017).mean(axis=0)[88] * world().ratio(
        uk, "mortality_ratio"
    )
    uk.age[uk.adult] = 89
    health.step(uk, 2018, world())
    share = np.average(uk.disabled[uk.adult], weights=surviving[uk.adult])
    assert share == pytest.approx(curve(health.disabled_share, 89), abs=0.015)


def test_the_stated_share_of_women_never_have_a_first_child(uk):
    women = np.flatnonzero(uk.female & (uk.age >= 25) & (uk.age < 35) & (uk.births == 0))
    chances = _chances(uk, women, uk.families.couple[uk.families.unit[women]], 2018, world())
    assert (chances == 0).mean() == pytest.approx(world().demography.settings.childfree_share, abs=0.03)
