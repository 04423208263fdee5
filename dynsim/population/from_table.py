"""A user's unit table as the starting population."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from dynsim.population.draws import Draws
from dynsim.population.people import (
    ADULT_AGE,
    FIRST_MADE_ID,
    LAST_AGE,
    MOST_CHILDREN,
    NOBODY,
    People,
    Population,
    new_ids,
)
from dynsim.population.units import Units, cost_levels
from dynsim.profiles.demography import Demography
from dynsim.profiles.economy import FIRST_DRAWING_AGE, HOURS, LAST_WORKING_AGE, WEEKS, Economy
from dynsim.profiles.rate_tables import is_female
from taxdb.arrays import Array, Columns, Flags, Floats, Ints
from taxdb.errors import DataWarning, InputError
from taxdb.tables import ReadOptions, named, numbers, read_units, refuse_rows, unit_columns

DEFAULT_UNITS = 25_000
LONE_MOTHERS_SHARE = 0.9
YOUNGEST_ADULT = 16
_OWN_COLUMNS = ("sex_1", "sex_2", "debt", "pension_pot", "pension_annuitised", "pension_wealth")


def population_from_table(
    path: Path,
    options: ReadOptions,
    units: int | None,
    economy: Economy,
    demography: Demography,
    year: int,
    draws: Draws,
) -> tuple[Population, dict[str, Array]]:
    """The population, and the `unit_id` that each `source_unit_id` of the table has in it."""
    table = read_units(path, options, need=("adults", "age"))
    table = named(table, optional=_OWN_COLUMNS, label=str(path))
    columns = _checked_columns(table, str(path))
    rows, weight = _equal_weights(columns, units, path, draws)
    columns = {name: values[rows] for name, values in columns.items()}
    source_ids = columns["unit_id"]
    columns["unit_id"] = _first_adult_ids(source_ids, rows)

    notes: list[str] = []
    adults = [_adults(columns, place, economy, year, draws, notes) for place in (0, 1)]
    people = People.joined(*adults, _children(columns, adults, demography, year, draws, notes))
    _set_costs(people, columns, economy, year, draws, notes)
    for note in dict.fromkeys(notes):
        warnings.warn(f"{path}: {note}", DataWarning, stacklevel=2)
    return Population(people, weight), {"source_unit_id": source_ids, "unit_id": columns["unit_id"]}


def _checked_columns(table: Any, label: str) -> dict[str, Array]:
    columns = {name: values for name, values in unit_columns(table).items() if name not in _OWN_COLUMNS}
    couple = columns["adults"] == 2
    for name in ("age", "age_2"):
        wrong = (columns[name] < YOUNGEST_ADULT) | (columns[name] > LAST_AGE)
        problem = f"is outside the projection's adult ages. Give {YOUNGEST_ADULT} to {LAST_AGE}."
        if wrong.any():
            refuse_rows(table, wrong, name, problem, label=label)
    if (crowded := columns["children_under_5"] + columns["children_5_plus"] > MOST_CHILDREN).any():
        refuse_rows(table, crowded, "children_5_plus", f"makes over {MOST_CHILDREN} children.", label=label)
    for name in _OWN_COLUMNS[2:]:
        columns[name] = numbers(table, name, least=0, label=label) if name in table else np.zeros(len(table))
    if "pension_pot" in table:  # As in a run's units, whose pension_wealth counts annuities too.
        columns["pension_wealth"] = np.maximum(columns["pension_pot"] - columns["pension_annuitised"], 0.0)
    for name, needed in (("sex_1", True), ("sex_2", couple)):
        if name in table:
            columns[name] = is_female(table, name, label, needed=needed)
    columns["savings_stated"] = np.full(len(table), "savings" in table)
    return columns


def _equal_weights(columns: Columns, units: int | None, path: Path, draws: Draws) -> tuple[Ints, float]:
    """Rows in an order that does not depend on the file's, repeated in proportion to their weights."""
    weights = columns["weight"]
    if not weights.sum():
        raise InputError(f"{path}: every weight is zero. Give at least one unit a weight.")
    children = columns["children_under_5"] + columns["children_5_plus"]
    keys = (columns["private_income"], children, columns["age"] // 10, columns["adults"])
    order = np.lexsort((columns["unit_id"].astype(str), *keys))
    if units in (None, len(order)) and (weights == weights[0]).all():
        return order, float(weights[0])

    units = units or max(DEFAULT_UNITS, len(order))
    start = draws.uniform(np.zeros(1, dtype=np.int64), 0, "sample")[0]
    edges = np.cumsum(weights[order])
    rows = order[np.searchsorted(edges, (np.arange(units) + start) * edges[-1] / units)]
    left_out = len(order) - len(np.unique(rows))
    every_row = int(np.ceil(edges[-1] / weights[weights > 0].min()))
    warnings.warn(
        f"{path}: the projection needs equal weights, so it starts from {units:,} units drawn in proportion "
        f"to the weights of the {len(order):,} rows."
        + (
            f" {left_out:,} rows were not drawn; population.units = {every_row} draws every weighted row."
            * (left_out > 0)
        ),
        DataWarning,
        stacklevel=3,
    )
    return rows, float(edges[-1] / units)


def _first_adult_ids(source_ids: Array, rows: Ints) -> Ints:
    """A whole-number id is kept. Text ids, and further copies of a row, get ids made from it."""
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    copy = np.arange(len(rows)) - np.repeat(starts, np.diff(starts, append=len(rows)))
    names = np.char.add(np.char.add(source_ids.astype(str), "/"), copy.astype(str))
    ids = new_ids(names, np.zeros(0, dtype=np.int64), "unit")
    if source_ids.dtype.kind in "iu":
        return np.where((copy == 0) & (source_ids >= 0) & (source_ids < FIRST_MADE_ID), source_ids, ids)
    return ids


def _adults(
    columns: Columns, place: int, economy: Economy, year: int, draws: Draws, notes: list[str]
) -> People:
    """The first or the second adults."""
    female = _sexes(columns, year, draws)[place]
    if place:
        couple = columns["adults"] == 2
        columns, female = {name: values[couple] for name, values in columns.items()}, female[couple]
    unit_id, suffix = columns["unit_id"], f"_{place + 1}"
    ids = new_ids(unit_id, unit_id, "partner") if place else unit_id
    age = columns["age_2" if place else "age"]
    _note(notes, np.isnan(age), "couples have no age_2, so the second adult is as old as the first")
    age = np.where(np.isnan(age), columns["age"], age).astype(np.int64)

    earnings, hours = columns["earnings" + suffix], columns["hours" + suffix]
    paid = (earnings > 0) & (hours > 0)
    _note(
        notes, (earnings != 0) & ~paid, "adults have a loss, or earnings without hours; their wage is drawn"
    )
    _note(notes, paid & (age > LAST_WORKING_AGE), f"earners are over {LAST_WORKING_AGE}, and will not work")
    typical = economy.wage(female, age, 0.0, year)
    drawn_level = economy.wage_spread(age) * draws.normal(ids, year, "own wage")
    observed = np.where(paid, earnings / (np.where(paid, hours, 1.0) * WEEKS), typical)

    income = columns["investment_income"]
    implied = np.maximum(income, 0.0) / economy.savings_return if economy.savings_return else 0.0 * income
    savings = np.where(columns["savings_stated"], columns["savings"], implied)
    # What the savings' own return does not explain goes on as other income, so that none is lost.
    other_income = columns["other_income"] + np.where(
        income != 0, income - savings * economy.savings_return, 0
    )
    annuity = columns["pension_income" + suffix]
    return People.of(
        ids,
        unit_id=unit_id,
        age=age,
        female=female,
        adult=True,
        married=columns["married"],
        self_employed=columns["self_employed" + suffix],
        wage_level=np.where(paid, np.log(observed / typical), drawn_level),
        hours=paid * hours,
        contributes=columns["pension_contributions"] > 0,
        savings=(savings - columns["debt"]) / columns["adults"],
        pension_pot=columns["pension_wealth"] / columns["adults"],
        pension_drawn=(annuity > 0) & (age >= FIRST_DRAWING_AGE),
        annuity=annuity,
        other_income=other_income / columns["adults"] / economy.index(year),
        state_pension=columns["state_pension" + suffix] / economy.index(year),
    )


def _sexes(columns: Columns, year: int, draws: Draws) -> tuple[Flags, Flags]:
    """Whether each adult is female. Unless stated, a couple's first adult is a man and the second is not."""
    parent = columns["children_under_5"] + columns["children_5_plus"] > 0
    chance = np.where(columns["adults"] == 2, 0.0, np.where(parent, LONE_MOTHERS_SHARE, 0.5))
    drawn = draws.uniform(columns["unit_id"], year, "sex") < chance
    if "sex_2" in columns:
        drawn = np.where(columns["adults"] == 2, ~columns["sex_2"], drawn)
    first = columns.get("sex_1", drawn)
    return first, columns.get("sex_2", ~first)


def _children(
    columns: Columns, adults: list[People], demography: Demography, year: int, draws: Draws, notes: list[str]
) -> People:
    unit_id, young, school = columns["unit_id"], columns["children_under_5"], columns["children_5_plus"]
    blank = np.full(len(unit_id), np.nan)
    ages = np.stack([columns.get(f"child_age_{k + 1}", blank) for k in range(MOST_CHILDREN)])
    only_counts = np.isnan(ages).all(axis=0) & (young + school > 0)
    _note(notes, only_counts, "units give only counts of children, whose ages are drawn")
    for k in range(MOST_CHILDREN):
        chance = draws.uniform(unit_id, year, f"age of child {k}")
        drawn = np.floor(np.where(k < young, 5 * chance, 5 + (ADULT_AGE - 5) * chance))
        ages[k] = np.where(only_counts & (k < young + school), drawn, ages[k])
    place, unit = np.nonzero(~np.isnan(ages))
    taken = np.concatenate([group.person_id for group in adults])
    ids = new_ids(unit_id[unit] * MOST_CHILDREN + place, taken, "dependant")

    parents = np.full((2, len(unit_id)), NOBODY)
    for group, units in zip(
        adults, (np.arange(len(unit_id)), np.flatnonzero(columns["adults"] == 2)), strict=True
    ):
        parents[group.female.astype(np.int64), units] = group.person_id
    return People.of(
        ids,
        unit_id=unit_id[unit],
        father_id=parents[0, unit],
        mother_id=parents[1, unit],
        age=ages[place, unit],
        female=draws.uniform(ids, year, "sex") < demography.settings.girls_share,
    )


def _set_costs(
    people: People, columns: Columns, economy: Economy, year: int, draws: Draws, notes: list[str]
) -> None:
    """Choose each unit's cost levels so that the first year's costs are the table's."""
    order = np.argsort(columns["unit_id"])
    columns = {name: values[order] for name, values in columns.items()}
    first = people.rows_of(columns["unit_id"])
    people.renter[first] = True
    typical = Units.of(people, economy, np.ones(LAST_AGE + 1), year)
    rent = columns["rent"]
    people.renter[first] = (columns["renter"] > 0) | (rent > 0)
    people.rent_level[first] = rent / typical.rent
    people.eligible_share[first] = _ratio(columns["eligible_rent"], rent, 1.0)
    people.council_tax_level[first] = columns["council_tax"] / typical.council_tax

    all_away = np.where(
        columns["adults"] == 2, np.minimum(columns["hours_1"], columns["hours_2"]), columns["hours_1"]
    )
    needed = typical.full_time_childcare * all_away / HOURS[-1]
    drawn = cost_levels(columns["unit_id"], year, draws)["childcare_level"]
    people.childcare_level[first] = _ratio(columns["childcare"], needed, drawn)
    _note(
        notes,
        (columns["childcare"] > 0) & (needed == 0),
        "units pay for childcare with an adult at home or no child under 12, which the projection does not",
    )


def _ratio(amount: Floats, base: Floats, otherwise: Floats | float) -> Floats:
    return np.where(base > 0, amount / np.where(base > 0, base, 1.0), otherwise)


def _note(notes: list[str], affected: Flags, what: str) -> None:
    if affected.any():
        notes.append(f"{affected.sum():,} {what}.")
