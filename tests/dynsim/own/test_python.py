"""DataFrames and functions in place of files, and a projection that is stepped by hand."""

import functools
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import dynsim
from dynsim import InputError
from dynsim.objects.store import as_data
from tests.dynsim.own.support import model, settings, singles

RATES = pd.Series([0.25, np.nan], index=["a", "b"], name="rate")


def helper(x, by=(1, 2.5)):
    return x * by[1] if x < 10 else helper(x - 10)


def twice(function):
    @functools.wraps(function)
    def wrapper(x):
        return 2 * function(x)

    return wrapper


@twice
def decorated(x: "Unknown") -> "Unknown":  # noqa: F821
    return x + 1


def closure(scale):
    offsets = {"low": np.arange(3.0), "helpers": [helper]}
    return lambda x, power=scale: sum(each(x) for each in offsets["helpers"]) ** power + offsets["low"][2]


def with_data(x):
    return expit(x) + RATES["a"] + RATES.isna().sum()


@pytest.mark.parametrize(
    "function", [helper, decorated, closure(np.int64(2)), with_data, functools.partial(helper, by=[0, 7])]
)
def test_a_functions_file_gives_the_functions_answers(function):
    file, _, name = as_data("key", function).rpartition(":")
    again = runpy.run_path(file)[name]
    assert [again(x) for x in (0, 3, 25)] == [function(x) for x in (0, 3, 25)]


def test_a_functions_file_is_named_by_the_values_that_it_sees():
    assert as_data("key", closure(2)) == as_data("key", closure(2)) != as_data("key", closure(3))


def test_a_function_that_cannot_be_written_down_is_refused():
    generator = np.random.default_rng(0)
    with pytest.raises(InputError, match=r"'generator', a Generator.*Put it in a file"):
        as_data("key", lambda: generator.random())
    with pytest.raises(InputError, match="no source"):
        as_data("key", eval("lambda: 1"))


def test_stepping_gives_the_numbers_of_a_run(tmp_path):
    table = singles(30, earnings_1=np.linspace(5_000, 90_000, 30)).set_index("unit_id")
    overrides = settings(population__units=None)
    run = dynsim.run("base-function", tmp_path / "run", population=table, overrides=overrides, report=False)
    projection = model(population=table)
    assert isinstance(projection, mesa.Model)
    with pytest.raises(InputError, match="Call step"):
        projection.people()
    projection.run_model()
    pd.testing.assert_frame_equal(projection.summary, run.summary, check_dtype=False)
    pd.testing.assert_frame_equal(projection.units(), run.units(2019), check_dtype=False, check_like=True)
    pd.testing.assert_frame_equal(projection.people(), run.people(2019), check_dtype=False)
    assert run.units(2017).unit_id.tolist() == table.index.tolist()
    with pytest.raises(InputError, match="later end_year"):
        projection.step()


def test_a_refused_run_leaves_nothing_behind(tmp_path):
    with pytest.raises(InputError, match="age"):
        dynsim.run("base-function", tmp_path / "run", population=singles(3, age=-1), overrides=settings())
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_scripts_objects_outlive_it_for_resume(write, tmp_path):
    write("rates.py", "ONSET = 0.3")
    script = write(
        "script.py",
        """
        import os, sys
        import pandas as pd
        import dynsim, rates

        def step(people, year, draws):
            if year == 2019 and "STOP" in os.environ and people["x"].max() == 1 and people["age"].max() == 42:
                raise KeyboardInterrupt
            return {"x": people["x"] + draws.happens("a", rates.ONSET)}

        table = pd.DataFrame({"adults": [1] * 20, "age": 40, "earnings_1": 2e4})
        given = {"population": table, "attributes": {"x": 0}, "processes": {"p": step}, "report": False}
        given["overrides"] = {"behaviour.model": "static", "end_year": 2020}
        dynsim.run("base-function", "whole", **given)
        os.environ["STOP"] = "1"
        dynsim.run("base-function", "stopped", **given)
        """,
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert "KeyboardInterrupt" in done.stderr
    Path(script).unlink()
    (tmp_path / "rates.py").unlink()
    shutil.rmtree(tmp_path / "whole.inputs")
    assert not (tmp_path / "stopped" / "people" / "2019.parquet").exists()
    resumed = dynsim.run(None, tmp_path / "stopped", resume=True, report=False)
    pd.testing.assert_frame_equal(resumed.people(), dynsim.open_run(tmp_path / "whole").people())
    assert resumed.people(2020).x.any()


def test_a_supplement_on_an_attribute_is_costed_by_compare(tmp_path):
    def step(people, year, draws):
        return {"smoker": people["adult"] & (people["person_id"] % 2 == 0)}

    def duty(units, year):
        return 100 * (units["smoker_1"] + units["smoker_2"])

    given = {
        "attributes": {"smoker": 0},
        "processes": {"p": step},
        "population": singles(20),
        "report": False,
    }
    quick = settings(population__units=None, end_year=2018)
    base = dynsim.run("base-function", tmp_path / "base", overrides=quick, **given)
    quick["supplements.duty"] = {"function": duty, "kind": "tax"}
    reform = dynsim.run("base-function", tmp_path / "reform", overrides=quick, **given)
    assert reform.summary.duty.tolist() == [0, 1000]
    assert "raises £1,000 in 2018" in str(dynsim.compare(base, reform, tmp_path / "comparison"))
