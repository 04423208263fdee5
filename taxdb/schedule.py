"""Reference databases through time."""

import copy
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.imputation import stored
from taxdb.imputation.donors import REMAINDER, Donors, Outcomes, Table, read_donors
from taxdb.imputation.imputer import Results
from taxdb.imputation.recipients import joined, label_of, lacking, recipient_batches
from taxdb.imputation.schedule_file import ScheduleFile
from taxdb.imputation.series import Series
from taxdb.imputation.system import ImputedSystem, baseline_and_reform
from taxdb.imputation.timeline import MoneyIndex
from taxdb.matching.spec import Spec, SpecSource, load_spec
from taxdb.quality.coverage import change_variances, nearest_donors
from taxdb.quality.diagnosis import Diagnosis
from taxdb.quality.review import RecipientReview
from taxdb.support.arrays import Columns, Floats
from taxdb.support.draws import uniform
from taxdb.support.waits import waiting
from taxdb.tables import unit_columns
from taxdb.tables.kinds import MONEY
from taxdb.tables.options import AS_FOUND, ReadOptions
from taxdb.tables.results import with_results


class Schedule:
    """Taxes and benefits in any year, from the reference databases of some years.

    Before the first database, the first applies. Databases of the same units share one match.

    Args:
        databases: A unit table, as a path or a DataFrame, for each year.
        interpolation: "geometric" moves disposable income from one database to the next at a steady
            rate, and goes on past the last. "step" uses the latest database that has begun.
        index: Prices or wages to deflate by before matching: a yearly growth rate, or values by year.
        price_years: For a database whose money is not in its own year's prices, the year that it is in.
        deflator: Price levels by year. Databases in cash are divided by them, so that recipients and
            results are in constant prices. `index` is then a real one.
        baseline: For the schedule of a reform, the same years' databases before it. See `Database`.
        bootstrap: A seed with which to draw the donors again, to see how results vary with their sample.
        method, spec, parts, columns, options: As for `Database`.
    """

    @waiting("Fitting databases")
    def __init__(
        self,
        databases: Mapping[int, Table],
        *,
        interpolation: str = "geometric",
        index: float | Mapping[int, float] | None = None,
        price_years: Mapping[int, int] | None = None,
        method: str = "smooth",
        spec: SpecSource = None,
        parts: Mapping[str, int] | None = None,
        columns: Sequence[str] = (),
        baseline: Mapping[int, Table] | None = None,
        options: ReadOptions = AS_FOUND,
        deflator: Mapping[int, float] | None = None,
        bootstrap: int | None = None,
    ) -> None:
        self._set_reading(spec, parts, columns, price_years, deflator, bootstrap)
        years = _years_of(databases, baseline)
        if interpolation not in ("geometric", "step"):
            raise InputError(f"There is no interpolation '{interpolation}'. Use: geometric, step.")
        if unknown := set(self._price_years) - set(years):
            raise InputError(
                f"price_years has {min(unknown)}, but the schedule has no database for that year."
            )
        prices = MoneyIndex(index)
        base_year = self._price_years.get(years[0], years[0])
        read = functools.partial(self._read, self._spec, self._outcomes, prices, base_year, options)
        donors = read(databases)
        if baseline is None:
            levels = Series.of_system(donors, method, self._spec, self._outcomes)
            self._system = ImputedSystem(levels, interpolation, prices, base_year, levels.outcomes)
        else:
            before = read(baseline, need_outcomes=False)
            levels, outcomes, reform = baseline_and_reform(donors, before, method, self._spec, self._outcomes)
            self._system = ImputedSystem(levels, interpolation, prices, base_year, outcomes, reform)

    @classmethod
    def from_file(cls, path: Path | str, *, options: ReadOptions = AS_FOUND, **overrides: Any) -> "Schedule":
        """Read a schedule from a TOML file.

        Args:
            path: The file.
            options: How to read its databases.
            **overrides: They replace its settings. A `deflator` among them goes by the file's `prices`,
                and makes the file's own index a real one.
        """
        return cls(options=options, **ScheduleFile.as_written(Path(path)).arguments(Path(path), overrides))

    @classmethod
    def load(cls, path: Path | str) -> "Schedule":
        """What `save` wrote at `path`. It needs no fit, so any machine gives the same answers."""
        schedule = cls.__new__(cls)
        schedule._system, reading = stored.load(Path(path))
        schedule._set_reading(**reading)
        return schedule

    def save(self, path: Path | str) -> None:
        """Write the donors and their fits to `path`, making any fit that has not been needed yet."""
        reading = {
            "spec": self._spec.model_dump(),
            "parts": self._outcomes.parts,
            "columns": self._outcomes.columns,
            "price_years": self._price_years,
            "deflator": self._deflator and self._deflator.values,
            "bootstrap": self._bootstrap,
        }
        stored.save(self._system, reading, Path(path))

    @property
    def years(self) -> tuple[int, ...]:
        """The years of the databases; for a reform, of its baseline's."""
        return self._system.levels.years

    @property
    def parts(self) -> dict[str, int]:
        """The parts that are imputed, with their signs."""
        return dict(self._system.outcomes.parts)

    @property
    def facts(self) -> list[str]:
        """What is matched on beyond the usual columns: the facts that were stated or found."""
        facts = (fact.name for imputer in self._system.imputers for fact in imputer.spec.used_facts)
        return list(dict.fromkeys(facts))

    @property
    def fingerprint(self) -> str:
        """A digest of the donors, the settings and the code: of all that results depend on."""
        return self._system.fingerprint

    @property
    def baseline(self) -> "Schedule | None":
        """For a reform, the schedule that it changes."""
        system = self._system
        if system.reform is None:
            return None
        return self._with_system(replace(system, reform=None, outcomes=system.levels.outcomes))

    def reformed(
        self,
        after: Mapping[int, Table],
        before: Mapping[int, Table],
        *,
        start_year: int | None = None,
        facts: Sequence[str] | None = None,
        options: ReadOptions = AS_FOUND,
    ) -> "Schedule":
        """This schedule, with the very same fit, plus a change that has donors and years of its own.

        The change goes in a straight line between its years, and after the last it only follows the index.

        Args:
            after, before: The same units with and without the reform, for each of the same years.
            start_year: Before this year, nothing changes.
            facts: What the change turns on, as in a spec. By default they are found in its donors' errors.
            options: How to read the tables.
        """
        system = self._system
        if system.reform:
            raise InputError("This schedule is already a reform. Reform its `baseline`, with both changes.")
        years = _years_of(after, before)
        amounts = self._outcomes.only(system.levels.imputers[0].donors.amounts(self._outcomes))
        spec = self._spec if facts is None else load_spec(self._spec.model_dump() | {"facts": facts})
        read = functools.partial(self._read, spec, amounts, system.index, system.base_year, options)
        reformed = read(after)
        unreformed = read(before)
        pairs = {year: (replace(reformed[year], flags=frozenset()), unreformed[year]) for year in years}
        return self._with_system(system.with_reform(pairs, spec, amounts, start_year))

    def impute(
        self,
        recipients: Table,
        year: int,
        *,
        draw: str = "mean",
        seed: int = 0,
        options: ReadOptions = AS_FOUND,
    ) -> pd.DataFrame:
        """The recipients in order, with their taxes and benefits in a year.

        Args:
            year: That of the law, and of the recipients' prices.
            recipients, draw, seed, options: As for `Database.impute`.
        """
        return joined(self.impute_batches(recipients, year, draw=draw, seed=seed, options=options))

    def impute_batches(
        self,
        recipients: Table,
        year: int,
        *,
        draw: str = "mean",
        seed: int = 0,
        options: ReadOptions = AS_FOUND,
    ) -> Iterator[pd.DataFrame]:
        """`impute` in batches, for a file that is larger than memory.

        Args:
            recipients, year, draw, seed, options: As for `impute`.
        """
        batches = recipient_batches(recipients, self._system, year, options)
        first = next(batches)
        fitted = self._suited_to(first)
        review = RecipientReview(fitted._system, year, label_of(recipients), draw)

        def results_by_batch() -> Iterator[pd.DataFrame]:
            for batch in itertools.chain([first], batches):
                units = unit_columns(batch)
                if batch is first:
                    review.start(batch, units)
                results = fitted.assess(units, year, detail=True, draw=draw, seed=seed)
                review.see(batch, units, results)
                yield with_results(batch, results)
            review.finish()

        return results_by_batch()

    def assess(
        self,
        units: Columns,
        year: int,
        *,
        detail: bool = False,
        draw: str = "mean",
        seed: int = 0,
        rough: bool = False,
    ) -> Results:
        """The fast path: arrays in, arrays out, and nothing checked. It is thread-safe.

        Args:
            units: Arrays from `unit_columns`. Only random draws need `unit_id`.
            year, draw, seed: As for `impute`.
            detail: Whether to give `net_tax`, `donor_id`, `match_level` and the parts, besides
                `disposable_income`.
            rough: Without `detail`, it is quicker and good to about a millionth of income, which suits a
                solver.
        """
        if draw not in ("mean", "random"):
            raise InputError(f"There is no draw '{draw}'. Use: mean, random.")
        draws = uniform(np.asarray(units["unit_id"]), seed, year, "donor") if draw == "random" else None
        return self._system.assess(units, year, detail=detail, draws=draws, rough=rough)

    def change(self, units: Columns, year: int, *, detail: bool = False) -> Results:
        """A reform's mean change in `disposable_income`.

        Args:
            units, year: As for `assess`.
            detail: Whether to give that in `net_tax` and each part too.
        """
        change = self._system.change(units, year, detail=detail, rough=False)
        size = len(units["private_income"])
        names = ["transfer", *(self.parts if detail else ())]
        results = {name: change.get(name, np.zeros(size)) for name in names}
        transfer = results.pop("transfer")
        return {"disposable_income": transfer} | ({"net_tax": 0.0 - transfer} if detail else {}) | results

    def change_errors(self, units: Columns, year: int) -> dict[str, float]:
        """The standard error of the units' weighted total of `change`, for `net_tax` and each part.

        It comes from donors held out of three further fits. It leaves out the error of interpolation.

        Args:
            units, year: As for `assess`.
        """
        errors = dict.fromkeys(["net_tax", *self.parts], 0.0)
        reform = self._system.reform
        if reform and (span := reform.span(year, self._system.interpolation)):
            shares = {span.earlier: 1 - span.share} | ({span.later: span.share} if span.share else {})
            for number in (each for each in shares if reform.changes.places[each]):
                variances = change_variances(reform.changes, number, units, self._system.prices(year))
                for name, variance in zip(["net_tax", *reform.outcomes.parts], variances, strict=False):
                    errors[name] += abs(shares[number]) * float(np.sqrt(variance))
        return errors

    def distances(self, units: Columns, year: int) -> Floats:
        """Each unit's distance to the nearest donor, where 1 is about a median income. It needs no fit.

        Args:
            units, year: As for `assess`.
        """
        imputer = self._system.nearest(year)[0]
        return nearest_donors(imputer.suited_to(units), units, self._system.prices(year))[0]

    def held_out(self, year: int) -> pd.DataFrame:
        """`Diagnosis.errors` for a fifth of the donors, in the database that is nearest to `year`."""
        return self.diagnose(None, year, folds=1).errors

    def review(self, units: Columns, year: int, *, label: str = "the recipients") -> list[str]:
        """The warnings that `impute` would give for these `units` in a `year`, which they call `label`."""
        frame = pd.DataFrame(units)
        messages = list[str]()
        fitted = self._suited_to(frame)
        review = RecipientReview(fitted._system, year, label, warn=messages.append)
        columns = unit_columns(frame)
        review.start(frame, columns)
        review.see(frame, columns, fitted.assess(columns, year, detail=True))
        review.finish()
        return messages

    def diagnose(
        self, recipients: Table | None, year: int, *, folds: int = 5, options: ReadOptions = AS_FOUND
    ) -> Diagnosis:
        """The quality of the database that is nearest to `year`.

        Args:
            recipients, folds, options: As for `Database.diagnose`.
        """
        if recipients is None:
            return Diagnosis(*self._system.nearest(year), folds)
        frame = joined(recipient_batches(recipients, self._system, year, options))
        system = self._suited_to(frame)._system
        RecipientReview(system, year, label_of(recipients)).start(frame, unit_columns(frame))
        imputer, place = system.nearest(year)
        index = system.prices(year)
        money = {name: frame[name] / index for name in (*MONEY, *imputer.spec.money) if name in frame}
        return Diagnosis(imputer, place, folds, frame.assign(**money))

    def _set_reading(
        self,
        spec: SpecSource,
        parts: Mapping[str, int] | None,
        columns: Sequence[str],
        price_years: Mapping[int, int] | None,
        deflator: Mapping[int, float] | None,
        bootstrap: int | None,
    ) -> None:
        """Keep the settings by which tables are read, since a later reform's are read in the same way."""
        if deflator is not None and not isinstance(deflator, Mapping):
            raise InputError("The schedule's deflator is a price level for each year, such as {2026: 1.0}.")
        self._deflator = None if deflator is None else MoneyIndex(deflator, "deflator")
        self._price_years = {int(year): int(other) for year, other in (price_years or {}).items()}
        self._spec = load_spec(spec)
        self._outcomes = Outcomes(dict(parts or {}), columns)
        self._bootstrap = bootstrap

    def _read(
        self,
        spec: Spec,
        outcomes: Outcomes,
        index: MoneyIndex,
        base_year: int,
        options: ReadOptions,
        tables: Mapping[int, Table],
        *,
        need_outcomes: bool = True,
    ) -> dict[int, Donors]:
        """Each table's donors in order of year, with their money deflated to the terms of `base_year`."""
        databases = {}
        for year in sorted(map(int, tables)):
            price_year = self._price_years.get(year, year)
            level = index.growth(base_year, price_year)
            if self._deflator:
                level *= self._deflator.level(price_year)
            donors = read_donors(tables[year], spec, outcomes, options, need_outcomes=need_outcomes)
            if self._bootstrap is not None:
                donors = donors.redrawn(self._bootstrap)
            databases[year] = donors.deflated(level, spec, outcomes)
        return databases

    def _suited_to(self, recipients: pd.DataFrame) -> "Schedule":
        """The same schedule, matching without the columns that these recipients lack."""
        outcomes = [name for name in self._system.outcomes.names if name != REMAINDER]
        return self._with_system(
            self._system.adapted(lambda each: each.without(lacking(recipients, each, outcomes)))
        )

    def _with_system(self, system: ImputedSystem) -> "Schedule":
        other = copy.copy(self)
        other._system = system
        return other


def _years_of(tables: Mapping[int, Table], baseline: Mapping[int, Table] | None) -> list[int]:
    if not isinstance(tables, Mapping) or not tables:
        raise InputError("A schedule needs databases by year, such as {2017: 'donors.csv'}.")
    if odd := [year for year in tables if not isinstance(year, int | np.integer)]:
        raise InputError(f"The schedule has the year {odd[0]!r}. Years are whole numbers.")
    if baseline is not None and (not isinstance(baseline, Mapping) or set(baseline) != set(tables)):
        raise InputError("The baseline needs a database for each year of the schedule, and no others.")
    return sorted(map(int, tables))
