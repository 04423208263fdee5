import contextlib
import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dynsim.households.arguments import BY_NAME
from dynsim.households.syntax import parse
from taxdb.errors import DataWarning, InputError

WAGES = {"AW": 1_000, "MIN": 200}


def amounts(text, name="earn"):
    return parse(BY_NAME[name], text).amounts(WAGES).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("AW", [1_000]),
        ("50AW", [500]),
        ("1/100AW", list(range(10, 1_001, 10))),
        ("0(50)200AW", [0, 500, 1_000, 1_500, 2_000]),
        ("min", [200]),
        ("20(40)180MIN", [40, 120, 200, 280, 360]),
        ("55/56MIN", [110, 112]),
        ("12345.5", [12_345.5]),
        ("0(0.1)0.3", [0, 0.1, 0.2, 0.3]),
        ("0(4)10", [0, 4, 8]),
        ("AW, 7 50MIN,100AW", [1_000, 7, 100]),
        ([1e-5, "AW", np.float64(1e15)], [1e-5, 1_000, 1e15]),
    ],
)
def test_the_guides_table_and_more(text, expected):
    assert amounts(text) == expected


@given(
    st.integers(0, 50_000), st.integers(1, 5_000), st.integers(0, 20_000), st.sampled_from(["", "AW", "min"])
)
def test_a_range_is_what_counting_in_fractions_gives(start, step, span, reference):
    text = f"{start / 100}({step / 100}){(start + span) / 100}{reference}"
    scale = Fraction(WAGES[reference.upper()], 100) if reference else 1
    expected = [float(Fraction(cents, 100) * scale) for cents in range(start, start + span + 1, step)]
    assert amounts(text) == pytest.approx(expected, rel=1e-14)


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from([*"0159./(), -+e", "AW", "MIN", "nan", "inf", "٣"]), max_size=7).map("".join)
    | st.text(max_size=8)
)
@pytest.mark.slow
def test_any_text_gives_amounts_or_a_message(text):
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        values = np.array(amounts(text))
        assert len(values) > 0
        assert (np.isfinite(values) & (values >= 0)).all()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("earn", "50AV", "Write it like 20000, AW"),
        ("earn", "100/1AW", "must rise"),
        ("earn", "0(0)5", "must rise"),
        ("earn", "-5AW", "not possible"),
        ("earn", "10,000", "not 10,000"),
        ("earn", "0/1e15", "limit of 10,000,000"),
        ("earn", "", "empty"),
        ("age", "AW", "cannot be read"),
        ("nchildren", "11", "0 to 10"),
        ("nchildren", "1.5", "whole"),
        ("ach1", "26", "0 to 25"),
        ("spouse", "y", "no, yes"),
        ("empp", "unempl", "Did you mean 'unemp'"),
    ],
)
def test_bad_values_are_refused(name, text, message):
    with pytest.raises(InputError, match=f"`{name}`.*{message}"):
        amounts(text, name)


@pytest.mark.parametrize("text", ["25,500", "50,100AW"])
def test_a_list_that_looks_like_something_else_gets_a_warning(text):
    with pytest.warns(DataWarning, match="`earn`"):
        assert len(amounts(text)) == 2
