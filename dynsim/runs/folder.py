"""Who may write to an output folder, and what may be removed from it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from dynsim.runs.checkpoint import CHECKPOINT
from dynsim.runs.histories import remove_histories
from dynsim.runs.manifest import NAME, STUDY, Manifest, find_manifest, resume_command, write_manifest
from dynsim.runs.reader import (
    EMIGRANTS,
    HISTORIES,
    POLICY,
    REPORT,
    REPORT_DATA,
    RUNS,
    SOURCE_IDS,
    STORED_POLICY,
    SUMMARY,
    TABLES,
)
from dynsim.runs.tables import remove_years
from taxdb.errors import InputError

LOCK = ".dynsim.lock"
SCRATCH = ".partial-*"
_CLUTTER = (LOCK, SCRATCH, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep")


def inspect(folder: Path, *, resume: bool, overwrite: bool) -> Manifest | None:
    """The manifest of what is in the folder, once it is clear that we may write there."""
    if blocker := next((p for p in (folder, *folder.parents) if p.exists() and not p.is_dir()), None):
        raise InputError(f"{blocker} is a file, and a run needs a folder. Choose another name.")
    manifest = find_manifest(folder)
    if manifest is None:
        entries = sorted(folder.iterdir()) if folder.exists() else []
        if other := next((entry for entry in entries if not any(map(entry.match, _CLUTTER))), None):
            raise InputError(
                f"{folder} is not a run folder, and is not empty: it holds '{other.name}'. "
                "dynsim never clears such a folder. Choose a new or empty one."
            )
    elif not (resume or overwrite):
        if manifest["finished"]:
            raise InputError(f"{folder} holds a finished run. Choose another folder, or add --overwrite.")
        raise InputError(
            f"{folder} holds an unfinished run. Add --overwrite to start again, or, "
            f"unless it is still going, continue it with: {resume_command(folder)}"
        )
    return manifest


@contextmanager
def sole_writer(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold a folder's lock. The operating system releases it if the process dies, so it is never stale."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=-1 if wait else 0)
    except Timeout:
        raise InputError(
            f"Another dynsim run is writing to {folder}. Wait for it, or choose another folder."
        ) from None
    try:
        yield
    finally:
        lock.release()


def refuse_inputs_inside(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a run whose input files are among those that it would replace."""
    root = folder.resolve()
    own = [root / name for name in (*TABLES, HISTORIES, RUNS, REPORT_DATA, SUMMARY, SOURCE_IDS)]
    for file in inputs:
        if any(map(file.is_relative_to, own)):
            raise InputError(
                f"{file} is an input, and would be lost by writing to {folder}. Choose another folder."
            )


def clear(folder: Path, manifest: Manifest) -> None:
    """Remove what dynsim wrote, and nothing else. The manifest stays, and says "unfinished" throughout."""
    write_manifest(folder, manifest | {"finished": None})
    for entry in manifest["runs"] if manifest["format"] == STUDY else ():
        _remove_run(folder / RUNS / Path(entry["folder"]).name)
    remove_results(folder)
    for name in (*TABLES, EMIGRANTS, RUNS, REPORT_DATA, POLICY):
        with suppress(OSError):
            (folder / name).rmdir()


def remove_results(folder: Path) -> None:
    """Remove all that a run writes, except its manifest."""
    for name in (CHECKPOINT, SUMMARY, SOURCE_IDS, REPORT, *STORED_POLICY):
        (folder / name).unlink(missing_ok=True)
    remove_years(folder, (*TABLES, EMIGRANTS))
    remove_histories(folder / HISTORIES)
    for file in list((folder / REPORT_DATA).glob("*.csv")):
        file.unlink()
    remove_scratch(folder)


def remove_scratch(folder: Path) -> None:
    """Remove the half-written files that a killed run leaves."""
    for place in (folder, *(folder / name for name in (*TABLES, EMIGRANTS, REPORT_DATA, POLICY))):
        for file in list(place.glob(SCRATCH)):
            file.unlink()


def _remove_run(folder: Path) -> None:
    if manifest := find_manifest(folder):
        with sole_writer(folder):
            clear(folder, manifest)
            (folder / NAME).unlink()
    with suppress(OSError):
        (folder / LOCK).unlink(missing_ok=True)
        folder.rmdir()
