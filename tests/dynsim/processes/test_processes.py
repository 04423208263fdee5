from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from dynsim.processes.setting import Setting

from dynsim.population.draws import Draws
from dynsim.population.people import Families, People, Population
from dynsim.population.synthetic import synthetic_population
from dynsim.processes import ageing, births, deaths, migration, partnerships, separations, wages
from dynsim.profiles.demography import AGES, Demography, DemographySettings
from dynsim.profiles.economy import Economy
from dynsim.profiles.rate_tables import Rates
from dynsim.projection.invariants import check_families
from taxdb.errors import InputError
from tests.dynsim.projections import project

UK = Demography.load(DemographySettings())


def setting(**rates):
    return Setting(replace(UK, **rates), Economy(), Draws(1))


def certain_at(*ages):
    return Rates.constant(1.0 * np.isin(AGES, ages))


def population(*people):
    """Each person is (id, unit, age, other columns)."""
    each = [
        People.of(np.array([i]), unit_id=unit, age=age, adult=age >= 18, **more)
        for i, unit, age, more in people
    ]
    return Population(People.joined(*each), 1.0)


def column(given, name):
    check_families(given.people)
    return dict(zip(given.people.person_id.tolist(), getattr(given.people, name).tolist(), strict=True))


def test_a_widow_keeps_the_home_the_children_and_the_wealth_but_not_the_annuity():
    family = population(
        (1, 1, 70, {"savings": 100, "pension_pot": 50, "annuity": 9, "renter": True, "married": True}),
        (2, 1, 50, {"savings": 100, "pension_pot": 5, "female": True, "married": True}),
        (3, 1, 10, {}),
    )
    flows = deaths(family, 2020, setting(mortality=certain_at(70)))
    assert column(family, "unit_id") == {2: 2, 3: 2}
    assert [
        column(family, name)[2] for name in ("savings", "pension_pot", "annuity", "renter", "married")
    ] == [200, 55, 0, True, False]
    assert flows == {"deaths": 1, "bequests": 150, "debts_written_off": 0}


def test_adult_children_share_an_estate_and_debts_die():
    people = population(
        (1, 1, 80, {"savings": 90, "pension_pot": 10}),
        (2, 2, 50, {"mother_id": 1}),
        (3, 3, 30, {"mother_id": 1, "father_id": 5}),
        (4, 4, 51, {}),
        (5, 5, 80, {"savings": -40}),
    )
    assert deaths(people, 2020, setting(mortality=certain_at(80)))["debts_written_off"] == 40
    assert column(people, "savings") == {2: 50, 3: 50, 4: 0}


def test_without_children_an_estate_goes_a_generation_down():
    people = population((1, 1, 80, {"savings": 70}), (2, 2, 20, {}), (3, 3, 52, {}), (4, 4, 79, {}))
    deaths(people, 2020, setting(mortality=certain_at(80)))
    assert column(people, "savings") == {2: 0, 3: 70, 4: 0}


def test_orphans_are_fostered_where_there_is_room():
    crowded = [(10 + k, 4, 9, {}) for k in range(9)]
    people = population(
        (1, 1, 30, {}), (2, 1, 3, {}), (3, 1, 5, {}), (4, 4, 45, {}), (5, 5, 70, {}), *crowded
    )
    deaths(people, 2020, setting(mortality=certain_at(30)))
    assert sorted(column(people, "unit_id")[child] for child in (2, 3)) == [4, 5]


def test_a_population_that_dies_out_is_reported():
    with pytest.raises(InputError, match="No adult is left alive in 2020"):
        deaths(population((1, 1, 120, {})), 2020, setting())


def test_a_separation_halves_wealth_and_places_children_with_their_parent():
    family = population(
        (1, 1, 40, {"savings": 30, "pension_pot": 100, "married": True}),
        (2, 1, 40, {"savings": 10, "female": True, "married": True}),
        (3, 1, 5, {"mother_id": 2, "father_id": 1}),
        (4, 1, 12, {"mother_id": 99, "father_id": 1}),
    )
    separations(family, 2020, setting(separation=certain_at(40)))
    assert column(family, "unit_id") == {1: 1, 2: 2, 3: 2, 4: 1}
    assert column(family, "savings") == {1: 20, 2: 20, 3: 0, 4: 0}
    assert column(family, "pension_pot") == {1: 50, 2: 50, 3: 0, 4: 0}
    assert not family.people.married.any()


def test_children_leave_home_at_eighteen():
    family = population((1, 1, 45, {}), (2, 1, 17, {}), (3, 1, 16, {}))
    ageing(family, 2020, setting())
    assert column(family, "unit_id") == {1: 1, 2: 2, 3: 1}
    assert column(family, "adult") == {1: True, 2: True, 3: False}


@pytest.mark.parametrize(("his_mother", "units"), [(7, {1: 1, 2: 2, 3: 2}), (8, {1: 1, 2: 1, 3: 1})])
def test_a_couple_forms_with_her_children_unless_they_are_kin(his_mother, units):
    people = population(
        (1, 1, 32, {"mother_id": his_mother}), (2, 2, 30, {"female": True, "mother_id": 7}), (3, 2, 4, {})
    )
    partnerships(people, 2020, setting(partnership=certain_at(30)))
    assert column(people, "unit_id") == units


@pytest.fixture
def uk():
    return synthetic_population(40_000, Economy(), 0)


def test_new_couples_are_alike_in_age_and_wage(uk):
    before = Families.of(uk.people)
    partnerships(uk, 2018, setting())
    people, after = uk.people, Families.of(uk.people)
    new = after.couple & ~np.isin(after.second, before.second)
    men, women = after.first[new], after.second[new]
    assert people.female[women].all()
    assert not people.female[men].any()
    assert np.corrcoef(people.age[men], people.age[women])[0, 1] > 0.9
    assert (people.age[men] - people.age[women]).mean() == pytest.approx(2, abs=1)
    assert 0.2 < np.corrcoef(people.wage_level[men], people.wage_level[women])[0, 1] < 0.6


def test_births_and_deaths_in_a_year_are_the_uks(uk):
    """The ONS counted about 755,000 births and 607,000 deaths in 2017; the bounds allow for sampling."""
    assert deaths(uk, 2018, setting())["deaths"] * uk.weight == pytest.approx(607_000, rel=0.12)
    assert births(uk, 2018, setting())["births"] * uk.weight == pytest.approx(755_000, rel=0.12)


def test_wages_take_steps_of_the_stated_size(uk):
    before = uk.people.wage_level.copy()
    wages(uk, 2018, setting())
    steps = (uk.people.wage_level - before)[(uk.people.age > 18) & (uk.people.age < 75)]
    assert steps.std() == pytest.approx(Economy().wage_risk, rel=0.02)
    assert abs(steps.mean()) < 0.002


@pytest.mark.parametrize("net", [500_000, -500_000])
def test_whole_units_migrate_in_either_direction(uk, net):
    before = len(uk.people)
    flows = migration(uk, 2018, setting(migration={2018: net}))
    check_families(uk.people)
    assert len(uk.people) - before == flows["net_migration"] == pytest.approx(net / uk.weight, abs=6)


def test_alignment_meets_outside_totals(tmp_path):
    totals = tmp_path / "totals.csv"
    totals.write_text("year,births,deaths,population\n2018,1500000,300000,68000000\n2019,,900000,67000000\n")
    summary = project(demography__alignment=totals, end_year=2019)[2]
    weight = summary.population[2017] / len(project(end_year=2017)[1])
    assert summary.births[2018] == pytest.approx(1_500_000, abs=weight / 2)
    np.testing.assert_allclose(summary.deaths[1:], [300_000, 900_000], atol=weight / 2)
    np.testing.assert_allclose(summary.population[1:], [68e6, 67e6], atol=3 * weight)


def test_alignment_only_adds_to_or_takes_from_the_unaligned_events():
    ids, chance = np.arange(5_000), np.linspace(0, 0.2, 5_000)
    free = Draws(3).happens(ids, 2020, "event", chance)
    assert (Draws(3).happens(ids, 2020, "event", chance, free.sum()) == free).all()
    more = Draws(3).happens(ids, 2020, "event", chance, free.sum() + 50)
    assert more[free].all()
    assert more.sum() == free.sum() + 50


def test_fitted_mortality_gives_the_published_life_expectancy():
    survivors = np.cumprod(1 - UK.mortality.of_year(2017), axis=1)
    np.testing.assert_allclose(survivors.sum(axis=1) + 0.5, [79.3, 83.0], atol=0.3)


def test_the_synthetic_population_has_the_uks_age_structure(uk, oracles):
    reference = pd.read_csv(oracles / "uk-statistics" / "population.csv.gz").query("year == 2017")
    wanted = reference.groupby(
        [reference.sex == "female", reference.age.clip(upper=80) // 10]
    ).population.sum()
    found = (
        pd.Series(uk.weight, range(len(uk.people)))
        .groupby([uk.people.female, uk.people.age.clip(max=80) // 10])
        .sum()
    )
    np.testing.assert_allclose(found, wanted, rtol=0.04)
