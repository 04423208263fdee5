import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim.analysis.years import circumstances
from dynsim.behaviour.lifecycle import solver
from dynsim.experiment import accuracy, projections, published
from dynsim.experiment.results import headline
from dynsim.experiment.validate import _scenarios
from dynsim.policy.engine import load_engine
from dynsim.policy.loading import load_transfers
from taxdb.tables import unit_columns
from tests.dynsim.projections import TINY_GRIDS, inputs, project, years
from tests.dynsim.report.reading import read_page
from validation.experiment_figures import chart, headline_table

SMALL = {"population.units": 1000, "behaviour.model": "static", "end_year": 2025}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("experiment")


@pytest.fixture(scope="module")
def experiment(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(accuracy, "DATABASE_COUNTS", (1, 2))
        return dynsim.validate(folder, overrides=SMALL | {"transfers.database_years": [2017, 2023]})


@pytest.mark.slow
def test_the_files_have_their_documented_columns(experiment, folder):
    headers = {
        "table1": "scenario,method,group,mean,correlation,"
        "mean_difference,sd_difference,mean_absolute_difference",
        "profiles": "scenario,method,age,hours,disposable_income,consumption,wealth,pension_wealth",
        "timings": "scenario,method,solve_seconds,project_seconds",
    }
    assert {name: (folder / f"{name}.csv").read_text().splitlines()[0] for name in headers} == headers
    assert (len(experiment.table1), len(experiment.timings), experiment.year) == (2 * 2 * 7, 6, 2025)
    text = read_page(folder).text
    assert "The populations and engines differ" in text
    assert "36.93" in text


@pytest.mark.slow
def test_the_functions_figures_are_those_of_an_ordinary_run(experiment):
    units, people, _ = project("reform-function", end_year=2025, transfers__state_pension_age=67)
    everyone = experiment.table1.query("scenario == 'reform' and group == 'all'")
    assert everyone["mean"].tolist() == pytest.approx(
        [units.query("year == 2025")["net_tax"].mean() / 52] * 2
    )
    hours = people.query("1980 <= year - age <= 1989").groupby("age")["hours"].mean()
    ours = experiment.profiles.query("scenario == 'reform' and method == 'function'").set_index("age")[
        "hours"
    ]
    assert ours.to_dict() == pytest.approx(hours.to_dict())


@pytest.mark.slow
def test_smooth_halves_the_paper_methods_error(experiment):
    figures = experiment.headline.set_index(["method", "scenario"])
    error = figures["mean_absolute_difference"]
    assert (error["smooth"] < error["paper"] / 2).all()
    assert (figures["correlation"]["smooth"] > 0.99).all()


@pytest.mark.slow
def test_the_error_is_split_in_two(experiment):
    table = experiment.errors_by_year.set_index(["source", "year", "scenario", "method"]).sort_index()
    signed, size = table["mean_difference"], table["mean_absolute_difference"]
    assert (signed["matching"] + signed["interpolation"]).tolist() == pytest.approx(signed["total"].tolist())
    interpolation = size["interpolation"].groupby("year").max()
    assert interpolation.index[interpolation < 1e-9].tolist() == [2017, 2023]
    # Every unit is in the sample here, so the last year must be Table 1, sign and all.
    table1 = experiment.table1.query("group == 'all'")["mean_difference"]
    assert signed["total"][2025].tolist() == pytest.approx(table1.tolist())


@pytest.mark.slow
def test_more_donors_and_more_databases_help(experiment):
    by_donors = experiment.errors_by_donors.set_index(["method", "donors"])["mean_absolute_difference"]
    assert by_donors["smooth", 1000] < by_donors["smooth", 500]
    alone = experiment.errors_by_databases.query("method == 'function'")
    errors = alone.pivot(index="databases", columns="indexation", values="mean_absolute_difference")
    assert (errors.loc[2] < errors.loc[1] / 4).all()


@pytest.mark.slow
def test_the_manuals_table_has_the_base_and_then_the_reform(experiment, folder, tmp_path):
    figures = experiment.headline.assign(mean_difference=[-12.07, 0, -1.5, -17.34, 0, -2.5])
    figures.to_csv(tmp_path / "headline.csv", index=False)
    assert "| -12.07 / -17.34 | 0.00 / 0.00 | -1.50 / -2.50 |" in headline_table(tmp_path)
    assert len(chart(folder).axes) == 3


@pytest.mark.parametrize("indexation", ["wages", "prices"])
@pytest.mark.parametrize("interpolation", ["geometric", "step"])
@pytest.mark.slow
def test_interpolating_the_function_is_what_a_schedule_does_with_perfect_matches(indexation, interpolation):
    """Single adults with no income and alike in all else: any donor is a perfect match."""
    scenario = inputs(
        transfers__database_years=[2017, 2057],
        transfers__method="paper",
        transfers__fill_gaps=False,
        transfers__state_pension_age=67,
        transfers__indexation=indexation,
        transfers__interpolation=interpolation,
    ).scenario
    units = unit_columns({"unit_id": np.arange(20), "adults": np.ones(20), "age": np.repeat([40, 70], 10)})
    schedule = load_transfers(scenario.transfers, replace(inputs().context, cross_section=units))
    exact = accuracy.Interpolated(load_engine(scenario.transfers, 2017), scenario, inputs().context)
    for year in (2017, 2030, 2057, 2081):
        expected = schedule.assess(units, year)["disposable_income"]
        assert exact.disposable_income(units, year) == pytest.approx(expected)


def test_table_1_by_hand():
    units = unit_columns({"adults": [1, 1, 1], "age": [30, 40, 50]})
    rows = list(accuracy.table1(units, 52 * np.array([0, 10, 20.0]), 52 * np.array([1, 8, 24.0]), 67))
    assert list(rows[0].values())[1:] == pytest.approx([10, 230 / np.sqrt(200 * 278), 1, 3, 7 / 3])
    assert rows[1] == rows[0] | {"group": "single, no children"}
    assert np.isnan(list(rows[2].values())[1:]).all()


def test_the_headline_by_hand():
    table1 = published.table1().query("scenario == 'base'").assign(method="smooth")
    names = {"scenario": "base", "method": ["function", "smooth"]}
    profiles = pd.concat(
        pd.DataFrame(names | {"age": a, "hours": h}) for a, h in ((30, [5, 6]), (31, [9, 7]))
    )
    timings = pd.DataFrame(names | {"solve_seconds": [1, 4], "project_seconds": [3, 1]})
    theirs, ours = headline(table1, profiles, timings).iloc[:2, 2:].to_numpy()
    assert theirs == pytest.approx([0.93, 0.786, 36.93, -12.07, 2.5, 145.4 / 141.3])
    assert ours == pytest.approx([0.93, 0.786, 36.93, -12.07, 2, 1.25])


@pytest.mark.slow
def test_a_timed_run_solves_afresh_and_leaves_the_cache_alone(monkeypatch, tmp_path):
    given = inputs(
        behaviour__model="lifecycle", behaviour__grids=TINY_GRIDS, end_year=2017, population__units=100
    )
    solutions, solve = [], solver.solve

    def counted(problem, *options):
        solutions.append(solutions[0] if solutions else solve(problem, *options))
        return solutions[0]

    monkeypatch.setenv("DYNSIM_CACHE", str(tmp_path))
    monkeypatch.setattr(solver, "solve", counted)
    ordinary, timed = next(years(given)), []
    before = set(tmp_path.rglob("*"))
    projections.project(given.scenario, timed.append)
    assert len(solutions) == 2
    assert (os.environ["DYNSIM_CACHE"], set(tmp_path.rglob("*"))) == (str(tmp_path), before)
    np.testing.assert_equal(circumstances(timed[0].units), circumstances(ordinary.units))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("transfers.method=paper", "'transfers.method' cannot be set here"),
        ("population.unit=5", "Did you mean 'units'"),
        ("transfers.reform=income-tax-plus-1", "income-tax-plus-10"),
    ],
)
def test_bad_settings_are_refused_before_any_run(command, tmp_path, setting, message):
    outcome = command("dynsim", "validate", "-o", tmp_path, "--set", setting)
    assert outcome.status == 2
    assert message in outcome.err
    assert "Projecting" not in outcome.err


def test_caseloads_by_hand():
    units = {"weight": np.array([1.0, 2, 4]), "aid": np.array([0, 50.0, 100]), "unpaid": np.zeros(3)}
    (row,) = accuracy.caseloads(units, {"aid": np.array([20, 0.5, 90.0])}, ["aid", "unpaid"])
    assert list(row.values()) == ["aid", 6, 5, 500, 381]


def test_a_scenario_keeps_its_own_databases_and_gets_ten_points_on_income_tax():
    scenarios = _scenarios("base-function", {"end_year": 2020})
    base, reform = (scenarios[name].transfers for name in ("base", "reform"))
    assert (base.reform, base.database_years, base.fill_gaps, base.state_pension_age) == (
        None,
        None,
        True,
        None,
    )
    units = unit_columns({"age": [40], "earnings_1": [30_000]})
    before, after = (load_engine(each, 2017).assess(units, 2017, detail=True) for each in (base, reform))
    assert after["income_tax"] == pytest.approx(1.5 * before["income_tax"])


def test_a_scenario_with_no_calculator_is_refused(command, tmp_path):
    outcome = command(
        "dynsim", "validate", "base-function", "-o", tmp_path, "--set", "transfers.calculator=none"
    )
    assert (outcome.status, "no calculator to compare" in outcome.err) == (2, True)
