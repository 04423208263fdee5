"""`manifest.json`, which says what a folder holds and whether it is finished. See docs/formats.md."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from taxdb.errors import InputError
from taxdb.support.files import replacing

FORMAT_VERSION = 1
NAME = "manifest.json"
RUN = "dynsim run"
STUDY = "dynsim study"

Manifest = dict[str, Any]


def new_manifest(kind: str, content: dict[str, Any]) -> Manifest:
    """The manifest of a run or a study that has just begun."""
    return {"format": kind, "format_version": FORMAT_VERSION, "finished": None, "started": now(), **content}


def now() -> str:
    """The time, as manifests give it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def find_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest, or None if it has none that dynsim wrote."""
    try:
        manifest = json.loads((folder / NAME).read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    if not isinstance(manifest, dict) or manifest.get("format") not in (RUN, STUDY):
        return None
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder / NAME}: format_version {manifest['format_version']} is newer than this dynsim reads. "
            "Upgrade dynsim."
        )
    return manifest


def finished_manifest(folder: Path) -> Manifest:
    """A folder's manifest. A folder that has none, or is unfinished, is refused."""
    manifest = find_manifest(folder)
    if manifest is None:
        cause = (
            f"its {NAME} is missing, damaged or another program's" if folder.is_dir() else "no such folder"
        )
        raise InputError(f"{folder} is not a run folder: {cause}. Give a folder that `dynsim run -o` wrote.")
    if not manifest["finished"]:
        raise InputError(f"{folder} holds an unfinished run. Finish it with: {resume_command(folder)}")
    return manifest


def resume_command(folder: Path) -> str:
    """What a user should type to go on with a folder's run."""
    return f'dynsim run --resume -o "{folder}"' if " " in str(folder) else f"dynsim run --resume -o {folder}"


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Replace a folder's manifest in one step."""
    with durably(folder / NAME) as scratch:
        scratch.write_text(json.dumps(manifest, indent=2) + "\n", "utf-8")


@contextmanager
def durably(path: Path) -> Iterator[Path]:
    """As `replacing`, but the content reaches the disk before the name does, in case the power fails."""
    with replacing(path) as scratch:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
