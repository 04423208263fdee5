"""A real scheduler and real worker processes, all on the loopback address."""

import socket
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from dynsim import InputError
from dynsim.runs import provenance
from tests.dynsim.runs.support import LIFECYCLE, ROOT, contents, python, results, small_run

distributed = pytest.importorskip("distributed")

SCHEDULER = """
import asyncio
from distributed import Scheduler

async def main():
    loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Scheduler(port=0, **loopback) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())
"""

# It logs its solves and years. The first to reach 2020 while the file "fuse" exists is killed there.
WORKER = """
import asyncio, sys
from pathlib import Path
import psutil
from distributed import Worker
import taxdb.support.cache
from dynsim.behaviour.lifecycle import solver
from dynsim.projection.model import Simulation
from dynsim.runs import worker

address, shared = sys.argv[1], Path(sys.argv[2])
taxdb.support.cache.cache_folder = worker.cache_folder = lambda: shared / "cache"
solve, step = solver.solve, Simulation.step

def log(name, line):
    with (shared / name).open("a") as file:
        print(line, file=file)

def logged(problem, *options):
    solution = solve(problem, *options)
    log("solves", problem.fingerprint)
    return solution

def fused(model):
    if model.year == 2020:
        try:
            (shared / "fuse").rename(shared / "blown")
            psutil.Process().kill()
        except FileNotFoundError:
            pass
    log("years", (model.world.draws.seed, model.year))
    step(model)

solver.solve = logged
Simulation.step = fused

async def main():
    loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Worker(address, nthreads=1, memory_limit=0, **loopback) as server:
        print("ready", flush=True)
        await server.finished()
asyncio.run(main())
"""

UNGUARDED = """
import os, sys
sys.path.insert(0, sys.argv[1])
from tests.dynsim.runs.support import small_run

print("begun", flush=True)
os.environ["MKL_NUM_THREADS"] = "3"
script = sys.modules["__main__"]
small_run(sys.argv[2], replications=2, workers=2)
print(os.environ["MKL_NUM_THREADS"] == "3", sys.modules["__main__"] is script)
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    shared = tmp_path_factory.mktemp("shared")
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(python(*arguments, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            return process

        address = start(SCHEDULER).stdout.readline().strip()
        workers = [start(WORKER, address, shared) for _ in range(2)]
        assert [worker.stdout.readline() for worker in workers] == ["ready\n"] * 2
        yield SimpleNamespace(address=address, shared=shared, workers=workers)


@pytest.mark.slow
def test_a_single_run_on_a_worker_equals_the_local_one(cluster, unbroken, tmp_path):
    small_run(tmp_path, scheduler=cluster.address)
    assert (cluster.shared / "years").read_text().count("\n") >= 5
    assert results(tmp_path) == results(unbroken.path)


def test_a_worker_with_other_code_is_refused_before_anything_is_overwritten(cluster, tmp_path, monkeypatch):
    before = contents(small_run(tmp_path).path)
    monkeypatch.setattr(provenance, "code_digest", lambda: "edited")
    with pytest.raises(InputError, match=r"worker at tcp://127\.0\.0\.1.*other dynsim code"):
        small_run(tmp_path, scheduler=cluster.address, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("error::taxdb.DataWarning")
@pytest.mark.slow
def test_results_equal_local_ones_when_a_worker_is_killed_and_nothing_is_done_twice(cluster, tmp_path):
    local = small_run(tmp_path / "local", LIFECYCLE, replications=3)
    (cluster.shared / "years").write_text("")
    (cluster.shared / "fuse").touch()
    small_run(tmp_path / "cluster", LIFECYCLE, replications=3, scheduler=cluster.address)
    assert sorted(worker.poll() is None for worker in cluster.workers) == [False, True]
    assert results(tmp_path / "cluster") == results(local.path)
    assert len((cluster.shared / "solves").read_text().split()) == 1
    years = sorted((cluster.shared / "years").read_text().splitlines())
    assert sorted(set(years)) == [str((seed, year)) for seed in (1, 2, 3) for year in range(2017, 2022)]
    # The worker dies as it begins 2020, and so perhaps while it is still writing 2019.
    assert [year[-5:-1] for year in set(years) for _ in range(years.count(year) - 1)] in ([], ["2019"])


@pytest.mark.slow
def test_local_processes_give_the_same_results_and_leave_the_script_alone(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    command = [sys.executable, tmp_path / "script.py", ROOT, tmp_path / "processes"]
    assert subprocess.check_output(command, text=True).splitlines() == ["begun", "True True"]
    assert results(tmp_path / "processes") == results(small_run(tmp_path / "here", replications=2).path)


def test_a_scheduler_that_does_not_answer_is_an_error_and_nothing_is_written(tmp_path):
    import dask

    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            small_run(tmp_path / "out", scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert not (tmp_path / "out").exists()
