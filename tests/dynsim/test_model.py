import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dynsim.economics.inequality import Incomes, PovertyRules
from dynsim.processes.process import Process
from dynsim.projection.accounts import InvariantError
from taxdb.tables import read_units, unit_columns
from taxdb.tables.columns import CHILD_AGES
from tests.dynsim.projections import inputs, project, years

MODES = [("base-function", "static"), ("base-function", "lifecycle"), ("base-database", "static")]


@pytest.fixture(scope="module", params=MODES, ids="-".join)
def results(request):
    scenario, behaviour = request.param
    return project(scenario, behaviour__model=behaviour, end_year=2035)


def test_people_are_conserved(results):
    units, people, summary = results
    change = summary.births - summary.deaths + summary.net_migration
    np.testing.assert_allclose(people.groupby("year").weight.sum().diff()[1:], change[1:], atol=1e-3)
    sizes = units.set_index(["year", "unit_id"]).eval("adults + children_under_5 + children_5_plus")
    pd.testing.assert_series_equal(people.groupby(["year", "unit_id"]).size(), sizes, check_dtype=False)
    assert not people.duplicated(["year", "person_id"]).any()
    assert set(people.groupby("person_id").age.diff().dropna()) == {1}
    assert (people.groupby("person_id").sex.nunique() == 1).all()


def test_every_units_budget_holds_to_the_penny(results):
    units = results[0]
    spent = (
        units.consumption + units.rent + units.childcare + units.pension_contributions + units.debt_interest
    )
    spent += units.mortgage_interest + units.mortgage_repayment
    left = units.wealth + units.disposable_income + units.pension_lump_sum - spent
    left += units.net_help_from_parents + units.hardship
    np.testing.assert_allclose(left, units.closing_wealth, atol=0.005, rtol=0)
    paid_in = units.pension_contributions + units.employer_pension_contributions
    pots = (units.pension_pot - units.pension_annuitised - units.pension_lump_sum + paid_in) * 1.035
    np.testing.assert_allclose(pots, units.closing_pension_pot, atol=0.005, rtol=0)
    np.testing.assert_allclose(units.investment_income, 0.0152 * units.wealth.clip(lower=0))
    assert units.consumption.min() > 1499


def test_money_is_conserved_between_years(results):
    units, _, summary = results
    homes = units.home_value - units.mortgage
    opening = (units.weight * (units.wealth + units.pension_pot + homes)).groupby(units.year).sum()
    closing = units.closing_wealth + units.closing_pension_pot + homes + units.mortgage_repayment
    carried = (units.weight * closing).groupby(units.year).sum().shift()
    carried += summary.migrants_wealth + summary.debts_written_off + summary.house_price_gains
    np.testing.assert_allclose(opening[1:], carried[1:], rtol=1e-12)
    assert summary.bequests[1:].min() > 0


def test_programmes_add_up_to_the_net_tax(results):
    units = results[0]
    signs = dict(inputs().transfers.signs) | {"other_transfers": 1}
    total = sum(sign * units[name] for name, sign in signs.items() if name in units)
    np.testing.assert_allclose(total, -units.net_tax, atol=0.005)


def test_a_year_is_a_unit_table_that_the_engine_reproduces():
    given = inputs(end_year=2020)
    table = read_units(pd.DataFrame(list(years(given))[-1].units))
    again = given.transfers.assess(unit_columns(table), 2020)["disposable_income"]
    np.testing.assert_array_equal(again, table.disposable_income)


@pytest.mark.slow
def test_one_seed_gives_the_same_results_on_one_thread_and_two():
    code = (
        "import numba, pandas as pd; from tests.dynsim.projections import project;"
        "from dynsim.behaviour.lifecycle import solver; solver.cached = lambda kind, key, make: make();"
        "units = project(behaviour__model='lifecycle', end_year=2018, population__units=5000)[0];"
        "print(numba.get_num_threads(), pd.util.hash_pandas_object(units).sum())"
    )
    one, two = (
        subprocess.check_output(
            [sys.executable, "-c", code],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"NUMBA_NUM_THREADS": threads},
        ).split()
        for threads in "12"
    )
    assert (one[0], two[0]) == (b"1", b"2")
    assert one[1] == two[1]


@pytest.mark.parametrize(("scenario", "behaviour"), MODES)
def test_a_reform_that_changes_nothing_has_exactly_no_effect(scenario, behaviour, tmp_path):
    reform = tmp_path / "nothing.toml"
    reform.write_text("start_year = 2019\n[parameters]\nincome_tax.rates = { add = 0.0 }\n")
    base = project(scenario, behaviour__model=behaviour, end_year=2021)
    reformed = project(scenario, behaviour__model=behaviour, end_year=2021, transfers__reform=reform)
    for before, after in zip(base, reformed, strict=True):
        pd.testing.assert_frame_equal(before, after, check_exact=True)


def test_a_reform_changes_incomes_but_not_who_lives_with_whom():
    (_, people, summary), (_, reformed_people, reformed) = project(), project("reform-function")
    columns = ["year", "person_id", "unit_id", "age", "sex", "wage"]
    pd.testing.assert_frame_equal(people[columns], reformed_people[columns], check_exact=True)
    assert (reformed.income_tax > 1.2 * summary.income_tax).all()
    assert not project(seed=2)[1].equals(people)


@pytest.mark.slow
def test_a_random_donor_changes_income_but_not_the_choice_of_hours():
    settings = {"transfers__method": "paper", "end_year": 2017}
    mean, drawn = (
        project("base-database", transfers__draw=draw, **settings)[0] for draw in ("mean", "random")
    )
    assert mean.hours_1.equals(drawn.hours_1)
    assert (mean.disposable_income != drawn.disposable_income).mean() > 0.5


@pytest.mark.parametrize("fault", ["money", "person"])
def test_a_process_that_loses_something_stops_the_run(fault):
    class Leak(Process):
        def step(self, people, year, world):
            if fault == "money":
                people.savings[0] -= 1
            else:
                people.remove(np.arange(len(people)) == np.flatnonzero(~people.adult)[0])
            return {}

    given = inputs()
    given.world.processes.append(Leak())
    with pytest.raises(InvariantError):
        list(years(given))


@pytest.mark.slow
def test_the_default_population_tracks_the_uk_without_alignment():
    summary = pd.DataFrame(year.summary for year in years(inputs(population__units=8000, end_year=2081)))
    summary = summary.set_index("year")
    first = summary.loc[2017]
    assert first.population == pytest.approx(66.0e6, rel=0.02)
    assert first.partnered_share == pytest.approx(0.64, abs=0.03)
    assert 0.71 <= first.employment_rate <= 0.80
    assert 0.30 <= first.gini <= 0.38
    np.testing.assert_allclose(summary.population[[2037, 2057, 2081]], [71.3e6, 75.6e6, 79.7e6], rtol=0.05)


@pytest.mark.slow
def test_filling_gaps_brings_imputed_options_nearer_the_engine():
    settings = {"transfers__method": "paper"}
    plain, filled = (inputs("base-database", transfers__fill_gaps=fill, **settings) for fill in (False, True))
    other = inputs(population__seed=1)
    options = other.context.open_options()
    truth = other.transfers.assess(options, 2017)["disposable_income"]
    before, after = (given.transfers.assess(options, 2017, detail=True) for given in (plain, filled))
    assert (after["match_level"] > 1).mean() < 0.5 * (before["match_level"] > 1).mean()
    assert abs(after["disposable_income"] - truth).mean() < abs(before["disposable_income"] - truth).mean()


def test_a_schedule_of_the_users_own_databases_runs(tmp_path):
    donors = project(end_year=2017)[0].drop(columns="year")
    donors.assign(disposable_income=0.8 * donors.private_income + 9_000).drop(columns="net_tax").to_csv(
        tmp_path / "flat.csv", index=False
    )
    (tmp_path / "schedule.toml").write_text('[[databases]]\nyear = 2017\nfile = "flat.csv"\n')
    units = project("base-database", transfers__schedule=tmp_path / "schedule.toml", end_year=2019)[0]
    assert (units.disposable_income / (0.8 * units.private_income + 9_000) - 1).abs().mean() < 0.005
    np.testing.assert_allclose(units.other_transfers, -units.net_tax)


@pytest.mark.parametrize("method", ["function", "paper"])
def test_a_later_reform_starts_on_time(tmp_path, method):
    (tmp_path / "later.toml").write_text(
        "start_year = 2020\n[parameters]\nincome_tax.rates = { add = 0.1 }\n"
    )
    settings = {"transfers__method": method, "end_year": 2020}
    rise = (
        project(transfers__reform=tmp_path / "later.toml", **settings)[2].income_tax
        / project(**settings)[2].income_tax
    )
    assert list(rise[:3]) == [1, 1, 1]
    assert rise[2020] > 1.2


def household_measures(units):
    incomes = Incomes(
        units | {"equivalence_scale": np.ones(4)}, PovertyRules(scale_after_housing=(0.58, 0.42, 0.2))
    )
    values = {name: statistic.value for name, statistic in incomes.by_household().items()}
    return values | {"households": incomes.households}


def test_household_poverty_by_hand():
    """Two units share a home. Its scale is 0.67 + 2 x 0.33 + 0.2 before housing costs."""
    units = unit_columns(
        {
            "unit_id": [1, 2, 3, 4],
            "weight": [1, 1, 6, 2],
            "adults": [2, 1, 1, 1],
            "age": [45, 20, 40, 70],
            **dict.fromkeys(CHILD_AGES, [np.nan] * 4),
            "child_age_1": [3, np.nan, np.nan, np.nan],
            "disposable_income": [10_000, 5_300, 14_400, 9_380],
            "pension_contributions": [0, 0, 1_000, 0],
            "rent": [0, 0, 0, 5_000],
        }
    )
    measures = household_measures(units | {"household_id": np.array([1, 1, 3, 4])})
    # Equivalised incomes are 10,000 (4 people), 20,000 (6) and 14,000 (2), so the line is 8,400.
    assert (measures["households"], measures["household_poverty_rate"]) == (9, 0)
    assert measures["household_gini"] == pytest.approx((24 * 10 + 8 * 4 + 12 * 6) / 12 / 188)
    # After housing they are 9,444, 23,103 and 7,552, so the line is 5,667.
    assert measures["old_age_poverty_rate_after_housing"] == 0
    apart = household_measures(units | {"rent": np.array([0, 0, 0, 7_000])})
    assert apart["old_age_poverty_rate_after_housing"] == 1
    assert apart["child_poverty_rate"] == 1


def test_pensioners_benefits_follow_the_pension_age_past_the_last_database():
    given = inputs(
        "base-database", transfers__method="paper", transfers__database_years=[2017], population__units=3000
    )
    units = unit_columns({"adults": [1, 1], "age": [66, 69], "state_pension_1": [0, 0]})
    early, late = (
        given.transfers.assess(units, year, detail=True)["pension_credit"] for year in (2019, 2050)
    )
    assert (early > 0).all()
    assert (late[0], late[1] > 0) == (0, True), "the age is 68 by then"
