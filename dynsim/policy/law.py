"""The law itself: the engine or another calculator, asked in the projection's constant prices."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from dynsim.policy.context import PolicyContext
from dynsim.policy.descriptions import called_reform, engine_reform
from dynsim.policy.hot_deck import HotDeck
from dynsim.policy.rules import Called, Untaxed
from dynsim.policy.settings import ENGINE, NO_CALCULATOR, TransfersSettings
from dynsim.policy.tables import scaled
from dynsim.profiles.ages import LAST_YEAR
from dynsim.rules import System, load_system
from taxdb.arrays import Array, Columns
from taxdb.calculators import Calculator, load_calculator
from taxdb.errors import InputError
from taxdb.files import cache_folder, replacing

Level = Callable[[int], float]
TRIED = 2_000


@dataclass(frozen=True)
class Law:
    """A calculator's rules, with or without a reform, as `Transfers`.

    Attributes:
        rules: They answer in their own money, for years up to `last_year`. Later years get that year's.
        exchange: Their money for one of the projection's: one rate, or a rate for each year.
        record: What they are, for the manifest.
        last_year: None if the rules go on for ever.
        timetable_years: Those in which the unreformed law is known to take a step.
        reform_years: Those in which the reform is known to start, take a step or end.
        files: The user's files that the rules are read from.
        completed: Gives a year's units the columns that only the starting table has.
    """

    rules: System | Called | Untaxed
    exchange: Level | float
    fingerprint: str
    record: Mapping[str, Any]
    last_year: int | None = None
    timetable_years: tuple[int, ...] = ()
    reform_years: tuple[int, ...] = ()
    files: tuple[Path, ...] = ()
    completed: Callable[[Columns, int], Columns] | None = None

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        factor = self.exchange(year) if callable(self.exchange) else self.exchange
        units = self.completed(units, year) if self.completed else units
        results = self.rules.assess(scaled(units, factor), min(year, self.last_year or year), detail=detail)
        return results if factor == 1 else {name: values / factor for name, values in results.items()}

    @property
    def signs(self) -> Mapping[str, int]:
        return self.rules.signs

    @property
    def is_cacheable(self) -> bool:
        """Whether `fingerprint` is sure to change if any answer does."""
        return not isinstance(self.rules, Called) or self.rules.calculator.cacheable

    @property
    def is_quick(self) -> bool:
        """Whether asking about a million units is nothing."""
        return not isinstance(self.rules, Called)


def load_law(settings: TransfersSettings, context: PolicyContext) -> Law:
    if settings.calculator == NO_CALCULATOR:
        return Law(Untaxed(), 1.0, NO_CALCULATOR, {"calculator": NO_CALCULATOR})
    return _engine(settings, context) if settings.calculator == ENGINE else _called(settings, context)


def load_engine(
    settings: TransfersSettings, year: int, price_level: Level | None = None, wage_level: Level | None = None
) -> System:
    """The levels are a projection's. Amounts follow its wages only if `uprating` says what follows them."""
    system, options = load_system(settings.system), dict[str, Any]()
    if settings.state_pension_age and system.pension_age(year) is not None:
        options["parameters"] = {"state_pension_age": settings.state_pension_age}
    years = range(min(system.year, year), LAST_YEAR + 1)
    if price_level:
        options["prices"] = {each: price_level(each) for each in years}
        options["prices"][system.year] = _rules_prices(system, price_level)
    if wage_level and settings.uprating:
        options["wages"] = {each: wage_level(each) for each in years}
    return load_system(settings.system, reform=settings.reform, uprating=settings.uprating, **options)


def _rules_prices(system: System, price_level: Level) -> float:
    """A tax year that runs into the projection's price year is taken to be in that year's prices."""
    return 1.0 if abs(price_level(system.year + 1) - 1) < 1e-12 else price_level(system.year)


def _engine(settings: TransfersSettings, context: PolicyContext) -> Law:
    system = load_engine(settings, context.start_year, context.price_level, context.wage_level)
    check_currency(system.currency, f"the {system.name} rules", context)
    factor, folder = _rules_prices(system, context.price_level), Path(settings.system)
    own = (
        [file for file in folder.rglob("*") if file.suffix in (".py", ".toml")]
        if folder.is_absolute()
        else []
    )
    record: dict[str, Any] = {"calculator": ENGINE, "version": system.name}
    if settings.reform:
        record["reform"] = engine_reform(system, factor, context)
    return Law(
        system,
        factor,
        _digest(system.fingerprint, factor),
        record,
        timetable_years=tuple(system.timetable_years),
        reform_years=tuple(system.reform_years),
        files=(*own, *system.reform_files),
    )


def _called(settings: TransfersSettings, context: PolicyContext) -> Law:
    calculator = load_calculator(settings.calculator)
    check_currency(calculator.currency, f"the calculator '{calculator.name}'", context)
    first, last = calculator.years[0], calculator.years[-1]
    if context.start_year < first:
        raise InputError(
            f"The calculator '{calculator.name}' knows no law before {first}, and the scenario starts in "
            f"{context.start_year}. Set start_year to {first} or later."
        )
    reform = _reform_file(settings.reform) if settings.reform else None
    if reform and not reform.is_file():
        raise InputError(
            f"{reform}: no such file. A reform for '{calculator.name}' is a file of its own kind."
        )
    prices = settings.prices or ("cash" if calculator.cash else "constant")

    def exchange(year: int) -> float:
        law_year = min(year, last)
        # Shrinking incomes by the growth of wages is the same as raising every amount in the law by it.
        drift = context.wage_level(law_year) / context.wage_level(year)
        carried = drift if settings.carry_forward == "wages" else 1.0
        if prices == "cash":
            return carried * _price_level(calculator, law_year, context.price_year, context.price_level)
        return carried * (1.0 if prices == "constant" else context.price_level(int(prices)))

    rates = [exchange(year) for year in range(context.start_year, context.last_planned_year + 1)]
    fingerprint = _digest(calculator.fingerprint(reform), rates)
    if not calculator.cacheable:
        # The model behind a function may have changed unseen, but then so will its answers.
        tried = scaled({k: v[:TRIED] for k, v in context.cross_section.items()}, rates[0])
        answers = calculator.assess(tried, min(context.start_year, last), reform)
        fingerprint = _digest(fingerprint, answers["disposable_income"].round(2).tolist())
    record: dict[str, Any] = {"calculator": calculator.name, "version": calculator.version}
    record["last_law_year"] = last
    if reform:
        record["reform"] = called_reform(calculator, reform, context)
    deck = HotDeck.of(context.cross_section)
    return Law(
        Called(calculator, reform),
        exchange,
        _digest(fingerprint, context.fingerprint) if deck else fingerprint,
        record,
        last_year=last,
        timetable_years=tuple(calculator.timetable_years),
        reform_years=tuple(calculator.reform_years(reform) or ()) if reform else (),
        files=(
            *(calculator.source_files() if settings.calculator_file else ()),
            *([reform] if reform else ()),
        ),
        completed=partial(_completed, deck, context) if deck else None,
    )


def full_pensions(
    settings: TransfersSettings, price_year: int, price_level: Level, wage_level: Level
) -> Level | None:
    """A calculator's full public pension by year, in the projection's money, if it has one."""
    if settings.schedule or settings.calculator == NO_CALCULATOR or settings.calculator_file:
        return None
    calculator = load_calculator(settings.calculator)
    years, reform = calculator.years, _reform_file(settings.reform) if settings.reform else None
    if calculator.full_pension(years[-1], reform) is None:
        return None

    def full_pension(year: int) -> float:
        law_year = min(max(year, years[0]), years[-1])
        carried = wage_level(year) / wage_level(law_year) if settings.carry_forward == "wages" else 1.0
        cash = calculator.full_pension(law_year, reform) or 0.0
        return carried * cash / _price_level(calculator, law_year, price_year, price_level)

    return full_pension


def _reform_file(reform: str | Mapping[str, Any]) -> Path:
    """Other calculators read only files, so a reform that was given as a dict is written as JSON."""
    if isinstance(reform, str):
        return Path(reform)
    content = json.dumps(reform)
    file = cache_folder() / "reforms" / f"{_digest(content)}.json"
    if not file.exists():
        with replacing(file) as scratch:
            scratch.write_text(content, "utf-8")
    return file


def _completed(deck: HotDeck, context: PolicyContext, units: Columns, year: int) -> Columns:
    return deck.filled(units, context.wage_level(year) / context.wage_level(context.start_year))


def _price_level(calculator: Calculator, year: int, price_year: int, price_level: Level) -> float:
    """By the calculator's own forecast if it has one, since that is what its thresholds are indexed to."""
    anchor = min(max(price_year, calculator.years[0]), calculator.years[-1])
    now, then = calculator.price_level(year), calculator.price_level(anchor)
    if now is None or then is None:
        return price_level(year)
    return now / then * price_level(anchor)


def check_currency(currency: str | None, source: str, context: PolicyContext) -> None:
    if currency is not None and currency != context.currency:
        raise InputError(
            f"The currency of {source} is {currency}, and the population's is {context.currency}, so every "
            f"amount would be misread. Give the scenario a profile in {currency}, or rules in "
            f"{context.currency}."
        )


def _digest(*content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]
