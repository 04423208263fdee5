"""Benefit units: their circumstances, and the unit table that follows from a choice."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from dynsim.profiles.economy import WEEKS, Economy
from taxdb.support.arrays import Array, Columns, Flags, Floats, Ints
from taxdb.tables import unit_columns
from taxdb.tables.columns import CHILD_AGES


@dataclass(frozen=True)
class Choices:
    """What each unit does this year, other than saving."""

    hours: Floats
    """A row for each adult."""
    contributes: Flags
    draws_pension: Flags

    def take(self, rows: Ints | slice) -> "Choices":
        """The choices in these rows."""
        return Choices(self.hours[:, rows], self.contributes[rows], self.draws_pension[rows])


@dataclass(frozen=True)
class Units:
    """Circumstances before the year's choices, read as `units.rent`. The processes supply them.

    The last axis is the unit. Columns of adults have two rows, and a single adult's second is zero.
    """

    shown: Mapping[str, Array]
    """Columns of the unit table that no choice changes."""
    hidden: Mapping[str, Array]
    """What behaviour and the accounts need besides. Of two columns with one name, this one is read."""
    observed: Mapping[str, Array] = field(default_factory=dict)
    """In the first year of a starting table, its own columns, which leave only saving to be chosen."""

    def __getattr__(self, name: str) -> Array:
        for columns in (vars(self).get("hidden", {}), vars(self).get("shown", {})):
            if name in columns:
                return np.asarray(columns[name])
        raise AttributeError(name)

    def __len__(self) -> int:
        return len(self.unit_id)

    def take(self, rows: Ints) -> Self:
        """The units in these rows."""
        groups = (self.shown, self.hidden, self.observed)
        return type(self)(
            *({name: each.take(rows, axis=-1) for name, each in group.items()} for group in groups)
        )

    def but(self, **hidden: Array) -> Self:
        """The same units, with these hidden columns replaced."""
        return type(self)(self.shown, {**self.hidden, **hidden}, self.observed)

    @property
    def mean_age(self) -> Ints:
        """Of the adults, rounded down."""
        return np.asarray(self.age.sum(axis=0) // self.adults.astype(np.int64))

    @property
    def present(self) -> Flags:
        """Which of the two adults there are."""
        return np.asarray(np.arange(2)[:, None] < self.adults)


@dataclass(frozen=True)
class Options:
    """Choices that units might make, a row for each. `unit` says whose they are."""

    units: Units
    unit: Ints
    choices: Choices
    economy: Economy

    def __len__(self) -> int:
        return len(self.unit)

    def take(self, rows: Ints | slice) -> "Options":
        """The options in these rows."""
        return Options(self.units, self.unit[rows], self.choices.take(rows), self.economy)

    def of(self, name: str) -> Array:
        """A circumstance of each option's unit."""
        return np.asarray(getattr(self.units, name).take(self.unit, axis=-1))

    @cached_property
    def earnings(self) -> Floats:
        """Each adult's pay for the year."""
        if observed := self.units.observed:
            return np.stack([observed["earnings_1"], observed["earnings_2"]])[:, self.unit]
        return np.asarray(self.of("wage") * self.choices.hours * WEEKS)

    @cached_property
    def drawn_pots(self) -> Floats:
        """The pot that each adult draws, as a lump sum and an annuity."""
        units = self.units
        drawable = units.pension_pot * (units.age >= self.economy.first_drawing_age)
        return np.asarray(drawable.take(self.unit, axis=-1) * self.choices.draws_pension)

    @cached_property
    def lump_sums(self) -> Floats:
        """What each adult takes from the pot in cash. It is capital, so taxes and benefits do not see it."""
        return np.minimum(self.of("lump_sum_share") * self.drawn_pots, self.of("largest_lump_sum"))

    @cached_property
    def annuitised(self) -> Floats:
        """The part of each adult's drawn pot that buys an annuity."""
        return self.drawn_pots - self.lump_sums

    @property
    def notional_pension_income(self) -> Floats:
        """The annuity that the unit could buy with the undrawn pots of those who are over pension age."""
        undrawn = (self.of("pension_pot") - self.drawn_pots) * self.of("pot_is_means_tested")
        return np.asarray((undrawn / self.of("annuity_price")).sum(axis=0))

    @property
    def pension_income(self) -> Floats:
        """Each adult's annuities, with any that are bought this year."""
        return np.asarray(self.of("annuity") + self.annuitised / self.of("annuity_price"))

    @property
    def pensionable_pay(self) -> Floats:
        """For each adult, what the rates of contribution apply to."""
        return np.asarray(np.maximum(self.earnings, 0) * self.of("pension_cover") * self.choices.contributes)

    def table(self) -> dict[str, Array]:
        """The unit table that taxes and benefits are assessed on."""
        economy = self.economy
        hours = self.choices.hours
        earnings = self.earnings
        pension_income = self.pension_income
        columns = {name: values.take(self.unit) for name, values in self.units.shown.items()}
        hours_all_away = np.where(columns["adults"] == 2, hours.min(axis=0), hours[0])
        columns["childcare"] = self.of("full_time_childcare") * hours_all_away / economy.full_time
        columns["pension_contributions"] = economy.employee_contribution * self.pensionable_pay.sum(axis=0)
        columns["self_employment_income"] = (
            earnings[0] * columns["self_employed_1"] + earnings[1] * columns["self_employed_2"]
        )
        if "pot_is_means_tested" in self.units.hidden:
            columns["notional_pension_income"] = self.notional_pension_income
        for adult in (0, 1):
            columns[f"hours_{adult + 1}"] = hours[adult]
            columns[f"earnings_{adult + 1}"] = earnings[adult]
            columns[f"pension_income_{adult + 1}"] = pension_income[adult]
        return unit_columns(
            columns | {name: values[self.unit] for name, values in self.units.observed.items()}
        )

    def outgoings(self, table: Columns) -> Floats:
        """What must be paid out of disposable income, other than interest on unsecured debt."""
        return np.asarray(
            table["rent"] + table["childcare"] + table["pension_contributions"] + self.of("mortgage_payment")
        )


def with_every_child(table: Columns) -> dict[str, Array]:
    """A unit table with the same columns in every year, however many children its largest family has."""
    no_child = np.full(len(table["unit_id"]), np.nan)
    others = {name: table[name] for name in ("unit_id", "weight", *table) if name not in CHILD_AGES}
    return others | {name: table.get(name, no_child) for name in CHILD_AGES}
