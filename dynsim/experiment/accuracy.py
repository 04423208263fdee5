"""How far imputed net tax is from the function's, on the units of the function's own run.

Amounts are per week, and an error is the imputed net tax less the function's.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from dynsim.analysis.distribution import family_types, mean
from dynsim.experiment.projections import with_settings
from dynsim.experiment.published import STATISTICS
from dynsim.policy.checks import caseload
from dynsim.policy.context import MOST_DONORS, PolicyContext
from dynsim.policy.loading import beneath, load_transfers, load_unchecked
from dynsim.policy.settings import PAPERS_YEARS
from dynsim.policy.tables import sample, scaled
from dynsim.policy.transfers import RESIDUAL, Imputed, Transfers
from dynsim.profiles.economy import WEEKS
from dynsim.projection.inputs import ScenarioInputs
from dynsim.projection.statute import law_settings
from dynsim.scenario import Scenario
from taxdb.imputation.timeline import geometric, span_of
from taxdb.support.arrays import Array, Columns, Floats

METHODS = ("paper", "smooth")
DONOR_COUNTS = (500, 1_000, 2_500, 5_000, 10_000, 25_000, 100_000)
DATABASE_COUNTS = (1, 2, 3, 5, 9)
YEAR_STEP = 3
"""The side analyses take every third year, which mostly falls between the databases' years."""

Row = dict[str, object]
Samples = Mapping[int, Columns]
"""Units by year."""


def table1(units: Columns, exact: Floats, imputed: Floats, pension_age: int) -> Iterator[Row]:
    """The paper's Table 1, for everyone and each family type. `exact` and `imputed` are yearly net tax."""
    # The experiment's groups go by the reference person's age alone.
    families = family_types({**units, "age_2": units["age"]}, pension_age)
    for group, rows in ({"all": np.full(len(exact), True)} | families).items():
        weight = units["weight"][rows]
        true = exact[rows] / WEEKS
        ours = imputed[rows] / WEEKS
        difference = ours - true
        spread = np.sqrt(_covariance(true, true, weight) * _covariance(ours, ours, weight))
        figures = (
            mean(true, weight),
            _covariance(true, ours, weight) / spread if spread > 0 else np.nan,
            mean(difference, weight),
            np.sqrt(_covariance(difference, difference, weight)),
            mean(abs(difference), weight),
        )
        yield {"group": group, **dict(zip(STATISTICS, figures, strict=True))}


def caseloads(units: Columns, imputed: Columns, programmes: Iterable[str]) -> Iterator[Row]:
    """The units that get or pay each programme, and its total. `units` hold the function's amounts."""
    weight = units["weight"]
    for name in programmes:
        if name != RESIDUAL and (recipients := caseload(units[name], weight)):
            yield {
                "programme": name,
                "recipients": recipients,
                "imputed_recipients": caseload(imputed[name], weight),
                "total": float(weight @ units[name]),
                "imputed_total": float(weight @ imputed[name]),
            }


def ordinary_transfers(scenario: Scenario) -> Transfers:
    """Databases as a run builds them: in the years that the law needs, with gaps in the donors filled."""
    ordinary = with_settings(scenario, "transfers", method="smooth", database_years=None, fill_gaps=True)
    return load_transfers(law_settings(ordinary), _context(scenario))


def law_of(scenario: Scenario, context: PolicyContext | None = None) -> Transfers:
    """A scenario's taxes and benefits as its calculator gives them, with no databases."""
    settings = law_settings(with_settings(scenario, "transfers", method="function"))
    return load_transfers(settings, context or _context(scenario))


@dataclass(frozen=True)
class Interpolated:
    """What a schedule would give if matching made no error: the function itself in the databases' years."""

    engine: Transfers
    scenario: Scenario
    context: PolicyContext

    def disposable_income(self, units: Columns, year: int) -> Floats:
        """The function's answers in the two databases' years, interpolated to this one."""
        settings = self.scenario.transfers
        years = settings.database_years or PAPERS_YEARS
        span = span_of(year, years, steps=settings.interpolation == "step", extrapolates=True)
        start = self._under_rules_of(years[span.earlier], units, year)
        if span.earlier == span.later:
            return start
        return geometric(start, self._under_rules_of(years[span.later], units, year), span.share)

    def _under_rules_of(self, rules_year: int, units: Columns, year: int) -> Floats:
        by_wages = self.scenario.transfers.indexation == "wages"
        wages = self.context.wage_level
        factor = wages(rules_year) / wages(year) if by_wages else 1.0
        return np.asarray(self.engine.assess(scaled(units, factor), rules_year)["disposable_income"] / factor)


def errors_by_year(samples: Samples, scenario: Scenario, imputed: Transfers) -> Iterator[Row]:
    """Each unit's total error is its matching error plus its interpolation error."""
    context = _context(scenario)
    engine = law_of(scenario, context)
    databases = beneath(imputed)
    assert isinstance(databases, Imputed)
    scenario = with_settings(scenario, "transfers", database_years=databases.schedule.years)
    for year, units in samples.items():
        exact, ours = (
            each.assess(units, year, detail=True)["disposable_income"] for each in (engine, imputed)
        )
        between = Interpolated(engine, scenario, context).disposable_income(units, year)
        errors = {"total": exact - ours, "matching": between - ours, "interpolation": exact - between}
        for source, error in errors.items():
            yield {"year": year, "source": source} | _sizes(error, units["weight"])


def errors_by_donors(samples: Samples, scenario: Scenario) -> Iterator[Row]:
    """The error with databases built from ever more of the starting cross-section, and no gaps filled."""
    context = _context(scenario)
    donors = context.cross_section
    available = min(len(donors["unit_id"]), MOST_DONORS)
    for count in [*(count for count in DONOR_COUNTS if count < 0.9 * available), available]:
        for method in METHODS:
            some = with_settings(scenario, "transfers", method=method)
            transfers = load_unchecked(
                law_settings(some),
                replace(context, cross_section=sample(donors, count, 0, "experiment", by="unit_id")),
            )
            yield {"method": method, "donors": count} | _over_years(samples, some, context, transfers)


def errors_by_databases(samples: Samples, scenario: Scenario) -> Iterator[Row]:
    """The error with ever more databases, evenly spaced. The method `function` is interpolation alone."""
    first = scenario.start_year
    last = scenario.end_year
    context = _context(scenario)
    for count in [count for count in DATABASE_COUNTS if count <= last - first + 1]:
        years = tuple(round(year) for year in np.linspace(first, last, count).tolist())
        for indexation in ("wages", "prices"):
            for method in ("function", *METHODS):
                some = with_settings(
                    scenario, "transfers", method=method, indexation=indexation, database_years=years
                )
                transfers = None if method == "function" else load_unchecked(law_settings(some), context)
                row: Row = {"indexation": indexation, "method": method, "databases": count}
                yield row | _over_years(samples, some, context, transfers)


def _over_years(
    samples: Samples, scenario: Scenario, context: PolicyContext, imputed: Transfers | None
) -> dict[str, float]:
    engine = law_of(scenario, context)
    years = list(samples)
    errors = []
    weights = []
    for year in years[1::YEAR_STEP] or years:
        units = samples[year]
        if imputed is None:
            ours = Interpolated(engine, scenario, context).disposable_income(units, year)
        else:
            ours = imputed.assess(units, year)["disposable_income"]
        errors.append(engine.assess(units, year)["disposable_income"] - ours)
        weights.append(units["weight"] / units["weight"].sum())
    return _sizes(np.concatenate(errors), np.concatenate(weights))


def _context(scenario: Scenario) -> PolicyContext:
    return ScenarioInputs.of(with_settings(scenario, "transfers", method="function")).context


def _sizes(error: Array, weight: Array) -> dict[str, float]:
    return {
        "mean_difference": mean(error, weight) / WEEKS,
        "mean_absolute_difference": mean(abs(error), weight) / WEEKS,
    }


def _covariance(first: Floats, second: Floats, weight: Floats) -> float:
    """Of a sample: with equal weights, the divisor is n - 1."""
    return float(np.cov(first, second, aweights=weight)[0, 1]) if len(weight) > 1 else np.nan
