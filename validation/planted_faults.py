"""Plant faults at random in the code that makes published numbers, and count how many the tests catch.

    python -m validation.planted_faults --seed 1

No file is changed. As each module is imported, every drawn fault is compiled into it behind a switch. One
pass of the tests, with every switch off, shows which tests reach which fault. Then a fork of this process
turns on each fault alone, and runs those tests until one fails. A fault that no test reaches, that changes
nothing, or that outlasts the time limit counts as missed. Slow tests are not run. It needs `os.fork`.
"""

import argparse
import ast
import builtins
import copy
import importlib.machinery
import os
import pickle
import random
import resource
import sys
import tempfile
import time
import traceback
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("dynsim/processes", "dynsim/policy", "dynsim/analysis", "taxdb/calculators")
LEFT_OUT = "policyengine"
"""Files with this in their name are tested in an environment of their own, at minutes for each test."""
TESTS = (
    *(f"tests/dynsim/{name}" for name in ("analysis", "own", "past", "policy", "population", "processes")),
    *(f"tests/dynsim/{name}" for name in ("supplements", "test_properties.py")),
    *("tests/taxdb/calculators", "tests/test_baselines.py"),
)
SHARED_CACHES = ("compiled", "fits", "taxcalc-records")
"""These can hide no fault: none is in the code that makes them, and their inputs are in their keys."""
SWITCH = "_is_faulty"

OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Pow: ast.Mult,
    ast.BitAnd: ast.BitOr,
}
COMPARISONS = {
    ast.Lt: (ast.LtE, ast.Gt),
    ast.LtE: (ast.Lt, ast.GtE),
    ast.Gt: (ast.GtE, ast.Lt),
    ast.GtE: (ast.Gt, ast.LtE),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
}
OPPOSITES = {"minimum": "maximum", "min": "max", "fmin": "fmax", "floor": "ceil", "any": "all", "sum": "mean"}
OPPOSITES |= {second: first for first, second in OPPOSITES.items()}


def faulty_forms(node):
    """Each way of getting this expression or statement wrong."""

    def changed(**fields):
        other = copy.copy(node)
        vars(other).update(fields)
        return other

    match node:
        case ast.BinOp(left, op, right) if type(op) in OPERATORS and not any(map(_is_text, (left, right))):
            dropped = [left, right] if isinstance(op, ast.Mult | ast.Add | ast.BitAnd) else [left]
            return [
                changed(op=OPERATORS[type(op)]()),
                *(k for k in dropped if not isinstance(k, ast.Constant)),
            ]
        case ast.BinOp(left, ast.MatMult(), right):
            return [ast.parse(f"({ast.unparse(left)} != 0) * 1.0 @ ({ast.unparse(right)})").body[0].value]
        case ast.AugAssign(op=op) if type(op) in OPERATORS:
            return [changed(op=OPERATORS[type(op)]()), ast.Pass()]
        case ast.Compare(ops=[op], comparators=[right]) if type(op) in COMPARISONS and not _is_text(right):
            return [changed(ops=[other()]) for other in COMPARISONS[type(op)]]
        case ast.UnaryOp(ast.USub() | ast.Invert(), operand) | ast.Call(ast.Name("abs"), [operand]):
            return [operand]
        case ast.Constant(value) if type(value) in (int, float):
            return [ast.Constant(value + 1 if type(value) is int or not value else 1.5 * value)]
        case ast.Call(keywords=keywords) if any(each.arg == "weights" for each in keywords):
            return [changed(keywords=[each for each in keywords if each.arg != "weights"])]
        case ast.Call(ast.Attribute(owner, name)) if name in OPPOSITES:
            return [changed(func=ast.Attribute(owner, OPPOSITES[name], ast.Load()))]
        case ast.Call(ast.Name("min" | "max" as name)):
            return [changed(func=ast.Name(OPPOSITES[name], ast.Load()))]
    return []


def _is_text(node):
    return isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)


def computing_nodes(node, in_function=False):
    """Those within functions, other than in messages, refusals, types, and the indices and axes of arrays."""
    if _only_speaks(node) or (isinstance(node, ast.keyword) and node.arg == "axis"):
        return
    if in_function:
        yield node
    children = ast.iter_child_nodes(node)
    if isinstance(node, ast.FunctionDef):
        children = node.body
    elif isinstance(node, ast.AnnAssign):
        children = [node.value] if node.value else []
    elif isinstance(node, ast.Subscript) and not any(
        isinstance(each, ast.Name) for each in ast.walk(node.slice)
    ):
        children = [node.value]
    for child in children:
        yield from computing_nodes(child, in_function or isinstance(node, ast.FunctionDef))


def _only_speaks(node):
    match node:
        case ast.Raise() | ast.Assert() | ast.JoinedStr():
            return True
        case ast.FunctionDef(returns=returns) if returns:
            return ast.unparse(returns) in ("str", "Iterator[str]", "InputError")
        case ast.Call(ast.Attribute(attr=name) | ast.Name(name)):
            return name.startswith(("warn", "note"))
        case ast.Expr(value):
            return _only_speaks(value)
        case ast.If(body=body, orelse=[]):
            return _only_speaks(body[-1])
    return False


@dataclass
class Fault:
    file: Path
    node: ast.AST
    faulty: ast.AST

    def __str__(self):
        return (
            f"{self.file.relative_to(ROOT)}:{self.node.lineno}\n"
            f"     {ast.unparse(self.node)[:150]}\n  -> {ast.unparse(self.faulty)[:150]}"
        )


def draw(count, seed):
    """The faults, each at a different place and every place as likely; and each file's tree."""
    files = sorted(
        file for name in PACKAGES for file in (ROOT / name).rglob("*.py") if LEFT_OUT not in file.name
    )
    trees = {file: ast.parse(file.read_text("utf-8")) for file in files}
    places = [(file, node) for file in files for node in computing_nodes(trees[file]) if faulty_forms(node)]
    chance = random.Random(seed)
    print(f"Drawing {count} of {len(places):,} places, with seed {seed}.", flush=True)
    drawn = chance.sample(places, count)
    return [
        Fault(file, node, copy.deepcopy(chance.choice(faulty_forms(node)))) for file, node in drawn
    ], trees


class Switches(ast.NodeTransformer):
    """Writes `faulty if _is_faulty(number) else right` in each fault's place."""

    def __init__(self, faults):
        self._faults = {id(fault.node): (number, fault) for number, fault in enumerate(faults)}

    def visit(self, node):
        self.generic_visit(node)
        if id(node) not in self._faults:
            return node
        number, fault = self._faults[id(node)]
        is_on = ast.Call(ast.Name(SWITCH, ast.Load()), [ast.Constant(number)], [])
        if isinstance(node, ast.stmt):
            return ast.copy_location(ast.If(is_on, [fault.faulty], [node]), node)
        return ast.copy_location(ast.IfExp(is_on, fault.faulty, node), node)


def import_with_switches(faults, trees):
    switches = Switches(faults)
    code = {}
    for file in {fault.file for fault in faults}:
        # The tree is written out and read again, since a faulty form has no place in the file.
        text = ast.unparse(ast.fix_missing_locations(switches.visit(trees[file])))
        code[file] = compile(text, file, "exec")
    usual = importlib.machinery.SourceFileLoader.get_code

    def get_code(loader, name):
        return code.get(Path(loader.path).resolve()) or usual(loader, name)

    importlib.machinery.SourceFileLoader.get_code = get_code


@dataclass
class Record:
    """Which faults the code reaches, even by way of a fixture or of a result that is kept on disk."""

    active: int | None = None
    reached: set = field(default_factory=set)
    """Since the present test, fixture or cached result was begun."""
    by_cache_entry: dict = field(default_factory=dict)

    def is_faulty(self, number):
        self.reached.add(number)
        return number == self.active

    def watch_the_cache(self):
        """A result on disk would hide a fault in the code that made it, so each such fault makes its own."""
        from taxdb.support import cache

        usual = cache.cached

        def cached(kind, key, make):
            if kind in SHARED_CACHES:
                return usual(kind, key, make)
            if self.active is not None:
                is_sound = self.active not in self.by_cache_entry.get((kind, key), {self.active})
                return usual(kind, key if is_sound else f"{key}-fault-{self.active}", make)
            before = self.reached
            self.reached = set()
            try:
                return usual(kind, key, make)
            finally:
                entry = self.by_cache_entry.setdefault((kind, key), set())
                entry |= self.reached
                self.reached = before | entry

        cache.cached = cached


@dataclass
class Group:
    """Tests that are run together, since they share a fixture, or else one test."""

    name: str
    seconds: float = 0.0
    tests: dict = field(default_factory=dict)
    """The faults that each reaches, by its place in the session."""

    def delay(self, fault):
        """Its cost, over how likely it is to notice. A baseline notices most, and then a narrow test."""
        breadth = len(set().union(*self.tests.values()))
        likelihood = 30 if "test_baselines" in self.name else 3 if fault.file.parent.name in self.name else 1
        return (0.05 + self.seconds) * breadth**0.5 / likelihood


class Trial:
    """A pytest plugin, which takes over once the tests are collected."""

    def __init__(self, faults, record, seconds):
        self.faults = faults
        self.descriptions = [str(fault) for fault in faults]
        self.record = record
        self.seconds = seconds
        self.by_fixture = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        before = self.record.reached
        self.record.reached = set()
        try:
            return (yield)
        finally:
            if fixturedef.scope != "function" and self.record.reached:
                self.by_fixture[fixturedef.argname] = set(self.record.reached)
            self.record.reached |= before

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            raise session.Failed("The tests cannot be collected.")
        session.config._tmp_path_factory.getbasetemp()  # So that the forks share one, which is removed.
        groups, self.record.by_cache_entry = in_a_fork(self._map, session.items)
        caught = []
        for number, description in enumerate(self.descriptions):
            self.record.active = number
            reaching = [each for each in groups if any(number in found for found in each.tests.values())]
            reaching.sort(key=lambda group: group.delay(self.faults[number]))
            verdict = (
                in_a_fork(self._try, session.items, reaching) if reaching else "MISSED: no test reaches it"
            )
            verdict = verdict or "MISSED: out of time"
            caught += [verdict] if verdict.startswith("caught") else []
            print(f"\n{number + 1}. {description}\n  {verdict}", flush=True)
        by_baseline = sum("test_baselines" in verdict for verdict in caught)
        by_error = sum("by an error" in verdict for verdict in caught)
        print(f"\nCaught {len(caught)} of {len(self.faults)}, or {len(caught) / len(self.faults):.0%}.")
        print(
            f"A baseline was the first to fail for {by_baseline}. For {by_error}, the code raised an error."
        )
        return True

    def _map(self, items):
        groups = {}
        file = None
        for place, (item, following) in enumerate(zip(items, [*items[1:], None], strict=True)):
            if item.path != file:
                file = item.path
                self.by_fixture = {}
                forget_results()
            self.record.reached = set()
            started = time.process_time()
            if failure := failure_of(item, following):
                print(f"\n{item.nodeid} is left out, since it fails with no fault: {failure}", flush=True)
                continue
            shared = [self.by_fixture[name] for name in item.fixturenames if name in self.by_fixture]
            name = item.nodeid.partition("::")[0] if shared else item.nodeid
            group = groups.setdefault(name, Group(name))
            group.seconds += time.process_time() - started
            group.tests[place] = self.record.reached.union(*shared)
        print(f"\nWith no fault, {len(items)} tests took {time.process_time():.0f} seconds.", flush=True)
        return list(groups.values()), self.record.by_cache_entry

    def _try(self, items, groups):
        resource.setrlimit(resource.RLIMIT_CPU, (2 * self.seconds, 2 * self.seconds))
        forget_results()
        active = self.record.active
        chosen = [items[place] for group in groups for place, found in group.tests.items() if active in found]
        for done, (item, following) in enumerate(zip(chosen, [*chosen[1:], None], strict=True)):
            if time.process_time() > self.seconds:
                return f"MISSED: out of time, after {done} of the {len(chosen)} tests that reach it"
            if failure := failure_of(item, following):
                how = (
                    "by a check"
                    if failure.startswith(("assert", "AssertionError", "Failed"))
                    else "by an error"
                )
                return f"caught {how} in {item.nodeid}, after {time.process_time():.0f} s: {failure[:80]}"
        return f"MISSED by all {len(chosen)} tests that reach it"


def failure_of(item, following):
    """The first line of the reason that a test fails, or None."""
    for report in runtestprotocol(item, log=False, nextitem=following):
        if report.failed:
            reason = getattr(getattr(report.longrepr, "reprcrash", None), "message", str(report.longrepr))
            return reason.splitlines()[0]
    return None


def forget_results():
    """What the tests' helpers have kept was worked out with no fault."""
    for name, module in list(sys.modules.items()):
        for value in list(vars(module).values()) if name.startswith("tests.") else ():
            if callable(value) and hasattr(value, "cache_clear"):
                value.cache_clear()


def in_a_fork(work, *arguments):
    """What `work` returns, or None if its process is stopped."""
    with tempfile.TemporaryFile() as answer:
        if (child := os.fork()) == 0:
            try:
                pickle.dump(work(*arguments), answer)
                answer.flush()
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        answer.seek(0)
        content = answer.read()
    return pickle.loads(content) if content else None


def use_a_scratch_cache(folder):
    from taxdb.support.files import cache_folder

    for name in SHARED_CACHES:
        (cache_folder() / name).mkdir(parents=True, exist_ok=True)
        (folder / name).symlink_to(cache_folder() / name)
    os.environ["DYNSIM_CACHE"] = str(folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tests", nargs="*", default=TESTS, help="by default, those nearest to the faults")
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument(
        "--seconds", type=int, default=25, help="of processor time, after which no test is begun"
    )
    parser.add_argument("--only", type=int, nargs="+", metavar="N", help="try only these of the draw again")
    given = parser.parse_args()
    os.chdir(ROOT)
    os.environ |= {"NUMBA_THREADING_LAYER": "workqueue", "OMP_NUM_THREADS": "1"}  # OpenMP hangs after a fork.

    faults, trees = draw(given.count, given.seed)
    faults = [faults[number - 1] for number in given.only] if given.only else faults
    record = Record()
    trial = Trial(faults, record, given.seconds)
    setattr(builtins, SWITCH, record.is_faulty)
    import_with_switches(faults, trees)
    with tempfile.TemporaryDirectory() as scratch:
        use_a_scratch_cache(Path(scratch))
        record.watch_the_cache()
        options = ["-qq", "-m", "not slow", "--tb=line", "--capture=sys", f"--basetemp={scratch}/tests"]
        return pytest.main([*options, "-p", "no:cacheprovider", *given.tests], plugins=[trial])


if __name__ == "__main__":
    sys.exit(main())
