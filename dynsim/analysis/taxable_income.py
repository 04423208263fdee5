"""How taxable income responds to a reform: by avoidance, timing and effort, as official costings allow for.

Each kind of income moves with its net-of-tax rate, raised to an elasticity that rises with income. The
reformed law is then asked about the changed incomes.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dynsim.economics.money import Money
from dynsim.policy.tables import take
from dynsim.policy.transfers import Transfers
from dynsim.scenario.settings import CostingSettings
from taxdb.support.arrays import Array, Columns, Floats, Ints

EARNINGS = ("earnings_1", "earnings_2")
INVESTMENTS = ("dividend_income", "property_income")
"""Interest is left out. It follows from saving, which a projection of the reform already lets respond."""
SOURCES = (*EARNINGS, *INVESTMENTS)
STEP = 0.03
"""The rise in an income over which its marginal rate is measured. A narrower one would feel every notch."""
LEAST_KEPT = 0.1
"""The floor on a net-of-tax rate. Across a notch one may be negative, and has no elasticity."""
_HALVINGS = 4


@dataclass(frozen=True)
class Response:
    """How one year's units respond."""

    programmes: dict[str, Floats]
    """The change that the response makes in each programme, under the reform."""
    income: Floats
    """The change in taxable income."""
    band: Ints
    """The band of income of each unit's richer adult."""

    def beyond_hours(self, base: Columns, reform: Columns) -> Floats:
        """For each unit, the share of its response that a projection of the reform does not already hold.

        Hours are part of taxable income. So within each band of income, whatever the projection's workers
        have changed by their hours is taken off the response, and the two are never both counted.
        """
        hours = np.zeros(len(self.band))
        for earnings in EARNINGS:
            stays_in_work = (base[earnings] > 0) & (reform[earnings] > 0)
            hours += stays_in_work * (reform[earnings] - base[earnings])
        by_hours = np.bincount(self.band, base["weight"] * hours)
        expected = np.bincount(self.band, base["weight"] * self.income)
        covered = np.divide(by_hours, expected, out=np.zeros(len(expected)), where=expected != 0)
        return np.asarray(1 - np.clip(covered, 0, 1)[self.band])


@dataclass(frozen=True)
class TaxableIncome:
    """The response of taxable income to the change from the `base` policy to the `reform`."""

    settings: CostingSettings
    money: Money
    base: Transfers
    reform: Transfers

    def response(self, before: Columns, after: Columns, affected: Ints, year: int) -> Response:
        """The response of a year's units. Only the `affected` are asked, since no other's rate moves.

        `before` and `after` are the same units' circumstances, which differ only in their public pensions.
        """
        size = len(before["private_income"])
        bands = self._bands(before, year)
        programmes = {name: np.zeros(size) for name in self.reform.signs}
        income = np.zeros(size)
        if len(affected):
            before = take(before, affected)
            after = take(after, affected)
            elasticities = np.take((0.0, *self.settings.elasticities), bands[:, affected])
            # A couple's investments are held in common, and are arranged as the richer partner would.
            by_source = np.vstack([elasticities, *(elasticities.max(axis=0) for _ in INVESTMENTS)])
            factors = self._factors(after, _net_of_tax_rates(self.base, before, year), by_source, year)
            responded = with_incomes(after, dict(zip(SOURCES, factors, strict=True)))
            old, new = (self.reform.assess(units, year, detail=True) for units in (after, responded))
            for name, change in programmes.items():
                change[affected] = new[name] - old[name]
            income[affected] = responded["private_income"] - after["private_income"]
        return Response(programmes, income, bands.max(axis=0))

    def _factors(self, units: Columns, rates_before: Floats, elasticities: Floats, year: int) -> Floats:
        """A row for each source, with what each unit multiplies it by.

        Someone who would move out of the band whose rate has changed has no reason to go past its edge, and
        stops there. For a move that is wide enough to matter, the edge is found by bisection.
        """
        factors = (_net_of_tax_rates(self.reform, units, year) / rates_before) ** elasticities
        movers = np.flatnonzero((abs(factors - 1) > STEP).any(axis=0))
        if len(movers):
            units = take(units, movers)
            far = factors[:, movers]
            near = np.ones_like(far)
            for _ in range(_HALVINGS):
                middle = (near + far) / 2
                moved = with_incomes(units, dict(zip(SOURCES, middle, strict=True)))
                rates = _net_of_tax_rates(self.reform, moved, year)
                wanted = (rates / rates_before[:, movers]) ** elasticities[:, movers]
                goes_on = (wanted - middle) * (far - 1) > 0
                near = np.where(goes_on, middle, near)
                far = np.where(goes_on, far, middle)
            factors[:, movers] = far
        return np.asarray(factors)

    def _bands(self, units: Columns, year: int) -> Ints:
        """The band of income of each adult, in two rows. Band 0, below the first limit, has no response."""
        shared = (units["investment_income"] + units["other_income"]) / units["adults"]
        incomes = np.stack([units[f"earnings_{k}"] + units[f"pension_income_{k}"] + shared for k in "12"])
        limits = np.multiply(self.settings.elasticity_bands, self.money.wage_level(year))
        return np.searchsorted(limits, incomes, side="right")


def with_incomes(units: Columns, factors: Mapping[str, Floats | float]) -> dict[str, Array]:
    """The same units with some of `SOURCES` multiplied, and their parts and totals to match. Losses stay."""
    changed = dict(units)
    for source, factor in factors.items():
        if source not in units:
            continue
        change = np.where(units[source] > 0, (factor - 1.0) * units[source], 0.0)
        changed[source] = units[source] + change
        changed["private_income"] = changed["private_income"] + change
        if source in INVESTMENTS:
            changed["investment_income"] = changed["investment_income"] + change
        else:
            is_self_employed = units[source.replace("earnings", "self_employed")]
            changed["self_employment_income"] = changed["self_employment_income"] + is_self_employed * change
    return changed


def _net_of_tax_rates(transfers: Transfers, units: Columns, year: int) -> Floats:
    """A row for each source, with the share of a rise in it that each unit keeps."""
    income = transfers.assess(units, year)["disposable_income"]
    kept = np.ones((len(SOURCES), len(income)))
    for row, source in zip(kept, SOURCES, strict=True):
        if len(has_some := np.flatnonzero(np.asarray(units.get(source, 0)) > 0)):
            raised = with_incomes(take(units, has_some), {source: 1 + STEP})
            gain = transfers.assess(raised, year)["disposable_income"] - income[has_some]
            row[has_some] = gain / (STEP * units[source][has_some])
    return np.asarray(np.clip(kept, LEAST_KEPT, 1.0))
