"""Reading a unit table: one checked row for each benefit unit, in money per year."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from taxdb.errors import DataWarning, InputError
from taxdb.tables import columns, ids, origin
from taxdb.tables.categories import ANSWERS, AWARDS, FILING_STATUSES, SEXES, UK_REGIONS, as_word
from taxdb.tables.checks import UNNAMED, column_key, describe_rows, named, numbers, refuse_rows
from taxdb.tables.consistency import SECOND_ADULT, check_consistency
from taxdb.tables.kinds import COLUMNS, of_kind
from taxdb.tables.options import AS_FOUND, PERIODS_IN_YEAR, ReadOptions
from taxdb.tables.reading import read_batches, read_table
from taxdb.tables.spelling import check_spelling

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

LARGEST = 1e15
"""Beyond this, float64 cannot hold whole units of money for long."""

RULES: dict[str, dict[str, Any]] = {
    name: {
        "least": column.least,
        "most": column.most,
        "whole": column.kind in ("flag", "count"),
        "blank": column.blank != "refused",
    }
    for name, column in COLUMNS.items()
    if column.kind != "category"
}
"""The arguments of `numbers` for each numeric column."""
_DERIVED_FROM = {
    "private_income": columns.INCOMES,
    "disposable_income": ("net_tax",),
    "net_tax": ("disposable_income",),
    "pension_income": ("pension_income_1", "pension_income_2"),
    "renter": ("rent",),
    "eligible_rent": ("rent",),
    **dict.fromkeys(columns.CHILD_COUNTS, columns.CHILD_AGES),
}


def read_units(
    source: Source,
    options: ReadOptions = AS_FOUND,
    *,
    need: Iterable[str] = (),
    money: Iterable[str] = (),
    label: str = UNNAMED,
) -> pd.DataFrame:
    """The user's rows and columns in order, checked, with `unit_id` and `weight` added if absent.

    Args:
        source: A file, or a DataFrame, which is left unchanged.
        options: How to read the file, and the period of its money.
        need: Columns that must be there, or follow from others that are.
        money: Further columns that must be there and hold money for the period.
        label: What errors call a DataFrame.
    """
    frame = _own(source) if isinstance(source, pd.DataFrame) else read_table(source, options)
    (units,) = _checked(lambda: [frame], options, tuple(need), tuple(money), label)
    return units


def read_unit_batches(
    source: Source,
    options: ReadOptions = AS_FOUND,
    *,
    need: Iterable[str] = (),
    money: Iterable[str] = (),
    label: str = UNNAMED,
) -> Iterator[pd.DataFrame]:
    """`read_units` a part at a time. An id repeated across parts is refused only after the last."""
    if isinstance(source, pd.DataFrame):
        return iter([read_units(source, options, need=need, money=money, label=label)])
    return _checked(lambda: read_batches(source, options), options, tuple(need), tuple(money), label)


def _own(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    if column_key(frame.index.name) == "unit_id" and "unit_id" not in map(column_key, frame.columns):
        frame.insert(0, "unit_id", frame.index.to_numpy())
        frame.index = frame.index.rename(None)
    return frame


def _checked(
    read: Callable[[], Iterable[pd.DataFrame]],
    options: ReadOptions,
    need: tuple[str, ...],
    money: tuple[str, ...],
    label: str,
) -> Iterator[pd.DataFrame]:
    periods = PERIODS_IN_YEAR[options.period]
    keys = []
    rows_before = 0
    messages: dict[str, str] = {}
    own = set(money) - set(COLUMNS)
    for frame in read():
        frame = _with_names(frame, need, money, label)
        if rows_before == 0:
            check_spelling([name for name in frame if name not in own], origin.source(frame, label))
        messages = _apply_labels(frame, label) | messages
        if "unit_id" in frame:
            frame["unit_id"] = ids.checked_ids(frame, "unit_id", label=label)
            keys.append(ids.id_keys(frame["unit_id"]))
        _convert(frame, periods, money, label)
        messages = check_consistency(frame, periods, label) | messages
        if "unit_id" not in frame:
            frame["unit_id"] = rows_before + np.arange(1, len(frame) + 1)
        if "weight" not in frame:
            frame["weight"] = 1.0
        rows_before += len(frame)
        yield frame
    if keys and len(repeats := ids.repeated(keys)):
        ids.refuse_repeats(
            (named(each, need=["unit_id"]) for each in read()), "unit_id", repeats, label=label
        )
    for message in messages.values():
        warnings.warn(message, DataWarning, stacklevel=3)


def _with_names(
    frame: pd.DataFrame, need: tuple[str, ...], money: tuple[str, ...], label: str
) -> pd.DataFrame:
    if len(frame) == 0:
        raise InputError(f"{origin.source(frame, label)} is empty: it has no rows of values.")
    known = ("unit_id", *RULES)  # A category passes through under the user's own heading.
    present = set(map(column_key, frame.columns))
    underived = [name for name in need if not present.intersection(_DERIVED_FROM.get(name, ()))]
    if "private_income" in underived and "private_income" not in present:
        check_spelling(frame.columns, origin.source(frame, label))
        # To advise adding private_income would lose the sources, which are taxed differently.
        raise InputError(
            f"{origin.source(frame, label)} has no column of income. Give each source its own: earnings_1 "
            "and earnings_2, pension_income, investment_income and other_income. If only their total is "
            "known, call it private_income."
        )
    required = [name for name in (*underived, *money) if name not in ("unit_id", "weight")]
    return named(frame, need=required, optional=known, label=label)


def _meanings(name: str) -> Mapping[str, object]:
    """What the value labels of a column may say, and the value for each."""
    stem = name.removesuffix("_1").removesuffix("_2")
    if stem == "sex":
        return SEXES
    if stem == "female":
        return ANSWERS | {word: int(sex == "female") for word, sex in SEXES.items()}
    if stem in ("daily_living", "mobility"):
        return AWARDS
    if name in ("region", "filing_status"):
        return {word: word for word in (UK_REGIONS if name == "region" else FILING_STATUSES)}
    return ANSWERS if name in of_kind("flag") else {}


def _apply_labels(frame: pd.DataFrame, label: str) -> dict[str, str]:
    """Read codes by their value labels, and return a warning for each labelled code among amounts."""
    messages = {}
    for name, codes in origin.labels(frame).values.items():
        meanings = _meanings(column_key(name))
        words = {code: as_word(text) for code, text in codes.items()}
        if known := {code: meanings[word] for code, word in words.items() if word in meanings}:
            # A few known words may be chance: many countries have a "North East".
            if len(set(known.values())) < 2 or (column_key(name) == "region" and not _names_the_uk(known)):
                continue
            if not column_key(name).startswith("sex"):  # Any other label of sex says that it is unknown.
                other = frame[name].notna() & ~frame[name].isin(known)
                labelled = ", ".join(f"{code:g} ({codes[code]})" for code in known)
                refuse_rows(frame, other, name, f"{{value}} is none of {labelled}. Recode it.", label=label)
            frame[name] = frame[name].map(known)
        elif name in RULES and COLUMNS[name].kind in ("flow", "stock", "hours"):
            for code, text in codes.items():
                if code != 0 and (rows := (frame[name] == code).to_numpy()).any():
                    remark = f"{{value}} has the label '{text}', but is taken as an amount. Recode it."
                    messages[f"{name} {code}"] = describe_rows(frame, rows, name, remark, label=label)
    return messages


def _names_the_uk(regions: Mapping[float, object]) -> bool:
    return not {"london", "scotland", "wales"}.isdisjoint(regions.values())


def _convert(frame: pd.DataFrame, periods: int, money: tuple[str, ...], label: str) -> None:
    """Check each known column and make it numeric, with a type that does not depend on the batch."""
    rules: dict[str, dict[str, Any]] = {name: {} for name in money} | RULES
    couple = numbers(frame, "adults", label=label, **rules["adults"]) == 2 if "adults" in frame else False
    for name in [name for name in frame.columns if name in rules]:
        optional = name in SECOND_ADULT and not rules[name].get("blank")
        rule = rules[name] | ({"blank": True} if optional else {})
        values = numbers(frame, name, answers=name in (*of_kind("flag"), *money), label=label, **rule)
        problem = "{value} is too large to be real. Correct it."
        refuse_rows(frame, abs(values) > LARGEST, name, problem, label=label)
        if optional and (blank := np.isnan(values)).any():
            problem = "the cell is blank, but there are two adults. Write 0 for none."
            refuse_rows(frame, blank & couple, name, problem, label=label)
            values = np.where(blank, 0.0, values)
        if name in of_kind("flow") or name in money:
            frame[name] = values * periods
        elif rules[name].get("whole") and not rules[name].get("blank"):
            frame[name] = values.astype(np.int64)
        elif frame[name].dtype != np.int64 or name != "age":
            frame[name] = values
