"""Several reforms' costings in one table, as an answer and as a report."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from html import escape
from pathlib import Path

import pandas as pd

from dynsim.analysis.comparison import SPAN_TABLES, Comparison, pooled
from dynsim.analysis.costing import SPAN, headline_of, is_noise
from dynsim.report.answer import WIDTH, as_html, as_text, for_a_console
from dynsim.report.basis import base_law, sample
from dynsim.report.charts import bars
from dynsim.report.folder import write_folder
from dynsim.report.headline_tables import EFFECT_NAMES, POVERTY, Table, as_published, money_format, period
from dynsim.report.opening import add_table
from dynsim.report.page import Page
from dynsim.report.wording import NOISE_NOTE, MoneyUnit, cell, formatted, margin, marked, where
from dynsim.runs.reader import Run
from dynsim.scenario.settings import CostingSettings

KIND = "costings"
TOTAL = "Total"


@dataclass(frozen=True, repr=False)
class Costings:
    """Several reforms on one base, as `cost_several` gives them. Printing it gives the answer in words.

    Each table has a column `reform`. In a stack, a reform's rows are what it adds to those before it, and
    the rows of "Total" are the whole package's.

    Attributes:
        each: Every reform's own `Comparison`, by name. In a stack, that is of it and all before it.
        scorecard, costing, present_value: As in a `Comparison`, from the first year that any reform affects.
        deciles: The gain of each decile, as in a `Comparison`'s `winners`.
        poverty: The changes in the numbers of people and children in poverty.
    """

    each: Mapping[str, Comparison]
    scorecard: pd.DataFrame
    costing: pd.DataFrame
    present_value: pd.DataFrame
    deciles: pd.DataFrame
    poverty: pd.DataFrame
    _text: str
    _html: str

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return self._html


def write_costings(
    each: Mapping[str, Comparison],
    base: Run,
    settings: CostingSettings,
    folder: Path,
    *,
    stacked: bool,
    year: int | None,
) -> Costings:
    """Set several costings side by side, and write their report and tables in a folder."""
    starts = [comparison.first_year for comparison in each.values() if comparison.first_year]
    start = min(starts, default=base.years[0])
    # By the last reform's first year, every one of them is in force.
    year = year or max(starts, default=start)
    parts = [
        {
            name: table.assign(reform=reform)
            for name, table in _tables(own, before, start, year, settings).items()
        }
        for reform, own, before in _steps(each, stacked)
    ]
    tables = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}
    tables = {name: table[["reform", *table.columns.drop("reform")]] for name, table in tables.items()}

    title = f"{len(each)} reforms, {'each on top of those before it' if stacked else 'each on its own'}"
    basis = f"{base_law(base)} {sample(next(iter(each.values())), base)}"
    shown = [
        _scorecard(tables["scorecard"], tables["costing"], base),
        _deciles(tables["deciles"], year),
        _poverty(tables["poverty"], year),
    ]
    warnings = list(dict.fromkeys(message for comparison in each.values() for message in comparison.warnings))
    page = Page(title, basis)
    for table in shown:
        add_table(page, table)
    gains = tables["deciles"].pivot(index="group", columns="reform", values="relative_change")
    gains = gains.loc[tables["deciles"]["group"].unique(), list(each)].rename_axis("decile").reset_index()
    chart = bars(gains, "decile", {name: name for name in each}, "% change in mean income", stacked=stacked)
    page.chart("change_by_decile", f"Change in income by decile, {year}", chart, wide=True)
    page.text("Each reform's own report is in the folder reforms, beside this page.")
    page.warnings(warnings)
    record = {"reforms": list(each), "stacked": stacked, "year": year, **asdict(MoneyUnit.of(base))}
    write_folder(
        folder, KIND, record | {"basis": basis, "answer": f"{title}.", "warnings": warnings}, tables, page
    )
    text = "\n\n".join([title, textwrap.fill(basis, WIDTH), *map(as_text, shown)])
    html = f"<h3>{escape(title)}</h3><p>{escape(basis)}</p>{''.join(map(as_html, shown))}"
    return Costings(each, **tables, _text=for_a_console(text), _html=html)


def _steps(
    each: Mapping[str, Comparison], stacked: bool
) -> Iterator[tuple[str, Comparison, Comparison | None]]:
    """Each row's name and costing, and the costing that it is measured from, if that is not the base."""
    before = None
    for name, comparison in each.items():
        yield name, comparison, before
        before = comparison if stacked else None
    if before:
        yield TOTAL, before, None


def _tables(
    own: Comparison, before: Comparison | None, start: int, year: int, settings: CostingSettings
) -> dict[str, pd.DataFrame]:
    revenues = list(own._revenues)
    if before:
        revenues = [ours.less(theirs) for ours, theirs in zip(revenues, before._revenues, strict=True)]
    spans = [revenue.tables(start, settings) for revenue in revenues]
    tables = {name: pooled([each[name] for each in spans], SPAN, own._is_redrawn) for name in SPAN_TABLES}

    def by_group(comparison: Comparison) -> dict[str, pd.DataFrame]:
        winners = where(comparison.winners, year=year, by="decile")
        winners = where(winners, effect=as_published(winners)).set_index("group")
        indicators = where(comparison.indicators, year=year).set_index("indicator").loc[list(POVERTY)]
        return {
            "deciles": winners.filter(regex="^(relative_change|change_per_unit)"),
            "poverty": indicators.filter(regex=f"^{as_published(indicators)}"),
        }

    for name, table in by_group(own).items():
        if before:  # The margins of two such figures do not give that of their difference.
            table = (table - by_group(before)[name]).filter(regex="(?<!_low)(?<!_high)$")
        tables[name] = table.reset_index()
    return tables


def _scorecard(scorecard: pd.DataFrame, costing: pd.DataFrame, base: Run) -> Table:
    headline = headline_of(scorecard)
    size, word, form = money_format(scorecard.query("first_year == last_year")[headline])
    rows = []
    for reform, periods in scorecard.groupby("reform", sort=False):
        row = {"": reform} | {
            period(base, each): marked(each, headline, form, size) for _, each in periods.iterrows()
        }
        row["Error"] = margin(periods.iloc[-1], headline, form, size)
        long_run = where(costing, reform=reform).iloc[-1]
        rows.append(row | {"Long run": formatted(long_run["share_of_gdp"], "+.2%")})
    note = (
        f"A cost is negative. The error is that of the sum's sampling, 19 times in 20. The long run is "
        f"{long_run['first_year']} to {long_run['last_year']}, as a share of GDP."
    )
    if is_noise(scorecard, headline).any():
        note += f" {NOISE_NOTE}"
    title = f"{EFFECT_NAMES[headline]} effect on net revenue, {MoneyUnit.of(base).symbol}{word} in cash"
    return Table("scorecard", title, scorecard, pd.DataFrame(rows), note)


def _deciles(deciles: pd.DataFrame, year: int) -> Table:
    rows = [
        {"Decile": reform}
        | {each["group"]: marked(each, "relative_change", "+.1f", 0.01) for _, each in own.iterrows()}
        for reform, own in deciles.groupby("reform", sort=False)
    ]
    title = f"Change in income in {year}, %, from the poorest tenth of people to the richest"
    return Table("deciles", title, deciles, pd.DataFrame(rows))


def _poverty(poverty: pd.DataFrame, year: int) -> Table:
    headline = "mechanical" if "mechanical" in poverty else "effect"
    rows = [
        {"": reform}
        | {
            POVERTY[each["indicator"]].removesuffix(" housing costs"): cell(each, headline, "+,.0f", 1000)
            for _, each in own.iterrows()
        }
        for reform, own in poverty.groupby("reform", sort=False)
    ]
    title = f"Change in relative poverty in {year}, before and after housing costs, in thousands"
    return Table("poverty", title, poverty, pd.DataFrame(rows))
