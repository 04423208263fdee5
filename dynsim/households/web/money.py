"""The page's answer in money: a household's net income, and what a reform does to it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dynsim.rules import System

_SYMBOLS = {"GBP": "£", "USD": "$", "EUR": "€"}
_UNBROKEN_SPACE = "\N{NO-BREAK SPACE}"
_NAMES = {
    "carers_allowance": "Carer's allowance",
    "child_benefit_after_charge": "Child benefit",
    "jobseekers_allowance": "Jobseeker's allowance",
}


def prefix_of(currency: str) -> str:
    """What stands before an amount: the currency's symbol, or else its code."""
    return _SYMBOLS.get(currency, currency + _UNBROKEN_SPACE)


def money(amount: float, currency: str) -> str:
    """An amount in whole units of a currency, such as £1,200."""
    sign = "\N{MINUS SIGN}" if round(amount) < 0 else ""
    return f"{sign}{prefix_of(currency)}{abs(amount):,.0f}"


def sentence(incomes: Mapping[str, pd.Series], system: System, year: int) -> str:
    """The answer in words. `incomes` has the household's unit under Base and, if there is one, Reform."""
    base = incomes["Base"]["disposable_income"]
    prices = f", in the prices of {system.year}" if year != system.year else ""
    text = f"In {year} this household's net income is {money(base, system.currency)} a year{prices}."
    if "Reform" not in incomes:
        return text
    gain = incomes["Reform"]["disposable_income"] - base
    if round(gain) == 0:
        return f"{text} The reform leaves it unchanged."
    share = f" ({abs(gain) / base:.1%})" if base > 0 else ""
    verb = "gains" if gain > 0 else "loses"
    return f"{text} Under the reform it {verb} {money(abs(gain), system.currency)}{share}."


def statement(incomes: Mapping[str, pd.Series], system: System) -> dict[str, list[Any]]:
    """From gross to net income, by the programmes that the household pays or gets."""
    signs = {"private_income": 1, **system.signs, "disposable_income": 1}
    names = _NAMES | {"private_income": "Gross income", "disposable_income": "Net income"}
    rows = []
    for name, sign in signs.items():
        amounts = [sign * unit[name] for unit in incomes.values()]
        if name in system.signs and not any(map(round, amounts)):
            continue
        cells = [_number(amount) for amount in amounts]
        change = [_number(amounts[1] - amounts[0], plus="+")] if len(amounts) > 1 else []
        rows.append([names.get(name, name.replace("_", " ").capitalize()), *cells, *change])
    header = [f"{system.currency} a year, {system.year} prices", *incomes]
    return {"header": [*header, "Change"] if len(incomes) > 1 else header, "rows": rows}


def by_country(household: pd.DataFrame, systems: list[System]) -> dict[str, list[Any]]:
    """A table of the household's gross and net income in each country's own money."""
    currencies = {system.iso3: system.currency for system in systems}
    rows = [
        [row.country, *(money(amount, currencies[row.iso3]) for amount in (row.gross, row.netinc))]
        for row in household.itertuples()
    ]
    return {"header": ["Country", "Gross income", "Net income"], "rows": rows}


def _number(amount: float, plus: str = "") -> str:
    whole = round(amount)
    if whole < 0:
        return f"\N{MINUS SIGN}{-whole:,}"
    return f"{plus}{whole:,}" if whole else "0"
