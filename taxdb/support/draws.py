"""Random draws as a hash of who, when and what for, so that no draw depends on any other."""

import functools
import hashlib
import itertools
import math

import numpy as np
from numpy.typing import NDArray

from taxdb.support.arrays import Array, Floats
from taxdb.support.compiled import kernel

Bits = NDArray[np.uint64]


def hashed(ids: Array, *context: int | str) -> Bits:
    """64 random bits for each id, which may be a whole number or text. They depend on nothing else."""
    bits = _keys(ids)
    _scramble(bits.reshape(-1), _salt(context))
    return bits


def uniform(ids: Array, *context: int | str) -> Floats:
    """A draw strictly between 0 and 1 for each id; `context` is the seed, the year, the process."""
    return _fractions(hashed(ids, *context).reshape(-1)).reshape(ids.shape)


def evenly(ids: Array, stream: int) -> Floats:
    """Like `uniform`, but consecutive ids spread evenly, so that a share of them is very nearly that share.

    It is Weyl's sequence, the multiples of an irrational number. Each stream has the root of another prime.
    """
    step = math.isqrt(_prime(stream) << 128) % 2**64
    return _fractions(_keys(np.asarray(ids)) * np.uint64(step) + np.uint64(2**63))


@functools.cache
def _prime(place: int) -> int:
    primes = (n for n in itertools.count(2) if all(n % factor for factor in range(2, math.isqrt(n) + 1)))
    return next(itertools.islice(primes, place, None))


def _keys(ids: Array) -> Bits:
    if ids.dtype.kind in "iu":
        return ids.astype(np.uint64, order="C")
    from pandas.util import hash_array

    return np.array(hash_array(ids.astype(str).astype(object)))


def _salt(context: tuple[int | str, ...]) -> np.uint64:
    digest = hashlib.blake2b("/".join(map(str, context)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014): a bijection that scatters neighbours."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _scramble(keys: Bits, salt: np.uint64) -> None:
    for i in range(len(keys)):
        keys[i] = _mix(_mix(keys[i] + np.uint64(0x9E3779B97F4A7C15)) ^ salt)


@kernel
def _fractions(bits: Bits) -> Floats:
    fractions = np.empty(len(bits))
    for i in range(len(bits)):
        fractions[i] = (np.int64(bits[i] >> np.uint64(12)) + 0.5) * 2.0**-52
    return fractions
