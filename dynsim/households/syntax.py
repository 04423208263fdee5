"""TaxFit's lists, ranges and reference wages: `0,2,4`, `1/100AW`, `20(40)180MIN`."""

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from dynsim.households.arguments import MOST_HOUSEHOLDS, Argument
from taxdb.errors import DataWarning, InputError, suggestion
from taxdb.support.arrays import Array, Floats

REFERENCES = ("", "AW", "MIN")
_NUMBER = r"[-+]?(?:\d{1,18}(?:\.\d{0,18})?|\.\d{1,18})(?:E[-+]?\d{1,2})?"
_ITEM = re.compile(rf"(?:({_NUMBER})(?:(?:/|\(({_NUMBER})\))({_NUMBER}))?)?(AW|MIN)?", re.ASCII)


@dataclass(frozen=True)
class Values:
    """An argument's values, each in per cent of the wage at that position in `REFERENCES`, if any."""

    numbers: Floats
    references: Array

    def __len__(self) -> int:
        return len(self.numbers)

    def amounts(self, wages: Mapping[str, float]) -> Floats:
        """In money, given the country's `AW` and `MIN`."""
        scale = np.array([100.0, *(wages.get(name, np.nan) for name in REFERENCES[1:])])
        return np.where(self.references == 0, self.numbers, self.numbers * scale[self.references] / 100)


def items(given: Any) -> list[str]:
    """Text split at commas and spaces, or a Python value or collection of them."""
    if isinstance(given, bool | np.bool_):
        return ["yes" if given else "no"]
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [item for each in given for item in items(each)]
    return str(given).replace(",", " ").split()


def parse(argument: Argument, given: Any) -> Values:
    """The distinct values of an argument, in the order given."""
    pieces = []
    count = 0
    for item in items(given):
        pieces.append(_choice(argument, item) if argument.choices else _numbers(argument, item, count))
        count += len(pieces[-1][0])
    if not pieces:
        raise InputError(f"{argument.option} is empty. Give a value, such as {argument.default}.")
    numbers = np.concatenate([values for values, _ in pieces]) + 0.0
    references = np.concatenate([np.full(len(values), reference, np.int8) for values, reference in pieces])
    if len(pieces) > 1:
        first = np.sort(np.unique(numbers + 1j * references, return_index=True)[1])
        numbers = numbers[first]
        references = references[first]
    _check(argument, numbers, given)
    return Values(numbers, references)


def _choice(argument: Argument, item: str) -> tuple[Floats, int]:
    known = [choice.lower() for choice in argument.choices]
    if item.lower() not in known:
        hint = suggestion(item.lower(), known)
        raise InputError(f"{argument.option}: '{item}' is not one of {', '.join(argument.choices)}.{hint}")
    return np.array([known.index(item.lower())], np.float64), 0


def _numbers(argument: Argument, item: str, count: int) -> tuple[Floats, int]:
    match = _ITEM.fullmatch(item.upper())
    if match is None or (match[4] and argument.kind != "income"):
        forms = "20000, AW, 50AW, 1/100AW or 20(40)180MIN" if argument.kind == "income" else "2, 0/4 or 0(2)6"
        raise InputError(f"{argument.option}: '{item[:40]}' cannot be read. Write it like {forms}.")
    if re.fullmatch(r"0\d\d(\.\d*)?", item):
        raise InputError(f"{argument.option}: commas separate values. Write 10000, not 10,000.")
    start = Decimal(match[1] or 100)
    step = Decimal(match[2] or 1)
    stop = start if match[3] is None else Decimal(match[3])
    if step <= 0 or stop < start:
        raise InputError(f"{argument.option}: the range '{item}' must rise, by a step above 0.")
    steps = int((stop - start) / step)
    if count + steps >= MOST_HOUSEHOLDS:
        raise InputError(f"{argument.option}: '{item}' passes the limit of {MOST_HOUSEHOLDS:,} households.")
    # Rounding to the decimals written keeps 0(0.1)1 at 0.3, not 0.30000000000000004.
    decimals = max(0, -int(min(start.as_tuple().exponent, step.as_tuple().exponent)))
    values: Floats = float(start) + float(step) * np.arange(steps + 1, dtype=np.float64)
    return np.round(values, decimals) if steps else values, REFERENCES.index(match[4] or "")


def _check(argument: Argument, numbers: Floats, given: Any) -> None:
    if (outside := (numbers < argument.least) | (numbers > argument.most)).any():
        limits = f"{argument.least:g} to {argument.most:g}"
        raise InputError(f"{argument.option}: {numbers[outside][0]:g} is not possible. Give {limits}.")
    if argument.kind == "whole" and (broken := numbers % 1 != 0).any():
        raise InputError(f"{argument.option}: {numbers[broken][0]:g} is not a whole number.")
    if isinstance(given, str) and argument.most > 1e6:
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", given):
            remark = "is read as a list. Write one amount without commas"
        elif argument.kind == "income" and re.fullmatch(r"(?i)([1-9]\d{0,2},)+\d+(AW|MIN)", given):
            remark = "has plain amounts before the last. Write the wage after each, as in 50AW,100AW"
        else:
            return
        warnings.warn(f"{argument.option} {given} {remark}.", DataWarning, stacklevel=2)
