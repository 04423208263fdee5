import builtins
import sys
import warnings

import numba
import pytest

from taxdb.support import compiled, progress, waits


@pytest.fixture
def look(monkeypatch):
    """Look for long waits now, in place of the thread that does so by the clock. Every wait is long."""
    monkeypatch.setattr(progress, "PATIENCE", 0.0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LOOKS", 1e6)
    return lambda: progress._displays[-1].show_waits()


def test_a_log_gets_each_step_of_a_long_wait_once(look, capsys):
    with progress.progress_bars(True):
        for _ in waits.steps("Checking", "abc"):
            look()
            look()
        look()
    assert capsys.readouterr().err.splitlines() == ["Checking: 0/3", "Checking: 1/3", "Checking: 2/3"]


def test_a_short_wait_is_not_shown(look, monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", 1e6)
    with progress.progress_bars(True) as stage, waits.waiting("Quick"):
        stage("Reading", 0, 1)
        look()
    assert capsys.readouterr().err == "Reading: 0/1\n"


def test_a_silent_log_says_what_is_still_going_on(look, monkeypatch, capsys):
    monkeypatch.setattr(progress, "LONGEST_SILENCE", -1.0)
    with progress.progress_bars(True), waits.waiting("Importing"):
        look()
        look()
    assert capsys.readouterr().err.splitlines()[1].startswith("Importing ... after ")


def test_a_quiet_block_silences_the_command_around_it(look, capsys):
    with progress.progress_bars(True):
        with progress.progress_bars(False) as stage, waits.waiting("Hidden"):
            stage("Hidden too", 0, 1)
            look()
        with waits.waiting("Shown"):
            look()
    assert capsys.readouterr().err == "Shown ...\n"


def test_a_wait_that_fails_is_over():
    def fail():
        for _ in waits.steps("Failing", [1, 2]):
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert waits.UNDER_WAY == []


def test_a_waits_bar_gives_the_terminal_back_as_it_ends(look, monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    own_stream = sys.stderr
    with progress.progress_bars(True):
        with waits.waiting("Compiling"):
            look()
            assert sys.stderr is not own_stream
        assert sys.stderr is own_stream
    assert "Compiling" in capsys.readouterr().err


def test_a_notebook_without_widgets_gets_lines(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    monkeypatch.setattr(builtins, "get_ipython", type("ZMQInteractiveShell", (), {}), raising=False)
    with warnings.catch_warnings(action="error"), progress.progress_bars(True) as stage:
        stage("Projecting years", 1, 2)
    assert capsys.readouterr().err == "Projecting years: 1/2\n"


def test_compiling_is_one_wait(monkeypatch):
    ended = []
    monkeypatch.setattr(waits, "ON_END", [ended.append])
    inner = numba.njit(lambda x: x + 1)
    assert compiled.kernel(lambda x: inner(x))(1) == 2
    assert [wait.name for wait in ended] == [compiled.COMPILING]
