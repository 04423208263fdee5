"""Every combination of the arguments' values, a batch at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dynsim.households.arguments import BY_NAME, MOST_HOUSEHOLDS, Argument
from dynsim.households.countries import CountryYear
from dynsim.households.syntax import REFERENCES, Values
from taxdb.errors import InputError
from taxdb.support.arrays import Floats

BATCH = 250_000

Households = dict[str, Floats]
"""A column of numbers for each argument, under TaxFit's name for the column."""


@dataclass(frozen=True)
class Batch:
    """Households of one country and year."""

    where: CountryYear
    households: Households
    names: Any
    """Each household's part of its `run_id`, as Arrow text."""
    written: dict[str, Any] = field(default_factory=dict)
    """Each income as the user wrote it, such as 50AW, as Arrow text."""


def grid(places: list[CountryYear], values: Mapping[str, Values]) -> Iterator[Batch]:
    """The households in batches, with the last argument varying fastest. Too many are refused at once."""
    size = math.prod(map(len, values.values()))
    if size * len(places) > MOST_HOUSEHOLDS:
        lists = " x ".join(
            f"{len(each):,} ({BY_NAME[name].option})" for name, each in values.items() if len(each) > 1
        )
        raise InputError(
            f"{lists} x {len(places)} (countries and years) is {size * len(places):,} households; "
            f"the limit is {MOST_HOUSEHOLDS:,}. Take larger steps, or split the run."
        )
    for where in places:
        check_wages(where, values)
    labels = {name: _labels(BY_NAME[name], each) for name, each in values.items()}
    rows = [(start, min(start + BATCH, size)) for start in range(0, size, BATCH)]
    return (_batch(where, values, labels, start, stop) for where in places for start, stop in rows)


def check_wages(where: CountryYear, values: Mapping[str, Values]) -> None:
    """Refuse values that are given in a reference wage which this country lacks."""
    for each in values.values():
        for reference in np.unique(each.references[each.references > 0]):
            where.need_wage(REFERENCES[reference])


def _batch(
    where: CountryYear, values: Mapping[str, Values], labels: Mapping[str, Any], start: int, stop: int
) -> Batch:
    rows = np.arange(start, stop)
    stride = math.prod(map(len, values.values()))
    households = {}
    written = {}
    names = []
    for name, each in values.items():
        column = BY_NAME[name].column
        amounts = each.amounts(where.wages)
        stride //= len(each)
        if len(each) == 1:
            households[column] = np.broadcast_to(amounts, len(rows))
            text = labels[name][0]
        else:
            positions = rows // stride % len(each)
            households[column] = amounts[positions]
            text = labels[name].take(positions)
            names += [f"_{name}=", text]
        if BY_NAME[name].kind == "income":
            written[column] = text if len(each) > 1 else pa.repeat(text, len(rows))
    return Batch(where, households, joined(*names) if names else pa.repeat("", len(rows)), written)


def _labels(argument: Argument, values: Values) -> Any:
    if argument.choices:
        return pa.array(argument.choices).take(values.numbers.astype(np.int64))
    whole = (values.numbers % 1 == 0).all()
    numbers = pa.array(values.numbers.astype(np.int64) if whole else values.numbers).cast(pa.string())
    return joined(numbers, pa.array(REFERENCES).take(values.references))


def joined(*texts: Any) -> Any:
    """Arrow texts and plain strings, end to end in each row."""
    return pc.binary_join_element_wise(*texts, "")
