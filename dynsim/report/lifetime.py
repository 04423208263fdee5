"""The parts of a run's report, and of a comparison's, on whole lives and on welfare."""

from collections.abc import Mapping

import pandas as pd

from dynsim.analysis.comparison import Comparison
from dynsim.analysis.lifetime import MOVES
from dynsim.analysis.lives import COMPLETED_FROM, STAGES
from dynsim.report.charts import COLOURS, INK, LOSS_TO_GAIN, bars
from dynsim.report.page import Page
from dynsim.report.wording import cell, formatted, label, where

MEASURES = {
    "yearly_gini_of_private_income": ("Gini of private income, in a year", ".3f"),
    "lifetime_gini_of_private_income": ("Gini of private income, over life", ".3f"),
    "yearly_gini_of_disposable_income": ("Gini of disposable income, in a year", ".3f"),
    "lifetime_gini_of_disposable_income": ("Gini of disposable income, over life", ".3f"),
    "net_taxpayers_in_a_year": ("Pay more than they get, in a year", ".1%"),
    "net_taxpayers_over_life": ("Pay more than they get, over life", ".1%"),
    "redistribution_within_lives": ("Net benefits paid for by the same person in other years", ".1%"),
    "redistribution_between_people": ("Net benefits paid for by other people", ".1%"),
    "rank_slope_within_life": ("Share of a lead in rank at 30 that is left at 50", ".2f"),
    "rank_slope_between_generations": (
        "Share of parents' lead that children keep (too low here)",
        ".2f",
    ),
}
_MOBILITY = {
    "within_life": ("Mobility within a life", ""),
    "between_generations": (
        "Mobility between generations",
        "Children inherit only schooling, a first wage and estates, so the model overstates this mobility.",
    ),
}
_TITLE = "Whole lives"
_EFFECTS = {"effect": "Total", "mechanical": "Mechanical"}


def add_lives(page: Page, tables: Mapping[str, pd.DataFrame], money: str) -> None:
    """Add the section on whole lives to a run's report."""
    summary = tables["lifetime_inequality"]
    groups = tables["lifetime_groups"]
    _introduce(page, summary.set_index("measure")["value"], groups)
    if "cohort" in set(groups["by"]):
        deciles = _wide(where(groups, by="decile"), "value").rename(columns={"group": "decile"})
        unit = f"{money} a year, equivalised"
        chart = bars(deciles, "decile", ["private_income", "disposable_income"], unit)
        page.chart("lifetime_deciles", "Income by decile of lifetime income", chart)
        cohorts = _by_decade(_wide(where(groups, by="cohort"), "value"))
        chart = bars(cohorts, "born", ["net_tax_over_life"], f"{money} for each adult", sideways=True)
        page.chart("lifetime_net_tax", "Taxes less benefits over life, by decade of birth", chart)
    _summary(page, summary, {"value": ""})
    for kind, rows in tables["mobility"].groupby("kind", sort=False):
        first, second = (" to ".join(map(str, STAGES[stage])) for stage in MOVES[str(kind)])
        shares = rows.pivot(index="from_fifth", columns="to_fifth", values="value").add_prefix("fifth_")
        shares = shares.rename_axis(f"fifth of family income at {first}").reset_index()
        unit = f"% in each fifth at {second}"
        chart = bars(shares, shares.columns[0], None, unit, colours=LOSS_TO_GAIN, stacked=True)
        title, note = _MOBILITY[str(kind)]
        page.chart(f"mobility_{kind}", title, chart, note=note)


def add_lifetime_effects(page: Page, comparison: Comparison, money: str) -> None:
    """Add the section on whole lives to a comparison's report."""
    summary = comparison.lifetime_inequality
    groups = comparison.lifetime_groups
    _introduce(page, summary.set_index("measure")["base"], groups)
    if "cohort" in set(groups["by"]):
        deciles = where(groups, by="decile").rename(columns={"group": "decile"})
        incomes = where(deciles, measure="disposable_income")
        amounts = [name for name in incomes if name.startswith(tuple(_EFFECTS))]
        shares = incomes[["decile"]].join(incomes[amounts].div(incomes["base"], axis=0))
        chart = bars(shares, "decile", _EFFECTS, "% change in lifetime income", colours=(INK, *COLOURS))
        page.chart("lifetime_change", "Change in income by decile of lifetime income", chart)
        outcomes = _wide(where(groups, by="decile"), "reform").rename(columns={"group": "decile"})
        sides = ["worse_off", "better_off"]
        colours = LOSS_TO_GAIN[::4]
        chart = bars(outcomes, "decile", sides, "% of people", colours=colours, stacked=True)
        page.chart("lifetime_winners", "Who gains and loses over life", chart)
        cohorts = _by_decade(where(groups, by="cohort", measure="net_tax_over_life"))
        chart = bars(
            cohorts, "born", _EFFECTS, f"{money} for each adult", colours=(INK, *COLOURS), sideways=True
        )
        page.chart("cohort_net_tax", "Change in taxes less benefits over life, by decade of birth", chart)
    _summary(page, summary, {"base": "", "reform": "", "effect": "+"})


def add_welfare(page: Page, welfare: pd.DataFrame, money: str, interest: float) -> None:
    """Add the section on equivalent variations and deadweight loss."""
    page.section("Welfare")
    page.text(
        "Income misses leisure and insurance. The equivalent variation counts them: it is the sum of money "
        "in the first year that is worth as much to someone as the reform, if they learn of it then. "
        f"Revenue is over the rest of the same adults' lives, discounted at the {interest:.2%} that savings "
        f"earn. It is blank for a group with anyone under {COMPLETED_FROM} in the last year. Deciles are "
        "within age bands."
    )
    for by, x, title in (("age", "age", "age"), ("decile", "decile", "decile of lifetime income")):
        rows = where(welfare, by=by).rename(columns={"group": x})
        series = {"equivalent_variation": "Worth to people", "net_revenue": "Net revenue"}
        chart = bars(rows, x, series, f"{money} for each adult", colours=(INK, *COLOURS))
        page.chart(f"welfare_by_{by}", f"Equivalent variation by {title}", chart)
    rows = welfare[welfare["by"] != "decile"]
    formats = dict.fromkeys(
        (
            "equivalent_variation",
            "net_revenue",
            "timing",
            "deadweight_loss",
            "lost_to_behaviour",
            "insurance",
        ),
        "+,.0f",
    )
    formats["marginal_value_of_public_funds"] = ".2f"
    cells = {name: [cell(row, name, form) for _, row in rows.iterrows()] for name, form in formats.items()}
    table = pd.DataFrame({"age": rows["group"].map(label).tolist(), **cells})
    note = (
        "The deadweight loss is against lump sums that take the same money at the same ages and dates. "
        "Timing is how far people's valuation of those differs from their present value. The loss is the sum "
        "of the next two columns: a tax that falls on good years insures people, and so costs them less."
    )
    title = f"Welfare and revenue, {money} for each adult"
    page.table("welfare_totals", title, rows, formats, cells=table, strong=["All"], wraps=True, note=note)


def _introduce(page: Page, summary: pd.Series, groups: pd.DataFrame) -> None:
    page.section(_TITLE)
    if "cohort" not in set(groups["by"]):
        page.text(
            f"Too few people are followed from 18 to their death, or to {COMPLETED_FROM}. For lifetime "
            "incomes, set a later end_year, or population.histories = true."
        )
        return
    decades = where(groups, by="cohort")["group"]
    page.text(
        f"These are the {summary['lives']:,.0f} simulated people, born from the {decades.min()[:4]}s to the "
        f"{decades.max()[:4]}s, who are followed from 18 to their death, or to {COMPLETED_FROM} at least. "
        "Those who are still alive go on as they are for their expected years, which makes up "
        f"{formatted(summary['share_of_years_completed'], '.0%')} of all the years. Lifetime income is the "
        "mean over a person's adult years. Money is at the first year's wages, so that growth makes no "
        "cohort rich."
    )


def _summary(page: Page, summary: pd.DataFrame, signs: Mapping[str, str]) -> None:
    rows = [(row, *MEASURES[row["measure"]]) for _, row in summary.iterrows() if row["measure"] in MEASURES]
    cells = pd.DataFrame(
        {"measure": title} | {name: cell(row, name, sign + form) for name, sign in signs.items()}
        for row, title, form in rows
    )
    page.table("lifetime_inequality", "A year against a life", summary, signs, cells=cells, wraps=True)


def _wide(groups: pd.DataFrame, column: str) -> pd.DataFrame:
    table = groups.pivot(index="group", columns="measure", values=column)
    return table.loc[groups["group"].unique()].reset_index()


def _by_decade(cohorts: pd.DataFrame) -> pd.DataFrame:
    return cohorts.assign(born=cohorts["group"].str[:4] + "s")
