"""Stata and SPSS files, which hold labels and date formats outside their cells."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from taxdb.errors import import_extra
from taxdb.tables import origin

_STATA_DATES = ("td", "tw", "tm", "tq", "th", "ty")


def read_stata(path: Path) -> Iterator[pa.Table]:
    """Cells hold the codes, since value labels would turn a column such as `adults` into text."""
    with pd.read_stata(path, convert_categoricals=False, compression=None, iterator=True) as reader:
        frame = reader.read()
        sets = reader.value_labels()
        titles = reader.variable_labels()
        # pandas has no public way to ask which set of labels, or which format, a column has.
        named_sets = dict(zip(titles, getattr(reader, "_lbllist", titles), strict=True))
        formats = dict(zip(titles, getattr(reader, "_fmtlist", ()), strict=False))
    labels = origin.Labels(
        values={
            name: {float(code): text for code, text in sets.get(each, {}).items()}
            for name, each in named_sets.items()
        },
        titles=titles,
        dates={name: style[1:3] for name, style in formats.items() if style[1:3] in _STATA_DATES},
    )
    yield _table(frame, labels)


def read_spss(path: Path) -> Iterator[pa.Table]:
    """Codes that the file declares to be missing, such as -9, become blanks."""
    pyreadstat = import_extra("pyreadstat", "spss")
    try:
        frame, details = pyreadstat.read_sav(str(path))
    except MemoryError:
        raise
    except Exception as error:  # Its errors share no base class, and older releases do not export them.
        raise ValueError(str(error)) from error
    values = {
        name: codes for name, codes in details.variable_value_labels.items() if frame[name].dtype.kind == "f"
    }
    yield _table(frame, origin.Labels(values, details.column_names_to_labels, {}))


def _table(frame: pd.DataFrame, labels: origin.Labels) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata(
        {"taxdb.labels": labels.as_text()}
    )
