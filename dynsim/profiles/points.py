"""A dotted key into a curve, such as `health.disabled_share.80`, moves that point and keeps the others.

A whole table, such as `{ 0 = 0.1 }`, replaces the curve. TOML reads the two alike, so the text is looked at.
"""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from taxdb.errors import InputError
from taxdb.support.settings import read_toml, toml_text

_DOTTED_POINT = re.compile(r"""(?<=[A-Za-z_"'])\s*\.\s*(["']?)(\d[\d.]*)\1(?=\s*=)""")
_MARK = "point "


class Points(dict[str, Any]):
    """Some points of a curve, which are to be set among those that it has by default."""


def is_point(key: str) -> bool:
    """Whether the last part of a dotted key is an age or a year on a curve."""
    return key.replace(".", "", 1).isdecimal()


def with_points(curve: Any, points: Any) -> Any:
    """The `curve` with these `points` moved or added. Any other value replaces it."""
    if not (isinstance(points, Points) and isinstance(curve, dict)):
        return points
    merged = {str(key): value for key, value in curve.items()} | points
    if not all(map(is_point, merged)):
        return merged
    return type(curve)(sorted(merged.items(), key=lambda point: float(point[0])))


def assign(settings: dict[str, Any], key: str, value: Any, source: str) -> None:
    """Set a dotted key, making the sections that lead to it."""
    *sections, last = key.split(".")
    if sections and is_point(last):
        name = sections.pop()
        place = _section(settings, sections, key, source)
        curve = Points() if place.get(name) is None else _section(place, [name], key, source)
        place[name] = with_points(curve, Points({last: value}))
    else:
        _section(settings, sections, key, source)[last] = value


def _section(settings: dict[str, Any], names: list[str], key: str, source: str) -> dict[str, Any]:
    for name in names:
        if settings.get(name) is None:
            settings[name] = {}
        settings = settings[name]
        if not isinstance(settings, dict):
            raise InputError(
                f"{source}: '{key}' cannot be set, because '{name}' is a value and not a section."
            )
    return settings


def read_settings(path: Path) -> dict[str, Any]:
    """A scenario's or a profile's file, with `Points` wherever it has dotted keys into a curve."""
    data = read_toml(path)
    marked = _DOTTED_POINT.sub(rf'."{_MARK}\2"', toml_text(path))
    with suppress(tomllib.TOMLDecodeError):  # What looked like a key was within a string.
        return dict(_as_points(data, tomllib.loads(marked)))
    return data


def _as_points(data: Any, marked: Any) -> Any:
    if not (isinstance(data, dict) and isinstance(marked, dict)):
        return data
    if marked and all(key.startswith(_MARK) for key in marked):
        return Points(data)
    return {key: _as_points(value, marked.get(key)) for key, value in data.items()}
