"""Whole commands, beside the last release's or beside another way of doing the same.

Each is a process of its own, from start-up to the report. A machine's speed can swing twofold within
minutes, so the commands of a comparison take turns, and each has the best of its rounds.
"""

import argparse
import importlib.util
import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from validation.benchmarks.released import RELEASE, Cost, Tree
from validation.benchmarks.startup import SMALL_GRIDS
from validation.benchmarks.timing import Row, show

ROUNDS = 3
STATIC = {"behaviour.model": "static"}
SMALL = {"population.units": 500, "end_year": 2018}
ALLOWANCE = 'start_year = {year}\nparameters."income_tax.allowance" = 15000\n'
POLICYENGINE_ALLOWANCE = {
    "gov.hmrc.income_tax.allowances.personal_allowance.amount": {"2027-01-01.2100-12-31": 15000}
}


def best(commands: Sequence[Callable[[], Cost]], rounds: int) -> list[Cost]:
    turns = [[command() for command in commands] for _ in range(rounds)]
    return [min(costs) for costs in zip(*turns, strict=True)]


def against(task: str, ours: Cost, name: str, peer: Cost) -> Row:
    return Row(task, str(ours), f"{name}: {peer}", f"{peer.seconds / ours.seconds:.2f}")


def projected(tree: Tree, scenario: str, keys: dict[str, object], one_core: bool = False) -> Cost:
    """With only compiled code in the cache."""
    tree.forget()
    with tempfile.TemporaryDirectory() as folder:
        return tree.dynsim("run", scenario, "-o", folder, keys=keys, one_core=one_core)


def costed(tree: Tree, reform: str, scenario: str, keys: dict[str, object], *options: str | Path) -> Cost:
    """The `reform` is a file's text, in TOML or JSON."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "reform.json" if reform.startswith("{") else "reform.toml")
        file.write_text(reform, "utf-8")
        output = Path(folder, "costing")
        return tree.dynsim("cost", file, "--scenario", scenario, "-o", output, *options, keys=keys)


def compiled(*trees: Tree) -> tuple[Tree, ...]:
    for tree in trees:
        projected(tree, "base-database", SMALL | SMALL_GRIDS)
    return trees


def default_scenario(rounds: int) -> Iterator[Row]:
    today, then = compiled(Tree.today(), Tree.released())
    commands = [
        partial(projected, today, "base-database", {}),
        partial(projected, then, "base-database", {}),
        partial(projected, today, "base-database", {}, one_core=True),
        partial(projected, today, "base-function", {}),
    ]
    ours, released, one_core, engine = best(commands, rounds)
    yield against("The default scenario", ours, RELEASE, released)
    yield against("The same", ours, "On one core", one_core)
    yield against("The same", ours, "On the engine", engine)


def dated_costing(rounds: int) -> Iterator[Row]:
    keys = {"end_year": 2028}

    def on_a_kept_base(tree: Tree) -> Cost:
        tree.forget()
        with tempfile.TemporaryDirectory() as base:
            tree.dynsim("run", "base-function", "-o", base, "--no-report", keys=keys)
            return costed(tree, ALLOWANCE.format(year=2024), "base-function", keys, "--base", base)

    trees = compiled(Tree.today(), Tree.released())
    ours, released = best([partial(on_a_kept_base, tree) for tree in trees], rounds)
    yield against("A dated life-cycle costing of 12 years, on a kept base", ours, RELEASE, released)


def policyengine_costing(rounds: int) -> Iterator[Row]:
    if importlib.util.find_spec("policyengine_uk") is None:
        yield Row("A first PolicyEngine costing", "It needs the extra `policyengine`")
        return

    def first(tree: Tree) -> Cost:
        tree.forget()
        keys = STATIC | {"end_year": 2031}
        return costed(tree, json.dumps(POLICYENGINE_ALLOWANCE), "uk-policyengine", keys)

    ours, released = best([partial(first, tree) for tree in compiled(Tree.today(), Tree.released())], rounds)
    yield against("A first PolicyEngine costing", ours, RELEASE, released)


def cold_costing(rounds: int) -> Iterator[Row]:
    def from_nothing(tree: Tree) -> Cost:
        tree.forget(but=())
        return costed(tree, ALLOWANCE.format(year=2018), "base-database", SMALL | STATIC)

    ours, released = best([partial(from_nothing, tree) for tree in (Tree.today(), Tree.released())], rounds)
    yield against("From an empty cache to a costing of 500 units", ours, RELEASE, released)


def direct_costing(rounds: int) -> Iterator[Row]:
    today = Tree.today()
    keys = STATIC | {"end_year": 2031}
    with tempfile.TemporaryDirectory() as base:
        today.dynsim("run", "uk-2026", "-o", base, "--no-report", keys=keys)
        reform = ALLOWANCE.format(year=2027)
        commands = [
            partial(costed, today, reform, "uk-2026", keys, "--base", base, "--direct"),
            partial(today.python, "-c", "from dynsim import cost"),
        ]
        ours, importing = best(commands, rounds)
    yield against("`cost --direct` to 2031, on a kept `uk-2026`", ours, "Importing `dynsim.cost`", importing)


def million_units(_rounds: int) -> Iterator[Row]:
    (today,) = compiled(Tree.today())
    cost = projected(today, "base-database", STATIC | {"population.units": 1_000_000})
    yield Row("A million units for 65 years, static, with the report", str(cost))


COMPARISONS = {
    "default": default_scenario,
    "dated": dated_costing,
    "policyengine": policyengine_costing,
    "cold": cold_costing,
    "direct": direct_costing,
    "million": million_units,
}


def measure(names: Sequence[str] = tuple(COMPARISONS), rounds: int = ROUNDS) -> Iterator[Row]:
    for name in names:
        yield from COMPARISONS[name](rounds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=COMPARISONS, default=list(COMPARISONS))
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    given = parser.parse_args()
    show(measure(given.only, given.rounds))
