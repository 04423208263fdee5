"""The pool, the sample and the splitting of units."""

import functools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dynsim
from dynsim import InputError
from dynsim.population.splitting import repeat_units, split_units
from dynsim.processes.deaths import _leave_estates
from dynsim.processes.margins import full_time_incomes
from dynsim.processes.partnerships import Partnerships
from dynsim.processes.sample import Sample
from dynsim.projection.accounts import check_families
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.start import first_year
from tests.dynsim.processes.support import column, population, world


def scenario(units, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return dynsim.load_scenario(
        "uk-2026", overrides={"population.units": units, "behaviour.model": "static"} | overrides
    )


@functools.cache
def start(units, **overrides):
    world, people, _ = first_year(scenario(units, **overrides))
    return SimpleNamespace(world=world, people=people)


def family():
    return population(
        (1, 1, 44, {"weight": 8.0, "savings": 100.0, "mother_id": 5}),
        (2, 1, 39, {"weight": 8.0, "female": True}),
        (3, 1, 6, {"weight": 8.0, "mother_id": 2, "father_id": 1}),
        (5, 5, 70, {"weight": 32.0, "female": True, "savings": 60.0}),
    )


def test_each_copy_of_a_family_has_its_own_parents_and_the_same_grandmother():
    people = family()
    split_units(people, np.array([4, 1]), world().links, 2040)
    check_families(people)
    assert sorted(people.weight) == [2.0] * 12 + [32.0]
    assert {1, 2, 3, 5} <= set(people.person_id)
    children = np.flatnonzero(people.age == 6)
    for link in (people.mother_id, people.father_id):
        assert (people.unit_id[people.rows_of(link[children])] == people.unit_id[children]).all()
    assert people.mother_id[people.age == 44].tolist() == [5] * 4


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 6), st.integers(0, 6))
def test_a_unit_is_had_as_many_times_as_is_asked(couples, grandmothers):
    people = family()
    repeat_units(people, np.array([couples, grandmothers]), world().links, "test")
    assert len(set(people.person_id)) == len(people) == 3 * couples + grandmothers
    assert people.weight @ people.savings == 800 * couples + 1920 * grandmothers


def test_a_child_who_has_been_split_inherits_no_more_than_his_sister():
    people = population(
        (1, 1, 50, {"weight": 8.0, "mother_id": 5}),
        (2, 2, 47, {"weight": 8.0, "mother_id": 5, "female": True}),
        (5, 5, 80, {"weight": 8.0, "female": True, "savings": 600.0}),
    )
    split_units(people, np.array([4, 1, 1]), world().links, 2040)
    dead = people.person_id == 5
    _leave_estates(people, people.savings.copy(), dead, dead, 2040, world().draws)
    assert people.savings[~dead].tolist() == [300.0] * 5


def test_the_sample_has_the_units_asked_for_and_the_countrys_people():
    first = start(300)
    assert len(first.people.families.first) == 300
    assert first.people.weight.sum() == pytest.approx(first.world.demography.pyramid.sum(), rel=0.003)


def test_oversampling_leaves_wages_as_normal_as_they_were():
    """With no calibration, the share of adults above each z-score is the normal distribution's."""
    flat = {f"sample__log_weights__{name}": 0.0 for name in scenario(300).sample.log_weights}
    first = start(4000, **flat)
    people, economy = first.people, first.world.economy
    steps = np.clip(people.age, 18, economy.last_working_age) - 18
    score = people.wage_level / np.sqrt(economy.entry_wage_spread**2 + steps * economy.wage_risk**2)
    for above, share in ((0, 0.5), (1, 0.1587), (2, 0.02275), (3, 0.00135)):
        found = np.average(score[people.adult] > above, weights=people.weight[people.adult])
        assert found == pytest.approx(share, rel=0.03 + 0.08 * above)


def test_the_top_of_the_distribution_hardly_depends_on_the_seed():
    def above_the_top_threshold(seed):
        first = start(4000, population__seed=seed)
        return first.people.weight @ np.maximum(full_time_incomes(first.people, first.world) - 125_140, 0)

    totals = [above_the_top_threshold(seed) for seed in range(3)]
    assert max(totals) / min(totals) < 1.15


def test_splitting_the_newly_rich_changes_no_total_and_is_not_repeated():
    first = start(1000)
    people, sample = first.people.copy(), next(p for p in first.world.processes if isinstance(p, Sample))
    usual = people.weight.max()
    lucky = np.flatnonzero((people.weight == usual) & (people.age == 45))[0]
    lucky_id = people.person_id[lucky]
    people.unexplained_investment_income[lucky] = 1e8

    def totals():
        return [people.weight @ each for each in (np.ones(len(people)), people.age, people.savings)]

    before = totals()
    sample.step(people, 2040, first.world)
    assert column(people, "weight")[lucky_id] == usual / 64
    assert totals() == pytest.approx(before, rel=1e-12)
    sample.step(people, 2041, first.world)
    assert (people.unexplained_investment_income == 1e8).sum() == 64


def test_lightly_weighted_men_find_partners_of_their_own_age():
    first = start(1000)
    people, sample = first.people.copy(), next(p for p in first.world.processes if isinstance(p, Sample))
    families, usual = people.families, people.weight.max()
    men = ~families.couple & ~people.female[families.first] & (people.weight[families.first] == usual)
    men &= (people.age[families.first] >= 25) & (people.age[families.first] < 45)
    split_units(people, np.where(men, 4, 1), world().links, "test")
    light = people.person_id[(people.weight == usual / 4) & ~people.families.couple[people.families.unit]]

    sample.step(people, 2040, first.world)
    Partnerships().step(people, 2040, first.world)
    check_families(people)
    families = people.families
    new = families.couple & np.isin(people.person_id[families.first], light)
    assert new.sum() > 0.04 * 4 * men.sum()
    gaps = people.age[families.first[new]] - people.age[families.second[new]]
    assert np.abs(gaps - 2).mean() < 4


@pytest.mark.slow
def test_a_reform_changes_neither_who_is_split_nor_who_is_disabled():
    def people_after(years, **overrides):
        model = ScenarioInputs.of(scenario(600, **overrides)).model()
        for _ in range(years):
            model.step()
        return model.population

    base, reform = people_after(15), people_after(15, transfers__reform="income-tax-plus-10")
    assert (base.hours != reform.hours).any()
    for name in ("person_id", "weight", "disabled", "region"):
        assert (base.columns[name] == reform.columns[name]).all()


def test_a_misspelt_margin_is_refused():
    with pytest.raises(InputError, match=r"'womn' is not a margin\. Did you mean 'women'"):
        scenario(300, sample__log_weights__womn=0.1)
