"""The folder that `compare` or `validate` writes."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.report.page import DATA_FOLDER, REPORT, Page, as_csv
from dynsim.report.workbook import WORKBOOK, write_workbook
from taxdb.errors import InputError
from taxdb.support.files import replacing
from taxdb.support.waits import waiting

FORMAT_VERSION = 1


def claim(folder: Path, kind: str) -> None:
    """Refuse, before any work, a folder that cannot be written or that holds another kind of results."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the {kind}.")
    if not _is_ours(folder / f"{kind}.json", kind):
        names = (REPORT, WORKBOOK, DATA_FOLDER, f"{kind}.json", "manifest.json", "*.csv", "*.parquet")
        for file in (file for name in names for file in folder.glob(name)):
            raise InputError(f"{folder} holds {file.name} and is not an earlier {kind}. Give a new folder.")
    is_new = not folder.exists()
    with replacing(folder / ".writable") as scratch:
        scratch.touch()
    (folder / ".writable").unlink()
    if is_new:  # The work may yet be refused.
        folder.rmdir()


def write_folder(
    folder: Path, kind: str, record: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], page: Page
) -> None:
    """Write a record, its tables and its report. A folder that has a report is whole, as that comes last.

    If the record has an `answer`, the tables are also gathered in a workbook that opens with it.
    """
    (folder / REPORT).unlink(missing_ok=True)
    content = {"format": f"dynsim {kind}", "format_version": FORMAT_VERSION, **record}
    with replacing(folder / f"{kind}.json") as scratch:
        scratch.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
    for name, table in tables.items():
        if table.columns.empty:  # No reader could open it, and an earlier folder's would mislead.
            (folder / f"{name}.csv").unlink(missing_ok=True)
            continue
        with replacing(folder / f"{name}.csv") as scratch:
            scratch.write_bytes(as_csv(table))
    if "answer" in record:
        with waiting("Writing the workbook"):
            write_workbook(folder / WORKBOOK, tables, record)
    page.write(folder)


def _is_ours(record: Path, kind: str) -> bool:
    try:
        return bool(json.loads(record.read_bytes())["format"] == f"dynsim {kind}")
    except (OSError, ValueError, KeyError, TypeError):
        return False
