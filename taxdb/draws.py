"""Random draws as a hash of who, when and what for, so that no draw depends on any other."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from taxdb.arrays import Array, Floats


def _mix(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014): a bijection that scatters neighbours.

    It works in place.
    """
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits


def hashed(ids: Array, *context: int | str) -> NDArray[np.uint64]:
    """64 random bits for each id, which may be a whole number or text. They depend on nothing else."""
    if ids.dtype.kind in "iu":
        keys = ids.astype(np.uint64)
    else:
        from pandas.util import hash_array

        keys = hash_array(ids.astype(str).astype(object))
    digest = hashlib.blake2b("/".join(map(str, context)).encode(), digest_size=8).digest()
    return _mix(_mix(keys + np.uint64(0x9E3779B97F4A7C15)) ^ np.uint64(int.from_bytes(digest, "little")))


def uniform(ids: Array, *context: int | str) -> Floats:
    """A draw strictly between 0 and 1 for each id; `context` is the seed, the year, the process."""
    # Signed whole numbers become floats several times as fast.
    return ((hashed(ids, *context) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52
