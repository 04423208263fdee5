"""The report of a comparison."""

from collections.abc import Mapping, Sequence

import pandas as pd

from dynsim.analysis.comparable import policy_changes
from dynsim.analysis.comparison import Comparison
from dynsim.analysis.effects import OUTCOMES, TOTALS
from dynsim.policy.transfers import RESIDUAL
from dynsim.report.charts import COLOURS, INK, LOSS_TO_GAIN, bars, lines
from dynsim.report.page import Page
from dynsim.report.run import OLDEST_SHOWN, PROFILES
from dynsim.report.wording import (
    SYNTHETIC,
    UNNAMED,
    Money,
    amount,
    balance_of,
    label,
    policy_of,
    scale_of,
    shown,
)
from dynsim.runs.reader import Run

PARTS = {"effect": "Total", "mechanical": "Mechanical", "behavioural": "Behavioural"}
PART_COLOURS = (INK, *COLOURS)
LEVEL_COLOURS = ("#7a7f87", COLOURS[0])
MOST_PROGRAMMES = 5
POINTS = "Percentage points"
_OUTCOMES = ("Lose over 5%", "Lose 1 to 5%", "Within 1%", "Gain 1 to 5%", "Gain over 5%")


def effects_page(
    comparison: Comparison, base: Run, reform: Run, year: int, discount_rate: float, allowed: Sequence[str]
) -> Page:
    money = Money.of(base).symbol
    page = _opening(base, reform, len(comparison.seeds), allowed)
    _headlines(page, comparison, year, money)
    changes = pd.DataFrame(policy_changes(base, reform), columns=["setting", "base", "reform"])
    page.table("policy_changes", "What differs", changes, {})
    _budget(page, comparison, money)
    _winners(page, comparison.winners, year, money)
    _indicators(page, comparison.indicators)
    _lifetimes(page, comparison.lifetimes, discount_rate, money)
    _profiles(page, comparison.profiles, money)
    return page


def _opening(base: Run, reform: Run, seeds: int, allowed: Sequence[str]) -> Page:
    before, after = base.scenario, reform.scenario
    model = "life-cycle" if after.behaviour.model == "lifecycle" else "static"
    page = Page(
        f"Effects of {after.name}" if after.name != before.name else f"Effects of a reform to {before.name}",
        f"{before.start_year} to {before.end_year}, with {model} behaviour. In the base, taxes and "
        f"benefits are {policy_of(before)}. In the reform, they are {policy_of(after)}. "
        f"Money is in {Money.of(base)}.",
    )
    if not before.population.file:
        page.notice(SYNTHETIC)
    if allowed:
        page.notice(f"More than policy differs, and this counts in the effects: {'; '.join(allowed)}.")
    chance = (
        f"Figures are means over {seeds} seeds. Bands, whiskers and \N{PLUS-MINUS SIGN} show 95% confidence "
        "intervals for chance in the simulation, not for errors in the model or its starting sample."
        if seeds > 1
        else "This is one seed, so there are no intervals: run both sides with replications to get them."
    )
    page.text(
        "An effect is the reform less the base, for the same people. Its mechanical part is what the reform "
        f"would do if everyone worked and saved as in the base; the behavioural part is the rest. {chance}"
    )
    if after.transfers.method != "function":
        page.text("Amounts are imputed, so a small change in a programme or a group may be imputation error.")
    for side, scenario in (("base", before), ("reform", after)):
        if balance := balance_of(scenario):
            page.text(f"In the {side}, {balance}")
    return page


def _headlines(page: Page, comparison: Comparison, year: int, money: str) -> None:
    revenue = comparison.budget_average.set_index("programme").loc["net_revenue"]
    now = _where(comparison.indicators, year=year).set_index("indicator")
    (_, everyone), *_ = _where(comparison.winners, year=year, effect="total", by="all").iterrows()

    def card(indicator: str, name: str, size: float, form: str, level: str) -> tuple[str, str, str]:
        row = now.loc[indicator]
        value = _cell(row, "effect", f"+{form}", size) + (" pts" if size != 1 else "")
        return value, f"{name}, {year}", f"from {shown(row['base'], level)} to {shown(row['reform'], level)}"

    half = f" \N{PLUS-MINUS SIGN}{amount(_half(revenue, 'effect'), money)}" if "effect_low" in revenue else ""
    parts = [amount(revenue[part], money, signed=True) for part in PARTS]
    total = (parts[0] + half).replace(" billion", "bn").replace(" million", "m")
    page.headlines(
        [
            (total, "Net revenue, average year", f"{parts[1]} mechanical, {parts[2]} behavioural"),
            (
                _cell(everyone, "losing", ".0f", 0.01) + "%",
                f"Lose over 1% of income, {year}",
                f"{_cell(everyone, 'gaining', '.0f', 0.01)}% gain over 1%",
            ),
            card("employment_rate", "Employment", 0.01, ".1f", ".1%"),
            card("gini", "Gini", 1, ".3f", ".3f"),
            card("poverty_rate", "Poverty rate", 0.01, ".1f", ".1%"),
        ]
    )


def _budget(page: Page, comparison: Comparison, money: str) -> None:
    page.section("Revenue and spending")
    page.text("Net revenue is the modelled taxes and contributions, employers' included, less spending.")
    unit, budget, average = f"{money}{{scale}} a year", comparison.budget, comparison.budget_average
    chart = lines(
        _where(budget, programme="net_revenue"), "year", PARTS, unit, colours=PART_COLOURS, zero=True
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

    used = average[average["programme"].isin(TOTALS) | (average[["base", "reform"]].abs().max(axis=1) > 0.5)]
    size, word = scale_of(used["effect"] if used["effect"].any() else used["base"])
    formats = dict.fromkeys(("base", "reform"), ",.1f") | dict.fromkeys(PARTS, "+,.1f")
    names = used["programme"].map(label) + used["side"].eq("memo").map({True: " (not counted)", False: ""})
    page.table(
        "average_year",
        f"The average year, {money}{word}",
        used,
        formats,
        cells=_cells(used, formats, size, programme=names),
        strong=[label(name) for name in TOTALS],
        note="budget.csv has every year. " + (UNNAMED if RESIDUAL in set(used["programme"]) else ""),
    )


def _winners(page: Page, winners: pd.DataFrame, year: int, money: str) -> None:
    page.section("Winners and losers")
    page.text(
        "Each person has their benefit unit's disposable income on the modified OECD scale. Deciles hold a "
        "tenth of the people each, ranked in the base. Income counts neither leisure nor services in kind."
    )
    for by, x, title in (("decile", "decile", "decile"), ("family", "group", "family type")):
        rows = _where(winners, year=year, by=by).dropna(subset="base")
        rows = rows.assign(**{x: rows["group"].map(label)})
        changes = _across(rows, x, "effect", "relative_change")
        chart = bars(changes, x, ["total", "mechanical"], "% change in mean income", colours=PART_COLOURS)
        page.chart(f"change_by_{by}", f"Change in income by {title}, {year}", chart)
        outcomes = dict(zip(OUTCOMES, _OUTCOMES, strict=True))
        total = _where(rows, effect="total")
        chart = bars(total, x, outcomes, "% of people, with behaviour", colours=LOSS_TO_GAIN, stacked=True)
        page.chart(f"winners_by_{by}", f"Who gains and loses by {title}, {year}", chart)
    everyone = _where(winners, by="all")
    changes = _across(everyone, "year", "effect", "change")
    unit = f"{money} a year, equivalised"
    chart = lines(changes, "year", ["total", "mechanical"], unit, colours=PART_COLOURS, zero=True)
    page.chart("change_by_year", "Change in mean income, by year", chart)
    shares = {"losing": "Lose over 1%", "gaining": "Gain over 1%"}
    total, colours = _where(everyone, effect="total"), LOSS_TO_GAIN[::4]
    chart = lines(total, "year", shares, "% of people, with behaviour", colours=colours, zero=True)
    page.chart("winners_by_year", "Who gains and loses, by year", chart)


def _indicators(page: Page, indicators: pd.DataFrame) -> None:
    def pair(name: str, title: str, unit: str, effect_unit: str, parts: Mapping[str, str]) -> None:
        rows = _where(indicators, indicator=name)
        page.chart(name, title, lines(rows, "year", ["base", "reform"], unit, colours=LEVEL_COLOURS))
        chart = lines(rows, "year", parts, effect_unit, colours=PART_COLOURS, zero=True)
        page.chart(f"{name}_effect", f"{title}: effect", chart)

    page.section("Inequality and poverty")
    pair("gini", "Gini coefficient", "Of disposable income", "Change in the coefficient", PARTS)
    pair("poverty_rate", "Poverty", "% of people below 60% of the run's own median", POINTS, PARTS)
    chart = lines(
        _where(indicators, indicator="poverty_rate_at_base_line"), "year", PARTS, POINTS, colours=PART_COLOURS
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
    page.section("Lifetime income and net tax")
    page.text(
        "Each person is followed from the first year, or from becoming an adult, until they die, leave or "
        "the run ends; those who arrive as adults are left out. The run sees a different part of each "
        "cohort's life, so compare the base with the reform, not one cohort with another. Money is "
        + (f"discounted at {discount_rate:.1%} a year." if discount_rate else "not discounted.")
    )
    cells = _where(lifetimes, measure="years_covered").set_index("cohort")[["base"]]
    cells = cells.rename(columns={"base": "years_covered"})
    for measure, title in (("disposable_income", "income"), ("net_tax", "net tax")):
        rows = _where(lifetimes, measure=measure)
        decades = rows.assign(born=rows["cohort"].str[:4] + "s")
        chart = bars(decades, "born", PARTS, f"{money} for each adult", colours=PART_COLOURS)
        page.chart(f"lifetime_{measure}", f"Effect on lifetime {title}, by decade of birth", chart)
        texts = _cells(rows.set_index("cohort"), {"base": ",.0f", "effect": "+,.0f"}, 1)
        cells = cells.join(texts.set_axis([f"{title} in the base", f"effect on {title}"], axis=1))
    formats = dict.fromkeys(cells, ".1f")
    title = f"Lifetime totals, {money} for each adult"
    page.table("lifetime_totals", title, lifetimes, formats, cells=cells.reset_index())


def _profiles(page: Page, profiles: pd.DataFrame, money: str) -> None:
    if (profiles := profiles[profiles["age"] <= OLDEST_SHOWN]).empty:
        return
    page.section("Age profiles")
    page.text("Means for adults by year of birth. A couple's money is shared equally. The reform is dotted.")
    for measure, (title, template) in PROFILES.items():
        rows, unit = _where(profiles, measure=measure).sort_values("age"), template.format(money=money)
        born = list(dict.fromkeys(profiles["cohort"]))
        base, reform = (_across(rows, "age", "cohort", side) for side in ("base", "reform"))
        levels = base.merge(reform, on="age", suffixes=("", " reform"))
        dotted = [f"{cohort} reform" for cohort in born]
        colours = [COLOURS[place % len(COLOURS)] for place in range(len(born))]
        chart = lines(levels, "age", [*born, *dotted], unit, colours=colours, dotted=dotted, zero=True)
        page.chart(f"profile_{measure}", title, chart)
        chart = lines(_across(rows, "age", "cohort", "effect"), "age", born, unit, zero=True)
        page.chart(f"profile_{measure}_effect", f"{title}: effect", chart)


def _where(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    return table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]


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
        name: [_cell(row, name, form, size) for _, row in table.iterrows()] for name, form in formats.items()
    }
    return pd.DataFrame(first | texts, index=table.index)


def _cell(row: pd.Series, name: str, form: str, size: float) -> str:
    text = shown(row[name] / size, form)
    if f"{name}_low" not in row or pd.isna(_half(row, name)):
        return text
    return f"{text} \N{PLUS-MINUS SIGN}{shown(_half(row, name) / size, form.lstrip('+'))}"


def _half(row: pd.Series, name: str) -> float:
    return float(row[f"{name}_high"] - row[f"{name}_low"]) / 2
