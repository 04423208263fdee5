"""The law itself: the engine or another calculator, asked in the projection's constant prices."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dynsim.policy.context import PolicyContext
from dynsim.policy.money import check_currency, scaled
from dynsim.policy.settings import ENGINE, TransfersSettings
from dynsim.rules import System, load_system
from taxdb.arrays import Array, Columns
from taxdb.errors import InputError

if TYPE_CHECKING:
    from taxdb.calculators import Calculator


@dataclass(frozen=True)
class Law:
    """A calculator's rules, with or without a reform, as `Transfers`.

    Attributes:
        rules: They answer in their own money, for years up to `last_year`. Later years get that year's.
        exchange: Their money for one of the projection's, in each year that is asked about.
        last_year: None if the rules go on for ever.
        record: What they are, for the manifest.
        reform_years: Those in which the reform is known to start, take a step or end.
    """

    rules: "System | Called"
    exchange: Callable[[int], float]
    last_year: int | None
    fingerprint: str
    record: Mapping[str, Any]
    reform_years: tuple[int, ...]

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        factor = self.exchange(year)
        results = self.rules.assess(scaled(units, factor), min(year, self.last_year or year), detail=detail)
        return results if factor == 1 else {name: values / factor for name, values in results.items()}

    @property
    def signs(self) -> Mapping[str, int]:
        return self.rules.signs

    @property
    def is_quick(self) -> bool:
        """Whether asking about a million units is nothing."""
        return isinstance(self.rules, System)


@dataclass(frozen=True)
class Called:
    """Another model, under one reform."""

    calculator: "Calculator"
    reform: Path | None

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        results = self.calculator.assess(units, year, self.reform)
        wanted = ["disposable_income", *(["net_tax", *self.signs] if detail else [])]
        return {name: results[name] for name in wanted}

    @property
    def signs(self) -> Mapping[str, int]:
        return self.calculator.signs


def load_law(settings: TransfersSettings, context: PolicyContext) -> Law:
    return _engine(settings, context) if settings.calculator == ENGINE else _called(settings, context)


def load_engine(settings: TransfersSettings, year: int) -> System:
    system = load_system(settings.system)
    has_pension_age = "state_pension_age" in system.parameters(year)
    parameters = (
        {"state_pension_age": settings.state_pension_age}
        if has_pension_age and settings.state_pension_age
        else None
    )
    return load_system(settings.system, reform=settings.reform, parameters=parameters)


def _engine(settings: TransfersSettings, context: PolicyContext) -> Law:
    system = load_engine(settings, context.start_year)
    check_currency(system.currency, f"the {system.name} rules", context)
    # A tax year runs into the next calendar year, so its amounts are in the prices of either.
    factor = 1.0 if context.price_year - system.year in (0, 1) else context.price_level(system.year)
    dates = (system.start_year,) if system.start_year else ()
    record = {"calculator": ENGINE, "version": system.name}
    return Law(system, lambda _: factor, None, _digest(system.fingerprint, factor), record, dates)


def _called(settings: TransfersSettings, context: PolicyContext) -> Law:
    from taxdb.calculators import load_calculator

    calculator = load_calculator(settings.calculator)
    check_currency(calculator.currency, f"the calculator '{calculator.name}'", context)
    first, last = calculator.years[0], calculator.years[-1]
    if context.start_year < first:
        raise InputError(
            f"The calculator '{calculator.name}' knows no law before {first}, and the scenario starts in "
            f"{context.start_year}. Set start_year to {first} or later."
        )
    reform = Path(settings.reform) if settings.reform else None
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
            return carried * _price_level(calculator, law_year, context)
        return carried * (1.0 if prices == "constant" else context.price_level(int(prices)))

    rates = [exchange(year) for year in range(context.start_year, context.last_planned_year + 1)]
    fingerprint = _digest(calculator.fingerprint(reform), rates)
    dates = tuple(calculator.reform_years(reform) or ()) if reform else ()
    record = {"calculator": calculator.name, "version": calculator.version, "last_law_year": last}
    return Law(Called(calculator, reform), exchange, last, fingerprint, record, dates)


def _price_level(calculator: "Calculator", year: int, context: PolicyContext) -> float:
    """By the calculator's own forecast if it has one, since that is what its thresholds are indexed to."""
    anchor = min(max(context.price_year, calculator.years[0]), calculator.years[-1])
    now, then = calculator.price_level(year), calculator.price_level(anchor)
    if now is None or then is None:
        return context.price_level(year)
    return now / then * context.price_level(anchor)


def _digest(*content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]
