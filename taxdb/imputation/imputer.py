"""Columns in, columns out: one match for the databases that share their donors."""

import functools
import math
import threading
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np

from taxdb.errors import InputError, suggestion
from taxdb.imputation.donors import NOTHING, REMAINDER, Donors, Outcomes, chance_of
from taxdb.imputation.stated_pensions import matched_units, pension_part
from taxdb.matching import adults, pensions
from taxdb.matching.awards import rivals_among
from taxdb.matching.base import PENSION, Arrays, DonorSample, Matcher
from taxdb.matching.change import SmoothChange
from taxdb.matching.facts import OTHER_ENCODING
from taxdb.matching.fitting import MANY
from taxdb.matching.nearest import MahalanobisDonors, NearestDonors
from taxdb.matching.selection import OPTIONAL
from taxdb.matching.smooth import SmoothDonors
from taxdb.matching.spec import Spec
from taxdb.matching.variables import DERIVED, sources
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints
from taxdb.support.cache import cached
from taxdb.support.compiled import in_threads
from taxdb.support.fingerprints import fingerprint, source_fingerprint
from taxdb.tables import unit_columns
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS, COSTS, NUMERIC, STATE_PENSIONS
from taxdb.tables.kinds import MONEY

METHODS = ("paper", "mahalanobis", "smooth")
CHUNK = 16_384
"""Rows at a time: few enough for the working arrays to stay in the processor's cache."""
PRIVATE_PENSIONS = ("pension_income_1", "pension_income_2")
IMPLIED = {"rent": ("renter", "eligible_rent"), "pension_income": PRIVATE_PENSIONS}
"""Ignoring a column also ignores these, which default from it, unless the donors state them."""
DEFAULTS = unit_columns({"weight": np.ones(1)})
"""One unit that has the unit table's default in every column."""
FEWEST_FOR_CASELOADS = 100
"""With fewer donors than this, each part is imputed as a mean and not as all or nothing."""
_CODE = ("matching", "imputation", "quality/coverage.py", "tables/columns.py", "tables/kinds.py")
"""The source that a fit depends on, within `taxdb`. A change in it makes cached fits stale."""
FITTING = threading.RLock()
"""Held while anything is fitted on first use, so that threads wait for one fit and do not race."""

Results = dict[str, Array]


class Imputer:
    """Imputes from one or more databases of the same units. It indexes them on first use.

    With a `baseline`, the databases hold a reform's changes to the system that those imputers give.
    """

    def __init__(
        self,
        databases: Sequence[Donors],
        method: str,
        spec: Spec,
        outcomes: Outcomes,
        baseline: "Sequence[Imputer] | None" = None,
    ) -> None:
        if method not in METHODS:
            hint = suggestion(str(method), METHODS) or f" Use: {', '.join(METHODS)}."
            raise InputError(f"There is no method '{method}'.{hint}")
        self.databases = list(databases)
        self.method = method
        self.outcomes = outcomes
        self.baseline = baseline
        self.donors = databases[0]
        self.spec = ignoring(spec, _unusable_columns(self.donors, method, spec))
        self.fits: dict[str, Arrays] = {}
        """All that has been fitted. Given these, the rest follows from the donors at little cost."""
        self.left_out: list[str] = []
        """Columns that are ignored only because recipients lack them."""
        self.found: list[str] = []
        """The facts that it matches on because they explain the donors' errors."""
        self.counts_caseloads = method == "smooth" and len(self.donors) >= FEWEST_FOR_CASELOADS
        """Whether a unit gets the whole of a part or none. Otherwise each part is a mean."""
        self._variants: dict[str, Imputer] = {}
        uses_pensions = all(map(self.spec.uses, STATE_PENSIONS))
        self.states_pensions = uses_pensions and pensions.states_pensions(self.donors.units)
        self.units = matched_units(self.donors, outcomes, states_pensions=self.states_pensions)
        """The donors' columns as they are matched on."""
        self.known_costs = [name for name in outcomes.parts if name in COSTS and self.spec.uses(name)]
        """Parts, such as a council tax bill, that recipients state for themselves."""
        self.pension_part = pension_part(databases, outcomes, self.units) if baseline is None else None
        by_the_rules = uses_pensions and not self.states_pensions
        self.replaces_pensions = by_the_rules and outcomes.parts.get(PENSION) == 1
        """Whether the donors' pensions are by the rules, and known, so that stated ones can replace them."""
        self._known = [*self.known_costs, *filter(None, [self.pension_part])]

    @property
    def matcher(self) -> Matcher:
        """The method's own object, which is fitted when it is first asked for."""
        with FITTING:
            return self._matcher

    @functools.cached_property
    def sample(self) -> DonorSample:
        """The donors as the methods take them. A reform's leave out those whom the baseline set aside."""
        sample = self._as_sample(self.databases, self._known, self.counts_caseloads)
        kept = self.kept_by_baseline
        return sample if kept.all() or not (kept & sample.counted).any() else sample.take(kept)

    def whole_sample(self) -> DonorSample:
        """The first database with none of its donors set aside, which needs no fit."""
        return self._as_sample(self.databases[:1], (), counts_caseloads=False)

    @property
    def kept_by_baseline(self) -> Flags:
        """For a reform's donors, whether the baseline did not set them aside."""
        impossible = [unit for imputer in self.baseline or () for unit in imputer.impossible.tolist()]
        return ~np.isin(self.units["unit_id"].astype(object), np.array(impossible, dtype=object))

    @property
    def impossible(self) -> Array:
        """The ids of the donors who were set aside."""
        return self.donors.units["unit_id"][self.matcher.set_aside]

    @property
    def inputs(self) -> list[str]:
        """The columns that it reads of a recipient."""
        with FITTING:
            return self._inputs

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of the donors, the settings and the code."""
        code = source_fingerprint(*(Path(__file__).parents[1] / name for name in _CODE))
        content = [
            code,
            self.method,
            self.spec,
            self.outcomes,
            [each.fingerprint() for each in self.databases],
        ]
        content += [self.counts_caseloads, self.baseline and [each.fingerprint for each in self.baseline]]
        return fingerprint(content)

    def recall(self, name: str, make: Callable[[], Arrays]) -> Arrays:
        """A fit from memory, else from the cache on disk, else made now. Small ones are quick to make."""
        with FITTING:
            if name not in self.fits:
                is_slow = len(self.donors) >= MANY
                self.fits[name] = cached("fits", f"{self.fingerprint}-{name}", make) if is_slow else make()
            return self.fits[name]

    def fit_all(self) -> None:
        """Make every fit now, including those that only detailed results need."""
        with FITTING:
            self.matcher.prepare_details()

    def without(self, columns: Collection[str]) -> "Imputer":
        """The same databases matched without some columns, kept so that it is indexed only once."""
        spec = ignoring(self.spec, sorted(columns))
        with FITTING:
            if spec != self.spec and repr(spec) not in self._variants:
                variant = Imputer(self.databases, self.method, spec, self.outcomes, self.baseline)
                variant.left_out = [*self.left_out, *(name for name in columns if self.spec.uses(name))]
                variant.found = self.found
                variant.counts_caseloads = self.counts_caseloads
                self._variants[repr(spec)] = variant
            return self._variants.get(repr(spec), self)

    def suited_to(self, units: Columns) -> "Imputer":
        """The same databases, matched without any column that these units lack and that has no default."""
        lacking = [name for name in OPTIONAL if name in self.units and name not in units]
        lacking += self.facts_lacking(units)
        return self.without(lacking) if lacking and self.method == "smooth" else self

    def facts_lacking(self, units: Columns) -> list[str]:
        """The columns that a fact is about, and that these units would need and do not have."""
        absent = [name for name in self.spec.fact_columns if name in self.units and name not in units]
        lacking = [name for name in absent if name not in NUMERIC and OTHER_ENCODING.get(name) not in units]
        if "adults" in units and not (units["adults"] == 2).any():
            lacking = [
                name for name in lacking if not (name.endswith("_2") and f"{name[:-1]}1" not in lacking)
            ]
        if CHILD_AGES[0] in absent and any(units[name].any() for name in CHILD_COUNTS if name in units):
            lacking.append(CHILD_AGES[0])
        return lacking

    def rivals(self, place: int) -> Flags:
        """By pair of parts, whether no donor in this database has both."""
        return self._rivals[place]

    def unexplained(self, place: int) -> list[str]:
        """The parts for which no column says who gets them, or "transfer" for a reform's whole change."""
        self.fit_all()
        names = [*self._numeric, "transfer"]
        return [names[row] for row in self.matcher.unexplained(place)]

    def transfers(
        self, units: Columns, databases: Sequence[int], index: float, *, rough: bool = False
    ) -> Floats:
        """Each unit's net transfer, with a row for each of `databases`.

        The results are in the donors' prices, and the units' prices are `index` times those.
        """
        matcher = self.matcher
        size = len(units["private_income"])
        transfers = np.empty((len(databases), size))

        def fill(rows: slice) -> None:
            cases, unit, _ = self._cases(units, rows, index, None, self._names_adults)
            transfers[:, rows] = _means(
                matcher.transfers(cases, databases, rough=rough) + self._passed_pensions(cases), unit
            )

        in_threads(fill, _chunks(size))
        return transfers

    def results(
        self, units: Columns, databases: Sequence[int], index: float, draws: Floats | None
    ) -> list[Results]:
        """Like `transfers`, with the other outcomes, the donor and the level of the match."""
        self.fit_all()
        matcher = self.matcher
        donors = self.donors.units
        in_order = self._names_adults or bool(adults.pairs_in(self.outcomes.names))

        def match(rows: slice) -> tuple[Array, ...]:
            own = None if draws is None else draws[rows]
            cases, unit, turned = self._cases(units, rows, index, own, in_order)
            transfers, details, donor, stratum, chances = matcher.match(cases, databases, own)
            if self.counts_caseloads and chances is not None:
                # A law that is fitted exactly leaves specks of rounding where it pays nothing.
                details[abs(details) < NOTHING] = 0.0
                transfers[abs(transfers) < NOTHING] = 0.0
                details = np.concatenate([details, chances], axis=1)
            passed = np.broadcast_to(self._passed_pensions(cases), len(donor))
            means = (_means(each, unit) for each in (transfers + passed, details, passed))
            return *means, donor[: len(turned)], stratum[: len(turned)], turned

        matches = zip(*in_threads(match, _chunks(len(units["private_income"]))), strict=True)
        transfers, details, passed, donor, stratum, turned = (
            np.concatenate(each, axis=-1) for each in matches
        )
        shared = {"donor_id": donors["unit_id"][donor], "match_level": matcher.strata.level[stratum]}
        shared |= self.read(units, self.known_costs, index)
        shared |= {self.pension_part: passed} if self.pension_part else {}
        numeric = self._numeric
        text = [name for name in self.outcomes.names if name not in (*numeric, *self._known)]
        results = []
        for number, transfer, values in zip(databases, transfers, details, strict=True):
            own = dict(zip(numeric, values, strict=False))
            chances = dict(zip(numeric, values[len(numeric) :], strict=False))
            own |= {chance_of(name): chances[name] for name in self.outcomes.awards if name in chances}
            own |= {name: self.databases[number].units[name][donor] for name in text}
            results.append({"transfer": transfer} | shared | adults.exchanged(own, turned))
        return results

    def read(
        self, units: Columns, names: Collection[str], index: float = 1.0, rows: slice = slice(None)
    ) -> Results:
        """Some of the units' columns in the donors' prices, with defaults for absent ones."""
        size = len(units["private_income"][rows])
        money = {*MONEY, *self.spec.money} if index != 1 else ()
        absent = {
            name: np.full(size, DEFAULTS[name][0]) for name in names if name not in units and name in DEFAULTS
        }
        given = {name: units[name][rows] for name in names if name in units}
        deflated = {name: values * (1 / index) for name, values in given.items() if name in money}
        return absent | given | deflated

    def as_matched(self, units: Columns, index: float = 1.0) -> dict[str, Array]:
        """Units in the form of `self.units`, with typical pensions for blanks. It needs no fit."""
        own = adults.main_earner_first(self.read(units, {*self.units, *OTHER_ENCODING} - {PENSION}, index))
        if not self.states_pensions:
            return own
        filled, _ = self._like_donors.filled(own, None)
        return pensions.with_pensions_as_income({name: filled[name][: len(own["adults"])] for name in filled})

    @functools.cached_property
    def _matcher(self) -> Matcher:
        if self.method != "smooth":
            return (NearestDonors if self.method == "paper" else MahalanobisDonors)(self.sample, self.spec)
        return (SmoothDonors if self.baseline is None else SmoothChange)(self.sample, self.spec, self.recall)

    @functools.cached_property
    def _inputs(self) -> list[str]:
        """`inputs` without the lock, for worker threads, since the thread that waits for them may hold it."""
        return [name for name in sources(self._matcher.variables) if name != PENSION]

    @functools.cached_property
    def _numeric(self) -> list[str]:
        """The names of the sample's details."""
        return [name for name in self.donors.numeric(self.outcomes) if name not in self._known]

    @functools.cached_property
    def _rivals(self) -> list[Flags]:
        names = self.outcomes.parts
        amounts = (np.array([donors.units[name] for name in names]) for donors in self.databases)
        return [rivals_among(each.reshape(len(names), len(self.donors))) for each in amounts]

    @functools.cached_property
    def _like_donors(self) -> pensions.LikeDonors:
        return pensions.LikeDonors(self.donors.units)

    @functools.cached_property
    def _names_adults(self) -> bool:
        """Whether a spec has it match on a column of one adult. Its own variables are of both."""
        named = [*self.spec.columns, *(name for each in DERIVED for name in self.spec.standing_for(each))]
        return any(map(adults.partner_of, named))

    def _as_sample(
        self, databases: Sequence[Donors], known: Sequence[str], counts_caseloads: bool
    ) -> DonorSample:
        """These databases side by side. The `known` parts are stated by recipients, and not imputed."""
        first = self.donors
        outcomes = self.outcomes
        is_change = self.baseline is not None
        names = [name for name in first.numeric(outcomes) if name not in known]
        passed = self.units[PENSION] if PENSION in self.units and not is_change else np.zeros(len(first))
        # A remainder is whatever the named parts leave, so they need no adjusting.
        signs = {} if any(name.endswith(REMAINDER) for name in outcomes.signs) else outcomes.signs
        details = [[donors.units[name] for name in names] for donors in databases]
        is_award = np.array([name in outcomes.awards for name in names], dtype=bool)
        return DonorSample(
            units=self.units,
            stated=first.stated,
            counted=first.counted,
            transfers=np.array([donors.transfer - passed for donors in databases]),
            details=np.array(details, dtype=np.float64).reshape(len(databases), len(names), len(first)),
            signs=np.array([signs.get(name, 0) for name in names], dtype=np.float64),
            settled=sum((outcomes.parts[name] * first.units[name] for name in known), -passed),
            is_part=np.array([name in outcomes.parts for name in names], dtype=bool),
            is_flag=np.array([name in first.flags for name in names], dtype=bool),
            is_change=is_change,
            is_award=is_award if counts_caseloads else None,
        )

    def _cases(
        self, units: Columns, rows: slice, index: float, draws: Floats | None, in_order: bool
    ) -> tuple[Columns, Ints | None, Array]:
        """The cases to put to the matcher, the unit of each, and the couples whose adults changed places.

        A unit with a blank pension becomes several cases, one for each pension that like donors have. If no
        unit has a blank, the cases are the units and the second result is None.
        """
        cases = self.read(
            units, {*self._inputs, *(pensions.COLUMNS if self.states_pensions else ())}, index, rows
        )
        has_blanks = self.states_pensions and any(each.any() for each in pensions.blank_pensions(cases))
        turned = np.zeros(len(cases["private_income"]), dtype=bool)
        unit = None
        if in_order or has_blanks:
            paired = [
                name for name in self.units if adults.partner_of(name) and name not in self.outcomes.names
            ]
            cases |= self.read(units, {"adults", *adults.DECIDING, *paired} - set(cases), index, rows)
            turned = adults.listed_second(cases)
            cases = adults.exchanged(cases, turned)
        if has_blanks:
            cases, unit = self._like_donors.filled(cases, draws)
        return pensions.with_pensions_as_income(cases) if self.states_pensions else cases, unit, turned

    def _passed_pensions(self, cases: Columns) -> Floats | float:
        """The stated pensions, which were matched on as income and so must be added back to the transfer."""
        return cases[PENSION] if self.states_pensions and self.baseline is None else 0.0


def _chunks(size: int) -> list[slice]:
    """Equal chunks, and an even number of them, keep two threads equally busy."""
    count = 1 if size < CHUNK // 2 else 2 * math.ceil(size / (2 * CHUNK))
    return [slice(size * part // count, size * (part + 1) // count) for part in range(count)]


def _means(values: Floats, unit: Ints | None) -> Floats:
    """Along the last axis, the mean of each unit's cases."""
    if unit is None or not len(unit):
        return values
    counts = np.bincount(unit)
    sums = [np.bincount(unit, row) for row in values.reshape(-1, len(unit))]
    return np.asarray(np.reshape(sums, (*values.shape[:-1], len(counts))) / counts)


def ignoring(spec: Spec, columns: Sequence[str]) -> Spec:
    """The spec, with these columns ignored too."""
    return spec.model_copy(update={"ignore": list(dict.fromkeys([*spec.ignore, *columns]))})


def _unusable_columns(donors: Donors, method: str, spec: Spec) -> list[str]:
    """The columns to ignore: age if it can make no difference, and those that default from ignored ones."""
    wants_age = method == "smooth" or not spec.levels or "age" in sources(spec.columns)
    derived = [
        name for column in spec.ignore for name in IMPLIED.get(column, ()) if name not in donors.stated
    ]
    if donors.stated.isdisjoint(PRIVATE_PENSIONS) and donors.units["pension_income"].any():
        derived += PRIVATE_PENSIONS  # By default it is all the first adult's, whoever that is.
    return derived if wants_age and "age" in donors.units else ["age", *derived]
