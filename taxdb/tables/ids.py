"""Checking that ids are present and unique, in a table of any length."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.support.arrays import Array, Ints
from taxdb.tables import origin
from taxdb.tables.checks import UNNAMED, refuse_rows

_NO_ID = ("", ".", "NA", "N/A", "n/a", "NaN", "nan", "#N/A", "#REF!", "#VALUE!", "#DIV/0!")


def checked_ids(frame: pd.DataFrame, column: str, *, label: str = UNNAMED) -> pd.Series:
    """The ids, as int64 if they are numbers and otherwise as text. None may be blank."""
    ids = frame[column]
    if ids.dtype == object:
        ids = ids.infer_objects()
    numeric = ids.dtype.kind in "iuf"
    blank = ids.isna() if numeric else ids.isna() | ids.astype(str).str.strip().isin(_NO_ID)
    refuse_rows(frame, blank, column, "the id is blank. Give every row one.", label=label)
    if not numeric:
        return ids.astype(str)
    if ids.dtype.kind == "f":
        bad = (ids != np.floor(ids)) | (ids.abs() > 2**53)
        problem = "{value} is not an exact whole number. Store such ids as text."
        refuse_rows(frame, bad, column, problem, label=label)
    return ids.astype(str) if ids.dtype == np.uint64 and ids.max() >= 2**63 else ids.astype(np.int64)


def id_keys(ids: pd.Series) -> Ints:
    """Eight bytes for each id, which is all that is kept of a table that is streamed."""
    if ids.dtype.kind == "i":
        return np.array(ids, dtype=np.int64)
    return np.asarray(pd.util.hash_array(ids.to_numpy(dtype=object), categorize=False).view(np.int64))


def repeated(keys: list[Ints]) -> Array:
    """The keys that occur more than once. Empties the list, to make room."""
    every = np.concatenate(keys)
    keys.clear()
    every.sort()
    return np.unique(every[1:][every[1:] == every[:-1]])


def refuse_repeats(frames: Iterable[pd.DataFrame], column: str, keys: Array, *, label: str = UNNAMED) -> None:
    """Name the first two rows that share an id, among those with these keys."""
    first: dict[object, tuple[pd.DataFrame, int]] = {}
    for frame in frames:
        ids = checked_ids(frame, column, label=label)
        suspect = np.isin(id_keys(ids), keys)
        rows = frame.loc[suspect, []]
        for position, value in enumerate(ids[suspect]):
            if value in first:
                hint = " This table has several years: keep one." if _has_years(frame) else ""
                raise InputError(
                    f"{origin.source(frame, label)}, {origin.row(rows, position)}, column '{column}': "
                    f"'{value}' is a duplicate of the id in {origin.row(*first[value])}. "
                    f"Give each row its own id.{hint}"
                )
            first[value] = rows, position


def _has_years(frame: pd.DataFrame) -> bool:
    return "year" in frame and bool(frame["year"].nunique() > 1)
