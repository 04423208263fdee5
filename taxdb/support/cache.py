"""Results that are slow to make, kept on disk under a digest of all that they depend on."""

import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock

from taxdb.errors import DataWarning
from taxdb.support.arrays import Array
from taxdb.support.files import cache_folder, replacing
from taxdb.support.waits import waiting

_DAMAGE = (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, tokenize.TokenError)
_NAMES = "__names__"


def cached(kind: str, key: str, make: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """The stored arrays, or those that `make` gives. A damaged entry fails its checksum and is made again.

    Of several processes that want the same missing entry, one makes it and the others wait.
    """
    path = cache_folder() / kind / f"{key}.npz"
    if (arrays := read_arrays(path)) is not None:
        return arrays
    with _sole_maker(path):
        if (arrays := read_arrays(path)) is not None:
            return arrays
        arrays = make()
        try:
            with replacing(path) as scratch:
                write_arrays(scratch, arrays)
        except OSError as error:
            problem = f"The cache {path.parent} cannot be written ({error.strerror})."
            warnings.warn(f"{problem} Set DYNSIM_CACHE to another folder.", DataWarning, stacklevel=2)
    return arrays


def write_arrays(path: Path, arrays: dict[str, Array], *, compressed: bool = False) -> None:
    """As `numpy.savez`, whose own level of compression is several times as slow for little gain."""
    # A zip file has a checksum for each member but none for its list of members, so the list is one too.
    members = arrays | {_NAMES: np.array(list(arrays), dtype=str)}
    method = zipfile.ZIP_DEFLATED if compressed else zipfile.ZIP_STORED
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as archive:
        for name, values in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


def read_arrays(path: Path) -> dict[str, Array] | None:
    """What `write_arrays` wrote, or None if the file is missing or damaged."""
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
                    member.read()  # The checksum is tested only at a member's end.
    except (*_DAMAGE, SyntaxError, TypeError, MemoryError):
        return None
    return arrays if _NAMES in arrays and arrays.pop(_NAMES).tolist() == list(arrays) else None


@contextmanager
def _sole_maker(path: Path) -> Iterator[None]:
    """Lock an entry against other processes. The lock only saves work, so if it fails we go on without it."""
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with waiting(f"Waiting for another process's {path.parent.name}"):
                stack.enter_context(FileLock(path.with_suffix(".lock")))
            for left_by_a_kill in list(path.parent.glob(f".partial-*-{path.name}")):
                left_by_a_kill.unlink()
        try:
            yield
        except BaseException:
            with suppress(OSError):  # A failure leaves nothing behind.
                path.with_suffix(".lock").unlink()
            raise
