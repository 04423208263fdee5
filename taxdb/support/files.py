"""Writing files so that a failure harms nothing, and where caches live."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from taxdb.errors import InputError


def read_bytes(path: Path) -> bytes:
    """The contents of a file that a user named."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def cache_folder() -> Path:
    """The folder for compiled code, databases and solutions. It is always safe to delete."""
    return Path(os.environ.get("DYNSIM_CACHE") or user_cache_path("dynsim", appauthor=False))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The leading dot hides it from Parquet readers; the ending stays because writers go by it.
    scratch = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield scratch
        try:
            scratch.replace(path)
        except OSError as error:  # It would name the scratch file.
            reason = f"cannot be replaced ({error.strerror}). Close it if a program such as Excel has it open"
            raise OSError(error.errno, reason, str(path)) from error
    finally:
        scratch.unlink(missing_ok=True)
