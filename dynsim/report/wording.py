"""Names and numbers as a reader sees them, and what every report says of its scenario."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dynsim.analysis.costing import is_noise
from dynsim.policy.settings import ENGINE, NO_CALCULATOR
from dynsim.runs.reader import Run
from dynsim.scenario import Scenario

MINUS = "\N{MINUS SIGN}"
PLUS_MINUS = "\N{PLUS-MINUS SIGN}"
NOISE = "~"
NOISE_NOTE = f"{NOISE} Cannot be told from noise."
UNNAMED = "Other transfers are the benefits, less the taxes, that the databases do not name."
_CURRENCIES = {"GBP": ("£", "pounds"), "USD": ("$", "dollars"), "EUR": ("€", "euros"), "JPY": ("¥", "yen")}
_SCALES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def label(name: object) -> str:
    """A column's name as words."""
    words = str(name).replace("_", " ")
    return words[:1].upper() + words[1:]


def listing(items: Iterable[object]) -> str:
    """Items as in "a, b and c"."""
    *rest, last = map(str, items)
    return f"{', '.join(rest)} and {last}" if rest else last


def formatted(value: Any, form: str) -> str:
    """`form` is a format such as ",.1f". Text stays as it is, and a missing number is a dash."""
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "\N{EN DASH}"
    text = format(value, form)
    if form and not any(digit in text for digit in "123456789"):
        return text.lstrip("+-")
    return text.replace("-", MINUS)


def cell(row: pd.Series, name: str, form: str, size: float = 1.0) -> str:
    """A number over `size`, with its interval if the row has one."""
    text = formatted(row[name] / size, form)
    if f"{name}_low" not in row or pd.isna(half_width(row, name)):
        return text
    return f"{marked(row, name, form, size)} {margin(row, name, form, size)}"


def marked(row: pd.Series, name: str, form: str, size: float = 1.0) -> str:
    """An effect over `size`, with a mark if it cannot be told from noise. A level has neither."""
    text = formatted(row[name] / size, form)
    return f"{NOISE}{text}" if form.startswith("+") and f"{name}_low" in row and is_noise(row, name) else text


def margin(row: pd.Series, name: str, form: str, size: float = 1.0) -> str:
    """Half the width of an effect's interval, after a plus-or-minus sign, or nothing if it has none."""
    width = half_width(row, name)
    return "" if pd.isna(width) else PLUS_MINUS + formatted(width / size, form.lstrip("+"))


def half_width(row: pd.Series, name: str) -> float:
    """Half the width of an effect's interval."""
    return float(row[f"{name}_high"] - row[f"{name}_low"]) / 2


def where(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """The rows that have these values in these columns."""
    return table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]


def scale_of(values: Iterable[float], least: float = 2) -> tuple[float, str]:
    """What to divide large amounts by, so that the largest is at `least` this, and the word for it."""
    largest = max((abs(value) for value in values if pd.notna(value)), default=0.0)
    return next(((size, word) for size, word in _SCALES if largest >= least * size), (1.0, ""))


def amount(value: float, symbol: str = "", *, signed: bool = False) -> str:
    """Such as "£3.2 billion"."""
    size, word = scale_of([value], least=1)
    digits = formatted(abs(value) / size, ",.1f" if word and abs(value) < 100 * size else ",.0f")
    sign = ""
    if digits != "0" and (value < 0 or signed):
        sign = MINUS if value < 0 else "+"
    return f"{sign}{_prefix(symbol)}{digits}{word}"


def _prefix(symbol: str) -> str:
    if len(symbol) == 1:
        return symbol
    return f"{symbol} " if symbol.isupper() else ""


@dataclass(frozen=True)
class MoneyUnit:
    """What a run's amounts are in. Runs from the first release may not say."""

    currency: str | None
    price_year: int | None

    @classmethod
    def of(cls, run: Run) -> "MoneyUnit":
        """From a run's manifest. The first release did not say, and its synthetic people were the UK's."""
        if "currency" in run.manifest:
            return cls(run.manifest["currency"], run.manifest["price_year"])
        synthetic = not run.manifest["scenario"]["population"]["file"]
        return cls("GBP", run.years[0]) if synthetic else cls(None, None)

    @property
    def symbol(self) -> str:
        """The currency's sign, or else its code."""
        return _CURRENCIES.get(self.currency or "", (self.currency or "Currency units",))[0]

    @property
    def prefix(self) -> str:
        """What stands before an amount."""
        return _prefix(self.symbol)

    def __str__(self) -> str:
        """Such as "dollars of 2026"."""
        if self.currency is None:
            return "constant prices"
        return f"{_CURRENCIES.get(self.currency, (self.currency,))[-1]} of {self.price_year}"


def tax_year(run: Run, year: int) -> str:
    """As the country writes it, such as 2027-28."""
    return f"{year}\N{EN DASH}{(year + 1) % 100:02}" if run.scenario.costing.split_years else str(year)


def policy_of(scenario: Scenario) -> str:
    """A phrase for where its taxes and benefits come from."""
    settings = scenario.transfers
    if settings.calculator == NO_CALCULATOR:
        supplements = f" and {listing(scenario.supplements)}" if scenario.supplements else ""
        return f"left out, but for public pensions{supplements}"
    name = settings.system if settings.calculator == ENGINE else settings.calculator
    rules = f"the {last_part(name)} rules"
    if settings.reform:
        rules += (
            f" with the reform {last_part(settings.reform)}"
            if isinstance(settings.reform, str)
            else " as reformed"
        )
    if settings.method == "function":
        source = f"calculated from {rules}"
    else:
        databases = f"the schedule {settings.schedule.name}" if settings.schedule else f"databases of {rules}"
        source = f"imputed by the {settings.method} method from {databases}"
    return source + (f", plus {listing(scenario.supplements)}" if scenario.supplements else "")


def caveats_of(scenario: Scenario, manifest: Mapping[str, Any]) -> Iterator[str]:
    """Where its people and its figures are not the country's own."""
    if not (scenario.population.file or scenario.population.records):
        yield (
            "The population is synthetic: it was generated to resemble the country in "
            f"{scenario.start_year}, and holds no survey records. Read the results as the behaviour of the "
            "model, not as official estimates."
        )
    if borrowed := manifest.get("profile", {}).get("borrowed"):
        # A table's entries, such as a rate at each age, are named once.
        keys = dict.fromkeys(re.sub(r"\.\d.*", "", key) for key in borrowed)
        profile = manifest["profile"]
        yield f"The profile of {profile['title']} borrows from '{profile['lender']}': {', '.join(keys)}."


def sources_of(run: Run) -> Iterator[str]:
    """Sentences on whose law it is, how it is carried on, and whose figures the profile borrowed."""
    policy = run.manifest.get("policy", {})
    settings = run.scenario.transfers
    if policy.get("calculator", ENGINE) not in (ENGINE, NO_CALCULATOR):
        yield f"The calculator is {policy['calculator']}, version {policy['version']}."
    if (last := policy.get("last_law_year")) and last < run.years[-1]:
        drag = "so real growth moves nobody into a higher band"
        if settings.carry_forward == "prices":
            drag = "so real growth moves people into higher bands and off benefits"
        yield (
            f"It knows no law after {last}. That year's goes on, with all its amounts rising with "
            f"{settings.carry_forward}, {drag}."
        )
    if conversion := policy.get("conversion"):
        yield conversion


def uprating_of(scenario: Scenario) -> str:
    """Sentences on what benefits follow, which is what moves relative poverty in the long run."""
    settings = scenario.transfers
    if settings.schedule or settings.calculator == NO_CALCULATOR:
        return ""
    if settings.calculator != ENGINE:
        return f"After the last year of known law, benefits follow {settings.carry_forward}."
    chosen = "the rules' own rates, as transfers.uprating is not set"
    if settings.uprating:
        stated = settings.uprating.model_dump(exclude_none=True)
        chosen = listing(f"{rule} for {kind}".replace("_", " ") for kind, rule in stated.items())
    return (
        f"Amounts are uprated by {chosen}. Where benefits follow only prices, they fall behind the median "
        "and poverty rises; where they follow earnings, it holds steady."
    )


def balance_of(scenario: Scenario) -> str | None:
    """A sentence on how a scenario's budget was balanced, if it was."""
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


def last_part(name_or_path: str) -> str:
    """A file's name without its folders, whichever system wrote the path."""
    return name_or_path.replace("\\", "/").rpartition("/")[2]
