"""Names and numbers as a reader sees them, and what every report says of its scenario."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dynsim.policy.settings import ENGINE
from dynsim.runs.reader import Run
from dynsim.scenario import Scenario

MINUS = "\N{MINUS SIGN}"
SYNTHETIC = (
    "The population is synthetic: it was generated to resemble the UK in 2017, and holds no survey records. "
    "Read the results as the behaviour of the model, not as estimates for the UK."
)
UNNAMED = "Other transfers are the benefits, less the taxes, that the databases do not name."
_CURRENCIES = {"GBP": ("£", "pounds"), "USD": ("$", "dollars"), "EUR": ("€", "euros"), "JPY": ("¥", "yen")}
_SCALES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def label(name: object) -> str:
    """A column's name as words."""
    words = str(name).replace("_", " ")
    return words[:1].upper() + words[1:]


def listing(items: Iterable[object]) -> str:
    *rest, last = map(str, items)
    return f"{', '.join(rest)} and {last}" if rest else last


def shown(value: Any, form: str) -> str:
    """`form` is a format such as ",.1f". Text stays as it is, and a missing number is a dash."""
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "\N{EN DASH}"
    text = format(value, form)
    if form and not any(digit in text for digit in "123456789"):
        return text.lstrip("+-")
    return text.replace("-", MINUS)


def scale_of(values: Iterable[float]) -> tuple[float, str]:
    """What to divide large amounts by, and the word for it."""
    largest = max((abs(value) for value in values if pd.notna(value)), default=0.0)
    return next(((size, word) for size, word in _SCALES if largest >= 2 * size), (1.0, ""))


def amount(value: float, symbol: str = "", *, signed: bool = False) -> str:
    """Such as "£3.2 billion"."""
    size, word = scale_of([value])
    digits = shown(abs(value) / size, ",.1f" if word else ",.0f")
    sign = "" if digits == "0" else MINUS if value < 0 else "+" if signed else ""
    prefix = symbol if len(symbol) == 1 else f"{symbol} " if symbol.isupper() else ""
    return f"{sign}{prefix}{digits}{word}"


@dataclass(frozen=True)
class Money:
    """What a run's amounts are in. Runs from the first release may not say."""

    currency: str | None
    price_year: int | None

    @classmethod
    def of(cls, run: Run) -> "Money":
        if "currency" in run.manifest:
            return cls(run.manifest["currency"], run.manifest["price_year"])
        synthetic = not run.manifest["scenario"]["population"]["file"]
        return cls("GBP", run.years[0]) if synthetic else cls(None, None)

    @property
    def symbol(self) -> str:
        return _CURRENCIES.get(self.currency or "", (self.currency or "Currency units",))[0]

    def __str__(self) -> str:
        """Such as "dollars of 2026"."""
        if self.currency is None:
            return "constant prices"
        return f"{_CURRENCIES.get(self.currency, (self.currency,))[-1]} of {self.price_year}"


def policy_of(scenario: Scenario) -> str:
    """A phrase for where its taxes and benefits come from."""
    settings = scenario.transfers
    name = settings.system if settings.calculator == ENGINE else settings.calculator
    rules = f"the {_last_part(name)} rules"
    if settings.reform:
        rules += f" with the reform {_last_part(settings.reform)}"
    if settings.method == "function":
        source = f"calculated from {rules}"
    else:
        databases = f"the schedule {settings.schedule.name}" if settings.schedule else f"databases of {rules}"
        source = f"imputed by the {settings.method} method from {databases}"
    return source + (f", plus {listing(scenario.supplements)}" if scenario.supplements else "")


def balance_of(scenario: Scenario) -> str | None:
    balance = scenario.balance
    if not (balance and balance.solved):
        return None
    budget = "the supplements pay for themselves"
    if balance.budget == "government":
        budget = "net revenue is what it would be without the supplements"
    return (
        f"{balance.solve} was solved as {balance.solved.value:.4g}, so that {budget}, in present value at "
        f"{balance.discount_rate:.1%} a year and with behaviour included. The gap that is left is "
        f"{abs(balance.solved.gap):.2%} of their size, on the first seed. Single years need not balance."
    )


def _last_part(name_or_path: str) -> str:
    return name_or_path.replace("\\", "/").rpartition("/")[2]
