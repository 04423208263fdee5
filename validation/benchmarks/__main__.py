"""Run every benchmark, or those named, and print the table of docs/performance.md."""

import argparse
import ast
import os
import platform
import subprocess
import sys
from itertools import islice
from pathlib import Path

from validation.benchmarks.timing import show

HERE = Path(__file__).resolve().parent
MEASURE = """
from validation.benchmarks.{name} import measure
from validation.benchmarks.timing import show
show(measure())
"""


def benchmarks() -> list[str]:
    """The modules that define `measure`. Some others import only in a peer's environment."""
    return [
        file.stem
        for file in sorted(HERE.glob("[a-z]*.py"))
        if "measure" in (getattr(node, "name", None) for node in ast.parse(file.read_bytes()).body)
    ]


def measured(name: str) -> bool:
    """Print one benchmark's rows. It has a process of its own, so that none warms or burdens the next."""
    command = [sys.executable, "-X", "utf8", "-c", MEASURE.format(name=name)]
    with subprocess.Popen(command, cwd=HERE.parents[1], stdout=subprocess.PIPE, encoding="utf-8") as process:
        for row in islice((line for line in process.stdout if line.startswith("|")), 2, None):
            print(row, end="", flush=True)
    return process.returncode == 0


def main() -> None:
    known = benchmarks()
    parser = argparse.ArgumentParser("python -m validation.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark '{unknown[0]}'. Use: {', '.join(known)}")
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}\n")
    show([])
    sys.stdout.flush()
    if failed := [name for name in names if not measured(name)]:
        raise SystemExit(f"These benchmarks failed, so the table is incomplete: {', '.join(failed)}")


if __name__ == "__main__":
    main()
