import json
import shutil

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim import DataWarning, InputError, compare
from dynsim.analysis.effects import KEYS
from dynsim.analysis.yearly import OUTCOMES
from dynsim.rules import calculate, load_system
from tests.dynsim.report.reading import read_page

SMALL = {"population.units": 400, "behaviour.model": "static", "end_year": 2020}
SMALL |= {"costing.elasticities": []}  # So that an effect is just the difference between two runs.


def run(folder, scenario="base-function", *, replications=None, **overrides):
    settings = SMALL | {key.replace("__", "."): value for key, value in overrides.items()}
    return dynsim.run(
        scenario, folder, overrides=settings, replications=replications, workers=1, report=False
    )


def supplement(file, body, kind="tax"):
    file.write_text(f"def amount(units, year):\n    return {body}\n")
    return {"levy": {"function": f"{file}:amount", "kind": kind}}


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return run(tmp_path_factory.mktemp("base"))


@pytest.fixture(scope="module")
def reform(tmp_path_factory):
    return run(tmp_path_factory.mktemp("reform"), "reform-function")


@pytest.fixture(scope="module")
def effects(base, reform):
    return compare(base, reform)


def test_the_mechanical_effect_is_the_reform_calculated_on_the_base_runs_units(base, reform, effects):
    units = base.units(2019)
    system = load_system("uk-2016", reform="income-tax-plus-10")
    results = [name for name in (*base.signs, "net_tax", "disposable_income") if name != "council_tax"]
    again = calculate(units.drop(columns=results), system, year=2019)
    budget = effects.budget.query("year == 2019").set_index("programme")
    before, after = (each.summary.set_index("year").loc[2019] for each in (base, reform))
    for name in base.signs:
        mechanical = (units["weight"] * (again[name] - units[name])).sum()
        assert budget.loc[name, ["base", "reform", "mechanical", "behavioural"]].tolist() == pytest.approx(
            [before[name], after[name], mechanical, after[name] - before[name] - mechanical], abs=10
        )
    assert budget.loc["income_tax", "behavioural"] < 0 < budget.loc["income_tax", "mechanical"]
    revenue = after["net_tax"] + after["employer_national_insurance"]
    assert budget.loc["net_revenue", "reform"] == pytest.approx(revenue)


def test_indicators_agree_with_each_runs_own_summary(base, reform, effects):
    for side, its_run in (("base", base), ("reform", reform)):
        table = effects.indicators.pivot(index="year", columns="indicator", values=side)
        for name in ("gini", "poverty_rate", "median_income", "employment_rate", "mean_hours"):
            assert table[name].tolist() == pytest.approx(its_run.summary[name].tolist())


def test_winners_agree_with_a_count_of_people(base, reform, effects):
    people = base.people(2020)
    before, after = (
        people["unit_id"].map(
            each.units(2020).set_index("unit_id").eval("disposable_income / equivalence_scale")
        )
        for each in (base, reform)
    )
    table = effects.winners.query("year == 2020 and effect == 'total'").set_index(["by", "group"])
    everyone = table.loc["all", "all"]
    assert everyone["losing"] == pytest.approx(
        np.average(after < before - 0.01 * abs(before), weights=people["weight"])
    )
    assert everyone["change"] == pytest.approx(np.average(after - before, weights=people["weight"]))
    worse_off = np.average(after < before - 0.001 * abs(before), weights=people["weight"])
    assert everyone["worse_off"] == pytest.approx(worse_off)
    for by in ("decile", "family"):
        groups = table.loc[by]
        assert groups["people"].sum() == pytest.approx(people["weight"].sum())
        assert np.average(groups["change"], weights=groups["people"]) == pytest.approx(everyone["change"])
    assert table[list(OUTCOMES)].sum(axis=1).tolist() == pytest.approx([1] * len(table))


@pytest.mark.parametrize(
    "transfers",
    [{"method": "function"}, {"method": "smooth"}, {"method": "paper", "draw": "random"}],
    ids=str,
)
def test_a_reform_that_changes_nothing_has_exactly_no_effect(tmp_path, transfers):
    (tmp_path / "nothing.toml").write_text("[parameters]\nincome_tax.rates = { add = 0.0 }")
    given = {f"transfers__{key}": value for key, value in transfers.items()} | {"end_year": 2018}
    before = run(tmp_path / "base", **given)
    after = run(tmp_path / "reform", **given, transfers__reform=tmp_path / "nothing.toml")
    result = compare(before, after, tmp_path / "out")
    for name in set(KEYS) - {"winners", "welfare"}:
        table = getattr(result, name)
        assert (table["effect"] == 0).all()
        assert (table[["mechanical", "behavioural"]].fillna(0) == 0).all(axis=None)
    assert (result.winners.dropna(subset="base")["change"] == 0).all()


def test_a_new_programme_counts_whether_it_is_added_or_abolished(base, tmp_path):
    levy = supplement(tmp_path / "levy.py", "100.0 * units['adults'] * (year >= 2019)")
    taxed = run(tmp_path / "taxed", supplements=levy)
    adults = base.people().query("adult").groupby("year")["weight"].sum()
    expected = (100 * adults * (adults.index >= 2019)).to_numpy()
    for sign, pair in ((1, (base, taxed)), (-1, (taxed, base))):
        budget = compare(*pair, tmp_path / "out").budget.set_index("programme")
        for name in ("levy", "total_revenue", "net_revenue"):
            assert budget.loc[name, "mechanical"].tolist() == pytest.approx(sign * expected, abs=1)
    assert json.loads((tmp_path / "out" / "comparison.json").read_text())["year"] == 2019


def test_replications_are_paired_by_seed(tmp_path):
    before = run(tmp_path / "base", replications=3, end_year=2018)
    after = run(tmp_path / "reform", "reform-function", replications=3, end_year=2018, seed=2)
    with pytest.warns(DataWarning, match="Seed 1, 4 is on one side only"):
        result = compare(before, after, tmp_path / "out")
    each = [(after.runs()[s].summary - before.runs()[s].summary)["income_tax"][1] for s in (2, 3)]
    row = result.budget.query("year == 2018 and programme == 'income_tax'").iloc[0]
    half = 12.7062 * abs(each[0] - each[1]) / 2
    assert result.seeds == (2, 3)
    assert [row["effect"], row["effect_high"] - row["effect"]] == pytest.approx(
        [np.mean(each), half], rel=1e-5
    )
    page = read_page(tmp_path / "out")
    for name in (name for name in page.data if name.endswith("_effect") or name.startswith("change_")):
        assert any(column.endswith("_low") for column in page.data[name]), name


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "the base has seed 1 and the reform 2"),
        ({"end_year": 2018}, "end_year is 2020 in the base and 2018 in the reform"),
        ({"population__units": 300}, "population.units is 400 in the base and 300"),
        ({"transfers__method": "paper"}, "transfers.method is function in the base and paper.*`allow`"),
        ({"economy__rent": 5000}, r"economy.rent is [\d.]+ in the base and 5000.*`allow` economy.rent"),
    ],
)
def test_runs_that_differ_in_more_than_policy_are_refused(base, tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        compare(base, run(tmp_path / "other", **changes), tmp_path / "out", allow=["population", "end_year"])
    assert not (tmp_path / "out").exists()


def test_an_allowed_difference_is_stated_and_an_unused_one_ignored(base, tmp_path):
    other = run(tmp_path / "other", economy__rent=9000, transfers__draw="random")
    result = compare(base, other, tmp_path / "out", allow=["economy"])
    assert result.answer.startswith("The reform costs £")  # Higher rents bring more housing benefit.
    rent = base.scenario.economy.rent
    assert f"economy.rent is {rent:g} in the base and 9000 in the reform." in read_page(tmp_path / "out").text


def test_a_changed_input_is_noticed_even_if_the_scenario_does_not_name_it(base, tmp_path):
    rate, file = tmp_path / "rate.txt", tmp_path / "levy.py"
    rate.write_text("100")
    body = f"float(__import__('pathlib').Path({str(rate)!r}).read_text()) * units['adults']"
    taxed = run(tmp_path / "taxed", supplements=supplement(file, body))
    file.unlink()
    assert compare(base, taxed).budget["mechanical"].notna().all()
    rate.write_text("200")
    with pytest.warns(DataWarning, match="not split.*no longer gives the amounts that it recorded"):
        assert compare(base, taxed).budget["mechanical"].isna().all()


def test_deciles_and_the_fixed_poverty_line_are_the_bases(base, tmp_path):
    """The reform turns the distribution upside down, and triples its median."""
    flip = supplement(
        tmp_path / "flip.py", "200_000 - 1.9 * units['disposable_income'].clip(0, 60_000)", "benefit"
    )
    flipped = run(tmp_path / "flipped", supplements=flip)
    result, units = compare(base, flipped), base.units(2017)
    people = units.eval("weight * (adults + children_under_5 + children_5_plus)")
    before, after = (
        each.units(2017).eval("disposable_income / equivalence_scale") for each in (base, flipped)
    )
    order = before.sort_values(kind="stable").index
    poorest = order[(people[order].cumsum() - people[order] / 2) < 0.1 * people.sum()]
    first = result.winners.query("year == 2017 and effect == 'total' and by == 'decile' and group == '1'")
    assert first["change"].item() == pytest.approx(
        np.average((after - before)[poorest], weights=people[poorest])
    )
    line = 0.6 * base.summary["median_income"][0]
    rates = result.indicators.query("year == 2017").set_index("indicator").loc["poverty_rate_at_base_line"]
    expected = [np.average(income < line, weights=people) for income in (before, after)]
    assert rates[["base", "reform"]].tolist() == pytest.approx(expected)
    assert 0 == rates["reform"] < rates["base"] < 0.3


def test_folders_with_other_people_are_refused_whatever_their_manifests_say(base, reform, tmp_path):
    copy = shutil.copytree(reform.path, tmp_path / "copy")
    shutil.copy(copy / "people" / "2018.parquet", copy / "people" / "2019.parquet")
    with pytest.raises(InputError, match="people or families differ in 2019"):
        compare(base, copy, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_writes_the_tables_and_a_report(command, base, reform, effects, tmp_path):
    for cohorts in ("1950-59", "1970-79,1990"):
        outcome = command(
            "dynsim", "compare", base.path, reform.path, "-o", tmp_path, "--year", 2019, "--cohorts", cohorts
        )
        assert outcome.status == 0, outcome.err
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "budget.csv"), effects.budget)
    page = read_page(tmp_path)
    assert "Change in income by decile, 2019" in page.text
    assert list(page.data["profile_disposable_income_effect"]) == ["age", "1970-1979", "1990"]
    assert "profile_hours_effect" not in page.data  # So few people's hours cannot be told from noise.
    expected = effects.budget.query("programme == 'net_revenue'")["behavioural"]
    assert page.data["net_revenue"]["behavioural"].tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--year", 2050], "no year 2050"),
        (["--cohorts", "2050-59"], "Nobody born in 2050-2059"),
        (["--discount-rate", 3.5], "Write 3.5% as 0.035"),
        (["--allow", "economy.rents"], "Did you mean 'economy.rent'"),
    ],
)
def test_bad_options_are_refused(command, base, reform, tmp_path, flags, message):
    outcome = command("dynsim", "compare", base.path, reform.path, "-o", tmp_path, *flags)
    assert outcome.status == 2
    assert message in outcome.err


def test_nobody_elses_files_are_replaced(base, reform, tmp_path):
    (tmp_path / "budget.csv").write_text("mine")
    for folder in (tmp_path, base.path):
        with pytest.raises(InputError, match="is not an earlier comparison"):
            compare(base, reform, folder)
    assert (tmp_path / "budget.csv").read_text() == "mine"
