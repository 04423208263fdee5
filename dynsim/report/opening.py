"""The first screen of a comparison's report, and what it says of its own method and uncertainty."""

from collections.abc import Sequence

import pandas as pd
from scipy.special import stdtrit

from dynsim.analysis.comparable import policy_changes
from dynsim.analysis.comparison import Comparison
from dynsim.analysis.sampling_error import CONFIDENCE
from dynsim.report.answer import Answer
from dynsim.report.headline_tables import Table
from dynsim.report.page import Page
from dynsim.report.wording import (
    MoneyUnit,
    balance_of,
    caveats_of,
    formatted,
    listing,
    policy_of,
    scale_of,
    sources_of,
)
from dynsim.runs.reader import Run

_SOURCES = {"sample": "the starting sample", "donors": "the donors", "parameters": "the uncertain parameters"}


def opening(comparison: Comparison, answer: Answer, base: Run, reform: Run, allowed: Sequence[str]) -> Page:
    """A new page that starts with the answer, its caveats and its warnings."""
    page = Page(answer.title, answer.sentence)
    page.text(answer.basis)
    if not any(isinstance(part, Table) and part.name == "changes" for part in answer.parts):
        _settings(page, base, reform)
    for part in answer.parts:
        if isinstance(part, str):
            page.text(part)
        else:
            add_table(page, part)
    for caveat in caveats_of(base.scenario, base.manifest):
        page.notice(caveat)
    if allowed:
        page.notice(f"More than policy differs, and this counts in the effects: {'; '.join(allowed)}.")
    page.warnings(comparison.warnings)
    return page


def add_table(page: Page, table: Table) -> None:
    """Add one of an answer's tables to a page."""
    page.table(
        table.name,
        table.title,
        table.data,
        dict.fromkeys(table.cells.columns[1:], ""),
        cells=table.cells,
        strong=["Total"],
        note=table.note,
        wraps=table.wraps,
    )


def inner_band(comparison: Comparison) -> float | None:
    """The width of a fan's middle half over that of the whole, if replications redrew anything."""
    freedom = len(comparison.seeds) - 1
    if not (freedom and comparison._is_redrawn):
        return None
    return float(stdtrit(freedom, 0.75) / stdtrit(freedom, (1 + CONFIDENCE) / 2))


def add_uncertainty(page: Page, comparison: Comparison, base: Run, money: str) -> None:
    """Add the section on what the intervals cover, and what each source adds to them."""
    page.section("Uncertainty")
    seeds = len(comparison.seeds)
    redrawn = [_SOURCES[name] for name in base.manifest.get("redrawn", ())]
    if seeds == 1:
        page.text(
            "Bands, whiskers and \N{PLUS-MINUS SIGN} show where a figure would lie 19 times in 20 with "
            "another starting sample and other chances. They are estimated from this one run, and do not "
            "cover errors in the model itself."
        )
    elif not redrawn:
        page.text(
            f"Figures are means over {seeds} seeds. Bands, whiskers and \N{PLUS-MINUS SIGN} show 95% "
            "confidence intervals for chance in the simulation, not for errors in the model or its "
            "starting sample."
        )
    elif not comparison._is_redrawn:
        page.text(
            f"Figures are means over {seeds} replications, each on a new starting sample. Bands, whiskers "
            "and \N{PLUS-MINUS SIGN} show 95% confidence intervals, which do not cover errors in the model."
        )
    else:
        page.text(
            f"Figures are means over {seeds} replications, each of which redrew "
            f"{listing(['chance', *redrawn])}. Bands, whiskers and \N{PLUS-MINUS SIGN} show where 95% of "
            "such draws fall, and a fan's darker band the middle half. They do not cover errors in the "
            "model itself."
        )
    if (table := comparison.uncertainty).empty:
        return
    size, word = scale_of(table["standard_deviation"], least=1)
    years = table["first_year"].astype(str)
    years = years.where(
        table["first_year"] == table["last_year"], years + "\N{EN DASH}" + table["last_year"].astype(str)
    )
    texts = [
        f"{formatted(row.standard_deviation / size, ',.2f')} ({formatted(row.share, '.0%')})"
        for row in table.itertuples()
    ]
    cells = table.assign(year=years, text=texts).pivot(index="year", columns="source", values="text")
    cells = cells[list(dict.fromkeys(table["source"]))]
    page.table(
        "uncertainty",
        f"What each source adds to the effect on net revenue, {money}{word}",
        table,
        dict.fromkeys(cells, ""),
        cells=cells.reset_index(),
        note="Its standard deviation, and its share of the variance. These are rough: they come from few "
        "runs.",
    )


def add_method(page: Page, base: Run, reform: Run) -> None:
    """Add the section on how the effects were worked out."""
    before = base.scenario
    after = reform.scenario
    model = "life-cycle" if after.behaviour.model == "lifecycle" else "static"
    page.section("Method")
    page.text(
        f"The scenario {before.name} is projected from {before.start_year} to {before.end_year}, with "
        f"{model} behaviour. In the base, taxes and benefits are {policy_of(before)}. In the reform, they "
        f"are {policy_of(after)}. Money is in {MoneyUnit.of(base)}."
    )
    page.text(
        "An effect is the reform less the base, for the same people. Its mechanical part is what the reform "
        "would do if everyone worked and saved as in the base; the behavioural part is the rest. The direct "
        "effect is the mechanical one with the response of taxable income. That response is in the budget, "
        "and not in families' incomes."
    )
    for text in sources_of(reform):
        page.text(text)
    for side, scenario in (("base", before), ("reform", after)):
        if balance := balance_of(scenario):
            page.text(f"In the {side}, {balance}")
    if not page.has("policy_changes"):
        _settings(page, base, reform)


def _settings(page: Page, base: Run, reform: Run) -> None:
    changes = pd.DataFrame(policy_changes(base, reform), columns=["setting", "base", "reform"])
    page.table("policy_changes", "What differs between the scenarios", changes, {})
