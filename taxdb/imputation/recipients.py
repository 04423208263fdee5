"""Users' tables of recipients: reading them, and saying where they and the donors do not fit together."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from taxdb.errors import DataWarning
from taxdb.imputation.donors import Donors, Table, agree, with_matching_columns
from taxdb.imputation.imputer import PRIVATE_PENSIONS, Imputer, Results
from taxdb.imputation.system import System
from taxdb.matching import pensions
from taxdb.matching.adults import main_earner_first
from taxdb.matching.facts import OTHER_ENCODING
from taxdb.matching.selection import OPTIONAL
from taxdb.matching.variables import Categories
from taxdb.quality.donor_warnings import NAMED, donor_doubts, found_doubts, pension_doubt
from taxdb.quality.omitted_columns import explaining_columns
from taxdb.support.arrays import Columns, Floats
from taxdb.tables import ReadOptions, read_unit_batches, unit_columns
from taxdb.tables.checks import column_key
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS, COSTS, HOURS, INCOMES, NUMERIC, STATE_PENSIONS
from taxdb.tables.kinds import CATEGORIES, MONEY
from taxdb.tables.results import with_results
from taxdb.tables.spelling import note_unused

INCOME_SOURCES = tuple(name for name in INCOMES if name != "private_income")
DESCRIPTIVE = ("adults", "age_2", "married", "children_under_5", "children_5_plus", "renter", "savings")
NEEDS = ("disabled_1", "disabled_2", "carer_1", "carer_2", "take_up")
DEFAULTED = (*DESCRIPTIVE, *NEEDS, *HOURS, *INCOME_SOURCES, *COSTS)
"""The columns for which the unit table has a default that might not be meant."""
FEW_OUTSIDE = 0.005
"""Up to this share of recipients may lie beyond the donors' range without a warning."""


def label_of(table: Table) -> str:
    return "the recipients" if isinstance(table, pd.DataFrame) else str(table)


def recipient_batches(
    table: Table, system: System, year: int, options: ReadOptions
) -> Iterator[pd.DataFrame]:
    """Checked batches with every column that the match cannot do without."""
    facts = [fact.name for imputer in system.imputers for fact in imputer.spec.used_facts]
    spec = system.nearest(year)[0].spec.model_copy(update={"facts": facts})
    label = label_of(table)
    need = ["private_income", *([] if "age" in spec.ignore else ["age"])]
    for batch in read_unit_batches(table, options, need=need, money=spec.money, label=label):
        yield with_matching_columns(batch, spec, label)


def lacking(batch: pd.DataFrame, imputer: Imputer, outcomes: Iterable[str]) -> list[str]:
    """What recipients lack and the match must do without, as it is to be imputed or has no default."""
    names = [name for name in outcomes if name in NUMERIC and name not in batch]
    if _only_total(batch, imputer.donors):
        names += [*INCOME_SOURCES, *(name for name in HOURS if name not in batch)]
    is_split = imputer.method == "smooth" and imputer.donors.units[PRIVATE_PENSIONS[1]].any()
    if is_split and "pension_income" in batch and not set(PRIVATE_PENSIONS) & set(batch):
        names += PRIVATE_PENSIONS
    if imputer.method == "smooth":
        names += imputer.facts_lacking(unit_columns(batch))
    return [*names, *_absent_optional(batch, imputer)]


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


class Review:
    """Watches batches of recipients go by, and warns once of each doubt about them and their donors."""

    def __init__(
        self, system: System, year: int, label: str, draw: str = "mean", warn: Callable[[str], None] = _warn
    ) -> None:
        self._system = system
        self._year = year
        self._label = label
        self._draw = draw
        self._warn = warn
        self._is_users_table = warn is _warn  # A projection collects the doubts, and has every column anyway.
        (self._imputer, self._place) = system.nearest(year)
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
        self._check_period(units)
        self._check_lacking(batch)
        for doubt in donor_doubts(self._system, self._year, self._draw):
            self._warn(doubt)
        if self._is_users_table:
            used = [name for imputer in self._system.imputers for name in imputer.inputs]
            is_pension_used = self._imputer.states_pensions or self._imputer.replaces_pensions
            note_unused(
                batch, [*used, *self._imputer.known_costs, *(STATE_PENSIONS if is_pension_used else ())]
            )
        for doubt in found_doubts(self._system, self._label):
            self._warn(doubt)
        for name, share, line in explaining_columns(self._imputer, self._place, batch.columns):
            self._warn(
                f"'{name}' is in both {self._donors.label} and {self._label}, and would explain {share:.0%} "
                "of the variance of the error, but it is not matched on. Unless it is a result, put this in "
                f"a spec: {line}"
            )

    def see(self, batch: pd.DataFrame, units: Columns, results: Results) -> None:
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
        if doubt := pension_doubt(self._imputer, self._stated_pensions, self._label):
            self._warn(doubt)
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
        if _only_total(batch, donors):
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


def _absent_optional(batch: pd.DataFrame, imputer: Imputer) -> list[str]:
    given = set(map(column_key, batch))
    return [
        name
        for name in OPTIONAL
        if name in imputer.units and name not in given and imputer.method == "smooth"
    ]


def _only_total(batch: pd.DataFrame, donors: Donors) -> bool:
    return not set(batch) & set(INCOME_SOURCES) and bool(donors.stated & set(INCOME_SOURCES))


def imputed(
    batches: Iterable[pd.DataFrame], assess: Callable[[Columns], Results], review: Review
) -> Iterator[pd.DataFrame]:
    """Each batch with its results. The review's last warnings come when the batches run out."""
    for number, batch in enumerate(batches):
        units = unit_columns(batch)
        if number == 0:
            review.start(batch, units)
        results = assess(units)
        review.see(batch, units, results)
        yield with_results(batch, results)
    review.finish()


def joined(batches: Iterable[pd.DataFrame]) -> pd.DataFrame:
    frames = list(batches)
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def _listed(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)
