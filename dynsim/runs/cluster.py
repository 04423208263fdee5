"""Many runs at once through dask.distributed: on local processes, or on an existing cluster."""

import importlib.util
import logging
import multiprocessing
import os
import sys
import uuid
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from dynsim.runs import worker
from dynsim.runs.execution import RUNNING, Job
from dynsim.runs.manifest import resume_command
from dynsim.runs.tables import Progress
from dynsim.runs.writer import SOLVING
from taxdb.errors import DataWarning, InputError, import_extra

WAITING = "Waiting for a worker to join"
LOOPBACK = "127.0.0.1"
MEMORY_PER_WORKER = 2 * 2**30


@dataclass(frozen=True)
class Cluster:
    """A Dask client, on which jobs are run."""

    client: Any
    threads: int | None = None
    """Each worker's share of this machine's cores. None on someone else's cluster."""

    def check_workers(self, folder: Path, jobs: list[Job]) -> None:
        """Refuse workers that lack what the jobs need, before anything is removed from the folder.

        A worker that joins later is checked by its first task.
        """
        if self.threads:
            return
        marker = folder.resolve() / f".partial-{uuid.uuid4().hex}"
        provenances = [job.provenance for job in jobs if job.provenance["seed"] == jobs[0].provenance["seed"]]
        marker.touch()
        try:
            answers = self.client.run(worker.shortcoming, provenances, marker, on_error="return")
        finally:
            marker.unlink()
        for address, answer in answers.items():
            if isinstance(answer, Exception):
                answer = f"cannot run dynsim ({answer}). Install it there"
            if answer:
                raise InputError(f"The worker at {address} {answer}.")
        if len(answers) > 1 and any(job.solutions for job in jobs) and not self._share_a_cache(min(answers)):
            message = "The workers have separate caches, so each may solve the life-cycle model again."
            warnings.warn(f"{message} Set DYNSIM_CACHE to one shared folder.", DataWarning, stacklevel=2)

    def finish(self, folder: Path, jobs: list[Job], progress: Progress) -> None:
        """Run the jobs, and give their warnings here as each ends."""
        from distributed import KilledWorker, as_completed

        stages = self._submit(folder.resolve(), [replace(job, folder=job.folder.resolve()) for job in jobs])
        if stages and not self.client.nthreads():
            progress(WAITING, 0, 1)
            self.client.wait_for_workers(1)
            progress(WAITING, 1, 1)
        totals = Counter(stages.values())
        done = Counter[str]()
        given = set[str]()
        for stage, total in totals.items():
            progress(stage, 0, total)
        try:
            for future in as_completed(stages, loop=self.client.loop):
                for message in sorted(set(future.result()) - given):
                    given.add(message)
                    warnings.warn(message, DataWarning, stacklevel=2)
                done[stage := stages[future]] += 1
                progress(stage, done[stage], totals[stage])
        except KilledWorker as error:
            raise InputError(
                "Workers died again and again on one task, perhaps for lack of memory. "
                f"Whole years are kept. Use fewer or larger workers with: {resume_command(folder)}"
            ) from error
        except CancelledError as error:
            raise InputError(
                f"The scheduler was lost. Whole years are kept. Continue with: {resume_command(folder)}"
            ) from error

    def _submit(self, root: Path, jobs: list[Job]) -> dict[Any, str]:
        """A task for each distinct solution, and one for each run, which waits for its solutions."""
        solves = {}
        runs = []
        for job in jobs:
            for key in job.solutions:
                if key not in solves:
                    solves[key] = self.client.submit(worker.solve, job, self.threads, pure=False)
            needs = [solves[key] for key in job.solutions]
            runs.append(self.client.submit(worker.finish, job, root, self.threads, *needs, pure=False))
        return dict.fromkeys(solves.values(), SOLVING) | dict.fromkeys(runs, RUNNING)

    def _share_a_cache(self, first: str) -> bool:
        """Whether every worker sees a file that the `first` one puts in its cache."""
        name = f".probe-{uuid.uuid4().hex}"
        self.client.run(worker.mark_cache, name, workers=[first], on_error="ignore")
        marked = self.client.run(worker.cache_is_marked, name)
        self.client.run(worker.unmark_cache, name, workers=[first], on_error="ignore")
        return all(marked.values())


@contextmanager
def cluster_for(scheduler: str | None, workers: int | None, runs: int) -> Iterator[Cluster | None]:
    """The cluster to use, or None if the runs are best done in this process."""
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts local processes, and a scheduler has its own. Give one of them.")
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers is {workers!r}. Give a whole number from 1 up.")
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield Cluster(client)
    elif (count := workers or _default_workers(runs)) > 1:
        with _local(count) as cluster:
            yield cluster
    else:
        yield None


def _default_workers(runs: int) -> int:
    # A daemon, such as a worker of the user's own pool, may not start processes.
    if runs == 1 or multiprocessing.current_process().daemon or not importlib.util.find_spec("distributed"):
        return 1
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return int(min(runs, CPU_COUNT, MEMORY_LIMIT // MEMORY_PER_WORKER))


def _connect(scheduler: str) -> Any:
    distributed = import_extra("distributed", "cluster")
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"The scheduler's address is {scheduler!r}. Write it as tcp://HOST:PORT.")
    try:
        return distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). "
            "Check that it is running, and write its address as tcp://HOST:PORT."
        ) from error


@contextmanager
def _local(count: int) -> Iterator[Cluster]:
    distributed = import_extra("distributed", "cluster")
    from dask.system import CPU_COUNT

    with (
        _caller_shielded(),
        distributed.LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            processes=True,
            memory_limit=0,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield Cluster(client, max(CPU_COUNT // count, 1))


@contextmanager
def _caller_shielded() -> Iterator[None]:
    """Undo what starting processes does to the caller.

    Each new process would run the user's script again, so it is shown an empty one: workers need nothing
    from it. And Dask limits its workers' threads by setting variables in this process.
    """
    script = sys.modules["__main__"]
    environment = dict(os.environ)
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        for name in set(os.environ) - set(environment):
            del os.environ[name]
        os.environ.update(environment)
