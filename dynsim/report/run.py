"""A run's report.html."""

from pathlib import Path

import numpy as np
import pandas as pd

from dynsim.analysis import cohorts, distribution, lifetime
from dynsim.analysis.budget import budget_signs
from dynsim.analysis.lives import Lives, Period
from dynsim.analysis.pensions import has_pensions, pension_tables
from dynsim.analysis.years import people_in, units_in
from dynsim.economics.inequality import gini, quantile
from dynsim.policy.loading import beneath
from dynsim.policy.transfers import RESIDUAL, Imputed
from dynsim.projection.inputs import ScenarioInputs
from dynsim.report.charts import bars, lines
from dynsim.report.lifetime import add_lives
from dynsim.report.matching import DonorUse, add_matching
from dynsim.report.page import Page
from dynsim.report.pensions import add_pensions
from dynsim.report.wording import (
    UNNAMED,
    MoneyUnit,
    amount,
    balance_of,
    caveats_of,
    formatted,
    label,
    policy_of,
    sources_of,
    uprating_of,
)
from dynsim.runs.reader import Run, open_run
from dynsim.scenario import Scenario
from taxdb.support.arrays import Columns

MOST_PROGRAMMES = 7
OLDEST_SHOWN = 95
"""Few simulated people are older, so their means are mostly noise."""
AGE_GROUPS = {"under_18": (0, 17), "18_to_64": (18, 64), "65_to_84": (65, 84), "85_and_over": (85, 200)}
PERCENTILES = {"90th_percentile": 0.9, "median": 0.5, "10th_percentile": 0.1}
PROFILES = {
    "hours": ("Hours of work", "Hours a week for each adult, working or not"),
    "disposable_income": ("Disposable income", "{money} a year for each adult"),
    "net_tax": ("Taxes less benefits", "{money} a year for each adult"),
    "consumption": ("Consumption", "{money} a year for each adult"),
    "wealth": ("Savings less debt", "{money} for each adult"),
    "pension_wealth": ("Private pension wealth", "{money} for each adult"),
}


def write_run_report(folder: Path, inputs: ScenarioInputs) -> None:
    """Write report.html, and its data in report_data/, from the folder's units, people and summary."""
    run = open_run(folder)
    scenario = inputs.scenario
    source = beneath(inputs.transfers)
    imputed = source if isinstance(source, Imputed) else None
    followed = cohorts.Cohorts()
    use = DonorUse()
    rows = []
    lives = Lives.from_the_past(Period.of(run))
    columns = {*cohorts.UNIT_COLUMNS, *distribution.COLUMNS, *(DonorUse.COLUMNS if imputed else ())}
    for year in run.years:
        units = units_in(run, year, sorted(columns))
        people = people_in(run, year, (*cohorts.PEOPLE_COLUMNS, "sex"))
        followed.add(year, units, people)
        lives.add(year, units, people)
        rows.append({"year": year} | _beyond_the_summary(units, people))
        if imputed:
            use.add(year, units)
    years = pd.DataFrame(rows).merge(run.summary, on="year")

    money = MoneyUnit.of(run).symbol
    page = _opening(run, years, len(np.unique(inputs.population.unit_id)))
    _population(page, years)
    _work(page, years)
    _incomes(page, years, money)
    _poverty(page, years, scenario)
    _budget(page, run.summary, budget_signs(scenario, run.signs), money)
    if has_pensions(run):
        add_pensions(page, pension_tables(run), run)
    _wealth(page, years, money)
    add_lives(page, lifetime.tables_of(lives), money)
    _profiles(page, followed.profiles(cohorts.usual_cohorts(scenario.start_year)), money)
    if imputed:
        add_matching(page, imputed, use, units_in(run, scenario.end_year), scenario, money)
    page.write(folder)


def _beyond_the_summary(units: Columns, people: Columns) -> dict[str, float]:
    income = distribution.equivalised(units)
    weight = distribution.people_weights(units)
    age = people["age"]
    return {
        **{
            name: people["weight"][(low <= age) & (age <= high)].sum()
            for name, (low, high) in AGE_GROUPS.items()
        },
        **{name: quantile(income, weight, share) for name, share in PERCENTILES.items()},
        "private_gini": gini(units["private_income"] / units["equivalence_scale"], weight),
        "median_wealth": quantile(units["wealth"], units["weight"], 0.5),
        "median_pension_wealth": quantile(units["pension_wealth"], units["weight"], 0.5),
    }


def _opening(run: Run, years: pd.DataFrame, units: int) -> Page:
    scenario = run.scenario
    money = MoneyUnit.of(run)
    model = "life-cycle" if scenario.behaviour.model == "lifecycle" else "static"
    page = Page(
        f"Projection: {scenario.name}",
        f"{scenario.start_year} to {scenario.end_year}, from {units:,} benefit units, with {model} behaviour "
        f"and seed {scenario.seed}. Taxes and benefits are {policy_of(scenario)}. "
        f"Money is in {money}.",
    )
    if scenario.population.file:
        page.text(f"The starting population comes from {scenario.population.file.name}.")
    elif scenario.population.records:
        page.text("The starting population is a weighted sample of Tax-Calculator's survey records.")
    for caveat in caveats_of(scenario, run.manifest):
        page.notice(caveat)
    for text in sources_of(run):
        page.text(text)
    page.warnings(run.warnings)
    if balance := balance_of(scenario):
        page.text(balance)
    figures = {
        "Population": years["population"].map(amount),
        "Employment, 18 to 64": years["employment_rate"].map(lambda rate: formatted(rate, ".1%")),
        "Median income": years["median_income"].map(lambda income: amount(income, money.symbol)),
        "Gini": years["gini"].map(lambda value: formatted(value, ".3f")),
    }
    page.headlines(
        [
            (texts.iloc[-1], f"{name}, {scenario.end_year}", f"{texts.iloc[0]} in {scenario.start_year}")
            for name, texts in figures.items()
        ]
    )
    return page


def _population(page: Page, years: pd.DataFrame) -> None:
    page.section("Population")
    page.chart(
        "population", "People by age", bars(years, "year", [*AGE_GROUPS], "People,{scale}", stacked=True)
    )
    events = lines(years[1:], "year", ["births", "deaths", "net_migration"], "People a year", zero=True)
    page.chart("events", "Births, deaths and migration", events)


def _work(page: Page, years: pd.DataFrame) -> None:
    page.section("Work")
    rates = {"employment_rate": "In work", "part_time_share": "Part time, of those in work"}
    page.chart("employment", "Employment", lines(years, "year", rates, "% of those aged 18 to 64", zero=True))
    hours = lines(years, "year", ["mean_hours"], "Hours a week, ages 18 to 64, working or not", zero=True)
    page.chart("hours", "Hours of work", hours)


def _incomes(page: Page, years: pd.DataFrame, money: str) -> None:
    page.section("Incomes and inequality")
    page.text(
        "Disposable income is after taxes and benefits, and before rent and childcare. Its distribution is "
        "over people, each with their benefit unit's income on the modified OECD scale (a single adult is 1)."
    )
    totals = ["private_income", "disposable_income", "earnings", "consumption"]
    page.chart(
        "totals", "National totals", lines(years, "year", totals, f"{money}{{scale}} a year", zero=True)
    )
    spread = lines(years, "year", [*PERCENTILES], f"{money} a year, equivalised", zero=True)
    page.chart("percentiles", "Disposable income", spread)
    ginis = {"private_gini": "Private income", "gini": "Disposable income"}
    page.chart("gini", "Inequality", lines(years, "year", ginis, "Gini coefficient", zero=True))


def _poverty(page: Page, years: pd.DataFrame, scenario: Scenario) -> None:
    page.section("Poverty")
    first, last = (years.iloc[row] for row in (0, -1))
    page.text(
        f"People are poor if their household's income is below {scenario.economy.poverty.line:.0%} of the "
        f"year's median. {uprating_of(scenario)} Child poverty goes from "
        f"{formatted(first['child_poverty_rate'], '.0%')} in {scenario.start_year} to "
        f"{formatted(last['child_poverty_rate'], '.0%')} in {scenario.end_year}, and poverty from 65 "
        f"goes from {formatted(first['old_age_poverty_rate'], '.0%')} to "
        f"{formatted(last['old_age_poverty_rate'], '.0%')}."
    )
    groups = {"household": "Everyone", "child": "Children", "old_age": "Aged 65 or over"}
    for suffix, when in (("", "Before"), ("_after_housing", "After")):
        rates = {f"{group}_poverty_rate{suffix}": name for group, name in groups.items()}
        page.chart(f"poverty{suffix}", f"{when} housing costs", lines(years, "year", rates, "%", zero=True))
    by_unit = lines(years, "year", ["poverty_rate"], "%", zero=True)
    note = "Grown children who live with their parents count as units of their own, so more are poor."
    page.chart("unit_poverty", "By benefit unit", by_unit, note=note)


def _budget(page: Page, years: pd.DataFrame, signs: dict[str, int], money: str) -> None:
    page.section("Revenue and spending")
    page.text("Only the modelled programmes are counted, so this is not the government's whole budget.")
    if RESIDUAL in signs and years[RESIDUAL].abs().max() > 0.5:
        page.text(UNNAMED)
    unit = f"{money}{{scale}} a year"
    totals = years[["year"]].copy()
    for side, sign in (("revenue", 1), ("spending", -1)):
        amounts = years[[name for name in signs if signs[name] == sign and years[name].abs().max() > 0.5]]
        largest = amounts.abs().sum().sort_values(ascending=False, kind="stable").index.tolist()
        table = years[["year", *largest[:MOST_PROGRAMMES]]].copy()
        if rest := largest[MOST_PROGRAMMES:]:
            table[rest[0] if len(rest) == 1 else "all others"] = amounts[rest].sum(axis=1)
        if largest:
            table.columns = ["year", *map(label, table.columns[1:])]
            chart = bars(table, "year", None, unit, stacked=True)
            page.chart(side, f"{label(side)} by programme", chart)
        totals[side] = amounts.sum(axis=1)
    totals["net_revenue"] = totals["revenue"] - totals["spending"]
    page.chart("budget", "Revenue less spending", lines(totals, "year", None, unit, zero=True))
    shares = totals.set_index("year").div(years.set_index("year")["private_income"], axis=0).reset_index()
    chart = lines(shares, "year", None, "% of private income", zero=True)
    page.chart("budget_shares", "The same, relative to income", chart)


def _wealth(page: Page, years: pd.DataFrame, money: str) -> None:
    page.section("Wealth")
    names = {"wealth": "Savings less debt", "pension_wealth": "Private pensions"}
    chart = lines(years, "year", names, f"{money}{{scale}}", zero=True)
    page.chart("wealth", "National totals", chart, note="Homes are not counted.")
    medians = {f"median_{name}": text for name, text in names.items()}
    page.chart("median_wealth", "The median benefit unit", lines(years, "year", medians, money, zero=True))


def _profiles(page: Page, profiles: pd.DataFrame, money: str) -> None:
    if (profiles := profiles[profiles["age"] <= OLDEST_SHOWN]).empty:
        return
    page.section("Age profiles")
    page.text("Means for the adults of some birth cohorts. A couple's money is shared equally between them.")
    for measure, (title, unit) in PROFILES.items():
        table = (
            profiles.pivot(index="age", columns="cohort", values=measure).add_prefix("born_").reset_index()
        )
        page.chart(
            f"profile_{measure}", title, lines(table, "age", None, unit.format(money=money), zero=True)
        )
