"""A test is a household and its answer."""

import functools

import numpy as np
import pytest

from dynsim.rules import load_system
from taxdb.tables import unit_columns

system = functools.cache(load_system)


def assessed(rules, *, year=None, children=(), **columns):
    """The results for one unit: a single adult of 40, unless the columns say otherwise."""
    columns |= {f"child_age_{place}": age for place, age in enumerate(children, 1)}
    if columns.get("adults") == 2:
        columns = {"age_2": 40} | columns
    units = unit_columns(
        {name: np.array([value]) for name, value in ({"adults": 1, "age": 40} | columns).items()}
    )
    return {name: values[0] for name, values in rules.explain(units, year or rules.year).items()}


def uk(**columns):
    return assessed(system("uk-2016"), **columns)


def check(results, **expected):
    assert {name: results[name] for name in expected} == pytest.approx(expected, abs=0.005)
