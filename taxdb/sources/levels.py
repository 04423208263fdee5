"""Up to three files, of households, units and people, joined by a mapping."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from taxdb.errors import InputError
from taxdb.sources import families, keys
from taxdb.sources.gathering import gather, in_usual_order, remainder
from taxdb.sources.mapping import SHARED, Mapping, PersonLevel, SurveyLevel, Terms
from taxdb.support.arrays import Floats, Ints
from taxdb.support.settings import read_toml, validated
from taxdb.tables import named, numbers, origin, read_table, read_units, refuse_rows, warn_rows
from taxdb.tables.columns import COSTS, FLOWS, Units
from taxdb.tables.options import AS_FOUND, PERIODS_IN_YEAR, ReadOptions
from taxdb.tables.units import RULES

_FLOWS = (*FLOWS, "earnings", "state_pension")


@dataclass
class _Rows:
    """A file's rows, or one for each unit, with what the mapping makes of them."""

    frame: pd.DataFrame
    values: Units
    money: set[str]
    household: list[str]
    """The column of the household's id, if there is one."""
    own: list[str]
    """The columns that identify a row."""


def from_levels(mapping: str | Path, *, options: ReadOptions = AS_FOUND) -> pd.DataFrame:
    """A unit table, in yearly money, from the files that a TOML mapping names.

    The mapping states the period of the money, so `options.period` is not used.
    """
    path = Path(mapping)
    plan = validated(Mapping, read_toml(path), str(path))

    def read(level: SurveyLevel, *ids: str | None) -> _Rows:
        return _read(path.parent, level, [name for name in ids if name], plan.period, options)

    units = None
    if person := plan.person:
        ids = (person.household, person.unit, person.partner, *person.parents, person.student)
        units = _form_units(read(person, *ids), person)
    if plan.unit:
        rows = read(plan.unit, plan.unit.household)
        units = _join(units, units.own[-len(rows.own) :], rows, path) if units else rows
    if plan.household:
        rows = read(plan.household)
        units = _join(units, units.household, rows, path) if units else rows
    assert units is not None
    values = units.values | {"unit_id": keys.unit_ids(units.frame, units.own).to_numpy()}
    if units.household:
        values["household_id"] = units.frame[units.household[0]].to_numpy()
    levels = [level for level in (plan.person, plan.unit, plan.household) if level]
    if "private_income" in values and not any("other_income" in level.columns for level in levels):
        values["other_income"] = remainder(values)
    return read_units(pd.DataFrame(in_usual_order(values)), label=f"The units made by {path}")


def mapped_files(path: Path) -> list[Path]:
    """The files that a mapping names."""
    plan = validated(Mapping, read_toml(path), str(path))
    return [path.parent / level.file for level in (plan.person, plan.unit, plan.household) if level]


def _read(folder: Path, level: SurveyLevel, ids: list[str], period: str, options: ReadOptions) -> _Rows:
    mapped = level.columns | level.amounts
    used = [term.removeprefix("-") for terms in mapped.values() for term in _listed(terms)]
    frame = read_table(folder / level.file, replace(options, sheet=level.sheet or options.sheet))
    frame = named(frame, need=[level.id, *ids, *used, *level.keep])
    household = [name] if (name := getattr(level, "household", None)) else []
    within = [level.unit] if isinstance(level, PersonLevel) and level.unit and not household else household
    frame = keys.in_id_order(frame, list(dict.fromkeys([*within, level.id])))
    periods = PERIODS_IN_YEAR[level.period or period]
    flows = {name for name in mapped if name in _FLOWS or name in level.amounts}
    values = {
        name: _sum(frame, name, terms) * (periods if name in flows else 1) for name, terms in mapped.items()
    }
    values |= {name: frame[name].to_numpy() for name in level.keep}
    return _Rows(frame, values, flows | {"savings"}, household, [*household, level.id])


def _listed(terms: Terms) -> list[str]:
    return [terms] if isinstance(terms, str) else terms


def _sum(frame: pd.DataFrame, name: str, terms: Terms) -> Floats:
    if isinstance(terms, str) and not terms.startswith("-"):
        return numbers(frame, terms, **RULES.get(name, {}))  # Checked here, where the user's row is known.
    signed = [(-1 if t.startswith("-") else 1) * numbers(frame, t.removeprefix("-")) for t in _listed(terms)]
    return np.asarray(np.sum(signed, axis=0))


def _form_units(rows: _Rows, level: PersonLevel) -> _Rows:
    household = level.household or level.unit or ""
    age = str(level.columns["age"])
    people = families.PersonTable(
        rows.frame, household, level.id, age, level.partner, level.parents, level.student
    )
    formed = families.by_key(people, level.unit) if level.unit else families.by_links(people)
    copied = [name for name in rows.values if name in SHARED or name in level.keep]
    values = gather({name: rows.values[name] for name in rows.values if name not in copied}, formed)
    values |= {name: rows.values[name][formed.first] for name in copied}
    if "weight" in copied:
        remark = "this is not the reference person's weight, which the unit takes. Weighted totals change."
        differs = rows.values["weight"] != values["weight"][formed.unit]
        warn_rows(rows.frame, differs, _listed(level.columns["weight"])[0], remark)
    own = [*rows.household, level.unit or level.id]
    return _Rows(rows.frame.iloc[formed.first], values, rows.money | {"other_income"}, rows.household, own)


def _join(units: _Rows, by: list[str], above: _Rows, path: Path) -> _Rows:
    """Add a higher level's columns. Its money goes to its first unit, and the rest to all of them."""
    place = _places(units.frame, by, above)
    first = ~pd.Index(place).duplicated()
    for name, values in above.values.items():
        is_money = name in above.money
        if name in units.values and not is_money:
            raise InputError(f"{path}: '{name}' comes from two levels. Map it at only one.")
        if name not in (*COSTS, "savings", *SHARED) and (is_money or name in RULES):
            problem = (
                f"this household has several units, so its '{name}' belongs to no one of them. Map that at a "
                "lower level, or make each household one unit by giving its id as [person]'s `unit`."
            )
            refuse_rows(units.frame, ~first & (values[place] != 0), by[-1], problem)
        units.values[name] = values[place] * first + units.values.get(name, 0) if is_money else values[place]
    if above.household:  # The unit file's rows, in the units' order, lead on to the households.
        return replace(above, frame=above.frame.iloc[place], values=units.values)
    return units


def _places(frame: pd.DataFrame, by: Sequence[str], above: _Rows) -> Ints:
    place: Ints = keys.key_of(above.frame, above.own).get_indexer(keys.key_of(frame, by))
    remedy = "Add the missing rows, or remove these."
    refuse_rows(frame, place < 0, by[-1], f"{{value}} is not in {origin.source(above.frame, '')}. {remedy}")
    unused = ~np.isin(np.arange(len(above.frame)), place)
    refuse_rows(
        above.frame, unused, above.own[-1], f"{{value}} is not in {origin.source(frame, '')}. {remedy}"
    )
    return place
