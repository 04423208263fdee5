"""What every calculator says of itself, and the batching, checking and caching that they share."""

import functools
import importlib.metadata
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxdb.calculators.inputs import TOTALS as TOTALS
from taxdb.calculators.inputs import calculator_inputs
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Floats
from taxdb.support.cache import cached
from taxdb.support.files import read_bytes
from taxdb.support.fingerprints import fingerprint
from taxdb.support.waits import steps
from taxdb.tables import ReadOptions, origin
from taxdb.tables.checks import UNNAMED

Progress = Callable[[int, int], None]
"""Told how many units are done, and of how many."""


class Calculator(ABC):
    """A static tax-benefit model. `load_calculator` gives one by name."""

    name: str
    version: str
    currency: str | None = None
    """An ISO code, or None if the calculator does not say."""
    signs: Mapping[str, int] = {}
    """For each programme: 1 for a benefit, -1 for a tax, 0 if it is outside disposable income."""
    years: range = range(1900, 2201)
    """The years whose law it knows."""
    timetable_years: tuple[int, ...] = ()
    """The years in which its unreformed law is known to step, beyond indexation."""
    cash: bool = False
    """Whether it must be asked, and answers, in the cash of the year asked for."""
    reads: Collection[str] | None = None
    """The columns that it uses, or None if any may matter."""
    cacheable: bool = True
    """Whether its answers may be kept for later, under `fingerprint`."""
    packages: tuple[str, ...] = ()
    """The installed packages that it runs on, whose versions are part of `fingerprint`."""
    not_described: str = ""
    """A sentence on what the model covers and a unit table does not say, to explain a reform of no effect."""
    batch_size: int | None = None

    def assess(
        self, units: Any, year: int, reform: str | Path | None = None, *, progress: Progress | None = None
    ) -> dict[str, Floats]:
        """Each unit's `disposable_income`, `net_tax` and programmes, in order.

        Args:
            units: A DataFrame or a mapping of arrays, in money per year. `build` checks one first.
            year: The year of the law.
            reform: A file in the calculator's own format.
            progress: Called after each batch with the number of units done, and the total.
        """
        if year not in self.years:
            raise InputError(
                f"The year is {year}, but the calculator '{self.name}' knows only {self.years[0]} to "
                f"{self.years[-1]}."
            )
        frame = calculator_inputs(units, self.reads)
        path = None if reform is None else Path(reform)
        self.warn_of(frame, year, path)

        def answer() -> dict[str, Array]:
            return self._in_batches(frame, int(year), path, progress)

        if not self.cacheable:
            return answer()
        return cached("calculators", f"{self.fingerprint(path)}-{year}-{_table_fingerprint(frame)}", answer)

    def fingerprint(self, reform: str | Path | None = None) -> str:
        """A digest of the calculator's code, its version and its packages', and the reform."""
        versions = [_version_of(package) for package in self.packages]
        files = [*self.source_files(), *([] if reform is None else [Path(reform)])]
        return fingerprint(self.name, self.version, versions, [read_bytes(file) for file in files])

    def price_level(self, year: int) -> float | None:
        """The calculator's own index of consumer prices, to any base, or None if it has none for the year."""
        return None

    def wage_level(self, year: int) -> float | None:
        """Its own index of cash wages in a `year`, likewise."""
        return None

    def full_pension(self, year: int, reform: str | Path | None = None) -> float | None:
        """The yearly public pension of a full record in a `year`, after any `reform`, if it has one."""
        return None

    def reform_years(self, reform: str | Path) -> list[int] | None:
        """The years in which a reform's changes start or stop, in order, or None if it cannot tell."""
        return None

    def stated_parameters(self, reform: Path) -> dict[str, Any]:
        """A `reform` by parameter, any part of which is a reform too as JSON. Empty if it cannot tell."""
        return {}

    def carried_reform(self, reform: Path, year: int, deflator: Callable[[int], float]) -> Path | None:
        """The reform that, in the last of `years`, stands for a `reform` in a later `year`.

        A `deflator` turns a later year's cash into the last year's. It is None if the calculator cannot say.
        """
        return None

    def changes(self, reform: str | Path, year: int) -> list[dict[str, Any]]:
        """What a reform moves in a year, directly or not: each `parameter`, `before` and `after`."""
        year = min(max(year, self.years[0]), self.years[-1])

        def as_json() -> dict[str, Array]:
            return {"changes": np.array([json.dumps(self.changed_parameters(Path(reform), year))])}

        key = f"{self.fingerprint(reform)}-{year}-changes"
        stored = cached("calculators", key, as_json) if self.cacheable else as_json()
        return list(json.loads(stored["changes"][0]))

    def changed_parameters(self, reform: Path, year: int) -> list[dict[str, Any]]:
        """The `changes` of a `reform` in a `year`, uncached."""
        return []

    def checked(self, units: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        """A user's `units`, read by `options`, after checks on the columns that only it knows."""
        return units

    def warn_of(self, units: pd.DataFrame, year: int, reform: Path | None) -> None:  # noqa: B027
        """Give any warnings about `units`, `year` or `reform`. This runs even if the answer is cached."""

    def source_files(self) -> list[Path]:
        """The code that the answers depend on, apart from the model that `version` stands for."""
        return []

    @abstractmethod
    def calculate(self, units: pd.DataFrame, year: int, reform: Path | None) -> Mapping[str, Any]:
        """One batch's `disposable_income` and programmes, in a `year` and after any `reform`.

        The `units` have every default filled in.
        """

    def _in_batches(
        self, units: pd.DataFrame, year: int, reform: Path | None, progress: Progress | None
    ) -> dict[str, Array]:
        if not len(units):
            return {name: np.zeros(0) for name in (*TOTALS, *self.signs)}
        size = self.batch_size or len(units)
        answers = []
        for start in steps(f"Calling {self.name} for {year}", range(0, len(units), size)):
            rows = units.iloc[start : start + size]
            batch = rows.reset_index(drop=True)
            origin.carry(rows, batch, UNNAMED)
            answers.append(self._checked_answer(self._asked(batch, year, reform), len(batch), start, year))
            if progress:
                progress(start + len(batch), len(units))
        results = {name: np.concatenate([each[name] for each in answers]) for name in answers[0]}
        disposable = results.pop("disposable_income")
        net_tax = units["private_income"].to_numpy() - disposable
        return {"disposable_income": disposable, "net_tax": net_tax} | results

    def _asked(self, batch: pd.DataFrame, year: int, reform: Path | None) -> Mapping[str, Any]:
        try:
            return self.calculate(batch, year, reform)
        except (InputError, MemoryError):
            raise
        except (Exception, SystemExit) as error:  # Another's model may raise anything.
            raise InputError(
                f"The calculator '{self.name}' failed for {year}: {self.explain(error)}"
            ) from error

    def explain(self, error: BaseException) -> str:
        """An error of the model's, in one line."""
        return f"{type(error).__name__}: {' '.join(str(error).split())[:500]}"

    def _checked_answer(
        self, answer: Mapping[str, Any], size: int, start: int, year: int
    ) -> dict[str, Floats]:
        """The answer as arrays. It is refused unless it has a finite number for every unit and programme."""
        who = f"For {year}, the calculator '{self.name}'"
        for name in ("disposable_income", *self.signs):
            if name not in answer:
                raise InputError(f"{who} returned no column '{name}'. It must.")
        sound = {}
        for name in [name for name in answer if name != "net_tax"]:
            if np.shape(answer[name]) != (size,):
                raise InputError(
                    f"{who} was given {size:,} units but returned {np.size(answer[name]):,} rows of "
                    f"'{name}'. It must return one for each, in order."
                )
            values = pd.to_numeric(pd.Series(answer[name]), errors="coerce")
            sound[name] = values.to_numpy(dtype=np.float64, na_value=np.nan)
            if (bad := ~np.isfinite(sound[name])).any():
                raise InputError(
                    f"{who} returned a blank, or no finite number, in '{name}' for {bad.sum():,} of the "
                    f"units, first at position {start + bad.argmax() + 1}. It must give 0 for none."
                )
        return sound


@functools.cache
def _version_of(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def _table_fingerprint(frame: pd.DataFrame) -> str:
    """The order of the columns makes no difference."""
    return fingerprint({str(name): frame[name].to_numpy() for name in sorted(frame.columns, key=str)})
