"""Databases through time: those of a system, or those of a reform's changes to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from taxdb.imputation.donors import REMAINDER, Donors, Outcomes, chance_of, with_remainder
from taxdb.imputation.fact_finding import with_facts
from taxdb.imputation.imputer import Imputer, Results
from taxdb.imputation.timeline import Span, geometric, span_of, straight
from taxdb.matching import pensions
from taxdb.matching.base import PENSION
from taxdb.matching.parts import adding_up, scaled_to
from taxdb.matching.spec import Spec
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.tables.columns import STATE_PENSIONS

ROUNDING_ERROR = 1e-8
"""A gap between a total and its parts that is smaller than this is left alone."""


@dataclass(frozen=True)
class Series:
    """The databases of some years. Neighbours with the same units share an imputer, and so one fit.

    Money is in the prices of the first database.
    """

    years: tuple[int, ...]
    imputers: list[Imputer]
    places: list[tuple[int, int] | None]
    """Each database's imputer and its place there. None for one in which a reform changes nothing."""
    outcomes: Outcomes

    @classmethod
    def of(
        cls,
        databases: dict[int, Donors | None],
        method: str,
        spec: Spec,
        outcomes: Outcomes,
        baseline: "Series | None" = None,
    ) -> "Series":
        """Group the databases into runs of the same units. With a `baseline`, they hold changes to it."""
        runs: list[list[Donors]] = []
        places: list[tuple[int, int] | None] = []
        for donors in databases.values():
            if donors is not None:
                if not (runs and runs[-1][0].same_units(donors, spec)):
                    runs.append([])
                runs[-1].append(donors)
            places.append(None if donors is None else (len(runs) - 1, len(runs[-1]) - 1))
        imputers = [
            with_facts(Imputer(run, method, spec, outcomes, baseline.imputers if baseline else None))
            for run in runs
        ]
        return cls(tuple(databases), imputers, places, outcomes)

    @classmethod
    def of_system(cls, databases: dict[int, Donors], method: str, spec: Spec, wanted: Outcomes) -> "Series":
        """A system's databases, with a part for whatever the `wanted` ones leave of its transfers."""
        donors, outcomes = with_remainder(list(databases.values()), wanted)
        return cls.of(dict(zip(databases, donors, strict=True)), method, spec, outcomes)

    def span(self, year: int, interpolation: str, *, extrapolates: bool = True) -> Span:
        """The two databases that a year lies between, and how far along it is."""
        return span_of(year, self.years, steps=interpolation == "step", extrapolates=extrapolates)

    def database(self, number: int) -> tuple[Imputer, int]:
        """The imputer of the database with this number, and the database's place in it."""
        place = self.places[number]
        assert place is not None
        return self.imputers[place[0]], place[1]

    def adapted(self, adapt: Callable[[Imputer], Imputer]) -> "Series":
        """The same series, with `adapt` applied to each of its imputers."""
        return replace(self, imputers=[adapt(each) for each in self.imputers])

    def ends(
        self, units: Columns, span: Span, index: float, *, detail: bool, draws: Floats | None, rough: bool
    ) -> tuple[Results, Results]:
        """The results in a span's two databases. Where a reform changes nothing, they are zeros."""
        places = [self.places[number] for number in span[:2]]
        wanted = list(dict.fromkeys(filter(None, places)))
        found: dict[tuple[int, int] | None, Results] = {}
        for run in dict.fromkeys(run for run, _ in wanted):
            imputer = self.imputers[run].suited_to(units)
            own = [place for place in wanted if place[0] == run]
            databases = [position for _, position in own]
            if detail or draws is not None:
                results = imputer.results(units, databases, index, draws)
            else:
                results = [
                    {"transfer": row} for row in imputer.transfers(units, databases, index, rough=rough)
                ]
            for place, result in zip(own, results, strict=True):
                found[place] = _restated(imputer, place[1], result, units, index)
        if None in places:
            names = ["transfer", *(self.outcomes.names if detail else ())]
            found[None] = dict.fromkeys(names, np.zeros(len(units["private_income"])))
        return found[places[0]], found[places[1]]

    def made_to_add_up(self, results: Results, outcomes: Outcomes, fixed: Sequence[str] = ()) -> Results:
        """The results, with the gap between the transfer and its parts shared among those not `fixed`."""
        names = [name for name in outcomes.signs if name not in fixed]
        if not names:
            return results
        total = results["transfer"] - sum(outcomes.parts[name] * results[name] for name in fixed)
        signs = np.array([outcomes.parts[name] for name in names], dtype=np.float64)
        parts = np.array([results[name] for name in names])
        rest = [row for row, name in enumerate(names) if name.endswith(REMAINDER)]
        if rest and signs[rest[0]] == 1:  # It is whatever the named parts leave, so they need no adjusting.
            gap = total - sum(sign * part for sign, part in zip(signs, parts, strict=True))
            return results | {names[rest[0]]: parts[rest[0]] + gap}
        if self.imputers[0].counts_caseloads and self.imputers[0].baseline is None:
            parts = scaled_to(parts, signs, total)
            gap = total - sum(sign * part for sign, part in zip(signs, parts, strict=True))
            transfer = results["transfer"] - np.where(abs(gap) > ROUNDING_ERROR, gap, 0.0)
            return results | dict(zip(names, parts, strict=True)) | {"transfer": transfer}
        donors = self.imputers[0].databases
        amounts = np.array([[each.units[name].sum() for name in names] for each in donors]).sum(axis=0)
        if self.imputers[0].baseline is None:
            absorbers = int((signs * amounts).argmax()), int((signs * amounts).argmin())
        else:
            absorbers = int(abs(amounts).argmax()), int(abs(amounts).argmax())
        return results | dict(zip(names, adding_up(parts, signs, total, absorbers), strict=True))


def between(
    start: Results, end: Results, span: Span, income: Floats, outcomes: Outcomes, money: Sequence[str]
) -> Results:
    """A system's results in a year, from those at the two ends of its span.

    Disposable income moves geometrically. Donors, flags and text are those of the nearer database.
    """
    if span.earlier == span.later:
        return dict(start)
    result = dict(start if span.share <= 0.5 else end)
    result["transfer"] = geometric(income + start["transfer"], income + end["transfer"], *span[2:]) - income
    for name in money:
        # Between databases, only a straight line keeps the total of a part that units move on and off.
        is_straight = name in outcomes.parts and span.share <= 1
        values = (
            straight(start[name], end[name], span.share)
            if is_straight
            else geometric(start[name], end[name], *span[2:])
        )
        result[name] = np.where(np.minimum(start[name], end[name]) >= 0, np.maximum(values, 0), values)
    return result


def _restated(imputer: Imputer, database: int, result: Results, units: Columns, index: float) -> Results:
    """The result with units' stated pensions in place of the imputed, if the donors' are by the rules."""
    if not imputer.replaces_pensions:
        return result
    if all(np.isnan(units.get(name, np.nan)).all() for name in STATE_PENSIONS):
        return result
    units = {**units, **imputer.read(units, [*pensions.COLUMNS, "age_2"])}
    blanks = pensions.blank_pensions(units)
    stated = pensions.stated_pensions(units) / index
    donors = imputer.databases[database].units
    age = pensions.earliest_age(donors, donors[PENSION])
    first, second = (each >= age for each in pensions.ages_of(units))
    rows = np.flatnonzero(
        (stated > 0) | (first & ~blanks[0]) | (second & ~blanks[1] & (units["adults"] == 2))
    )
    if not len(rows):
        return result
    some = {name: values[rows] for name, values in units.items()}
    imputed = (
        result[PENSION][rows]
        if PENSION in result
        else imputer.results(some, [database], index, None)[0][PENSION]
    )
    shares = pensions.shares_of(some, imputed, age)
    pension = stated[rows] + shares[0] * blanks[0][rows] + shares[1] * blanks[1][rows]
    restated: dict[str, Array] = {
        name: result[name].copy() for name in ("transfer", PENSION) if name in result
    }
    for values in restated.values():
        values[rows] += pension - imputed
    return {name: values for name, values in (result | restated).items() if name != chance_of(PENSION)}
