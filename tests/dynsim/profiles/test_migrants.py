"""Migration by age, in a made-up country where nobody is born or dies, and men come to work and go."""

import numpy as np
import pandas as pd
import pytest

import dynsim

PROFILE = """
borrows_from = "uk"
economy = { currency = "EUR", price_year = 2025, inflation = 0.02, wage_growth = 0.01, male_wage = 29 }
transfers.calculator = "none"

[demography]
population = "people.csv"
mortality = "deaths.csv"
fertility = "births.csv"
migration = "moves.csv"
"""


@pytest.fixture
def country(tmp_path):
    """In both pyramids there are twice as many men as women from 25 to 44."""
    rows = [
        (year, sex, age, 5e4 * (1 + (sex == "male" and 25 <= age < 45)) * (age >= 20 + (year - 2025)))
        for year in (2025, 2030)
        for sex in ("male", "female")
        for age in range(0, 85, 5)
    ]
    pd.DataFrame(rows, columns=["year", "sex", "age", "population"]).to_csv(
        tmp_path / "people.csv", index=False
    )
    (tmp_path / "deaths.csv").write_text("age,qx\n0,0")
    (tmp_path / "births.csv").write_text("age,rate\n30,0")
    (tmp_path / "moves.csv").write_text("year,net_migration\n2025,1")
    (tmp_path / "profile.toml").write_text(PROFILE)
    return tmp_path


def projection(country, **overrides):
    keys = {"profile": country, "end_year": 2030, "behaviour.model": "static", "population.units": 3000}
    return dynsim.Projection("base-function", overrides=keys | overrides)


def men_by_age(model):
    model.run_model()
    men = model.people().query("sex == 'male'")
    return np.bincount(men.age // 5, men.weight)[[5, 7, 9]] / 1e3


def test_later_pyramids_imply_who_comes_and_goes(country):
    assert men_by_age(projection(country)) == pytest.approx([100, 100, 50], abs=14)


def test_a_table_may_give_ages_and_a_closed_country_has_no_migrants(country):
    (country / "moves.csv").write_text("year,net_migration\n2025,0")
    assert men_by_age(projection(country)) == pytest.approx([50, 100, 100], abs=5)
    (country / "moves.csv").write_text("sex,age,net_migration\nmale,35-39,-10000\nfemale,35-39,0")
    # Of those who leave at 35 to 39 over five years, three fifths would still have been that age.
    assert men_by_age(projection(country)) == pytest.approx([50, 100 - 30, 100], abs=10)


def test_a_scenarios_own_deaths_are_not_undone_by_migration(country):
    (country / "more.csv").write_text("age,qx\n0,0.02")
    usual, deadly = projection(country), projection(country, **{"demography.mortality": country / "more.csv"})
    np.testing.assert_array_equal(
        usual.world.demography.migrants.values, deadly.world.demography.migrants.values
    )


def test_the_young_live_with_their_parents_as_the_lenders_do(country):
    borrowed = dynsim.load_scenario("base-function", overrides={"profile": country})
    assert borrowed.households == dynsim.load_scenario("base-function").households
    (country / "profile.toml").write_text("households = false\n" + PROFILE)
    assert dynsim.load_scenario("base-function", overrides={"profile": country}).households is None
