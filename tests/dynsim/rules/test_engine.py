import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

from dynsim.rules import bundled_systems, calculate, load_system
from dynsim.rules.engine import TILE
from taxdb.errors import DataWarning, InputError
from taxdb.tables import ReadOptions, unit_columns
from tests.dynsim.rules.cases import assessed, check, system
from validation.benchmarks.engine import families

UTOPIA = Path(__file__).parents[2] / "formats" / "v1" / "country"


@pytest.mark.parametrize("name", bundled_systems())
def test_programmes_are_amounts_that_add_up_exactly(name):
    rules, rng = system(name), np.random.default_rng(1)
    table = families(3_000)
    scale = rules.parameters().get("reference.average_wage", {"value": 30_000})["value"] / 30_000
    for k in 1, 2:
        table[f"earnings_{k}"] *= scale * rng.choice([-0.1, 1, 1, 20], 3_000)
        table[f"usual_wages_{k}"] = abs(table[f"earnings_{k}"])
        for flag in "self_employed", "female", "informal", "unemployed", "disabled", "carer":
            table[f"{flag}_{k}"] = (rng.random(3_000) < 0.3) * (table["adults"] >= k) * 1.0
    units = unit_columns(table)
    results = rules.assess(units, rules.year, detail=True)
    total = units["private_income"]
    for programme, sign in rules.signs.items():
        assert (results[programme] >= 0).all(), programme
        total = total + sign * results[programme]
    np.testing.assert_array_equal(results["disposable_income"], total)
    np.testing.assert_array_equal(rules.assess(units, rules.year)["disposable_income"], total)


def test_no_unit_depends_on_its_neighbours_or_on_the_threads(monkeypatch):
    uk, units = system("uk-2016"), unit_columns(families(300 * TILE + 7))
    monkeypatch.setattr("dynsim.rules.engine.ROWS_WORTH_A_THREAD", 1_000)
    monkeypatch.setattr(numba, "get_num_threads", lambda: 1)
    expected = uk.explain(units, 2030)
    monkeypatch.setattr(numba, "get_num_threads", lambda: 3)
    backwards = uk.explain({name: values[::-1] for name, values in units.items()}, 2030)
    for name, values in expected.items():
        np.testing.assert_array_equal(backwards[name][::-1], values)


def test_threads_can_share_a_system():
    uk, units, years = load_system("uk-2016"), unit_columns(families(5_000)), [*range(2016, 2024)] * 2
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda year: uk.assess(units, year)["disposable_income"], years))
    for year, incomes in zip(years, found, strict=True):
        np.testing.assert_array_equal(incomes, system("uk-2016").assess(units, year)["disposable_income"])


def test_columns_may_be_of_any_type_and_stride_but_not_of_another_length():
    earnings = np.array([[21_000.0, 0], [31_000, 0]])[:, 0]
    units = {"age": np.broadcast_to(np.int8(40), 2), "earnings_1": earnings, "private_income": earnings}
    assert system("uk-2016").assess(units, 2016, detail=True)["income_tax"].tolist() == [2_000, 4_000]
    with pytest.raises(InputError, match="rent has the shape"):
        system("uk-2016").assess(units | {"rent": np.zeros(1)}, 2016)


@pytest.mark.parametrize("name", ["uk-2016", "JOR"])
def test_a_unit_that_does_not_claim_loses_its_means_tested_benefits_and_nothing_else(name):
    rules, table = system(name), families(2_000)
    claims, declines = (
        rules.explain(unit_columns(table | {"take_up": np.full(2_000, k)}), rules.year) for k in (1, 0)
    )
    tested = [key for key, programme in rules.programmes.items() if programme.group == "benmt"]
    for key in rules.programmes:
        np.testing.assert_array_equal(declines[key], 0 if key in tested else claims[key])
    lost = sum(claims[key] for key in tested)
    assert lost.any()
    np.testing.assert_allclose(claims["disposable_income"] - declines["disposable_income"], lost, atol=1e-6)


def test_the_order_of_partners_does_not_matter():
    table = {name: values for name, values in families(4_000).items() if name != "pension_income"}
    flags, rng = ("disabled", "carer", "female"), np.random.default_rng(2)
    table |= {f"{flag}_{k}": (rng.random(4_000) < 0.3) * 1.0 for flag in flags for k in (1, 2)}
    couples = {name: values[table["adults"] == 2] for name, values in table.items()}
    pairs = [("age", "age_2"), ("hours_1", "hours_2"), ("earnings_1", "earnings_2")]
    pairs += [(f"{flag}_1", f"{flag}_2") for flag in flags]
    swapped = couples | {a: couples[b] for pair in pairs for a, b in (pair, pair[::-1])}
    first, second = (system("uk-2016").assess(unit_columns(each), 2016) for each in (couples, swapped))
    np.testing.assert_allclose(first["disposable_income"], second["disposable_income"], atol=1e-6)


def test_counts_of_children_stand_in_for_ages_and_gaps_are_closed():
    uk = system("uk-2016")
    expected = assessed(uk, children=[1, 8, 9])
    assert assessed(uk, children_under_5=1, children_5_plus=2) == expected
    assert assessed(uk, child_age_2=1, child_age_5=8, child_age_10=9) == expected
    check(assessed(uk, children_5_plus=12), child_tax_credit=545 + 12 * 2_780)


def test_no_units_and_impossible_years():
    units = unit_columns(families(0))
    assert system("uk-2016").assess(units, 2016, detail=True)["income_tax"].shape == (0,)
    with pytest.raises(InputError, match="1900 to 2200"):
        system("uk-2016").assess(units, 216)


def test_a_system_survives_pickling():
    reform = system("uk-2016", reform="income-tax-plus-10")
    copy = pickle.loads(pickle.dumps(reform))
    assert assessed(copy, year=2020, earnings_1=4e4) == assessed(reform, year=2020, earnings_1=4e4)


def test_a_version_1_folder_of_the_users():
    utopia = system(UTOPIA)
    units = pd.DataFrame({"adults": 1, "age": 30, "earnings_1": [5_000], "Donations": 500, "child_age_1": 3})
    result = calculate(units, utopia, options=ReadOptions(period="month")).iloc[0]
    check(result, taxable_income=54_000, income_tax=7_200, child_grant=600, disposable_income=53_400)
    check(assessed(utopia, year=2025, earnings_1=20_200), income_tax=1_000)
    with pytest.warns(DataWarning, match="no rules for investment_income"):
        calculate(units.assign(investment_income=1), utopia)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("program.py", "rules.child_grant", "rules.child_grnt", r"program.py, line 8: 'child_grnt'"),
        ("program.py", "result.child_grant", "result.grant", r"program.py, line 8: 'grant'"),
        ("program.py", "= banded(", "= bandd(", "program.py, line 7: .*'bandd'"),
        ("program.py", "@kernel", "", "under @kernel"),
        ("program.py", "@kernel", "@kernal", "program.py, line 4: NameError"),
        ("program.py", "def assess", "def assess assess", "SyntaxError.*line 5"),
        ("program.py", "- unit.donations", "+ 1 / unit.donations", "no finite disposable income"),
        ("parameters.toml", 'source = "act", note', 'source = "acts", note', "Did you mean 'act'"),
        ("parameters.toml", '"per month"', '"monthly"', "'unit' is 'monthly'"),
        ("parameters.toml", '"fb_grant"', '"it"', "must start with one of: sa"),
        ("parameters.toml", "donations =", "rent =", "'rent' is taken"),
        ("parameters.toml", "format_version = 1", "format_version = 3", "Upgrade"),
    ],
)
def test_a_mistake_in_a_folder_is_named(tmp_path, file, old, new, message):
    folder = shutil.copytree(UTOPIA, tmp_path / "utopia")
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        calculate(pd.DataFrame({"adults": [1], "age": 30, "earnings_1": 1.0}), load_system(folder))


def test_an_edited_program_is_not_served_from_a_cache(tmp_path):
    folder = shutil.copytree(UTOPIA, tmp_path / "utopia")
    before = load_system(folder)
    program = folder / "program.py"
    program.write_text(program.read_text().replace("0, 18", "0, 16"))
    after = load_system(folder)
    assert before.fingerprint != after.fingerprint
    check(assessed(after, children=[10, 17]), child_grant=600)
