"""`validate`: base and reform, each by the function and by two methods of imputation."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from dynsim.analysis.cohorts import Cohort, Cohorts
from dynsim.analysis.years import circumstances
from dynsim.experiment import accuracy, published
from dynsim.experiment.projections import empty_cache, project, warm_up, with_settings
from dynsim.experiment.report import experiment_page
from dynsim.experiment.results import OWN, PAPERS, Experiment, headline
from dynsim.policy.settings import ENGINE, NO_CALCULATOR, PAPERS_YEARS
from dynsim.policy.tables import sample
from dynsim.projection.model import Year
from dynsim.report.folder import claim, write_folder
from dynsim.runs.provenance import code_digest, versions
from dynsim.scenario import Scenario, load_scenario
from taxdb.errors import InputError
from taxdb.support.arrays import Columns
from taxdb.support.dotted import is_within

METHODS = ("function", *accuracy.METHODS)
PROFILED = ("hours", "disposable_income", "consumption", "wealth", "pension_wealth")
SAMPLE = 4_000
"""The units kept from each year, for all but Table 1."""
YEARS_ON = 20
"""The year of Table 1 is this long after a scenario's first, as the paper's is."""
PAPERS_PENSION_AGE = 67
AS_PUBLISHED: dict[str, Any] = {
    "transfers.database_years": PAPERS_YEARS,
    "transfers.fill_gaps": False,
    "transfers.state_pension_age": PAPERS_PENSION_AGE,
}
TEN_POINTS = {
    "description": "The main rates of income tax are 10 points higher.",
    "parameters": {"income_tax.rates": {"add": 0.1}},
}
_FIXED = ("transfers.method", "transfers.schedule", "supplements", "balance")


def validate(
    output: str | Path | None = None,
    *,
    scenario: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Experiment:
    """Repeat section 4 of van de Ven et al. (2025): how closely do databases stand in for the function?

    It makes six whole projections with nothing cached, one after another so that their timings are fair.

    Args:
        output: A folder for report.html and the tables as CSV. Without one, nothing is written.
        scenario: A file or a bundled name, whose databases are built as a run of it would build them. Its
            reform is its own, or else ten points on income tax. Without one, the design is the paper's.
        overrides: Scenario keys for all six runs, such as {"population.units": 5000}. Only the reform's
            runs take `transfers.reform`.
        progress: Is given a line of text as each stage starts.
    """
    scenarios = _scenarios(scenario, overrides or {})
    say = progress or (lambda _: None)
    base = scenarios["base"]
    year = published.YEAR if scenario is None else base.start_year + YEARS_ON
    year = min(max(year, base.start_year), base.end_year)
    if output is not None:
        claim(Path(output).expanduser(), "experiment")
    say("Compiling")
    for method in METHODS:  # This also refuses a faulty reform now, and not after the base's runs.
        warm_up(with_settings(scenarios["reform"], "transfers", method=method))

    rows: dict[str, list[accuracy.Row]] = defaultdict(list)
    design = PAPERS if scenario is None else OWN
    samples = {name: _three_runs(name, each, year, design, rows, say) for name, each in scenarios.items()}
    with empty_cache():
        say("Varying the number of donors")
        unfilled = with_settings(base, "transfers", fill_gaps=False)
        rows["errors_by_donors"] += accuracy.errors_by_donors(samples["base"], unfilled)
        say("Varying the number of databases")
        rows["errors_by_databases"] += accuracy.errors_by_databases(samples["base"], unfilled)

    tables = {name: pd.DataFrame(each) for name, each in rows.items()}
    tables["profiles"] = tables["profiles"].reindex(columns=["scenario", "method", "age", *PROFILED])
    tables["headline"] = headline(tables["table1"], tables["profiles"], tables["timings"])
    experiment = Experiment(**tables, year=year)
    if output is not None:
        record = {name: each.model_dump(mode="json") for name, each in scenarios.items()}
        made = {"year": year, "code": code_digest(), "versions": versions()}
        page = experiment_page(experiment, base, scenarios["reform"])
        write_folder(Path(output).expanduser(), "experiment", record | made, tables, page)
    return experiment


def _scenarios(scenario: str | Path | None, overrides: Mapping[str, Any]) -> dict[str, Scenario]:
    for key in overrides:
        if key == "transfers" or any(is_within(key, fixed) for fixed in _FIXED):
            raise InputError(
                f"'{key}' cannot be set here: the experiment compares a calculator with databases that it "
                "builds itself, by each method in turn. Leave that key out."
            )
    if scenario is None:
        reform = load_scenario("reform-database", overrides=AS_PUBLISHED | dict(overrides))
    else:
        reform = _with_a_reform(scenario, overrides)
    return {
        "base": with_settings(reform, "transfers", reform=None).model_copy(update={"name": "base"}),
        "reform": reform,
    }


def _with_a_reform(name: str | Path, overrides: Mapping[str, Any]) -> Scenario:
    scenario = load_scenario(name, overrides=overrides)
    settings = scenario.transfers
    if settings.schedule or settings.calculator == NO_CALCULATOR:
        raise InputError(
            f"{name} has no calculator to compare its databases with. Set transfers.calculator, or use "
            "`taxdb check` on a schedule's own donors."
        )
    if scenario.supplements or scenario.balance:
        raise InputError(f"{name} has supplements or a balance, which no database holds. Leave them out.")
    if settings.reform:
        return scenario
    if settings.calculator != ENGINE:
        raise InputError(
            f"The experiment needs a reform for the calculator '{settings.calculator}'. Give one with "
            "--set transfers.reform=FILE."
        )
    return load_scenario(name, overrides={**overrides, "transfers.reform": TEN_POINTS})


def _three_runs(
    name: str,
    scenario: Scenario,
    year: int,
    design: str,
    rows: dict[str, list[accuracy.Row]],
    say: Callable[[str], None],
) -> accuracy.Samples:
    """Add a scenario's rows to the tables, and give the samples of its function run."""
    samples: dict[int, Columns] = {}
    cross_section: dict[str, Any] = {}
    signs = accuracy.law_of(scenario).signs

    def observe(method: str, cohorts: Cohorts, latest: Year) -> None:
        cohorts.add(latest.year, latest.units, latest.people)
        if method == "function":
            units = circumstances(latest.units, signs)
            samples[latest.year] = sample(units, SAMPLE, latest.year, "experiment", by="unit_id")
            if latest.year == year:
                cross_section.update(latest.units)

    def add(table: str, method: str, new: Iterable[accuracy.Row]) -> None:
        rows[table] += [{"scenario": name, "method": method, **row} for row in new]

    for method in METHODS:
        say(f"Projecting the {name} by the {method} method")
        cohorts = Cohorts()
        run = project(with_settings(scenario, "transfers", method=method), partial(observe, method, cohorts))
        add("timings", method, [{"solve_seconds": run.solve_seconds, "project_seconds": run.project_seconds}])
        add("profiles", method, cohorts.profiles([Cohort(*published.BORN)]).to_dict("records"))
        if method != "function":
            imputed = run.transfers.assess(circumstances(cross_section, signs), year, detail=True)
            pension_age = scenario.transfers.state_pension_age or PAPERS_PENSION_AGE
            add(
                "table1",
                method,
                accuracy.table1(cross_section, cross_section["net_tax"], imputed["net_tax"], pension_age),
            )
            counts = accuracy.caseloads(cross_section, imputed, signs)
            add("caseloads", method, ({"databases": design} | row for row in counts))
            add("errors_by_year", method, accuracy.errors_by_year(samples, scenario, run.transfers))
    if design == PAPERS:
        say(f"Counting the {name}'s caseloads on the databases of an ordinary run")
        with empty_cache():
            own = accuracy.ordinary_transfers(scenario)
            imputed = own.assess(circumstances(cross_section, signs), year, detail=True)
        counts = accuracy.caseloads(cross_section, imputed, signs)
        add("caseloads", "smooth", ({"databases": OWN} | row for row in counts))
    return samples
