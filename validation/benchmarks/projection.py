"""Time and peak memory of the default scenario and of static projections, and the yearly processes alone.

Each projection is the whole command in a process of its own: start-up, indexing, the years, the Parquet
files and the report. Memory is read from the operating system, on Linux or macOS.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

from dynsim import load_scenario, open_run
from dynsim.experiment.projections import empty_cache
from dynsim.processes import PROCESSES
from dynsim.projection.assembly import Inputs
from validation.benchmarks.startup import SMALL_GRIDS
from validation.benchmarks.timing import Row, best_time, seconds_and_peak_bytes, show

UNITS, SCALE = 25_000, 10
FIRST_YEAR, YEARS, FEW_YEARS = 2017, 65, 16


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int
    stages: dict[str, float]
    last_population: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_bytes / 1e9:.2f} GB"


def cost_of(keys: dict[str, object]) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["run", "-o", folder, "--quiet", *(f"--set={key}={value}" for key, value in keys.items())]
        seconds, peak = seconds_and_peak_bytes("dynsim", *arguments)
        run = open_run(Path(folder))
        return Cost(seconds, peak, run.manifest["seconds"], run.summary["population"].iloc[-1])


def default_scenario() -> list[Row]:
    """In an empty cache, so that the databases are built and every cohort is solved."""
    with empty_cache():
        cost_of({"population.units": 500, "end_year": FIRST_YEAR + 1, **SMALL_GRIDS})  # Compile first.
        first, again = cost_of({}), cost_of({"seed": 2})
        cells = Inputs.of(load_scenario()).behaviour().solution.cells
    solving = f"solving {cells / 1e6:.1f}m cells {first.stages['solving']:.0f} s"
    return [
        Row("The default scenario", f"{first} ({solving})"),
        Row("The default scenario again, with another seed", str(again)),
    ]


def static_cost(units: int, years: int) -> Cost:
    return cost_of(
        {"behaviour.model": "static", "population.units": units, "end_year": FIRST_YEAR + years - 1}
    )


def static_projections(units: int) -> list[Row]:
    static_cost(100, 2)  # Compile first.
    small, large = static_cost(units, YEARS), static_cost(SCALE * units, YEARS)
    short = static_cost(SCALE * units, FEW_YEARS)
    stages = f"the years {small.stages['projecting']:.1f} s, writing them {small.stages['writing']:.1f} s"
    task = f"Static projection on databases, {YEARS} years"
    growth = large.last_population / short.last_population
    return [
        Row(f"{task}, {units:,} units", f"{small} ({stages})"),
        Row(
            f"{task}, {SCALE * units:,} units",
            str(large),
            f"{units:,} units: {small}",
            f"{large.seconds / small.seconds:.1f} times as long",
        ),
        Row(
            f"Peak memory over {YEARS} years, {SCALE * units:,} units",
            f"{large.peak_bytes / 1e9:.2f} GB",
            f"{FEW_YEARS} years: {short.peak_bytes / 1e9:.2f} GB",
            f"{large.peak_bytes / short.peak_bytes:.2f}, with {growth:.2f} times the people",
        ),
    ]


def yearly_processes(units: int, years: int = 10) -> Row:
    """It has no peer: neworder's packages carry neither its demography example nor that example's data."""
    inputs = Inputs.of(load_scenario("base-function", overrides={"population.units": units}))

    def advance() -> int:
        population, person_years = inputs.population.copy(), 0
        for year in range(FIRST_YEAR + 1, FIRST_YEAR + 1 + years):
            person_years += len(population.people)
            for process in PROCESSES:
                process(population, year, inputs.setting)
        return person_years

    rate = advance() / best_time(advance)
    task = f"The {len(PROCESSES)} yearly processes, {units:,} units, one thread"
    return Row(task, f"{rate / 1e6:.2f}m person-years/s")


def measure(units: int = UNITS) -> list[Row]:
    return [*default_scenario(), *static_projections(units), yearly_processes(units)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=UNITS, help="of the smaller projection")
    show(measure(parser.parse_args().units))
