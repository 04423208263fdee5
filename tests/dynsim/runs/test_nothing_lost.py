import errno
import itertools
import os
import shutil
import subprocess
import sys

import pytest

import dynsim
from dynsim import DataWarning, InputError
from dynsim.projection.model import Simulation
from dynsim.runs import provenance
from tests.dynsim.runs.support import FLAGS, UNITS, contents, python, results, resume, small_run

HANGS_WHILE_WRITING = """
import sys, time
import pyarrow.parquet as pq
from dynsim.cli import main

write = pq.write_table
def hang(table, path, **options):
    write(table, path, **options)
    if path.parent.name == "people" and path.stem.endswith("2020"):
        print("writing", flush=True)
        time.sleep(600)
pq.write_table = hang
main()
"""

# The system then refuses to let any file grow past 2,000 bytes, part-way through a write.
RUNS_OUT_OF_ROOM = """
import resource
import pyarrow.parquet as pq
from dynsim.cli import main

write = pq.write_table
def filling(table, path, **options):
    if path.stem.endswith("2019"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    write(table, path, **options)
pq.write_table = filling
main()
"""


@pytest.fixture
def years_projected(monkeypatch):
    years, step = [], Simulation.step
    monkeypatch.setattr(Simulation, "step", lambda model: (years.append(model.year), step(model)))
    return years


def test_a_live_run_is_left_alone_and_a_killed_one_resumes(unbroken, tmp_path, years_projected):
    arguments = ["run", "base-function", "-o", tmp_path, *FLAGS, "--quiet"]
    with python(HANGS_WHILE_WRITING, *arguments, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == "writing\n"
            before = contents(tmp_path)
            for flag in "resume", "overwrite":
                with pytest.raises(InputError, match="Another dynsim run is writing"):
                    small_run(tmp_path, **{flag: True})
            assert contents(tmp_path) == before
        finally:
            process.kill()
    with pytest.raises(InputError, match=r"unfinished run.*--resume"):
        dynsim.open_run(tmp_path)
    resume(tmp_path)
    assert years_projected == [2020, 2021]
    assert results(tmp_path) == results(unbroken.path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on file size")
@pytest.mark.slow
def test_a_write_that_the_system_cuts_short_is_resumed(unbroken, tmp_path, years_projected):
    arguments = ["run", "base-function", "-o", tmp_path, *FLAGS, "--quiet"]
    process = python(RUNS_OUT_OF_ROOM, *arguments, stderr=subprocess.PIPE)
    message = process.communicate()[1]
    assert process.returncode == 2
    assert "--resume" in message
    assert "Traceback" not in message
    resume(tmp_path)
    assert years_projected == [2019, 2020, 2021]
    assert results(tmp_path) == results(unbroken.path)


@pytest.mark.slow
def test_the_disk_may_fill_at_any_write(tmp_path, monkeypatch):
    short = {"end_year": 2018}
    expected = results(small_run(tmp_path / "unbroken", short).path)
    for room in itertools.count():
        folder, writes = tmp_path / str(room), itertools.count()

        def fill(_, room=room, writes=writes):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fill)
            try:
                small_run(folder, short)
                break
            except OSError:
                pass
        with pytest.raises(InputError, match=r"unfinished|not a run folder"):
            dynsim.open_run(folder)
        small_run(folder, short, resume=True)
        assert results(folder) == expected
    # Two manifests, the pension law and records; each year, two tables, the summary and the checkpoint.
    assert room == 12


@pytest.mark.slow
def test_random_donors_resume_exactly(begin, tmp_path):
    drawn = {"transfers.method": "paper", "transfers.draw": "random"}
    resume(begin(tmp_path / "broken", drawn))
    assert results(tmp_path / "broken") == results(small_run(tmp_path / "whole", drawn).path)


def test_a_population_too_large_to_write_beside_the_next_year_has_the_same_results(
    unbroken, begin, tmp_path, monkeypatch
):
    monkeypatch.setattr("dynsim.runs.writer.MOST_OVERLAPPED", 0)
    resume(begin(tmp_path))
    assert results(tmp_path) == results(unbroken.path)


def test_a_large_population_goes_on_from_its_last_checkpoint(
    unbroken, begin, tmp_path, monkeypatch, years_projected
):
    monkeypatch.setattr("dynsim.runs.writer.MOST_SAVED_YEARLY", 0)
    begin(tmp_path)
    years_projected.clear()
    resume(tmp_path)
    assert years_projected == [2018, 2019, 2020, 2021]
    assert results(tmp_path) == results(unbroken.path)


@pytest.mark.parametrize("name", ["checkpoint.npz", "units/2017.parquet"])
def test_damage_restarts_the_run_with_a_warning(name, begin, unbroken, tmp_path):
    file = begin(tmp_path) / name
    file.write_bytes(file.read_bytes()[:-50])
    with pytest.warns(DataWarning, match="starts again"):
        resume(tmp_path)
    assert results(tmp_path) == results(unbroken.path)


def test_nothing_is_resumed_under_another_scenario_input_or_code(begin, tmp_path, monkeypatch):
    file = tmp_path / "units.csv"
    file.write_text(UNITS)
    folder = begin(tmp_path / "out", {"population.file": file})
    before = contents(folder)
    with pytest.raises(InputError, match="'seed' was 1, and is 2"):
        resume(folder, overrides={"seed": 2})
    with pytest.raises(InputError, match=r"'transfers\.reform' was None"):
        small_run(folder, {"population.file": file}, "reform-function", resume=True)
    with pytest.raises(InputError, match="it holds a single run"):
        resume(folder, replications=2)
    file.write_text(UNITS.replace("29000", "29001"))
    with pytest.raises(InputError, match=r"content of .*units\.csv differs"):
        resume(folder)
    file.write_text(UNITS)
    with monkeypatch.context() as patch:
        patch.setattr(provenance, "code_digest", lambda: "edited")
        with pytest.raises(InputError, match="code of dynsim differs"):
            resume(folder)
    assert contents(folder) == before
    assert resume(folder).years[-1] == 2021


def test_the_code_digest_follows_rules_and_fitted_values_but_not_reports(tmp_path, monkeypatch):
    monkeypatch.setattr(provenance, "_ROOT", tmp_path)
    digests = []
    for name in (
        "dynsim/model.py",
        "dynsim/fitted/a.json",
        "dynsim/rules/a.toml",
        "taxdb/a.py",
        "dynsim/report/a.py",
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("1")
        digests.append(provenance.code_digest.__wrapped__())
    assert len(set(digests)) == 4
    assert digests[-1] == digests[-2]


def test_a_run_is_replaced_only_on_request_and_after_every_check(begin, unbroken, tmp_path, years_projected):
    folder = shutil.copytree(unbroken.path, tmp_path / "run")
    before = contents(folder)
    with pytest.raises(InputError, match=r"finished run.*`overwrite`"):
        small_run(folder)
    with pytest.raises(InputError, match="no-such-reform"):
        small_run(folder, {"transfers.reform": "no-such-reform"}, overwrite=True)
    with pytest.raises(InputError, match="is an input, and would be lost"):
        small_run(folder, {"population.file": folder / "units" / "2017.parquet"}, overwrite=True)
    with pytest.raises(InputError, match="Give one of them"):
        small_run(folder, overwrite=True, resume=True)
    resume(folder)
    assert (contents(folder), years_projected) == (before, [])
    with pytest.raises(InputError, match="holds an unfinished run"):
        small_run(begin(tmp_path / "begun"))


def test_overwriting_removes_all_of_the_old_run_and_none_of_the_users_files(tmp_path):
    small_run(tmp_path, replications=2)
    own = ["notes.txt", "runs/seed-2/units/mine.parquet"]
    for name in own:
        (tmp_path / name).write_text("mine")
    small_run(tmp_path, {"end_year": 2018}, overwrite=True)
    small_run(tmp_path, {"end_year": 2017}, overwrite=True)
    written = {
        "manifest.json",
        "summary.csv",
        "units/2017.parquet",
        "people/2017.parquet",
        "policy/pensions.json",
        "policy/pension_records.parquet",
    }
    assert set(contents(tmp_path)) == written | set(own)
    small_run(tmp_path, {"end_year": 2017}, replications=2, overwrite=True)
    assert [(tmp_path / name).read_text() for name in own] == ["mine", "mine"]


@pytest.mark.parametrize("flags", [{}, {"overwrite": True}, {"resume": True}])
@pytest.mark.parametrize("name", ["summary.csv", "manifest.json"])
def test_a_folder_that_is_not_a_runs_is_never_touched(name, flags, tmp_path):
    (tmp_path / name).write_text('{"format_version": 1}')
    with pytest.raises(InputError, match="not a run folder"):
        small_run(tmp_path, **flags)
    with pytest.raises(InputError, match="is a file"):
        small_run(tmp_path / name / "below", **flags)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, '{"format_version": 1}')]
