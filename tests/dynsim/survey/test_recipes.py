import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dynsim.survey import run_recipe, write_example
from taxdb.errors import InputError

EXAMPLE = Path(__file__).parents[2] / "formats" / "v1" / "recipe"

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """The generated files. The survey is thinned evenly by income, which keeps its totals and saves time."""
    folder = tmp_path_factory.mktemp("generated")
    truth = write_example(folder)
    survey = pd.read_csv(folder / "survey.csv").sort_values("earnings_1")
    thinned = survey[:-600].iloc[::8].eval("weight = weight * 8")
    pd.concat([thinned, survey[-600:]]).to_csv(folder / "survey.csv", index=False)
    recipe = folder / "task-1.toml"
    recipe.write_text(
        recipe.read_text().replace('"uniform-weights"\nweight = 100', '"uniform-weights"\nweight = 330')
    )
    return folder, truth


def test_a_recipe_against_a_hand_calculation(tmp_path):
    steps = {step["do"]: step for step in run_recipe(EXAMPLE / "recipe.toml", tmp_path)["steps"]}
    # 90,000 less reliefs of 11,000 owes 4,600 + 21% of 9,000. The spouse's 30,000 owes 180, less the rebate.
    units = pd.read_csv(tmp_path / "units.csv")
    assert units.income_tax.tolist() == [6490, 0]
    assert units.disposable_income.tolist() == [113_510, 6000]
    assert [steps["assess"][name] for name in ("revenue", "filers")] == pytest.approx([30 * 6490, 30])
    # 90 people have the couple's income over the root of 3, and 10 have the pensioner's.
    rich = 113_510 / np.sqrt(3)
    assert steps["gini"]["before_taxes_and_transfers"] == pytest.approx(0.1)
    assert steps["gini"]["after_taxes_and_transfers"] == pytest.approx(
        0.09 * (rich - 6000) / (0.9 * rich + 600)
    )
    assert json.loads((tmp_path / "summary.json").read_text())["format_version"] == 1


@pytest.mark.parametrize(("task", "tolerance"), [("1", 0.02), ("2a", 0.01), ("2b", 0.01), ("2c", 0.3)])
@pytest.mark.slow
def test_each_strategy_comes_near_the_truth(generated, tmp_path, task, tolerance):
    folder, truth = generated
    steps = {step["do"]: step for step in run_recipe(folder / f"task-{task}.toml", tmp_path)["steps"]}
    assert steps["assess"]["revenue"] == pytest.approx(truth["revenue"], rel=tolerance)
    if task != "1":
        gini = "after_taxes_and_transfers"
        assert steps["gini"][gini] == pytest.approx(truth[gini], abs=0.03)


def test_task_2c_with_the_50th_and_90th_percentiles_is_refused(generated, tmp_path):
    text = (generated[0] / "task-2c.toml").read_text()
    recipe = generated[0] / "absurd.toml"
    recipe.write_text(text.replace("bound = 90", "bound = 50").replace("threshold = 99", "threshold = 90"))
    with pytest.raises(InputError, match=r"step 2.*no finite mean"):
        run_recipe(recipe, tmp_path)


@pytest.mark.slow
def test_a_recipes_output_serves_every_other_command(generated, command, tmp_path):
    assert command("dynsim", "survey", "run", generated[0] / "task-2c.toml", "-o", tmp_path).status == 0
    path, units = tmp_path / "units.parquet", pd.read_parquet(tmp_path / "units.parquet")

    assert command("dynsim", "calc", path, "--system", "mys-2019", "-o", tmp_path / "db.parquet").status == 0
    np.testing.assert_allclose(pd.read_parquet(tmp_path / "db.parquet").net_tax, units.net_tax, atol=1e-6)

    arguments = (tmp_path / "db.parquet", path, "--method", "paper", "-o", tmp_path / "imputed.parquet")
    assert command("taxdb", "impute", *arguments).status == 0
    imputed = pd.read_parquet(tmp_path / "imputed.parquet")
    assert imputed.disposable_income.sum() == pytest.approx(units.disposable_income.sum(), rel=0.02)

    settings = (f"population.file={path.as_posix()}", "behaviour.model=static", "end_year=2019")
    outcome = command(
        "dynsim", "run", "base-function", "-o", tmp_path / "run", *(f"--set={s}" for s in settings)
    )
    assert outcome.status == 0, outcome.err
    people = units.weight @ (units.adults + units.children_under_5 + units.children_5_plus)
    assert pd.read_csv(tmp_path / "run" / "summary.csv").population[0] == pytest.approx(people, rel=0.03)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("survey.csv", "adults,", "grown_ups,", "'adults' is missing"),
        ("survey.csv", "2,20,", "2,-20,", "row 3 (unit_id 2), column 'weight'"),
        ("recipe.toml", "total = 40", "total = 20", "step 1 (reweight): No positive weights"),
        ("recipe.toml", '"recombine"', '"recombin"', "Did you mean 'recombine'"),
        ("recipe.toml", "sfraclo", "sfraclow", "Did you mean 'sfraclo'"),
        ("recipe.toml", "period =", "periods =", "periods"),
        ("recipe.toml", '"month"', '"day"', "year, month or week"),
        ("recipe.toml", 'system = "mys-2019"', "", "Name a system"),
        (
            "recipe.toml",
            'do = "gini"',
            'do = "calibrate"\ntargets = { revenue = 26, filers = 4, filers_above = { 20000 = 1 } }',
            "at least 20,000",
        ),
        ("recipe.toml", "format_version = 1", "format_version = 2", "format_version"),
    ],
)
def test_a_fault_gets_a_clear_error_and_writes_nothing(command, tmp_path, file, old, new, message):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    outcome = command("dynsim", "survey", "run", tmp_path / "recipe.toml", "-o", tmp_path / "out")
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_second_file_has_its_own_period(tmp_path):
    (tmp_path / "survey.csv").write_text("adults,earnings_1\n1,1200\n")
    (tmp_path / "returns.csv").write_text("earnings_1;rent\n" + "100;1.000\n" * 20 + "1200;9\n" * 20)
    (tmp_path / "recipe.toml").write_text(
        'survey = "survey.csv"\n[[steps]]\ndo = "impute"\nfile = "returns.csv"\ncolumns = ["rent"]\n'
        'predictors = ["earnings_1"]\nreading = { period = "month", decimal = "," }'
    )
    run_recipe(tmp_path / "recipe.toml", tmp_path)
    assert pd.read_parquet(tmp_path / "units.parquet").rent.tolist() == [12_000]
