"""The answer to "what does this reform cost?", for a console, a notebook and the top of a report."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any, Self

import pandas as pd

from dynsim.analysis.comparison import Comparison
from dynsim.report.wording import PLUS_MINUS, Money, amount, cell, formatted, half_width, scale_of, where
from dynsim.runs.reader import Run

MOST_CHANGES = 12
"""In a console or a notebook. The report has them all."""
_CASH = "each year's cash"
_PERIODS = {"year": "a year", "month": "a month", "week": "a week"}


@dataclass(frozen=True)
class Answer:
    """All in words: `changes` and `costs` are tables of text."""

    title: str
    sentence: str
    changes: pd.DataFrame
    changes_title: str
    notes: list[str]
    costs: pd.DataFrame
    costs_title: str
    costs_note: str
    people: str

    @classmethod
    def of(cls, comparison: Comparison, base: Run, reform: Run, year: int) -> Self:
        """`year` is that of the winners and losers."""
        money, stated = Money.of(base), _reform_of(reform)
        if stated == _reform_of(base):
            stated = {}
        names = base.scenario.name, reform.scenario.name
        subject = names[1] if names[0] != names[1] else f"a reform to {names[0]}"
        costing = comparison.costing
        size, word = scale_of(costing["effect"], least=1)
        return cls(
            title=stated.get("description") or f"Effects of {subject}",
            sentence=_sentence(comparison, money, base.years),
            changes=_changes(stated.get("changes", ()), money),
            changes_title=f"What changes, in {_CASH if stated.get('in_cash') else money}",
            notes=[*stated.get("notes", ()), *_borrowing(base)],
            costs=_costs(costing, size),
            costs_title=f"Effect on net revenue, {money.symbol}{word} a year, in {money}",
            costs_note=_costs_note(costing, len(comparison.seeds)),
            people=" ".join([_people(comparison, year, money), *_over_life(comparison, money)]),
        )

    def text(self) -> str:
        blocks = [self.title, textwrap.fill(self.sentence, 100)]
        if len(self.changes):
            blocks.append(f"{self.changes_title}\n{_columns(self.changes.head(MOST_CHANGES))}{self._more()}")
        blocks += [textwrap.fill(note, 100) for note in self.notes]
        blocks.append(f"{self.costs_title}\n{_columns(self.costs)}\n{textwrap.fill(self.costs_note, 100)}")
        # A Windows console may have no minus sign.
        return "\n\n".join([*blocks, textwrap.fill(self.people, 100)]).translate({0x2212: "-", 0x2013: "-"})

    def html(self) -> str:
        def paragraph(text: str) -> str:
            return f"<p>{escape(text)}</p>"

        parts = [f"<h3>{escape(self.title)}</h3>", f"<p><b>{escape(self.sentence)}</b></p>"]
        if len(self.changes):
            parts += [paragraph(self.changes_title), self.changes.head(MOST_CHANGES).to_html(index=False)]
        parts += [*map(paragraph, self.notes), paragraph(self.costs_title), self.costs.to_html(index=False)]
        return "".join([*parts, paragraph(self.costs_note), paragraph(self.people)])

    def _more(self) -> str:
        return f"\nand {len(self.changes) - MOST_CHANGES} more" if len(self.changes) > MOST_CHANGES else ""


def _reform_of(run: Run) -> Mapping[str, Any]:
    return run.manifest.get("policy", {}).get("reform") or {}


def _sentence(comparison: Comparison, money: Money, years: tuple[int, ...]) -> str:
    if comparison.first_year is None:
        return f"The reform changes nobody's taxes or benefits from {years[0]} to {years[-1]}."
    single = comparison.costing.query("first_year == last_year").head(5)
    first, last = single.iloc[0], single.iloc[-1]

    def sum_of(row: pd.Series) -> str:
        margin = (
            f" ({PLUS_MINUS}{amount(half_width(row, 'effect'), money.symbol)})" if "effect_low" in row else ""
        )
        return f"{amount(abs(row['effect']), money.symbol)}{margin} in {row['first_year']}"

    def verb(row: pd.Series) -> str:
        return "costs" if row["effect"] < 0 else "raises"

    if single["too_small_to_tell"].all():
        return (
            f"The reform's effect on net revenue is too small to tell: in {first['first_year']}, its first "
            f"year, it seems to be {amount(first['effect'], money.symbol, signed=True)}, and the imputation "
            f"may be out by {amount(first['imputation_error'], money.symbol)}, in {money}."
        )
    words = f"The reform {verb(first)} {sum_of(first)}, its first year"
    if len(single) > 1:
        words += f", and {'' if verb(last) == verb(first) else verb(last) + ' '}{sum_of(last)}"
    return f"{words}, in {money}."


def _borrowing(base: Run) -> list[str]:
    profile = base.manifest.get("profile", {})
    if not profile.get("borrowed"):
        return []
    return [
        f"The profile of {profile['title']} borrows {len(profile['borrowed'])} settings from "
        f"'{profile['lender']}', which the report lists. As far as they go, its work, saving and family life "
        "are that country's."
    ]


def _changes(changes: list[Mapping[str, Any]], money: Money) -> pd.DataFrame:
    rows = []
    for change in changes:
        unit = change.get("unit") or ""
        row = {"Parameter": change["parameter"], "Year": str(change["year"])}
        row |= {"From": _value(change["before"], unit, money), "To": _value(change["after"], unit, money)}
        if change.get("after_cash") is not None:
            cash = (_value(change[side], "amount", money) for side in ("before_cash", "after_cash"))
            row["In that year's cash"] = " to ".join(cash)
        rows.append(row)
    return pd.DataFrame(rows).fillna("")


def _value(value: Any, unit: str, money: Money) -> str:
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


def _costs(costing: pd.DataFrame, size: float) -> pd.DataFrame:
    form = "+,.0f" if size == 1 or abs(costing["effect"]).max() >= 200 * size else "+,.1f"
    form = "+,.2f" if size > 1 and abs(costing["effect"]).max() < 10 * size else form
    rows = []
    for _, row in costing.iterrows():
        first, last = row["first_year"], row["last_year"]
        cells = {"Year": str(first) if first == last else f"{first}\N{EN DASH}{last}"}
        cells["Total"] = cell(row, "effect", form, size)
        if costing["mechanical"].notna().any():
            cells |= {name.title(): cell(row, name, form, size) for name in ("mechanical", "behavioural")}
        if (costing["imputation_error"] > 0).any():
            error = formatted(row["imputation_error"] / size, form.lstrip("+"))
            cells["Imputation error"] = f"{PLUS_MINUS}{error}{' *' if row['too_small_to_tell'] else ''}"
        rows.append(cells | {"% of income": formatted(100 * row["share_of_income"], "+.2f")})
    return pd.DataFrame(rows)


def _costs_note(costing: pd.DataFrame, seeds: int) -> str:
    notes = ["A cost is negative."]
    if costing["mechanical"].notna().any():
        notes.append("The mechanical part is with work and saving as in the base.")
    if (costing["first_year"] != costing["last_year"]).any():
        notes.append("The last row is the long run's average.")
    notes.append("Income is all private income.")
    if seeds > 1:
        notes.append(f"Effects are means over {seeds} replications, with 95% intervals.")
    if (costing["imputation_error"] > 0).any():
        notes.append("The imputation error is the margin of the mechanical part, 19 times in 20.")
    if costing["imputation_error"].isna().any():
        notes.append("Amounts are imputed, and these runs do not say with what error.")
    if costing["too_small_to_tell"].any():
        notes.append("* Too small to tell from that error.")
    return " ".join(notes)


def _people(comparison: Comparison, year: int, money: Money) -> str:
    everyone = where(comparison.winners, year=year, effect="total", by="all").iloc[0]
    effects = where(comparison.indicators, year=year).set_index("indicator")["effect"]

    def moves(name: str) -> str:
        points = 100 * effects[name]
        if pd.isna(points) or abs(points) < 0.05:
            return "barely moves"
        return f"{'rises' if points > 0 else 'falls'} by {abs(points):.1f} points"

    change = everyone["change_per_unit"]
    average = f"{'loses' if change < 0 else 'gains'} {amount(abs(change), money.symbol)} a year"
    return (
        f"In {year}, {everyone['better_off']:.0%} of people are better off and {everyone['worse_off']:.0%} "
        f"worse off, and the average family {average}. Poverty, at the base run's line, "
        f"{moves('poverty_rate_at_base_line')}. The employment rate {moves('employment_rate')}."
    )


def _over_life(comparison: Comparison, money: Money) -> Iterator[str]:
    if len(comparison.lifetime_groups):
        shares = where(comparison.lifetime_groups, by="all").set_index("measure")["reform"]
        yield (
            f"Of those whose whole life is seen, {shares['better_off']:.0%} have more income over it and "
            f"{shares['worse_off']:.0%} less."
        )
    if len(comparison.welfare):
        everyone = where(comparison.welfare, by="all").iloc[0]
        worth = amount(everyone["equivalent_variation"], money.symbol, signed=True)
        yield f"To the first year's average adult, the reform is worth {worth}, once and for all."
        if pd.notna(value := everyone["marginal_value_of_public_funds"]):
            plain = formatted(everyone["marginal_value_at_face_value"], ".2f")
            yield f"Its marginal value of public funds is {value:.2f}, or {plain} with taxes at face value."


def _columns(table: pd.DataFrame) -> str:
    """The first column is set to the left, and the others to the right."""
    columns = []
    for place, (name, values) in enumerate(table.items()):
        width = max(map(len, [name, *values]))
        columns.append([text.rjust(width) if place else text.ljust(width) for text in (name, *values)])
    return "\n".join("  " + "  ".join(row) for row in zip(*columns, strict=True))
