"""Splitting couples into filing units, and putting them together again."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import Field

from dynsim.rules import System
from dynsim.survey.records import Table
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array, Flags, Floats
from taxdb.support.settings import Settings
from taxdb.tables import named, numbers, origin, read_units, refuse_rows, unit_columns
from taxdb.tables.columns import CHILD_AGES, CHILD_COUNTS, COSTS, FLOWS, NUMERIC, Units

_DERIVED = ("private_income", "disposable_income", "net_tax", "self_employed_1", "self_employed_2")
_HALVED = ("investment_income", "other_income", "savings")


class SplitRule(Settings):
    """The spouse's share: `sfraclo` if the couple earns up to `level`, and `sfrachi` if it earns more."""

    level: float = Field(gt=0)
    sfraclo: float = Field(ge=0, le=0.5)
    sfrachi: float = Field(ge=0, le=0.5)

    def shares(self, pooled: Floats) -> Floats:
        """How each couple's `pooled` earnings are shared between them."""
        return np.where(pooled > self.level, self.sfrachi, self.sfraclo)


def split_couples(
    units: Table,
    *,
    share: float | SplitRule | None = None,
    amounts: Sequence[str] = (),
    system: System | None = None,
) -> pd.DataFrame:
    """A row for each adult, with `split_from` (the unit's id) and `member` (1 or 2). Totals are kept.

    Args:
        units: A unit table. Its `disposable_income` and `net_tax`, which are the couple's, are left out.
        share: The second adult's share of the couple's earnings, or a rule for it. By default each keeps
            the earnings reported. The higher earner has the dependants.
        amounts: Further money columns of the couple's, which go to the first adult. Other columns are copied.
        system: Its own money columns count among `amounts`.
    """
    if share is not None and not isinstance(share, SplitRule) and not 0 <= share <= 1:
        raise InputError(f"The spouse's share is {share}. Give a number from 0 to 1.")
    return Couples(units, amounts, system).split(share)


class Couples:
    """Units laid out as their adults, ready for earnings to be split again and again."""

    def __init__(self, units: Table, amounts: Sequence[str], system: System | None) -> None:
        frame = read_units(units, need=["adults", "private_income"], money=amounts)
        if "split_from" in frame:
            raise InputError(f"{origin.source(frame, 'the table')} is already split. Recombine it first.")
        self._frame = named(frame, optional=system.inputs if system else ())
        self._amounts = [name for name in _money_columns(amounts, system) if name in self._frame]
        whole = unit_columns(frame)
        self._row = np.repeat(np.arange(len(frame)), whole["adults"].astype(np.int64))
        self._second: Flags = np.diff(self._row, prepend=-1) == 0
        self._couple = whole["adults"][self._row] == 2
        self._partner = np.arange(len(self._row)) + np.where(self._second, -1, self._couple)
        self._whole = {
            name: values[self._row] for name, values in whole.items() if name in (*FLOWS, *_HALVED)
        }
        self._self_employed = self._own(
            whole["self_employed_1"][self._row], whole["self_employed_2"][self._row]
        )
        self._married = whole["married"][self._row] > 0
        self.pooled: Floats = self._whole["earnings_1"] + self._whole["earnings_2"]
        self._halves = {name: self._whole[name] / (1 + self._couple) for name in _HALVED}
        self._pension = self._own(self._whole["pension_income_1"], self._whole["pension_income_2"])
        self._unearned = self._halves["investment_income"] + self._halves["other_income"] + self._pension
        self._warn_of_copied_money()

    def _warn_of_copied_money(self) -> None:
        known = {*NUMERIC, *self._amounts}
        others = self._frame.select_dtypes("float").drop(columns=list(known), errors="ignore")
        copied = [str(n) for n in others if not str(n).endswith(("_1", "_2")) and (others[n] % 1 > 0).any()]
        if copied and self._couple.any():
            warnings.warn(
                f"Both partners get a copy of {', '.join(copied)}. List any that are money under `amounts`, "
                "or they will count twice.",
                DataWarning,
                stacklevel=4,
            )

    def couples_earnings(self) -> Floats:
        return self.pooled[self._second]

    def incomes(self, share: float | SplitRule | None) -> Units:
        """The columns that depend on how earnings are split."""
        if share is None:
            earnings = self._own(self._whole["earnings_1"], self._whole["earnings_2"])
        else:  # A loss stays with the first adult.
            fraction = share.shares(self.pooled) if isinstance(share, SplitRule) else share
            spouses = fraction * np.maximum(self.pooled, 0) * self._couple
            earnings = self._own(self.pooled - spouses, spouses)
        positive = np.maximum(earnings, 0)
        both = positive + positive[self._partner] * self._couple
        part = np.divide(positive, both, out=(~self._second).astype(np.float64), where=both > 0)
        income = earnings + self._unearned
        flagged = self._self_employed
        profits = np.where(flagged != flagged[self._partner], flagged, part) if share is None else part
        has_dependent_spouse = self._married & self._couple & (income[self._partner] <= 0)
        return {
            "earnings_1": earnings,
            "self_employment_income": self._whole["self_employment_income"] * profits,
            "pension_contributions": self._whole["pension_contributions"] * part,
            "private_income": income,
            "dependent_spouse": has_dependent_spouse.astype(np.float64),
        }

    def split(self, share: float | SplitRule | None) -> pd.DataFrame:
        """A row for each adult, with earnings split by this share or rule, or as reported."""
        given = self._frame.iloc[self._row].reset_index(drop=True)
        given.attrs = {}
        people = self._each_adults_own(given)
        incomes = self.incomes(share)
        derived = self._halves | incomes | {"pension_income": self._pension}
        for name, values in derived.items():
            if name in given or (name != "private_income" and values.any()):
                people[name] = values
        people["earnings_1"] = earnings = incomes["earnings_1"]
        for name in (*COSTS, *self._amounts):
            if name in given and name not in incomes:
                people[name] = np.where(self._second, 0.0, numbers(self._frame, name)[self._row])
        partners = earnings[self._partner]
        higher = np.where(self._second, earnings > partners, earnings >= partners)
        higher = np.where(earnings + partners < 0, ~self._second, higher)
        for name in given.columns.intersection([*CHILD_AGES, *CHILD_COUNTS]):
            people[name] = given[name].where(higher, 0 if name in CHILD_COUNTS else np.nan)
        member = 1 + self._second
        people = people.assign(adults=1, split_from=given["unit_id"], member=member)
        people["unit_id"] = _member_ids(given["unit_id"], member)
        return people.drop(columns=[*_DERIVED, "members"], errors="ignore")

    def _own(self, first: Floats, second: Floats) -> Floats:
        return np.where(self._second, second, first)

    def _each_adults_own(self, given: pd.DataFrame) -> pd.DataFrame:
        """Move the second adult's `age_2` and `x_2` to their own row's `age` and `x_1`."""
        stems = _stems(given, "_1") | _stems(given, "_2")
        people = given.drop(columns=[f"{stem}_2" for stem in stems], errors="ignore")
        for stem in sorted(stems - {"earnings", "pension_income"}):
            first = "age" if stem == "age" else f"{stem}_1"
            absent = pd.Series(np.nan if stem in ("age", "state_pension", "sex") else 0, index=given.index)
            own = given.get(first, absent)
            second = given.get(f"{stem}_2", absent)
            people[first] = own.where(~self._second, second.fillna(own) if stem == "age" else second)
        return people.drop(columns="pension_income_1", errors="ignore")


def recombine(units: Table, *, amounts: Sequence[str] = (), system: System | None = None) -> pd.DataFrame:
    """Undo `split_couples` on these `units`, adding up money and dependants.

    `amounts` and the `system`'s columns are added up too. Any other column in which partners differ, such
    as `filer`, becomes a pair: `filer_1` and `filer_2`.
    """
    people = named(read_units(units, money=amounts), need=["split_from", "member"])
    second = numbers(people, "member", least=1, most=2, whole=True) == 2
    problem = "{value} is not one first adult and at most one second. Recombine before records are copied."
    repeated = people.duplicated(["split_from", "member"])
    has_first = people["split_from"].isin(people["split_from"][~second])
    refuse_rows(people, repeated | ~has_first, "split_from", problem)
    firsts = people[~second].set_index("split_from")
    seconds = people[second].set_index("split_from").reindex(firsts.index)
    couple = seconds["member"].notna()
    problem = "{value} is not the partner's weight. Reweight before splitting, or after recombining."
    refuse_rows(people, people["weight"] != people["split_from"].map(firsts["weight"]), "weight", problem)
    added = (
        *FLOWS,
        "savings",
        *CHILD_COUNTS,
        *_money_columns(amounts, system),
        "liability",
        "imputed_income",
    )
    columns = _joined(firsts, seconds, couple, {*added, *_stems(people, "_1")} - {"age"})
    columns |= {"unit_id": firsts.index.to_series(), "adults": 1 + couple}
    if "pension_income" in people:
        columns |= {
            "pension_income_1": firsts["pension_income"],
            "pension_income_2": seconds["pension_income"].fillna(0),
        }
    whole = pd.DataFrame(columns).drop(
        columns=["dependent_spouse", "member_1", "member_2", "member"], errors="ignore"
    )
    whole.attrs = {}
    return whole.reset_index(drop=True)


def _joined(
    firsts: pd.DataFrame, seconds: pd.DataFrame, couple: pd.Series, added: set[str]
) -> dict[str, pd.Series]:
    columns = {}
    for name in firsts.columns.drop([f"{stem}_2" for stem in _stems(firsts, "_1")], errors="ignore"):
        first = firsts[name]
        second = seconds[name]
        may_be_blank = first.dtype.kind not in "biuf" or name in ("age", "state_pension_1")
        filled = second if may_be_blank else second.where(couple, 0).astype(first.dtype)
        if name in CHILD_AGES:
            columns[name] = first.fillna(second)
        elif name == "age" or name.endswith("_1"):
            columns |= {name: first, name.removesuffix("_1") + "_2": filled}
        elif name in added:
            columns[name] = first + filled
        elif name == "negative_after_tax":
            columns[name] = np.maximum(first, filled)
        elif name in ("unit_id", "dependent_spouse") or _agree(first[couple], second[couple]):
            columns[name] = first
        else:
            columns |= {f"{name}_1": first, f"{name}_2": filled}
    return columns


def _agree(first: pd.Series, second: pd.Series) -> bool:
    return bool(((first == second) | (first.isna() & second.isna())).all())


def _stems(frame: pd.DataFrame, ending: str) -> set[str]:
    return {name.removesuffix(ending) for name in frame if name.endswith(ending) and name not in CHILD_AGES}


def _money_columns(amounts: Sequence[str], system: System | None) -> list[str]:
    own = [*system.programmes, *(n for n, each in system.inputs.items() if each.flow)] if system else []
    return [name for name in dict.fromkeys([*amounts, *own]) if not name.endswith(("_1", "_2"))]


def _member_ids(ids: pd.Series, member: Array) -> pd.Series:
    """Each adult's id, made from their unit's so that random draws do not depend on the order of rows."""
    if ids.dtype.kind == "i" and ids.between(0, 10**14).all():
        return 10 * ids + member
    return ids.astype(str) + np.where(member == 2, "-2", "-1")
