"""A user's functions behind the transfers interface, so that the solver and the projection both see them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Self

import numpy as np

from dynsim.economics.money import Money
from dynsim.policy.context import PolicyContext
from dynsim.policy.supplements.formulas import FormulaRule
from dynsim.policy.supplements.settings import SupplementSettings
from dynsim.policy.transfers import Transfers
from dynsim.population.formula import FaultError
from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.support.fingerprints import fingerprint
from taxdb.support.scripts import ONE_AT_A_TIME, Script, ScriptError
from taxdb.tables.columns import NUMERIC

SIGNS = {"tax": -1, "benefit": 1, "service": 0}
CIRCUMSTANCES = tuple(name for name in NUMERIC if name not in ("weight", "net_tax", "disposable_income"))
"""The solver's units are hypothetical, so a function is shown no id and no weight."""
# The other columns of a run's units and of its summary, which a supplement's own must not replace.
_RESERVED = """unit_id donor_id match_level equivalence_scale consumption hardship debt_interest debt wealth
    closing_wealth pension_pot pension_annuitised employer_pension_contributions pension_return
    closing_pension_pot pension_wealth year population units employment_rate part_time_share mean_hours
    partnered_share share_aged_65_plus gini median_income poverty_rate births deaths net_migration
    partnerships separations bequests debts_written_off migrants_wealth earnings seed variant
    net_revenue total_revenue total_spending pension_lump_sum net_help_from_parents"""
RESERVED = frozenset((*NUMERIC, *_RESERVED.split()))
_ALSO_TAKEN = """child_poverty_rate child_poverty_rate_after_housing female_1 female_2 home_value
    gdp house_price_gains household_gini household_gini_after_housing household_id household_poverty_rate
    household_poverty_rate_after_housing households lives_with_others mortgage mortgage_interest
    mortgage_repayment needs_care_1 needs_care_2 old_age_poverty_rate old_age_poverty_rate_after_housing
    pension_earnings_1 pension_earnings_2 pension_years_1 pension_years_2 stated_pension_1
    stated_pension_2 notional_pension_income pension_career_pay_1 pension_career_pay_2 pension_claim_age_1
    pension_claim_age_2 pension_for_disability_1 pension_for_disability_2 pension_record_holder_1
    pension_record_holder_2 months_since_birthday_1 months_since_birthday_2"""
TAKEN = RESERVED | frozenset(_ALSO_TAKEN.split())
"""No supplement may have one of these names. The transfers may read those that are not `RESERVED`."""
_IF_GIVEN = ("region", "dividend_income", "property_income")
"""A function also sees these columns, if the units have them."""
TRIAL_UNITS = 1_000
"""A function is tried on about this many units before the projection starts."""
JUMP = 0.15
"""A change from one year to the next of over this share is a step, and not growth."""


@dataclass(frozen=True)
class Supplement:
    """One function. It keeps the source that was read, so an edit during a run changes nothing."""

    name: str
    settings: SupplementSettings
    source: bytes
    neighbours: str = ""
    """A fingerprint of the files beside it that it imports."""
    formula: FormulaRule | None = None
    """If it is written as one, and so has no file."""

    @classmethod
    def load(cls, name: str, settings: SupplementSettings, money: Money, first_year: int) -> Self:
        """Read a supplement's file and check its function, or make its formula."""
        if settings.file is None:
            return cls(name, settings, b"", formula=FormulaRule(settings, money, first_year))
        neighbours = fingerprint([file.read_bytes() for file in Script(settings.file).files[1:]])
        supplement = cls(name, settings, settings.file.read_bytes(), neighbours)
        try:
            supplement._script().check(settings.function_name, ("units", "year"), settings.parameters)
        except ScriptError as error:
            raise supplement.fault(str(error)) from error
        return supplement

    def amounts(self, units: Columns, year: int) -> Floats:
        """Each unit's yearly amount, checked. `units` comes from `columns_for_functions`."""
        size = len(units["age"])
        parameters = self.settings.parameters
        try:
            with ONE_AT_A_TIME:
                if self.formula:
                    returned = self.formula(units, year, **parameters)
                else:
                    returned = self._script().call(self.settings.function_name, units, year, **parameters)
        except (FaultError, ScriptError) as error:
            raise self.fault(str(error)) from error
        except Exception as error:
            missing = isinstance(error, KeyError) and suggestion(str(error.args[:1])[2:-3], units)
            cause = f": {type(error).__name__}: {error}." if self.formula else self._script().explain(error)
            raise self.fault(f"failed in {year}{cause}{missing or ''}") from error
        may_be_ragged = isinstance(returned, list | tuple)
        if np.asarray(returned, dtype=object if may_be_ragged else None).shape != (size,):
            given = f"shape {returned.shape}" if isinstance(returned, np.ndarray) else type(returned).__name__
            raise self.fault(f"returned {given} for {size} units. Return an array with an amount for each.")
        amounts = np.asarray(returned)
        if amounts.dtype.kind not in "fiu":
            raise self.fault(f"returned values of type {amounts.dtype}. Return amounts of money.")
        if not np.isfinite(amounts).all():
            row = int(np.argmin(np.isfinite(amounts)))
            unit = ", ".join(f"{name} {units[name][row]:g}" for name in ("adults", "age", "private_income"))
            raise self.fault(
                f"returned {amounts[row]} in {year} for a unit with {unit}. Return a number for every "
                "unit; age_2, child ages and state pensions are NaN where they are blank."
            )
        return amounts.astype(np.float64)

    def trial(self, units: Columns, years: range) -> Floats:
        """Try every year before any slow work. The answers have a row for each."""
        answers = []
        for year in years:
            amounts = self.amounts(units, year)
            answers.append(amounts.round(2) + 0.0)
            half = self.amounts({name: values[::-2] for name, values in units.items()}, year)
            if not np.allclose(half, amounts[::-2], rtol=1e-9, atol=1e-6):
                raise self.fault(
                    f"gave a unit two different amounts in {year}. An amount must depend only on that unit's "
                    "own columns, the year and the parameters: not on other rows, nor on random numbers."
                )
        return np.reshape(answers, (len(years), len(units["age"])))

    def fault(self, problem: str) -> InputError:
        """An error that names this supplement, and goes on with `problem`."""
        if self.formula:
            return InputError(f"The {self.settings.kind} '{self.name}' {problem}")
        return InputError(f"The supplement '{self.name}' ({self.settings.function}) {problem}")

    def _script(self) -> Script:
        assert self.settings.file is not None
        return _script(self.settings.file, self.source, self.neighbours)


@dataclass(frozen=True)
class Supplemented:
    """Other transfers, with supplements on top."""

    beneath: Transfers
    supplements: tuple[Supplement, ...]
    digest: str
    step_years: tuple[int, ...] = ()
    """Those in which a tax or a benefit starts, stops or jumps."""

    @classmethod
    def of(
        cls,
        beneath: Transfers,
        settings: Mapping[str, SupplementSettings],
        units: Columns,
        years: range,
        context: PolicyContext,
    ) -> Self:
        """Load the functions, and try them on some of these units in these years."""
        supplements = tuple(
            Supplement.load(name, settings[name], context.money, context.start_year)
            for name in sorted(settings)
        )
        rows = slice(None, None, max(len(units["age"]) // TRIAL_UNITS, 1))
        sample = {name: values[rows] for name, values in units.items()}
        content = []
        steps = set[int]()
        for each in supplements:
            if each.name in TAKEN or each.name in units or each.name in beneath.signs:
                raise each.fault("has the name of a column that a run already has. Give it another name.")
            # Private income stands in for disposable income, which would mean indexing a database.
            answers = each.trial(columns_for_functions(sample, sample["private_income"]), years)
            stated = json.dumps(each.settings.model_dump(exclude={"function"}), sort_keys=True)
            # The answers show a change in a file that the function reads or imports.
            content.append([each.name, each.settings.function_name, each.source, stated, answers])
            steps.update(_step_years(answers, years) if SIGNS[each.settings.kind] else ())
        digest = fingerprint(content)
        return cls(beneath, supplements, digest, tuple(sorted(steps)))

    def assess(self, units: Columns, year: int, *, detail: bool = False) -> dict[str, Array]:
        incomes = self.beneath.assess(units, year, detail=detail)
        # Each function sees the income before any supplement, so their order does not matter.
        columns = columns_for_functions(units, incomes["disposable_income"])
        wanted = [each for each in self.supplements if detail or SIGNS[each.settings.kind]]
        amounts = {each.name: each.amounts(columns, year) for each in wanted}
        net = sum(SIGNS[each.settings.kind] * amounts[each.name] for each in wanted)
        totals = {"disposable_income": incomes["disposable_income"] + net}
        return incomes | totals | {"net_tax": incomes["net_tax"] - net} | amounts if detail else totals

    @property
    def signs(self) -> Mapping[str, int]:
        return {**self.beneath.signs, **{each.name: SIGNS[each.settings.kind] for each in self.supplements}}

    @property
    def fingerprint(self) -> str:
        return f"{self.beneath.fingerprint}+{self.digest}"


def _step_years(answers: Floats, years: range) -> list[int]:
    """The years in which the amounts jump from those of the year before."""
    sizes = abs(answers).sum(axis=1)
    changes = abs(np.diff(answers, axis=0)).sum(axis=1)
    return [years[1 + place] for place in np.flatnonzero(changes > JUMP * np.maximum(sizes[1:], sizes[:-1]))]


def columns_for_functions(units: Columns, disposable_income: Array) -> Columns:
    """What a function sees: the unit table and each adult's attributes, and nothing that it can change."""
    columns = {name: units.get(name, np.nan) for name in CIRCUMSTANCES}
    columns |= {
        name: values for name, values in units.items() if name.endswith(("_1", "_2")) or name in _IF_GIVEN
    }
    columns["disposable_income"] = disposable_income
    shape = disposable_income.shape
    return MappingProxyType({name: np.broadcast_to(values, shape) for name, values in columns.items()})


@cache
def _script(file: Path, source: bytes, neighbours: str) -> Script:
    """Loaded once for each state of the file, and of the `neighbours` that it imports."""
    script = Script(file)
    script.load(source)
    return script
