"""Slow work says here what it is doing, and `taxdb.support.progress` shows whatever has lasted a few seconds.

Saying so costs next to nothing, so code need not know whether it will be slow, or whether anyone is watching.
"""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(eq=False)
class Wait:
    """A piece of slow work that is under way, and how many of its steps are done."""

    name: str
    total: int
    done: int = 0
    started: float = field(default_factory=time.monotonic)


UNDER_WAY: list[Wait] = []
"""The waits of every thread, oldest first."""
ON_END: list[Callable[[Wait], None]] = []
"""Each is told as a wait ends, so that a bar is gone before anything else is printed."""


@contextmanager
def waiting(name: str, total: int = 1) -> Iterator[Wait]:
    """A block or a function that may be slow, such as "Building the databases". It may count up `done`."""
    wait = Wait(name, total)
    UNDER_WAY.append(wait)
    try:
        yield wait
    finally:
        UNDER_WAY.remove(wait)
        for tell in list(ON_END):
            tell(wait)


def steps(name: str, items: Collection[Item]) -> Iterator[Item]:
    """The items of a loop that may be slow, counted as they are done."""
    with waiting(name, len(items)) as wait:
        for item in items:
            yield item
            wait.done += 1
