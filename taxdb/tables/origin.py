"""Where a frame came from, so that an error can name the file and the row."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from taxdb.support.arrays import Ints

_KEY = "taxdb"


@dataclass(frozen=True)
class Labels:
    """What a Stata or SPSS file says of its columns, by name."""

    values: Mapping[str, Mapping[float, str]]
    titles: Mapping[str, str]
    dates: Mapping[str, str]
    """Stata's formats, such as "td" for days."""

    def as_text(self) -> str:
        """The labels as JSON, without the columns that have none."""
        kinds = (self.values, self.titles, self.dates)
        return json.dumps([{name: each for name, each in kind.items() if each} for kind in kinds])


def record(frame: pd.DataFrame, source: str, rows: Ints, decimal: str | None, labels: str = "") -> None:
    """Note the file's row for each of the frame's, which is indexed from 0."""
    # pandas copies `attrs` at every step and may save it as JSON, so only the jumps are kept, as text.
    jumps = np.flatnonzero(np.diff(rows, prepend=rows[:1]) != 1)
    runs = " ".join(f"{place}:{rows[place]}" for place in jumps)
    frame.attrs[_KEY] = {"source": source, "runs": runs, "decimal": decimal, "labels": labels}


def rename(frame: pd.DataFrame, source: str) -> None:
    """Call the frame's file by another name, as one that was read from a temporary copy."""
    frame.attrs[_KEY] = frame.attrs[_KEY] | {"source": source}


def source(frame: pd.DataFrame, label: str) -> str:
    """The file that a frame was read from, or `label` if it was read from none."""
    return str(frame.attrs.get(_KEY, {}).get("source", label))


def labels(frame: pd.DataFrame) -> Labels:
    """The file's labels for those of its columns that the frame still has, whatever their case now."""
    names = {str(name).lower(): name for name in frame}
    values, titles, dates = (
        {names[name.lower()]: each for name, each in kind.items() if name.lower() in names}
        for kind in json.loads(frame.attrs.get(_KEY, {}).get("labels") or "[{}, {}, {}]")
    )
    coded = [name for name in values if frame[name].dtype.kind in "iuf"]
    codes = {name: {float(code): text for code, text in values[name].items()} for name in coded}
    return Labels(codes, titles, dates)


def decimal_mark(frame: pd.DataFrame) -> str | None:
    """The decimal mark of the frame's file, if it was stated or found."""
    mark: str | None = frame.attrs.get(_KEY, {}).get("decimal")
    return mark


def row(frame: pd.DataFrame, position: int) -> str:
    """A row as the user would find it: by its number in the file, or by its label in a DataFrame."""
    label = frame.index[position]
    if not isinstance(label, int | np.integer) or label < 0:
        return f"row {label}"
    return f"row {_numbers(frame, np.array([label]))[0]}"


def carry(given: pd.DataFrame, frame: pd.DataFrame, label: str) -> None:
    """Note that the frame, which is indexed from 0, has the rows of `given`."""
    is_numbered = given.index.dtype.kind == "i" and (given.index >= 0).all()
    places = given.index.to_numpy() if is_numbered else np.arange(len(given))
    record(frame, source(given, label), _numbers(given, places), None)


def _numbers(frame: pd.DataFrame, places: Ints) -> Ints:
    """The file's rows for these values of the frame's index."""
    runs = frame.attrs.get(_KEY, {}).get("runs") or "0:0"
    starts, numbers = np.array([run.split(":") for run in runs.split()], dtype=np.int64).T
    run = np.searchsorted(starts, places, side="right") - 1
    return np.asarray(numbers[run] + places - starts[run])
