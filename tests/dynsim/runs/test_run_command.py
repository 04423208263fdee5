import subprocess

import pytest

import dynsim
from dynsim.projection.model import Simulation
from tests.dynsim.runs.support import FLAGS, python, results


def test_the_default_scenario_runs_to_a_report_and_can_be_replaced(command, tmp_path):
    outcome = command("dynsim", "run", "-o", tmp_path, *FLAGS, "--set", "transfers.method=paper")
    assert outcome.status == 0
    assert "Projecting years: 5/5" in outcome.err
    assert str(tmp_path / "report.html") in outcome.out
    assert dynsim.open_run(tmp_path).scenario.name == "base-database"

    (tmp_path / "report.html").unlink()
    assert command("dynsim", "run", "--resume", "-o", tmp_path).status == 0
    assert "<html" in (tmp_path / "report.html").read_text("utf-8")

    outcome = command(
        "dynsim", "run", "base-function", "-o", tmp_path, *FLAGS, "--overwrite", "--no-report", "-q"
    )
    assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
    assert not list(tmp_path.glob("report*"))


def test_an_interrupt_says_how_to_go_on(command, unbroken, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "step", interrupt)
        outcome = command("dynsim", "run", "base-function", "-o", tmp_path, *FLAGS)
    assert outcome.status == 130
    assert "dynsim run --resume -o" in outcome.err
    assert command("dynsim", "run", "--resume", "-o", tmp_path, "--no-report").status == 0
    assert results(tmp_path) == results(unbroken.path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["base-databse"], "Did you mean 'base-database'"),
        (["--set", "end_year"], "is not key=value"),
        (["--set", "population.unit=50"], "Did you mean 'units'"),
        (["--set", "population.file=absent.csv"], "does not exist"),
        (["--replications", "0"], "replications is 0"),
        (["--workers", "0"], "workers is 0"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "Give one of them"),
        (["--resume"], "holds no run to resume"),
    ],
)
def test_a_bad_request_is_one_message_and_writes_nothing(command, tmp_path, arguments, message):
    outcome = command("dynsim", "run", "-o", tmp_path / "out", *arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


def test_every_public_name_loads_but_only_when_it_is_used():
    assert all(getattr(dynsim, name) for name in dynsim.__all__)
    code = "import sys, dynsim.cli; print({'numba', 'pandas', 'distributed'} & set(sys.modules))"
    assert python(code, stdout=subprocess.PIPE).communicate()[0] == "set()\n"


LEVY = """
[supplements.grant]
function = "policy.py:flat"
kind = "benefit"
parameters.amount = 300.0

[supplements.levy]
function = "policy.py:flat"
kind = "tax"
parameters.amount = 100.0

[balance]
solve = "levy.amount"

[sweep]
supplements.grant.parameters.amount = [300.0, 500.0]
"""


@pytest.mark.slow
def test_each_variants_budget_is_balanced_and_a_stale_balance_is_never_kept(command, tmp_path):
    """A flat levy pays for a flat grant only if the two are equal."""
    (tmp_path / "policy.py").write_text(
        "def flat(units, year, *, amount):\n    return amount * units['adults']\n"
    )
    (tmp_path / "levy.toml").write_text(LEVY)
    flags = [*FLAGS, "--set=end_year=2018", "--set=transfers.method=function", "--workers=1", "--no-report"]
    outcome = command("dynsim", "run", tmp_path / "levy.toml", "-o", tmp_path / "out", *flags)
    assert "Variant 1: the budget balances at levy.amount = 300," in outcome.out
    assert "Variant 2: the budget balances at levy.amount = 500," in outcome.out
    assert (
        command("dynsim", "run", "--resume", "-o", tmp_path / "out", "--no-report", "--workers=1").status == 0
    )

    solved = dynsim.open_study(tmp_path / "out").runs(1)[1].scenario
    dearer = {"supplements.grant.parameters.amount": 700.0}
    again = dynsim.run(solved, tmp_path / "again", overrides=dearer, report=False)
    assert again.scenario.balance.solved.value == pytest.approx(700)
