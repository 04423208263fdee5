"""EUROMOD and UKMOD output files."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from taxdb.arrays import Flags, Floats
from taxdb.errors import DataWarning, InputError
from taxdb.sources import families, keys
from taxdb.sources.gathering import gather, in_usual_order, remainder, total
from taxdb.tables import named, numbers, origin, read_table, read_units, warn_rows
from taxdb.tables.checks import column_key
from taxdb.tables.columns import Units
from taxdb.tables.kinds import HOURS_IN_WEEK
from taxdb.tables.options import PERIODS_IN_YEAR, ReadOptions

MONTHLY = ReadOptions(period="month")
MARRIED, RENTING = 2, (3, 4, 5)

_SUMS = {
    "earnings": ("yem", "yse"),
    "self_employment_income": ("yse",),
    "pension_income": ("ypp",),
    "investment_income": ("yiy", "ypr"),
    "private_income": ("ils_origy",),
    "disposable_income": ("ils_dispy",),
}
_IDS = ("idhh", "idperson", "idpartner", "idmother", "idfather")
_COSTS = {"rent": "xhcrt", "childcare": "xcc"}
_IDENTITY = {"ils_origy": 1, "ils_ben": 1, "ils_tax": -1, "ils_sicdy": -1}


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
    frame = read_table(path, options)
    amounts, keep = list(map(column_key, amounts)), list(map(column_key, keep))
    if "policy_start_year" in map(column_key, frame.columns):
        raise InputError(f"{path} is a policy schedule. End the output in .toml to import it as one.")
    lower = list(map(column_key, frame.columns))
    frame = named(frame, need=["idhh", "ils_origy", "ils_dispy", *amounts, *keep], optional=lower)
    _make_ids_whole(frame)
    _warn_of_broken_identity(frame)
    summed = [name for name in frame if name.startswith("ils_") or name in amounts]
    periods = PERIODS_IN_YEAR[options.period]
    if "idperson" in frame:
        units, heads = _from_people(named(frame, need=["dag"]), unit, summed, periods)
    else:
        units, heads = _from_households(frame, summed, periods), frame
    units["weight"] = numbers(heads, "dwt", least=0) if "dwt" in frame else np.ones(len(heads))
    units["net_tax"] = units["private_income"] - units["disposable_income"]
    units |= {name: heads[name].to_numpy() for name in ("idhh", *keep) if name not in units}
    return read_units(pd.DataFrame(in_usual_order(units)), label=f"The units made from {path}")


def _make_ids_whole(frame: pd.DataFrame) -> None:
    for name in frame.columns.intersection(_IDS):
        if frame[name].dtype.kind != "i":  # A stray word would otherwise make a household of its own.
            ids = numbers(
                frame,
                name,
                least=-1,
                most=2**53,
                whole=True,
                blank=name not in ("idhh", "idperson"),
                answers=False,
            )
            frame[name] = np.nan_to_num(ids).astype(np.int64)


def _from_households(frame: pd.DataFrame, summed: list[str], periods: int) -> Units:
    keys.unique_key(frame, ["idhh"])
    warnings.warn(
        "This is a household file (it has no idperson), so each row is a whole household with no ages or "
        "adults, and can be matched on income alone. For a reference database, use the person file.",
        DataWarning,
        stacklevel=3,
    )
    sources = {"private_income": "ils_origy", "disposable_income": "ils_dispy"} | {n: n for n in summed}
    money = {name: periods * numbers(frame, column) for name, column in sources.items()}
    return {"unit_id": keys.unit_ids(frame, ["idhh"]).to_numpy(), **money}


def _from_people(
    frame: pd.DataFrame, unit: str | None, summed: list[str], periods: int
) -> tuple[Units, pd.DataFrame]:
    frame = keys.in_id_order(frame, ["idhh", "idperson"])
    formed = _families(frame, unit)
    people = {name: periods * values for name, values in _money(frame, summed).items()}
    people["age"] = numbers(frame, "dag")
    if "lhw" in frame:
        people["hours"] = numbers(frame, "lhw", least=0, most=HOURS_IN_WEEK)
    units, heads = gather(people, formed), frame.iloc[formed.first]
    units["unit_id"] = keys.unit_ids(heads, ["idhh", "idperson"]).to_numpy()
    units["other_income"] = remainder(units)
    if "dms" in frame:
        units["married"] = (numbers(heads, "dms", blank=True) == MARRIED) & (units["adults"] == 2)
    if "amrtn" in frame:
        units["renter"] = np.isin(numbers(heads, "amrtn", blank=True), RENTING) & _pays_any_rent(heads, units)
    if "dwt" in frame:
        weights = numbers(frame, "dwt", least=0)
        remark = "{value} is not the reference person's weight, which the unit takes. Weighted totals change."
        warn_rows(frame, weights != weights[formed.first][formed.unit], "dwt", remark)
    return units, heads


def _families(frame: pd.DataFrame, unit: str | None) -> families.Families:
    people = families.People(
        frame,
        "idhh",
        "idperson",
        "dag",
        partner="idpartner" if "idpartner" in frame else None,
        parents=[name for name in ("idmother", "idfather") if name in frame],
        student="dec" if "dec" in frame else None,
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


def _money(frame: pd.DataFrame, summed: list[str]) -> dict[str, Floats]:
    sums = _SUMS | {name: (name,) for name in summed}
    if "ils_earns" in frame:
        sums["earnings"] = ("ils_earns",)
    money = {
        name: np.sum([numbers(frame, column) for column in present], axis=0)
        for name, columns in sums.items()
        if (present := [column for column in columns if column in frame])
    }
    money |= {name: numbers(frame, column, least=0) for name, column in _COSTS.items() if column in frame}
    if "ils_pen" in frame:
        money["state_pension"] = np.maximum(numbers(frame, "ils_pen"), 0)
    return money


def _pays_any_rent(heads: pd.DataFrame, units: Units) -> Flags:
    """Tenure is the household's, but a grown child in a rented home is no renter."""
    rent, household = units.get("rent", np.zeros(len(heads))), keys.groups(heads, ["idhh"])
    return np.asarray((rent > 0) | (total(rent, household, len(heads))[household] == 0))


def _warn_of_broken_identity(frame: pd.DataFrame) -> None:
    if all(name in frame for name in _IDENTITY):
        expected = sum(sign * numbers(frame, name) for name, sign in _IDENTITY.items())
        broken = abs(expected - numbers(frame, "ils_dispy")) > 0.05  # Five amounts, each rounded to cents.
        remark = "{value} is not ils_origy + ils_ben - ils_tax - ils_sicdy. ils_dispy is used as it stands."
        warn_rows(frame, broken, "ils_dispy", remark)
