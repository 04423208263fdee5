"""The law of any calculator but the engine, in a projection's constant prices."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dynsim.economics.money import Money
from dynsim.policy.context import PolicyContext
from dynsim.policy.hot_deck import HotDeck
from dynsim.policy.settings import NO_CALCULATOR, TransfersSettings
from dynsim.policy.tables import scaled
from dynsim.policy.transfers import RESIDUAL, Law
from taxdb.calculators import Calculator, load_calculator
from taxdb.calculators.base import TOTALS
from taxdb.calculators.idle import idle_parameters, reform_file, warn_of_idle
from taxdb.errors import DataWarning, InputError
from taxdb.support.arrays import Array, Columns
from taxdb.support.fingerprints import fingerprint
from taxdb.tables.columns import STATE_PENSIONS

UNITS_TRIED = 2_000
"""A function that states no version is known by its answers for this many units."""


@dataclass(frozen=True)
class CalculatorRules:
    """Another model, under one reform. A year after its last gets that year's law, and its own reform."""

    calculator: Calculator
    reform: Path | None
    deflator: Callable[[int], float] = field(default=lambda _: 1.0, compare=False)
    """The money of the last year's law, as it is carried forward, for one of a later year's cash."""

    def reform_in(self, year: int) -> Path | None:
        """The reform to put to the calculator in a year, which after its last year is a carried one."""
        if self.reform is None or year <= self.calculator.years[-1]:
            return self.reform
        return self.calculator.carried_reform(self.reform, year, self.deflator) or self.reform

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        """Amounts in the calculator's own money. What its programmes leave goes in `other_transfers`."""
        results = self.calculator.assess(units, min(year, self.calculator.years[-1]), self.reform_in(year))
        if not detail:
            return {"disposable_income": results["disposable_income"]}
        signs = {name: sign for name, sign in self.calculator.signs.items() if name != RESIDUAL}
        if unsigned := [name for name in results if name not in (*TOTALS, *self.signs)]:
            warnings.warn(
                f"The calculator '{self.calculator.name}' returns {', '.join(unsigned)} without saying which "
                f"are taxes and which benefits, so they are left in {RESIDUAL}. After the function, write "
                f"NAME.signs = {{'{unsigned[0]}': -1}}, with -1 for a tax and 1 for a benefit.",
                DataWarning,
                stacklevel=2,
            )
        rest = -results["net_tax"] - sum(sign * results[name] for name, sign in signs.items())
        return {name: results[name] for name in (*TOTALS, *signs)} | {RESIDUAL: rest.round(6) + 0.0}

    @property
    def signs(self) -> Mapping[str, int]:
        return {**self.calculator.signs, RESIDUAL: 1}


def load_calculator_law(settings: TransfersSettings, context: PolicyContext) -> Law:
    """Tax-Calculator, PolicyEngine or a user's function, as `Transfers`."""
    calculator = load_calculator(settings.calculator)
    context.check_currency(calculator.currency, f"the calculator '{calculator.name}'")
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
    digest = fingerprint(calculator.fingerprint(reform), rates)
    if not calculator.cacheable:
        # The model behind a function may have changed unseen, but then so will its answers.
        tried = scaled({k: v[:UNITS_TRIED] for k, v in context.cross_section.items()}, rates[0])
        answers = calculator.assess(tried, min(context.start_year, last), reform)
        digest = fingerprint(digest, answers["disposable_income"].round(2))
    record: dict[str, Any] = {"calculator": calculator.name, "version": calculator.version}
    record["last_law_year"] = last
    rules = _rules_under(calculator, reform, settings, money)
    if reform:
        record["reform"] = _described_reform(rules, context)
    deck = HotDeck.of(context.cross_section)
    return Law(
        rules,
        exchange,
        fingerprint(digest, context.fingerprint) if deck else digest,
        record,
        last_year=last,
        timetable_years=tuple(calculator.timetable_years),
        reform_years=tuple(calculator.reform_years(reform) or ()) if reform else (),
        files=(
            *(calculator.source_files() if settings.calculator_file else ()),
            *([reform] if reform else ()),
        ),
        completed=partial(_completed, deck, context) if deck else None,
        is_cacheable=calculator.cacheable,
        is_quick=False,
    )


def full_pensions(settings: TransfersSettings, money: Money) -> Callable[[int], float] | None:
    """A calculator's full public pension by year, in the projection's money, if it has one."""
    if settings.schedule or settings.calculator == NO_CALCULATOR or settings.calculator_file:
        return None
    calculator = load_calculator(settings.calculator)
    years = calculator.years
    reform = _reform_file(settings.reform) if settings.reform else None
    if calculator.full_pension(years[-1], reform) is None:
        return None

    rules = _rules_under(calculator, reform, settings, money)

    def full_pension(year: int) -> float:
        law_year = min(max(year, years[0]), years[-1])
        carried = money.wage_level(year, since=law_year) if settings.carry_forward == "wages" else 1.0
        cash = calculator.full_pension(law_year, rules.reform_in(year)) or 0.0
        return carried * cash / _price_level(calculator, law_year, money)

    return full_pension


def _rules_under(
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
    """The price level in a year, by the calculator's own forecast if it has one, as its thresholds are."""
    anchor = min(max(money.base_year, calculator.years[0]), calculator.years[-1])
    now = calculator.price_level(year)
    then = calculator.price_level(anchor)
    if now is None or then is None:
        return money.price_level(year)
    return now / then * money.price_level(anchor)


def _described_reform(rules: CalculatorRules, context: PolicyContext) -> dict[str, Any]:
    """What a reform changes, for the manifest, with a warning of any parameter that has no effect."""
    calculator = rules.calculator
    reform = rules.reform
    assert reform is not None
    dates = calculator.reform_years(reform) or []
    steps = context.reform_steps(dates, min(dates, default=None))
    known = calculator.years
    first = min(max(context.start_year, known[0]), known[-1])
    years = range(first, max(min(context.end_year, known[-1]), first) + 1)
    # What follows a parameter may begin to move in any later year, as a threshold that is aligned with it.
    later = [year for year in years if year > steps[0]] if calculator.stated_parameters(reform) else []
    changes: list[dict[str, Any]] = []
    for year in sorted({*steps, *later}):
        listed = {change["parameter"] for change in changes}
        changes += [
            {"year": year} | each
            for each in calculator.changes(rules.reform_in(year) or reform, year)
            if each["parameter"] not in listed
        ]

    def units_in(year: int) -> pd.DataFrame:
        growth = context.wage_level(year)
        prices = context.money.price_level(year) if calculator.cash else 1.0
        return pd.DataFrame(scaled(context.cross_section, growth * prices))

    idle = idle_parameters(calculator, reform, years, units_in, sets_pensions=True)
    late = [year for year in dates if known[-1] < year <= context.end_year]
    for carried in filter(None, map(rules.reform_in, late)):
        still_idle = idle_parameters(calculator, carried, known[-1:], units_in, sets_pensions=True)
        idle = [
            name for name in idle if name in still_idle or name not in calculator.stated_parameters(carried)
        ]
    notes = [_late_dates(rules, late)] if late else []
    if idle:
        whom = f"the first year's units under the law of {years[0]} to {years[-1]}"
        notes.append(warn_of_idle(calculator, reform, idle, whom))
    return {"description": "", "changes": changes, "notes": notes, "in_cash": calculator.cash}


def _late_dates(rules: CalculatorRules, dates: list[int]) -> str:
    """What becomes of a reform's dates after the calculator's last year."""
    assert rules.reform is not None
    last = rules.calculator.years[-1]
    listed = ", ".join(map(str, dates))
    if rules.calculator.carried_reform(rules.reform, dates[0], rules.deflator) is not None:
        return (
            f"The calculator knows no law after {last}, so the reform's steps in {listed} are made to that "
            "year's law as it is carried forward. Amounts are shown in that law's money."
        )
    message = (
        f"{rules.reform.name}: its steps in {listed} have no effect, since the calculator knows no law after "
        f"{last}. Every later year has the reform as it stands in {last}."
    )
    warnings.warn(message, DataWarning, stacklevel=3)
    return message


class Untaxed:
    """No taxes, and no benefits but the public pensions that units are given."""

    signs: Mapping[str, int] = {"state_pension": 1}

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        pensions = np.nansum([units[name] for name in STATE_PENSIONS], axis=0)
        income = {"disposable_income": units["private_income"] + pensions}
        return income | {"net_tax": 0.0 - pensions, "state_pension": pensions} if detail else income
