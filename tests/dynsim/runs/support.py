"""Small runs, and what it means for two of them to be the same."""

import subprocess
import sys
from pathlib import Path

import dynsim

ROOT = Path(dynsim.__file__).parents[1]
SMALL = {"population.units": 120, "behaviour.model": "static", "end_year": 2021}
TINY_GRIDS = {"wealth_points": 6, "debt_points": 1, "pension_points": 3, "wage_points": 3, "cohort_step": 100}
LIFECYCLE = {"behaviour.model": "lifecycle"} | {f"behaviour.grids.{k}": v for k, v in TINY_GRIDS.items()}
FLAGS = [part for key, value in SMALL.items() for part in ("--set", f"{key}={value}")]
UNITS = "unit_id,weight,adults,age,earnings_1\n" + "".join(
    f"h{n},5e5,1,{25 + n % 40},{1000 * n}\n" for n in range(120)
)


def small_run(folder, overrides=None, scenario="base-function", **options):
    if "scheduler" not in options:
        options.setdefault("workers", 1)
    options.setdefault("report", False)
    return dynsim.run(scenario, folder, overrides=SMALL | (overrides or {}), **options)


def resume(folder, **options):
    return dynsim.run(None, folder, resume=True, report=False, workers=1, **options)


def contents(folder, but=()):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name not in (".dynsim.lock", *but))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def results(folder):
    """Every byte of every file, except the manifests, which hold times."""
    return contents(folder, but=("manifest.json",))


def python(code, *arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)], cwd=ROOT, text=True, **options
    )


class StopError(Exception):
    pass


def stop_in(year, monkeypatch, seed=None):
    """Make projections fail on reaching this year, until the patch is undone."""
    from dynsim.projection.model import Simulation

    step = Simulation.step

    def stopping(model):
        is_pilot = model.world.draws.seed == 0
        if model.year == year and seed in (None, model.world.draws.seed) and not is_pilot:
            raise StopError
        step(model)

    monkeypatch.setattr(Simulation, "step", stopping)
