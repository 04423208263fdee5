import json
import shutil

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim import DataWarning, InputError
from dynsim.costing import cost
from tests.dynsim.policy.laws import calculator
from tests.dynsim.report.reading import read_page

SMALL = {"population.units": 200, "behaviour.model": "static", "end_year": 2025}
SMALL |= {"costing.elasticities": []}  # So that an effect is just the difference between two runs.
ALLOWANCE = (
    'description = "A higher allowance"\nstart_year = 2019\n[parameters]\nincome_tax.allowance = 15000\n'
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("costing")
    (folder / "allowance.toml").write_text(ALLOWANCE)
    return folder


@pytest.fixture(scope="module")
def costing(folder):
    return cost(folder / "allowance.toml", folder / "out", scenario="base-function", overrides=SMALL)


def runs_of(folder):
    named = json.loads((folder / "comparison.json").read_text())["folders"]
    return [dynsim.open_run(named[side]) for side in ("base", "reform")]


def test_the_costing_starts_in_the_reforms_first_year(costing, folder):
    base, reform = (
        run.summary.set_index("year").eval("net_tax + employer_national_insurance")
        for run in runs_of(folder / "out")
    )
    effect = reform - base
    assert costing.costing["first_year"].tolist() == [2019, 2020, 2021, 2022, 2023, 2024]
    assert costing.costing["effect"].tolist() == pytest.approx(
        [*effect.loc[2019:2023], effect.loc[2024:].mean()]
    )
    assert costing.answer.startswith(
        f"The reform costs £{-effect[2019] / 1e9:.1f} billion in 2019, its first year"
    )
    assert costing.answer.endswith("in pounds of 2017.")


def test_the_report_opens_with_the_answer_and_what_changed(costing, folder):
    page = read_page(folder / "out")
    order = [
        "A higher allowance",
        costing.answer,
        "Income tax: allowance",
        "income_tax.allowance",
        "Effect on net revenue",
        "Gains by decile",
    ]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)
    # The 2016 allowance of 11,000, and the 15,000 that was typed, both grow by 1.29% a year.
    (change,) = page.data["changes"].to_dict("records")
    assert change["Parameter"] == "income_tax.allowance"
    levels = [
        float(change[side].removeprefix("£").removesuffix(" a year").replace(",", ""))
        for side in ("From", "To")
    ]
    assert levels == pytest.approx([11_000 * 1.0129**3, 15_000 * 1.0129**3], rel=0.02)


def test_gains_in_money_add_up_to_the_change_in_income(costing, folder):
    base, reform = (run.units(2019) for run in runs_of(folder / "out"))
    gain = np.average(reform["disposable_income"] - base["disposable_income"], weights=base["weight"])
    everyone = costing.winners.query("year == 2019 and effect == 'total' and by == 'all'")
    assert everyone["change_per_unit"].item() == pytest.approx(gain)


def test_every_table_that_is_written_can_be_read(costing, folder):
    tables = {file.stem: pd.read_csv(file) for file in (folder / "out").glob("*.csv")}
    assert "scorecard" in tables
    assert "pension_finances" not in tables


def test_results_show_in_a_notebook(costing, folder):
    run = runs_of(folder / "out")[0]
    assert costing.answer in costing._repr_html_()
    assert f"{run.summary['gini'].iloc[-1]:.3f}" in run._repr_html_()
    assert f"{run.summary['gini'].iloc[-1]:.3f}" in dynsim.open_study(run.path)._repr_html_()


def test_the_command_prints_the_answer_and_uses_the_base_again(command, costing, folder, tmp_path):
    flags = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    outcome = command(
        "dynsim", "cost", "income-tax-plus-10", "--scenario", "base-function", *flags, "-o", tmp_path
    )
    assert outcome.status == 0, outcome.err
    assert "The reform raises £" in outcome.out
    assert runs_of(tmp_path)[0].manifest == runs_of(folder / "out")[0].manifest


@pytest.mark.slow
def test_a_base_whose_calculator_has_changed_is_run_again(tmp_path):
    (tmp_path / "rate.txt").write_text("0.3")
    for allowance in (10_000, 20_000):
        settings = SMALL | {"end_year": 2017, "transfers.calculator": calculator(tmp_path, allowance)}
        result = cost(tmp_path / "rate.txt", tmp_path / "out", scenario="base-function", overrides=settings)
        units = runs_of(tmp_path / "out")[0].units()
        expected = 0.1 * units["weight"] @ (units["private_income"] - allowance).clip(lower=0)
        assert result.costing["mechanical"].item() == pytest.approx(expected)


def test_nobody_elses_runs_are_replaced(tmp_path):
    (tmp_path / "runs" / "base").mkdir(parents=True)
    with pytest.raises(InputError, match="not an earlier costing's"):
        cost("income-tax-plus-10", tmp_path, scenario="base-function", overrides=SMALL)


def test_runs_are_compared_after_their_reform_has_gone(costing, folder):
    (folder / "allowance.toml").unlink()
    pd.testing.assert_frame_equal(dynsim.compare(*runs_of(folder / "out")).budget, costing.budget)


def test_a_run_that_holds_no_policy_gets_total_effects_and_a_reason(costing, folder, tmp_path):
    base, reform = runs_of(folder / "out")
    shutil.rmtree(shutil.copytree(reform.path, tmp_path / "older") / "policy")
    (folder / "allowance.toml").write_text(ALLOWANCE.replace("15000", "16000"))
    with pytest.warns(DataWarning, match="not split.*allowance.toml has changed"):
        result = dynsim.compare(base, tmp_path / "older", tmp_path / "out")
    assert result.budget["effect"].equals(costing.budget["effect"])
    assert result.budget["mechanical"].isna().all()
    assert "allowance.toml has changed" in read_page(tmp_path / "out").text
