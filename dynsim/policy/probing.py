"""Finding the facts that a law turns on, by asking its calculator about units that differ in just one.

The usual columns, such as incomes, rent and adults' ages, are matched on in any case. So what is varied is
every other column of the projected units, each child's age, and which partner has a trait.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dynsim.policy.tables import size_of, take
from taxdb.matching.facts import OF_AN_ADULT, label, one_of, pair_of
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints
from taxdb.support.draws import uniform
from taxdb.tables.columns import CHILD_AGES, NUMERIC, SCHOOL_AGE
from taxdb.tables.kinds import COLUMNS

UNITS_VARIED = 300
"""A slow calculator is shown this many units for each value of a column."""
CHILDREN_VARIED = 40
"""It is shown this many on each side of each child's age."""
COUPLES_VARIED = 60
"""It is shown this many couples for each trait that partners exchange."""


MOST_VALUES = 60
"""At most this many of a column's categories are tried, the commonest first."""
FEW_NUMBERS = 6
"""A column with more numbers than this is a quantity, and is tried at its quartiles."""


LEAST_EFFECT = 0.0005
"""A fact must move at least this share of some amount, among the units that are varied."""
LEAST_PARTNERS_EFFECT = 0.004
"""A fact about which partner has a trait must move this larger share."""

MOST_FACTS = 36
SIGNIFICANT = 4.0
"""Where answers are partly random, a fact must move their mean by this many standard errors."""
PENNY = 0.01
COUNTED_ANYWAY = ("disabled", "carer")
"""Every match counts the adults with these traits, so only which partner has one is probed."""

Ask = Callable[[Columns], Sequence[Mapping[str, Floats]]]
"""The amounts of some units, in each of the years that are tried."""
Block = dict[str, Array]


@dataclass(frozen=True)
class Findings:
    """What probing a law or a reform has found."""

    facts: dict[str, list[str]]
    """Each fact, as a spec states it, and the amounts that it moves. The most important comes first."""
    random: list[str]
    """The amounts that differ between units which are alike in every column."""


@dataclass(frozen=True)
class Probe:
    """Copies of some units. If their answers differ, the law turns on the `facts`.

    Where each copy has one of a column's `values`, there is a fact for each group of values that get the
    same answers, other than the first value's group. It is written `facts[0] = values`.
    """

    copies: list[Block]
    facts: list[str]
    values: Sequence[str] = ()
    least: float = LEAST_EFFECT


def find_facts(ask: Ask, units: Columns, amounts: Columns, later: Columns, scale: int = 1) -> Findings:
    """All the probes go in one table, since a slow calculator has a cost for each call.

    Args:
        ask: The law, or the change that a reform makes to it.
        units: Those to vary, with only the columns that a projection gives.
        amounts: What they get, so that each programme's recipients can be among those varied.
        later: Projected units, which may have values that none of the others has.
        scale: How many times the usual number of units to vary.
    """
    probes = _Probes(units, amounts, later, scale)
    twice = Probe([probes.some(UNITS_VARIED)] * 2, [])
    asked = [twice, *probes.all()]
    copies = [copy for probe in asked for copy in probe.copies]
    table = {name: np.concatenate([copy[name] for copy in copies]) for name in units}
    years = ask(table | {"unit_id": np.arange(size_of(table)) + 1})
    names = [name for name in years[0] if name != "net_tax"]
    answers = np.array([[year[name] for name in names] for year in years])
    blocks = iter(np.split(answers, np.cumsum([size_of(copy) for copy in copies])[:-1], axis=2))

    first = next(blocks)
    second = next(blocks)
    judge = _Judge(abs(first).mean(axis=2), (abs(first - second) > PENNY).any(axis=(0, 2)))
    effects: dict[str, Floats] = {}
    for probe in asked[1:]:
        effects |= judge.effects(probe, [next(blocks) for _ in probe.copies])
    ranked = sorted(effects, key=lambda fact: -effects[fact].max())[:MOST_FACTS]
    return Findings(
        {fact: _named(names, effects[fact] > 0) for fact in ranked}, _named(names, judge.is_random)
    )


def _named(names: list[str], chosen: Flags) -> list[str]:
    """The programmes among them, or else disposable income."""
    found = [name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen]
    return [name for name in found if name != "disposable_income"] or found


@dataclass(frozen=True)
class _Judge:
    """Tells which probes moved the answers. Answers are by year, amount and unit."""

    sizes: Floats
    """Each amount's mean size, by year."""
    is_random: Flags

    def effects(self, probe: Probe, answers: list[Floats]) -> dict[str, Floats]:
        """The facts that matter, and the share of each amount that they move."""
        if not probe.values:
            moved = np.max([self._moved(answers[0], each) for each in answers[1:]], axis=0)
            return dict.fromkeys(probe.facts, moved) if moved.max() >= probe.least else {}
        groups: dict[int, list[str]] = {}
        for number, value in enumerate(probe.values):
            alike = (k for k in groups if self._moved(answers[k], answers[number]).max() < probe.least)
            groups.setdefault(next(alike, number), []).append(value)
        return {
            f"{probe.facts[0]} = {one_of(values)}": self._moved(answers[0], answers[number])
            for number, values in groups.items()
            if number > 0
        }

    def _moved(self, before: Floats, after: Floats) -> Floats:
        gaps = np.where(abs(after - before) > PENNY, after - before, 0.0)
        sizes = np.maximum(self.sizes, (abs(before) + abs(after)).mean(axis=2) / 2)
        is_chance = abs(gaps.mean(axis=2)) <= SIGNIFICANT * gaps.std(axis=2) / np.sqrt(gaps.shape[2])
        shares = abs(gaps).mean(axis=2) / np.maximum(sizes, PENNY) * ~(self.is_random & is_chance)
        return np.asarray(shares.max(axis=0))


class _Probes:
    """Makes the probes for some units: a copy of a few of them for each value that is tried."""

    def __init__(self, units: Columns, amounts: Columns, later: Columns, scale: int) -> None:
        self._units = units
        self._later = later
        self._scale = scale
        self._amounts = abs(np.reshape(list(amounts.values()), (len(amounts), size_of(units))))
        self._is_couple = units["adults"] == 2
        self._stems = [
            name.removesuffix("_1")
            for name in units
            if name.endswith("_1") and name not in CHILD_AGES and f"{name[:-1]}2" in units
        ]

    def all(self) -> Iterator[Probe]:
        yield from self._about_children()
        paired = {name for stem in self._stems for name in pair_of(stem)}
        for name in self._units:
            is_usual = name in COLUMNS and COLUMNS[name].kind != "category"
            if name in self._later and not (is_usual or name in paired or name == "unit_id"):
                yield from self._about_the_unit(name)
        for stem in self._stems:
            if f"{stem}_1" in self._later and (f"{stem}_1" not in NUMERIC or stem in COUNTED_ANYWAY):
                yield from self._about_adults(stem)
        if self._is_couple.any():
            unlike = self._twins(["age", "earnings"])
            exchanged = unlike | {"age": unlike["age_2"], "age_2": unlike["age"]}
            yield Probe([unlike, exchanged], ["earnings of the younger adult"], least=LEAST_PARTNERS_EFFECT)

    def some(self, count: int, among: Flags | None = None) -> Block:
        return take(self._units, self._rows(count, among))

    def _rows(self, count: int, among: Flags | None) -> Ints:
        """A third at random, a third for getting a programme, and a third for getting much of one."""
        rows = np.arange(size_of(self._units)) if among is None else np.flatnonzero(among)
        amounts = self._amounts[:, rows]
        odds = np.full(len(rows), 1 / max(len(rows), 1))
        for sizes in (amounts > PENNY, amounts**2):
            totals = sizes.sum(axis=1)
            odds += (sizes[totals > 0] / totals[totals > 0, None]).sum(axis=0) / max((totals > 0).sum(), 1)
        return rows[np.argsort(uniform(rows, "varied") / odds)[: count * self._scale]]

    def _about_children(self) -> Iterator[Probe]:
        """A child who is just under an age, or just at it, is tried on both sides."""
        columns = [name for name in CHILD_AGES if name in self._units]
        if not columns:
            return
        ages = np.floor([self._units[name] for name in columns])
        for age in range(1, int(np.nanmax(ages, initial=0)) + 1):
            is_near = (ages == age - 1) | (ages == age)
            if age == SCHOOL_AGE or not is_near.any():
                continue
            rows = self._rows(CHILDREN_VARIED, is_near.any(axis=0))
            copies = [
                take(self._units, rows)
                | {
                    name: np.where(near[rows], float(side), self._units[name][rows])
                    for name, near in zip(columns, is_near, strict=True)
                }
                for side in (age - 1, age)
            ]
            yield Probe(copies, [f"children under {age}"])

    def _about_the_unit(self, name: str) -> Iterator[Probe]:
        values, is_quantity = _values(np.concatenate([self._units[name], self._later[name]]), name)
        if len(values) > 1:
            units = self.some(UNITS_VARIED)
            copies = [units | {name: _filled(units[name], value)} for value in values]
            yield Probe(copies, [name], () if is_quantity else [label(value) for value in values])

    def _about_adults(self, stem: str) -> Iterator[Probe]:
        first, second = pair_of(stem)
        tables = (self._units, self._later)
        seen = [each[first] for each in tables] + [each[second][each["adults"] == 2] for each in tables]
        values, is_quantity = _values(np.concatenate(seen), first)
        if len(values) < 2:
            return
        if stem not in COUNTED_ANYWAY:
            units = self.some(UNITS_VARIED)
            # In every other couple both partners are changed, and in the rest only the first.
            both = (units["adults"] == 2) & (np.arange(size_of(units)) % 2 == 0)
            copies = [
                units | {first: _filled(units[first], value), second: np.where(both, value, units[second])}
                for value in values
            ]
            if is_quantity:
                yield Probe(copies, [f"{stem} of the {adult} adult" for adult in ("older", "younger")])
            else:
                yield Probe(copies, [f"adults with {stem}"], [label(value) for value in values])
        if not is_quantity and self._is_couple.any():
            yield from self._about_partners(stem, values)

    def _about_partners(self, stem: str, values: Array) -> Iterator[Probe]:
        """Partners who differ in one thing exchange a trait. If that matters, the law links the two."""
        first, second = pair_of(stem)
        trait = f"adults with {stem} = {one_of(label(value) for value in values[1:])}"
        for measure, stems in OF_AN_ADULT.items():
            twins = self._twins(stems)
            usual = _filled(twins[first], values[0])
            other = values[1:][np.arange(len(usual)) % (len(values) - 1)]
            copies = [twins | {first: usual, second: other}, twins | {first: other, second: usual}]
            yield Probe(copies, [f"{measure} of {trait}"], least=LEAST_PARTNERS_EFFECT)

    def _twins(self, but: Sequence[str]) -> Block:
        """Couples whose partners are made alike, except in the columns with these stems."""
        differ = self._is_couple & np.any(
            [np.not_equal(*map(self._units.__getitem__, pair_of(s))) for s in but], axis=0
        )
        twins = self.some(COUPLES_VARIED, differ if differ.any() else self._is_couple)
        for stem in ("age", *self._stems):
            first, second = pair_of(stem)
            if stem in but:
                continue
            if first in COLUMNS and COLUMNS[first].is_money:
                twins[first] = twins[second] = (twins[first] + twins[second]) / 2
            else:
                twins[second] = twins[first]
        twins["self_employment_income"] = twins["self_employed_1"] * (
            twins["earnings_1"] + twins["earnings_2"]
        )
        return twins


def _values(column: Array, name: str) -> tuple[Array, bool]:
    """The values to try, with the commonest first; and whether they stand for a range of numbers."""
    counts = (
        pd.Series(column).value_counts(dropna=False, sort=False).sort_values(ascending=False, kind="stable")
    )
    is_category = column.dtype.kind not in "iuf" or (name in COLUMNS and COLUMNS[name].kind == "category")
    if is_category or len(counts) <= FEW_NUMBERS:
        return np.array(counts.index[:MOST_VALUES], dtype=column.dtype), False
    return np.unique(np.nanquantile(column, [0, 0.25, 0.5, 0.75, 1], method="nearest")), True


def _filled(like: Array, value: object) -> Array:
    return np.full(len(like), value, dtype=like.dtype)
