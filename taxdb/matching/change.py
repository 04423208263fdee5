"""The `smooth` method for a reform: what it changes, fitted apart from the system that it changes."""

import functools
from collections.abc import Sequence

import numpy as np

from taxdb.matching.awards import ReceiptRule, fit_awards
from taxdb.matching.base import Arrays, DonorSample, Match, Recall
from taxdb.matching.features import Features
from taxdb.matching.parts import Details, hyperparameters_for
from taxdb.matching.spec import Spec
from taxdb.matching.strata import Strata
from taxdb.matching.totals import BroadGroups, Correction, raked
from taxdb.matching.two_part import TwoPart, fit_two_part
from taxdb.support.arrays import Columns, Floats, Ints


class SmoothChange:
    """A two-part fit of the change, with the donors' totals. It names no donors: the baseline does."""

    def __init__(self, sample: DonorSample, spec: Spec, recall: Recall) -> None:
        self._sample = sample
        self._recall = recall
        self._robust = bool(spec.robust)
        self.features = Features(sample, spec)
        self.strata = Strata([{}], sample.units)
        self.set_aside = np.zeros(0, dtype=np.int64)
        self._broad = BroadGroups(sample, spec, spec.pension_age)
        self.variables = list(dict.fromkeys([*self.features.variables, *self._broad.variables]))
        arrays = recall("change", self._fit)
        self._total = TwoPart.from_arrays(arrays, "")
        self._correction = Correction(*arrays["correction"])
        self._awards = ReceiptRule.from_table(arrays["awards"]) if "awards" in arrays else None
        self._awards_correction = Correction(*arrays.get("awards_correction", arrays["correction"]))

    def transfers(self, units: Columns, databases: Sequence[int], *, rough: bool = False) -> Floats:
        """It fades out at the edge of the reform's reach, so that budgets stay continuous in income."""
        amounts, chances = self._total.at(self.features, units, list(databases), rough=rough)
        return self._correction.only(list(databases))(amounts * chances, self._broad.locate(units))

    def match(self, units: Columns, databases: Sequence[int], draws: Floats | None) -> Match:
        details, chances = self._details.values(
            self.features.inputs(units), self._broad.locate(units), databases, draws
        )
        nobody = self.donors(units, draws)
        return Match(
            self._totals(units, list(databases), draws),
            details,
            nobody,
            nobody,
            chances if draws is None else None,
        )

    def donors(self, units: Columns, draws: Floats | None) -> Ints:
        return np.zeros(len(units["private_income"]), dtype=np.int64)

    def unexplained(self, database: int) -> list[int]:
        return [-1] if self._awards and self._awards.is_unexplained[database] else []

    def prepare_details(self) -> None:
        _ = self._details

    def _totals(self, units: Columns, databases: list[int], draws: Floats | None) -> Floats:
        """Where the columns say whom the reform touches, a unit has the whole of its change or none."""
        amounts, chances = self._total.at(self.features, units, databases, rough=False)
        if self._awards:
            awards = self._awards.only(databases)
            amounts = awards.amounts(amounts)
            chances = awards.receipt(chances)
        amounts *= chances if draws is None else draws < chances
        return self._awards_correction.only(databases)(amounts, self._broad.locate(units))

    @functools.cached_property
    def _details(self) -> Details:
        sample = self._sample
        totals = self._totals(sample.units, list(range(len(sample.transfers))), None)
        return Details(sample, self.features, self._broad, totals, self._robust, self._recall)

    def _fit(self) -> Arrays:
        """Each database is an output of its own, so that one pass gives the two around a year."""
        changes = self._sample.transfers
        inputs = self.features.inputs(self._sample.units)
        (fit,) = fit_two_part(self.features, inputs, changes[None], hyperparameters_for(self._sample))
        fit = fit.typical(np.full(len(changes), self._robust))
        if self._robust:
            return fit.arrays("") | {"correction": np.zeros((2, len(changes), self._broad.size))}
        amounts, chances = fit.values(inputs)
        if self._sample.is_award is None:
            correction = raked(self._broad, amounts * chances, changes, np.asarray)
            return fit.arrays("") | {"correction": np.array(correction)}
        every = np.ones(len(changes), dtype=bool)
        awards = fit_awards(chances, changes, self._broad.weight, every, ~np.outer(every, every))
        whole = awards.amounts(amounts) * awards.receipt(chances)
        return fit.arrays("") | {
            "awards": awards.table(),
            "correction": np.array(raked(self._broad, amounts * chances, changes, np.asarray, awards)),
            "awards_correction": np.array(raked(self._broad, whole, changes, np.asarray, awards)),
        }
