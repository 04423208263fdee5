"""What a Dask worker is asked to do. Results go to shared storage, and only warnings come back."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numba

from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.execution import Job
from dynsim.runs.folder import sole_writer
from dynsim.runs.manifest import find_manifest
from dynsim.runs.provenance import NUMERICAL, Provenance, changed_inputs, code_digest, versions
from taxdb.errors import DataWarning, InputError
from taxdb.support.files import cache_folder

# numba's portable threading layer aborts the process if two threads enter it.
_ONE_AT_A_TIME = threading.Lock()
_latest: list[tuple[Provenance, ScenarioInputs]] = []


def solve(job: Job, threads: int | None) -> list[str]:
    """Solve a job's life-cycle model into the cache, and return the warnings."""
    with _working(threads) as messages:
        _inputs(job).behaviour()
    return messages


def finish(job: Job, root: Path, threads: int | None, *_solved: object) -> list[str]:
    """Finish a job, and return the warnings. `_solved` makes Dask wait for the job's solutions."""
    if find_manifest(root) is None:
        raise InputError(f"A worker cannot see {root}. Write to storage that every worker has at that path.")
    # A worker that the scheduler has given up on may still be at this run.
    with _working(threads) as messages, sole_writer(job.folder, wait=True):
        job.finish(_inputs(job), lambda *_: None)
    return messages


def shortcoming(provenances: list[Provenance], marker: Path) -> str | None:
    """What this worker lacks, if anything. The command has just left `marker` in the output folder."""
    theirs = provenances[0]["versions"]
    mine = versions()
    for name in ("dynsim", *NUMERICAL):
        if theirs[name] != mine[name]:
            return f"has {name} {mine[name]}, and this command has {theirs[name]}. Install the same on both"
    if provenances[0]["code"] != code_digest():
        return "has other dynsim code than this command. Install the same on both, and restart the worker"
    if not marker.exists():
        return f"cannot see {marker.parent}. Write to storage that every worker has at that path"
    for file in (file for provenance in provenances for file in changed_inputs(provenance)):
        return f"lacks {file}, or has another version. Keep inputs on storage that every worker has"
    return None


def mark_cache(name: str) -> None:
    """Leave a file in this worker's cache, for the others to look for."""
    cache_folder().mkdir(parents=True, exist_ok=True)
    (cache_folder() / name).touch()


def unmark_cache(name: str) -> None:
    """Remove the file that `mark_cache` left."""
    (cache_folder() / name).unlink(missing_ok=True)


def cache_is_marked(name: str) -> bool:
    """Whether this worker sees the file that `mark_cache` left."""
    return (cache_folder() / name).exists()


def _inputs(job: Job) -> ScenarioInputs:
    """A job's inputs. The last are kept, since a variant's tasks come in a row and reading is slow."""
    if not _latest or _latest[0][0] != job.provenance:
        _latest.clear()
        _latest.append((job.provenance, job.inputs()))
    return _latest[0][1]


@contextmanager
def _working(threads: int | None) -> Iterator[list[str]]:
    """Run one task at a time on this many threads, and collect its warnings."""
    messages: list[str] = []
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        if threads:
            numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        yield messages
    messages += [str(each.message) for each in caught if issubclass(each.category, DataWarning)]
