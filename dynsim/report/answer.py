"""The answer to "what does this reform cost?", for a console, a notebook and the top of a report."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Self

import pandas as pd

from dynsim.analysis.comparison import Comparison
from dynsim.analysis.costing import headline_of, is_noise
from dynsim.report.basis import base_law, limits, sample, states_cash
from dynsim.report.headline_tables import (
    Table,
    as_published,
    changes_table,
    deciles_table,
    poverty_table,
    scorecard_table,
)
from dynsim.report.wording import PLUS_MINUS, MoneyUnit, amount, formatted, half_width, tax_year, where
from dynsim.runs.reader import Run

MOST_CHANGES = 12
"""A console or a notebook shows no more of a table's rows than this. The report has them all."""
WIDTH = 100
NAME_WIDTH = 36
"""In a console, a parameter's label goes on to another line after this many characters."""


@dataclass(frozen=True)
class Framing:
    """What a costing knows of its reform that the reform's run does not hold."""

    title: str = ""
    notes: Sequence[str] = ()
    solution: str = ""
    """If the reform was balanced, a sentence on what balanced it."""


@dataclass(frozen=True)
class Answer:
    """A costing in words. `parts` are the paragraphs and tables that follow its sentence, in order."""

    title: str
    basis: str
    sentence: str
    parts: Sequence[str | Table]

    @classmethod
    def of(cls, comparison: Comparison, base: Run, reform: Run, year: int, framing: Framing) -> Self:
        """Put a comparison into words. `year` is that of the winners and losers."""
        money = MoneyUnit.of(base)
        stated = {} if _reform_of(reform) == _reform_of(base) else _reform_of(reform)
        names = base.scenario.name, reform.scenario.name
        subject = names[1] if names[0] != names[1] else f"a reform to {names[0]}"
        parts: list[str | Table] = [changes_table(stated, money), *stated.get("notes", ()), *framing.notes]
        if comparison.first_year is not None:
            parts += [
                scorecard_table(comparison, base),
                _long_run(comparison, money),
                deciles_table(comparison, base, year),
                poverty_table(comparison, base, year),
                " ".join([_people(comparison, base, year), *_over_life(comparison, money)]),
            ]
        parts += limits(comparison, base, reform)
        return cls(
            title=framing.title or stated.get("description") or f"Effects of {subject}",
            basis=f"{base_law(base)} {sample(comparison, base)}",
            sentence=framing.solution or _sentence(comparison, base),
            parts=[part for part in parts if (len(part.cells) if isinstance(part, Table) else part)],
        )

    def text(self) -> str:
        """The answer for a console."""
        blocks = [self.title, textwrap.fill(self.basis, WIDTH), textwrap.fill(self.sentence, WIDTH)]
        for part in self.parts:
            blocks.append(textwrap.fill(part, WIDTH) if isinstance(part, str) else as_text(part))
        return for_a_console("\n\n".join(blocks))

    def html(self) -> str:
        """The answer for a notebook."""
        blocks = [
            f"<h3>{escape(self.title)}</h3>",
            _paragraph(self.basis),
            f"<p><b>{escape(self.sentence)}</b></p>",
        ]
        blocks += [_paragraph(part) if isinstance(part, str) else as_html(part) for part in self.parts]
        return "".join(blocks)


def as_text(table: Table) -> str:
    """A table for a console. Its first column is set to the left, and the others to the right."""
    rows = [list(table.cells.columns)]
    for name, *values in table.cells.head(MOST_CHANGES).itertuples(index=False):
        first, *rest = textwrap.wrap(name, NAME_WIDTH, subsequent_indent="  ") if table.wraps else [name]
        rows.append([first, *values])
        rows += [[line, *[""] * len(values)] for line in rest]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [table.title]
    for name, *values in rows:
        cells = [name.ljust(widths[0]), *map(str.rjust, values, widths[1:])]
        lines.append(f"  {'  '.join(cells)}".rstrip())
    if len(table.cells) > MOST_CHANGES:
        lines.append(f"and {len(table.cells) - MOST_CHANGES} more")
    return "\n".join([*lines, *textwrap.wrap(table.note, WIDTH)])


def as_html(table: Table) -> str:
    """A table for a notebook."""
    cells = table.cells.head(MOST_CHANGES).to_html(index=False)
    return f"{_paragraph(table.title)}{cells}{_paragraph(table.note)}"


def for_a_console(text: str) -> str:
    """The text with plain hyphens, since a Windows console may have no minus sign."""
    return text.translate({ord("\N{MINUS SIGN}"): "-", ord("\N{EN DASH}"): "-"})


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _reform_of(run: Run) -> Mapping[str, Any]:
    return run.manifest.get("policy", {}).get("reform") or {}


def _sentence(comparison: Comparison, base: Run) -> str:
    """What the reform costs or raises, in one sentence. It is in cash only if the law is set in cash."""
    if comparison.first_year is None:
        return f"The reform changes nobody's taxes or benefits from {base.years[0]} to {base.years[-1]}."
    money = MoneyUnit.of(base)
    in_cash = states_cash(base)
    single = (comparison.scorecard if in_cash else comparison.costing).query("first_year == last_year")
    headline = headline_of(single)
    first = single.iloc[0]
    last = single.iloc[-1]
    unit = "cash" if in_cash else str(money)

    def when(row: pd.Series) -> str:
        return tax_year(base, row["first_year"]) if in_cash else str(row["first_year"])

    def sum_of(row: pd.Series) -> str:
        return f"{amount(abs(row[headline]), money.symbol)} in {when(row)}"

    def verb(row: pd.Series) -> str:
        return "costs" if row[headline] < 0 else "raises"

    reason = ""
    if single["too_small_to_tell"].all():
        reason = f"the imputation may be out by {amount(first['imputation_error'], money.symbol)}"
    elif is_noise(single, headline).all():
        reason = f"its sampling error is {PLUS_MINUS}{amount(half_width(first, headline), money.symbol)}"
    if reason:
        return (
            f"The reform's effect on net revenue is too small to tell: in {when(first)}, its first year, it "
            f"seems to be {amount(first[headline], money.symbol, signed=True)}, and {reason}, in {unit}."
        )
    words = f"The reform {verb(first)} {sum_of(first)}, its first year"
    if len(single) > 1:
        words += f", and {'' if verb(last) == verb(first) else verb(last) + ' '}{sum_of(last)}"
    return f"{words}, in {unit}."


def _long_run(comparison: Comparison, money: MoneyUnit) -> str:
    end = comparison.costing.iloc[-1]
    whole = comparison.present_value.iloc[0]
    if end["last_year"] <= comparison.scorecard["last_year"].max():
        return ""
    headline = headline_of(comparison.present_value)

    def share(row: pd.Series) -> str:
        margin = formatted(100 * half_width(row, "share_of_gdp"), ".2f")
        return f"{formatted(100 * row['share_of_gdp'], '+.2f')}% of GDP ({PLUS_MINUS}{margin})"

    value = f"a {'cost' if whole[headline] < 0 else 'yield'} of {amount(abs(whole[headline]), money.symbol)}"
    margin = amount(half_width(whole, headline), money.symbol)
    return (
        f"In the long run, from {end['first_year']} to {end['last_year']}, the effect is {share(end)}. "
        f"From {whole['first_year']} to {whole['last_year']} its present value at "
        f"{whole['discount_rate']:.1%} a year is {value} ({PLUS_MINUS}{margin}) in {money}, or "
        f"{share(whole)}."
    )


def _people(comparison: Comparison, base: Run, year: int) -> str:
    winners = where(comparison.winners, year=year, by="all")
    everyone = where(winners, effect=as_published(winners)).iloc[0]
    symbol = MoneyUnit.of(base).symbol
    change = everyone["change_per_unit"]
    error = half_width(everyone, "change_per_unit")
    words = (
        f"In {year}, {everyone['better_off']:.0%} of people are better off and {everyone['worse_off']:.0%} "
        f"worse off, and the average family {'loses' if change < 0 else 'gains'} "
        f"{amount(abs(change), symbol)} a year ({PLUS_MINUS}{amount(error, symbol)})."
    )
    if "effect" not in comparison.indicators:
        return words
    employment = where(comparison.indicators, year=year, indicator="employment_rate").iloc[0]
    points = 100 * employment["effect"]
    if pd.isna(points) or abs(points) < 0.005:
        return f"{words} The employment rate does not move."
    if is_noise(employment, "effect"):
        return f"{words} No change in the employment rate can be told from noise."
    return (
        f"{words} The employment rate {'rises' if points > 0 else 'falls'} by {abs(points):.2f} points "
        f"({PLUS_MINUS}{100 * half_width(employment, 'effect'):.2f})."
    )


def _over_life(comparison: Comparison, money: MoneyUnit) -> Iterator[str]:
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
