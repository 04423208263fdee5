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


@dataclass(frozen=True)
class Order:
    """A reform of the UK's law, and the size of the projection to cost it on."""

    reform: Path
    end_year: int
    units: int
    behaviour: str


@dataclass
class Job:
    """A costing, as far as it has got. Whoever runs it keeps this up to date."""

    order: Order
    folder: Path
    """Where the comparison goes, with its report.html."""
    stage: str = "Starting"
    share_done: float = 0.0
    answer: str | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def is_running(self) -> bool:
        return self.answer is None and self.error is None


Costing = Callable[[Job], str]
"""Does a job and returns the answer in words, or raises `InputError`. It gives up once `stop` is set."""


class Jobs:
    def __init__(self, costing: Costing) -> None:
        self._costing, self._lock = costing, threading.Lock()
        self._scratch = tempfile.TemporaryDirectory(prefix="dynsim-", ignore_cleanup_errors=True)
        self._jobs: dict[str, Job] = {}
        self._worker: threading.Thread | None = None

    def start(self, reform: str, end_year: int, units: int, behaviour: str) -> str:
        """Start on the text of a reform file, and return the job's name."""
        with self._lock:
            if any(job.is_running for job in self._jobs.values()):
                raise InputError("Another costing is under way. Wait for it, or stop it.")
            for old in list(self._jobs)[:-KEPT]:
                shutil.rmtree(self._jobs.pop(old).folder.parent, ignore_errors=True)
            name = secrets.token_hex(8)
            folder = Path(self._scratch.name, name)
            folder.mkdir()
            (folder / "reform.toml").write_text(reform, "utf-8")
            order = Order(folder / "reform.toml", end_year, units, behaviour)
            self._jobs[name] = Job(order, folder / "costing")
            self._worker = threading.Thread(target=self._do, args=[self._jobs[name]], daemon=True)
            self._worker.start()
        return name

    def find(self, name: str) -> Job:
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

    def _do(self, job: Job) -> None:
        try:
            job.answer = self._costing(job)
        except (InputError, OSError) as error:
            job.error = str(error)
        finally:
            if job.is_running:  # A fault of ours, which the console shows. The page must not wait for ever.
                job.error = "The costing failed. The console of dynsim serve says why."
