"""A reference database, read and checked: its donors, and the outcomes to impute from them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import pdtr

from taxdb.errors import InputError, suggestion
from taxdb.matching.adults import main_earner_first, partner_of
from taxdb.matching.selection import OPTIONAL
from taxdb.matching.spec import Spec
from taxdb.matching.variables import DERIVED, sources
from taxdb.support.arrays import Array, Columns, Flags, Floats
from taxdb.support.draws import uniform
from taxdb.support.fingerprints import fingerprint
from taxdb.tables import ReadOptions, named, numbers, read_units, unit_columns
from taxdb.tables.columns import NUMERIC, STATE_PENSIONS
from taxdb.tables.kinds import COLUMNS, MONEY
from taxdb.tables.options import PERIODS_IN_YEAR

Table: TypeAlias = pd.DataFrame | Path | str

REMAINDER = "other_transfers"
"""The part that holds whatever the named parts leave of the transfer."""
COVERAGE = "coverage_only"
"""A flag for donors who inform the fit, but stand for nobody in its totals."""
SLIGHT = 1e-3
"""The weight in a pool of a donor added for coverage, as a share of the least weight among the rest."""
RESULTS = ("disposable_income", "net_tax", "donor_id", "match_level")
ROUNDING = 0.05
"""Amounts of money that differ by less than this are the same but for rounding."""
NOTHING = 1e-4
"""A change smaller than this is an accident of arithmetic."""


@dataclass(frozen=True)
class Outcomes:
    """What to impute besides the total: parts with their signs, and other columns."""

    parts: Mapping[str, int] = field(default_factory=dict)
    columns: Sequence[str] = ()

    def __post_init__(self) -> None:
        if isinstance(self.columns, str):
            raise InputError(f"`columns` is a list of names. Write ['{self.columns}'].")
        object.__setattr__(self, "columns", tuple(self.columns))
        for name, sign in self.parts.items():
            if sign not in (-1, 0, 1):
                raise InputError(
                    f"The part '{name}' has the sign {sign!r}. Use 1 for a benefit, -1 for a tax."
                )
        for name in self.names:
            if name in (*RESULTS, "unit_id", "weight", "private_income", COVERAGE):
                raise InputError(f"'{name}' cannot be imputed as an extra column. Leave it out.")
            if self.names.count(name) > 1:
                raise InputError(f"'{name}' is listed twice among the columns to impute. List it once.")

    @property
    def names(self) -> list[str]:
        return [*self.parts, *self.columns]

    @property
    def signs(self) -> dict[str, int]:
        """The parts that add up to the transfer. A sign of 0 marks an amount that is only for information."""
        return {name: sign for name, sign in self.parts.items() if sign}

    @property
    def awards(self) -> list[str]:
        """The parts that a unit gets or does not. A remainder is only what the others leave."""
        return [name for name in self.parts if not name.endswith(REMAINDER)]

    def only(self, names: Collection[str]) -> "Outcomes":
        parts = {name: sign for name, sign in self.parts.items() if name in names}
        return Outcomes(parts, [name for name in self.columns if name in names])


@dataclass(frozen=True)
class Donors:
    """The donors with any weight, in order of `unit_id` and main earner first, so that no order matters."""

    label: str
    units: Columns
    stated: frozenset[str]
    flags: frozenset[str] = frozenset()
    others: Columns = field(default_factory=dict)
    """The table's columns that are neither matched on nor imputed."""

    def __len__(self) -> int:
        return len(self.units["weight"])

    @property
    def transfer(self) -> Floats:
        """Benefits less taxes: disposable income less private income."""
        return np.asarray(self.units["disposable_income"] - self.units["private_income"])

    @property
    def counted(self) -> Flags:
        """The donors whose weights count in totals. The others were added for coverage."""
        return np.asarray(self.units[COVERAGE] == 0)

    def take(self, rows: Array) -> "Donors":
        units, others = (
            {name: values[rows] for name, values in each.items()} for each in (self.units, self.others)
        )
        return replace(self, units=units, others=others)

    def with_units(self, columns: Columns) -> "Donors":
        return replace(self, units={**self.units, **columns})

    def check_reform_of(self, before: "Donors", spec: Spec, outcomes: Outcomes) -> None:
        """Refuse these donors as a reform unless they are the same units as `before`."""
        if not self.same_units(before, spec, but=[*STATE_PENSIONS, *outcomes.names]):
            raise InputError(
                f"The baseline ({before.label}) and {self.label} must hold the same units, with the same "
                "unit_id, weights and incomes, and differ only in taxes, benefits and state pensions."
            )

    def change_from(self, before: "Donors", outcomes: Outcomes) -> "Donors":
        """The units as they were before this reform, with its changes in place of their transfers."""
        changes = {name: self.units[name] - before.units[name] for name in self.amounts(outcomes)}
        changes["net_tax"] = before.transfer - self.transfer
        changes = {name: np.where(abs(each) < NOTHING, 0.0, each) for name, each in changes.items()}
        changes["disposable_income"] = before.units["private_income"] - changes["net_tax"]
        renamed = {
            change_of(name) if name in outcomes.names else name: each for name, each in changes.items()
        }
        return replace(before.with_units(renamed), label=self.label, flags=frozenset())

    def amounts(self, outcomes: Outcomes) -> list[str]:
        """The outcomes that are money: those that are neither flags nor text."""
        return [name for name in self.numeric(outcomes) if name not in self.flags]

    def numeric(self, outcomes: Outcomes) -> list[str]:
        """The outcomes that these donors hold as numbers: amounts and flags."""
        return [name for name in outcomes.names if name in self.units and self.units[name].dtype.kind == "f"]

    def deflated(self, index: float, spec: Spec, outcomes: Outcomes) -> "Donors":
        """The same donors, with all their money divided by `index`."""
        money = {*MONEY, *spec.money, *self.amounts(outcomes)}
        return replace(self, units={k: v / index if k in money else v for k, v in self.units.items()})

    def redrawn(self, seed: int) -> "Donors":
        """A Poisson bootstrap: each weight times a count with a mean of one, drawn by `unit_id`."""
        counts = np.searchsorted(pdtr(np.arange(20), 1), uniform(self.units["unit_id"], seed, "bootstrap"))
        if not counts[self.counted].any():
            return self
        return self.with_units({"weight": self.units["weight"] * counts}).take(counts > 0)

    def remainder(self, outcomes: Outcomes) -> Floats:
        """What the parts leave of the transfer."""
        return self.transfer - sum(sign * self.units[name] for name, sign in outcomes.signs.items())

    def same_units(self, other: "Donors", spec: Spec, but: Collection[str] = ()) -> bool:
        """Whether two databases differ only in taxes and benefits, and so can share a match."""
        compared = {*NUMERIC, *OPTIONAL, COVERAGE, *sources(spec.columns), *spec.fact_columns}
        compared -= {*RESULTS, *but}
        names, others = (compared & set(each.units) for each in (self, other))
        if names != others or not np.array_equal(self.units["unit_id"], other.units["unit_id"]):
            return False
        return all(
            agree(self.units[name], other.units[name], name in (*MONEY, *spec.money)) for name in names
        )

    def fingerprint(self) -> str:
        return fingerprint(sorted(self.stated), sorted(self.units.items()))


def change_of(name: str) -> str:
    """The column in which a reform's donors hold the change in an amount, which may itself be matched on."""
    return f"change in {name}"


def chance_of(name: str) -> str:
    """The column in which results hold the chance of getting a part, until receipt is drawn."""
    return f"chance of {name}"


def end_of(name: str) -> str:
    """The column in which a reform's donors say whether it takes the whole of a part away."""
    return f"end of {name}"


def read_donors(
    table: Table, spec: Spec, outcomes: Outcomes, options: ReadOptions, *, need_outcomes: bool = True
) -> Donors:
    """Read and check a database. A reform's baseline may lack the outcomes, if `need_outcomes` is false."""
    label = "the donors" if isinstance(table, pd.DataFrame) else str(table)
    need = ["private_income", "disposable_income"]
    money = [*(outcomes.parts if need_outcomes else ()), *spec.money]
    frame = with_matching_columns(
        read_units(table, options, need=need, money=money, label=label), spec, label
    )
    wanted = outcomes.names if need_outcomes else ()
    frame = named(frame, need=wanted, optional=[*outcomes.names, *OPTIONAL, COVERAGE], label=label)
    for name in spec.ignore:
        if name not in (*COLUMNS, *DERIVED, *frame):
            raise InputError(f"The spec ignores '{name}', which {label} lacks.{suggestion(name, NUMERIC)}")
    flags = set()
    for name in outcomes.only(set(frame) - set(money)).names:
        if name in (*NUMERIC, *outcomes.parts) or pd.api.types.is_numeric_dtype(frame[name]):
            frame[name] = numbers(frame, name, label=label)
            if name in outcomes.columns and frame[name].isin((0, 1)).all():
                flags.add(name)
            elif name not in COLUMNS:
                frame[name] *= PERIODS_IN_YEAR[options.period]
    for fact in spec.used_facts:
        frame = named(frame, need=[name for name in fact.subject[:1] if name not in NUMERIC], label=label)
    matched = [*sources(spec.columns), *spec.fact_columns]
    kept = {
        "unit_id",
        *NUMERIC,
        *OPTIONAL,
        *matched,
        *filter(None, map(partner_of, matched)),
        *outcomes.names,
    }
    stated = [name for name in frame if name in kept]
    units = unit_columns(frame[stated])
    units |= {name: units[name].astype(np.float64) for name in outcomes.parts if name in units}
    units |= _weights(frame, label)
    others = {name: np.asarray(frame[name]) for name in frame if name not in (*kept, *RESULTS, COVERAGE)}
    ids = units["unit_id"]
    order = np.argsort(ids if ids.dtype.kind in "iuf" else ids.astype(str), kind="stable")
    both = main_earner_first(units | others)
    units, others = ({name: both[name] for name in each} for each in (units, others))
    donors = Donors(label, units, frozenset(stated), frozenset(flags), others)
    return donors.take(order[units["weight"][order] > 0])


def _weights(frame: pd.DataFrame, label: str) -> dict[str, Array]:
    weight = frame["weight"].to_numpy(np.float64)
    added = np.zeros(len(frame))
    if COVERAGE in frame:
        given = numbers(frame, COVERAGE, least=0, most=1, whole=True, blank=True, answers=True, label=label)
        added = np.nan_to_num(given)  # Rows appended to a table leave the column blank in the rest.
    counted = (weight > 0) & (added == 0)
    if not counted.any():
        raise InputError(f"{label}: no donor has a weight above zero. Check the column 'weight'.")
    return {"weight": np.where(added == 1, SLIGHT * weight[counted].min(), weight), COVERAGE: added}


def with_matching_columns(frame: pd.DataFrame, spec: Spec, label: str) -> pd.DataFrame:
    """Check the columns that a spec names and that the unit table has no default for."""
    defaults = unit_columns({"weight": np.ones(1)})
    frame = named(frame, need=[name for name in sources(spec.columns) if name not in defaults], label=label)
    frame = named(frame, optional=spec.fact_columns, label=label)
    quantities = {name for fact in spec.used_facts if not fact.values for name in fact.subject}
    frame = frame.assign(
        **{
            name: numbers(frame, name, blank=True, label=label)
            for name in sorted(quantities & set(frame) - set(COLUMNS))
        }
    )
    banded = [name for name, cuts in spec.rules if cuts != "exact"]
    checked = {name for name, column in COLUMNS.items() if column.kind != "category"}
    own = set(sources([*banded, *(spec.continuous or ())])) - {*checked, *spec.ignore}
    return frame.assign(**{name: numbers(frame, name, label=label) for name in sorted(own)})


def with_remainder(databases: Sequence[Donors], outcomes: Outcomes) -> tuple[list[Donors], Outcomes]:
    """Add a part for whatever the given parts leave of the transfer, and agree on which columns are flags."""
    flags = frozenset.intersection(*(donors.flags for donors in databases))
    databases = [replace(donors, flags=flags) for donors in databases]
    tolerance = ROUNDING * len(outcomes.parts)
    if not outcomes.signs or all(abs(each.remainder(outcomes)).max() <= tolerance for each in databases):
        return databases, outcomes
    if REMAINDER in outcomes.names:
        raise InputError(
            f"The parts do not add up to disposable less private income, even with '{REMAINDER}'."
        )
    remainders = (each.remainder(outcomes) for each in databases)
    databases = [
        each.with_units({REMAINDER: np.where(abs(left) > tolerance, left, 0.0)})
        for each, left in zip(databases, remainders, strict=True)
    ]
    return databases, Outcomes({**outcomes.parts, REMAINDER: 1}, outcomes.columns)


def agree(first: Array, second: Array, is_money: bool) -> bool:
    """Whether two columns are the same but for rounding."""
    if first.dtype.kind != "f" or second.dtype.kind != "f":
        return bool(pd.Series(first).equals(pd.Series(second)))
    return np.allclose(first, second, rtol=1e-6, atol=ROUNDING if is_money else 0, equal_nan=True)
