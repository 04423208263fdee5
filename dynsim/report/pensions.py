"""The section on public pensions, of a run's report or of a comparison's."""

from collections.abc import Mapping

import pandas as pd

from dynsim.analysis.lives import COMPLETED_FROM
from dynsim.analysis.pensions import contribution_programmes
from dynsim.report.charts import bars, lines
from dynsim.report.page import Page
from dynsim.report.wording import formatted, label, listing
from dynsim.runs.reader import Run

_BALANCES = {
    "cost_rate": "Cost rate",
    "income_rate": "Income rate",
    "actuarial_balance": "Actuarial balance",
    "actuarial_balance_over_gdp": "Balance, % of GDP",
}
_OF_COHORTS = {
    "replacement_rate": ("Replacement rate", ".0%"),
    "benefits_over_contributions": ("Benefits over contributions", ".2f"),
}
_GROUPS = {"all": "All", "male": "Men", "female": "Women", "1": "Lowest fifth", "3": "Middle fifth"}
_GROUPS |= {"5": "Highest fifth"}


def add_pensions(page: Page, tables: Mapping[str, pd.DataFrame], run: Run) -> None:
    """The tables are a run's, with a column `value`, or a comparison's, with `base` and `reform`."""
    finances = tables["pension_finances"]
    cohorts = tables["pension_cohorts"]
    sides = ["value"] if "value" in finances else ["base", "reform"]
    page.section("Public pensions")
    page.text(_definitions(run))
    _by_year(page, finances, sides, "share_of_gdp", "Spending on public pensions", "% of GDP")
    _by_year(page, finances, sides, "cost_rate", "The cost rate", "% of taxable payroll")
    _balance(page, tables["pension_balance"], sides, run)
    for measure, (title, form) in _OF_COHORTS.items():
        _by_cohort(page, cohorts[cohorts["measure"] == measure], sides, measure, title, form)
    if len(sides) == 2:
        _by_year(page, finances, sides, "old_age_poverty_rate", "Poverty at 65 and over", "% of people")
        _change_over_life(page, cohorts)


def _definitions(run: Run) -> str:
    pensions = run.scenario.public_pension
    economy = run.scenario.economy
    assert pensions is not None
    if pensions.contribution_rate is not None:
        paid_in = f"Contributions are {pensions.contribution_rate:.1%} of it."
    elif programmes := contribution_programmes(run):
        paid_in = f"Contributions are all of {listing(label(name).lower() for name in programmes)}."
    else:
        paid_in = "No programme counts as contributions."
    return (
        f"GDP is earnings over their share of it, {economy.earnings_share:.1%}. Taxable payroll is all "
        f"earnings{', up to the ceiling' if pensions.ceiling else ''}. {paid_in} A replacement rate is the "
        "first pension over the career's mean yearly pay, and the median is shown. Amounts over a life are "
        "at constant wages. Cohorts are those under pension age in the first year, and "
        f"{COMPLETED_FROM} or over in the last."
    )


def _by_year(
    page: Page, finances: pd.DataFrame, sides: list[str], measure: str, title: str, unit: str
) -> None:
    rows = finances[finances["measure"] == measure].rename(columns={"value": measure})
    series = {measure: title} if len(sides) == 1 else {side: label(side) for side in sides}
    page.chart(f"pensions_{measure}", title, lines(rows, "year", series, unit, zero=True))


def _balance(page: Page, balance: pd.DataFrame, sides: list[str], run: Run) -> None:
    rows = []
    for (first, last), measures in balance.groupby(["first_year", "last_year"]):
        for side in sides if len(sides) == 1 else [*sides, "effect"]:
            values = measures.set_index("measure")[side]
            form = "+.2f" if side == "effect" else ".2f"
            cells = {"Years": f"{first}\N{EN DASH}{last}"} | ({"Run": label(side)} if len(sides) > 1 else {})
            rows.append(
                cells | {title: formatted(100 * values[name], form) for name, title in _BALANCES.items()}
            )
    page.table(
        "pension_balance",
        "The actuarial balance, % of taxable payroll",
        balance,
        dict.fromkeys(_BALANCES.values(), ""),
        cells=pd.DataFrame(rows),
        note=f"Present values at {run.scenario.economy.savings_return:.2%} a year, the real return on "
        "savings. No fund is counted at either end.",
    )


def _by_cohort(page: Page, rows: pd.DataFrame, sides: list[str], measure: str, title: str, form: str) -> None:
    shown = rows[rows["group"].isin(_GROUPS)].dropna(subset=sides)
    if shown.empty:
        return
    texts = [
        " \N{RIGHTWARDS ARROW} ".join(formatted(each, form) for each in row)
        for row in shown[sides].to_numpy()
    ]
    cells = shown.assign(text=texts).pivot(index="cohort", columns="group", values="text").fillna("")
    cells = cells[[group for group in _GROUPS if group in cells]].rename(columns=_GROUPS)
    page.table(
        f"pensions_{measure}",
        f"{title}, by years of birth, sex and lifetime earnings",
        rows,
        dict.fromkeys(cells, ""),
        cells=cells.reset_index(names="Born"),
        note="In the base, and then in the reform." if len(sides) == 2 else "",
    )


def _change_over_life(page: Page, cohorts: pd.DataFrame) -> None:
    rows = cohorts[(cohorts["measure"] == "benefits") & (cohorts["by"] == "all")]
    rows = rows.assign(change=rows["effect"] / rows["base"].where(rows["base"] > 0))
    if not rows.empty:
        chart = bars(rows, "cohort", {"change": "Change"}, "% of the base's")
        page.chart("pensions_over_life", "The change in pensions over a life, by years of birth", chart)
