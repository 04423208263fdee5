import sys

import pandas as pd
import pytest

import dynsim
from dynsim import InputError
from dynsim.runs.design import Design
from tests.dynsim.runs.support import UNITS, contents, results, resume, small_run

SWEEP = """
seed = 5
[transfers]
method = "function"
[sweep]
"transfers.reform" = ["", "income-tax-plus-10"]
economy.wage_growth = [0.0, 0.02]
"""


def design(tmp_path, text, overrides=None, replications=None):
    (tmp_path / "sweep.toml").write_text(text)
    return Design.of(tmp_path / "sweep.toml", overrides or {}, replications)


def test_a_replication_is_the_single_run_with_that_seed(unbroken, tmp_path):
    study = small_run(tmp_path / "study", replications=2)
    runs = study.runs()
    assert results(runs[1].path) == results(unbroken.path)
    assert results(runs[2].path) == results(small_run(tmp_path / "single", {"seed": 2}).path)
    assert results(runs[1].path) != results(runs[2].path)
    for key in "starting_population", "transfers_fingerprint":
        assert runs[1].manifest[key] == runs[2].manifest[key]
    with pytest.raises(InputError, match="holds a study"):
        dynsim.open_run(study.path)
    assert dynsim.open_study(unbroken.path).runs()[1].path == unbroken.path


@pytest.mark.slow
def test_a_sweep_runs_every_combination_with_every_seed(tmp_path):
    (tmp_path / "sweep.toml").write_text(SWEEP)
    study = small_run(tmp_path / "out", {"end_year": 2017}, tmp_path / "sweep.toml", replications=2)
    scenarios = [run.scenario for variant in study.variants for run in study.runs(variant).values()]
    assert [(s.transfers.reform, s.economy.wage_growth, s.seed) for s in scenarios] == [
        (reform, growth, seed)
        for reform in (None, "income-tax-plus-10")
        for growth in (0, 0.02)
        for seed in (5, 6)
    ]
    summary = pd.read_csv(study.path / "summary.csv")
    assert list(summary)[:5] == ["variant", "transfers.reform", "economy.wage_growth", "seed", "year"]
    assert summary["variant"].tolist() == [1, 1, 2, 2, 3, 3, 4, 4]
    assert summary["income_tax"][5] == pytest.approx(study.runs(3)[6].summary["income_tax"][0])
    with pytest.raises(InputError, match="choose one of its variants"):
        study.runs()


def test_swept_paths_are_relative_to_where_they_were_written(tmp_path, monkeypatch):
    for folder in tmp_path, tmp_path / "working":
        folder.mkdir(exist_ok=True)
        (folder / "a.csv").write_text(UNITS)
    monkeypatch.chdir(tmp_path / "working")
    (in_file,) = design(tmp_path, '[sweep]\npopulation.file = ["a.csv"]').variants
    (given,) = design(tmp_path, "format_version = 1", {"sweep.population.file": ["a.csv"]}).variants
    assert in_file.scenario.population.file == (tmp_path / "a.csv").resolve()
    assert given.scenario.population.file == (tmp_path / "working" / "a.csv").resolve()


def test_setting_a_swept_key_pins_it(tmp_path):
    variants = design(tmp_path, SWEEP, {"economy.wage_growth": 0.01}).variants
    assert [variant.scenario.economy.wage_growth for variant in variants] == [0.01, 0.01]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sweep = 3", "'sweep' is a table"),
        ("[sweep]\nend_year = 2030", "'sweep.end_year' is 2030. Give a list"),
        ("[sweep]\nend_year = []", "Give a list"),
        ("[sweep]\nend_year = [2030, 2030]", "lists a value twice"),
        ("[sweep]\nend_year = [2030, 2000]", "with end_year = 2000.*before start_year"),
        ("[sweep]\nend_yaer = [2030]", "Did you mean 'end_year'"),
        ('[sweep]\ntransfers.refrom = [""]', "Did you mean 'reform'"),
        ("[sweep]\nseed = [1, 2]", "`replications`"),
        ("[sweep]\neconomy = [{rent = 1}]", "lists tables"),
        ("seed = 1\n[sweep]\nseed.x = [1]", "'seed' is a value and not a section"),
        (f"[sweep]\neconomy.rent = {list(range(200))}\nend_year = {list(range(200))}", "40,000 runs"),
        ("format_version = 2", "newer"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_sweep_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        design(tmp_path, text)


def test_the_last_variant_is_checked_before_the_first_is_run(tmp_path):
    with pytest.raises(InputError, match="no-such-reform"):
        small_run(tmp_path / "out", {"sweep.transfers.reform": ["", "no-such-reform"]})
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_study_resumes_and_may_gain_replications(begin, tmp_path):
    folder = begin(tmp_path / "out", replications=2, failing_seed=2)
    first = contents(folder / "runs" / "seed-1")
    with pytest.raises(InputError, match="unfinished"):
        dynsim.open_study(folder)
    with pytest.raises(InputError, match="2 replication"):
        resume(folder, replications=1)
    with pytest.raises(InputError, match="'end_year' was 2021"):
        resume(folder, overrides={"end_year": 2022})
    assert resume(folder).seeds == (1, 2)
    assert resume(folder, replications=3).seeds == (1, 2, 3)
    assert contents(folder / "runs" / "seed-1") == first
    assert results(folder) == results(small_run(tmp_path / "whole", replications=3).path)


def test_a_sweep_resumes_with_the_command_that_began_it(begin, tmp_path):
    sweep = {"sweep.transfers.reform": ["", "income-tax-plus-10"]}
    begin(tmp_path, sweep)
    with pytest.raises(InputError, match="not begun with this sweep"):
        resume(tmp_path, overrides={"sweep.transfers.reform": ["universal-credit"]})
    assert len(resume(tmp_path, overrides=sweep).summary) == 10


def test_an_input_that_changes_during_a_study_stops_it(tmp_path, monkeypatch):
    file = tmp_path / "units.csv"
    file.write_text(UNITS)
    monkeypatch.setattr(
        "dynsim.api._write_report", lambda *_: file.write_text(UNITS.replace("29000", "29001"))
    )
    with pytest.raises(InputError, match=r"seed-2 cannot be run.*units\.csv differs"):
        small_run(tmp_path / "out", {"population.file": file}, replications=2, report=True)


def test_without_dask_replications_run_in_turn_and_a_scheduler_needs_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert small_run(tmp_path / "a", {"end_year": 2017}, replications=2, workers=None).seeds == (1, 2)
    with pytest.raises(InputError, match=r"pip install.*\[cluster\]"):
        small_run(tmp_path / "b", scheduler="tcp://127.0.0.1:1")
