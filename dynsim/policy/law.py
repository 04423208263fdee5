"""The law itself: the engine or another calculator, asked in the projection's constant prices."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from dynsim.economics.money import Money
from dynsim.policy.context import PolicyContext
from dynsim.policy.descriptions import calculator_reform, engine_reform
from dynsim.policy.hot_deck import HotDeck
from dynsim.policy.rules import CalculatorRules, Untaxed
from dynsim.policy.settings import ENGINE, NO_CALCULATOR, TransfersSettings
from dynsim.policy.tables import scaled
from dynsim.policy.transfers import with_ages_of_last_law
from dynsim.profiles.ages import LAST_YEAR
from dynsim.rules import System, load_system
from dynsim.rules.calculate import money_columns
from taxdb.calculators import Calculator, load_calculator
from taxdb.calculators.idle import reform_file
from taxdb.errors import InputError
from taxdb.support.arrays import Array, Columns
from taxdb.tables.kinds import MONEY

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
        money_columns: The columns that are exchanged.
        completed: Gives a year's units the columns that only the starting table has.
    """

    rules: System | CalculatorRules | Untaxed
    exchange: Level | float
    fingerprint: str
    record: Mapping[str, Any]
    last_year: int | None = None
    timetable_years: tuple[int, ...] = ()
    reform_years: tuple[int, ...] = ()
    files: tuple[Path, ...] = ()
    money_columns: Collection[str] = MONEY
    completed: Callable[[Columns, int], Columns] | None = None

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        factor = self.exchange(year) if callable(self.exchange) else self.exchange
        units = self.completed(units, year) if self.completed else units
        units = with_ages_of_last_law(units, year, self.record)
        results = self.rules.assess(scaled(units, factor, self.money_columns), year, detail=detail)
        return results if factor == 1 else {name: values / factor for name, values in results.items()}

    @property
    def signs(self) -> Mapping[str, int]:
        return self.rules.signs

    @property
    def is_cacheable(self) -> bool:
        """Whether `fingerprint` is sure to change if any answer does."""
        return not isinstance(self.rules, CalculatorRules) or self.rules.calculator.cacheable

    @property
    def is_quick(self) -> bool:
        """Whether asking about a million units is nothing."""
        return not isinstance(self.rules, CalculatorRules)


def load_law(settings: TransfersSettings, context: PolicyContext) -> Law:
    if settings.calculator == NO_CALCULATOR:
        return Law(Untaxed(), 1.0, NO_CALCULATOR, {"calculator": NO_CALCULATOR})
    return _engine(settings, context) if settings.calculator == ENGINE else _called(settings, context)


def load_engine(settings: TransfersSettings, start_year: int, money: Money | None = None) -> System:
    """With a projection's `money`, the law is uprated by that projection's prices and wages."""
    system = load_system(settings.system)
    options: dict[str, Any] = {"parameters": settings.parameters}
    if settings.state_pension_age and system.pension_age(start_year) is not None:
        options["parameters"] = settings.parameters | {"state_pension_age": settings.state_pension_age}
    if money:
        years = range(min(system.year, start_year), LAST_YEAR + 1)
        options["prices"] = {year: money.price_level(year) for year in years}
        options["prices"][system.year] = engine_exchange(system, start_year, money)
        options["wages"] = {year: money.wage_level(year) for year in years}
    return load_system(settings.system, reform=settings.reform, uprating=settings.uprating, **options)


def engine_exchange(system: System, start_year: int, money: Money) -> float:
    """The engine's money for one of the projection's.

    A tax year that runs into the people's base year is taken to be in that year's prices, as the law of April
    2016 is for the people of 2017. A dated law states each year's amounts, so it needs no such rule.
    """
    runs_into_base_year = system.year + 1 == money.base_year <= start_year and system.long_run_year is None
    return money.price_level(money.base_year if runs_into_base_year else system.year)


def engine_law(settings: TransfersSettings, start_year: int, money: Money) -> Law:
    """The engine, asked in a projection's money."""
    system = load_engine(settings, start_year, money)
    factor = engine_exchange(system, start_year, money)
    folder = Path(settings.system)
    own = folder.rglob("*") if folder.is_absolute() else ()
    return Law(
        system,
        factor,
        _digest(system.fingerprint, factor),
        {"calculator": ENGINE, "version": system.name},
        timetable_years=tuple(system.timetable_years),
        reform_years=tuple(system.reform_years),
        files=(*(file for file in own if file.suffix in (".py", ".toml")), *system.reform_files),
        money_columns=money_columns(system),
    )


def _engine(settings: TransfersSettings, context: PolicyContext) -> Law:
    law = engine_law(settings, context.start_year, context.money)
    system = law.rules
    assert isinstance(system, System)
    check_currency(system.currency, f"the {system.name} rules", context)
    if not settings.reform:
        return law
    factor = engine_exchange(system, context.start_year, context.money)
    return replace(law, record={**law.record, "reform": engine_reform(system, factor, context)})


def _called(settings: TransfersSettings, context: PolicyContext) -> Law:
    calculator = load_calculator(settings.calculator)
    check_currency(calculator.currency, f"the calculator '{calculator.name}'", context)
    first = calculator.years[0]
    last = calculator.years[-1]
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

    money = context.money

    def exchange(year: int) -> float:
        law_year = min(year, last)
        # Shrinking incomes by the growth of wages is the same as raising every amount in the law by it.
        drift = money.wage_level(law_year, since=year)
        carried = drift if settings.carry_forward == "wages" else 1.0
        if prices == "cash":
            return carried * _price_level(calculator, law_year, money)
        return carried * (1.0 if prices == "constant" else money.price_level(int(prices)))

    rates = [exchange(year) for year in range(context.start_year, context.last_planned_year + 1)]
    fingerprint = _digest(calculator.fingerprint(reform), rates)
    if not calculator.cacheable:
        # The model behind a function may have changed unseen, but then so will its answers.
        tried = scaled({k: v[:TRIED] for k, v in context.cross_section.items()}, rates[0])
        answers = calculator.assess(tried, min(context.start_year, last), reform)
        fingerprint = _digest(fingerprint, answers["disposable_income"].round(2).tolist())
    record: dict[str, Any] = {"calculator": calculator.name, "version": calculator.version}
    record["last_law_year"] = last
    rules = _under(calculator, reform, settings, money)
    if reform:
        record["reform"] = calculator_reform(rules, context)
    deck = HotDeck.of(context.cross_section)
    return Law(
        rules,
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


def full_pensions(settings: TransfersSettings, money: Money) -> Level | None:
    """A calculator's full public pension by year, in the projection's money, if it has one."""
    if settings.schedule or settings.calculator == NO_CALCULATOR or settings.calculator_file:
        return None
    calculator = load_calculator(settings.calculator)
    years = calculator.years
    reform = _reform_file(settings.reform) if settings.reform else None
    if calculator.full_pension(years[-1], reform) is None:
        return None

    rules = _under(calculator, reform, settings, money)

    def full_pension(year: int) -> float:
        law_year = min(max(year, years[0]), years[-1])
        carried = money.wage_level(year, since=law_year) if settings.carry_forward == "wages" else 1.0
        cash = calculator.full_pension(law_year, rules.reform_in(year)) or 0.0
        return carried * cash / _price_level(calculator, law_year, money)

    return full_pension


def _under(
    calculator: Calculator, reform: Path | None, settings: TransfersSettings, money: Money
) -> CalculatorRules:
    last = calculator.years[-1]

    def deflator(year: int) -> float:
        wages = money.wage_level(last, since=year) if settings.carry_forward == "wages" else 1.0
        return wages * money.price_level(last) / money.price_level(year)

    return CalculatorRules(calculator, reform, deflator)


def _reform_file(reform: str | Mapping[str, Any]) -> Path:
    return Path(reform) if isinstance(reform, str) else reform_file(reform)


def _completed(deck: HotDeck, context: PolicyContext, units: Columns, year: int) -> Columns:
    return deck.filled(units, context.wage_level(year))


def _price_level(calculator: Calculator, year: int, money: Money) -> float:
    """By the calculator's own forecast if it has one, since that is what its thresholds are indexed to."""
    anchor = min(max(money.base_year, calculator.years[0]), calculator.years[-1])
    now = calculator.price_level(year)
    then = calculator.price_level(anchor)
    if now is None or then is None:
        return money.price_level(year)
    return now / then * money.price_level(anchor)


def check_currency(currency: str | None, source: str, context: PolicyContext) -> None:
    ours = context.money.currency
    if currency is not None and currency != ours:
        raise InputError(
            f"The currency of {source} is {currency}, and the population's is {ours}, so every "
            f"amount would be misread. Give the scenario a profile in {currency}, or rules in "
            f"{ours}."
        )


def _digest(*content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]
