"""The files of the Family Resources Survey: finding them, their missing values, and their keys."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.support.arrays import Flags, Floats, Ints
from taxdb.tables import named, numbers, origin, read_table, refuse_rows, warn_rows
from taxdb.tables.checks import column_key
from taxdb.tables.options import ReadOptions

HOUSEHOLD = ("sernum",)
UNIT = ("sernum", "benunit")
PERSON = ("sernum", "person")
KEYS = {
    "househol": HOUSEHOLD,
    "benunit": UNIT,
    "adult": (*UNIT, "person"),
    "child": (*UNIT, "person"),
    **dict.fromkeys(("job", "pension", "penprov", "accounts", "benefits", "chldcare", "oddjob"), PERSON),
}
"""The files that are read, each with the columns that say whose a row is."""
NEEDED = ("househol", "benunit", "adult")
NOT_APPLICABLE = -1
NOT_KNOWN = (-8, -9)
_ENDINGS = (".tab", ".dta", ".sav", ".csv", ".tsv", ".txt", ".parquet", ".xlsx")
"""In order of preference, since a download may hold the same files in several formats."""
_MOST_IN_HOUSEHOLD = 99


@dataclass
class SurveyFile:
    """One file's rows. A file that the download lacks has none."""

    name: str
    frame: pd.DataFrame
    lacking: list[str] = field(default_factory=list)
    """The columns that were asked for and are not there."""

    def __len__(self) -> int:
        return len(self.frame)

    def has(self, column: str) -> bool:
        return column in self.frame

    def codes(self, column: str) -> Floats:
        """A column as it is written, with NaN for a blank and for the codes of missing values."""
        values = self.written(column)
        return np.where(np.isin(values, (NOT_APPLICABLE, *NOT_KNOWN)), np.nan, values)

    def written(self, column: str) -> Floats:
        if self.has(column):
            return numbers(self.frame, column, blank=True, answers=False)
        if len(self) and column not in self.lacking:
            self.lacking.append(column)
        return np.full(len(self), np.nan)

    def needed(self, column: str, least: float, most: float = np.inf) -> Floats:
        """A column that every row must have."""
        if not len(self):
            return np.zeros(0)
        named(self.frame, need=[column])
        missing = np.isnan(self.codes(column))
        refuse_rows(self.frame, missing, column, "the value is missing, but one is needed. Fill it in.")
        return numbers(self.frame, column, least=least, most=most, answers=False)

    def amounts(self, column: str, counted: Flags | bool = True, *, expected: bool = False) -> Floats:
        """An amount that cannot be negative, in the rows that are `counted`, and 0 in the rest.

        A missing one is 0. That is warned of if it is not known, or is `expected` of every counted row.
        """
        values = self.codes(column)
        problem = "{value} is negative, and is no code for a missing value. Correct it."
        refuse_rows(self.frame, counted & (values < 0), column, problem)
        unknown = np.isnan(values) if expected else np.isin(self.written(column), NOT_KNOWN)
        remark = "the amount is missing, and is taken as 0."
        warn_rows(self.frame, counted & unknown & self.has(column), column, remark)
        return np.where(counted, np.nan_to_num(values), 0.0)

    def ids(self, columns: Sequence[str]) -> Ints:
        """One number for each row's household, or for its unit or person within that."""
        if not len(self):
            return np.zeros(0, dtype=np.int64)
        for name in columns:
            self.needed(name, 0)
        ids = numbers(self.frame, columns[0], least=0, most=1e13, whole=True, answers=False)
        for name in columns[1:]:
            within = numbers(self.frame, name, least=1, most=_MOST_IN_HOUSEHOLD, whole=True, answers=False)
            ids = ids * (_MOST_IN_HOUSEHOLD + 1) + within
        return ids.astype(np.int64)

    def sort(self, columns: Sequence[str]) -> None:
        """Put the rows in order of their ids, which must not repeat."""
        ids = self.ids(columns)
        problem = "{value} is a duplicate of an earlier row's id. Keep one of them."
        refuse_rows(self.frame, pd.Index(ids).duplicated(), columns[-1], problem)
        self.frame = self.frame.iloc[np.argsort(ids)]

    def places(self, columns: Sequence[str], among: Ints, where: str) -> Ints:
        """The place of each row's id `among` those of another file."""
        places = pd.Index(among).get_indexer(self.ids(columns))
        problem = f"{{value}} is not in {where}. Check that the files are of one year, and are whole."
        refuse_rows(self.frame, places < 0, columns[-1], problem)
        return np.asarray(places, dtype=np.int64)


def survey_files(source: Path) -> dict[str, Path]:
    """The files that a folder holds, at any depth."""
    return {name: Path(path) for name, path in _chosen(map(Path.as_posix, source.rglob("*")), source).items()}


def read_survey(source: Path, options: ReadOptions) -> dict[str, SurveyFile]:
    """Each file of `KEYS`, from a folder or a zip file, with its columns' names in lower case."""
    if source.is_dir():
        frames = {name: _read(path, str(path), options) for name, path in survey_files(source).items()}
    elif zipfile.is_zipfile(source):
        frames = _from_zip(source, options)
    else:
        fault = "is neither a folder nor a zip file" if source.exists() else "does not exist"
        raise InputError(f"{source} {fault}. Give the survey's zip file, or the folder that holds adult.tab.")
    for name in (name for name in NEEDED if not len(frames.get(name, ()))):
        raise InputError(f"{source} has no {name}.tab with rows in it. Give the whole of one year's survey.")
    return {
        name: SurveyFile(name, named(frame, need=KEYS[name]) if len(frame) else frame)
        for name, frame in frames.items()
    }


def _chosen(paths: Iterable[str], source: Path) -> dict[str, str]:
    found: dict[str, list[PurePosixPath]] = {}
    for path in map(PurePosixPath, sorted(paths)):
        if path.stem.lower() in KEYS and path.suffix.lower() in _ENDINGS:
            found.setdefault(path.stem.lower(), []).append(path)
    chosen = {}
    for name, each in found.items():
        best = min(_ENDINGS.index(path.suffix.lower()) for path in each)
        first, *others = (path for path in each if path.suffix.lower() == _ENDINGS[best])
        if others:
            raise InputError(f"{source} holds both {first} and {others[0]}. Give one year's files.")
        chosen[name] = str(first)
    return chosen


def _from_zip(source: Path, options: ReadOptions) -> dict[str, pd.DataFrame]:
    frames = {}
    try:
        with zipfile.ZipFile(source) as archive, tempfile.TemporaryDirectory() as folder:
            for name, member in _chosen(archive.namelist(), source).items():
                copy = Path(folder, PurePosixPath(member).name)
                copy.write_bytes(archive.read(member))
                frames[name] = _read(copy, f"{source}/{member}", options)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{source} cannot be unzipped ({error}). Unzip it, and give the folder.") from error
    return frames


def _read(path: Path, label: str, options: ReadOptions) -> pd.DataFrame:
    try:
        frame = read_table(path, options)
    except InputError as error:
        if "it has no rows of values" in str(error):  # An extract may have no children, or no pensions.
            return pd.DataFrame()
        raise InputError(error.args[0].replace(str(path), label)) from error
    origin.rename(frame, label)
    return named(frame, optional=map(column_key, frame.columns))
