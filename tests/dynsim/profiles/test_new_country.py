"""A country that is only a folder of data."""

import shutil
from pathlib import Path

import pytest

import dynsim
from dynsim import DataWarning, InputError
from dynsim.profiles.profile import Profile

EXAMPLE = Path(__file__).parents[2] / "formats" / "profile-v1"
QUICK = {"behaviour.model": "static", "end_year": 2026, "population.units": 1000}


@pytest.fixture
def folder(tmp_path):
    folder = Path(shutil.copytree(EXAMPLE, tmp_path / "examplia"))
    (folder / "scenario.toml").write_text('profile = "."')
    return folder


def edit(folder, old, new):
    text = (folder / "profile.toml").read_text()
    assert old in text
    (folder / "profile.toml").write_text(text.replace(old, new))
    return folder / "scenario.toml"


def test_version_1_runs_with_its_own_people_money_and_pension(folder, tmp_path):
    dynsim.run(folder / "scenario.toml", folder / "run", overrides=QUICK, report=False)
    run = dynsim.run(None, folder / "run", resume=True, report=False)
    summary, units = run.summary.set_index("year"), run.units(2025)
    # 17 groups of each sex, which fall evenly from 50,000 to 10,000.
    assert summary.population[2025] == pytest.approx(2 * 17 * 30_000, rel=0.01)
    assert summary.net_migration[2026] == pytest.approx(-38_400, abs=10 * units.weight.max())
    assert (run.manifest["currency"], run.manifest["price_year"]) == ("XTS", 2025)
    assert not units.council_tax.any()
    assert not units.state_pension_1[units.age < 62].any()
    assert units.state_pension_1.max() == pytest.approx(300_000)
    pensions = units[["state_pension_1", "state_pension_2"]].sum(axis=1)
    assert units.disposable_income.tolist() == pytest.approx((units.private_income + pensions).tolist())

    shutil.move(folder, tmp_path / "moved")
    assert dynsim.open_run(tmp_path / "moved" / "run").scenario.economy.rent == 200_000


def test_borrowed_money_keeps_its_ratio_to_the_wage_and_law_is_not_lent(folder):
    ours, theirs = dynsim.load_scenario(folder / "scenario.toml"), dynsim.load_scenario("base-function")
    assert ours.economy.childcare / 1500 == pytest.approx(theirs.economy.childcare / theirs.economy.male_wage)
    assert (ours.economy.minimum_wage, ours.health, ours.take_up) == (None, None, None)
    borrowed = Profile.load(str(folder)).borrowed
    assert {"economy.childcare", "demography.partnership"} <= set(borrowed)
    assert "economy.rent" not in borrowed


def test_a_country_in_pounds_does_not_get_the_uks_law_unasked(folder):
    edit(folder, "XTS", "GBP")
    scenario = edit(folder, 'calculator = "none"', "")
    with pytest.warns(DataWarning, match="so there are none"):
        assert dynsim.load_scenario(scenario).transfers.calculator == "none"
    assert (
        dynsim.load_scenario(scenario, overrides={"transfers.system": "uk-2016"}).transfers.calculator
        == "engine"
    )


def test_indonesias_rules_apply_in_rupiah(folder):
    edit(folder, "XTS", "IDR"), edit(folder, "male_wage = 1500", "male_wage = 60000")
    scenario = edit(folder, 'calculator = "none"', 'system = "idn-2022"')
    projection = dynsim.Projection(scenario, overrides=QUICK | {"transfers.method": "function"})
    projection.step()
    units = projection.units()
    pay = units.earnings_1 + units.earnings_2
    employees = units.self_employment_income == 0
    # The personal allowance was 54 million in 2022.
    assert not units.income_tax[employees & (pay < 54e6)].any()
    assert units.income_tax[employees & (pay > 200e6)].min() > 0
    assert "housing_benefit" not in units


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 2", "format_version 2"),
        ('currency = "XTS"', "", "must state economy.currency"),
        ('mortality = "mortality.csv"', "", "must state demography.mortality"),
        ('"fertility.csv"', '"births.csv"', "births.csv, which does not exist"),
        ("rent =", "rnet =", "examplia.*unknown key 'economy.rnet'"),
        ("rent = 200000", 'rent = "dear"', "economy.rent"),
        ('"uk"', '"gb"', "borrows_from"),
        ('borrows_from = "uk"', "", "is needed"),
        ("[transfers]", "[attributes.x]", "belongs in a scenario"),
    ],
)
def test_a_faulty_profile_is_refused(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        dynsim.load_scenario(edit(folder, old, new))


def test_a_high_birth_rate_is_met_however_unequal_womens_chances(folder):
    (folder / "fertility.csv").write_text("age,rate\n20-39,0.5")
    (folder / "migration.csv").write_text("year,net_migration\n2025,0")
    projection = dynsim.Projection(folder / "scenario.toml", overrides=QUICK | {"population.units": 4000})
    projection.run_model()
    women = projection.people().query("sex == 'female' and 20 <= age <= 39").weight.sum()
    assert projection.summary.births.iloc[-1] == pytest.approx(0.5 * women, rel=0.07)


def test_a_profile_that_extends_another_has_its_institutions_and_its_own_year(folder):
    scenario = dynsim.load_scenario(edit(folder, "borrows_from", "extends"))
    parent = dynsim.load_scenario("base-function")
    assert (scenario.start_year, scenario.economy.base_year) == (2025, 2025)
    assert scenario.health == parent.health
    assert scenario.economy.childcare / 1500 == pytest.approx(
        parent.economy.childcare / parent.economy.male_wage
    )


def test_a_profile_cannot_both_extend_and_borrow(folder):
    with pytest.raises(InputError, match="both extends and borrows_from"):
        dynsim.load_scenario(edit(folder, "borrows_from", 'extends = "uk"\nborrows_from'))
