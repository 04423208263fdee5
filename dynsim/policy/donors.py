"""Extra donors: the units that a database covers worst, and those that a reform affects.

They inform the fit and have no weight in its totals. All money here is in the first year's terms.
"""

from collections.abc import Sequence

import numpy as np

from dynsim.policy.databases import PENNY, Builder
from dynsim.policy.pilot import Pilot
from dynsim.policy.tables import joined, sample, size_of, take
from dynsim.policy.transfers import Law
from taxdb.matching.facts import Fact
from taxdb.quality.caseloads import receives
from taxdb.support.arrays import Array, Columns, Flags
from taxdb.support.draws import uniform
from taxdb.tables.columns import CHILD_AGES, INCOME_PARTS, SCHOOL_AGE, STATE_PENSIONS
from taxdb.tables.kinds import MONEY

MOST_GAPS = 4_000
GAPS_TRIED = 10_000
MOST_AFFECTED = 4_000
MOST_NEIGHBOURS = 6_000
OPTIONS_TRIED = 20_000

# If a reform affects so few, the engine searches this many options for more.
FEW_AFFECTED = 1_000
OPTIONS_SEARCHED = 300_000

SLOW_CANDIDATES = 10_000
"""A calculator other than the engine is shown no more than this many units to see whom a reform affects."""
MOST_AGED = 1_000
YEARS_SHORT = 7
MOST_UNDRAWN = 800
LARGEST_UNDRAWN = 0.35
"""The annuity that such a pot would buy, over the mean private income: enough to end any award."""
WITHOUT_PENSION = 0.2
WITH_OTHERS_FACTS = 0.5
"""The share of neighbours who get another's value of a fact, if the reform turns on only one."""
NUDGE = 0.25
"""The standard deviation of the logarithm of a neighbour's amounts over the original's."""
RARE_MARGIN = 0.25
"""Those who move on or off a programme get neighbours of their own if they are under this share of those
whose award changes."""
LEAST_AT_THE_MARGIN = 10
MARGIN_NUDGE = 0.1
"""Their amounts are nudged less, since they lie in a narrow band of income."""
_TOGETHER = (
    ("earnings_1",),
    ("earnings_2",),
    ("pension_income", "pension_income_1", "pension_income_2"),
    ("savings", "investment_income", "dividend_income", "property_income"),
    ("other_income",),
    STATE_PENSIONS,
    ("rent", "eligible_rent"),
    ("childcare",),
)


def candidates(builder: Builder, law: Law, pilot: Pilot) -> Columns:
    """Projected units, and choices that the first year's could make: people weigh those too."""
    return builder.completed(law, joined([pilot.candidates, open_options(builder, pilot, OPTIONS_TRIED)]))


def open_options(builder: Builder, pilot: Pilot, most: int) -> Columns:
    options = builder.context.open_options()
    return sample({name: options[name] for name in options if name in pilot.candidates}, most, "options")


def worst_covered(builder: Builder, base: Law, units: Columns, facts: Sequence[str]) -> dict[str, Array]:
    """Drawn by their distance from any donor, since the very farthest tend to be all of one kind."""
    donors = builder.donors
    start = builder.context.start_year
    units = sample(units, min(GAPS_TRIED, 3 * size_of(donors)), "measured")
    tables = builder.without_idle(builder.tables(base, [donors], [start]), facts)
    distance = builder.schedule(base, tables, spec=builder.spec(facts)).distances(units, start)
    priority = distance / np.sqrt(uniform(np.arange(len(distance)), "gaps"))
    count = min(MOST_GAPS, size_of(donors), np.count_nonzero(distance))
    return take(units, np.sort(np.argsort(-priority, kind="stable")[:count]))


def short_of_a_later_pension_age(builder: Builder, base: Law) -> dict[str, Array]:
    """Starting units just under pension age, made older, so as to be just under the later years' too.

    In the first year everyone of those ages has a pension. So no starting unit shows what a later law gives
    to someone of 67 who must wait another year for one.
    """
    context = builder.context
    donors = builder.donors
    first, last = (context.pension_age(year) for year in (context.start_year, builder.law_years(base)[-1]))
    if first is None or last is None or last <= first:
        return take(donors, np.zeros(0, dtype=np.int64))
    waiting = [
        (donors[age] >= first - YEARS_SHORT) & (donors[age] <= first) & (donors[pension] == 0)
        for age, pension in zip(("age", "age_2"), STATE_PENSIONS, strict=True)
    ]
    rows = np.flatnonzero(waiting[0] | waiting[1])
    # Those with least are the ones whose benefits turn on it.
    luck = (
        uniform(rows, "aged")
        * (1 + abs(donors["private_income"][rows]) / abs(donors["private_income"]).mean()) ** 2
    )
    rows = rows[np.argsort(luck)[:MOST_AGED]]
    aged = take(donors, rows)
    age = first + np.floor(uniform(rows, "age") * (last - first))
    return aged | {
        name: np.where(is_waiting[rows], age, aged[name])
        for name, is_waiting in zip(("age", "age_2"), waiting, strict=True)
    }


def with_undrawn_pots(builder: Builder) -> dict[str, Array]:
    """The poorer pensioners again, each with a pot that they have left undrawn.

    Only the few who work past pension age have one, so no starting unit shows what it does to a means test.
    """
    context = builder.context
    donors = builder.donors
    pension_age = context.pension_age(context.start_year)
    if pension_age is None or "notional_pension_income" not in donors:
        return take(donors, np.zeros(0, dtype=np.int64))
    rows = np.flatnonzero(np.fmax(donors["age"], donors["age_2"]) >= pension_age)
    usual = abs(donors["private_income"]).mean()
    # The youngest and those with least come first, since pots are drawn early and means tests turn on them.
    rank = uniform(rows, "undrawn") * (1 + 4 * abs(donors["private_income"][rows]) / (usual or 1.0)) ** 2
    rank *= 1 + np.maximum(donors["age"][rows] - pension_age, 0) / YEARS_SHORT
    rows = rows[np.argsort(rank)[: min(MOST_UNDRAWN, len(rows) // 4)]]
    return take(donors, rows) | {"notional_pension_income": LARGEST_UNDRAWN * usual * uniform(rows, "pot")}


def affected(builder: Builder, laws: tuple[Law, Law], units: Columns, year: int) -> Flags:
    """Whether the reform changes any amount, even one that another makes up for."""
    changes = builder.changes(laws, units, year)
    return np.asarray(np.any([abs(values) > PENNY for values in changes.values()], axis=0))


def affected_in(
    builder: Builder, laws: tuple[Law, Law], groups: Sequence[Columns], years: Sequence[int]
) -> list[dict[str, Array]]:
    """Of each group, those whom the reform affects, with each of these years equally well represented."""
    everyone = joined(groups)  # One call serves them all: a slow calculator has a cost for each.
    group = np.repeat(np.arange(len(groups)), [size_of(units) for units in groups])
    order = np.argsort(uniform(np.arange(len(group)), "touched"))
    chosen = np.zeros(len(group), dtype=bool)
    for year in years:
        fresh = order[(affected(builder, laws, everyone, year) & ~chosen)[order]]
        for number in range(len(groups)):
            chosen[fresh[group[fresh] == number][: MOST_AFFECTED // len(years)]] = True
    return [take(everyone, chosen & (group == number)) for number in range(len(groups))]


def at_the_margin(
    builder: Builder, laws: tuple[Law, Law], units: Columns, years: Sequence[int], count: int
) -> dict[str, Array]:
    """Units that the reform moves on or off a programme, where it mostly changes others' awards of it.

    They are so few that a fit would miss where the programme now ends, and overstate its caseload. Each such
    programme has an equal share of the `count` rows, so a unit may be repeated.
    """
    switched: dict[str, Flags] = {}
    changed: dict[str, Flags] = {}
    for year in years:
        before, after = (builder.answers(law, units, year, detail=True) for law in laws)
        for name in laws[0].signs:
            is_switched = receives(before[name]) != receives(after[name])
            switched[name] = switched.get(name, False) | is_switched
            changed[name] = changed.get(name, False) | receives(after[name] - before[name])
    rare = [
        np.flatnonzero(flags)
        for name, flags in switched.items()
        if LEAST_AT_THE_MARGIN <= flags.sum() < RARE_MARGIN * changed[name].sum()
    ]
    rows = [np.resize(each, count // len(rare)) for each in rare]
    return take(units, np.concatenate([np.zeros(0, dtype=np.int64), *rows]))


def neighbours(units: Columns, count: int, spread: float = NUDGE) -> dict[str, Array]:
    """Copies with their amounts nudged. Some fall outside a reform's reach, and so show where it ends."""
    rows = np.arange(count) * size_of(units) // count
    nudged = take(units, rows)
    pay = units["earnings_1"][rows] + units["earnings_2"][rows]
    own_account = np.stack([nudged[f"self_employed_{k}"] * nudged[f"earnings_{k}"] for k in "12"]).sum(axis=0)
    for names in _TOGETHER:
        draws = (uniform(np.arange(count), "nudge", names[0], k) for k in range(3))
        factor = np.exp(2 * spread * (sum(draws) - 1.5))
        nudged |= {name: nudged[name] * factor for name in names if name in nudged}
    now = np.stack([nudged[f"self_employed_{k}"] * nudged[f"earnings_{k}"] for k in "12"]).sum(axis=0)
    # A reform may put off people's public pensions, which the donors are given as they were.
    has_none = uniform(np.arange(count), "no pension") < WITHOUT_PENSION
    nudged |= {name: nudged[name] * ~has_none for name in STATE_PENSIONS}
    nudged["self_employment_income"] *= _ratio(now, own_account)
    nudged["pension_contributions"] *= abs(_ratio(nudged["earnings_1"] + nudged["earnings_2"], pay))
    return nudged | {"private_income": np.sum([nudged[name] for name in INCOME_PARTS], axis=0)}


def with_others_facts(units: Columns, others: Columns, facts: Sequence[Fact]) -> dict[str, Array]:
    """Some of these units with the children's ages, or the traits, that other units happen to have.

    Units that were picked because a reform affects them all have whatever it turns on. Beside each must
    stand one that differs only in that, or the fit would put the change down to all else that they share.
    """
    units = dict(units)
    rows = np.arange(size_of(units))
    # Amounts of money are nudged already, and another unit's would not add up to this one's income.
    for subject in dict.fromkeys(tuple(fact.subject) for fact in facts if fact.subject[0] not in MONEY):
        is_changed = uniform(rows, "changed", subject[0]) < WITH_OTHERS_FACTS / max(len(facts) ** 0.5, 1)
        if subject == CHILD_AGES:
            units |= _with_other_ages(units, is_changed)
            continue
        donor = (uniform(rows, "lender", subject[0]) * size_of(others)).astype(np.int64)
        for name, is_there in zip(subject, (True, units["adults"] == 2), strict=False):
            units[name] = np.where(is_changed & is_there, others[subject[0]][donor], units[name])
            donor = np.roll(donor, 1)
    return units


def _with_other_ages(units: Columns, is_changed: Flags) -> dict[str, Array]:
    """Each child stays under five, or five and over, so that the counts stay true."""
    ages = {name: units[name] for name in CHILD_AGES if name in units}
    end = np.nanmax(list(ages.values()), initial=SCHOOL_AGE) + 1
    for name, own in ages.items():
        draws = uniform(np.arange(len(own)), "age", name)
        other = np.floor(
            np.where(own < SCHOOL_AGE, draws * SCHOOL_AGE, SCHOOL_AGE + draws * (end - SCHOOL_AGE))
        )
        ages[name] = np.where(is_changed & ~np.isnan(own), other, own)
    return ages


def as_extra(units: Columns, donors: Columns) -> dict[str, Array]:
    """With ids after those of the `donors`, and marked as having no weight in totals."""
    ids = np.arange(size_of(units)) + int(donors["unit_id"].max()) + 1
    return {**units, "unit_id": ids, "weight": np.ones(len(ids)), "coverage_only": np.ones(len(ids))}


def _ratio(new: Array, old: Array) -> Array:
    return np.asarray(np.divide(new, old, out=np.ones(len(old)), where=old != 0))
