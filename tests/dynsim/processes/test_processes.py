import numpy as np
import pandas as pd
import pytest

from dynsim.population.draws import Draws
from dynsim.processes.ageing import Ageing
from dynsim.processes.births import Births
from dynsim.processes.deaths import Deaths
from dynsim.processes.migration import Migration
from dynsim.processes.partnerships import Partnerships, Separations
from dynsim.profiles.ages import AGES, Rates
from dynsim.projection.accounts import check_families
from taxdb.errors import DataWarning, InputError
from tests.dynsim.processes.support import certain_at, column, many_people, population, world
from tests.dynsim.projections import project


def test_a_widow_keeps_the_home_the_children_and_the_wealth_but_not_the_annuity():
    family = population(
        (1, 1, 70, {"savings": 100, "pension_pot": 50, "annuity": 9, "renter": True, "married": True}),
        (2, 1, 50, {"savings": 100, "pension_pot": 5, "female": True, "married": True}),
        (3, 1, 10, {}),
    )
    flows = Deaths().step(family, 2020, world(mortality=certain_at(70)))
    assert column(family, "unit_id") == {2: 2, 3: 2}
    assert [
        column(family, name)[2] for name in ("savings", "pension_pot", "annuity", "renter", "married")
    ] == [200, 55, 0, True, False]
    assert flows == {"deaths": 1, "bequests": 150, "debts_written_off": 0, "reweighted": 0}


def test_adult_children_share_an_estate_and_debts_die():
    people = population(
        (1, 1, 80, {"savings": 90, "pension_pot": 10}),
        (2, 2, 50, {"mother_id": 1}),
        (3, 3, 30, {"mother_id": 1, "father_id": 5}),
        (4, 4, 51, {}),
        (5, 5, 80, {"savings": -40}),
    )
    assert Deaths().step(people, 2020, world(mortality=certain_at(80)))["debts_written_off"] == 40
    assert column(people, "savings") == {2: 50, 3: 50, 4: 0}


def test_without_children_an_estate_goes_a_generation_down():
    people = population((1, 1, 80, {"savings": 70}), (2, 2, 20, {}), (3, 3, 52, {}), (4, 4, 79, {}))
    Deaths().step(people, 2020, world(mortality=certain_at(80)))
    assert column(people, "savings") == {2: 0, 3: 70, 4: 0}


def test_orphans_are_fostered_where_there_is_room():
    crowded = [(10 + k, 4, 9, {}) for k in range(9)]
    people = population(
        (1, 1, 30, {}), (2, 1, 3, {}), (3, 1, 5, {}), (4, 4, 45, {}), (5, 5, 70, {}), *crowded
    )
    Deaths().step(people, 2020, world(mortality=certain_at(30)))
    assert sorted(column(people, "unit_id")[child] for child in (2, 3)) == [4, 5]


def test_a_population_that_dies_out_is_reported():
    with pytest.raises(InputError, match="No adult is left alive in 2020"):
        Deaths().step(population((1, 1, 120, {})), 2020, world())


def test_a_separation_halves_wealth_and_places_children_with_their_parent():
    family = population(
        (1, 1, 40, {"savings": 30, "pension_pot": 100, "married": True}),
        (2, 1, 40, {"savings": 10, "female": True, "married": True}),
        (3, 1, 5, {"mother_id": 2, "father_id": 1}),
        (4, 1, 12, {"mother_id": 99, "father_id": 1}),
    )
    Separations().step(family, 2020, world(separation=certain_at(40)))
    assert column(family, "unit_id") == {1: 1, 2: 2, 3: 2, 4: 1}
    assert column(family, "savings") == {1: 20, 2: 20, 3: 0, 4: 0}
    assert column(family, "pension_pot") == {1: 50, 2: 50, 3: 0, 4: 0}
    assert not family.married.any()


def test_children_leave_home_at_eighteen():
    family = population((1, 1, 45, {}), (2, 1, 17, {}), (3, 1, 16, {}))
    Ageing().step(family, 2020, world())
    assert column(family, "unit_id") == {1: 1, 2: 2, 3: 1}
    assert column(family, "adult") == {1: True, 2: True, 3: False}


@pytest.mark.parametrize(("his_mother", "units"), [(7, {1: 1, 2: 2, 3: 2}), (8, {1: 1, 2: 1, 3: 1})])
def test_a_couple_forms_with_her_children_unless_they_are_kin(his_mother, units):
    people = population(
        (1, 1, 32, {"mother_id": his_mother}), (2, 2, 30, {"female": True, "mother_id": 7}), (3, 2, 4, {})
    )
    Partnerships().step(people, 2020, world(partnership=certain_at(30)))
    assert column(people, "unit_id") == units


@pytest.fixture
def uk():
    return many_people()


def test_new_couples_are_alike_in_age_and_wage(uk):
    before = uk.families
    Partnerships().step(uk, 2018, world())
    people, after = uk, uk.families
    new = after.couple & ~np.isin(after.second, before.second)
    men, women = after.first[new], after.second[new]
    assert people.female[women].all()
    assert not people.female[men].any()
    assert np.corrcoef(people.age[men], people.age[women])[0, 1] > 0.9
    assert (people.age[men] - people.age[women]).mean() == pytest.approx(2, abs=1)
    assert 0.2 < np.corrcoef(people.wage_level[men], people.wage_level[women])[0, 1] < 0.6


def test_births_and_deaths_in_a_year_are_the_uks(uk):
    """The ONS counted about 755,000 births and 607,000 deaths in 2017; the bounds allow for sampling."""
    assert Deaths().step(uk, 2018, world())["deaths"] == pytest.approx(607_000, rel=0.12)
    assert Births().step(uk, 2018, world())["births"] == pytest.approx(755_000, rel=0.12)


def test_people_die_at_last_years_rate_for_last_years_age():
    only_in_2019 = np.zeros((3, 2, len(AGES)))
    only_in_2019[1, :, 60] = 1
    people = population((1, 1, 60, {}), (2, 2, 59, {}), (3, 3, 61, {}))
    for year, alive in ((2019, 3), (2021, 3), (2020, 2)):
        Deaths().step(people, year, world(mortality=Rates(2018, only_in_2019)))
        assert len(people) == alive
    assert list(people.person_id) == [2, 3]


def test_an_estate_keeps_its_total_when_the_heir_has_another_weight():
    people = population(
        (1, 1, 80, {"savings": 800, "home_value": 100, "mortgage": 20}), (2, 2, 50, {"weight": 8})
    )
    Deaths().step(people, 2020, world(mortality=certain_at(80)))
    assert column(people, "savings") == {2: 110}


def test_partners_have_the_same_weight():
    people = population((1, 1, 32, {"weight": 8}), (2, 2, 30, {"female": True}), (3, 3, 50, {}))
    Partnerships().step(people, 2020, world(partnership=certain_at(30)))
    assert column(people, "unit_id") == {1: 1, 2: 3, 3: 3}


def test_a_girl_who_gives_birth_takes_her_child_when_she_comes_of_age():
    family = population((1, 1, 45, {}), (2, 1, 17, {"female": True}))
    Births().step(family, 2020, world(fertility=certain_at(17)))
    assert list(column(family, "unit_id").values()) == [1, 1, 1]
    Ageing().step(family, 2021, world())
    assert list(column(family, "unit_id").values()) == [1, 2, 2]


def test_partners_and_children_so_far_decide_who_gives_birth_but_not_how_many(uk):
    women = pd.DataFrame(
        {"id": uk.person_id, "before": uk.births, "couple": uk.families.couple[uk.families.unit]}
    )
    women = women[uk.female & (uk.age >= 25) & (uk.age < 40)]
    Births().step(uk, 2018, world(fertility=Rates.constant(0.15 * ((AGES >= 25) & (AGES < 40)))))
    born = pd.Series(uk.births[uk.rows_of(women.id)], women.index) - women.before
    assert born.mean() == pytest.approx(0.15, abs=0.012)
    first_births = born[women.before == 0].groupby(women.couple).mean()
    assert first_births[True] > 2 * first_births[False]
    assert born[women.before == 1].mean() > 2 * born[women.before == 2].mean()


def test_a_total_that_cannot_be_met_or_is_not_used_is_warned_of(tmp_path):
    (tmp_path / "totals.csv").write_text("year,partnerships,births\n2018,30000000,\n2050,,500000\n")
    with pytest.warns(DataWarning) as caught:
        project(demography__alignment=tmp_path / "totals.csv", end_year=2018)
    said = " ".join(str(each.message) for each in caught)
    assert "asks for 30,000,000 partnerships in 2018" in said
    assert "no total of births is used" in said


@pytest.mark.parametrize("net", [500_000, -500_000])
def test_whole_units_migrate_in_either_direction(uk, net):
    before = len(uk)
    flows = Migration().step(uk, 2018, world(migration={2018: net}))
    check_families(uk)
    assert (len(uk) - before) * uk.weight[0] == pytest.approx(flows["net_migration"])
    assert flows["net_migration"] == pytest.approx(net, abs=6 * uk.weight[0])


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
    survivors = np.cumprod(1 - world().demography.mortality.of_year(2017), axis=1)
    np.testing.assert_allclose(survivors.sum(axis=1) + 0.5, [79.3, 83.0], atol=0.3)


def test_the_synthetic_population_has_the_uks_age_structure(uk, oracles):
    reference = pd.read_csv(oracles / "uk-statistics" / "population.csv.gz").query("year == 2017")
    wanted = reference.groupby(
        [reference.sex == "female", reference.age.clip(upper=80) // 10]
    ).population.sum()
    found = pd.Series(uk.weight).groupby([uk.female, uk.age.clip(max=80) // 10]).sum()
    np.testing.assert_allclose(found, wanted, rtol=0.04)
