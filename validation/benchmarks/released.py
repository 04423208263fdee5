"""The released code, as a peer: it runs in a process of its own, and takes turns with today's."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from taxdb.support.files import cache_folder

RELEASE = "bedc751"
ROOT = Path(__file__).resolve().parents[2]
_STOPWATCH = """
import sys, time
for _ in sys.stdin:
    start = time.process_time()
    task()
    print(time.process_time() - start, flush=True)
"""


def released_tree() -> Path:
    """The release's files, from this checkout's history."""
    tree = cache_folder() / f"release-{RELEASE}"
    if not (tree / "validation").is_dir():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
    return tree


@contextmanager
def stopwatch(tree: Path, program: str) -> Iterator[Callable[[], float]]:
    """A function that runs the program's `task()` on this tree's code and one thread, for its CPU seconds."""
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_NUM_THREADS": "1"}
    command = [sys.executable, "-c", program + _STOPWATCH]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=tree, env=environment, stdin=pipe, stdout=pipe, text=True) as process:

        def seconds() -> float:
            assert process.stdout is not None
            print(file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def seconds_beside_release(program: str, repeats: int) -> tuple[float, float]:
    """Today's median and the release's, after a run that warms up. A busy spell slows both alike."""
    with stopwatch(ROOT, program) as today, stopwatch(released_tree(), program) as released:
        turns = [(today(), released()) for _ in range(repeats + 1)][1:]
    ours, theirs = zip(*turns, strict=True)
    return statistics.median(ours), statistics.median(theirs)
