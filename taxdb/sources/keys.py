"""Identifying rows by one or more id columns, and finding them in another table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from taxdb.support.arrays import Ints
from taxdb.tables import refuse_rows
from taxdb.tables.ids import checked_ids


def key_of(frame: pd.DataFrame, columns: Sequence[str]) -> pd.MultiIndex:
    """The ids as text, so that they compare across files of different formats."""
    return pd.MultiIndex.from_arrays([checked_ids(frame, name).astype(str) for name in columns])


def unique_key(frame: pd.DataFrame, columns: Sequence[str]) -> pd.MultiIndex:
    """`key_of`, for a table in which no two rows may share their ids."""
    key = key_of(frame, columns)
    problem = "{value} is a duplicate of an earlier row's id. Give each row its own."
    refuse_rows(frame, key.duplicated(), columns[-1], problem)
    return key


def in_id_order(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The rows sorted by id, so that who heads a unit does not depend on the order of the file."""
    unique_key(frame, columns)
    return frame.assign(**{name: checked_ids(frame, name) for name in columns}).sort_values(list(columns))


def groups(frame: pd.DataFrame, columns: Sequence[str]) -> Ints:
    """A number from 0 for each distinct id, in order of appearance."""
    return np.asarray(key_of(frame, columns).factorize()[0], dtype=np.int64)


def unit_ids(frame: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """The last id column if it is unique, and otherwise all of them joined, such as "12-1"."""
    ids = [checked_ids(frame, name).reset_index(drop=True) for name in columns]
    if ids[-1].is_unique:
        return ids[-1]
    return ids[0].astype(str).str.cat([each.astype(str) for each in ids[1:]], sep="-")
