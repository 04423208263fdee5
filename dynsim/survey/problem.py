"""The tax statistics of a survey, as a fast function of the seven parameters."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from dynsim.rules import System
from dynsim.rules.calculate import with_checked_inputs
from dynsim.survey.couples import Couples, SplitRule
from dynsim.survey.filing import TAX, FilingRule, Targets, aggregates, check_taxes, filing_draws
from dynsim.survey.records import Table, weights_of
from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Floats
from taxdb.support.settings import validated
from taxdb.tables import read_units, unit_columns
from taxdb.tables.columns import FULL_TIME_HOURS, Units
from taxdb.tables.options import AS_FOUND

PARAMETERS = ("level", "sfraclo", "sfrachi", "tx1", "txm", "fpm", "fp0")
_AMOUNTS = ("level", "tx1", "txm")
USUAL_START = dict(zip(PARAMETERS, (0.8, 0.5, 0.3, 0.5, 0.8, 0.2, 0.3), strict=True))

Imputation = Callable[[pd.DataFrame], pd.DataFrame]


class CalibrationProblem:
    """The statistics as a function of the free parameters, each scaled to run from 0 to 1."""

    def __init__(
        self,
        units: Table,
        system: System,
        targets: Targets,
        fixed: Mapping[str, float],
        amounts: Sequence[str],
        seed: int,
    ) -> None:
        check_taxes(system)
        for name in fixed.keys() - PARAMETERS:
            hint = suggestion(name.lower(), PARAMETERS) or f" Use: {', '.join(PARAMETERS)}."
            raise InputError(f"There is no parameter '{name}' to fix.{hint}")
        self.free = [name for name in PARAMETERS if name not in fixed]
        if not self.free:
            raise InputError("Every parameter is fixed, so there is nothing to calibrate. Free one.")
        self._system = system
        self._targets = targets
        self._fixed = dict(fixed)
        households = read_units(units, need=["adults", "age", "private_income"], money=amounts)
        self._couples = Couples(with_checked_inputs(households, system, AS_FOUND), amounts, system)
        self._weights = np.repeat(weights_of(households), households["adults"])
        people = self._couples.split(0.25)
        self._draws = filing_draws(people, seed)
        self._has_hours = "hours_1" in people
        self._reported = unit_columns(people)
        self._imputed = pd.DataFrame()
        self._extra: Units = {}
        self.taxes = functools.lru_cache(maxsize=4)(self._taxes)
        self._goals = np.array(list(targets.by_name().values()))
        pooled = self._couples.couples_earnings()
        self._earnings = _spread(pooled, 0.1, 0.999)
        self._liabilities = _spread(self.taxes(SplitRule(level=1, sfraclo=0.25, sfrachi=0.25))[0], 0.01, 0.99)

    def values(self, point: Floats) -> dict[str, float]:
        """The seven parameters at a point.

        Each one's bounds depend on the earlier ones, so that sfrachi <= sfraclo, txm < tx1 and fp0 <= fpm.
        """
        values = dict(self._fixed)
        for name, place in zip(self.free, point, strict=True):
            low, high = self._bounds(name, values)
            values[name] = float(
                low * (high / low) ** place if name in _AMOUNTS else low + (high - low) * place
            )
        return values

    def _bounds(self, name: str, values: Mapping[str, float]) -> tuple[float, float]:
        least_tx1 = max(self._liabilities[0], 1.01 * values.get("txm", 0))
        tx1 = max(values.get("tx1", 1), 1e-9)
        return {
            "level": self._earnings,
            "sfraclo": (values.get("sfrachi", 0), 0.5),
            "sfrachi": (0, values.get("sfraclo", 0.5)),
            "tx1": (least_tx1, max(self._liabilities[1], least_tx1)),
            "txm": (0.01 * tx1, 0.99 * tx1),
            "fpm": (values.get("fp0", 0), 1),
            "fp0": (0, values.get("fpm", 1)),
        }[name]

    def rules(self, point: Floats) -> tuple[SplitRule, FilingRule]:
        """The rules for splitting earnings and for filing at a point."""
        values = self.values(point)
        split = {name: values.pop(name) for name in SplitRule.model_fields}
        return validated(SplitRule, split, "fixed"), validated(FilingRule, values, "fixed")

    def _taxes(self, split: SplitRule) -> tuple[Floats, Floats]:
        """The liability on what is reported, which decides who files, and the tax that a filer pays."""
        incomes = self._couples.incomes(split)
        if not self._has_hours:
            incomes["hours_1"] = FULL_TIME_HOURS * (incomes["earnings_1"] != 0)
        liability = self._tax(self._reported | incomes)
        if not self._extra:
            return liability, liability
        incomes["private_income"] = incomes["private_income"] + self._extra.get("imputed_income", 0)
        return liability, self._tax(self._reported | incomes | self._extra)

    def _tax(self, columns: Units) -> Floats:
        return self._system.assess(columns, self._system.year, detail=True)[TAX]

    def simulate(self, split: SplitRule, filing: FilingRule) -> Floats:
        """The tax statistics under these rules."""
        liability, tax = self.taxes(split)
        filer = self._draws < filing.probability(liability)
        return aggregates(tax, filer, self._weights, sorted(self._targets.filers_above))

    def misses(self, point: Floats) -> Floats:
        """Each statistic's relative miss of its target at a point."""
        return np.asarray(self.simulate(*self.rules(point)) / self._goals - 1)

    def statistics(self, point: Floats) -> pd.DataFrame:
        columns = {
            "target": self._goals,
            "simulated": self.simulate(*self.rules(point)),
            "miss": self.misses(point),
        }
        return pd.DataFrame(columns, index=list(self._targets.by_name()))

    def hold_imputed(self, impute: Imputation, point: Floats) -> None:
        """Impute the tax variables at this point, and keep them fixed for the search that follows."""
        people = self._couples.split(self.rules(point)[0])
        imputed = read_units(impute(people), label="The imputed table")
        changed = [name for name in imputed if name not in people or not _same(imputed[name], people[name])]
        if clash := set(changed) & set(self._couples.incomes(None)):
            raise InputError(f"'{min(clash)}' follows the split of earnings, so it cannot be imputed here.")
        self._imputed = imputed[changed]
        before = unit_columns(people)
        after = unit_columns(imputed)
        differing = (
            n for n in after if n != "private_income" and not (n in before and _same(before[n], after[n]))
        )
        self._extra = {name: after[name] for name in differing}
        self.taxes.cache_clear()

    def units(self, point: Floats) -> pd.DataFrame:
        """The filing units at a point, with `filer`."""
        split, filing = self.rules(point)
        people = self._couples.split(split)
        filer = self._draws < filing.probability(self.taxes(split)[0])
        for name, values in self._imputed.items():
            people[name] = values.where(filer, people.get(name, 0 if values.dtype.kind in "biuf" else None))
        return people.assign(filer=filer.astype(np.int64))


def _same(first: Floats, second: Floats) -> bool:
    a = pd.Series(np.asarray(first))
    b = pd.Series(np.asarray(second))
    return bool(((a == b) | (a.isna() & b.isna())).all())


def _spread(values: Floats, low: float, high: float) -> tuple[float, float]:
    positive = values[values > 0]
    return (
        (float(np.quantile(positive, low)), float(np.quantile(positive, high)))
        if len(positive)
        else (1.0, 1.0)
    )
