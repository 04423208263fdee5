"""Histories end at the observed state, and look like the futures that the same processes make."""

import json

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim.past.circumstances import Rewind
from dynsim.past.families import FamilyPast
from dynsim.profiles.wages import lasting_spread
from taxdb.tables.kinds import MONEY
from tests.dynsim.projections import inputs, project
from validation.histories import backtest, figures

SMALL = {"population.units": 150, "end_year": 2018, "behaviour.model": "static"}
SAME_COHORTS = {"education": False, "economy__wage_growth": 0.0}


@pytest.fixture(scope="module")
def given():
    return inputs(population__units=4000, **SAME_COHORTS)


@pytest.fixture(scope="module")
def past(given):
    years = list(given.past())
    units, people = (
        pd.concat([pd.DataFrame(getattr(year, table)).assign(year=year.year) for year in years])
        for table in ("units", "people")
    )
    return units, people


@pytest.fixture(scope="module")
def first(given):
    people = pd.DataFrame(given.population.columns).set_index("person_id")
    return people[people.adult]


def test_every_adult_has_each_year_from_18_and_nobody_else_has_any(past, first):
    _, people = past
    lives = people.groupby("person_id").age.agg(["min", "max", "size"])
    older = first[first.age > 18]
    assert lives.index.tolist() == older.index.tolist()
    assert (lives["min"] == 18).all()
    assert (lives["max"] == older.age - 1).all()
    assert (lives["size"] == older.age - 18).all()
    assert (people.year - people.age == 2017 - people.person_id.map(first.age)).all()


def test_partners_tell_the_same_story(past, first):
    _, people = past
    real = people[people.partner_id.isin(first.index)]
    both = real.merge(real, left_on=["year", "partner_id"], right_on=["year", "person_id"])
    assert len(both) == len(real) > 10_000
    assert (both.partner_id_y == both.person_id_x).all()
    assert (both.unit_id_x == both.unit_id_y).all()
    assert (real.unit_id == real.person_id.map(first.unit_id)).all()


def test_a_mother_had_the_children_that_she_has_now(given, past):
    people = pd.DataFrame(given.population.columns)
    children = people[~people.adult]
    for year in (2016, 2012):
        born = children[children.age >= 2017 - year].groupby("mother_id").size()
        then = past[1].query(f"year == {year} and age <= {18 + 2017 - year + 10}").set_index("person_id")
        # Any more would have been born before she was 18, or be her partner's.
        young = then[(then.sex == "female") & (then.age + 2017 - year < 36)]
        assert young.children.tolist() == born.reindex(young.index, fill_value=0).tolist()


def test_wages_go_back_as_a_random_walk_would(given):
    """Levels keep the spread of their age, and differ from today's by the steps in between."""
    rewind = Rewind(FamilyPast.of(given.population, given.world), given.world)
    then = dict(rewind.oldest_first())[1997]
    rows = np.flatnonzero(then.adult & ~then.stand_in & (then.age <= 50))
    now = given.population.wage_level[given.population.rows_of(then.person_id[rows])]
    economy, level = given.world.economy, then.wage_level[rows]
    assert np.std(level / lasting_spread(economy, then.age[rows])) == pytest.approx(1, abs=0.04)
    assert np.std(now - level) == pytest.approx(economy.wage_risk * 20**0.5, rel=0.04)
    assert abs(np.corrcoef(now - level, level)[0, 1]) < 0.06
    today = now / lasting_spread(economy, then.age[rows] + 20)
    assert (level / lasting_spread(economy, then.age[rows]) <= np.maximum(today, 3) + 1e-9).all()


def test_the_past_is_like_the_future_at_each_age(past):
    units, people, _ = project(population__units=2000, end_year=2032, **SAME_COHORTS)
    people = people[people.adult].merge(units[["year", "unit_id", "adults"]])
    people = people.assign(partnered=people.adults == 2)

    def profile(table):
        table = table[table.age.between(20, 59)].assign(works=lambda rows: rows.hours > 0)
        return table.groupby(table.age // 10)[["works", "partnered", "disabled", "self_employed"]].mean()

    drawn = past[1].assign(partnered=past[1].partner_id >= 0)
    pd.testing.assert_frame_equal(profile(drawn), profile(people), atol=0.045, rtol=0)


def test_work_leads_up_to_the_first_years_offer_as_the_chain_says(given, past, first):
    """Of those who worked, more have an offer next year, by the persistence of jobs."""
    last = past[1].query("year == 2016 and 35 <= age <= 53 and not disabled").set_index("person_id")
    offered = first.offered[last.index].groupby(last.hours > 0).mean()
    assert offered[True] > 0.95
    assert offered[True] - offered[False] > 0.3


def test_past_taxes_are_the_first_years_law_scaled_by_wages():
    given = inputs(population__units=100)
    year = next(year for year in given.past() if year.year == 2000)
    wages = 1.0129**-17
    table = pd.DataFrame(year.units).drop(columns=["disposable_income", "net_tax"])
    table = table.drop(columns=[name for name in given.transfers.signs if name != "council_tax"])

    today = {name: values.to_numpy() / (wages if name in MONEY else 1) for name, values in table.items()}
    expected = wages * given.transfers.assess(today, 2017)["disposable_income"]
    np.testing.assert_allclose(year.units["disposable_income"], expected, atol=1.0)


def test_pension_records_are_the_histories_own_and_no_reform_moves_them(tmp_path):
    keys = SMALL | {"population.histories": True, "public_pension.credits": False}
    base = dynsim.run("base-function", tmp_path / "base", overrides=keys, report=False)
    people = dynsim.open_histories(base.path / "histories").people()
    pay = people.earnings / 1.0129 ** (people.year - 2017)
    years = ((pay >= 5876) & (people.age < 63)).groupby(people.person_id).sum()
    units = base.units(2017).query("19 <= age <= 62").set_index("unit_id")
    assert units.pension_years_1.tolist() == years[units.index].tolist()

    reformed = inputs("reform-function", **keys).first_people()
    assert reformed.pension_years[reformed.rows_of(units.index)].tolist() == units.pension_years_1.tolist()
    dynsim.run("base-function", base.path, overrides=SMALL, overwrite=True, report=False)
    assert not (base.path / "histories").exists()


def test_the_command_writes_the_fixed_columns_and_replaces_only_its_own(command, tmp_path):
    run = dynsim.run("base-function", tmp_path / "run", overrides=SMALL, report=False)
    done = command("dynsim", "histories", run.path, "-o", tmp_path / "past")
    assert done.status == 0
    assert "first year's law" in done.out
    people = pd.read_parquet(tmp_path / "past" / "people")
    assert {"year", "person_id", "age", "hours", "wage", "weight"} <= set(people)
    assert people.year.max() == 2016
    assert "is not empty" in command("dynsim", "histories", run.path, "-o", run.path).err

    manifest = run.path / "manifest.json"
    manifest.write_text(json.dumps(run.manifest | {"starting_population": "another"}))
    assert "other people" in command("dynsim", "histories", run.path, "-o", tmp_path / "again").err


@pytest.mark.slow
def test_thirty_hidden_years_come_back(tmp_path):
    found = figures(backtest(tmp_path, {"behaviour.model": "static", "population.units": 8000}))
    assert found["level"] == pytest.approx(1, abs=0.1)
    assert found["gini"] == pytest.approx(1, abs=0.2)
    assert found["p90_less_p10"] == pytest.approx(1, abs=0.2)
    assert found["rank_correlation"] >= 0.5
