"""A parameter as someone who is looking for it sees it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Entry:
    """A parameter, or one band of a scale, with its value in some year."""

    key: str
    label: str
    value: Any
    unit: str = ""
    note: str = ""
    band: str = ""
    """The law's name for the band, if this is one entry of a list."""
    also_called: str = ""
    """Words that find it, and are not shown."""
    is_proposal: bool = False
    """Whether it belongs to a reform that someone has added to a model, and to no law."""


def key_as_label(key: str) -> str:
    """A label for a parameter that has none: "Income tax: allowance" for `income_tax.allowance`."""
    words = key.replace("_", " ").replace(".", ": ")
    return words[:1].upper() + words[1:]


def as_toml(value: bool | float | list[float]) -> str:
    """A parameter's value as a reform file would write it."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:.12g}"
