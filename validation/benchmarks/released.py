"""A version of the source with a cache of its own, so that today's and the last release's can take turns."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import time
from dataclasses import dataclass
from pathlib import Path

from taxdb.support.files import cache_folder
from validation.benchmarks.timing import METER

RELEASE = "6471059"
ROOT = Path(__file__).resolve().parents[2]
DYNSIM = ("-c", "from dynsim.cli import main; main()")
ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    peak_bytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_bytes / 1e9:.2f} GB"


@dataclass(frozen=True)
class Tree:
    source: Path
    cache: Path

    @classmethod
    def today(cls) -> "Tree":
        return cls(ROOT, cache_folder() / "benchmarks" / "today")

    @classmethod
    def released(cls) -> "Tree":
        """The release's files, from this checkout's history."""
        source = cache_folder() / f"release-{RELEASE}"
        if not (source / "validation").is_dir():
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(source, filter="data")
        return cls(source, cache_folder() / "benchmarks" / RELEASE)

    def forget(self, *, but: tuple[str, ...] = ("compiled",)) -> None:
        """Empty its cache."""
        for entry in self.cache.glob("*"):
            if entry.name not in but:
                shutil.rmtree(entry)

    def python(self, *arguments: str, one_core: bool = False) -> Cost:
        """Run Python on this source, in a process of its own. Memory is read on Linux or macOS."""
        environment = os.environ | {"PYTHONPATH": str(self.source), "DYNSIM_CACHE": str(self.cache)}
        start = time.perf_counter()
        peak = subprocess.check_output(
            [sys.executable, "-c", METER, sys.executable, "-W", "ignore", *arguments],
            cwd=self.source,
            env=environment | (ONE_THREAD if one_core else {}),
            preexec_fn=_keep_to_one_core if one_core else None,
        )
        return Cost(time.perf_counter() - start, int(peak))

    def dynsim(self, *arguments: str | Path, keys: dict[str, object], one_core: bool = False) -> Cost:
        settings = [f"--set={key}={value}" for key, value in keys.items()]
        return self.python(*DYNSIM, *map(str, arguments), "--quiet", *settings, one_core=one_core)


def _keep_to_one_core() -> None:
    """Or the thread that writes the years would use another. macOS has no way to forbid that."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
