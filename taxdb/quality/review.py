"""The warnings of an imputation: where the donors are weak, and where they and the recipients do not fit."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from taxdb.errors import DataWarning
from taxdb.imputation.donors import agree
from taxdb.imputation.imputer import PRIVATE_PENSIONS, Imputer, Results
from taxdb.imputation.recipients import INCOME_SOURCES, has_only_total
from taxdb.imputation.system import ImputedSystem
from taxdb.matching import pensions
from taxdb.matching.adults import main_earner_first
from taxdb.matching.base import PENSION
from taxdb.matching.facts import OTHER_ENCODING
from taxdb.matching.variables import Categories
from taxdb.quality.omitted_columns import explaining_columns
from taxdb.support.arrays import Columns, Floats
from taxdb.tables import unit_columns
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS, COSTS, HOURS, NUMERIC, STATE_PENSIONS
from taxdb.tables.kinds import CATEGORIES, MONEY
from taxdb.tables.spelling import note_unused

NAMED = 10
"""The most donors or categories that a warning lists."""
MOST_MISSED = 0.01
"""The share of the donors' income that typical values may miss without a warning."""

FAR_SPANS = 3
"""A trend that is carried on for more than this many spans past the last database gets a warning."""
FAR_YEARS = 5
"""That warning also needs the year to be more than this many years past it."""

FEW_AFFECTED = 10
"""A reform that affects fewer donors than this gets a warning."""
FEWEST_TO_TELL = 1_000
"""With fewer donors, a poor fit may be for want of them and not of a column."""
MOST_TRIED = 50_000
"""The total that typical values miss is measured on about this many donors at most."""


DESCRIPTIVE = ("adults", "age_2", "married", "children_under_5", "children_5_plus", "renter", "savings")
NEEDS = ("disabled_1", "disabled_2", "carer_1", "carer_2", "take_up")
DEFAULTED = (*DESCRIPTIVE, *NEEDS, *HOURS, *INCOME_SOURCES, *COSTS)
"""The columns for which the unit table has a default that might not be meant."""
FEW_OUTSIDE = 0.005
"""Up to this share of recipients may lie beyond the donors' range without a warning."""


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


class RecipientReview:
    """Watches batches of recipients go by, and gives each warning about them and their donors once."""

    def __init__(
        self,
        system: ImputedSystem,
        year: int,
        label: str,
        draw: str = "mean",
        warn: Callable[[str], None] = _warn,
    ) -> None:
        self._system = system
        self._year = year
        self._label = label
        self._draw = draw
        self._warn = warn
        # A projection collects the warnings itself, and needs no note of the columns that go unused.
        self._is_users_table = warn is _warn
        self._imputer, self._place = system.nearest(year)
        self._index = system.prices(year)
        self._donors = self._imputer.databases[self._place]
        donors = self._donors.units
        inputs = self._imputer.inputs
        self._levels: Counter[int] = Counter()
        self._unused: set[str] = set()
        self._outside: Counter[str] = Counter()
        self._stated_pensions = 0
        self._ranges = {
            name: _generous_range(donors[name], self._index if name in MONEY else 1.0)
            for name in inputs
            if name in NUMERIC and name in donors and np.isfinite(donors[name]).any()
        }
        exact = {*CATEGORIES, *(name for name, rule in self._imputer.spec.rules if rule == "exact")}
        exact |= {name for fact in self._imputer.spec.used_facts if fact.values for name in fact.subject[:1]}
        exact -= {*NUMERIC, *OTHER_ENCODING} - set(self._imputer.spec.columns)
        self._categories = {name: Categories(donors[name]) for name in inputs if name in exact & set(donors)}
        self._unseen: dict[str, Counter[str]] = {name: Counter() for name in self._categories}

    def start(self, batch: pd.DataFrame, units: Columns) -> None:
        """Warn of what the donors and the first batch show, before anything is imputed."""
        self._check_period(units)
        self._check_lacking(batch)
        for message in _donor_warnings(self._system, self._year, self._draw):
            self._warn(message)
        if self._is_users_table:
            used = [name for imputer in self._system.imputers for name in imputer.inputs]
            is_pension_used = self._imputer.states_pensions or self._imputer.replaces_pensions
            note_unused(
                batch, [*used, *self._imputer.known_costs, *(STATE_PENSIONS if is_pension_used else ())]
            )
        for message in _found_fact_warnings(self._system, self._label):
            self._warn(message)
        for name, share, line in explaining_columns(self._imputer, self._place, batch.columns):
            self._warn(
                f"'{name}' is in both {self._donors.label} and {self._label}, and would explain {share:.0%} "
                "of the variance of the error, but it is not matched on. Unless it is a result, put this in "
                f"a spec: {line}"
            )

    def see(self, batch: pd.DataFrame, units: Columns, results: Results) -> None:
        """Count what is unusual in a batch and its results, for `finish`."""
        self._levels.update(dict(enumerate(np.bincount(results["match_level"]).tolist())))
        units = main_earner_first(units)
        spec = self._imputer.spec
        for name in set(DEFAULTED) & _given(batch) - set(spec.ignore):
            known = np.nan_to_num(self._donors.units[name], nan=-1)
            unlike = np.ptp(known) == 0 and (np.nan_to_num(units[name], nan=known[0]) != known[0]).any()
            if unlike or (name in HOURS and name not in self._donors.stated and units[name].any()):
                self._unused.add(name)
        if all(map(spec.uses, STATE_PENSIONS)):
            self._stated_pensions += int(np.count_nonzero(pensions.stated_pensions(units)))
        for name, (low, high) in self._ranges.items():
            if name in _given(batch):
                self._outside[name] += int(np.count_nonzero((units[name] < low) | (units[name] > high)))
        for name, categories in self._categories.items():
            unseen = pd.Series(units[name][categories.codes(units[name]) == 0], dtype=object)
            self._unseen[name].update(unseen.dropna().astype(str).value_counts().to_dict())

    def finish(self) -> None:
        """Warn of what was counted over all the batches."""
        if message := _pension_warning(self._imputer, self._stated_pensions, self._label):
            self._warn(message)
        for name, unseen in self._unseen.items():
            if unseen:
                known = [str(value) for value in self._categories[name].values[:NAMED]]
                self._warn(
                    f"{unseen.total():,} units in {self._label} have a '{name}' that no donor has: "
                    f"{_listed([value for value, _ in unseen.most_common(NAMED)])}. They are matched with "
                    f"donors of any {name}. Check the codes against {self._donors.label}: {_listed(known)}."
                )
        if self._unused:
            income = " Such income is taxed like their own." if self._unused & set(INCOME_SOURCES) else ""
            self._warn(
                f"{_listed(sorted(self._unused))}: in {self._label}, but absent or constant in "
                f"{self._donors.label}, so the donors cannot show what difference it makes.{income} Use "
                "donors in which it varies, or list it under `ignore` in a spec."
            )
        few = FEW_OUTSIDE * self._levels.total()
        far = {name: n for name, n in self._outside.items() if n > few and name not in self._unused}
        if far:
            self._warn(
                f"Units in {self._label} lie well outside the range of {self._donors.label}, so their "
                f"results are extrapolated: {', '.join(f'{n:,} in {name}' for name, n in far.items())}. "
                "`taxdb check` shows the ranges."
            )
        declared = self._imputer.matcher.strata.declared
        if beyond := sum(count for level, count in self._levels.items() if level > declared):
            self._warn(
                f"{beyond:,} of the {self._levels.total():,} units in {self._label} had too few donors at "
                f"every matching level, and were matched more loosely (match_level above {declared}). "
                "`taxdb check` with --fill writes the units that would close the gaps."
            )

    def _check_period(self, units: Columns) -> None:
        for name in ("private_income", "rent"):
            ours, theirs = (each[name][each[name] > 0] for each in (units, self._donors.units))
            if min(len(ours), len(theirs)) == 0:
                continue
            median = np.median(ours)
            expected = np.median(theirs) * self._index
            # A few recipients may just be poor or rich, so they must be further off.
            limit = 6 if len(ours) >= 5 else 10
            if not 1 / limit < median / expected < limit:
                self._warn(
                    f"The median {name} is {median:,.0f} in {self._label} but {expected:,.0f} in "
                    f"{self._donors.label}. They seem to be in different periods (monthly against yearly?) "
                    "or currencies. --period gives the recipients' period, and --donor-period the donors'."
                )
                return

    def _check_lacking(self, batch: pd.DataFrame) -> None:
        donors = self._donors
        if has_only_total(batch, donors):
            self._warn(
                f"Only total private_income is in {self._label}, so the donors' sources of income are left "
                "out of the match. Add earnings_1 and the other sources for a closer one."
            )
        if "age" in batch and "age" not in donors.units and not self._imputer.spec.levels:
            self._unused.add("age")
        left_out = {
            name: imputer.donors.units[name]
            for imputer in self._system.imputers
            for name in imputer.left_out
            if name not in NUMERIC or name in (*PRIVATE_PENSIONS, CHILD_AGES[0])
        }
        if varying := [name for name, values in left_out.items() if len(pd.unique(values)) > 1]:
            self._warn(
                f"{_listed(varying)}: in {donors.label}, but not in {self._label}, so results are averages "
                "over the donors' values. Add what is missing, or list it under `ignore` in a spec."
            )
        given = _given(batch)
        # What the donors would look like to the match, had they only the recipients' columns.
        kept = unit_columns(
            {name: donors.units[name] for name in NUMERIC if name in given & set(donors.units)}
        )
        matter = [
            name
            for name in self._imputer.inputs
            if name in DEFAULTED and not agree(kept[name], donors.units[name], name in MONEY)
        ]
        if matter:
            self._warn(
                f"{_listed(matter)}: part of the match in {donors.label}, but not in {self._label}. The "
                "unit table's defaults stand in (none, or 40 hours for an earner). Add what is missing, or "
                "list it under `ignore` in a spec to average over the donors' values."
            )


def _given(batch: pd.DataFrame) -> set[str]:
    """The columns that recipients state, or that follow from those without any default."""
    return {*batch, "private_income", *(CHILD_COUNTS if "child_age_1" in batch else ())}


def _generous_range(values: Floats, index: float) -> tuple[float, float]:
    low = np.nanmin(values) * index
    high = np.nanmax(values) * index
    return low - 0.1 * (high - low) - 0.5, high + 0.1 * (high - low) + 0.5


def _listed(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)


def _donor_warnings(system: ImputedSystem, year: int, draw: str) -> Iterator[str]:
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
    yield from _unexplained_warnings(imputer, place, draw)
    yield from _reform_warnings(system, year)


def _found_fact_warnings(system: ImputedSystem, label: str) -> Iterator[str]:
    """A user's own column is matched on unasked, and only they know whether it is one of the results."""
    facts = [fact for each in system.imputers for fact in each.spec.used_facts if fact.name in each.found]
    for name in dict.fromkeys(fact.subject[0] for fact in facts if not fact.is_declared):
        yield (
            f"'{name}' explains much of the donors' error and is in {label} too, so it is matched on. If it "
            f'is a result and not a fact about the unit, put this in a spec: ignore = ["{name}"]'
        )


def _unexplained_warnings(imputer: Imputer, place: int, draw: str) -> Iterator[str]:
    if len(imputer.donors) >= FEWEST_TO_TELL and draw == "mean" and (names := imputer.unexplained(place)):
        yield (
            f"No column of {imputer.databases[place].label} says just who gets {', '.join(names)}. Caseloads "
            "and totals are kept, but among units that look alike, recipients are drawn by their unit_id. "
            "If a fact decides it, add that column to both tables."
        )


def _pension_warning(imputer: Imputer, count: int, label: str) -> str | None:
    """A warning if `count` units state a pension and the donors cannot show what difference that makes."""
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


def _reform_warnings(system: ImputedSystem, year: int) -> Iterator[str]:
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
    affected = np.count_nonzero(donors.transfer)
    if 0 < affected < min(FEW_AFFECTED, len(donors) / FEW_AFFECTED):
        yield (
            f"The reform changes the income of only {affected} of the donors in {donors.label}, which is too "
            "few to show whom it affects. Add units like them, with coverage_only = 1."
        )
    if len(donors) >= FEWEST_TO_TELL and affected >= FEW_AFFECTED and imputer.unexplained(place):
        yield (
            f"No column of {donors.label} says just whom the reform touches. Its cost is kept, but it is "
            "shared among all the units that look alike, so do not count winners and losers. If a fact "
            "decides it, add that column to all the tables."
        )
    if imputer.method == "smooth" and imputer.spec.robust and affected:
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
