"""Keeping warnings, for a manifest, a report or the cache."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from taxdb.errors import DataWarning


@contextmanager
def kept_in(messages: list[str], *, yearly: bool = False, pass_on: bool = True) -> Iterator[None]:
    """Add the block's DataWarnings to `messages`, whatever the filters say, and pass the new ones on.

    If the block runs `yearly`, a warning that differs from an earlier one only in its figures is not new.
    """
    gist = _without_figures if yearly else str
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            yield
    finally:
        for each in caught:
            message = str(each.message)
            if not issubclass(each.category, DataWarning):
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif gist(message) not in map(gist, messages):
                messages.append(message)
                if pass_on:
                    warnings.warn(message, DataWarning, stacklevel=3)


def _without_figures(message: str) -> str:
    return re.sub(r"(?<!\w)[-+]?\d[\d,.]*", "#", message)
