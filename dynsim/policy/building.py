"""A scenario's own databases: built by its calculator, improved, checked and cached.

The baseline depends on nothing of the reform, so a base run and its reform share it exactly. A reform adds
a change, which has its own years and its own extra donors.
"""

import itertools
import json
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dynsim.policy import donors as extra_donors
from dynsim.policy.checks import (
    CHANGE,
    COLUMNS,
    LEVEL,
    Row,
    caseload_warnings,
    check_rows,
    income_warnings,
    typical_changes,
)
from dynsim.policy.databases import PROBES, Builder
from dynsim.policy.facts import facts_of_law, facts_of_reform
from dynsim.policy.pilot import Pilot
from dynsim.policy.settings import DATABASE_KEYS
from dynsim.policy.tables import joined, sample, scaled, size_of
from dynsim.policy.transfers import Imputed, Law, budget_sides
from taxdb import Schedule
from taxdb.errors import DataWarning, record_warnings
from taxdb.support.arrays import Array, Columns
from taxdb.support.cache import cached
from taxdb.support.fingerprints import fingerprint, source_fingerprint
from taxdb.support.waits import steps, waiting

# The held-out units in each year, for the engine and for any other calculator.
CHECKED = 10_000
SLOWLY_CHECKED = 3_000

SCREENED_YEARS_ON = (0, 5, 12, 30)

# How many of a reform's own dates are screened too.
SCREENED_STEPS = 4
SLOWLY_SCREENED_STEPS = 3

QUOTED_YEARS = 5
PENSION_PARAMETERS = ("state_pension", "gov.dwp.state_pension")


@dataclass(frozen=True)
class FittedDatabases:
    schedule: Schedule
    checks: list[Row]
    record: dict[str, object]


def built_transfers(builder: Builder, base: Law, reformed: Law | None) -> Imputed:
    """The databases of a law and of any reform, checked on held-out units, with warnings of large errors."""
    key = _key(builder, base)
    fitted = _cached(key, lambda: _checked_baseline(builder, base, _pilot(builder, base)))
    if reformed is not None:
        baseline = fitted
        laws = (base, reformed)
        fitted = _cached(
            key and f"{key}-{reformed.fingerprint}",
            lambda: _reformed(builder, laws, _pilot(builder, base), baseline),
        )
    checks = pd.DataFrame(fitted.checks, columns=COLUMNS)
    projected = checks[checks["year"] <= builder.context.end_year]
    counts_caseloads = builder.settings.method == "smooth"
    for message in (*income_warnings(projected), *(caseload_warnings(projected) if counts_caseloads else ())):
        warnings.warn(message, DataWarning, stacklevel=2)
    record = {**(reformed or base).record, **fitted.record, "databases": fitted.schedule.fingerprint}
    return Imputed(fitted.schedule, builder.settings.draw, builder.context.seed, record, checks)


def unchecked_transfers(builder: Builder, base: Law) -> Imputed:
    """A law's databases without their checks, and so without a fit of the programmes until one is wanted."""
    fitted = _baseline(builder, base, _pilot(builder, base))
    return Imputed(fitted.schedule, builder.settings.draw, builder.context.seed, {**base.record})


def donor_groups(builder: Builder, base: Law, pilot: Pilot, facts: Sequence[str] = ()) -> list[Columns]:
    """The starting units, and the units that it covers worst."""
    donors = builder.donors
    if not builder.settings.fill_gaps:
        return [donors]
    gaps = extra_donors.worst_covered(builder, base, extra_donors.candidates(builder, base, pilot), facts)
    added = joined(
        [
            gaps,
            extra_donors.short_of_a_later_pension_age(builder, base),
            extra_donors.with_undrawn_pots(builder),
        ]
    )
    return [donors, extra_donors.as_extra(added, builder.context.cross_section)]


@waiting("Building the databases")
def _checked_baseline(builder: Builder, base: Law, pilot: Pilot) -> FittedDatabases:
    fitted = _baseline(builder, base, pilot)
    years = steps("Checking the databases", _check_years(builder, base, fitted.schedule.years))
    rows = [row for year in years for row in _level(builder, base, fitted.schedule, pilot, year)]
    return replace(fitted, checks=rows)


def _baseline(builder: Builder, base: Law, pilot: Pilot) -> FittedDatabases:
    years = builder.years(base)
    found = facts_of_law(builder, base, pilot, years)
    groups = donor_groups(builder, base, pilot, list(found.facts))
    tables = builder.without_idle(builder.tables(base, groups, years), found.facts)
    schedule = builder.schedule(base, tables, spec=builder.spec(found.facts))
    record = {
        "baseline": schedule.fingerprint,
        "database_years": list(years),
        "donors": size_of(groups[0]),
        "further_donors": sum(map(size_of, groups[1:])),
        "facts": found.facts,
    }
    return FittedDatabases(schedule, [], record)


@waiting("Building the reform's databases")
def _reformed(
    builder: Builder, laws: tuple[Law, Law], pilot: Pilot, baseline: FittedDatabases
) -> FittedDatabases:
    base = laws[0]
    donors = builder.donors
    pool = extra_donors.candidates(builder, base, pilot)
    pool = pool if base.is_quick else sample(pool, extra_donors.SLOW_CANDIDATES, "screened")
    screened = [*_screened_years(builder, laws), *builder.late_steps(laws[1])]
    own, projected = extra_donors.affected_in(builder, laws, [donors, pool], screened)
    if base.is_quick and 0 < size_of(projected) < extra_donors.FEW_AFFECTED:
        options = extra_donors.open_options(builder, pilot, extra_donors.OPTIONS_SEARCHED)
        (more,) = extra_donors.affected_in(builder, laws, [options], screened)
        projected = joined([projected, sample(more, extra_donors.FEW_AFFECTED, "more")])
    affected = joined([own, projected])
    if not size_of(affected):
        count = size_of(donors) + size_of(pool)
        problem = f"The reform changes no tax or benefit of any of the {count:,} units that it was tried on"
        changes = laws[1].record["reform"]["changes"]
        # The projection itself changes public pensions, and the databases are given them.
        if not any(change["parameter"].startswith(PENSION_PARAMETERS) for change in changes):
            warnings.warn(f"{problem}, so it has no effect in the databases.", DataWarning, stacklevel=2)
        return baseline
    years = builder.change_years(laws, affected)
    groups = [donors]
    if base.is_quick and not builder.settings.database_years:
        # Who gains or loses a programme is told against the baseline, which is surest in its own years.
        years = tuple(sorted({*years, *(year for year in baseline.schedule.years if year > years[0])}))
    found = facts_of_reform(builder, laws, affected, pilot.candidates, years)
    if builder.settings.fill_gaps:
        nudged = extra_donors.neighbours(affected, min(extra_donors.MOST_NEIGHBOURS, size_of(donors)))
        nudged = extra_donors.with_others_facts(nudged, pool, builder.spec(found.facts).used_facts)
        added = [projected, nudged]
        # A slow calculator has these answers in its cache, from the search for those who are affected.
        marginal = extra_donors.at_the_margin(
            builder, laws, joined([donors, pool]), screened, size_of(nudged) // 2
        )
        if size_of(marginal):
            added.append(extra_donors.neighbours(marginal, size_of(marginal), extra_donors.MARGIN_NUDGE))
        groups.append(extra_donors.as_extra(joined(added), builder.context.cross_section))
    before, after = (builder.without_idle(builder.tables(law, groups, years), found.facts) for law in laws)
    first = years[0] if years[0] > builder.context.start_year else None
    schedule = baseline.schedule.reformed(
        after=after, before=before, start_year=first, facts=builder.spec(found.facts).facts
    )
    checked = steps("Checking the reform's databases", _change_check_years(builder, base, years))
    sides = budget_sides(builder.settings, base.signs)
    rows: list[Row] = []
    for year in checked:
        nearest = years[int(abs(np.array(years) - year).argmin())]
        rows += _change(
            builder, laws, schedule, pilot, year, typical_changes(before[nearest], after[nearest], sides)
        )
    if first:  # Before its first year the change is nil, and so is its error.
        units = _held_out(builder, base, pilot, first)
        rows = [
            *check_rows(CHANGE, first - 1, {}, {}, units, sides),
            *rows,
        ]
    record = {
        "reform_database_years": list(years),
        "reform_donors": sum(map(size_of, groups[1:])),
        "reform_facts": found.facts,
    }
    return FittedDatabases(schedule, baseline.checks + rows, baseline.record | record)


def _screened_years(builder: Builder, laws: tuple[Law, Law]) -> list[int]:
    """Years that between them show all whom a reform affects, with most in its first decades."""
    base, reformed = laws
    years = builder.law_years(base)
    dated = [year for year in reformed.reform_years if year in years]
    # Not every calculator can tell a reform's dates.
    first = dated[0] if dated else _first_year_affected(builder, laws, years)
    if not base.is_quick:
        has_other_dates = len(dated) < len(reformed.reform_years)
        return sorted({years[0] if has_other_dates else first, *dated[:SLOWLY_SCREENED_STEPS], years[-1]})
    later = {min(first + years_on, years[-1]) for years_on in SCREENED_YEARS_ON}
    return sorted({years[0], *dated[:SCREENED_STEPS], *later, years[-1]})


def _first_year_affected(builder: Builder, laws: tuple[Law, Law], years: range) -> int:
    probes = sample(builder.donors, PROBES, "probes")
    return next(
        (year for year in years if extra_donors.affected(builder, laws, probes, year).any()), years[0]
    )


def _check_years(builder: Builder, law: Law, years: Sequence[int]) -> list[int]:
    """The databases' years, and those halfway between, where interpolation is at its worst."""
    start = builder.context.start_year
    last = builder.context.last_planned_year
    ends = sorted({start, *(year for year in years if start <= year <= last), last})
    halves = [(a + b) // 2 for a, b in itertools.pairwise(ends)]
    checked = sorted({*ends, *(year for year in halves if year in builder.law_years(law))})
    if builder.steps_yearly(law):  # There is no interpolation to check, and each call is slow.
        return sorted({*checked[:3], *checked[-2:]})
    return checked


def _change_check_years(builder: Builder, law: Law, years: Sequence[int]) -> list[int]:
    """Above all the years that a costing quotes, which are the reform's first ones."""
    first = max(years[0], builder.context.start_year)
    quoted = range(first, min(first + QUOTED_YEARS, builder.context.last_planned_year + 1))
    others = [year for year in _check_years(builder, law, years) if year > first]
    if builder.steps_yearly(law):
        return sorted({first, *quoted[-1:], *others[-2:]})
    return sorted({first, *(quoted if law.is_quick else quoted[-1:]), *others})


def _held_out(builder: Builder, law: Law, pilot: Pilot, year: int) -> Columns:
    units = pilot.held_out(year - builder.context.start_year, CHECKED if law.is_quick else SLOWLY_CHECKED)
    return scaled(units, builder.index(year))


def _level(builder: Builder, base: Law, schedule: Schedule, pilot: Pilot, year: int) -> Iterator[Row]:
    units = _held_out(builder, base, pilot, year)
    imputed, true = (each.assess(units, year, detail=True) for each in (Imputed(schedule), base))
    return check_rows(LEVEL, year, imputed, true, units, budget_sides(builder.settings, base.signs))


def _change(
    builder: Builder,
    laws: tuple[Law, Law],
    schedule: Schedule,
    pilot: Pilot,
    year: int,
    awards: Mapping[str, float],
) -> Iterator[Row]:
    units = _held_out(builder, laws[0], pilot, year)
    before, after = (law.assess(units, year, detail=True) for law in laws)
    true = {name: after[name] - before[name] for name in after}
    imputed = schedule.change(units, year, detail=True)
    return check_rows(
        CHANGE, year, imputed, true, units, budget_sides(builder.settings, laws[0].signs), awards
    )


def _pilot(builder: Builder, base: Law) -> Pilot:
    """Of the databases' settings, the engine's pilot depends only on how money is indexed."""
    return Pilot.of(builder, base, _key(builder, base, ["indexation"] if base.is_quick else None))


def _key(builder: Builder, base: Law, only: Sequence[str] | None = None) -> str | None:
    """A digest of all that the baseline depends on, or None if that cannot be known.

    It covers `only` these of the settings, if any are named.
    """
    if not base.is_cacheable:
        return None
    root = Path(__file__).parents[2]
    settings = builder.settings
    code = source_fingerprint(root / "dynsim" / "policy", root / "taxdb")
    stated = settings.model_dump(
        mode="json", include=set(DATABASE_KEYS) - {"spec", "draw"} | {"method", "employer_contributions"}
    )
    content = [
        code,
        base.fingerprint,
        builder.context.fingerprint,
        builder.context.cross_section,
        builder.context.last_planned_year,
        {name: stated[name] for name in only or stated},
        builder.spec(),
    ]
    return fingerprint(content)


def _cached(key: str | None, build: Callable[[], FittedDatabases]) -> FittedDatabases:
    """From the cache if it is there. Its warnings are given again, as if it had just been built."""
    if key is None:
        return build()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "databases.npz")

        def packed() -> dict[str, Array]:
            messages: list[str] = []
            with record_warnings(messages, pass_on=False):
                fitted = build()
            fitted.schedule.save(file)
            rest = json.dumps([fitted.checks, fitted.record, messages]).encode()
            return {"schedule": np.fromfile(file, np.uint8), "rest": np.frombuffer(rest, np.uint8)}

        arrays = cached("databases", key, packed)
        arrays["schedule"].tofile(file)
        checks, record, messages = json.loads(arrays["rest"].tobytes())
        for message in messages:
            warnings.warn(message, DataWarning, stacklevel=2)
        return FittedDatabases(Schedule.load(file), checks, record)
