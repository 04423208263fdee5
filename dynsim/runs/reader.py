"""Reading a finished run folder."""

import copy
import functools
import operator
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from dynsim.runs.manifest import RUN, Manifest, finished_manifest
from dynsim.scenario import Scenario
from taxdb.errors import InputError, suggestion
from taxdb.support.settings import validated

SUMMARY = "summary.csv"
SOURCE_IDS = "unit_ids.csv"
REPORT = "report.html"
TABLES = ("units", "people")
EMIGRANTS = "emigrants"
HISTORIES = "histories"
POLICY = "policy"
DATABASES = f"{POLICY}/databases.npz"
CHECKS = f"{POLICY}/checks.csv"
PENSION_LAW = f"{POLICY}/pensions.json"
POLICY_FILES = f"{POLICY}/files.zip"
STARTING_UNITS = f"{POLICY}/starting_units.parquet"
PENSION_RECORDS = f"{POLICY}/pension_records.parquet"
STORED_POLICY = (DATABASES, CHECKS, PENSION_LAW, PENSION_RECORDS, POLICY_FILES, STARTING_UNITS)
REPORT_DATA = "report_data"
RUNS = "runs"


class Run:
    """A finished projection. Get one from `run` or `open_run`.

    Attributes:
        path: Its folder.
        manifest: The content of manifest.json.
        years: The years projected, in order.
        signs: For each programme: 1 for a benefit, -1 for a tax, 0 if it is outside disposable income.
    """

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path = path
        self.manifest = manifest
        self.years = tuple(years_of(manifest))
        self.signs: dict[str, int] = dict(manifest["signs"])

    def __repr__(self) -> str:
        return f"<Run {self.years[0]}-{self.years[-1]}, seed {self.manifest['seed']}, in {self.path}>"

    def _repr_html_(self) -> str:
        summary = self.summary
        manifest = self.manifest
        step = 1 if len(summary) <= 12 else 10
        rows = summary[(summary["year"] % step == 0) | summary["year"].isin([self.years[0], self.years[-1]])]
        money = (
            f" Money is in {manifest['currency']} of {manifest['price_year']}."
            if "currency" in manifest
            else ""
        )
        title = (
            f"{manifest['scenario']['name']}, {self.years[0]} to {self.years[-1]}, seed {manifest['seed']}"
        )
        doubts = "".join(f"<p>Warning: {escape(message)}</p>" for message in self.warnings)
        return (
            f"<p><b>{escape(title)}</b>, in {escape(f'{self.path}.{money}')}</p>{summary_table(rows)}{doubts}"
        )

    @functools.cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was run. A key that dynsim has gained since then has its default."""
        return stored_scenario(self.manifest["scenario"], str(self.path))

    @property
    def warnings(self) -> list[str]:
        """The warnings that it gave, from the reading of its inputs to its last year."""
        return list(self.manifest.get("warnings", []))

    def pension_age(self, year: int) -> int:
        """Men's state pension age in a year, before any reform. With no public pension, it is 65."""
        if ages := self.manifest.get("pension_ages"):
            stated = ages[year - self.years[0]]
        else:
            stated = self.manifest["scenario"]["transfers"]["state_pension_age"]
        return int(stated or 65)

    @property
    def summary(self) -> pd.DataFrame:
        """One row for each year."""
        summary = pd.read_csv(self.path / SUMMARY, engine="pyarrow")  # It reads every digit back.
        if "year" not in summary or tuple(summary["year"]) != self.years:
            raise InputError(
                f"{self.path / SUMMARY} has been changed. Restore it, or run the scenario again."
            )
        return summary

    def units(self, year: int | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The benefit units of one year, or of all. Name the `columns` to save time and memory."""
        return read_years(self.path, "units", self.years, year, columns)

    def people(self, year: int | None = None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The people of one `year`, or of all, children included. `columns` are as for `units`."""
        return read_years(self.path, "people", self.years, year, columns)


def open_run(path: str | Path) -> Run:
    """Open the finished run folder at `path`. An unfinished or incomplete one is refused."""
    path = Path(path).expanduser()
    manifest = finished_manifest(path)
    if manifest["format"] != RUN:
        raise InputError(
            f"{path} holds a study of several runs. Give one of them, such as "
            f"{path / manifest['runs'][0]['folder']}, or use `dynsim.open_study`."
        )
    run = Run(path, manifest)
    for file in (path / SUMMARY, *(year_file(path, table, year) for table in TABLES for year in run.years)):
        if not file.is_file():
            raise InputError(f"{file} is missing. Restore it, or run the scenario again.")
    return run


def emigrants_of(run: Run) -> list[int] | None:
    """The ids of all who left the country. None if some did, and the run is too old to say who."""
    files = [year_file(run.path, EMIGRANTS, year) for year in run.summary.query("net_migration < 0")["year"]]
    if not all(file.exists() for file in files):
        return None
    return [each for file in files for each in _read_year(file, ["person_id"])["person_id"].to_pylist()]


def summary_table(summary: pd.DataFrame, labels: Sequence[str] = ()) -> str:
    """The main columns of some rows of a summary, as HTML."""
    formats = {"population": ",.0f", "employment_rate": ".1%", "median_income": ",.0f", "gini": ".3f"}
    formats |= dict.fromkeys(("earnings", "net_tax"), ",.0f")
    cells = {name: [format(value, form) for value in summary[name]] for name, form in formats.items()}
    return str(summary[[*labels, "year"]].assign(**cells).to_html(index=False))


def years_of(manifest: Manifest) -> range:
    """The years that a run projects."""
    return range(manifest["scenario"]["start_year"], manifest["scenario"]["end_year"] + 1)


def year_file(folder: Path, table: str, year: int) -> Path:
    """The Parquet file of one year of a table."""
    return folder / table / f"{year}.parquet"


def read_years(
    folder: Path, table: str, years: Sequence[int], year: int | None, columns: Sequence[str] | None
) -> pd.DataFrame:
    """One `year` of a folder's table, or all its `years` if that is None."""
    if year is not None and year not in years:
        raise InputError(f"{folder} has no year {year!r}. It has {years[0]} to {years[-1]}.")
    names = [columns] if isinstance(columns, str) else columns
    wanted = years if year is None else [int(year)]
    return pa.concat_tables(_read_year(year_file(folder, table, each), names) for each in wanted).to_pandas()


def stored_scenario(stored: dict[str, Any], source: str) -> Scenario:
    """A manifest's scenario, without any keys that this release no longer has.

    A manifest states every key of its own release, so today's defaults replace none of its values.
    """
    data = copy.deepcopy(stored)
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        for *sections, key in (each["loc"] for each in error.errors() if each["type"] == "extra_forbidden"):
            del functools.reduce(operator.getitem, map(str, sections), data)[str(key)]
    return validated(Scenario, data, source)


def _read_year(file: Path, columns: Sequence[str] | None) -> pa.Table:
    try:
        with pq.ParquetFile(file, page_checksum_verification=True) as parquet:
            known = parquet.schema_arrow.names
            table = parquet.read(columns and list(dict.fromkeys(columns)))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file} is damaged ({error}). Restore it, or run the scenario again.") from error
    for name in columns or ():
        if name not in known:
            raise InputError(f"{file} has no column '{name}'.{suggestion(name, known)}")
    return table
