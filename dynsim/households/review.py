"""Households that can be assessed, but may not be what the user meant (TaxFit's Annex A)."""

import warnings
from collections.abc import Collection, Iterator

import numpy as np

from dynsim.households.arguments import ARGUMENTS, MOST_CHILDREN, OUT_OF_WORK, UNEMPLOYED
from dynsim.households.assessment import Assessment
from dynsim.households.calculators import CalculatorSystem
from dynsim.households.grid import Batch
from taxdb.errors import DataWarning

YOUNGEST = 18
OLDEST = 64


class HouseholdReview:
    """Gathers warnings over the batches, to give each once, and only if it holds for the whole run."""

    def __init__(self, given: Collection[str], *, survey: bool) -> None:
        self._given = given
        self._survey = survey
        self._messages: dict[str, None] = {}
        self._any_spouse = False
        self._most_children = 0.0

    def look_at(self, batch: Batch, assessment: Assessment) -> None:
        """Note what is odd in one batch."""
        self._any_spouse |= bool(batch.households["spouse"].any())
        self._most_children = max(self._most_children, batch.households["nchild"].max())
        self._messages |= dict.fromkeys(self._in_batch(batch, assessment))

    def warn(self) -> None:
        """Give the warnings, once the last batch has been seen."""
        for message in [*self._unused(), *self._messages]:
            warnings.warn(message, DataWarning, stacklevel=2)

    def _unused(self) -> Iterator[str]:
        """A warning for each group of options that had no effect on any household."""
        options = [each.option for each in ARGUMENTS if each.of_spouse and each.name in self._given]
        if options and not self._any_spouse:
            yield f"No household has a spouse, so {', '.join(options)} had no effect. Set --spouse to yes."
        ages = range(int(self._most_children) + 1, MOST_CHILDREN + 1)
        if options := [f"--ach{child}" for child in ages if f"ach{child}" in self._given]:
            yield f"{', '.join(options)} had no effect: there are too few children. Raise --nchildren."

    def _in_batch(self, batch: Batch, assessment: Assessment) -> Iterator[str]:
        households = batch.households
        units = assessment.units
        couple = batch.households["spouse"] > 0
        system = batch.where.system
        if ignored := [name for name in system.unmodelled if name in units and units[name].any()]:
            yield f"{system.name} has no rules for {', '.join(ignored)}, which had no effect."
        if households["tax_region"].any() and not batch.where.has_regions:
            yield f"{system.name} is the same in every region, so --region had no effect."
        for who, name, present in ("p", "principal", np.True_), ("s", "spouse", couple):
            status, wages, age = (households[f"{stem}_{who}"] for stem in ("emp", "earn", "age"))
            business = households[f"binc_{who}"] + households[f"brev_{who}"] > 0
            stated = self._survey or who == "s" or "earn" in self._given
            idle_with_wages = (status == OUT_OF_WORK) & (wages > 0) & stated
            idle_with_business = (status >= UNEMPLOYED) & business
            if (present & (idle_with_wages | idle_with_business)).any():
                yield f"A {name} who is not in work has earnings or business income, which do not count."
            if (present & (status == UNEMPLOYED) & (wages == 0)).any():
                yield f"An unemployed {name} has no previous earnings, and so no insurance benefit."
            if (present & (status == UNEMPLOYED)).any() and isinstance(system, CalculatorSystem):
                yield f"{system.name} is told of no past work, so it pays no unemployment insurance."
            if (present & ((age < YOUNGEST) | (age > OLDEST))).any() and not self._has_pensions(batch):
                yield f"{system.iso3} has rules only for ages {YOUNGEST} to {OLDEST}."
        spouses_income = households["earn_s"] + households["binc_s"] + households["brev_s"]
        if self._survey and (~couple & (spouses_income > 0)).any():
            yield "A household with no spouse has a spouse's income, which does not count."
        if (households["pregnant"] > units["pregnant_1"] + units["pregnant_2"]).any():
            yield "A household with a pregnancy has no woman, so the pregnancy does not count."
        if (assessment.components["ssc"] > assessment.components["gross"]).any():
            yield f"In {system.iso3}, some pay is so low that minimum contributions exceed it."

    @staticmethod
    def _has_pensions(batch: Batch) -> bool:
        system = batch.where.system
        return isinstance(system, CalculatorSystem) or any(
            each.group == "pen" for each in system.programmes.values()
        )
