"""A decorator for numba kernels, with a disk cache that cannot go stale.

numba notices a change only in the file of the function that it cached, not in the functions that
this one calls, so an edited tax rule could go on giving its old answer. Here the cache folder is
named after every source file of the kernel's subpackage. A kernel must therefore call only kernels,
and read only constants, of its own subpackage.
"""

import inspect
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from taxdb.support.files import cache_folder
from taxdb.support.fingerprints import source_fingerprint
from taxdb.support.waits import waiting

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_ROOT = Path(__file__).resolve().parents[2]
_WORKER = "taxdb-worker"
COMPILING = "Compiling, for the first use"


class _CompilingWait(event.Listener):
    """Compiling is a wait. numba compiles one kernel at a time, and those that it calls on the way."""

    def __init__(self) -> None:
        self._depth = 0
        self._wait = ExitStack()

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0:
            self._wait.enter_context(waiting(COMPILING))
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._wait.close()


event.register("numba:compile", _CompilingWait())


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, on as many threads as numba is set to use.

    Kernels and numpy both release the GIL, so unlike `prange` this also shares out the array code around
    a kernel.
    """
    threads = min(numba.get_num_threads(), len(items))
    # Inside a worker every core is already busy, and more threads would only queue for the GIL.
    if threads <= 1 or threading.current_thread().name.startswith(_WORKER):
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads, _WORKER) as pool:
        return list(pool.map(work, items))


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    file = Path(inspect.getfile(function)).resolve()
    package = function.__module__.split(".")
    ours = package[0] in ("dynsim", "taxdb") and file.is_relative_to(_ROOT)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if not ours:  # We cannot tell what a user's function depends on.
        return cast(Function, numba.njit(**options)(function))
    subpackage = _ROOT.joinpath(*file.relative_to(_ROOT).parts[:2])
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "compiled" / source_fingerprint(subpackage, Path(__file__)))
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = previous
