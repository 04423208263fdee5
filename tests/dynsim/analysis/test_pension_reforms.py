"""Pension reforms, by every route into a projection and a costing."""

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim.analysis.pension_replay import PensionReplay
from tests.dynsim.projections import inputs, project

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
SMALL = {"population.units": 400, "behaviour.model": "static", "behaviour.last_planned_year": 2034}
AMERICA = {"profile": "us", "transfers": {"calculator": "none"}, "start_year": 2026, "end_year": 2032}


def test_a_higher_age_is_the_same_by_either_key_and_stops_no_pension():
    by_rule = project(end_year=2025, public_pension__reform={"start_year": 2021, "age": 70})[0]
    by_engine = project(
        end_year=2025, transfers__reform={"start_year": 2021, "parameters": {"state_pension_age": 70}}
    )[0]
    pd.testing.assert_frame_equal(by_rule, by_engine)
    singles = by_rule.query("adults == 1")
    youngest = singles.query("state_pension > 0").groupby("year").age.min()
    assert list(youngest.loc[2020:]) == [66, 67, 68, 69, 70, 70]
    waiting = singles[singles.age < singles.year.map(youngest)].query("year >= 2020")
    assert not waiting.pension_credit.any()
    assert not singles.query("state_pension > 0").employee_national_insurance.any()


def test_the_profiles_own_age_moves_the_engines_too():
    by_rule = project(end_year=2018, public_pension__age=69)[0]
    pd.testing.assert_frame_equal(by_rule, project(end_year=2018, transfers__state_pension_age=69)[0])


def test_an_age_with_a_fraction_pays_that_share_of_a_cohort_and_the_means_tests_agree():
    table = pd.DataFrame(
        {"adults": 1, "age": [66] * 2000, "sex_1": "male", "earnings_1": 30_000, "hours_1": 40}
    )
    units = project("uk-2026", end_year=2026, population__file=table, population__units=2000)[0]
    assert (units.state_pension > 0).mean() == pytest.approx(0.75, abs=0.03)
    assert not units.query("state_pension > 0").employee_national_insurance.any()


@pytest.mark.parametrize(
    "keys",
    [
        {"public_pension__reform": {"start_year": 2028, "indexation": "wages"}},
        {
            "public_pension__reform": {"start_year": 2028, "indexation": "wages"},
            "transfers__calculator": "none",
        },
    ],
)
def test_there_is_one_triple_lock(keys):
    def spending(**more):
        units = project("uk-2026", end_year=2033, population__units=300, **more)[0]
        return (
            units.query("age - year > 70 - 2026 and adults == 1").set_index(["year", "unit_id"]).state_pension
        )

    ended = {"start_year": 2028, "parameters": {"state_pension.full_rate": {"index": "earnings"}}}
    by_engine = spending(transfers__reform=ended)
    np.testing.assert_allclose(spending(**keys), by_engine, rtol=1e-9)
    assert by_engine[2033].sum() < 0.995 * spending()[2033].sum()


@pytest.mark.parametrize("seed", range(3))
def test_no_reform_of_ages_or_of_new_awards_touches_a_pension_in_payment(seed):
    random = np.random.default_rng(seed)
    reform = {"start_year": 2028, "new_awards_only": True, "phase_in": int(random.integers(1, 4))}
    reform |= {"age": random.uniform(62, 68), "normal_age": random.uniform(64, 70), "indexation": "wages"}
    reform |= {
        "qualifying_years": int(random.integers(10, 45)),
        "indexation_margin": random.uniform(-0.02, 0.02),
    }
    base, reformed = (
        project(**AMERICA, population__units=300, public_pension__reform=each)[0].query(
            "adults == 1 and age - year >= 62 - 2027 and pension_claim_age_1 > 0"
        )
        for each in (None, reform)
    )
    old = "age - year >= 70 - 2026"
    np.testing.assert_allclose(reformed.query(old).state_pension, base.query(old).state_pension, rtol=1e-9)


def test_going_through_a_runs_lives_again_gives_its_own_pensions(tmp_path):
    keys = (
        SMALL | AMERICA | {"public_pension.reform": {"start_year": 2028, "qualifying_years": 20, "age": 63.5}}
    )
    run = dynsim.run("base-function", tmp_path, overrides=keys, report=False)
    pensions = PensionReplay.of(run, run)
    for year in (2030, 2026, 2032):
        for name, values in pensions.restated(year).items():
            np.testing.assert_allclose(values, run.units(year)[name], rtol=1e-9)


def test_what_follows_from_the_rules_alone_is_mechanical(tmp_path):
    """With no jobs there is nothing to respond with."""
    (tmp_path / "reform.toml").write_text(
        "start_year = 2019\n[parameters]\nincome_tax.allowance = 9000\n"
        "[public_pension]\nsurvivor_share = 1.0\ncredits = false\namount = 10000\n"
    )
    keys = SMALL | {"end_year": 2023, "economy.male_offers": {"18": 0}, "economy.female_offers": {"18": 0}}
    keys |= {"economy.job_persistence": {"18": 0}}
    costing = dynsim.cost(
        tmp_path / "reform.toml", tmp_path / "out", scenario="base-function", overrides=keys
    )
    pensions = costing.budget.query("programme == 'state_pension'").set_index("year")
    np.testing.assert_allclose(pensions.mechanical, pensions.effect, rtol=1e-9, atol=1)
    assert list(pensions.effect > 1e9) == [False] * 2 + [True] * 5
    assert costing.budget.query("programme == 'income_tax' and year == 2019").mechanical.item() > 0


def test_an_amount_in_a_reform_file_is_in_the_cash_of_its_start_year():
    given = inputs(
        "uk-2026", end_year=2031, transfers__reform={"start_year": 2030, "public_pension": {"amount": 15_000}}
    )
    law = given.scenario.public_pension.law(given.world)
    assert law.reformed.amount * law.level(2030) * given.scenario.economy.price_level(2030) == pytest.approx(
        15_000
    )
    assert given.scenario.transfers.reform is None


def test_a_users_calculator_takes_a_pension_reform_beside_its_own(tmp_path):
    (tmp_path / "model.py").write_text(
        "def law(units, year, reform):\n"
        "    pensions = units.state_pension_1.fillna(0) + units.state_pension_2.fillna(0)\n"
        "    grant = float(reform.read_text()) if reform else 0.0\n"
        "    income = units.private_income + pensions + grant\n"
        "    return {'disposable_income': income, 'state_pension': pensions, 'grant': 0 * income + grant}\n"
        "law.signs = {'state_pension': 1, 'grant': 1}\n"
    )
    (tmp_path / "grant.txt").write_text("100")
    (tmp_path / "pensions.toml").write_text(
        "start_year = 2018\n[public_pension]\nindexation_margin = -0.01\n"
    )
    keys = SMALL | {"end_year": 2018, "transfers.calculator": f"{tmp_path / 'model.py'}:law"}
    reforms = [tmp_path / "grant.txt", tmp_path / "pensions.toml"]
    budget = dynsim.cost(reforms, tmp_path / "out", scenario="base-function", overrides=keys).budget
    rows = budget.query("year == 2018").set_index("programme")
    assert rows.mechanical["state_pension"] / rows.base["state_pension"] == pytest.approx(-0.0095, abs=5e-4)
    assert rows.mechanical["grant"] > 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transfers__reform": {"public_pension": {"normal_agee": 68}}}, "normal_agee"),
        ({"transfers__reform": {"public_pension": 68}}, "must be a table"),
        ({"transfers__reform": {"end_year": 2030, "public_pension": {"age": 68}}}, "end_year cannot hold"),
        (
            {"transfers__reform": {"public_pension": {"age": 68}}, "public_pension": False},
            "switched them off",
        ),
        (
            {"transfers__reform": {"public_pension": {"age": 68}}, "public_pension__reform": {"age": 69}},
            "twice",
        ),
        (
            {"transfers__reform": {"parameters": {"state_pension_age": 69}, "public_pension": {"age": 68}}},
            "twice",
        ),
        ({"public_pension__reform": {"phase_in": 3, "age": 68}}, "needs a start_year"),
        ({"public_pension__claimed_by_age": {"62": 0.5}}, "must rise to 1"),
        (AMERICA | {"public_pension__indexation": "triple_lock"}, "triple lock only where"),
    ],
)
def test_a_faulty_pension_reform_is_refused(keys, message):
    with pytest.raises(dynsim.InputError, match=message):
        inputs(population__units=20, **keys)


@pytest.mark.parametrize(
    ("reform", "reason"),
    [
        ({"ceiling": 50_000}, "has no rates"),
        ({"qualifying_years": 35}, "already has"),
        ({"indexation": "wages"}, "already has"),
    ],
)
def test_a_key_that_changes_nothing_is_named(reform, reason):
    with pytest.warns(dynsim.DataWarning, match=f"public_pension.{next(iter(reform))} changes no.*{reason}"):
        inputs(population__units=20, public_pension__reform=reform)


@pytest.mark.parametrize("age", [64, 70])
def test_a_users_calculator_follows_a_reformed_age(tmp_path, age):
    (tmp_path / "model.py").write_text(
        "def law(units, year, reform):\n"
        "    credit = 1000.0 * (units.age >= 66)\n"
        "    return {'disposable_income': units.private_income + credit, 'credit': credit}\n"
        "law.signs = {'credit': 1}\n"
    )
    keys = {"transfers.calculator": f"{tmp_path / 'model.py'}:law", "end_year": 2025}
    units = project(**keys, public_pension__reform={"start_year": 2021, "age": age})[0].query("year == 2025")
    assert units.query("credit > 0").age.min() == units.query("state_pension_1 > 0").age.min() == age
