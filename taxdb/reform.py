"""A reform: what it changes for its own donors, and how that is added to a baseline."""

from dataclasses import dataclass

import numpy as np

from taxdb.arrays import Floats
from taxdb.donors import REMAINDER, Donors, Outcomes, change_of, with_remainder
from taxdb.imputer import Results
from taxdb.matching.spec import Spec
from taxdb.series import Series
from taxdb.timeline import Span, geometric, straight


@dataclass(frozen=True)
class Reform:
    changes: Series
    outcomes: Outcomes
    """The amounts that it changes, under their own names."""
    abolished: list[list[str]]
    """For each database, the parts that no donor has any more."""
    start_year: int | None
    follows_baseline: bool
    """Whether it has the baseline's years, and its disposable income is interpolated as a system's is."""

    @classmethod
    def of(
        cls,
        pairs: dict[int, tuple[Donors, Donors]],
        baseline: Series,
        spec: Spec,
        outcomes: Outcomes,
        start_year: int | None,
        follows_baseline: bool,
    ) -> "Reform":
        """From the donors after and before it, by year."""
        both, outcomes = with_remainder([donors for pair in pairs.values() for donors in pair], outcomes)
        after, before = both[::2], both[1::2]
        changes = [ours.change_from(theirs, outcomes) for ours, theirs in zip(after, before, strict=True)]

        def changed(donors: Donors) -> list[str]:
            return [name for name in after[0].amounts(outcomes) if donors.units[change_of(name)].any()]

        outcomes = outcomes.only({name for each in changes for name in changed(each)})
        live = [each if each.transfer.any() or changed(each) else None for each in changes]
        held = Outcomes(
            {change_of(k): sign for k, sign in outcomes.parts.items()}, [*map(change_of, outcomes.columns)]
        )
        method = baseline.imputers[0].method
        series = Series.of(dict(zip(pairs, live, strict=True)), method, spec, held, baseline)
        gone = [[name for name in outcomes.parts if not each.units[name].any()] for each in after]
        return cls(series, outcomes, gone, start_year, follows_baseline)

    def span(self, year: int, interpolation: str) -> Span | None:
        """None in a year in which it changes nothing."""
        span = self.changes.span(year, interpolation, goes_on=self.follows_baseline)
        is_idle = all(self.changes.places[number] is None for number in span[:2])
        return None if is_idle or (self.start_year is not None and year < self.start_year) else span

    def between(
        self, ends: tuple[Results, Results], span: Span, incomes: tuple[Floats, Floats] | None, detail: bool
    ) -> Results:
        """The change in a year. `incomes` are the baseline's at the span's ends, if it follows those."""
        start, end = ends
        names = ["transfer", *(self.changes.outcomes.names if detail else ())]
        change = {name: straight(start[name], end[name], span.share) for name in names}
        if incomes is not None and span.earlier != span.later:
            rows = np.flatnonzero((start["transfer"] != 0) | (end["transfer"] != 0))
            first, last = incomes[0][rows], incomes[1][rows]
            after = geometric(first + start["transfer"][rows], last + end["transfer"][rows], *span[2:])
            change["transfer"][rows] = after - geometric(first, last, *span[2:])
        if not detail:
            return change
        change = self.changes.made_to_add_up(change, self.changes.outcomes)
        parts = {name: change[change_of(name)] for name in self.outcomes.names}
        return {"transfer": change["transfer"]} | parts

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
