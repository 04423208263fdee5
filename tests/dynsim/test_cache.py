import io
import subprocess

import numpy as np
import pytest

from dynsim import DataWarning
from taxdb.support.cache import cached, read_arrays
from tests.dynsim.runs.support import python

ARRAYS = {"money": np.array([1.5, np.nan]), "ids": np.arange(3)}

MAKER = """
import sys
import numpy as np
from taxdb.support.cache import cached

def make():
    print("making", flush=True)
    return {"x": np.array(int(input()))}
print("asking", flush=True)
print(cached("kind", "key", make)["x"])
"""


@pytest.fixture(autouse=True)
def entry(tmp_path, monkeypatch):
    monkeypatch.setenv("DYNSIM_CACHE", str(tmp_path))
    return tmp_path / "kind" / "key.npz"


def maker():
    process = python(MAKER, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdout.readline() == "asking\n"
    return process


def test_an_entry_is_made_once():
    cached("kind", "key", lambda: ARRAYS)
    np.testing.assert_equal(cached("kind", "key", lambda: pytest.fail("made again")), ARRAYS)


def test_no_damaged_byte_gives_other_arrays(entry):
    cached("kind", "key", lambda: ARRAYS)
    whole = entry.read_bytes()
    for place in range(len(whole)):
        for mask in 0x01, 0xFF:
            damaged = whole[:place] + bytes([whole[place] ^ mask]) + whole[place + 1 :]
            if (arrays := read_arrays(io.BytesIO(damaged))) is not None:
                np.testing.assert_equal(arrays, ARRAYS)


@pytest.mark.parametrize("length", [0, 100, -1])
def test_a_cut_entry_is_rebuilt(entry, length):
    cached("kind", "key", lambda: {"old": np.zeros(50)})
    entry.write_bytes(entry.read_bytes()[:length])
    np.testing.assert_equal(cached("kind", "key", lambda: ARRAYS), ARRAYS)
    np.testing.assert_equal(read_arrays(entry), ARRAYS)


def test_pickles_are_neither_written_nor_read(entry):
    objects = {"x": np.array([{}], dtype=object)}
    with pytest.raises(ValueError, match="allow_pickle"):
        cached("kind", "key", lambda: objects)
    np.savez(entry, **objects, __names__=np.array(["x"]))
    assert read_arrays(entry) is None


def test_a_second_process_waits_for_the_first():
    with maker() as first:
        assert first.stdout.readline() == "making\n"
        with maker() as second:
            with pytest.raises(subprocess.TimeoutExpired):
                second.wait(0.3)
            assert first.communicate("1\n")[0] == "1\n"
            assert second.stdout.readline() == "1\n"


def test_a_killed_maker_holds_nobody_up():
    with maker() as first:
        assert first.stdout.readline() == "making\n"
        first.kill()
    np.testing.assert_equal(cached("kind", "key", lambda: ARRAYS), ARRAYS)


def test_a_cache_that_cannot_be_written_is_only_a_warning(entry):
    entry.parent.write_text("a file in the way")
    with pytest.warns(DataWarning, match="DYNSIM_CACHE"):
        np.testing.assert_equal(cached("kind", "key", lambda: ARRAYS), ARRAYS)
