"""The C allocator's settings for a projection."""

import ctypes
import functools
import platform

# From glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_KEPT_BYTES = 256 << 20
_LARGEST_POOLED_BYTES = 32 << 20


@functools.cache
def keep_freed_memory() -> None:
    """Have glibc reuse freed arrays, and not hand them back to the system and fault them in again.

    Each age and each year frees what the next will need. glibc adapts to that only by chance, so without
    this a process's first projection is slower than its later ones, and timings depend on their order.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_POOLED_BYTES)
        libc.mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
