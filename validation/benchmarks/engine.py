"""The UK engine, from a table's columns to disposable income, with the packing of the columns."""

import numpy as np

from dynsim.rules import load_system
from taxdb.support.arrays import Array
from taxdb.tables import unit_columns
from validation.benchmarks.timing import Row, on_two_threads, show

SIZE, YEAR = 2_000_000, 2030


def families(size: int) -> dict[str, Array]:
    """Singles and couples of all ages, shuffled so that no branch of the law can be predicted."""
    rng = np.random.default_rng(0)
    couple, age = rng.random(size) < 0.5, rng.integers(18, 90, size).astype(float)
    table = {
        "adults": 1.0 + couple,
        "married": 1.0 * couple,
        "age": age,
        "age_2": np.where(couple, age - 2, np.nan),
    }
    for k, present in (1, True), (2, couple):
        table[f"hours_{k}"] = present * (age < 67) * rng.choice([0.0, 20.0, 40.0], size, p=[0.25, 0.2, 0.55])
        table[f"earnings_{k}"] = 52 * table[f"hours_{k}"] * rng.lognormal(2.5, 0.5, size)
    children = (age < 50) * rng.integers(0, 4, size)
    for child in range(1, 4):
        table[f"child_age_{child}"] = np.where(children >= child, rng.integers(0, 18, size), np.nan)
    table["pension_income"] = (age >= 67) * rng.lognormal(8.5, 1, size)
    table["savings"] = rng.lognormal(8, 2, size)
    table["investment_income"] = 0.02 * table["savings"]
    table["rent"] = (rng.random(size) < 0.35) * 6000.0
    table["council_tax"] = np.full(size, 1300.0)
    return table


def measure() -> list[Row]:
    system, table = load_system("uk-2016"), families(SIZE)
    units = unit_columns(table)
    tasks = {
        "disposable income": lambda: system.assess(units, YEAR),
        "every programme": lambda: system.assess(units, YEAR, detail=True),
    }
    return [on_two_threads(f"UK engine, {name}", task, SIZE, repeats=10) for name, task in tasks.items()]


if __name__ == "__main__":
    show(measure())
