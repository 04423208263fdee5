"""Whole projections, and the yearly processes alone, beside the first release's.

Each projection is the whole command in a process of its own: start-up, databases, the solution, the years,
the Parquet files and the report. Only compiled code is cached. Memory is read from the operating system,
on Linux or macOS.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from taxdb.support.files import cache_folder
from validation.benchmarks.released import RELEASE, ROOT, released_tree
from validation.benchmarks.startup import SMALL_GRIDS
from validation.benchmarks.timing import METER, Row, show

DYNSIM = (sys.executable, "-c", "from dynsim.cli import main; main()")
ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
STATIC = {"behaviour.model": "static"}
NEW_PARTS = ("education", "health", "homes", "households", "take_up")
"""The parts of life that the release lacked."""
PROCESSES = """
import time
import dynsim
scenario = dynsim.load_scenario("base-function", overrides={overrides})
{setup}
for year in range(2018, 2029):
    if year < 2020:  # The first year loads the compiled code, and is not counted.
        start, person_years = time.perf_counter(), 0
    person_years += len({people})
    for process in {processes}:
        {step}
print(person_years / (time.perf_counter() - start))
"""
TODAYS_PROCESSES = {
    "setup": "from dynsim.projection.inputs import ScenarioInputs; given = ScenarioInputs.of(scenario)",
    "people": "given.population",
    "processes": "given.world.processes",
    "step": "process.step(given.population, year, given.world)",
}
RELEASED_PROCESSES = {
    "setup": "from dynsim.assembly import Inputs; from dynsim.processes import PROCESSES;"
    " given = ScenarioInputs.of(scenario)",
    "people": "given.population.people",
    "processes": "PROCESSES",
    "step": "process(given.population, year, given.setting)",
}


def keep_to_one_core() -> None:
    """Or the thread that writes the years would use another. macOS has no way to forbid that."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int
    stages: dict[str, float]

    def __str__(self) -> str:
        stages = ", ".join(
            f"{stage} {seconds:.0f}" for stage, seconds in self.stages.items() if seconds >= 0.5
        )
        return f"{self.seconds:.0f} s ({stages}), {self.peak_bytes / 1e9:.2f} GB"


@dataclass(frozen=True)
class Tree:
    """A version of the source, with a cache of its own."""

    source: Path
    cache: Path

    def python(self, *arguments: str, one_core: bool = False) -> str:
        environment = os.environ | {"PYTHONPATH": str(self.source), "DYNSIM_CACHE": str(self.cache)}
        return subprocess.check_output(
            [sys.executable, *arguments],
            cwd=self.source,
            env=environment | (ONE_THREAD if one_core else {}),
            text=True,
            preexec_fn=keep_to_one_core if one_core else None,
        )

    def cost(self, scenario: str, keys: dict[str, object], one_core: bool = False) -> Cost:
        for entry in (entry for entry in self.cache.glob("*") if entry.name != "compiled"):
            shutil.rmtree(entry)
        with tempfile.TemporaryDirectory() as folder:
            settings = [f"--set={key}={value}" for key, value in keys.items()]
            run = [*DYNSIM, "run", scenario, "-o", folder, "--quiet", *settings]
            start = time.perf_counter()
            peak = self.python("-c", METER, *run, one_core=one_core)
            stages = json.loads(Path(folder, "manifest.json").read_text("utf-8"))["seconds"]
            return Cost(time.perf_counter() - start, int(peak), stages)

    def compiled(self) -> "Tree":
        self.cost("base-database", {"population.units": 500, "end_year": 2018, **SMALL_GRIDS})
        return self


def against(task: str, ours: Cost, name: str, peer: Cost) -> Row:
    return Row(task, str(ours), f"{name}: {peer}", f"{peer.seconds / ours.seconds:.2f}")


def yearly_processes(today: Tree, then: Tree) -> list[Row]:
    def rate(tree: Tree, parts: dict[str, str], overrides: dict[str, bool]) -> float:
        return float(tree.python("-c", PROCESSES.format(overrides=overrides, **parts), one_core=True))

    timed = [
        (today, TODAYS_PROCESSES, {}),
        (today, TODAYS_PROCESSES, dict.fromkeys(NEW_PARTS, False)),
        (then, RELEASED_PROCESSES, {}),
    ]
    # Each lasts a second or two, so they take turns, and a busy spell decides nothing.
    turns = [[rate(*each) for each in timed] for _ in range(3)]
    *ours, peer = (statistics.median(rates) / 1e6 for rates in zip(*turns, strict=True))
    tasks = ("The yearly processes", "The same, without the five new parts of life")
    return [
        Row(
            f"{task}, one thread",
            f"{its:.2f}m person-years/s",
            f"{RELEASE}: {peer:.2f}m",
            f"{its / peer:.2f}",
        )
        for task, its in zip(tasks, ours, strict=True)
    ]


def measure(everything: bool = True) -> Iterator[Row]:
    caches = cache_folder() / "benchmarks"
    today, then = Tree(ROOT, caches / "today").compiled(), Tree(released_tree(), caches / RELEASE).compiled()
    default = today.cost("base-database", {})
    yield against("The default scenario", default, RELEASE, then.cost("base-database", {}))
    yield from yearly_processes(today, then)
    if not everything:
        return
    yield against("The base on databases", default, "On the engine", today.cost("base-function", {}))
    one_core = today.cost("base-database", {}, one_core=True)
    yield against("The default scenario, on all cores", default, "One core", one_core)
    static = [tree.cost("base-database", STATIC) for tree in (today, then)]
    yield against("Static, 25,000 units", static[0], RELEASE, static[1])
    reforms = [today.cost(f"reform-{route}", {}) for route in ("database", "function")]
    yield against("The reform on databases", reforms[0], "On the engine", reforms[1])


def million() -> Row:
    today = Tree(ROOT, cache_folder() / "benchmarks" / "today").compiled()
    cost = today.cost("base-database", STATIC | {"population.units": 1_000_000})
    return Row("Static, a million units, 65 years", str(cost))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the default scenario and the processes")
    parser.add_argument("--million", action="store_true", help="only a million units, which takes long")
    given = parser.parse_args()
    show([million()] if given.million else measure(not given.quick))
