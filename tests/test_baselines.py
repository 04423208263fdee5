"""Results stay as they are stored, unless a change is accepted on purpose."""

from pathlib import Path

import pandas as pd
import pytest

from tests.baselines import BASELINES, EXACT, differences, read


@pytest.mark.parametrize("name", BASELINES)
def test_results_are_as_stored(name, tmp_path):
    baseline = BASELINES[name]
    if not baseline.can_run:
        pytest.skip(f"{baseline.needs} is not installed")
    moved = differences(read(name), baseline.tables(tmp_path / name), baseline.tolerance)
    advice = f"{len(moved)} figures changed. If that is meant, accept it: python -m tests.baselines {name}"
    assert not moved, "\n".join([advice, *moved[:30]])


def test_every_bundled_scenario_has_a_baseline():
    bundled = {file.stem for file in (Path(__file__).parents[1] / "scenarios").glob("*.toml")}
    assert bundled - {"us-taxcalc", "uk-policyengine"} <= {each.scenario for each in BASELINES.values()}


def test_a_figure_that_moves_comes_or_goes_is_noticed():
    stored = pd.DataFrame({"2030": [4e11, 0.3, None]}, index=["earnings", "gini", "rent"])
    found = pd.DataFrame({"2030": [4e11 + 1, 0.300001, 5.0]}, index=["earnings", "gini", "tax"])
    assert differences({"summary": stored}, {"summary": stored}, EXACT) == []
    assert differences({"summary": stored}, {"summary": found}, EXACT) == [
        "summary / rent / 2030: gone",
        "summary / tax / 2030: new",
        "summary / gini / 2030: 0.3 -> 0.300001",
    ]
