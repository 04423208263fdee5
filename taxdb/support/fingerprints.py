"""The one way to take a fingerprint: a short digest that changes whenever its content does.

Fingerprints name cached results, and tell whether two runs had the same inputs.
"""

import functools
import hashlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np


def fingerprint(*content: object) -> str:
    """A digest of arrays, bytes and plain values, which may be nested in lists, tuples and mappings.

    Order counts, in a mapping too. Any other object counts by its `repr`, which must show all that it holds.
    """
    return _digest(content).hex()[:16]


@functools.cache
def source_fingerprint(*paths: Path) -> str:
    """A digest of these files, and of the Python files below these folders, as they were when first asked."""
    files = [file for path in paths for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])]
    return fingerprint([file.read_bytes() for file in files])


def _digest(value: object) -> bytes:
    """Each kind of value has its own mark, so that no two different values give the same bytes to hash."""
    if isinstance(value, np.ndarray):  # Its repr would leave out the middle of a long array.
        digest = hashlib.sha256(f"array {value.dtype} {value.shape}".encode())
        # The bytes of an array of objects are only their addresses.
        digest.update(repr(value.tolist()).encode() if value.dtype.hasobject else value.tobytes())
    elif isinstance(value, bytes):
        digest = hashlib.sha256(b"bytes " + value)
    elif isinstance(value, Mapping):
        digest = hashlib.sha256(b"mapping " + _digest(list(value.items())))
    elif isinstance(value, list | tuple):
        digest = hashlib.sha256(b"sequence " + b"".join(map(_digest, value)))
    else:
        digest = hashlib.sha256(f"value {value!r}".encode())
    return digest.digest()
