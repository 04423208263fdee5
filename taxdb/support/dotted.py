"""Dotted keys, such as `income_tax.allowance`, which name the entries of nested tables."""

from collections.abc import Callable, Mapping
from typing import Any


def flattened(
    data: Mapping[str, Any], is_section: Callable[[Mapping[str, Any]], bool] = lambda _: True
) -> dict[str, Any]:
    """The entries of nested tables by dotted key. A table that is not a section is itself an entry."""
    entries: dict[str, Any] = {}
    for name, value in data.items():
        if isinstance(value, Mapping) and is_section(value):
            entries |= {f"{name}.{key}": entry for key, entry in flattened(value, is_section).items()}
        else:
            entries[name] = value
    return entries


def is_within(key: str, section: str) -> bool:
    """Whether a key is this section, or lies anywhere inside it."""
    return f"{key}.".startswith(f"{section}.")
