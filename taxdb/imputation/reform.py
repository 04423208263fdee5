"""A reform: what it changes for its own donors, and how that is added to a baseline."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from taxdb.imputation.donors import REMAINDER, Donors, Outcomes, chance_of, change_of, end_of, with_remainder
from taxdb.imputation.imputer import Results
from taxdb.imputation.receipt import goes_by_later, whole_or_none
from taxdb.imputation.series import Series
from taxdb.imputation.timeline import Span, geometric, straight
from taxdb.matching.awards import rivals_among
from taxdb.matching.parts import scaled_to
from taxdb.matching.spec import Spec
from taxdb.support.arrays import Columns, Flags, Floats

MOST_LEFT = 0.75
GAINS_STREAM = 100
"""The first stream of draws for who gains a part. It is past those of a baseline's own parts."""


@dataclass(frozen=True)
class ImputedReform:
    changes: Series
    outcomes: Outcomes
    """The amounts that it changes, under their own names."""
    abolished: list[list[str]]
    """For each database, the parts that no donor has any more."""
    start_year: int | None
    follows_baseline: bool
    """Whether it has the baseline's years, and its disposable income is interpolated as a system's is."""
    never_negative: Sequence[str] = ()
    """The changed parts that no donor has less than none of, where caseloads are kept."""
    rivals: Sequence[Sequence[str]] = ()
    """Pairs of parts that no donor has together after it, where it changes either."""

    @classmethod
    def of(
        cls,
        pairs: dict[int, tuple[Donors, Donors]],
        baseline: Series,
        spec: Spec,
        outcomes: Outcomes,
        start_year: int | None,
        follows_baseline: bool,
    ) -> "ImputedReform":
        """From the donors after and before it, by year."""
        both, outcomes = with_remainder([donors for pair in pairs.values() for donors in pair], outcomes)
        after = both[::2]
        before = both[1::2]
        changes = [ours.change_from(theirs, outcomes) for ours, theirs in zip(after, before, strict=True)]

        def changed(donors: Donors) -> list[str]:
            return [name for name in after[0].amounts(outcomes) if donors.units[change_of(name)].any()]

        outcomes = outcomes.only({name for each in changes for name in changed(each)})
        live = [each if each.transfer.any() or changed(each) else None for each in changes]
        gone = [[name for name in outcomes.parts if not each.units[name].any()] for each in after]
        awards = outcomes.awards if baseline.imputers[0].counts_caseloads else []
        ends = [_ends(ours, theirs, awards) for ours, theirs in zip(after, before, strict=True)]
        ending = [
            name
            for name in map(end_of, awards)
            if any(each[name].any() for each in ends) and not all(name in map(end_of, each) for each in gone)
        ]
        live = [
            donors and donors.with_units({name: own[name] for name in ending})
            for donors, own in zip(live, ends, strict=True)
        ]
        parts = {change_of(name): sign for name, sign in outcomes.parts.items()} | dict.fromkeys(ending, 0)
        held = Outcomes(parts, [*map(change_of, outcomes.columns)])
        method = baseline.imputers[0].method
        series = Series.of(dict(zip(pairs, live, strict=True)), method, spec, held, baseline)
        never_negative = [name for name in awards if all(each.units[name].min() >= 0 for each in both)]
        rivals = _rivals(after, [name for name in baseline.outcomes.awards if name in after[0].units], awards)
        return cls(series, outcomes, gone, start_year, follows_baseline, never_negative, rivals)

    def span(self, year: int, interpolation: str) -> Span | None:
        """None in a year in which it changes nothing."""
        span = self.changes.span(year, interpolation, extrapolates=self.follows_baseline)
        is_idle = all(self.changes.places[number] is None for number in span[:2])
        return None if is_idle or (self.start_year is not None and year < self.start_year) else span

    def counted_in(self, baseline: Results) -> list[str]:
        """The parts that it changes, and that each unit of these results either gets or does not."""
        return [name for name in self.outcomes.awards if chance_of(name) in baseline]

    def between(
        self, ends: tuple[Results, Results], span: Span, incomes: tuple[Floats, Floats] | None, detail: bool
    ) -> Results:
        """The change in a year. `incomes` are the baseline's at the span's ends, if it follows those."""
        start, end = ends
        names = ["transfer", *(self.changes.outcomes.names if detail else ())]
        change = {name: straight(start[name], end[name], span.share) for name in names}
        if incomes is not None and span.earlier != span.later:
            rows = np.flatnonzero((start["transfer"] != 0) | (end["transfer"] != 0))
            first = incomes[0][rows]
            last = incomes[1][rows]
            after = geometric(first + start["transfer"][rows], last + end["transfer"][rows], *span[2:])
            change["transfer"][rows] = after - geometric(first, last, *span[2:])
        if not detail:
            return change
        change = self.changes.made_to_add_up(change, self.changes.outcomes)
        parts = {name: change[change_of(name)] for name in self.outcomes.names}
        return {"transfer": change["transfer"]} | parts

    def with_caseloads(
        self,
        change: Results,
        ends: tuple[Results, Results],
        share: float,
        at_margin: Mapping[str, Flags],
        units: Columns,
    ) -> Results:
        """The change, without giving a little of a part to all who might gain it.

        The units `at_margin` of a part are those whose baseline lacks it, in one database or both. Between
        databases they go by one database's change, as their baseline does, and a change that is only a
        chance is drawn. The result also says who loses the whole of a part.
        """
        change = dict(change)
        is_later = goes_by_later(units, share)
        start, end = (self.changes.made_to_add_up(each, self.changes.outcomes) for each in ends)
        for stream, (name, is_marginal) in enumerate(at_margin.items(), start=GAINS_STREAM):
            first = start[change_of(name)]
            last = end[change_of(name)]
            switches = is_marginal & ((first == 0) != (last == 0))
            amounts = np.where(switches, np.where(is_later, last, first), change[name])
            first, last = (np.asarray(each.get(chance_of(change_of(name)), 0.0)) for each in ends)
            chances = np.where(switches, np.where(is_later, last, first), straight(first, last, share))
            amounts = amounts * whole_or_none(np.where(is_marginal, chances, 1.0), units, stream)
            change["transfer"] = change["transfer"] + self.outcomes.parts[name] * (amounts - change[name])
            change[name] = amounts
            if end_of(name) in self.changes.outcomes.parts:
                first, last = (np.asarray(each.get(chance_of(end_of(name)), 0.0)) for each in ends)
                change[end_of(name)] = np.where(is_later, last, first) == 1
        return change

    def on_top_of(self, change: Results, baseline: Results, signs: Mapping[str, int]) -> Results:
        """The change, mended so that after it a unit still gets each programme or does not.

        The baseline and the change have errors of their own. So a unit that loses the whole of a benefit
        would be left with a little of it, or with less than none. The unit's other changes make up the
        difference as far as they can, since its total change is the better known.
        """
        names = list(dict.fromkeys([*self.outcomes.awards, *itertools.chain(*self.rivals)]))
        nil = np.zeros(len(change["transfer"]))
        before, fitted = (np.array([each.get(name, nil) for name in names]) for each in (baseline, change))
        row_signs = np.array([signs[name] for name in names], dtype=np.float64)
        floors = np.array([0 if name in self.never_negative else -np.inf for name in names])[:, None]

        is_lost = np.array([change.get(end_of(name), nil > 0) for name in names])
        # Where the fit of the change leaves most of an award, the fit of who loses it is the likelier wrong.
        is_lost &= abs(before + fitted) < MOST_LEFT * abs(before)
        is_lost |= before + fitted < floors
        mended = np.where(is_lost, -before, fitted)
        total = _signed_sum(fitted, row_signs) - _signed_sum(mended * is_lost, row_signs)
        mended = np.where(
            is_lost, mended, np.maximum(scaled_to(mended * ~is_lost, row_signs, total), floors - before)
        )
        for pair in self.rivals:
            _keep_apart([names.index(name) for name in pair], before, mended, row_signs)
        transfer = change["transfer"] + _signed_sum(mended - fitted, row_signs)
        others = {name: change[name] for name in self.outcomes.names}
        return others | dict(zip(names, mended, strict=True)) | {"transfer": transfer}

    def without_the_abolished(self, change: Results, baseline: Results, span: Span) -> Results:
        """An abolished part ends at exactly zero, if other parts change and can take up the difference."""
        gone = [name for name in self.abolished[span.earlier] if name in self.abolished[span.later]]
        if not set(self.outcomes.signs) - set(gone):
            gone = [name for name in gone if name not in self.outcomes.signs]
        if not (gone := [name for name in gone if name in baseline and name != REMAINDER]):
            return change
        held = {"transfer": change["transfer"]}
        held |= {change_of(name): change[name] for name in self.outcomes.names}
        held |= {change_of(name): -baseline[name] for name in gone}
        held = self.changes.made_to_add_up(held, self.changes.outcomes, [*map(change_of, gone)])
        return change | {name: held[change_of(name)] for name in self.outcomes.names}


def _signed_sum(parts: Floats, signs: Floats) -> Floats:
    """Row by row, since the rounding of a matrix product would depend on the number of units."""
    return np.asarray(sum(sign * part for sign, part in zip(signs, parts, strict=True)))


def _keep_apart(pair: list[int], before: Floats, change: Floats, signs: Floats) -> None:
    """A unit that the `change` leaves with two rival parts gets the larger, with the money of both."""
    after = before[pair] + change[pair]
    units = np.flatnonzero(after.all(axis=0) & change[pair].any(axis=0))
    larger = abs(after[:, units]).argmax(axis=0)
    kept = np.array(pair)[larger]
    dropped = np.array(pair)[1 - larger]
    if signs[pair[0]] == signs[pair[1]]:
        change[kept, units] += after[1 - larger, units]
    change[dropped, units] = -before[dropped, units]


def _ends(after: Donors, before: Donors, names: Sequence[str]) -> dict[str, Floats]:
    return {end_of(name): 1.0 * ((before.units[name] != 0) & (after.units[name] == 0)) for name in names}


def _rivals(databases: Sequence[Donors], names: list[str], changed: Sequence[str]) -> list[list[str]]:
    if not (names and changed):
        return []
    apart = rivals_among(
        np.array([np.concatenate([each.units[name] for each in databases]) for name in names])
    )
    pairs = ([names[first], names[second]] for first, second in zip(*np.nonzero(np.triu(apart)), strict=True))
    return [pair for pair in pairs if not set(pair).isdisjoint(changed)]
