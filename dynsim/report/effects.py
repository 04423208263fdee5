"""The report of a comparison."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dynsim.analysis.comparison import Comparison
from dynsim.analysis.effects import OUTCOMES, TOTALS
from dynsim.policy.transfers import RESIDUAL
from dynsim.report.answer import Answer
from dynsim.report.charts import COLOURS, INK, LOSS_TO_GAIN, bars, lines
from dynsim.report.lifetime import add_lifetime_effects, add_welfare
from dynsim.report.opening import add_method, add_uncertainty, inner_band, opening
from dynsim.report.page import Page
from dynsim.report.run import OLDEST_SHOWN, PROFILES
from dynsim.report.wording import PLUS_MINUS, UNNAMED, Money, cell, formatted, label, scale_of, where
from dynsim.runs.reader import Run

PARTS = {"effect": "Total", "mechanical": "Mechanical", "behavioural": "Behavioural"}
PART_COLOURS = (INK, *COLOURS)
LEVEL_COLOURS = ("#7a7f87", COLOURS[0])
MOST_PROGRAMMES = 5
POINTS = "Percentage points"
_OUTCOMES = ("Lose over 5%", "Lose 1 to 5%", "Within 1%", "Gain 1 to 5%", "Gain over 5%")


def effects_page(
    comparison: Comparison, answer: Answer, base: Run, reform: Run, options: Mapping[str, Any]
) -> Page:
    """`options` has the `year`, the `discount_rate` and the differences that were `allowed`."""
    money, page = Money.of(base).symbol, opening(comparison, answer, base, reform, options["allowed"])
    _winners(page, comparison.winners, options["year"], money)
    _indicators(page, comparison.indicators)
    _budget(page, comparison, money, inner_band(comparison, base))
    add_uncertainty(page, comparison, base, money)
    add_lifetime_effects(page, comparison, money)
    if len(comparison.welfare):
        add_welfare(page, comparison.welfare, money, base.scenario.economy.savings_return)
    _lifetimes(page, comparison.lifetimes, options["discount_rate"], money)
    _profiles(page, comparison.profiles, money)
    add_method(page, base, reform)
    return page


def _budget(page: Page, comparison: Comparison, money: str, fan: float | None) -> None:
    page.section("Revenue and spending")
    page.text("Net revenue is the modelled taxes and contributions, employers' included, less spending.")
    unit, budget, average = f"{money}{{scale}} a year", comparison.budget, comparison.budget_average
    chart = lines(
        where(budget, programme="net_revenue"), "year", PARTS, unit, colours=PART_COLOURS, zero=True, fan=fan
    )
    page.chart("net_revenue", "Effect on net revenue", chart)
    named = average[average["side"].isin(["revenue", "spending"]) & (average["effect"] != 0)]
    largest = named.loc[named["effect"].abs().nlargest(MOST_PROGRAMMES).index, "programme"]
    if len(largest):
        rows = budget[budget["programme"].isin(largest)].assign(
            name=lambda rows: rows["programme"].map(label)
        )
        chart = lines(
            _across(rows, "year", "name", "effect"), "year", [*map(label, largest)], unit, zero=True
        )
        page.chart("programmes", "Effect on the programmes that change most", chart)

    now = where(budget, year=comparison.first_year or budget["year"].min())
    used = now[now["programme"].isin(TOTALS) | (now[["base", "reform"]].abs().max(axis=1) > 0.5)]
    size, word = scale_of(used["effect"] if used["effect"].any() else used["base"])
    formats = dict.fromkeys(("base", "reform"), ",.1f") | dict.fromkeys(PARTS, "+,.1f")
    names = used["programme"].map(label) + used["side"].eq("memo").map({True: " (not counted)", False: ""})
    cells, note = _cells(used, formats, size, programme=names), "budget.csv has every year."
    if (used["imputation_error"] > 0).any():
        margins = (used["imputation_error"] / size).map(lambda error: PLUS_MINUS + formatted(error, ",.1f"))
        cells["imputation_error"] = margins + used["too_small_to_tell"].map({True: " *", False: ""})
        note += " * Too small to tell from the imputation's error." * bool(used["too_small_to_tell"].any())
    page.table(
        "by_programme",
        f"By programme in {used['year'].iloc[0]}, {money}{word}",
        used,
        formats | {"imputation_error": ""},
        cells=cells,
        strong=[label(name) for name in TOTALS],
        note=f"{note} {UNNAMED}" if RESIDUAL in set(used["programme"]) else note,
    )


def _winners(page: Page, winners: pd.DataFrame, year: int, money: str) -> None:
    page.section("Who gains")
    page.text(
        "Each person has their benefit unit's disposable income on the modified OECD scale. Deciles hold a "
        "tenth of the people each, ranked in the base. Income counts neither leisure nor services in kind."
    )
    effects = list(winners["effect"].unique())
    _gains_table(page, where(winners, year=year, effect="total").dropna(subset="base"), year, money)
    for by, x, title in (("decile", "decile", "decile"), ("family", "group", "family type")):
        rows = where(winners, year=year, by=by).dropna(subset="base")
        rows = rows.assign(**{x: rows["group"].map(label)})
        changes, sideways = _across(rows, x, "effect", "relative_change"), by == "family"
        chart = bars(changes, x, effects, "% change in mean income", colours=PART_COLOURS, sideways=sideways)
        page.chart(f"change_by_{by}", f"Change in income by {title}, {year}", chart)
        outcomes = dict(zip(OUTCOMES, _OUTCOMES, strict=True))
        total = where(rows, effect="total")
        chart = bars(
            total,
            x,
            outcomes,
            "% of people, with behaviour",
            colours=LOSS_TO_GAIN,
            stacked=True,
            sideways=sideways,
        )
        page.chart(f"winners_by_{by}", f"Who gains and loses by {title}, {year}", chart)
    everyone = where(winners, by="all")
    changes = _across(everyone, "year", "effect", "change")
    unit = f"{money} a year, equivalised"
    chart = lines(changes, "year", effects, unit, colours=PART_COLOURS, zero=True)
    page.chart("change_by_year", "Change in mean income, by year", chart)
    shares = {"losing": "Lose over 1%", "gaining": "Gain over 1%"}
    total, colours = where(everyone, effect="total"), LOSS_TO_GAIN[::4]
    chart = lines(total, "year", shares, "% of people, with behaviour", colours=colours, zero=True)
    page.chart("winners_by_year", "Who gains and loses, by year", chart)


def _gains_table(page: Page, winners: pd.DataFrame, year: int, money: str) -> None:
    columns = {
        f"{money} a year for each family": ("change_per_unit", "+,.0f", 1.0),
        "% of income": ("relative_change", "+.1f", 0.01),
        "% better off": ("better_off", ".0f", 0.01),
        "% worse off": ("worse_off", ".0f", 0.01),
    }
    for by, title in (("decile", "Decile"), ("family", "Family type")):
        rows = pd.concat([where(winners, by=by), where(winners, by="all")])
        cells = {name: [cell(row, *shape) for _, row in rows.iterrows()] for name, shape in columns.items()}
        page.table(
            f"gains_by_{by}",
            f"Gains by {title.lower()}, {year}",
            rows,
            dict.fromkeys(columns, ""),
            cells=pd.DataFrame({title: rows["group"].map(label).tolist(), **cells}),
            strong=["All"],
            note="Better or worse off means by over 0.1% of income.",
            wide=False,
        )


def _indicators(page: Page, indicators: pd.DataFrame) -> None:
    def pair(name: str, title: str, unit: str, effect_unit: str, parts: Mapping[str, str]) -> None:
        rows = where(indicators, indicator=name)
        page.chart(name, title, lines(rows, "year", ["base", "reform"], unit, colours=LEVEL_COLOURS))
        chart = lines(rows, "year", parts, effect_unit, colours=PART_COLOURS, zero=True)
        page.chart(f"{name}_effect", f"{title}: effect", chart)

    page.section("Inequality and poverty")
    page.text("These are by benefit unit. Official figures are by household, and their levels are lower.")
    pair("gini", "Gini coefficient", "Of disposable income", "Change in the coefficient", PARTS)
    pair("poverty_rate", "Poverty", "% of people below 60% of the run's own median", POINTS, PARTS)
    chart = lines(
        where(indicators, indicator="poverty_rate_at_base_line"), "year", PARTS, POINTS, colours=PART_COLOURS
    )
    note = "A reform that lowers the median lowers the poverty line too. Here the line stays as in the base."
    page.chart("fixed_line_effect", "Poverty at the base run's line: effect", chart, note=note)
    groups = {"child_poverty_rate": "Children", "pensioner_poverty_rate": "Pensioners"}
    effects = _across(indicators[indicators["indicator"].isin(groups)], "year", "indicator", "effect")
    chart = lines(effects, "year", groups, POINTS, zero=True)
    page.chart("group_poverty_effect", "Child and pensioner poverty: effect", chart)

    page.section("Employment and hours")
    total = {"effect": "Total"}
    pair("employment_rate", "Employment", "% of those aged 18 to 64", POINTS, total)
    pair("mean_hours", "Hours", "A week, ages 18 to 64, working or not", "Hours a week", total)


def _lifetimes(page: Page, lifetimes: pd.DataFrame, discount_rate: float, money: str) -> None:
    page.section("Cohorts over the years of the run")
    page.text(
        "Each person is followed from the first year, or from becoming an adult, until they die, leave or "
        "the run ends; those who arrive as adults are left out. The run sees a different part of each "
        "cohort's life, so compare the base with the reform, not one cohort with another. Money is "
        + (f"discounted at {discount_rate:.1%} a year." if discount_rate else "not discounted.")
    )
    cells = where(lifetimes, measure="years_covered").set_index("cohort")[["base"]]
    cells = cells.rename(columns={"base": "years_covered"})
    for measure, title in (("disposable_income", "income"), ("net_tax", "net tax")):
        rows = where(lifetimes, measure=measure)
        decades = rows.assign(born=rows["cohort"].str[:4] + "s")
        chart = bars(decades, "born", PARTS, f"{money} for each adult", colours=PART_COLOURS)
        page.chart(f"lifetime_{measure}", f"Effect on {title} over those years, by decade of birth", chart)
        texts = _cells(rows.set_index("cohort"), {"base": ",.0f", "effect": "+,.0f"}, 1)
        cells = cells.join(texts.set_axis([f"{title} in the base", f"effect on {title}"], axis=1))
    formats = dict.fromkeys(cells, ".1f")
    title = f"Totals over those years, {money} for each adult"
    page.table("lifetime_totals", title, lifetimes, formats, cells=cells.reset_index())


def _profiles(page: Page, profiles: pd.DataFrame, money: str) -> None:
    if (profiles := profiles[profiles["age"] <= OLDEST_SHOWN]).empty:
        return
    page.section("Age profiles")
    page.text("Means for adults by year of birth. A couple's money is shared equally. The reform is dotted.")
    for measure, (title, template) in PROFILES.items():
        rows, unit = where(profiles, measure=measure).sort_values("age"), template.format(money=money)
        born = list(dict.fromkeys(profiles["cohort"]))
        base, reform = (_across(rows, "age", "cohort", side) for side in ("base", "reform"))
        levels = base.merge(reform, on="age", suffixes=("", " reform"))
        dotted = [f"{cohort} reform" for cohort in born]
        colours = [COLOURS[place % len(COLOURS)] for place in range(len(born))]
        chart = lines(levels, "age", [*born, *dotted], unit, colours=colours, dotted=dotted, zero=True)
        page.chart(f"profile_{measure}", title, chart)
        chart = lines(_across(rows, "age", "cohort", "effect"), "age", born, unit, zero=True)
        page.chart(f"profile_{measure}_effect", f"{title}: effect", chart)


def _across(table: pd.DataFrame, x: str, series: str, value: str) -> pd.DataFrame:
    """A column of `value`, with its interval, for each name in `series`. Rows keep their order."""
    columns = {
        f"{name}{end}": rows.set_index(x)[value + end]
        for name, rows in table.groupby(series, sort=False)
        for end in ("", "_low", "_high")
        if value + end in table
    }
    return pd.DataFrame(columns, index=pd.Index(table[x].unique(), name=x)).reset_index()


def _cells(table: pd.DataFrame, formats: Mapping[str, str], size: float, **first: pd.Series) -> pd.DataFrame:
    texts = {
        name: [cell(row, name, form, size) for _, row in table.iterrows()] for name, form in formats.items()
    }
    return pd.DataFrame(first | texts, index=table.index)
