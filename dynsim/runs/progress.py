"""Progress bars on standard error, one for each stage."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from dynsim.runs.tables import Progress


@contextmanager
def progress_bars(shown: bool) -> Iterator[Progress]:
    if not shown:
        yield lambda *_: None
        return
    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _Log(console)
        return
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        console=console,
        redirect_stdout=False,
    )
    tasks: dict[str, bars.TaskID] = {}

    def show(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            tasks[stage] = display.add_task(stage)
        elif done == 0:
            display.reset(tasks[stage])
        display.update(tasks[stage], completed=done, total=total)

    with display:
        yield show


class _Log:
    """A batch job's log gets a line for each tenth of a stage, where a bar would appear only at the end."""

    def __init__(self, console: Console) -> None:
        self.console = console
        self.tenths: dict[str, int] = {}

    def __call__(self, stage: str, done: int, total: int) -> None:
        if total and self.tenths.get(stage) != (tenth := 10 * done // total):
            self.tenths[stage] = tenth
            print(f"{stage}: {done}/{total}", file=self.console.file, flush=True)
