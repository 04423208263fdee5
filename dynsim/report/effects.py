"""The report of a comparison."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dynsim.analysis.comparison import Comparison
from dynsim.analysis.costing import headline_of, is_noise
from dynsim.analysis.pensions import KEYS as PENSION_KEYS
from dynsim.analysis.yearly import OUTCOMES, TOTALS
from dynsim.economics.inequality import AFTER_HOUSING
from dynsim.policy.transfers import RESIDUAL
from dynsim.report.answer import Answer
from dynsim.report.charts import COLOURS, INK, LOSS_TO_GAIN, bars, lines
from dynsim.report.headline_tables import UNRESPONSIVE, as_published
from dynsim.report.lifetime import add_lifetime_effects, add_welfare
from dynsim.report.opening import add_method, add_uncertainty, inner_band, opening
from dynsim.report.page import Page
from dynsim.report.pensions import add_pensions
from dynsim.report.run import OLDEST_SHOWN, PROFILES
from dynsim.report.wording import (
    NOISE_NOTE,
    PLUS_MINUS,
    UNNAMED,
    MoneyUnit,
    cell,
    formatted,
    label,
    scale_of,
    where,
)
from dynsim.runs.reader import Run

PARTS = {"effect": "Total", "mechanical": "Mechanical", "behavioural": "Behavioural"}
PART_COLOURS = (INK, *COLOURS)
DIRECT_PARTS = {"direct": "Direct", "mechanical": "Mechanical"}
MOST_PROGRAMMES = 5
LEAST_CLEAR = 0.2
"""One row in twenty clears its margin by chance, and such rows come in runs, so a finding needs more."""
_OF_EVERYONE = {
    "hours": "mean_hours",
    **dict.fromkeys(("disposable_income", "net_tax"), "mean_income"),
    **{name: f"mean_{name}" for name in ("consumption", "wealth", "pension_wealth")},
}
"""For each measure by age, the indicator that is nearest to its mean over all ages."""
POINTS = "Percentage points"
_OUTCOMES = ("Lose over 5%", "Lose 1 to 5%", "Within 1%", "Gain 1 to 5%", "Gain over 5%")


def effects_page(
    comparison: Comparison, answer: Answer, base: Run, reform: Run, options: Mapping[str, Any]
) -> Page:
    """`options` has the `year`, the `discount_rate` and the differences that were `allowed`."""
    money = MoneyUnit.of(base).symbol
    page = opening(comparison, answer, base, reform, options["allowed"])
    page.text(f"From here on, all money is in {MoneyUnit.of(base)}.")
    _winners(page, comparison.winners, options["year"], money)
    _indicators(page, comparison.indicators)
    _budget(page, comparison, money, inner_band(comparison))
    if len(comparison.pension_finances):
        add_pensions(page, {name: getattr(comparison, name) for name in PENSION_KEYS}, reform)
    add_uncertainty(page, comparison, base, money)
    if "effect" in comparison.budget:
        add_lifetime_effects(page, comparison, money)
        if len(comparison.welfare):
            add_welfare(page, comparison.welfare, money, base.scenario.economy.savings_return)
        _lifetimes(page, comparison.lifetimes, options["discount_rate"], money)
        _profiles(page, comparison, money)
    add_method(page, base, reform)
    return page


def stands_out(rows: pd.DataFrame, name: str) -> bool:
    """Whether an effect can be told from noise in more of its rows than chance alone would often give."""
    moved = rows[rows[name].abs() > 0]
    if f"{name}_low" not in rows or moved[f"{name}_low"].isna().all():
        return len(moved) > 0
    return len(moved) > 0 and bool((~is_noise(moved, name)).mean() > LEAST_CLEAR)


def _not_charted(page: Page, titles: list[str]) -> None:
    if titles:
        page.text(f"No effect can be told from noise, so none is charted, for: {'; '.join(titles).lower()}.")


def _parts(table: pd.DataFrame) -> dict[str, str]:
    """The effects to draw, with the fullest first."""
    if "effect" in table:
        return PARTS
    return {name: words for name, words in DIRECT_PARTS.items() if name in table}


def _budget(page: Page, comparison: Comparison, money: str, fan: float | None) -> None:
    page.section("Revenue and spending")
    page.text("Net revenue is the modelled taxes and contributions, employers' included, less spending.")
    unit = f"{money}{{scale}} a year"
    budget = comparison.budget
    average = comparison.budget_average
    parts = _parts(budget)
    headline = headline_of(budget)
    revenue = where(budget, programme="net_revenue")
    if stands_out(revenue, headline):
        chart = lines(revenue, "year", parts, unit, colours=PART_COLOURS, zero=True, fan=fan)
        page.chart("net_revenue", "Effect on net revenue", chart)
    else:
        _not_charted(page, ["net revenue"])
    clear = [name for name, rows in budget.groupby("programme") if stands_out(rows, headline)]
    named = average[average["side"].isin(["revenue", "spending"]) & average["programme"].isin(clear)]
    largest = named.loc[named[headline].abs().nlargest(MOST_PROGRAMMES).index, "programme"]
    if len(largest):
        rows = budget[budget["programme"].isin(largest)].assign(
            name=lambda rows: rows["programme"].map(label)
        )
        chart = lines(
            _across(rows, "year", "name", headline), "year", [*map(label, largest)], unit, zero=True
        )
        page.chart("programmes", "Effect on the programmes that change most", chart)

    now = where(budget, year=comparison.first_year or budget["year"].min())
    used = now[now["programme"].isin(TOTALS) | (now[["base", headline]].abs().max(axis=1) > 0.5)]
    size, word = scale_of(used[headline] if used[headline].any() else used["base"])
    formats = {name: ",.1f" for name in ("base", "reform") if name in used} | dict.fromkeys(parts, "+,.1f")
    names = used["programme"].map(label) + used["side"].eq("memo").map({True: " (not counted)", False: ""})
    cells = _cells(used, formats, size, programme=names)
    note = "budget.csv has every year."
    cells["units_affected"] = used["units"].map(lambda units: formatted(units, ",.0f"))
    if any(is_noise(used, name).any() for name in parts if f"{name}_low" in used):
        note += f" {NOISE_NOTE}"
    if (used["imputation_error"] > 0).any():
        margins = (used["imputation_error"] / size).map(lambda error: PLUS_MINUS + formatted(error, ",.1f"))
        cells["imputation_error"] = margins + used["too_small_to_tell"].map({True: " *", False: ""})
        note += " * Too small to tell from the imputation's error." * bool(used["too_small_to_tell"].any())
    page.table(
        "by_programme",
        f"By programme in {used['year'].iloc[0]}, {money}{word}",
        used,
        formats | {"units_affected": "", "imputation_error": ""},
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
    main = as_published(winners)
    shares_unit = "% of people, with behaviour" if main == "total" else "% of people"
    if len(effects) > 1:
        page.text(f"{UNRESPONSIVE} A bar or line marked Total has its changes too.")
    _gains_table(page, where(winners, year=year, effect=main).dropna(subset="base"), year, money)
    for by, x, title in (("decile", "decile", "decile"), ("family", "group", "family type")):
        rows = where(winners, year=year, by=by).dropna(subset="base")
        rows = rows.assign(**{x: rows["group"].map(label)})
        if not stands_out(where(rows, effect=main), "change"):
            _not_charted(page, [f"incomes by {title}"])
            continue
        changes = _across(rows, x, "effect", "relative_change")
        sideways = by == "family"
        # One new job in a poor decile can give the total a whisker that flattens every bar.
        is_clear = not is_noise(where(rows, effect=effects[0]), "change").any()
        shown = effects if is_clear else [main]
        colours = PART_COLOURS if "total" in shown else PART_COLOURS[1:]
        chart = bars(changes, x, shown, "% change in mean income", colours=colours, sideways=sideways)
        page.chart(f"change_by_{by}", f"Change in income by {title}, {year}", chart)
        outcomes = dict(zip(OUTCOMES, _OUTCOMES, strict=True))
        chart = bars(
            where(rows, effect=main),
            x,
            outcomes,
            shares_unit,
            colours=LOSS_TO_GAIN,
            stacked=True,
            sideways=sideways,
        )
        page.chart(f"winners_by_{by}", f"Who gains and loses by {title}, {year}", chart)
    everyone = where(winners, by="all")
    if not stands_out(where(everyone, effect=main), "change"):
        _not_charted(page, ["mean income, by year"])
        return
    changes = _across(everyone, "year", "effect", "change")
    unit = f"{money} a year, equivalised"
    chart = lines(changes, "year", effects, unit, colours=PART_COLOURS, zero=True)
    page.chart("change_by_year", "Change in mean income, by year", chart)
    shares = {"losing": "Lose over 1%", "gaining": "Gain over 1%"}
    everyone = where(everyone, effect=main)
    chart = lines(everyone, "year", shares, shares_unit, colours=LOSS_TO_GAIN[::4], zero=True)
    page.chart("winners_by_year", "Who gains and loses, by year", chart)


def _gains_table(page: Page, winners: pd.DataFrame, year: int, money: str) -> None:
    columns = {
        f"{money} a year for each family": ("change_per_unit", "+,.0f", 1.0),
        "% of income": ("relative_change", "+.1f", 0.01),
        "% better off": ("better_off", ".0f", 0.01),
        "% worse off": ("worse_off", ".0f", 0.01),
        "Units": ("units", ",.0f", 1.0),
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
            note=f"Better or worse off means by over 0.1% of income. {NOISE_NOTE}",
            wide=False,
        )


def _indicators(page: Page, indicators: pd.DataFrame) -> None:
    headline = headline_of(indicators)

    def add_charts(charts: Mapping[str, tuple[str, str, Mapping[str, str]]]) -> None:
        """Each has a title, a unit, and the indicators to draw with their labels."""
        unclear = []
        for name, (title, unit, series) in charts.items():
            clear = {
                indicator: words
                for indicator, words in series.items()
                if stands_out(where(indicators, indicator=indicator), headline)
            }
            unclear += [
                title if len(series) == 1 else f"{title}, {series[each]}"
                for each in series
                if each not in clear
            ]
            if clear:
                effects = _across(
                    indicators[indicators["indicator"].isin(clear)], "year", "indicator", headline
                )
                page.chart(name, f"{title}: effect", lines(effects, "year", clear, unit, zero=True))
        _not_charted(page, unclear)

    def poverty(suffix: str) -> dict[str, str]:
        groups = {"household": "Everyone", "child": "Children", "pensioner": "Pensioners"}
        return {f"{group}_poverty_rate{suffix}": words for group, words in groups.items()}

    page.section("Inequality and poverty")
    page.text("These go by household, as official figures do. indicators.csv has their levels.")
    add_charts(
        {
            "poverty_effect": ("Poverty before housing costs", POINTS, poverty("")),
            "poverty_after_housing_effect": ("Poverty after housing costs", POINTS, poverty(AFTER_HOUSING)),
            "gini_effect": ("Inequality", "Change in the Gini coefficient", {"household_gini": "Gini"}),
        }
    )
    if headline == "effect":
        page.section("Employment and hours")
        add_charts(
            {
                "employment_rate_effect": ("Employment at 18 to 64", POINTS, {"employment_rate": "Total"}),
                "mean_hours_effect": ("Hours at 18 to 64", "Hours a week", {"mean_hours": "Total"}),
            }
        )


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


def _profiles(page: Page, comparison: Comparison, money: str) -> None:
    """A cohort's figures have no margins of their own in one run, so everyone's decide what is drawn."""
    profiles = comparison.profiles[comparison.profiles["age"] <= OLDEST_SHOWN]
    if profiles.empty:
        return
    page.section("Age profiles")
    page.text(
        "Effects on adults by year of birth. A couple's money is shared equally. Each point rests on few "
        "people, so read the trends and not the wiggles. profiles.csv has the levels."
    )
    born = list(dict.fromkeys(profiles["cohort"]))
    unclear = []
    for measure, (title, template) in PROFILES.items():
        if not stands_out(where(comparison.indicators, indicator=_OF_EVERYONE[measure]), "effect"):
            unclear.append(title)
            continue
        rows = where(profiles, measure=measure).sort_values("age")
        chart = lines(
            _across(rows, "age", "cohort", "effect"), "age", born, template.format(money=money), zero=True
        )
        page.chart(f"profile_{measure}_effect", f"{title}: effect", chart)
    _not_charted(page, unclear)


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
