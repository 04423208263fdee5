"""A user's functions behind the transfers interface, so that the solver and the projection both see them."""

import hashlib
import inspect
import json
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from dynsim.economics.money import Money
from dynsim.policy.context import PolicyContext
from dynsim.policy.supplements.formulas import FormulaRule
from dynsim.policy.supplements.settings import SupplementSettings
from dynsim.policy.transfers import Transfers
from dynsim.population.formula import FaultError
from taxdb.errors import InputError, suggestion
from taxdb.support.arrays import Array, Columns, Floats
from taxdb.support.scripts import Script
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
_FURTHER = """child_poverty_rate child_poverty_rate_after_housing female_1 female_2 home_value
    gdp house_price_gains household_gini household_gini_after_housing household_id household_poverty_rate
    household_poverty_rate_after_housing households lives_with_others mortgage mortgage_interest
    mortgage_repayment needs_care_1 needs_care_2 old_age_poverty_rate old_age_poverty_rate_after_housing
    pension_earnings_1 pension_earnings_2 pension_years_1 pension_years_2 stated_pension_1
    stated_pension_2 notional_pension_income pension_career_pay_1 pension_career_pay_2 pension_claim_age_1
    pension_claim_age_2 pension_for_disability_1 pension_for_disability_2 pension_record_holder_1
    pension_record_holder_2 months_since_birthday_1 months_since_birthday_2"""
TAKEN = RESERVED | frozenset(_FURTHER.split())
"""The further ones are not `RESERVED`, since the transfers may read them when a run is assessed again."""
_IF_GIVEN = ("region", "dividend_income", "property_income")
TRIAL_UNITS = 1_000
JUMP = 0.15
"""A change from one year to the next of over this share is a step, and not growth."""
# The solver asks from several threads, and a user's function need not be ready for that.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Supplement:
    """One function. It keeps the source that was read, so an edit during a run changes nothing."""

    name: str
    settings: SupplementSettings
    source: bytes
    neighbouring: bytes = b""
    """A digest of the files beside it that it imports."""
    formula: FormulaRule | None = None
    """If it is written as one, and so has no file."""

    @classmethod
    def load(cls, name: str, settings: SupplementSettings, money: Money, first_year: int) -> Self:
        if settings.file is None:
            return cls(name, settings, b"", formula=FormulaRule(settings, money, first_year))
        helpers = b"".join(file.read_bytes() for file in Script(settings.file).files[1:])
        supplement = cls(name, settings, settings.file.read_bytes(), hashlib.sha256(helpers).digest())
        signature = inspect.signature(supplement._function())
        try:
            signature.bind({}, 0, **settings.parameters)
        except TypeError as error:
            raise supplement.fault(
                f"cannot be called as (units, year, **parameters): {error}. "
                f"It takes ({', '.join(signature.parameters)}), and the scenario gives the parameters "
                f"({', '.join(settings.parameters)})."
            ) from None
        return supplement

    def amounts(self, units: Columns, year: int) -> Floats:
        """Yearly amounts. `units` comes from `columns_for_functions`."""
        with _ONE_AT_A_TIME:
            function = self._function()
            size = len(units["age"])
        try:
            with _ONE_AT_A_TIME, nullcontext() if self.formula else self._script().importing():
                returned = function(units, year, **deepcopy(self.settings.parameters))
        except FaultError as error:
            raise self.fault(str(error)) from error
        except Exception as error:
            missing = isinstance(error, KeyError) and suggestion(str(error.args[:1])[2:-3], units)
            raise self.fault(f"failed in {year}{self._cause(error)}{missing or ''}") from error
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
        if self.formula:
            return InputError(f"The {self.settings.kind} '{self.name}' {problem}")
        return InputError(f"The supplement '{self.name}' ({self.settings.function}) {problem}")

    def _script(self) -> Script:
        assert self.settings.file is not None
        return _script(self.settings.file, self.source, self.neighbouring)

    def _function(self) -> Callable[..., Any]:
        if self.formula:
            return self.formula
        try:
            names = vars(self._script().module)
        except (Exception, SystemExit) as error:
            raise self.fault(f"cannot be loaded{self._cause(error)}") from error
        functions = {name: value for name, value in names.items() if callable(value)}
        if (wanted := self.settings.function_name) not in functions:
            raise self.fault(f"names a function that is not in the file.{suggestion(wanted, functions)}")
        return functions[wanted]  # type: ignore[no-any-return]

    def _cause(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self.settings.file)]
        return f"{f', at line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}."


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
            stated = each.settings.model_dump(exclude={"function"})
            # The answers show a change in a file that the function reads or imports.
            tried = hashlib.sha256(answers.tobytes()).hexdigest()
            content.append([each.name, each.settings.function_name, each.source.hex(), stated, tried])
            steps.update(_jumps(answers, years) if SIGNS[each.settings.kind] else ())
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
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


def _jumps(answers: Floats, years: range) -> list[int]:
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
def _script(file: Path, source: bytes, neighbouring: bytes) -> Script:
    """Loaded once for each state of the file, and of those `neighbouring` it that it imports."""
    script = Script(file)
    script.load(source)
    return script
