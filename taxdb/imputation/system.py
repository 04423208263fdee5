"""A tax-benefit system in any year: a baseline's databases, and any reforms on top."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from taxdb.imputation.donors import REMAINDER, Donors, Outcomes, with_remainder
from taxdb.imputation.imputer import Imputer, Results
from taxdb.imputation.receipt import as_drawn, draw_parts, switched, switchers
from taxdb.imputation.reform import ImputedReform
from taxdb.imputation.restoring import restored, restoring_ratios
from taxdb.imputation.series import Series, between
from taxdb.imputation.timeline import MoneyIndex, straight
from taxdb.matching import pensions
from taxdb.matching.base import PENSION
from taxdb.matching.spec import Spec
from taxdb.support.arrays import Columns, Floats
from taxdb.support.fingerprints import fingerprint


@dataclass(frozen=True)
class ImputedSystem:
    """What a `Schedule` holds. Inside, all money is deflated by the index to the terms of `base_year`."""

    levels: Series
    interpolation: str
    index: MoneyIndex
    base_year: int
    outcomes: Outcomes
    reform: ImputedReform | None = None

    @property
    def imputers(self) -> list[Imputer]:
        return [*self.levels.imputers, *(self.reform.changes.imputers if self.reform else ())]

    @property
    def fingerprint(self) -> str:
        content = [self.levels.years, self.levels.places, self.interpolation, self.index, self.base_year]
        if reform := self.reform:
            content += [
                reform.changes.years,
                reform.changes.places,
                reform.start_year,
                reform.follows_baseline,
            ]
        content += [imputer.fingerprint for imputer in self.imputers]
        return fingerprint(content)

    def prices(self, year: int) -> float:
        """The index in a year, over that of `base_year`."""
        return self.index.growth(self.base_year, year)

    def nearest(self, year: int) -> tuple[Imputer, int]:
        """The imputer, and the place in it, of the database that names the donors in a year."""
        return self.levels.database(self.levels.span(year, self.interpolation).nearest)

    def adapted(self, adapt: Callable[[Imputer], Imputer]) -> "ImputedSystem":
        """The same system, with `adapt` applied to each of its imputers."""
        reform = self.reform and replace(self.reform, changes=self.reform.changes.adapted(adapt))
        return replace(self, levels=self.levels.adapted(adapt), reform=reform)

    def with_reform(
        self, pairs: dict[int, tuple[Donors, Donors]], spec: Spec, amounts: Outcomes, start_year: int | None
    ) -> "ImputedSystem":
        """The same fit, plus a change of its own years. `pairs` are the donors after and before it."""
        for after, before in pairs.values():
            after.check_reform_of(before, spec, amounts)
        reform = ImputedReform.of(pairs, self.levels, spec, amounts, start_year, follows_baseline=False)
        return replace(self, reform=reform, outcomes=_with_parts_of(self.outcomes, reform))

    def assess(
        self, units: Columns, year: int, *, detail: bool, draws: Floats | None, rough: bool
    ) -> Results:
        """The baseline plus any reform's change, in the units' prices and under the unit table's names."""
        baseline, change = self.baseline_and_change(units, year, detail=detail, draws=draws, rough=rough)
        results = baseline | {name: baseline.get(name, 0.0) + values for name, values in change.items()}
        transfer = results["transfer"]
        if not detail:
            return {"disposable_income": units["private_income"] + transfer}
        if self.outcomes.signs and not self.levels.outcomes.signs:  # The baseline did not have the parts.
            results = self.levels.made_to_add_up(results, self.outcomes, self.nearest(year)[0].known_costs)
        results.setdefault(REMAINDER, np.zeros(len(transfer)))
        totals = {"disposable_income": units["private_income"] + transfer, "net_tax": 0.0 - transfer}
        return totals | {name: results[name] for name in ("donor_id", "match_level", *self.outcomes.names)}

    def baseline_and_change(
        self, units: Columns, year: int, *, detail: bool, draws: Floats | None, rough: bool
    ) -> tuple[Results, Results]:
        """In the units' prices. The change holds only what the reform touches."""
        baseline, change, factors = self._undrawn(units, year, detail=detail, draws=draws, rough=rough)
        signs = self.outcomes.parts
        if change and self.reform and self.reform.counted_in(baseline):
            change = restored(baseline, change, self._restoring_ratios(self.reform, year), signs)
        return as_drawn(baseline, factors, signs), as_drawn(change, factors, signs)

    def _restoring_ratios(self, reform: ImputedReform, year: int) -> dict[str, float]:
        """Each part's ratio in a year, from those of the reform's databases on either side."""
        span = reform.changes.span(year, self.interpolation, extrapolates=False)
        first, last = (self._ratios_in_database(reform, number) for number in span[:2])
        return dict(zip(reform.outcomes.awards, straight(first, last, span.share), strict=True))

    def _ratios_in_database(self, reform: ImputedReform, number: int) -> Floats:
        """They are found on first use, and kept with the database's fits."""
        names = reform.outcomes.awards
        year = reform.changes.years[number]
        if reform.changes.places[number] is None or not reform.span(year, self.interpolation):
            return np.zeros(len(names))
        imputer, place = reform.changes.database(number)
        key = f"restoring {place}"
        if key not in imputer.fits:
            donors = imputer.databases[place]
            index = self.prices(year)
            units = imputer.read(donors.units, list(donors.units), 1 / index)
            baseline, change, _ = self._undrawn(units, year, detail=True, draws=None, rough=False)
            imputer.fits[key] = {"ratios": restoring_ratios(donors, baseline, change, names, index)}
        return imputer.fits[key]["ratios"]

    def _undrawn(
        self, units: Columns, year: int, *, detail: bool, draws: Floats | None, rough: bool
    ) -> tuple[Results, Results, dict[str, Floats]]:
        """The baseline and the change, and the draws for any parts that are still only a chance."""
        index = self.prices(year)
        span = self.levels.span(year, self.interpolation)
        income = units["private_income"] / index
        outcomes = self.levels.outcomes
        imputer, place = self.nearest(year)
        ends = self.levels.ends(units, span, index, detail=detail, draws=draws, rough=rough)
        money = imputer.donors.amounts(outcomes) if detail else []
        baseline = between(*ends, span, income, outcomes, money)
        if detail and span.earlier != span.later:
            baseline = switched(baseline, *ends, span.share, outcomes.awards, units)
        baseline |= {name: baseline[name] * index for name in ("transfer", *money)}
        factors: dict[str, Floats] = {}
        if detail:
            known = _known_parts(imputer, units, baseline)
            baseline = self.levels.made_to_add_up(baseline | known, outcomes, list(known))
            factors = draw_parts(baseline, list(outcomes.parts), imputer.rivals(place), known, units)
        change = self._change(units, year, baseline, ends, detail=detail, draws=draws, rough=rough)
        return baseline, change, factors

    def change(self, units: Columns, year: int, *, detail: bool, rough: bool) -> Results:
        """The reform's change alone, for which the baseline is worked out only if it has a bearing."""
        if not (self.reform and self.reform.span(year, self.interpolation)):
            return {}
        if self.reform.follows_baseline or (detail and self.reform.outcomes.parts):
            return self.baseline_and_change(units, year, detail=detail, draws=None, rough=rough)[1]
        return self._change(units, year, {}, ({}, {}), detail=detail, draws=None, rough=rough)

    def _change(
        self,
        units: Columns,
        year: int,
        baseline: Results,
        baseline_ends: tuple[Results, Results],
        *,
        detail: bool,
        draws: Floats | None,
        rough: bool,
    ) -> Results:
        reform = self.reform
        index = self.prices(year)
        if not (reform and (span := reform.span(year, self.interpolation))):
            return {}
        incomes = None
        if reform.follows_baseline:
            first, last = (units["private_income"] / index + each["transfer"] for each in baseline_ends)
            incomes = first, last
        ends = reform.changes.ends(units, span, index, detail=detail, draws=draws, rough=rough)
        change = reform.between(ends, span, incomes, detail)
        counted = reform.counted_in(baseline)
        if counted and span.share <= 1:
            at_margin = {name: (baseline[name] == 0) | switchers(*baseline_ends, name) for name in counted}
            change = reform.with_caseloads(change, ends, span.share, at_margin, units)
        change = {name: values if values.dtype == bool else values * index for name, values in change.items()}
        if detail:
            change = reform.without_the_abolished(change, baseline, span)
        return reform.on_top_of(change, baseline, self.outcomes.parts) if counted else change


def baseline_and_reform(
    after: dict[int, Donors], before: dict[int, Donors], method: str, spec: Spec, wanted: Outcomes
) -> tuple[Series, Outcomes, ImputedReform]:
    """For a reform with the same years as its baseline: the baseline, all that is imputed, and the change.

    The baseline's tables may lack some of the `wanted` outcomes. Those, and flags and text, cannot be had as
    a change, so they are imputed from the reform's own donors.
    """
    databases, outcomes = with_remainder(list(after.values()), wanted)
    pairs = {year: (reformed, before[year]) for year, reformed in zip(after, databases, strict=True)}
    amounts = databases[0].amounts(wanted)
    shared = {name for name in amounts if all(name in each.units for each in before.values())}
    has_parts = set(wanted.parts) <= shared
    changing = wanted.only(shared if has_parts else shared - set(wanted.parts))
    from_reform = [name for name in (wanted if has_parts else outcomes).names if name not in changing.names]
    mixed = {}
    for year, (reformed, unreformed) in pairs.items():
        reformed.check_reform_of(unreformed, spec, wanted)
        borrowed = {name: reformed.units[name] for name in from_reform}
        mixed[year] = replace(unreformed.with_units(borrowed), flags=reformed.flags)
    # The reform's own parts do not add up to the baseline's transfer, so there they have no signs.
    unsigned = Outcomes(dict.fromkeys(outcomes.parts, 0), outcomes.columns)
    levels = Series.of_system(mixed, method, spec, wanted if has_parts else unsigned)
    reform = ImputedReform.of(pairs, levels, spec, changing, None, follows_baseline=True)
    return levels, _with_parts_of(levels.outcomes, reform) if has_parts else outcomes, reform


def _with_parts_of(baseline: Outcomes, reform: ImputedReform) -> Outcomes:
    """The baseline's outcomes and the reform's, which may leave a remainder where the baseline has none."""
    return Outcomes({**baseline.parts, **reform.outcomes.parts}, baseline.columns)


def _known_parts(imputer: Imputer, units: Columns, imputed: Results) -> Results:
    """The parts that units state for themselves, exactly as they state them."""
    known = {name: np.array(units.get(name, imputed[name])) for name in imputer.known_costs}
    if name := imputer.pension_part:
        own = imputer.read(units, pensions.COLUMNS)
        first, second = pensions.blank_pensions(own)
        known[name] = np.where(first | second, imputed[name], pensions.stated_pensions(own))
    elif imputer.replaces_pensions and set(imputer.outcomes.signs) - {*known, PENSION}:
        known[PENSION] = imputed[PENSION]
    return known
