"""Progress on standard error: bars on a terminal, and lines in a log or a notebook.

A stage is shown as soon as it is reported, and a wait (see `waits.py`) once it has lasted a few seconds.
"""

import importlib.util
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from taxdb.support import waits
from taxdb.support.waits import Wait

Progress = Callable[[str, int, int], None]
"""Told a stage, the steps done and the steps in all."""

PATIENCE = 2.0
"""The seconds that a wait lasts before it is shown."""
SECONDS_BETWEEN_LOOKS = 0.25
LONGEST_SILENCE = 30.0
"""After so many seconds without a line, a log says what is still going on."""


def _has_steps(key: str | Wait) -> bool:
    """A wait of one step would stand at 0/1 until it ended, and look stuck."""
    return not isinstance(key, Wait) or key.total > 1


class _Log:
    """A line for each tenth of a stage, where a bar would appear only at the end."""

    def __init__(self) -> None:
        self._tenths: dict[str | Wait, int] = {}
        self._last_line = time.monotonic()

    def show(self, key: str | Wait, name: str, done: int, total: int) -> None:
        if not total:
            return
        tenth = 10 * done // total
        line = f"{name}: {done}/{total}" if _has_steps(key) else f"{name} ..."
        if self._tenths.get(key) != tenth:
            self._tenths[key] = tenth
            self._print(line)
        elif isinstance(key, Wait) and time.monotonic() - self._last_line > LONGEST_SILENCE:
            self._print(f"{line} after {time.monotonic() - key.started:.0f} seconds")

    def remove(self, wait: Wait) -> None:
        self._tenths.pop(wait, None)

    def finish(self) -> None:
        self._tenths = {key: tenth for key, tenth in self._tenths.items() if isinstance(key, Wait)}

    def _print(self, line: str) -> None:
        self._last_line = time.monotonic()
        print(line, file=sys.stderr, flush=True)


class _Bars:
    """A stage's bar stays on the screen, and a wait's goes. With no bar, the terminal is left alone."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._bars: bars.Progress | None = None
        self._rows: dict[str | Wait, bars.TaskID] = {}

    def show(self, key: str | Wait, name: str, done: int, total: int) -> None:
        if self._bars is None:
            self._bars = bars.Progress(
                bars.TextColumn("{task.description}", markup=False),
                bars.BarColumn(),
                bars.TextColumn("{task.fields[count]}", style="progress.download"),
                bars.TimeElapsedColumn(),
                console=self._console,
                redirect_stdout=False,
            )
            self._bars.start()
        if key not in self._rows:
            self._rows[key] = self._bars.add_task(name, total=None, count="")
        elif done == 0 and not isinstance(key, Wait):
            self._bars.reset(self._rows[key])
        if _has_steps(key):
            self._bars.update(self._rows[key], completed=done, total=total, count=f"{done}/{total}")

    def remove(self, wait: Wait) -> None:
        if self._bars is not None and wait in self._rows:
            self._bars.remove_task(self._rows.pop(wait))
            if not self._rows:
                self.finish()

    def finish(self) -> None:
        if self._bars is None:
            return
        for wait in [key for key in self._rows if isinstance(key, Wait)]:
            self._bars.remove_task(self._rows.pop(wait))
        self._bars.live.transient = not self._rows
        self._bars.stop()
        self._bars = None
        self._rows.clear()


class _Display:
    """Stages and waits come from several threads, and take turns at the screen."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        # In a notebook, rich draws its bars with ipywidgets, and only warns if that is missing.
        has_bars = importlib.util.find_spec("ipywidgets") if console.is_jupyter else console.is_terminal
        self._screen = _Bars(console) if has_bars else _Log()
        self._lock = threading.RLock()
        self.silencers = 0

    def stage(self, name: str, done: int, total: int) -> None:
        with self._lock:
            self._screen.show(name, name, done, total)

    def show_waits(self) -> None:
        with self._lock:
            for wait in [] if self.silencers else list(waits.UNDER_WAY):
                if time.monotonic() - wait.started >= PATIENCE:
                    self._screen.show(wait, wait.name, wait.done, wait.total)

    def remove(self, wait: Wait) -> None:
        with self._lock:
            self._screen.remove(wait)

    def finish(self) -> None:
        with self._lock:
            self._screen.finish()


_displays: list[_Display] = []


@contextmanager
def progress_bars(shown: bool) -> Iterator[Progress]:
    """Show a block's waits and the stages that it reports, or show neither. Nested blocks share a screen."""
    if not shown:
        with _silenced():
            yield lambda *_: None
        return
    with _display() as display:
        try:
            yield display.stage
        finally:
            display.finish()


@contextmanager
def _silenced() -> Iterator[None]:
    displays = list(_displays)
    for display in displays:
        display.silencers += 1
    try:
        yield
    finally:
        for display in displays:
            display.silencers -= 1


@contextmanager
def _display() -> Iterator[_Display]:
    """The display that is open, or a new one with a thread that looks out for long waits."""
    if _displays:
        yield _displays[-1]
        return
    display = _Display()
    closed = threading.Event()

    def watch() -> None:
        while not closed.wait(SECONDS_BETWEEN_LOOKS):
            display.show_waits()

    watcher = threading.Thread(target=watch, name="progress", daemon=True)
    _displays.append(display)
    waits.ON_END.append(display.remove)
    watcher.start()
    try:
        yield display
    finally:
        closed.set()
        watcher.join()
        display.finish()
        waits.ON_END.remove(display.remove)
        _displays.remove(display)
