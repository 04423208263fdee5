"""A folder of histories: the years before a run's first, in the run's own layout."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.past.work import ASSUMPTION, Past
from dynsim.runs.manifest import durably
from dynsim.runs.reader import TABLES, read_years, year_file
from dynsim.runs.tables import Progress, as_table, remove_years, write_year
from taxdb.errors import InputError

FORMAT = "dynsim histories"
FORMAT_VERSION = 1
RECORD = "histories.json"
REMEMBERING = "Drawing past years"


@dataclass(frozen=True)
class Histories:
    """The past of a run's first adults. Get one from `histories` or `open_histories`.

    Attributes:
        path: Its folder.
        record: The content of histories.json, with the money's `currency` and `price_year`.
    """

    path: Path
    record: dict[str, Any]

    @property
    def years(self) -> tuple[int, ...]:
        """From the year in which the eldest was 18, to the one before the run's first."""
        return tuple(range(self.record["first_year"], self.record["last_year"] + 1))

    def people(self, year: int | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The run's first adults in one `year`, or in all. Name the `columns` to save time and memory."""
        return read_years(self.path, "people", self.years, year, columns)

    def units(self, year: int | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Their benefit units in one `year`, or in all, with these `columns`."""
        return read_years(self.path, "units", self.years, year, columns)


def open_histories(path: str | Path) -> Histories:
    """Open the folder at `path`, which `histories` wrote, or a run's own histories/."""
    path = Path(path).expanduser()
    record = _record_in(path)
    if record is None or not record["finished"]:
        raise InputError(f"{path} holds no finished histories. Make them with `dynsim histories`.")
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path / RECORD}: format_version {record['format_version']} needs a newer dynsim.")
    return Histories(path, record)


def check_free(folder: Path) -> None:
    """Refuse a folder that holds anything but earlier histories, which may be replaced."""
    if folder.is_file() or (folder.exists() and any(folder.iterdir()) and _record_in(folder) is None):
        raise InputError(f"{folder} is not empty, and holds no earlier histories. Give a new folder.")


def write_histories(past: Past, folder: Path, manifest: dict[str, Any], progress: Progress) -> None:
    """Draw the `past` and write it year by year. `manifest` is that of the run whose past it is."""
    record = {"format": FORMAT, "format_version": FORMAT_VERSION, "finished": False}
    record |= {"first_year": past.years.start, "last_year": past.years.stop - 1, "assumption": ASSUMPTION}
    record |= {key: manifest[key] for key in ("seed", "currency", "price_year", "starting_population")}
    _write_record(folder, record)
    remove_years(folder, TABLES)
    for done, latest in enumerate(past, start=1):
        for table in TABLES:
            write_year(year_file(folder, table, latest.year), as_table(latest.year, getattr(latest, table)))
        progress(REMEMBERING, done, len(past.years))
    _write_record(folder, record | {"finished": True})


def remove_histories(folder: Path) -> None:
    """Remove the histories in a folder, if it holds any, and nothing else."""
    if record := _record_in(folder):
        _write_record(folder, record | {"finished": False})
        remove_years(folder, TABLES)
        (folder / RECORD).unlink()
        for place in (*(folder / table for table in TABLES), folder):
            with suppress(OSError):
                place.rmdir()


def _write_record(folder: Path, record: dict[str, Any]) -> None:
    with durably(folder / RECORD) as scratch:
        scratch.write_text(json.dumps(record, indent=2) + "\n", "utf-8")


def _record_in(folder: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    return record if isinstance(record, dict) and record.get("format") == FORMAT else None
