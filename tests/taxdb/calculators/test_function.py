import json
import sys
import textwrap
import warnings

import numpy as np
import pandas as pd
import pytest

from taxdb.calculators import Calculator, build, load_calculator
from taxdb.errors import DataWarning, InputError
from taxdb.tables import refuse_rows

UNITS = pd.DataFrame({"unit_id": [7, 3, 5], "adults": 1, "age": [30, 70, 50], "earnings_1": [1e4, 0, 3e4]})
FLAT = "units.assign(tax=0.2 * units.private_income, disposable_income=0.8 * units.private_income)"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DYNSIM_CACHE", str(tmp_path / "cache"))
    return lambda: [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]


@pytest.fixture
def law(tmp_path):
    def write(returned=FLAT, more="law.version = 1"):
        source = f"def law(units, year, reform):\n    return {returned}\n{textwrap.dedent(more)}\n"
        (tmp_path / "law.py").write_text(source)
        return f"{tmp_path / 'law.py'}:law"

    return write


@pytest.mark.parametrize(
    "shuffle",
    [
        "",
        ".sort_values('age').reset_index(drop=True)",
        ".sort_values('age')[['tax', 'disposable_income']]",
        ".sort_values('age').set_index('unit_id')",
    ],
)
def test_results_follow_the_users_rows_however_they_come_back(law, shuffle):
    built = build(UNITS, law(FLAT + shuffle), year=2020)
    assert list(built) == [*UNITS, "weight", "private_income", "disposable_income", "net_tax", "tax"]
    assert built[["unit_id", "tax", "net_tax"]].to_numpy().tolist() == [
        [7, 2e3, 2e3],
        [3, 0, 0],
        [5, 6e3, 6e3],
    ]


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("units.nothing", r"failed for 2020: AttributeError.*\(line 2 of law.py\)"),
        ("__import__('sys').exit(3)", "SystemExit: 3"),
        (FLAT + ".query('age < 60')", "given 3 units but returned 2 rows"),
        (FLAT + ".iloc[[0, 0, 1]]", "other unit_ids"),
        (FLAT + ".where(units.age < 60).assign(unit_id=units.unit_id)", "blank.*first at position 2"),
        (FLAT + ".assign(tax=1 / units.earnings_1)", "no finite number, in 'tax'"),
        ("units.assign(disposable_income='lots')", "no finite number, in 'disposable_income'"),
        ("units", "no column 'disposable_income'"),
        ("None", "must return a DataFrame"),
    ],
)
def test_a_bad_answer_is_refused_and_not_cached(law, cache, returned, message):
    with pytest.raises(InputError, match=message):
        build(UNITS, law(returned), year=2020)
    assert cache() == []


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("import no_such_model", "cannot be loaded, at line 3 of law.py.*ModuleNotFoundError"),
        ("def (", "cannot be loaded: SyntaxError"),
        ("import time; time.sleep(20)", "seems to hang"),
        ("law = lambda units: units", r"cannot be called as \(units, year, reform\).*It takes \(units\)"),
        ("laws = law; del law", "law.py:law' names a function that is not in the file. Did you mean 'laws'"),
        ("law.signs = {'tax': -2}", "signs.tax"),
        ("law.signs = {'benefit': 1}", "no column 'benefit'"),
        ("law.years = range(2021, 2025)", "knows only 2021 to 2024"),
    ],
)
def test_a_bad_file_is_refused(law, monkeypatch, more, message):
    monkeypatch.setenv("DYNSIM_IMPORT_SECONDS", "0.2" if "sleep" in more else "")
    with pytest.raises(InputError, match=message):
        build(UNITS, law(more=more), year=2020)


def test_answers_are_reused_only_for_the_same_question_and_a_stated_version(law, tmp_path):
    calls, reform = tmp_path / "calls", tmp_path / "reform.txt"
    counted = f"(print(file=open({str(calls)!r}, 'a'), flush=True), {FLAT})[1]"

    def is_asked(units=UNITS, year=2020, text="a", more="law.version = 1"):
        calls.unlink(missing_ok=True)
        reform.write_text(text)
        load_calculator(law(counted, more)).assess(units, year, reform)
        return calls.exists()

    assert [is_asked(), is_asked()] == [True, False]
    assert all(
        [is_asked(UNITS[::-1]), is_asked(year=2021), is_asked(text="b"), is_asked(more="law.version = 2")]
    )
    assert all([is_asked(more=""), is_asked(more="")])


def test_batches_are_joined_in_order_and_a_late_failure_caches_nothing(cache):
    class Halving(Calculator):
        name, version, batch_size = "halving", "1", 2

        def calculate(self, units, year, reform):
            return {"disposable_income": (units.private_income / 2).where(units.age != year - 2000)}

    with pytest.raises(InputError, match="position 3"):
        Halving().assess(UNITS, 2050)
    assert cache() == []
    seen = []
    found = Halving().assess(UNITS, 2020, progress=lambda *counts: seen.append(counts))
    assert (found["net_tax"].tolist(), seen) == ([5e3, 0, 15e3], [(2, 3), (3, 3)])


def test_a_calculators_refusal_names_the_row_of_the_file_in_any_batch(tmp_path):
    class Choosy(Calculator):
        name, version, batch_size = "choosy", "1", 2

        def calculate(self, units, year, reform):
            refuse_rows(units, units.age == 50, "age", "{value} will not do.")
            return {"disposable_income": units.private_income}

    (tmp_path / "u.csv").write_text("adults,age,earnings_1\n1,30,0\n\n1,40,0\n1,50,0\n")
    with pytest.raises(InputError, match=r"u\.csv, row 5"):
        build(tmp_path / "u.csv", Choosy(), year=2020)
    with pytest.raises(InputError, match="the table, row 9"):
        build(UNITS.set_axis([4, 0, 9]), Choosy(), year=2020)


def test_a_column_that_is_overwritten_is_named(law):
    with pytest.warns(DataWarning, match="replace its own Tax"):
        assert build(UNITS.assign(Tax=1), law(), year=2020).tax.tolist() == [2e3, 0, 6e3]


def test_the_engine_builds_what_calc_gives(command, tmp_path):
    UNITS.to_csv(tmp_path / "u.csv", index=False)
    given = (tmp_path / "u.csv", "--year", 2020, "--period", "month", "-o")
    assert command("taxdb", "build", *given, tmp_path / "built.csv", "--calculator", "engine").status == 0
    assert command("dynsim", "calc", *given, tmp_path / "calc.csv").status == 0
    built, calculated = pd.read_csv(tmp_path / "built.csv"), pd.read_csv(tmp_path / "calc.csv")
    np.testing.assert_allclose(built, calculated[built.columns])
    assert (
        "Did you mean 'taxcalc'" in command("taxdb", "build", *given, "x.csv", "--calculator", "tax-calc").err
    )


def test_rows_that_come_back_in_an_unknown_order_are_refused(law):
    lost = FLAT + ".sort_values('age').reset_index(drop=True).drop(columns='unit_id')"
    with pytest.raises(InputError, match="another order, to judge by 'age'"):
        build(UNITS, law(lost), year=2020)


def test_a_merge_on_ids_is_safe_when_a_unit_is_asked_about_twice(law):
    merged = f"units[['unit_id']].merge({FLAT}.sort_values('age'), on='unit_id', how='right')"
    found = load_calculator(law(merged)).assess(UNITS.assign(unit_id=7), 2020)
    assert found["tax"].tolist() == [2e3, 0, 6e3]


@pytest.mark.parametrize("sex", [{"sex_1": ["Woman", "M", None]}, {"female_1": [1, 0, None]}])
def test_sex_arrives_in_both_forms_and_every_child_has_a_column(law, sex):
    seen = "dict(disposable_income=units.female_1, men=1 * (units.sex_1 == 'male'), "
    seen += "kids=1 * units.child_age_10.isna())"
    built = build(UNITS.assign(**sex), law(seen), year=2020)
    assert built[["disposable_income", "men", "kids"]].to_numpy().T.tolist() == [
        [1, 0, 0],
        [0, 1, 0],
        [1, 1, 1],
    ]


def test_two_forms_of_sex_that_disagree_are_refused(law):
    with pytest.raises(InputError, match=r"row 1 .*'sex_1': 'male' disagrees with female_1"):
        build(UNITS.assign(sex_1="male", female_1=[0, 1, 0]), law(), year=2020)


@pytest.mark.parametrize(
    ("importing", "helper"),
    [
        ("import rates", "rates.py"),
        ("rates = __import__('rat' + 'es')", "rates.py"),
        ("from tables import rates", "tables/rates.py"),
    ],
)
def test_each_folder_has_its_own_neighbours(tmp_path, importing, helper):
    calculators = []
    for rate in 0.2, 0.4:
        folder = tmp_path / str(rate)
        (folder / helper).parent.mkdir(parents=True)
        (folder / helper).write_text(f"RATE = {rate}")
        body = f"    {importing}\n    return dict(disposable_income=units.private_income * (1 - rates.RATE))"
        (folder / "law.py").write_text(f"{importing}\ndef law(units, year, reform):\n{body}\nlaw.version = 1")
        calculators.append(load_calculator(f"{folder / 'law.py'}:law"))
    assert [each.assess(UNITS, 2020)["net_tax"][0] for each in calculators] == pytest.approx([2e3, 4e3])
    assert "rates" not in sys.modules


class Stepped(Calculator):
    """A tax of `rate` on income over `floor`, and a `grant` for those over 90."""

    name, version, cacheable = "stepped", "1", False

    def stated_parameters(self, reform):
        return json.loads(reform.read_text())

    def calculate(self, units, year, reform):
        law = {"rate": 0, "floor": 0, "grant": 0} | (self.stated_parameters(reform) if reform else {})
        tax = law["rate"] * np.maximum(units.private_income - law["floor"], 0)
        return {"disposable_income": units.private_income - tax + law["grant"] * (units.age > 90)}


def test_the_half_of_a_package_that_does_nothing_is_named(tmp_path):
    (tmp_path / "r.json").write_text(json.dumps({"rate": 0.1, "floor": 5000, "grant": 100}))
    with pytest.warns(DataWarning, match=r"r\.json: grant has no effect on these units in 2020"):
        build(UNITS, Stepped(), year=2020, reform=tmp_path / "r.json")
    # One unit in 3,000 is enough, though the first trial misses it.
    many = pd.DataFrame({"adults": 1, "age": np.where(np.arange(3000) == 1, 95, 40), "earnings_1": 2e4})
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        build(many, Stepped(), year=2020, reform=tmp_path / "r.json")


def test_the_cache_is_keyed_on_the_packages_that_a_model_runs_on(monkeypatch):
    calculator = Stepped()
    calculator.packages = ("numpy",)
    before = calculator.fingerprint()
    monkeypatch.setattr("taxdb.calculators.base._version_of", lambda package: "0.1")
    assert calculator.fingerprint() != before
