import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

FIRST_RUNS = {"gw0": ["base-function"], "gw1": ["uk-2026", "base-database"]}
"""For each of xdist's two workers, baselines that between them need nearly every kernel."""


@pytest.fixture(scope="session", autouse=True)
def _compile_apart(request, tmp_path_factory):
    """From an empty cache both workers would compile the same kernels. This has each compile half of them."""
    if len(request.session.items) < 500:  # A few tests may need none.
        return
    from tests.baselines import BASELINES

    for name in FIRST_RUNS.get(os.environ.get("PYTEST_XDIST_WORKER"), ()):
        with suppress(Exception):  # The baseline's own test reports any fault.
            BASELINES[name].tables(tmp_path_factory.mktemp(name))


@pytest.fixture(scope="session")
def oracles():
    """Other models' results, which are kept beside the checkout because they are not ours to publish."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "oracles"
    if not folder.is_dir():
        pytest.skip("../shared/oracles is not here")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `command("taxdb", "impute", ...)` through the real entry point, in this process."""

    def run(program, *arguments):
        from importlib import import_module

        monkeypatch.setattr(sys, "argv", [program, *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            import_module(f"{program}.cli").main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
