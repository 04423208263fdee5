"""Costings that the page has asked for: one at a time, in the background, each in a folder of its own."""

import secrets
import shutil
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from taxdb.errors import InputError

KEPT = 5
"""How many finished costings stay on disk."""
FAILED = "The costing failed. The console of dynsim serve says why."


@dataclass(frozen=True)
class Order:
    """A reform of the UK's law, and the projection to cost it on."""

    reform: str
    """The text of its file."""
    scenario: str
    end_year: int
    units: int
    behaviour: str
    direct_first: bool
    """Whether to give the quick answer, which needs no second projection, before the full one."""


@dataclass
class CostingJob:
    """A costing, as far as it has got. Whoever runs it keeps this up to date."""

    order: Order
    folder: Path
    base_folder: Path
    """The run without the reform, which all orders for the same projection share."""
    stage: str = "Starting"
    share_done: float = 0.0
    """How much of the current stage is done."""
    direct_answer: str | None = None
    answer: str | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def reform_file(self) -> Path:
        return self.folder / "reform.toml"

    @property
    def direct_folder(self) -> Path:
        return self.folder / "direct"

    @property
    def full_folder(self) -> Path:
        return self.folder / "costing"

    @property
    def is_running(self) -> bool:
        return self.answer is None and self.error is None


Costing = Callable[[CostingJob], str]
"""Does a job and returns the answer in words, or raises `InputError`. It gives up once `stop` is set."""


class JobQueue:
    """Runs one costing at a time on a thread, and keeps the last few in a temporary folder."""

    def __init__(self, costing: Costing) -> None:
        self._costing = costing
        self._lock = threading.Lock()
        self._scratch = tempfile.TemporaryDirectory(prefix="dynsim-", ignore_cleanup_errors=True)
        self._jobs: dict[str, CostingJob] = {}
        self._worker: threading.Thread | None = None

    def start(self, order: Order) -> str:
        """Start on an order, and return the job's name."""
        with self._lock:
            if any(job.is_running for job in self._jobs.values()):
                raise InputError("Another costing is under way. Wait for it, or stop it.")
            name = secrets.token_hex(8)
            base = f"{order.scenario}-{order.end_year}-{order.units}-{order.behaviour}"
            job = CostingJob(order, Path(self._scratch.name, name), Path(self._scratch.name, base))
            job.folder.mkdir()
            job.reform_file.write_text(order.reform, "utf-8")
            self._jobs[name] = job
            self._forget_the_oldest()
            self._worker = threading.Thread(target=self._do, args=[job], daemon=True)
            self._worker.start()
        return name

    def find(self, name: str) -> CostingJob:
        if name not in self._jobs:
            raise InputError("That costing is no longer kept. Cost the reform again.")
        return self._jobs[name]

    def close(self) -> None:
        """Stop any work, and delete the results."""
        for job in self._jobs.values():
            job.stop.set()
        if self._worker is not None:
            self._worker.join()
        self._scratch.cleanup()

    def _forget_the_oldest(self) -> None:
        for name in list(self._jobs)[: -(KEPT + 1)]:
            old = self._jobs.pop(name)
            shutil.rmtree(old.folder, ignore_errors=True)
            if all(job.base_folder != old.base_folder for job in self._jobs.values()):
                shutil.rmtree(old.base_folder, ignore_errors=True)

    def _do(self, job: CostingJob) -> None:
        try:
            job.answer = self._costing(job)
        except (InputError, OSError) as error:
            job.error = str(error)
        finally:
            if job.is_running:  # A fault of ours, which the console shows. The page must not wait for ever.
                job.error = FAILED
