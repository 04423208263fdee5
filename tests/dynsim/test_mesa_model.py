"""`Projection` as a Mesa user meets it."""

import subprocess
import sys

import mesa
import numpy as np
import pandas as pd
import pytest

import dynsim

SMALL = {"population.units": 200, "behaviour.model": "static", "end_year": 2018}


def finished(overrides=None, **arguments):
    model = dynsim.Projection("base-function", overrides=SMALL | (overrides or {}), **arguments)
    model.run_model()
    return model


@pytest.fixture(scope="module")
def with_seed_8():
    return finished({"seed": 8})


@pytest.mark.parametrize("argument", [{"seed": 8}, {"rng": np.int64(8)}])
def test_the_seed_is_the_scenarios_key(argument, with_seed_8):
    pd.testing.assert_frame_equal(finished(**argument).summary, with_seed_8.summary)


@pytest.mark.parametrize(
    "arguments", [{"seed": -1}, {"seed": 1.5}, {"seed": True}, {"rng": "a"}, {"seed": 1, "rng": 1}]
)
def test_a_bad_seed_is_refused(arguments):
    with pytest.raises(dynsim.InputError, match="seed"):
        finished(**arguments)


def test_the_collector_has_a_column_for_each_statistic(with_seed_8):
    collected = with_seed_8.datacollector.get_model_vars_dataframe()
    summary = with_seed_8.summary
    assert summary["year"].tolist() == [2017, 2018]
    pd.testing.assert_frame_equal(collected[summary.columns], summary)
    assert collected["summary"][1]["net_tax"] == summary["net_tax"][1]


def test_the_iterations_of_a_batch_are_replications(with_seed_8):
    parameters = {"scenario": "base-function", "overrides": [SMALL | {"seed": 7}]}
    batch = pd.DataFrame(mesa.batch_run(dynsim.Projection, parameters, iterations=2, display_progress=False))
    assert batch["seed"].tolist() == [7, 8]
    assert batch["net_tax"][0] != batch["net_tax"][1]
    assert batch["net_tax"][1] == with_seed_8.summary["net_tax"].iloc[-1]


@pytest.mark.slow
def test_runs_and_costings_do_not_import_mesa():
    program = "import sys, dynsim; dynsim.run, dynsim.cost, dynsim.compare; sys.exit('mesa' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
