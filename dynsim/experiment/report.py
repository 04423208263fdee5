"""The experiment's report."""

from functools import partial

import pandas as pd

from dynsim.experiment import published
from dynsim.experiment.projections import with_settings
from dynsim.experiment.results import PAPERS, Experiment
from dynsim.report.charts import COLOURS, INK, lines
from dynsim.report.page import Page
from dynsim.report.run import OLDEST_SHOWN, PROFILES
from dynsim.report.wording import MoneyUnit, caveats_of, formatted, label, listing, policy_of
from dynsim.scenario import Scenario

METHOD_COLOURS = {"function": INK, "paper": COLOURS[1], "smooth": COLOURS[5]}
METHOD_NAMES = {"published": "as published", "paper": "our paper method", "smooth": "our smooth method"}
HEADLINES = {
    "correlation": ("Correlation, everyone", ".4f"),
    "worst_subgroup_correlation": ("Correlation, worst subgroup", ".4f"),
    "mean_absolute_difference": ("Mean absolute difference, {money} a week", ".2f"),
    "mean_difference": ("Mean difference, {money} a week", ".2f"),
    "largest_hours_gap": ("Largest gap in weekly hours at any age", ".2f"),
    "run_time_ratio": ("Run time, database over function", ".2f"),
}
_ERROR = "mean_absolute_difference"


def experiment_page(experiment: Experiment, base: Scenario, reform: Scenario) -> Page:
    """The whole report of `validate`."""
    money = MoneyUnit(base.economy.currency, base.economy.price_year).symbol
    settings = base.transfers
    model = "life-cycle" if base.behaviour.model == "lifecycle" else "static"
    function = with_settings(reform, "transfers", method="function")
    page = Page(
        "Can a database stand in for the tax function?",
        f"A base and a reform, projected from {base.start_year} to {base.end_year} with {model} behaviour: "
        "first with taxes and benefits calculated by the function, then with them imputed in two ways.",
    )
    page.notice(
        f"This repeats section 4 of {published.SOURCE}. The populations and engines differ: the published "
        "figures come from the LINDA model, with its own people, tax function and behaviour. They give a "
        "scale. The like-for-like test is between our two methods."
    )
    for caveat in caveats_of(base, {}):
        page.notice(caveat)
    years = listing(settings.database_years) if settings.database_years else "the years that the law needs"
    donors = "and some projected units" if settings.fill_gaps else "alone"
    page.text(
        "The paper method is the published one, and smooth is this project's. Both use databases for "
        f"{years}, built from the {base.start_year} cross-section {donors}, "
        + (
            "whose money is uprated with wages and deflated again before matching. "
            if settings.indexation == "wages"
            else "with the same incomes in each. "
        )
        + f"In the reform, the true amounts are {policy_of(function)}."
    )
    _headline(page, experiment, money)
    _cross_section(page, experiment, money)
    _caseloads(page, experiment)
    _profiles(page, experiment.profiles, money)
    _errors(page, experiment, money)
    _timings(page, experiment.timings)
    return page


def _headline(page: Page, experiment: Experiment, money: str) -> None:
    rows = experiment.headline
    columns = {
        f"{row['scenario']}, {METHOD_NAMES[row['method']]}": [
            _printed(row[name], form, row["method"]) for name, (_, form) in HEADLINES.items()
        ]
        for _, row in rows.iterrows()
    }
    cells = pd.DataFrame({"": [text.format(money=money) for text, _ in HEADLINES.values()], **columns})
    note = f"Correlations and differences are of net tax in {experiment.year}."
    if experiment.year != published.YEAR:
        note += f" The published ones are for {published.YEAR}."
    page.table("headline", "In brief", rows, dict.fromkeys(columns, ""), cells=cells, note=note)


def _cross_section(page: Page, experiment: Experiment, money: str) -> None:
    page.section(f"Net tax in {experiment.year}")
    page.text(
        "The paper's Table 1. The units of the function's run are assessed both ways, so no difference comes "
        "from behaviour. The mean is the function's net tax; a difference is the imputed amount less that."
    )
    both = pd.concat([published.table1(), experiment.table1])
    both = both.sort_values("group", key=lambda groups: groups.map(published.GROUPS.index), kind="stable")
    formats = dict.fromkeys(published.STATISTICS, ",.2f") | {"correlation": ".4f"}
    for scenario, rows in both.groupby("scenario"):
        cells = rows[["group", "method", *formats]].assign(group=rows["group"].map(label))
        cells["group"] = cells["group"].where(cells["method"] == "published", "")
        cells["correlation"] = [_printed(row.correlation, ".4f", row.method) for row in cells.itertuples()]
        cells["method"] = cells["method"].map(METHOD_NAMES)
        cells = cells.rename(columns={"sd_difference": "s.d. of difference"})
        title = f"{label(scenario)}, {money} a week"
        forms = formats | {"s.d. of difference": ",.2f"}
        page.table(
            f"table1_{scenario}", title, rows, forms, cells=cells, strong=[*map(label, published.GROUPS)]
        )


def _caseloads(page: Page, experiment: Experiment) -> None:
    page.section(f"Caseloads and totals in {experiment.year}")
    page.text(
        "The benefit units that get or pay each programme by the function, and how far each method is from "
        "that count and from the programme's total. The paper method is a mean over donors, so it gives "
        "small amounts to units that the law gives nothing."
    )
    if (experiment.caseloads["databases"] == PAPERS).any():
        page.text(
            "Here smooth has the databases that an ordinary run builds. With only the paper's two, forty "
            "years apart, it cannot tell when a unit that has a programme in just one of them loses it."
        )
    for scenario, rows in experiment.caseloads.groupby("scenario"):
        is_two = (rows["method"] == "smooth") & (rows["databases"] == PAPERS)
        named = rows.assign(method=rows["method"].mask(is_two, "two databases"))
        table = named.drop(columns=["scenario", "databases"]).pivot(index="programme", columns="method")
        cells = pd.DataFrame({"recipients": table["recipients"]["smooth"]})
        for measure, name in (("recipients", "caseload"), ("total", "total")):
            gaps = table[f"imputed_{measure}"] / table[measure] - 1
            cells = cells.join(gaps.sort_index(axis=1, key=_smooth_first).add_suffix(f": {name}"))
        formats = dict.fromkeys(cells, "+.1%") | {"recipients": ",.0f"}
        cells = cells.sort_values("recipients", ascending=False).rename(index=label).reset_index()
        page.table(f"caseloads_{scenario}", label(scenario), rows, formats, cells=cells)


def _smooth_first(methods: pd.Index) -> pd.Index:
    return methods.map(["smooth", "two databases", "paper"].index)


def _printed(value: float, form: str, method: str) -> str:
    """The paper gives its correlations to three places."""
    return formatted(value, form.replace("4", "3") if method == "published" else form)


def _profiles(page: Page, profiles: pd.DataFrame, money: str) -> None:
    if (profiles := profiles[profiles["age"] <= OLDEST_SHOWN]).empty:
        return
    page.section("Age profiles")
    page.text(
        "The paper's Figures 4.1 to 7.1, for adults born from 1980 to 1989; a couple share their money. "
        "Here people respond to the imputed amounts, so the gaps include the errors in their incentives."
    )
    draw = partial(lines, colours=list(METHOD_COLOURS.values()), dotted=["smooth"], zero=True)
    for measure in [name for name in PROFILES if name in profiles]:
        title = PROFILES[measure][0]
        unit = PROFILES[measure][1].format(money=money)
        levels = profiles.pivot(index="age", columns=["scenario", "method"], values=measure)
        base = levels["base"]
        effect = levels["reform"] - levels["base"]
        # The young have next to no savings, so a percentage of them would mean nothing.
        relative = measure in ("disposable_income", "consumption", "pension_wealth")
        charts = {
            "base": (f"{title}: base", base, unit),
            "effect": (
                f"{title}: effect of the reform",
                effect / base.where(base > 0) if relative else effect,
                "% of the base" if relative else unit,
            ),
        }
        for name, (heading, table, its_unit) in charts.items():
            chart = draw(table.reset_index(), "age", [*METHOD_COLOURS], its_unit)
            page.chart(f"{measure}_{name}", heading, chart)


def _errors(page: Page, experiment: Experiment, money: str) -> None:
    page.section("Where the error comes from")
    page.text(
        "Interpolation error is what remains when matching is perfect: the exact function is applied in the "
        "databases' years and interpolated as they are. Matching error is the rest. They can offset each "
        "other, so their sizes do not add up. Each year is a sample of the units of the function's run."
    )
    unit = f"Mean absolute difference, {money} a week"
    for (scenario, method), rows in experiment.errors_by_year.groupby(["scenario", "method"]):
        table = rows.pivot(index="year", columns="source", values=_ERROR).reset_index()
        sources = ["total", "matching", "interpolation"]
        chart = lines(table, "year", sources, unit, colours=(INK, *COLOURS[2:]), zero=True)
        page.chart(f"errors_{scenario}_{method}", f"{label(scenario)}, {method} method", chart)

    page.section("More donors, more databases")
    page.text(
        "Errors in the base, averaged over the projection. The year databases are spread evenly from its "
        "first year to its last. The same incomes in each is the design of the paper's section 2.4.2."
    )
    colours = list(METHOD_COLOURS.values())
    series = {"function": "Interpolation alone", "paper": "Paper", "smooth": "Smooth"}
    for indexation, design in (("wages", "money uprated with wages"), ("prices", "the same incomes in each")):
        rows = experiment.errors_by_databases[experiment.errors_by_databases["indexation"] == indexation]
        table = rows.pivot(index="databases", columns="method", values=_ERROR).reset_index()
        chart = lines(table, "databases", series, unit, colours=colours, zero=True)
        page.chart(f"databases_{indexation}", f"Year databases, with {design}", chart)
    table = experiment.errors_by_donors.pivot(index="donors", columns="method", values=_ERROR).reset_index()
    page.chart(
        "donors", "Donors", lines(table, "donors", None, unit, colours=colours[1:], zero=True, log_x=True)
    )


def _timings(page: Page, timings: pd.DataFrame) -> None:
    page.section("Run times")
    page.text(
        "The paper's Table A1. Nothing is cached, and compilation is not counted. Building and indexing "
        "the databases is. The published times are for another model on another machine."
    )
    theirs = published.timings().replace({"method": {"published": "database"}})
    for name, title, table in (("timings", "Ours", timings), ("timings_published", "Published", theirs)):
        table = table.assign(total_seconds=table["solve_seconds"] + table["project_seconds"])
        page.table(name, title, table, dict.fromkeys(list(table)[2:], ",.1f"), wide=False)
