"""EUROMOD and UKMOD output files."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from taxdb.errors import DataWarning, InputError
from taxdb.sources import euromod_variables as variables
from taxdb.sources import families, keys
from taxdb.sources.gathering import gather, in_usual_order, remainder, total
from taxdb.support.arrays import Flags, Floats
from taxdb.tables import named, numbers, origin, read_table, read_units, warn_rows
from taxdb.tables.checks import column_key
from taxdb.tables.columns import Units
from taxdb.tables.options import PERIODS_IN_YEAR, ReadOptions

MONTHLY = ReadOptions(period="month")
_IDS = ("idhh", "idperson", "idpartner", "idmother", "idfather")


def from_euromod(
    path: str | Path,
    *,
    unit: str | None = None,
    amounts: Sequence[str] = (),
    keep: Sequence[str] = (),
    options: ReadOptions = MONTHLY,
) -> pd.DataFrame:
    """A unit table, in yearly money, from a person file or a household file.

    Args:
        path: An output file, such as `uk_2024_std.txt`.
        unit: The column that identifies benefit units within a household, or "links" to form them from
            partners and parents. By default, UKMOD's column if there is one, and otherwise the links.
        amounts: Money columns to add up over each unit, besides the income lists (`ils_...`).
        keep: Columns to copy from each unit's reference person.
        options: How to read the file. Its `period` should be "month", as the default's is.
    """
    return read_euromod(path, unit, amounts, keep, options)[0]


def read_euromod(
    path: str | Path, unit: str | None, amounts: Sequence[str], keep: Sequence[str], options: ReadOptions
) -> tuple[pd.DataFrame, bool]:
    """As `from_euromod`, and whether the file is the UK's."""
    frame = read_table(path, options)
    amounts = list(map(column_key, amounts))
    keep = list(map(column_key, keep))
    if "policy_start_year" in map(column_key, frame.columns):
        raise InputError(f"{path} is a policy schedule. End the output in .toml to import it as one.")
    lower = list(map(column_key, frame.columns))
    frame = named(frame, need=["idhh", "ils_origy", "ils_dispy", *amounts, *keep], optional=lower)
    _make_ids_whole(frame)
    in_uk = variables.is_uk(frame, path)
    periods = PERIODS_IN_YEAR[options.period]
    variables.warn_of_oddities(frame, in_uk)
    frame = keys.in_id_order(frame, ["idhh", "idperson"]) if "idperson" in frame else frame
    summed = [name for name in frame if name.startswith("ils_") or name in amounts]
    flows = variables.totals(frame) | {name: variables.amount(frame, name) for name in summed}
    if "idperson" in frame:
        flows = {name: periods * values for name, values in (variables.personal_flows(frame) | flows).items()}
        units, heads = _from_people(named(frame, need=["dag"]), flows, unit, in_uk)
    else:
        units = _from_households(frame, {name: periods * each for name, each in flows.items()})
        heads = frame
    units["weight"] = numbers(heads, "dwt", least=0) if "dwt" in frame else np.ones(len(heads))
    units["net_tax"] = units["private_income"] - units["disposable_income"]
    if (regions := variables.regions(heads, in_uk)) is not None:
        units["region"] = regions
    units |= {name: heads[name].to_numpy() for name in ("idhh", *keep) if name not in units}
    return read_units(pd.DataFrame(in_usual_order(units)), label=f"The units made from {path}"), in_uk


def _make_ids_whole(frame: pd.DataFrame) -> None:
    for name in [name for name in frame if name in _IDS or name.endswith("headid")]:
        if frame[name].dtype.kind != "i":  # A stray word would otherwise make a household of its own.
            ids = numbers(
                frame,
                name,
                least=-1,
                most=2**53,
                whole=True,
                blank=name in ("idpartner", "idmother", "idfather") or name.endswith("headid"),
                answers=False,
            )
            if name in _IDS or not np.isnan(ids).any():  # A blank head is refused if units go by it.
                frame[name] = np.nan_to_num(ids).astype(np.int64)


def _from_households(frame: pd.DataFrame, flows: dict[str, Floats]) -> Units:
    keys.unique_key(frame, ["idhh"])
    warnings.warn(
        "This is a household file (it has no idperson), so each row is a whole household with no ages or "
        "adults, and can be matched on income alone. For a reference database, use the person file.",
        DataWarning,
        stacklevel=3,
    )
    return {"unit_id": keys.unit_ids(frame, ["idhh"]).to_numpy(), **flows}


def _from_people(
    frame: pd.DataFrame, flows: dict[str, Floats], unit: str | None, in_uk: bool
) -> tuple[Units, pd.DataFrame]:
    formed = _families(frame, unit)
    units = gather(flows | variables.circumstances(frame, in_uk), formed)
    heads = frame.iloc[formed.first]
    units["unit_id"] = keys.unit_ids(heads, ["idhh", "idperson"]).to_numpy()
    units["other_income"] = remainder(units)
    if "state_pension" in flows:
        units["state_pension"] = units["state_pension_1"] + units["state_pension_2"]
        if "other_benefits" in units:  # An orphan's pension is no adult's.
            everyones = total(flows["state_pension"], formed.unit, len(heads))
            units["other_benefits"] += everyones - units["state_pension"]
    if "dms" in frame:
        # Someone married to another may live with a partner who is not.
        married = numbers(frame, "dms", blank=True) == variables.MARRIED
        units["married"] = married[formed.first] & married[formed.second] & (units["adults"] == 2)
    if "amrtn" in frame:
        rented = np.isin(numbers(heads, "amrtn", blank=True), variables.RENTING)
        units["renter"] = rented & _pays_any_rent(heads, units)
    if "dwt" in frame:
        weights = numbers(frame, "dwt", least=0)
        remark = "{value} is not the reference person's weight, which the unit takes. Weighted totals change."
        warn_rows(frame, weights != weights[formed.first][formed.unit], "dwt", remark)
    return units, heads


def _families(frame: pd.DataFrame, unit: str | None) -> families.UnitMembers:
    people = families.PersonTable(
        frame,
        "idhh",
        "idperson",
        "dag",
        partner="idpartner" if "idpartner" in frame else None,
        parents=[name for name in ("idmother", "idfather") if name in frame],
        student="dec" if "dec" in frame else None,
        advanced=variables.TERTIARY,
    )
    usual = [name for name in frame if name.startswith("tu_bu_") and name.endswith("_headid")]
    # Outside the UK, `idorigbenunit` can be there but unfilled.
    if "idorigbenunit" in frame and (numbers(frame, "idorigbenunit", blank=True) > 0).all():
        usual.append("idorigbenunit")
    key = column_key(unit or next(iter(usual), "links"))
    if key != "links":
        people = replace(people, frame=named(frame, need=[key]))
        return families.by_key(people, key, names_head=key.endswith("headid"))
    if people.partner is None:
        raise InputError(
            f"{origin.source(frame, '')}: there is no benefit-unit column and no 'idpartner' to form units "
            "from. Add either to the output, or name a column with --unit (idhh for whole households)."
        )
    return families.by_links(people)


def _pays_any_rent(heads: pd.DataFrame, units: Units) -> Flags:
    """Tenure is the household's, but a grown child in a rented home is no renter."""
    rent = units.get("rent", np.zeros(len(heads)))
    household = keys.groups(heads, ["idhh"])
    return np.asarray((rent > 0) | (total(rent, household, len(heads))[household] == 0))
