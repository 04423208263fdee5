"""A user's own schedule of databases, put into the projection's constant prices and checked."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsim.policy.checks import CHANGE, COLUMNS, LEVEL, Row, income_warnings
from dynsim.policy.context import PolicyContext
from dynsim.policy.databases import unprojected, with_pension_age
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.tables import scaled, size_of
from dynsim.policy.transfers import Imputed, budget_sides
from taxdb import Schedule
from taxdb.errors import DataWarning, InputError
from taxdb.imputation.schedule_file import ScheduleFile
from taxdb.matching.spec import load_spec
from taxdb.support.arrays import Columns

MOST_REAL_FALL = 0.05
"""An index in cash that falls further behind prices than this gets a warning."""
MOST_CHECKED = 3
"""At most this many of the databases are checked, since each check needs a fit of its own."""


def imported_transfers(settings: TransfersSettings, context: PolicyContext) -> Imputed:
    """The transfers of the scenario's `schedule`, with warnings where it does not suit the population."""
    path = settings.schedule
    assert path is not None
    file = ScheduleFile.read(path)
    context.check_currency(file.currency, f"the schedule {path.name}")
    if file.price_year and settings.prices not in (None, file.price_year):
        raise InputError(f"{path} says that it is in {file.price_year} prices. Remove 'transfers.prices'.")
    prices = settings.prices or file.price_year or file.prices or _unstated(path, file, context)
    spec = load_spec(settings.spec or (file.spec and path.parent / file.spec))
    options: dict[str, Any] = {"method": settings.method, "spec": with_pension_age(spec, context)}
    options |= {"parts": file.parts, "bootstrap": settings.bootstrap}
    schedule = Schedule.from_file(path, deflator=_deflator(prices, file, context), **options)

    checks = pd.DataFrame(list(_checks(schedule, settings, context)), columns=COLUMNS)
    for message in [
        *schedule.review(_projected(context), context.start_year, label="the population"),
        *income_warnings(checks),
        *(_behind_prices(file, context) if prices == "cash" else ()),
    ]:
        warnings.warn(message, DataWarning, stacklevel=2)
    record = {
        "database_years": list(schedule.years),
        "databases": schedule.fingerprint,
        "baseline": (schedule.baseline or schedule).fingerprint,
        "conversion": _conversion(prices, file, schedule.years[-1], context),
    }
    return Imputed(schedule, settings.draw, context.seed, record, checks)


def _behind_prices(file: ScheduleFile, context: PolicyContext) -> Iterator[str]:
    """A steady rate in cash cuts the whole law in real terms when inflation is high."""
    if not isinstance(file.index, float) or not file.index:
        return
    years = range(context.start_year, context.end_year + 1)
    real = pd.Series(
        {year: (1 + file.index) ** (year - years[0]) / context.money.price_level(year) for year in years}
    )
    fall = 1 - real / real.cummax()
    if fall.max() > MOST_REAL_FALL:
        yield (
            f"The schedule's index of {file.index:.1%} a year in cash falls {fall.max():.0%} behind prices "
            f"by {fall.idxmax()}, and so do its thresholds and benefits in years without a database. "
            "Unless you mean that, give the index by year."
        )


def _projected(context: PolicyContext) -> Columns:
    """The starting units, with only the columns that later ones will have too."""
    dropped = unprojected(context)
    return {name: values for name, values in context.cross_section.items() if name not in dropped}


def _price_years(file: ScheduleFile) -> set[int]:
    return {entry.price_year or entry.year for entry in file.databases}


def _unstated(path: Path, file: ScheduleFile, context: PolicyContext) -> str:
    """The money of a schedule that does not say. Other models work in cash, so that is assumed."""
    if file.index or _price_years(file) != {context.money.price_year}:
        warnings.warn(
            f"{path} does not say what money it is in, so it is taken to be each year's cash, and inflation "
            'is taken out of it. To confirm that, set transfers.prices = "cash". If it is in '
            f'{context.money.price_year} prices already, set transfers.prices = "constant".',
            DataWarning,
            stacklevel=2,
        )
    return "cash"


def _deflator(prices: str | int, file: ScheduleFile, context: PolicyContext) -> dict[int, float]:
    """What to divide each year's amounts by."""
    ends = {context.start_year, context.last_planned_year, *_price_years(file)}
    ends |= {entry.year for entry in file.databases}
    years = range(min(ends), max(ends) + 1)
    if prices == "cash":
        return {year: context.money.price_level(year) for year in years}
    return dict.fromkeys(years, 1.0 if prices == "constant" else context.money.price_level(int(prices)))


def _conversion(prices: str | int, file: ScheduleFile, last: int, context: PolicyContext) -> str:
    """How the schedule's money was converted and carried forward, in words for the report."""
    if prices == "cash":
        words = "The schedule is in each year's cash, and is deflated by the profile's consumer prices."
    else:
        year = context.money.price_year if prices == "constant" else prices
        words = f"The schedule is in the prices of {year}."
    if last >= context.end_year:
        return words
    follow = "its index" if file.index else "prices, since it has no index, and so fall behind wages"
    trend = (
        ", and the trend between its last two goes on"
        if len(file.databases) > 1 and file.interpolation != "step"
        else ""
    )
    return f"{words} After its last database, of {last}, its amounts rise with {follow}{trend}."


def _checks(schedule: Schedule, settings: TransfersSettings, context: PolicyContext) -> Iterator[Row]:
    """With no calculator to ask, the schedule's own donors are held out in turn."""
    count = len(schedule.years)
    for place in np.unique(np.linspace(0, count - 1, MOST_CHECKED).round().astype(int)):
        year = schedule.years[place]
        diagnosis = (schedule.baseline or schedule).diagnose(None, year, folds=1)
        yield from _income_checks(diagnosis.errors, year)
        if place == 0:  # The parts need a further fit.
            programmes = diagnosis.programmes.rename(
                columns={"mean": "true_mean", "caseload": "true_caseload"}
            )
            for row in programmes.to_dict("records"):
                yield row | {"of": LEVEL, "year": year, "spread": np.sqrt(2) * row["mean_absolute_error"]}
    for year in schedule.years if schedule.baseline else ():
        units = scaled(_projected(context), context.wage_level(year))
        per_unit = np.sqrt(size_of(units)) / units["weight"].sum()
        spreads = {name: error * per_unit for name, error in schedule.change_errors(units, year).items()}
        sides = budget_sides(settings, schedule.parts)
        for total, side in (("total_revenue", 1), ("total_spending", -1)):
            spreads[total] = np.linalg.norm([spreads.get(name, 0.0) for name in sides if sides[name] == side])
        employers = [spreads.get(name, 0.0) for name in sides if sides[name] and not schedule.parts[name]]
        spreads["net_revenue"] = np.linalg.norm([spreads.pop("net_tax"), *employers])
        for name, spread in spreads.items():
            yield {"of": CHANGE, "year": year, "programme": name, "mean_error": 0.0, "spread": float(spread)}


def _income_checks(errors: pd.DataFrame, year: int) -> Iterator[Row]:
    for _, everyone in errors.head(1).iterrows():
        size = float(everyone["mean_absolute_error"])
        # Errors have long tails, like those of a Laplace distribution, whose spread this is.
        row = {"of": LEVEL, "year": year, "mean_absolute_error": size, "spread": np.sqrt(2) * size}
        income = float(everyone["mean_income"])
        error = float(everyone["mean_error"])
        yield row | {"programme": "disposable_income", "true_mean": income, "mean_error": error}
        yield row | {"programme": "net_revenue", "mean_error": -error}
