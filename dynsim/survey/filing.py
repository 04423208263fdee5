"""Who files a tax return, what they pay, and the statistics that a tax authority publishes."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from dynsim.rules import System, calculate
from dynsim.survey.records import Table, any_table, weights_of
from taxdb.errors import InputError
from taxdb.support.arrays import Flags, Floats
from taxdb.support.draws import uniform
from taxdb.support.settings import Settings
from taxdb.tables import numbers, read_units, warn_rows

TAX = "income_tax"


class FilingRule(Settings):
    """The chance of filing: `fp0` at no liability, `fpm` at `txm`, 1 from `tx1`, and linear between."""

    fp0: float = Field(ge=0, le=1)
    fpm: float = Field(ge=0, le=1)
    txm: float = Field(gt=0)
    tx1: float = Field(gt=0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.txm >= self.tx1:
            raise ValueError("txm must be below tx1")
        return self

    def probability(self, liability: Floats) -> Floats:
        """The chance of filing, for each yearly income tax `liability`."""
        return np.interp(liability, [0, self.txm, self.tx1], [self.fp0, self.fpm, 1])


class Targets(Settings):
    """The `revenue`, the number of `filers`, and in `filers_above` those whose tax exceeds some amounts."""

    revenue: float = Field(gt=0)
    filers: float = Field(gt=0)
    filers_above: dict[float, float] = Field(default_factory=dict, max_length=20)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        amounts = sorted(self.filers_above)
        counts = np.array([self.filers, *(self.filers_above[amount] for amount in amounts)])
        if min(amounts, default=0) < 0 or counts.min() <= 0 or (np.diff(counts) > 0).any():
            raise ValueError("the numbers of filers must be positive, and cannot rise with the amount of tax")
        least = float(np.diff([0, *amounts]) @ counts[1:])
        if self.revenue < least:
            raise ValueError(f"filers_above implies a revenue of at least {least:,.0f}. Check their units")
        return self

    def by_name(self) -> dict[str, float]:
        """The figures that are given, each under its name in a report."""
        above = {f"filers_above_{amount:.12g}": count for amount, count in sorted(self.filers_above.items())}
        return {"revenue": self.revenue, "filers": self.filers, **above}


def filing_draws(units: pd.DataFrame, seed: int) -> Floats:
    """The uniform draw that decides whether each unit files, which depends on its id and the seed alone."""
    return uniform(units["unit_id"].to_numpy(), seed, "filing")


def check_taxes(system: System) -> None:
    """Refuse a system that has no income tax."""
    if TAX not in system.programmes:
        raise InputError(f"{system.name} has no programme called {TAX}, which filing depends on.")


def impute_filing(units: Table, system: System, rule: FilingRule, *, seed: int = 0) -> pd.DataFrame:
    """Add `filer`, drawn by the rule from the income tax that each unit would owe.

    Args:
        units: A unit table.
        system: The law, from `dynsim.rules.load_system`.
        rule: The chance of filing.
        seed: Of the draws.
    """
    check_taxes(system)
    frame = read_units(units)
    chance = rule.probability(calculate(frame, system)[TAX].to_numpy())
    return frame.assign(filer=(filing_draws(frame, seed) < chance).astype(np.int64))


def assess_taxes(units: Table, system: System) -> pd.DataFrame:
    """As `dynsim.rules.calculate`, except that a unit whose `filer` is 0 pays none of its `liability`.

    `negative_after_tax` flags those whose income, leaving out any `imputed_income`, does not cover their tax.

    Args:
        units: A unit table.
        system: The law, from `dynsim.rules.load_system`.
    """
    check_taxes(system)
    frame = calculate(units, system)
    if "filer_1" in frame:
        raise InputError("Filing status is each adult's, so assess taxes before couples are recombined.")
    files = numbers(frame, "filer", least=0, most=1, whole=True) if "filer" in frame else 1.0
    frame["liability"] = frame[TAX]
    unpaid = frame[TAX] * (1 - files)
    frame["net_tax"] -= unpaid
    frame["disposable_income"] += unpaid
    for name in frame.columns.intersection([TAX, f"{TAX}_1", f"{TAX}_2"]):
        frame[name] = frame[name] * files
    imputed = numbers(frame, "imputed_income") if "imputed_income" in frame else 0
    reported = frame["disposable_income"] - imputed
    negative = np.minimum(reported, frame["disposable_income"]) < -0.005
    remark = (
        "income as reported is negative after tax, and is flagged. It will distort measures of inequality."
    )
    warn_rows(frame, negative, "negative_after_tax", remark)
    return frame.assign(negative_after_tax=negative.astype(np.int64))


def aggregates(tax: Floats, filer: Flags, weights: Floats, above: Sequence[float]) -> Floats:
    """The revenue, the number of filers, and the number whose tax is above each amount."""
    counted = weights * filer
    return np.array([counted @ tax, counted.sum(), *(counted @ (tax > amount) for amount in above)])


def tax_statistics(units: Table, *, above: Sequence[float] = ()) -> dict[str, float]:
    """Revenue, filers and the filers whose tax is `above` each amount, from assessed filing units."""
    frame = any_table(units, [TAX])
    above = sorted(above)
    filer = numbers(frame, "filer") > 0 if "filer" in frame else np.ones(len(frame), dtype=bool)
    names = ["revenue", "filers", *(f"filers_above_{amount:.12g}" for amount in above)]
    return dict(
        zip(names, aggregates(numbers(frame, TAX), filer, weights_of(frame), above).tolist(), strict=True)
    )
