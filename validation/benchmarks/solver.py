"""The solver core against pylcm and dcegm, and the whole life-cycle model."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np

from dynsim.behaviour.lifecycle.solver import solve
from dynsim.projection.inputs import ScenarioInputs
from dynsim.scenario import load_scenario
from taxdb.support.files import cache_folder
from validation import retirement
from validation.benchmarks.timing import Row, best_time, on_two_threads, show

PEERS = ("pylcm==0.0.1", "dcegm==0.1.3", "jax==0.5.3", "dags==0.3.0", "pandas")
PERIODS = 20


def peers_python():
    """The peers need Python 3.12 and old pins, so they get an environment of their own."""
    folder = cache_folder() / "solver-peers"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (folder / "ready").exists():
        base = os.environ.get("PEERS_PYTHON") or shutil.which("python3.12")
        # pyenv leaves a shim on the path even when that version is not active.
        if not base or subprocess.run([base, "-m", "venv", folder]).returncode:
            raise SystemExit("The solver's peers need Python 3.12. Set PEERS_PYTHON to its path.")
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True)
        (folder / "ready").touch()
    return python


def against_peers():
    cash = np.arange(20.0, 401.0, 5.0)
    exact = retirement.exact_value(PERIODS, cash)

    def described(seconds, values):
        return f"{1000 * seconds:.1f} ms, error {np.abs(values - exact).max():.4f}"

    seconds = best_time(lambda: retirement.solve(PERIODS, cash), repeats=10)
    ours = described(seconds, retirement.solve(PERIODS, cash)[0].max(axis=0))
    command = [peers_python(), Path(__file__).with_name("solver_peers.py"), json.dumps(cash.tolist())]
    peers = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
    return [
        Row(
            "Retirement problem, 20 periods, 500 points, one thread",
            ours,
            f"{name}: {described(peer['seconds'], np.array(peer['values']))}",
            f"{peer['seconds'] / seconds:.1f}",
        )
        for name, peer in peers.items()
    ]


def life_cycle_model():
    problem = ScenarioInputs.of(load_scenario("base-function", overrides={"population.units": 100})).problem
    cells = len(problem.years) * problem.states.first_rows[-1] * len(problem.states.unit_wealth)
    task = f"The whole solution of {cells / 1e6:.0f}m cells, budgets included"
    return [on_two_threads(task, lambda: solve(problem), cells, "cells", 1)]


def measure() -> list[Row]:
    return [*against_peers(), *life_cycle_model()]


if __name__ == "__main__":
    show(measure())
