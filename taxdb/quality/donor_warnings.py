"""What a user should know of their donors before they quote a result."""

from collections.abc import Iterator

import numpy as np

from taxdb.imputation.imputer import Imputer
from taxdb.imputation.system import System
from taxdb.matching.base import PENSION

NAMED = 10
"""The most donors or categories that a warning lists."""
MOST_MISSED = 0.01
"""The share of the donors' income that typical values may miss without a warning."""

# A year is far past the last database if it is more than this many spans and years past it.
FAR_SPANS = 3
FAR_YEARS = 5

FEW_TOUCHED = 10
FEWEST_TO_TELL = 1_000
"""With fewer donors, a poor fit may be for want of them and not of a column."""
MOST_TRIED = 50_000


def donor_doubts(system: System, year: int, draw: str) -> Iterator[str]:
    imputer, place = system.nearest(year)
    donors = imputer.databases[place]
    if len(ids := imputer.impossible):
        more = f" and {len(ids) - NAMED:,} more" if len(ids) > NAMED else ""
        yield (
            f"{len(ids):,} of the {len(donors):,} donors in {donors.label} were set aside, since their "
            f"disposable income is far from that of any like them: unit_id "
            f"{', '.join(map(str, ids[:NAMED]))}{more}. `taxdb check` shows why. If they are right, set "
            "`robust = false` in a spec."
        )
    is_typical = imputer.method == "smooth" and imputer.spec.robust and draw == "mean"
    if is_typical and abs(missed := _share_missed(imputer, place)) > MOST_MISSED:
        yield (
            "`robust = true` gives what typical donors get, which misses the total disposable income in "
            f"{donors.label} by {missed:+.1%}. Their columns leave something large unexplained, such as "
            "take-up or disability. To keep totals, take it out of the spec, or use --draw random."
        )
    span = system.levels.span(year, system.interpolation)
    first, last = (system.levels.years[number] for number in span[:2])
    if span.share > 1 + FAR_SPANS and year > last + FAR_YEARS:
        yield (
            f"The change from {first} to {last} is carried on to {year}, so whatever was done only once is "
            f'repeated {span.share - 1:.0f} times. Add a later database, or use interpolation = "step".'
        )
    yield from _unexplained_doubts(imputer, place, draw)
    yield from _reform_doubts(system, year)


def found_doubts(system: System, label: str) -> Iterator[str]:
    """A user's own column is matched on unasked, and only they know whether it is one of the results."""
    facts = [fact for each in system.imputers for fact in each.spec.used_facts if fact.name in each.found]
    for name in dict.fromkeys(fact.subject[0] for fact in facts if not fact.is_declared):
        yield (
            f"'{name}' explains much of the donors' error and is in {label} too, so it is matched on. If it "
            f'is a result and not a fact about the unit, put this in a spec: ignore = ["{name}"]'
        )


def _unexplained_doubts(imputer: Imputer, place: int, draw: str) -> Iterator[str]:
    if len(imputer.donors) >= FEWEST_TO_TELL and draw == "mean" and (names := imputer.unexplained(place)):
        yield (
            f"No column of {imputer.databases[place].label} says just who gets {', '.join(names)}. Caseloads "
            "and totals are kept, but among units that look alike, recipients are drawn by their unit_id. "
            "If a fact decides it, add that column to both tables."
        )


def pension_doubt(imputer: Imputer, count: int, label: str) -> str | None:
    """Of `count` units that state a pension, if the donors cannot show what difference that makes."""
    if not count or (imputer.states_pensions and imputer.units[PENSION].any()):
        return None
    these = f"{count:,} units in {label} state a state_pension"
    donors = imputer.donors.label
    if imputer.states_pensions:
        return f"{these}, but no donor in {donors} has one. It is taxed like the donors' income."
    if imputer.replaces_pensions:
        return (
            f"{these}, but in {donors} it is by the rules. The stated one is paid in its place, with no "
            "change in any tax or other benefit. Use donors that state theirs."
        )
    return (
        f"{these}, but {donors} does not say what its donors get, so it has no effect. Give the donors "
        "state_pension_1 and state_pension_2, or a part named state_pension."
    )


def _reform_doubts(system: System, year: int) -> Iterator[str]:
    if system.reform and not any(system.reform.changes.places):
        yield (
            "The reform changes nothing for any donor, so it has no effect. If it should have one, add "
            "units that it touches, with coverage_only = 1."
        )
    span = system.reform and system.reform.span(year, system.interpolation)
    if not (system.reform and span and system.reform.changes.places[span.nearest]):
        return
    imputer, place = system.reform.changes.database(span.nearest)
    donors = imputer.databases[place]
    touched = np.count_nonzero(donors.transfer)
    if 0 < touched < min(FEW_TOUCHED, len(donors) / FEW_TOUCHED):
        yield (
            f"The reform changes the income of only {touched} of the donors in {donors.label}, which is too "
            "few to show whom it affects. Add units like them, with coverage_only = 1."
        )
    if len(donors) >= FEWEST_TO_TELL and touched >= FEW_TOUCHED and imputer.unexplained(place):
        yield (
            f"No column of {donors.label} says just whom the reform touches. Its cost is kept, but it is "
            "shared among all the units that look alike, so do not count winners and losers. If a fact "
            "decides it, add that column to all the tables."
        )
    if imputer.method == "smooth" and imputer.spec.robust and touched:
        weight = donors.units["weight"]
        imputed = imputer.transfers(donors.units, [place], 1.0)[0]
        if abs(missed := weight @ (imputed - donors.transfer) / (weight @ abs(donors.transfer))) > 0.05:
            yield f"`robust = true` misses the reform's total change in {donors.label} by {missed:+.0%}."


def _share_missed(imputer: Imputer, place: int) -> float:
    rows = np.arange(0, len(imputer.donors), 1 + len(imputer.donors) // MOST_TRIED)
    donors = imputer.databases[place].take(np.setdiff1d(rows, imputer.matcher.set_aside))
    weight = donors.units["weight"]
    typical = imputer.transfers(donors.units, [place], 1.0)[0]
    return float(
        weight @ (typical - donors.transfer) / max(weight @ abs(donors.units["disposable_income"]), 1)
    )
