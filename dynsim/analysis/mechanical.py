"""The base run's units under the reform, as if nobody responded to it."""

from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from dynsim.analysis.pension_replay import PensionReplay
from dynsim.analysis.taxable_income import Response, TaxableIncome
from dynsim.analysis.yearly import least_change
from dynsim.analysis.years import circumstances, units_in
from dynsim.policy.transfers import Transfers
from dynsim.projection.inputs import ScenarioInputs
from dynsim.runs.policy import pensions_differ, ways_to_ask
from dynsim.runs.provenance import code_digest
from dynsim.runs.reader import DATABASES, Run
from dynsim.scenario.settings import CostingSettings
from taxdb.errors import InputError, without_warnings
from taxdb.support.arrays import Columns

NEAR = 0.05
"""A policy may stand in for an older release's if it is off by less than this share of income."""


@dataclass(frozen=True)
class Mechanical:
    """How a pair's effects are split.

    Attributes:
        reform: The reform's policy, or None if there can be no split.
        base: The base's, if the split is only approximate.
        caveat: Why the split is missing or approximate.
        pensions: The reform's rule, if it changes public pensions, which the transfers take as given.
        taxable_income: How taxable income responds, if the scenario has elasticities.
    """

    reform: Transfers | None
    base: Transfers | None = None
    caveat: str | None = None
    pensions: PensionReplay | None = None
    taxable_income: TaxableIncome | None = None

    @classmethod
    def of_inputs(cls, base: Run, reform: ScenarioInputs, stack: ExitStack) -> "Mechanical":
        """For a reform that has not been projected. The base is one that this release made."""
        taxable_income = _taxable_income(base, reform.scenario.costing, reform.transfers, stack)
        return cls(
            reform.transfers, pensions=PensionReplay.of_inputs(base, reform), taxable_income=taxable_income
        )

    @classmethod
    def of(cls, base: Run, reform: Run, stack: ExitStack) -> "Mechanical":
        """Load the policy that a reform's run stored. Its files last until `stack` is closed."""
        try:
            after, is_exact = _stored_policy(reform, stack)
            pensions = PensionReplay.of(base, reform) if pensions_differ(base, reform) else None
            if pensions:
                pensions.restated(base.years[0])
            taxable_income = _taxable_income(base, costing_settings(reform), after, stack)
            if is_exact:
                return cls(after, pensions=pensions, taxable_income=taxable_income)
            before, _ = _stored_policy(base, stack)
        except InputError as error:
            caveat = (
                f"The effects are not split into mechanical and behavioural parts, because the policy cannot "
                f"be asked again: {error} The total effects are the difference between the runs, with no "
                "response of taxable income. For that and the split, make the runs again."
            )
            return cls(None, caveat=caveat)
        caveat = (
            "The split into mechanical and behavioural parts is approximate: the runs were made by another "
            "release of dynsim, whose amounts this one does not give exactly, so the mechanical part is this "
            "release's. The total effects are exact. For an exact split, make the runs again."
        )
        return cls(after, before, caveat, pensions, taxable_income)

    def in_year(self, base: Run, units: Columns, year: int) -> tuple[Columns | None, Response | None]:
        """A year of the base run assessed again, and the response of its taxable incomes.

        A programme that the reform lacks is gone.
        """
        if self.reform is None:
            return None, None
        asked = circumstances(units, base.signs)
        restated = self.pensions.restated(year) if self.pensions else {}
        results = self.reform.assess(asked | restated, year, detail=True)
        if self.base is not None:
            before = self.base.assess(asked, year, detail=True)
            zeros = np.zeros(len(units["weight"]))
            results = {
                name: units.get(name, zeros) + results.get(name, zeros) - before.get(name, zeros)
                for name in ("disposable_income", "net_tax", *self.reform.signs)
            }
        unresponsive = {name: values for name, values in units.items() if name not in base.signs} | results
        if self.taxable_income is None:
            return unresponsive, None
        change = results["disposable_income"] - units["disposable_income"]
        affected = np.flatnonzero(abs(change) > least_change(units))
        return unresponsive, self.taxable_income.response(asked, asked | restated, affected, year)


def costing_settings(reform: Run) -> CostingSettings:
    """A run's `[costing]`. Runs from before there were elasticities have none, so their effects stay."""
    settings = reform.scenario.costing
    return (
        settings
        if "costing" in reform.manifest["scenario"]
        else settings.model_copy(update={"elasticities": ()})
    )


def _taxable_income(
    base: Run, settings: CostingSettings, reform: Transfers, stack: ExitStack
) -> TaxableIncome | None:
    if not settings.elasticities:
        return None
    return TaxableIncome(settings, base.scenario.economy.money, _stored_policy(base, stack)[0], reform)


def _stored_policy(run: Run, stack: ExitStack) -> tuple[Transfers, bool]:
    """A run's policy, and whether that gives exactly what the run recorded."""
    found = None
    reasons = []
    for load in ways_to_ask(run, stack):
        try:
            with without_warnings():  # The run gave its warnings.
                transfers = load()
                is_exact, gap = _reproduction(run, transfers)
        except InputError as error:
            reasons.append(str(error))
            continue
        if is_exact:
            return transfers, True
        is_refitted = run.scenario.transfers.method != "function" and not (run.path / DATABASES).exists()
        reasons.append(
            f"{run.path} does not hold its databases, as no run of the first release does, and new ones give "
            f"incomes that differ from its own by {gap:.0%}."
            if is_refitted
            else f"the policy of {run.path} no longer gives the amounts that it recorded, so a calculator, "
            "or a file that it reads, has changed."
        )
        if gap < NEAR and (is_refitted or run.manifest["code"] != code_digest()):
            found = transfers
    if found is None:
        raise InputError(reasons[-1])
    return found, False


def _reproduction(run: Run, transfers: Transfers) -> tuple[bool, float]:
    """Whether the first and last years' amounts come out again, and the gap as a share of income."""
    is_exact = True
    gap = 0.0
    for year in {run.years[0], run.years[-1]}:
        units = units_in(run, year)
        again = transfers.assess(circumstances(units, run.signs), year, detail=True)
        for name in ("disposable_income", *run.signs):
            is_exact &= name in again and np.allclose(again[name], units[name], rtol=1e-7, atol=0.01)
        missed = abs(again["disposable_income"] - units["disposable_income"])
        gap = max(gap, units["weight"] @ missed / max(units["weight"] @ abs(units["disposable_income"]), 1.0))
    return is_exact, gap
