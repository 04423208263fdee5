"""How both commands start, warn and fail."""

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from taxdb.errors import NOTES, DataWarning, InputError, running_a_command
from taxdb.support.progress import progress_bars

_OUT_OF_MEMORY = "There is not enough memory. Use fewer units or years, or a machine with more"
_TOO_DEEP = "Something in the input is nested too deeply, or refers to itself. Simplify it"


def new_app(description: str) -> typer.Typer:
    """An empty command with `--version`, and the settings that `taxdb` and `dynsim` share."""
    app = typer.Typer(
        help=description, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    option = typer.Option("--version", help="Show the version and exit.", is_eager=True, callback=_version)

    @app.callback()
    def start(version: Annotated[bool, option] = False) -> None:
        pass

    return app


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dynsim {version('dynsim')}")
        raise typer.Exit


def launch(app: typer.Typer) -> None:
    """Run a command. A user's error is one message and status 2, never a traceback."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # A console's code page may lack a letter of a file's name.
            stream.reconfigure(errors="backslashreplace")
    with running_a_command(), _warnings_shown(), _notes_shown():
        try:
            # Someone at a terminal sees any command's long waits. A log gets only those that ask for it.
            with progress_bars(sys.stderr.isatty()):
                app()
        except (InputError, OSError, MemoryError, RecursionError) as error:
            print(f"Error: {_explained(error)}", file=sys.stderr)
            raise SystemExit(2) from None


def _explained(error: Exception) -> str:
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}."
    if isinstance(error, InputError):
        return str(error)
    return f"{_OUT_OF_MEMORY if isinstance(error, MemoryError) else _TOO_DEEP}."


@contextmanager
def _warnings_shown() -> Iterator[None]:
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *details: Any, **more: Any) -> None:
        if issubclass(category, DataWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            show_other(message, category, *details, **more)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


class _Once(logging.Handler):
    """A table that is read in batches gives the same note for each."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._shown:
            self._shown.add(message)
            print(f"Note: {message}", file=sys.stderr)


@contextmanager
def _notes_shown() -> Iterator[None]:
    handler = _Once()
    before = (NOTES.level, NOTES.propagate)
    NOTES.addHandler(handler)
    NOTES.setLevel(logging.INFO)
    NOTES.propagate = False
    try:
        yield
    finally:
        NOTES.removeHandler(handler)
        NOTES.setLevel(before[0])
        NOTES.propagate = before[1]
