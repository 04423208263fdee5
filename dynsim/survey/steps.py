"""The steps that a recipe can list. Each is one technique with its settings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import Field, model_validator

from dynsim.rules import System
from dynsim.survey.calibration import calibrate
from dynsim.survey.couples import SplitRule, recombine, split_couples
from dynsim.survey.distribution import gini_coefficients
from dynsim.survey.filing import FilingRule, Targets, assess_taxes, impute_filing, tax_statistics
from dynsim.survey.imputation import impute_variables
from dynsim.survey.pareto import correct_top_incomes
from dynsim.survey.problem import Imputation
from dynsim.survey.returns import merge_returns
from dynsim.survey.weights import Margin, reweight, uniform_weights
from taxdb.errors import InputError
from taxdb.support.settings import Settings, read_toml, validated
from taxdb.tables import named, numbers, read_table
from taxdb.tables.kinds import of_kind
from taxdb.tables.options import AS_FOUND, PERIODS_IN_YEAR, ReadOptions

Outcome = tuple[pd.DataFrame, dict[str, Any]]
"""The table after a step, and what the step found."""


@dataclass(frozen=True)
class Context:
    """What all the steps of a recipe share."""

    folder: Path
    law: System | None
    amounts: list[str]
    seed: int

    @property
    def system(self) -> System:
        if self.law is None:
            raise InputError(
                'this step needs taxes. Name a system in the recipe, such as system = "mys-2019".'
            )
        return self.law


class Step(Settings):
    """One `[[steps]]` table of a recipe. Its fields are its settings."""

    def files(self) -> Iterator[str]:
        """The files that it reads, relative to the recipe."""
        yield from ()

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        """The table after this step, and what the step found."""
        raise NotImplementedError


class Split(Step):
    """The step of `split_couples`."""

    share: float | None = Field(None, ge=0, le=1)
    rule: SplitRule | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.share is not None and self.rule:
            raise ValueError("give `share` or `rule`, not both")
        return self

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        share = self.rule or self.share
        return split_couples(units, share=share, amounts=context.amounts, system=context.law), {}


class Recombine(Step):
    """The step of `recombine`."""

    amounts: list[str] = Field(default_factory=list)

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        return recombine(units, amounts=[*context.amounts, *self.amounts], system=context.law), {}


class UniformWeights(Step):
    """The step of `uniform_weights`."""

    weight: float = Field(gt=0)

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        units = uniform_weights(units, self.weight, seed=context.seed)
        return units, {"weight": float(units["weight"].iloc[0])}


class Reweight(Step):
    """The step of `reweight`."""

    margins: list[Margin] = Field(min_length=1, max_length=1000)

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        return reweight(units, self.margins), {}


class Filing(Step, FilingRule):
    """The step of `impute_filing`."""

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        return impute_filing(units, context.system, self, seed=context.seed), {}


class FromFile(Step):
    """A step that takes some columns from the records of another file."""

    file: str
    columns: list[str] = Field(min_length=1)
    predictors: list[str] = Field(min_length=1)
    reading: ReadOptions = AS_FOUND

    def files(self) -> Iterator[str]:
        yield self.file

    def table(self, context: Context) -> pd.DataFrame:
        """The file, in yearly money."""
        frame = read_table(context.folder / self.file, self.reading)
        if self.reading.period == "year":
            return frame
        inputs = context.law.inputs if context.law else {}
        flows = [
            *of_kind("flow"),
            *context.amounts,
            *(name for name, column in inputs.items() if column.flow),
        ]
        frame = named(frame, optional=flows)
        periods = PERIODS_IN_YEAR[self.reading.period]
        return frame.assign(**{n: periods * numbers(frame, n, blank=True) for n in flows if n in frame})

    def imputation(self, context: Context, where: str | None = None) -> Imputation:
        donors = self.table(context)
        seed = context.seed
        return lambda units: impute_variables(
            units, donors, self.columns, self.predictors, where=where, seed=seed
        )


class Impute(FromFile):
    """The step of `impute_variables`."""

    where: str | None = None

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        return self.imputation(context, self.where)(units), {}


class MergeReturns(FromFile):
    """The step of `merge_returns`."""

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        returns = self.table(context)
        merged = merge_returns(
            units,
            returns,
            context.system,
            columns=self.columns,
            predictors=self.predictors,
            seed=context.seed,
        )
        return merged, {"returns": len(returns), "survey_non_filers": len(merged) - len(returns)}


class Calibrate(Step):
    """The step of `calibrate`."""

    targets: dict[str, Any] | str
    fixed: dict[str, float] = Field(default_factory=dict)
    tolerance: float = Field(0.01, gt=0, lt=1)
    impute: FromFile | None = None

    def files(self) -> Iterator[str]:
        yield from [self.targets] if isinstance(self.targets, str) else []
        yield from self.impute.files() if self.impute else []

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        if isinstance(self.targets, str):
            targets = validated(Targets, read_toml(context.folder / self.targets), self.targets)
        else:
            targets = validated(Targets, self.targets, "targets")
        impute = self.impute.imputation(context) if self.impute else None
        found = calibrate(
            units,
            context.system,
            targets,
            impute=impute,
            seed=context.seed,
            fixed=self.fixed,
            tolerance=self.tolerance,
            amounts=context.amounts,
        )
        return found.units, {
            **found.split.model_dump(),
            **found.filing.model_dump(),
            "largest_miss": float(found.statistics["miss"].abs().max()),
            "rank": found.rank,
            "statistics": found.statistics.to_dict("index"),
            "ranges": found.ranges,
        }


class Pareto(Step):
    """The step of `correct_top_incomes`."""

    column: str
    threshold: float
    bound: float | None = None
    mean: float | None = None
    percentiles: bool = False

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        tail = correct_top_incomes(units, **self.model_dump())
        names = ("alpha", "threshold", "replaced", "total_before", "total_after")
        ranges = tail.ranges.astype(object).where(tail.ranges.notna(), None).to_dict("records")
        return tail.table, {name: getattr(tail, name) for name in names} | {"ranges": ranges}


class Assess(Step):
    """The step of `assess_taxes`, which also reports the tax statistics."""

    above: list[float] = Field(default_factory=list)

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        units = assess_taxes(units, context.system)
        flagged = {"negative_after_tax": int(units["negative_after_tax"].sum())}
        return units, {**tax_statistics(units, above=self.above), **flagged}


class GiniStep(Step):
    """The step of `gini_coefficients`, which leaves the table as it is."""

    transfers: list[str] | None = None

    def apply(self, units: pd.DataFrame, context: Context) -> Outcome:
        found = gini_coefficients(
            units, transfers=context.system if self.transfers is None else self.transfers
        )
        return units, {name: None if math.isnan(value) else value for name, value in found.items()}


STEPS: dict[str, type[Step]] = {
    "uniform-weights": UniformWeights,
    "reweight": Reweight,
    "split": Split,
    "pareto": Pareto,
    "filing": Filing,
    "impute": Impute,
    "calibrate": Calibrate,
    "merge-returns": MergeReturns,
    "assess": Assess,
    "recombine": Recombine,
    "gini": GiniStep,
}
