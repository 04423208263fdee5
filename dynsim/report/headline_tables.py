"""The tables of a costing's first screen, as text: what changes, the scorecard, deciles and poverty."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dynsim.analysis.comparison import Comparison
from dynsim.analysis.costing import headline_of, is_noise
from dynsim.economics.inequality import AFTER_HOUSING
from dynsim.report.wording import (
    NOISE,
    NOISE_NOTE,
    PLUS_MINUS,
    MoneyUnit,
    cell,
    formatted,
    margin,
    marked,
    scale_of,
    tax_year,
    where,
)
from dynsim.runs.reader import Run

EFFECT_NAMES = {"mechanical": "Mechanical", "direct": "Direct", "effect": "Total"}
UNRESPONSIVE = "Behaviour is as in the base."
_PERIODS = {"year": "a year", "month": "a month", "week": "a week"}
POVERTY = {
    f"{group}_in_poverty{suffix}": f"{group.title()}, {when} housing costs"
    for suffix, when in (("", "before"), (AFTER_HOUSING, "after"))
    for group in ("people", "children")
}


@dataclass(frozen=True)
class Table:
    """A table of an answer: its `data` as numbers, and its `cells` as they are shown."""

    name: str
    """The name of its CSV file in a report."""
    title: str
    data: pd.DataFrame
    cells: pd.DataFrame
    note: str = ""
    wraps: bool = False
    """Whether a row's name may take several lines."""


def money_format(amounts: pd.Series) -> tuple[float, str, str]:
    """What to divide these amounts by, the word for that, and a format that gives about three figures."""
    size, word = scale_of(amounts, least=1)
    largest = abs(amounts).max() / size
    return size, word, "+,.0f" if size == 1 or largest >= 200 else "+,.2f" if largest < 10 else "+,.1f"


def period(base: Run, row: pd.Series) -> str:
    """The heading of a scorecard's column."""
    return tax_year(base, row["first_year"]) if row["first_year"] == row["last_year"] else "All years"


def changes_table(stated: Mapping[str, Any], money: MoneyUnit) -> Table:
    """What a reform changes, from the record that its run `stated`."""
    rows = []
    changes = stated.get("changes", ())
    for change in changes:
        unit = change.get("unit") or ""
        row = {"Parameter": change["parameter"], "Year": str(change["year"])}
        row |= {
            "From": stated_value(change["before"], unit, money),
            "To": stated_value(change["after"], unit, money),
        }
        if change.get("after_cash") is not None:
            cash = (stated_value(change[side], "amount", money) for side in ("before_cash", "after_cash"))
            row["In that year's cash"] = " to ".join(cash)
        rows.append(row)
    data = pd.DataFrame(rows).fillna("")
    # The CSV keeps the keys. Other models' parameters have no labels, and their keys are what users know.
    cells = data.assign(Parameter=[each.get("label", each["parameter"]) for each in changes])
    keys = dict.fromkeys(each["parameter"] for each in changes if "label" in each)
    note = f"In a reform's file: {', '.join(keys)}." if keys else ""
    unit = "each year's cash" if stated.get("in_cash") else money
    return Table("changes", f"What changes, in {unit}", data, cells, note, wraps=True)


def scorecard_table(comparison: Comparison, base: Run) -> Table:
    """The effect on net revenue in each year of the budget window."""
    scorecard = comparison.scorecard
    headline = headline_of(scorecard)
    size, word, form = money_format(scorecard.query("first_year == last_year")[headline])
    shown = [name for name in EFFECT_NAMES if name in scorecard and scorecard[name].notna().any()]
    is_imputed = (scorecard["imputation_error"] > 0).any()
    columns = {}
    for _, row in scorecard.iterrows():
        cells = {EFFECT_NAMES[name]: marked(row, name, form, size) for name in shown}
        cells["Sampling error"] = margin(row, headline, form, size)
        if is_imputed:
            error = formatted(row["imputation_error"] / size, form.lstrip("+"))
            cells["Imputation error"] = f"{'* ' * row['too_small_to_tell']}{PLUS_MINUS}{error}"
        cells["% of GDP"] = formatted(100 * row["share_of_gdp"], "+.2f")
        cells["Units affected"] = (
            formatted(row["units"], ",.0f") if row["first_year"] == row["last_year"] else ""
        )
        columns[period(base, row)] = cells
    title = f"Effect on net revenue, {MoneyUnit.of(base).symbol}{word} in cash"
    table = pd.DataFrame(columns).rename_axis("").reset_index()
    return Table(
        "scorecard", title, scorecard, table, _scorecard_note(scorecard, shown, len(comparison.seeds))
    )


def _scorecard_note(scorecard: pd.DataFrame, shown: list[str], seeds: int) -> str:
    meanings = {
        "mechanical": "Mechanical is the rules alone.",
        "direct": "Direct adds the response of taxable income, as official costings do.",
        "effect": "Total also has the changes in work, saving and retirement.",
    }
    notes = ["A cost is negative.", *(meanings[name] for name in shown)]
    notes.append(
        f"The sampling error is the {EFFECT_NAMES[shown[-1]].lower()} effect's margin, 19 times in 20."
    )
    if seeds > 1:
        notes.append(f"Effects are means over {seeds} replications.")
    if (scorecard["imputation_error"] > 0).any():
        notes.append("The imputation error is the same for the mechanical effect.")
    if scorecard["imputation_error"].isna().any():
        notes.append("Amounts are imputed, and these runs do not say with what error.")
    if scorecard["too_small_to_tell"].any():
        notes.append("* Too small to tell from that error.")
    if any(is_noise(scorecard, name).any() for name in shown):
        notes.append(NOISE_NOTE)
    return " ".join(notes)


def as_published(table: pd.DataFrame) -> str:
    """The effect to show for deciles and poverty: the mechanical one, if the table has it.

    Official figures hold behaviour still, and one person's new job could swamp a decile.
    """
    if "by" in table:
        return "mechanical" if (table["effect"] == "mechanical").any() else "total"
    return "mechanical" if table["mechanical"].notna().any() else "effect"


def deciles_table(comparison: Comparison, base: Run, year: int) -> Table:
    """The gain of each decile in a year."""
    deciles = where(comparison.winners, year=year, by="decile").dropna(subset="base")
    effect = as_published(deciles)
    deciles = where(deciles, effect=effect)
    money = MoneyUnit.of(base)
    columns = {
        row["group"]: {
            f"{money.symbol} a year": marked(row, "change_per_unit", "+,.0f"),
            "Sampling error": margin(row, "change_per_unit", "+,.0f"),
            "% of income": marked(row, "relative_change", "+.1f", 0.01),
        }
        for _, row in deciles.iterrows()
    }
    title = f"Gain for each family in {year}, from the poorest tenth of people to the richest, in {money}"
    cells = pd.DataFrame(columns).rename_axis("Decile").reset_index()
    notes = [UNRESPONSIVE] if effect == "mechanical" else []
    notes += [NOISE_NOTE] if is_noise(deciles, "change_per_unit").any() else []
    return Table("deciles", title, deciles, cells, " ".join(notes))


def poverty_table(comparison: Comparison, base: Run, year: int) -> Table:
    """The change in the numbers in poverty in a year."""
    indicators = where(comparison.indicators, year=year).set_index("indicator")
    headline = as_published(indicators)
    rows = []
    for name, words in POVERTY.items():
        row = indicators.loc[name]
        rate = name.replace("people_in", "household").replace("children_in", "child")
        fixed = indicators.loc[name.replace("_poverty", "_poverty_at_base_line")]
        rows.append(
            {
                "": words,
                "Base": formatted(row["base"] / 1000, ",.0f"),
                "Rate": formatted(indicators.loc[rate.replace("_poverty", "_poverty_rate"), "base"], ".1%"),
                "Change": cell(row, headline, "+,.0f", 1000),
                "At the base's line": cell(fixed, headline, "+,.0f", 1000),
            }
        )
    cells = pd.DataFrame(rows)
    line = base.scenario.economy.poverty.line
    note = (
        f"Poverty is a household income below {line:.0%} of the median. A reform that raises the median "
        "raises the line, so the last column holds it still."
    )
    if headline == "mechanical":
        note += f" {UNRESPONSIVE}"
    if cells.map(lambda text: NOISE in text).any(axis=None):
        note += f" {NOISE_NOTE}"
    data = indicators[indicators.index.str.contains("_in_poverty")].reset_index()
    return Table("poverty", f"Relative poverty in {year}, in thousands", data, cells, note)


def stated_value(value: Any, unit: str, money: MoneyUnit) -> str:
    """A parameter's value, in words that suit its unit."""
    period = next((words for name, words in _PERIODS.items() if unit.endswith(name)), None)

    def one(number: Any) -> str:
        if isinstance(number, bool) or not isinstance(number, int | float):
            return "\N{EN DASH}" if number is None else str(number)
        if unit in ("rate", "growth"):
            return f"{100 * number:.4g}%"
        prefix = money.prefix if period or unit == "amount" else ""
        if abs(number) >= 1000:
            return f"{prefix}{number:,.0f}"
        has_pence = (period or unit == "amount") and number % 1
        return f"{prefix}{number:.2f}" if has_pence else f"{prefix}{number:.5g}"

    text = "; ".join(map(one, value)) if isinstance(value, list) else one(value)
    return f"{text} {period}" if period else text
