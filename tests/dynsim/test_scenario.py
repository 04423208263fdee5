import re
import typing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynsim.projection.inputs import ScenarioInputs
from dynsim.scenario import Scenario, load_scenario
from dynsim.scenario.loading import parse_overrides
from taxdb.errors import InputError
from tests.dynsim.projections import inputs, years


def keys(model=Scenario, prefix=""):
    for name, field in model.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if hasattr(kind, "model_fields") and typing.get_origin(field.annotation) is not dict:
                yield from keys(kind, f"{prefix}{name}.")


def test_the_bundled_scenarios_differ_only_in_method_and_reform():
    base = load_scenario()
    assert (base.name, base.behaviour.model, base.end_year) == ("base-database", "lifecycle", 2081)
    changes = {
        "name": "reform-function",
        "transfers.method": "function",
        "transfers.reform": "income-tax-plus-10",
    }
    assert load_scenario(overrides=changes) == load_scenario("reform-function")


def test_a_version_1_scenario_still_runs():
    scenario = load_scenario(Path(__file__).parents[1] / "formats" / "v1" / "scenario.toml")
    assert (scenario.seed, scenario.economy.wage_growth, scenario.transfers.database_years) == (
        7,
        0.01,
        (2017, 2030),
    )
    assert [len(year.units["unit_id"]) > 150 for year in years(ScenarioInputs.of(scenario))] == [True] * 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_notepad_finds_its_inputs_beside_it(tmp_path, encoding):
    (tmp_path / "données").mkdir()
    (tmp_path / "données" / "units.csv").touch()
    text = "# £ a year\r\n[population]\r\nfile = 'données\\units.csv'\r\n"
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    assert (
        load_scenario(tmp_path / "mine.toml").population.file
        == (tmp_path / "données" / "units.csv").resolve()
    )


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("population.unit=5", "unknown key 'population.unit'. Did you mean 'units'"),
        ("behavior.model=static", "Did you mean 'behaviour'"),
        ("behaviour.model=dynamic", "'behaviour.model' is 'dynamic'.*'lifecycle' or 'static'"),
        ("end_year=2000", "before start_year"),
        ("end_year=9999", "'end_year' is 9999"),
        ("start_year=2020", "start_year must be 2017"),
        ("seed=true", "'seed': true is not a number"),
        ("seed.x=1", "'seed' is a value"),
        ("economy.wage_growth=nan", "economy.wage_growth"),
        ("economy.male_offers={30=2}", "male_offers.*must be probabilities"),
        ("population.file=nowhere.csv", "'population.file' names .*nowhere.csv, which does not exist"),
        ("transfers.reform=nowhere.toml", "'transfers.reform' names"),
        ("transfers.database_years=[2057, 2017]", "must rise"),
        ("profile=france", "'france' is neither a bundled name nor a folder"),
        ("economy.currency=EUR", "amounts are in GBP. Give economy.male_wage in EUR"),
        ("economy.hours=[40, 20]", "hours must rise"),
        ("public_pension.rates=[0.9, 0.3]", "one more value than bend_points"),
        ("public_pension.reform={amont=1}", "amont"),
        ("format_version=2", "newer"),
        ("seed", "not key=value"),
    ],
)
def test_a_bad_key_is_named(assignment, message):
    with pytest.raises(InputError, match=message):
        load_scenario(overrides=parse_overrides([assignment]))


def test_grids_that_would_not_fit_in_memory_are_refused():
    with pytest.raises(InputError, match="cells a year"):
        _ = inputs(behaviour__grids={"wealth_points": 1000, "pension_points": 200}).problem


def test_a_key_overrides_the_profile_and_leaves_the_rest():
    us = load_scenario("us-taxcalc", overrides={"economy.subsistence": 9000, "health": False})
    assert (us.economy.subsistence, us.economy.currency, us.start_year, us.health) == (
        9000,
        "USD",
        2026,
        None,
    )
    assert (us.economy.council_tax, us.homes, us.economy.minimum_wage) == (0, None, None)
    assert us.overrides("economy.subsistence")
    assert not us.overrides("economy.male_wage", "public_pension.age")


def test_another_price_year_converts_the_profiles_amounts_but_not_the_scenarios_own():
    settings = {"economy.price_year": 2027, "economy.prices": {2017: 100, 2022: 120}, "economy.rent": 7000}
    economy, usual = load_scenario(overrides=settings).economy, load_scenario().economy
    assert economy.male_wage == pytest.approx(usual.male_wage * 1.2 * 1.02**5)
    assert (economy.rent, economy.savings_return) == (7000, usual.savings_return)


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'base-function'"):
        load_scenario("base-funtion")


@given(
    st.sampled_from(sorted(keys())),
    st.text(max_size=12) | st.from_regex(r"-?[0-9]{1,5}(\.[0-9]+)?|true|\[\]|\{\}|inf", fullmatch=True),
)
def test_any_setting_is_taken_whole_or_refused_clearly(key, text):
    try:
        scenario = load_scenario(overrides=parse_overrides([f"{key}={text}"]))
    except InputError:
        return
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario


def test_every_key_is_documented():
    pages = ("scenarios", "runs", "reforms", "costing", "uk-rules", "synthetic-people")
    page = "".join((Path(__file__).parents[2] / "docs" / f"{name}.md").read_text("utf-8") for name in pages)
    assert [
        key
        for key in keys()
        if ".solved." not in key and not re.search(rf"[`\[.]{key.split('.')[-1]}[`\].]", page)
    ] == []
