"""A user's unit table, checked and sampled, for the processes to start from."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from dynsim.population.attributes import Attribute
from dynsim.population.draws import Draws
from dynsim.population.people import FIRST_MADE_ID, People, new_ids
from dynsim.population.sampling import balanced_sample
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints
from taxdb.tables import named, numbers, origin, refuse_rows, unit_columns, warn_rows
from taxdb.tables.categories import ANSWERS, as_word, sexes_of, words_in
from taxdb.tables.columns import INCOME_PARTS, STATE_PENSIONS
from taxdb.tables.kinds import COLUMNS, MONEY
from taxdb.tables.spelling import note_unused

DEFAULT_UNITS = 25_000
STOCKS = ("debt", "pension_pot", "pension_annuitised", "pension_wealth", "home_value", "mortgage")
"""Wealth that a projection reads, though taxes and benefits do not."""
_OUTCOMES = ("disposable_income", "net_tax")
_FOLLOWED = tuple(name for name in COLUMNS if name not in _OUTCOMES)
# Wealth counts for this much of a year's income, in judging which rows are large.
_YIELD = 0.05
_SEXES = ("sex_1", "sex_2", "female_1", "female_2")


@dataclass(frozen=True)
class Survey:
    """The units that a projection starts from, in the order of their ids in it."""

    label: str
    columns: dict[str, Array]
    stated: frozenset[str]
    """The columns that the table has, as against those that were filled in."""
    source_ids: Array
    treatments: dict[str, Flags] = field(default_factory=dict)
    """For each thing that had to be inferred or changed, the units that it was done to."""

    @classmethod
    def of(
        cls,
        table: Any,
        label: str,
        units: int | None,
        prices: float,
        own: list[Attribute],
        draws: Draws,
        bootstrap: bool = False,
    ) -> Self:
        """Check a unit table, and sample this many `units` of it.

        `prices` converts the table's money to the projection's. `own` lists the attributes that may start
        from its columns.
        """
        wanted = {name: each for each in own for name in each.table_names if name not in COLUMNS}
        table = named(table, optional=(*_SEXES, *STOCKS, *wanted), label=label)
        columns = unit_columns(table)
        for name in STOCKS:
            if name in table:
                columns[name] = numbers(table, name, least=0, label=label)
        for name in wanted:
            if name in table:
                columns[name] = _attribute_column(table, name, wanted[name], columns["adults"], label)
        sexed = [adult for adult in (1, 2) if f"sex_{adult}" in table or f"female_{adult}" in table]
        columns |= {f"sex_{adult}": sexes_of(table, adult, label).astype(str) for adult in sexed}
        note_unused(table, (*_SEXES, *_FOLLOWED, *STOCKS, *wanted))
        known = {"unit_id", *_FOLLOWED, *STOCKS, *wanted}
        if bootstrap:  # The Bayesian bootstrap, which leaves every row some weight.
            redrawn = -columns["weight"] * np.log(draws.uniform(columns["unit_id"], 0, "bootstrap"))
            scale = math.fsum(columns["weight"]) / math.fsum(redrawn) if redrawn.any() else 0
            columns["weight"] = redrawn * scale
        rows, weight = _sample(columns, units, label, draws)
        drawn = {name: values[rows] for name, values in columns.items() if name in known}
        drawn |= {name: drawn[name] * prices for name in (*MONEY, *STOCKS) if name in drawn}
        source_ids = drawn["unit_id"]
        ids = _first_adult_ids(drawn["unit_id"], rows)
        order = np.argsort(ids)
        drawn = {name: values[order] for name, values in (drawn | {"unit_id": ids, "weight": weight}).items()}
        return cls(label, drawn, frozenset([*table.columns, *(f"sex_{k}" for k in sexed)]), source_ids[order])

    def has(self, *names: str) -> bool:
        """Whether the table itself had any of these columns."""
        return not self.stated.isdisjoint(names)

    def of_adults(self, people: People, name: str) -> Array:
        """The columns name_1 and name_2, as a column of people."""
        return _as_people(people, np.stack([self.columns[f"{name}_1"], self.columns[f"{name}_2"]]))

    def shared(self, people: People, amounts: Array) -> Array:
        """Each adult's equal share of an amount of the unit's."""
        return _as_people(people, amounts / self.columns["adults"])

    def note(self, units: Flags, treatment: str) -> None:
        """Record what was assumed or changed for these units. `treatment` goes on from "3 rows"."""
        if units.any():
            self.treatments[treatment] = units | self.treatments.get(treatment, False)

    def note_people(self, people: People, affected: Flags, treatment: str) -> None:
        """`note` the units of the `affected` people."""
        self.note(people.families.total(affected) > 0, treatment)

    def warn(self) -> None:
        """Give one warning for each thing that was noted."""
        for treatment, units in self.treatments.items():
            rows = len(np.unique(self.source_ids[units]))
            warnings.warn(f"{self.label}: {rows:,} rows {treatment}.", DataWarning, stacklevel=2)

    def key(self) -> dict[str, Array]:
        """Each unit's row in the table, and what was done with it."""
        done = np.full(len(self.source_ids), "", dtype=object)
        for treatment, units in self.treatments.items():
            done[units] += np.where(done[units] == "", "", " | ").astype(object) + treatment
        return {"source_unit_id": self.source_ids, "unit_id": self.columns["unit_id"], "treatment": done}


def _as_people(people: People, values: Array) -> Array:
    column = np.zeros(len(people), dtype=values.dtype)
    people.families.set_adults(column, values)
    return column


def _attribute_column(table: Any, name: str, attribute: Attribute, adults: Floats, label: str) -> Array:
    """A table's column for an attribute, checked, and with its labels turned into codes."""
    nobody = (adults == 1) & (attribute.shown == "adult") & name.endswith("_2")
    labelled = origin.labels(table).values.get(name, {})
    if isinstance(attribute.default, str):
        words = table[name].replace(labelled).astype("string").fillna("").str.strip()
        remark = f"the cell is blank, so it is taken as '{attribute.default}'."
        warn_rows(table, (words == "") & ~nobody & (attribute.default != ""), name, remark, label=label)
        return np.asarray(words.replace("", attribute.default), dtype=str)
    # A Stata or SPSS file's codes mean what its own labels say, whatever their order.
    meanings = {as_word(word): code for code, word in enumerate(attribute.labels)}
    if isinstance(attribute.default, bool) and ANSWERS.keys() & set(map(as_word, labelled.values())):
        meanings = ANSWERS | {"0": 0, "1": 1, "0.0": 0, "1.0": 1}
    if meanings and (labelled or table[name].dtype.kind not in "iuf"):
        codes = words_in(table, name).map(meanings).to_numpy(float)
        by_label = ", by its value label," if labelled else ""
        problem = f"'{{value}}'{by_label} is none of: {', '.join(attribute.labels or ('yes', 'no'))}."
        refuse_rows(table, np.isnan(codes) & ~nobody, name, problem, label=label)
        return np.asarray(np.nan_to_num(codes))
    highest = 1 if isinstance(attribute.default, bool) else len(attribute.labels) - 1
    bounds: dict[str, Any] = {"least": 0, "most": highest, "whole": True} if highest > 0 else {}
    values = numbers(table, name, blank=True, label=label, **bounds)
    refuse_rows(table, np.isnan(values) & ~nobody, name, "the cell is blank. Fill it in.", label=label)
    return np.where(np.isnan(values), attribute.default, values)


def _sample(columns: Columns, units: int | None, label: str, draws: Draws) -> tuple[Ints, Floats]:
    """Rows and their weights, in an order that does not depend on the file's."""
    weights = columns["weight"]
    if not weights.sum():
        raise InputError(f"{label}: every weight is zero. Give at least one unit a weight.")
    children = columns["children_under_5"] + columns["children_5_plus"]
    keys = (columns["private_income"], np.minimum(children, 3), columns["age"] // 10, columns["adults"])
    order = np.lexsort((columns["unit_id"].astype(str), *keys))
    if units in (None, len(order)) and (weights == weights[0]).all():
        return order, weights[order]

    units = units or max(DEFAULT_UNITS, len(order))
    order = order[weights[order] > 0]
    size = np.nansum([np.abs(columns[name]) for name in (*INCOME_PARTS, *STATE_PENSIONS)], axis=0)
    size += _YIELD * sum(
        columns[name] for name in ("savings", "pension_wealth", "home_value") if name in columns
    )
    copies, each = balanced_sample(
        weights[order], size[order], _totals(columns)[order], units, draws.one(0, "sample")
    )
    rows = np.repeat(order, copies)
    weight = np.repeat(each, copies)
    gaps = {
        name: (weight @ np.nan_to_num(columns[name][rows])) / total - 1
        for name in ("adults", *INCOME_PARTS, *STATE_PENSIONS, "savings")
        if (total := weights @ np.nan_to_num(columns[name]))
    }
    worst = max(gaps, key=lambda name: abs(gaps[name]))
    warnings.warn(
        f"{label}: the projection starts from a balanced sample of {units:,} units, which holds "
        f"{np.count_nonzero(copies):,} of the {len(weights):,} rows. Of the totals of adults, incomes and "
        f"savings, the furthest from the table's is {worst}, by {gaps[worst]:+.2%}. "
        "population.units sets the size.",
        DataWarning,
        stacklevel=3,
    )
    return rows, weight


def _totals(columns: Columns) -> Floats:
    """The variables whose totals a sample keeps: people, amounts, and how many have each kind of income."""
    amounts = ("adults", "children_under_5", "children_5_plus", "hours_1", "hours_2", *MONEY, *STOCKS)
    variables = [np.nan_to_num(columns[name]) for name in amounts if name in columns]
    variables += [columns[name] > 0 for name in (*INCOME_PARTS, *STATE_PENSIONS, "rent")]
    pay = columns["earnings_1"] + columns["earnings_2"]
    for edge in np.quantile(pay, [0.9, 0.99, 0.999], weights=columns["weight"], method="inverted_cdf"):
        variables.append(np.maximum(pay - edge, 0.0))
    return np.column_stack([values for values in variables if values.any()])


def _first_adult_ids(source_ids: Array, rows: Ints) -> Ints:
    """A whole-number id is kept. Text ids, and later copies of a row, get ids made from it."""
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    copy = np.arange(len(rows)) - np.repeat(starts, np.diff(starts, append=len(rows)))
    names = np.char.add(np.char.add(source_ids.astype(str), "/"), copy.astype(str))
    ids = new_ids(names, np.zeros(0, dtype=np.int64), "unit")
    if source_ids.dtype.kind in "iu":
        return np.where((copy == 0) & (source_ids >= 0) & (source_ids < FIRST_MADE_ID), source_ids, ids)
    return ids
